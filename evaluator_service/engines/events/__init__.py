"""The discrete-event engines: a compiled event loop, and the SimPy reference model."""

"""The engines that go from event to event: a compiled loop, and the SimPy reference."""

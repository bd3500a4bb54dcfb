"""The simulation engines. docs/background/engines.md explains them, and how to debug them.

`recursion` is the engine that results call "vector", `events.loop` is "general", and
`events.simpy_reference` is "simpy". Each does its work in slices of a few hundredths of a second.
Between slices the scheduler can give the core to another call, or drop a cancelled one.
"""

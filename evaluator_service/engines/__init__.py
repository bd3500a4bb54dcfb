"""The simulators.

Each offers its work as a generator that pauses every few hundredths of a second. That is how the
scheduler shares cores between calls, and how a cancelled call stops.
"""

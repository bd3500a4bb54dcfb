"""Fits a line's failure modes to a plant's log of stops.

`logs` reads the rows, `cleaning` turns them into stops, `estimation` fits failure modes to the
stops, and `simulation` works out what they mean for the line. `procedure` runs those four steps.
They need NumPy and SciPy, which are slow to load, so they are imported only when a log is fitted.
`choices`, `results` and `summary` need neither.
"""

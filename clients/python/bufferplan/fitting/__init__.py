"""Fits a line's failure modes to a plant's log of stops.

`logs` reads the rows, `cleaning` turns them into stops, `estimation` fits failure modes to the
stops, and `simulation` works out what they mean for the line. `procedure` runs those four steps.
They need NumPy and SciPy, so they are imported only when a log is fitted. `choices`, `results` and
`summary` need neither.
"""

from importlib.util import find_spec

from bufferplan.errors import BufferplanError


def check_installed() -> None:
    if missing := [name for name in ("numpy", "scipy") if not find_spec(name)]:
        raise BufferplanError(
            f"Fitting a log needs {' and '.join(missing)}. Install the client with its extra, as "
            "pip install './clients/python[fit]', or run: pip install numpy scipy tzdata"
        )

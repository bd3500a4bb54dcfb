"""From a plant's log of stops to a line's failure modes.

`logs` reads the rows, `cleaning` makes stops of them, `estimation` makes modes of the stops, and
`simulation` says what follows for the line. `procedure` runs the four. They need NumPy and SciPy,
so they are imported only when a log is fitted; `choices`, `results` and `summary` need neither.
"""

from importlib.util import find_spec

from bufferplan.errors import BufferplanError


def check_installed() -> None:
    if missing := [name for name in ("numpy", "scipy") if not find_spec(name)]:
        raise BufferplanError(
            f"Fitting a log needs {' and '.join(missing)}. Install the client with its extra, as "
            "pip install './clients/python[fit]', or run: pip install numpy scipy tzdata"
        )

"""A file to fill in, and the examples that ship with the package."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.linefiles import read_line
from bufferplan.linefiles.writer import write_line, write_table

_EXAMPLES = Path(str(files("bufferplan") / "examples"))
_COLUMNS: dict[str, tuple[str, list[Any]]] = {
    "station": ("Its name. One row for each station, in line order.", ["Cut", "Weld", "Inspect"]),
    "cycle_time [s]": ("Required: the mean time one machine works on one part.", [40, 85, 35]),
    "cv": ("Its standard deviation over its mean. Empty for a fixed time.", [None, 0.2, 0.3]),
    "mtbf [min]": (
        "The mean working time between failures. Empty if it never fails.",
        [120, 90, None],
    ),
    "mttr [min]": ("The mean time that a repair takes.", [8, 10, None]),
    "machines": ("Identical machines in parallel. Empty for one.", [1, 2, 1]),
    "scrap [%]": ("The share of parts discarded after this station.", [None, None, 2]),
    "buffer": ("Today's waiting slots after this station, not counting machines.", [4, 4, None]),
    "min_buffer": ("The fewest slots allowed after this station.", [None] * 3),
    "max_buffer": ("The most slots that fit after this station.", [None] * 3),
}


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.csv"))


def write_template(path: Path, example: str | None = None) -> None:
    if path.exists():
        raise InvalidInput(
            (str(path), "already exists, and was left as it is. Choose another name.")
        )
    if example is None:
        rows = zip(*(cells for _, cells in _COLUMNS.values()), strict=True)
        notes = [["Column", "Meaning"], *([name, text] for name, (text, _) in _COLUMNS.items())]
        write_table(path, [list(_COLUMNS), *map(list, rows)], notes)
    elif example in example_names():
        write_line(read_line(_EXAMPLES / f"{example}.csv"), path)
    else:
        raise InvalidInput(
            ("--example", f"{example!r} is not known. Choose from {', '.join(example_names())}.")
        )

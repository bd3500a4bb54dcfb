"""A file to fill in, and the examples that ship with the package."""

from importlib.resources import files
from pathlib import Path

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.reading import Choices, read
from bufferplan.linefiles.writing.plain import write_line, write_table
from bufferplan_api.line_fields import FIELDS

_EXAMPLES = Path(str(files("bufferplan") / "examples"))


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.csv"))


def example_path(name: str) -> Path:
    return _EXAMPLES / f"{name}.csv"


def write_template(path: Path, example: str | None = None) -> None:
    if path.exists():
        raise InvalidInput(
            (str(path), "already exists, and was left as it is. Choose another name.")
        )
    if example is None:
        fields = {
            (f"{field.name} [{field.unit}]" if field.unit else field.name): field
            for field in FIELDS.values()
            if field.example
        }
        rows = zip(*(field.example for field in fields.values()), strict=True)
        notes = [[header, field.help.replace("`", "")] for header, field in fields.items()]
        write_table(path, [list(fields), *map(list, rows)], [["Column", "Meaning"], *notes])
    elif example in example_names():
        write_line(read(example_path(example), Choices()).line, path)
    else:
        raise InvalidInput(
            ("--example", f"{example!r} is not known. Choose from {', '.join(example_names())}.")
        )

"""The line files that each release shipped and wrote, and the lines that it read from them."""

import json
import warnings
import zipfile
from dataclasses import asdict

import bufferplan

_EXAMPLES = (
    "clients/python/bufferplan/examples/*",
    "examples/plants/*.json",
    "examples/lines/*",
    "examples/networks/*",
)
_NO_LINES = ("README", "expected")


def record(checkout, archive, scratch):
    (folder := scratch / "line-files").mkdir()
    for example in (path for pattern in _EXAMPLES for path in checkout.glob(pattern)):
        if example.stem not in _NO_LINES:
            (own := folder / example.name).write_bytes(example.read_bytes())
            for suffix in (".csv", ".xlsx", ".json", ".yaml"):
                bufferplan.write_line(_read(own), folder / f"written from {own.name}{suffix}")
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as kept:
        for path in sorted(folder.iterdir()):
            kept.write(path, f"files/{path.name}")
        kept.writestr("lines.json", json.dumps(lines_in(folder)))


def lines_in(folder):
    """Each file's line, as it would come back from a JSON file."""
    return json.loads(json.dumps({path.name: asdict(_read(path)) for path in folder.iterdir()}))


def _read(path):
    with warnings.catch_warnings(action="ignore", category=bufferplan.LineWarning):
        return bufferplan.read_line(path)

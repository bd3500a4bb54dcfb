"""A workbook within the limits is read and copied in far less than the chart's 1 GiB."""

import subprocess
import sys

import pytest

from bufferplan import InvalidInput
from tests.support.line_files import TABLE
from tests.support.spreadsheets import cells, with_part, workbook

SHEET = "xl/worksheets/sheet1.xml"
WRITE = """
import re, sys
from pathlib import Path
from bufferplan.ui import uploads
from bufferplan_api.v1 import files_pb2 as pb

def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) // 1024

small, large = (
    pb.ReadLineFileRequest(file=pb.File(name="line.xlsx", content=Path(path).read_bytes()))
    for path in sys.argv[1:]
)
line = uploads.read(small).line
line.stations[0].buffer = 7
before = peak()
assert not uploads.write(pb.WriteLineFileRequest(line=line, like=large)).warnings
print(peak() - before)
"""


def rows(count, content):
    return "".join(f'<row r="{n}" ht="20">{content}</row>' for n in range(10, 10 + count))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("before", "added"),
    [
        ("</sheetData>", rows(400, '<c s="0"/>' * 200)),
        ("</sheetData>", rows(80_000, "")),
        ("<pageMargins", '<conditionalFormatting sqref="A9"/>' * 80_000),
    ],
    ids=["formatted empty cells", "row heights", "formatting rules"],
)
def test_memory_does_not_grow_with_a_sheets_elements(tmp_path, before, added):
    """A tree of 80,000 elements takes over 50 MiB, and a sheet may have ten times as many."""
    (small := tmp_path / "small.xlsx").write_bytes(workbook(cells(TABLE)))
    content = with_part(small.read_bytes(), SHEET, lambda xml: xml.replace(before, added + before))
    (large := tmp_path / "large.xlsx").write_bytes(content)
    mebibytes = subprocess.check_output([sys.executable, "-c", WRITE, small, large])
    assert int(mebibytes) < 25


def test_too_many_styles_are_refused_before_they_are_loaded(read):
    fonts = "<font/>" * 250_000 + "</fonts>"
    content = workbook(cells(TABLE))
    content = with_part(content, "xl/styles.xml", lambda xml: xml.replace("</fonts>", fonts))
    with pytest.raises(InvalidInput, match="styles and names take more than the limit of 250,000"):
        read(content, "line.xlsx")

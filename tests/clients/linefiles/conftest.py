import pytest

from bufferplan import read_line
from tests.support.line_files import text
from tests.support.spreadsheets import FORMATS, workbook


@pytest.fixture
def read(tmp_path):
    """Reads bytes, or a text in which " / " ends a row."""

    def read(content, name="line.csv", **options):
        is_bytes = isinstance(content, bytes)
        (tmp_path / name).write_bytes(content if is_bytes else text(content).encode())
        return read_line(tmp_path / name, **options)

    return read


@pytest.fixture(params=FORMATS)
def read_book(request, read):
    """Reads sheets, in each format of workbook."""

    def read_book(*sheets, from_1904=False, **options):
        content = workbook(*sheets, form=request.param, from_1904=from_1904)
        return read(content, f"line.{request.param}", **options)

    return read_book

"""The line files of each release still give the same lines."""

import json
import zipfile

import pytest

from tests.compatibility.conftest import RELEASES
from tests.compatibility.stored_files import lines_in
from tests.compatibility.surface import as_far_as

ARCHIVES = [archive for release in RELEASES for archive in release.glob("line-files.zip")]


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.parent.name)
def test_its_files_give_the_same_lines(archive, tmp_path):
    with zipfile.ZipFile(archive) as kept:
        kept.extractall(tmp_path)
    recorded = json.loads((tmp_path / "lines.json").read_text())
    assert recorded
    assert as_far_as(recorded, lines_in(tmp_path / "files")) == recorded

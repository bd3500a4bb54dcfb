import zipfile

import pytest

from tests.compatibility.surface.endpoints import serving
from tests.support.lines import ROOT

RELEASES = sorted(path.parent for path in (ROOT / "tests/data/releases").glob("*/sdk.txt"))
assert RELEASES, "tests/data/releases/ holds no release to compare with"


@pytest.fixture(scope="session", params=RELEASES, ids=lambda path: path.name)
def release(request):
    """The directory that record.py wrote."""
    return request.param


@pytest.fixture(scope="session")
def released_client(release, tmp_path_factory):
    """The release's SDK, CLI and protos, unpacked."""
    [wheel], directory = release.glob("*.whl"), tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(directory)
    return directory


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as server:
        yield server

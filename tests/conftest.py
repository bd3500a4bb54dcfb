import os

import pytest

import bufferplan
from tests.support.certificates import make_certificates
from tests.support.postgres import Postgres
from tests.support.servers import Servers


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    """No test sees the developer's settings, or touches their sessions."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("BUFFERPLAN_")]:
            patch.delenv(name)
        patch.setenv(
            "BUFFERPLAN_DATABASE", f"sqlite:///{tmp_path_factory.mktemp('data')}/default.db"
        )
        yield


@pytest.fixture(scope="session")
def client(_own_environment):
    """Both services in this process, over real gRPC."""
    with bufferplan.connect() as client:
        yield client


@pytest.fixture
def servers(tmp_path):
    with Servers(tmp_path) as servers:
        yield servers


@pytest.fixture(scope="session")
def postgres():
    pytest.importorskip("pgserver", reason="pgserver has no wheel for this Python")
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/new/sessions.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("certificates"))

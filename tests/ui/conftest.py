import pytest

from tests.support.workbench import Workbench


@pytest.fixture(scope="session")
def workbench(tmp_path_factory, _own_environment):
    with Workbench(tmp_path_factory.mktemp("workbench")) as workbench:
        yield workbench
    assert "Traceback" not in workbench.log.read_text()


@pytest.fixture
def http(workbench):
    with workbench.http() as http:
        yield http

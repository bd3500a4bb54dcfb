import pytest

from tests.support.browser import CHROMIUM, LAPTOP, Planner, chromium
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


# Not for the session: Playwright holds the thread's event loop, which other tests need.
@pytest.fixture(scope="module")
def profile():
    if not CHROMIUM:
        pytest.skip("needs Chromium or Chrome on the PATH")
    with chromium() as browser:
        yield browser.new_context(viewport=LAPTOP, reduced_motion="reduce")


@pytest.fixture
def context(profile):
    """A browser that has stored nothing yet. A new profile would take seconds."""
    yield profile
    for page in profile.pages:
        origin = "/".join(page.url.split("/")[:3])
        page.goto("about:blank")
        request = {"origin": origin, "storageTypes": "all"}
        profile.new_cdp_session(page).send("Storage.clearDataForOrigin", request)
        page.close()


@pytest.fixture
def planner(context, workbench):
    planner = Planner(context).visit(workbench.address)
    yield planner
    assert planner.errors == []
    assert all(url.startswith(workbench.url) for url in planner.requests)

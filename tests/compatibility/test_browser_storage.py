"""The work that a browser stored under each release opens whole in today's workbench."""

import json
import zipfile

import pytest

from tests.compatibility import stored_browser
from tests.compatibility.conftest import RELEASES
from tests.support.browser import CHROMIUM, LAPTOP, Planner, chromium
from tests.support.workbench import Workbench

ARCHIVES = [archive for release in RELEASES for archive in release.glob("browser.zip")]


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium or Chrome on the PATH")
@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.parent.name)
def test_its_files_trials_scenarios_and_questions_open(archive, tmp_path):
    with zipfile.ZipFile(archive) as kept:
        kept.extract("sessions.db", tmp_path)
        storage, shown = (json.loads(kept.read(name)) for name in ("storage.json", "shown.json"))
    with Workbench(tmp_path) as server, chromium() as browser:
        planner = Planner(browser.new_context(viewport=LAPTOP))
        stored_browser.restore(planner, server, storage)
        planner.visit(server.address)
        assert stored_browser.shown(planner) == shown
    assert planner.errors == []

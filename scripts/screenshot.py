"""Takes docs/workbench.png. It needs Chromium: python -m scripts.screenshot"""

import tempfile
from pathlib import Path

from tests.support.browser import Planner, chromium
from tests.support.lines import EXAMPLES, ROOT
from tests.support.workbench import Workbench

with (
    tempfile.TemporaryDirectory() as directory,
    Workbench(Path(directory), EXAMPLES / "gearbox.csv") as workbench,
    chromium() as browser,
):
    context = browser.new_context(viewport={"width": 1366, "height": 800})
    planner = Planner(context).visit(workbench.address)
    planner.ask("frontier").locator(".point").nth(24).click()
    planner.settled()
    planner.page.screenshot(path=ROOT / "docs/workbench.png")

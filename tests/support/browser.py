"""The workbench's page in a real Chromium, as a planner uses it."""

import base64
import shutil
from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

# The first is Chromium without its windows, which cost more than the page does.
_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, _NAMES)), None)
LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 820, "height": 1180}
# Generous, since the first evaluation may compile the engines on a busy machine.
PATIENCE_MS = 180_000
expect.set_options(timeout=PATIENCE_MS)

_DROP = """([name, content]) => {
    const dataTransfer = new DataTransfer();
    const bytes = Uint8Array.from(atob(content), (character) => character.charCodeAt(0));
    dataTransfer.items.add(new File([bytes], name));
    for (const type of ["dragover", "drop"]) {
        document.body.dispatchEvent(new DragEvent(type, {dataTransfer, bubbles: true}));
    }
}"""


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--no-proxy-server", "--disable-gpu", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


class Planner:
    """One tab. It notes the console's errors, and each address that is asked for."""

    def __init__(self, context):
        self.page, self.errors, self.requests = context.new_page(), [], []
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("console", lambda said: said.type == "error" and self.errors.append(said.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def visit(self, address):
        self.page.goto(address)
        expect(self.page.get_by_role("main")).to_be_visible()
        return self

    def drop(self, name, content):
        content = content.encode() if isinstance(content, str) else content
        self.page.evaluate(_DROP, [name, base64.b64encode(content).decode()])
        expect(self.page.get_by_role("heading", level=1)).to_have_text(name)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def slider(self, station, to=None):
        place = f"between {station} and {to}" if to else f"after {station}"
        return self.page.get_by_role("slider", name=f"Buffer {place}", exact=True)

    def figure(self, title):
        return self.page.get_by_role("group", name=title, exact=True)

    def slots(self):
        self.drawn()
        sliders = self.page.locator(".diagram [type=range]")
        return sliders.evaluate_all("all => all.map((each) => each.valueAsNumber)")

    def drawn(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        expect(self.page.locator("[aria-busy=true]")).to_have_count(0)

    def settled(self):
        """Wait until every figure is of the line as it now stands."""
        self.drawn()
        expect(self.page.locator(".figures")).to_have_attribute("data-stage", "bottleneck")

    def ask(self, question, **fields):
        self.page.get_by_label("Question", exact=True).select_option(question)
        for label, value in fields.items():
            self.page.get_by_role("form").get_by_label(label.replace("_", " ")).fill(str(value))
        with self.page.expect_response("**/v1/sessions/*"):
            self.button("Search").click()
        self.drawn()
        return self.page.locator(".answer")

    def download(self, name):
        with self.page.expect_download() as started:
            self.button(name).click()
        return started.value.suggested_filename, started.value.path().read_bytes()

    def serious_findings(self):
        """What axe says of the page as it stands."""
        self.drawn()
        return [
            (each["id"], [node["html"][:150] for node in each["nodes"][:3]])
            for each in Axe().run(self.page).response["violations"]
            if each["impact"] in ("serious", "critical")
        ]

"""How soon the workbench answers a slider, against the same evaluation through the SDK."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import bufferplan
from benchmarks.tables import Row, missed, rounded, seconds
from tests.support.browser import CHROMIUM, LAPTOP, Planner, chromium
from tests.support.lines import ROOT
from tests.support.servers import Servers
from tests.support.workbench import Workbench

LINE = ROOT / "examples/lines/machining-30.csv"
MOVES = 14

# From the key's own time stamp until the frame with each stage's figures has been drawn.
_STOPWATCH = """() => {
    const figures = document.querySelector(".figures");
    addEventListener("keydown", (event) => {
        window.move = {began: event.timeStamp};
    }, true);
    new MutationObserver(() => {
        const [move, {stage}] = [window.move, figures.dataset];
        const afterFrame = new MessageChannel();
        afterFrame.port1.onmessage = () => {
            const time = performance.now() - move.began;
            if (stage !== "none") move.first ??= time;
            if (["precise", "bottleneck"].includes(stage)) move.precise ??= time;
        };
        afterFrame.port2.postMessage(0);
    }).observe(figures, {attributeFilter: ["data-stage"]});
}"""


def _move(planner: Planner, station: str) -> dict:
    """Raise a buffer, and wait for the first figure. Gives the request that brought it."""
    planner.slider(station).focus()
    with planner.page.expect_request(_is_first_of_a_move) as sent:
        planner.page.keyboard.press("ArrowUp")
    planner.page.wait_for_function("() => move.first", polling=20)
    return sent.value.post_data_json


def _is_first_of_a_move(request) -> bool:
    return set(request.post_data_json or ()) == {"line", "candidates", "run"}


def _through_the_sdk(client: bufferplan.Client, line: bufferplan.Line, request: dict) -> float:
    run = dict(request["run"], seed=int(request["run"]["seed"]))
    run["control_variates"] = run.pop("controlVariates")
    return 1000 * seconds(lambda: client.evaluate(line, request["candidates"][0]["slots"], **run))


def slider(servers: Servers) -> Iterator[Row]:
    if not CHROMIUM:
        raise SystemExit("This part needs Chromium or Chrome on the PATH.")
    line = bufferplan.read_line(LINE)
    names = iter(station.name for station in line.stations)
    rested, hurried, precise, sdk = [], [], [], []
    with (
        tempfile.TemporaryDirectory() as directory,
        Workbench(Path(directory), LINE) as workbench,
        bufferplan.connect() as client,
        chromium() as browser,
    ):
        planner = Planner(browser.new_context(viewport=LAPTOP)).visit(workbench.address)
        planner.settled()
        planner.page.evaluate(_STOPWATCH)
        client.evaluate(line)  # so that both have the line's times in their caches
        for _ in range(MOVES):
            requests = []
            for times in (rested, hurried):  # the second comes while the first is being refined
                requests.append(_move(planner, next(names)))
                times.append(planner.page.evaluate("move.first"))
            planner.settled()
            precise.append(planner.page.evaluate("move.precise"))
            sdk += [_through_the_sdk(client, line, request) for request in requests]

    base = statistics.median(sdk)
    yield "On machining-30", "Median", "Slowest", "Median, with the SDK as 1"
    yield "The same evaluation through the SDK", _ms(base), _ms(max(sdk)), ""
    for name, times in [("page idle", rested), ("page still refining the previous move", hurried)]:
        time = statistics.median(times)
        yield (
            f"First figure, {name}",
            _ms(time) + missed(time, at_most=200),
            _ms(max(times)),
            rounded(time / base) + missed(time / base, at_most=2),
        )
    yield "All figures to ±0.2%", _ms(statistics.median(precise)), _ms(max(precise)), ""


def _ms(milliseconds: float) -> str:
    return f"{rounded(milliseconds)} ms"


TABLES = {"workbench": slider}

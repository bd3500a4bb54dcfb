"""The page in a real browser. Every test also holds the console to have no error."""

import html
import io
import re
import statistics
from dataclasses import replace

import openpyxl
import pytest
import scipy.stats
from playwright.sync_api import expect

import bufferplan
from bufferplan.formatting import with_interval
from tests.support.browser import TABLET, Planner
from tests.support.doubtful import POINT, REFUSED
from tests.support.lines import CASES, ROOT
from tests.support.servers import free_port, run, until
from tests.support.spreadsheets import Sheet, cells, workbook
from tests.support.workbench import Workbench

LINE = """station,cycle_time [s],cv,mtbf [min],mttr [min],buffer
Saw,30,0.3,60,3,3
Drill,34,0.3,40,3,0
Polish,33,0.3,50,3,3
Pack,20,0.3,,,"""


def read(tmp_path, text):
    (tmp_path / "line.csv").write_text(text)
    return bufferplan.read_line(tmp_path / "line.csv")


def shown(estimate):
    return with_interval(estimate.mean, estimate.half_width)


def drag(planner, station, to):
    """With the mouse, from the slider's foot to this share of its height."""
    box, mouse = planner.slider(station).bounding_box(), planner.page.mouse
    x, foot = box["x"] + box["width"] / 2, box["y"] + box["height"]
    mouse.move(x, foot - 4)
    mouse.down()
    mouse.move(x, foot - to * box["height"], steps=6)
    mouse.up()


def test_from_a_dropped_workbook_to_the_downloaded_one(planner, client, tmp_path):
    line = read(tmp_path, LINE)
    assert planner.serious_findings() == []
    planner.drop("Werk.xlsx", workbook(Sheet(cells(LINE), "Line"), Sheet([["Keep me"]], "Notes")))
    planner.settled()
    today = client.evaluate(line, details=True)
    expect(planner.figure("Throughput")).to_contain_text(str(today.throughput))
    expect(planner.figure("Work in process")).to_contain_text(str(today.details.wip))
    expect(planner.figure("Drill")).to_contain_text(f"{today.details.stations[1].blocked:.0%}")
    expect(planner.figure(today.details.bottlenecks[0].name)).to_contain_text("Bottleneck")

    drag(planner, "Drill", 0.5)
    planner.settled()
    assert planner.slots() == [3, 5, 3]
    trial = client.evaluate(line, [3, 5, 3])
    expect(planner.figure("Throughput")).to_contain_text(str(trial.throughput))
    # The paired t interval, as a percentage of today's throughput.
    gains = [own - base for own, base in zip(trial.replications, today.replications, strict=False)]
    width = scipy.stats.t.ppf(0.975, len(gains) - 1) * scipy.stats.sem(gains)
    percent = 100 / today.throughput.mean
    change = with_interval(percent * statistics.fmean(gains), percent * width, "+")
    expect(planner.figure("Throughput")).to_contain_text(f"{change}%")

    plan, answer = client.optimize(line, 9), planner.ask("slots", Slots_in_all=9)
    expect(answer).to_contain_text("Shown in the line")
    expect(answer).to_contain_text(str(plan.throughput))
    assert planner.slots() == list(plan.allocation)
    assert planner.serious_findings() == []

    name, content = planner.download("Workbook")
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert (name, book["Notes"]["A1"].value) == ("Werk-plan.xlsx", "Keep me")
    assert [cell.value for cell in book["Line"]["F"]] == ["buffer", *plan.allocation, None]
    name, content = planner.download("Report")
    assert (name, shown(plan.throughput) in content.decode()) == ("Werk-report.html", True)


def test_the_terminal_the_report_and_the_page_agree_on_keeping_todays_buffers(
    planner, http, tmp_path
):
    # Each place for the one slot is the other's mirror image, so neither is better.
    text = "station,cycle_time [s],cv,buffer\nSaw,30,.5,{}\nDrill,30,.5,{}\nPack,30,.5,"
    shows_another = []
    for today in ([1, 0], [0, 1]):
        (file := tmp_path / f"{today[0]}.csv").write_text(text.format(*today))
        terminal = " ".join(run("optimize", file).stdout.split())
        planner.drop(file.name, file.read_bytes())
        planner.slider("Saw").press("ArrowUp")
        answer = planner.ask("slots")
        verdict = answer.locator(".verdict").inner_text()
        assert verdict.startswith("Keep today's buffers")
        assert terminal.startswith(verdict)
        assert planner.slots() == today
        report = html.unescape(planner.download("Report")[1].decode())
        assert f"<h1>{verdict}</h1>" in report

        best = http.get("/v1/sessions").json()["sessions"][0]["result"]["allocation"]["slots"]
        shows_another.append(best != today)
        if best != today:
            gain = answer.locator(".change").first.inner_text()
            assert gain.endswith("(within noise)") and gain in terminal and gain in report
            planner.button("Show it in the line anyway").click()
            assert planner.slots() == best
    assert any(shows_another)


def test_trials_by_keyboard_are_undone_kept_and_outlast_a_reload(planner, client, tmp_path):
    page, line = planner.page, read(tmp_path, LINE)
    planner.drop("line.csv", LINE)
    drag(planner, "Saw", 0.9)
    page.keyboard.press("Control+z")  # the whole drag is one step
    assert planner.slots() == [3, 0, 3]
    for key in ("Tab", "Tab", "ArrowUp", "ArrowUp", "Control+z", "Control+Shift+z"):
        page.keyboard.press(key)
        planner.drawn()
    assert planner.slots() == [3, 2, 3]
    planner.button("Keep as a scenario").press("Enter")
    page.get_by_label("MTTR of Drill").fill("1.5")
    page.keyboard.press("Enter")
    planner.settled()
    saw, drill, *rest = line.stations
    changed = replace(line, stations=[saw, replace(drill, mttr=90), *rest])
    difference = client.evaluate_against(changed, line, [3, 2, 3])
    quicker = difference.evaluation

    page.reload()
    expect(planner.figure("Throughput")).to_contain_text(str(quicker.throughput))
    kept = page.get_by_role("region", name="Scenarios")
    expect(kept).to_contain_text(str(client.evaluate(line, [3, 2, 3]).throughput))
    expect(kept).to_contain_text("After Drill: 0 → 2")
    (tmp_path / "changed.xlsx").write_bytes(planner.download("Table")[1])
    assert bufferplan.read_line(tmp_path / "changed.xlsx") == changed.with_buffers([3, 2, 3])
    report = planner.download("Report")[1].decode()
    assert shown(quicker.throughput) in report and shown(difference.against.throughput) in report
    planner.button("Undo").click()
    expect(page.get_by_label("MTTR of Drill")).to_have_value("3")


def test_an_impossible_station_is_named_and_can_be_taken_back(planner):
    planner.drop("line.csv", LINE)
    planner.page.get_by_label("Scrap of Drill").fill("150")
    planner.page.keyboard.press("Enter")
    expect(planner.page.locator(".figures").get_by_role("alert")).to_contain_text("Drill, scrap:")
    expect(planner.figure("Throughput")).not_to_contain_text("parts/h")
    planner.button("Undo").click()
    expect(planner.figure("Throughput")).to_contain_text("parts/h")
    # Chromium notes each refused request by itself.
    assert all("status of 400" in planner.errors.pop() for _ in list(planner.errors))


def test_a_change_cancels_the_simulation_of_the_one_before(planner):
    page, cancelled = planner.page, []
    page.on("requestfailed", lambda request: cancelled.append(request.post_data_json))
    planner.drop("line.csv", LINE)
    planner.settled()
    page.route("**/v1/evaluate", lambda route: None, times=1)  # an answer that is slow to come
    with page.expect_request("**/v1/evaluate"):
        planner.slider("Saw").press("ArrowUp")
    planner.slider("Saw").press("ArrowUp")
    planner.settled()
    assert [each["candidates"] for each in cancelled] == [[{"slots": [4, 0, 3]}]]


def test_a_frontiers_point_is_loaded_and_past_sessions_open_elsewhere(planner, context, workbench):
    planner.page.get_by_role("button", name="seong-09").click()
    answer = planner.ask("frontier", Slots_up_to=10)
    answer.locator(".point").last.click()
    assert planner.slots() == [0, 7, 3]  # the thesis's best for this case
    answer.get_by_role("slider").press("ArrowLeft")
    assert sum(planner.slots()) == 9
    assert planner.serious_findings() == []

    # Under another name, the page has none of what this browser has stored.
    colleague = Planner(context).visit(workbench.address.replace("127.0.0.1", "localhost"))
    colleague.page.get_by_role("button", name="Throughput with up to 10 slots").first.click()
    colleague.page.locator(".point").last.click()
    assert (colleague.slots(), colleague.errors) == ([0, 7, 3], [])


def test_a_bad_file_is_explained_and_an_unclear_one_is_settled(planner, client, tmp_path):
    page = planner.page
    planner.drop("broken.xlsx", b"PK\x03\x04 cut short")
    expect(page.get_by_role("main")).to_contain_text("broken.xlsx: not a readable workbook")
    (tmp_path / "huge.csv").write_bytes(bytes(8 * 2**20 + 1))
    page.locator("[type=file]").set_input_files(tmp_path / "huge.csv")
    expect(page.locator(".toast")).to_contain_text("huge.csv: larger than the limit of 8 MiB")

    unclear = cells(LINE.replace("mttr [min]", "Fix"))
    planner.drop("two.xlsx", workbook(Sheet(cells(LINE), "Old"), Sheet(unclear, "New")))
    page.get_by_role("combobox", name="Sheet").select_option("New")
    expect(page.get_by_role("main")).to_contain_text("and was not read. What does it hold?")
    assert "--" not in page.get_by_role("main").inner_text()
    assert planner.serious_findings() == []
    page.get_by_label("Read Fix as").select_option("mttr")
    page.get_by_label("Unit of Fix").select_option("min")
    expected = client.evaluate(read(tmp_path, LINE))
    expect(planner.figure("Throughput")).to_contain_text(str(expected.throughput))


def test_a_doubt_stands_above_the_figures_until_it_is_answered(planner, http):
    page, question = planner.page, "Is '1.200' 1200 or 1.2?"
    planner.drop("line.csv", REFUSED)
    page.get_by_role("button", name="It is minutes and seconds").click()
    doubt = page.get_by_role("group", name=question)
    assert planner.figure("Throughput").bounding_box()["y"] > doubt.bounding_box()["y"]
    planner.ask("slots")
    [session] = http.get("/v1/sessions?pageSize=1").json()["sessions"]
    assert [each["id"] for each in session["problem"]["doubts"]] == [POINT]

    doubt.get_by_role("button", name="decimals").click()
    expect(doubt).to_be_hidden()
    page.reload()
    expect(page.locator(".figures")).to_contain_text("2.40")  # two slots at 1.2
    page.locator("p", has_text=question).get_by_role("button", name="Take back").click()
    expect(doubt).to_be_visible()
    assert question in html.unescape(planner.download("Report")[1].decode()).partition("<h1>")[0]


def test_names_from_a_file_stay_text(planner):
    name = "<img src=x onerror=console.error(1)>"
    text = LINE.replace("Drill", name).replace("buffer", "buffer,<img src=y>")
    planner.drop("<img src=z>.csv", text)
    planner.button("See how it was read").click()
    planner.slider(name).press("ArrowUp")
    planner.button("Keep as a scenario").click()
    expect(planner.ask("slots")).to_contain_text("Shown in the line")
    planner.settled()
    expect(planner.figure(name)).to_contain_text(name)
    expect(planner.page.get_by_role("region", name="Scenarios")).to_contain_text(name)
    assert planner.page.locator("img").evaluate_all(
        "all => all.map((e) => e.src.split('/').pop())"
    ) == ["icon.svg"]


@pytest.mark.parametrize(
    "file",
    [ROOT / "examples/plants/engine-plant.json", CASES / "long-100.csv"],
    ids=lambda file: file.stem,
)
def test_a_tree_and_a_long_line_fit_a_tablet(planner, file):
    planner.page.set_viewport_size(TABLET)
    planner.drop(file.name, file.read_bytes())
    expect(planner.figure("Work in process")).to_contain_text("parts")
    assert planner.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    script = "all => all.map((each) => each.getBoundingClientRect().toJSON())"
    boxes = planner.page.locator(".station").evaluate_all(script)
    line = bufferplan.read_line(file)
    assert len({(box["left"], box["top"]) for box in boxes}) == len(line.stations)
    if file.suffix == ".json":
        wash, test, dress = (
            planner.figure(n).bounding_box() for n in ("Block wash", "Head test", "Dress")
        )
        assert wash["x"] == test["x"] < dress["x"] and wash["y"] < test["y"]
        assert planner.serious_findings() == []


def test_a_search_goes_on_when_the_server_starts_again_and_can_be_stopped(context, tmp_path):
    with Workbench(tmp_path, CASES / "long-30.csv") as server:
        planner = Planner(context).visit(server.address)
        planner.slider("M1").press("ArrowUp")
        answer = planner.ask("frontier", Slots_up_to=5_000)  # far longer than this test
        expect(answer).to_contain_text("iteration")
        server.stop()
        expect(planner.page.locator(".toast")).to_contain_text("The server does not answer")

        server.start()
        expect(planner.page.get_by_role("dialog")).to_contain_text("another token")
        Planner(context).visit(server.address).page.close()  # the tab that the command opens
        expect(planner.page.get_by_role("dialog")).to_be_hidden()
        with server.http() as http:

            def iterations():
                return http.get("/v1/sessions").json()["sessions"][0]["progress"]["iterations"]

            before = iterations()
            until(lambda: iterations() > before)
        planner.button("Stop").click()
        expect(answer).to_contain_text("Stopped after")
        assert planner.slots()[0] == 1
        planner.button("Load the best so far").click()
        expect(answer).to_contain_text("Shown in the line")
    # Chromium notes each request that fails by itself, and no page can prevent that.
    assert [e for e in planner.errors if not re.search(r"net::ERR_|status of 401", e)] == []


def test_a_plants_optimizer_asks_for_its_token(context, servers):
    address = f"127.0.0.1:{free_port()}"
    servers.both("--http-listen", address, "--ui", "--token", "plant")
    planner = Planner(context)
    planner.page.goto(f"http://{address}")
    planner.page.get_by_label("Address or token").fill("plant")
    assert planner.serious_findings() == []
    planner.page.keyboard.press("Enter")
    planner.page.get_by_role("button", name="Start here").click()
    expect(planner.figure("Hobbing")).to_contain_text("Bottleneck")
    assert [error for error in planner.errors if "status of 401" not in error] == []


def test_questions_of_money_reach_the_server_and_their_answers_the_line(planner, http):
    page, costs = planner.page, {"Saw": 100, "Drill": 400}
    planner.drop(
        "steady.csv", "station,cycle_time [s],cv,buffer\nSaw,30,.3,1\nDrill,30,.3,1\nPack,30,.3,"
    )
    page.get_by_label("Question", exact=True).select_option("budget")
    expect(page.get_by_role("form")).to_contain_text("Give the slots a cost first")
    for station, cost in costs.items():
        page.get_by_label(f"Slot cost of {station}").fill(str(cost))
        page.keyboard.press("Enter")

    economics = {"margin": 5, "holdingCost": 0.5, "paybackHours": 100}
    for question, fields, problem in [
        ("budget", {"Budget": 1_000}, {"maxCost": 1_000}),
        ("target", {"Target": 113}, {"targetThroughput": 113}),
        ("profit", {"Margin": 5, "Holding": 0.5, "pay_back": 100}, {"economics": economics}),
    ]:
        answer = planner.ask(question, **fields)
        expect(answer).to_contain_text("Shown in the line")
        session = http.get("/v1/sessions").json()["sessions"][0]
        assert problem.items() <= session["problem"].items()
        slots = session["result"]["allocation"]["slots"]
        assert planner.slots() == slots
        cost = slots[0] * costs["Saw"] + slots[1] * costs["Drill"]
        expect(planner.figure("Cost of slots").locator(".mean")).to_have_text(f"{cost:,}")
    profit = session["result"]["profit"]
    expect(answer).to_contain_text(with_interval(profit["mean"], profit["halfWidth"]))

    page.get_by_text("Limits on work").click()
    answer = planner.ask("budget", Work_in_process=1)  # the first station alone always holds a part
    expect(answer.locator(".error")).to_contain_text("WIP")


def test_an_improvement_that_is_tried_gains_what_it_was_said_to(planner):
    planner.drop("line.csv", LINE)
    planner.slider("Drill").press("ArrowUp")
    first = planner.ask("improve").get_by_role("listitem").first
    first.get_by_role("button").click()
    planner.settled()
    assert planner.slots() == [3, 1, 3]
    assert planner.serious_findings() == []

    def estimate(where):
        found = re.search(r"([\d.]+) ± ([\d.]+)", where.inner_text())
        return float(found[1]), float(found[2])

    gain, _ = estimate(first.locator(".change"))
    before, doubt = estimate(planner.page.locator(".answer .note").first)
    after, more = estimate(planner.figure("Throughput"))
    assert gain > 1
    assert after == pytest.approx(before * (1 + gain / 100), abs=2 * (doubt + more))

"""Money, improvements and two versions of a line, from the command line and in reports."""

import html
import json
import re
from dataclasses import replace

import pytest

import bufferplan
from bufferplan import InvalidInput, Line, Station
from bufferplan.summaries import decision
from tests.support.lines import QUICK, costed, exponential, fixed
from tests.support.markov import two_stations
from tests.support.servers import run, run_json

SHORT = ["--parts", 3_000, "--warmup", 300]
PRICES = ["--margin", 20, "--holding-cost", 0.5, "--payback-hours", 2_000]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "line.csv"
    path.write_text(
        "Station,Cycle time [s],cv,MTBF [min],MTTR [min],Buffer,Slot cost [€],Slot step\n"
        "<b>Saw,50,0.2,120,6,2,300,\nTurn,54,0.3,90,8,4,1200,4\nTest,52,0.4,150,5,,,\n",
        encoding="utf-8",
    )
    return path


def text_of(path):
    page = path.read_text(encoding="utf-8")
    assert "<b>Saw" not in page
    return " ".join(
        html.unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.S)).split()
    )


def report(client, tmp_path, result):
    client.write_report(path := tmp_path / "report.html", result)
    return text_of(path)


@pytest.mark.slow
def test_a_profit_in_json_and_in_its_report(file, tmp_path, monkeypatch):
    monkeypatch.setenv("BUFFERPLAN_DATABASE", f"sqlite:///{tmp_path}/own.db")
    page = tmp_path / "plan.html"
    plan = run_json("optimize", file, *PRICES, "--max-lead-time", "15min", "--report", page, *SHORT)
    assert plan["cost"] == 300 * plan["allocation"][0] + 1_200 * plan["allocation"][1]
    assert (plan["max_lead_time"], plan["lead_time"]["mean"] <= 900) == (900, True)
    earned = 20 * plan["throughput"]["mean"] - 0.5 * plan["wip"]["mean"]
    assert plan["profit"]["mean"] == pytest.approx(earned - plan["cost"] / 2_000)
    assert (plan["profit"]["unit"], plan["today"]["cost"]) == ("€/h", 5_400)

    said = text_of(page)
    order = ["Today Proposed Change", "Throughput", "Work in process", "Lead time", "€5,400"]
    order += [
        "Profit",
        "Payback time",
        "What to move where",
        "What else would help",
        "The line and its",
    ]
    assert re.search(".*".join(order), said)
    assert "One more machine at Turn" in said
    assert len(run_json("sessions", "list")["sessions"]) == 1, "the report's own is not kept"


@pytest.mark.slow
def test_json_has_no_money_where_the_line_has_none(tmp_path):
    (path := tmp_path / "plain.csv").write_text("station,ct,cv\nA,1,0.5\nB,1,0.5\n")
    plan = run_json("optimize", path, "--slots", 3, *SHORT)
    assert {"wip", "lead_time"} <= plan.keys()
    assert not {"cost", "profit", "payback", "improvements"} & plan.keys()


@pytest.mark.slow
def test_improve_and_a_frontier_over_cost_are_printed(file, tmp_path):
    page = tmp_path / "improve.html"
    sizes = ["--faster", "10%", "--more-machines", 0, "--margin", 20]
    printed = run("improve", file, *sizes, "--report", page, *SHORT).stdout
    assert re.search(r"Turn 10% faster +54 s +49.1 s +\+.*% +\+.* €/h", printed)
    assert "machine" not in printed
    assert "Turn 10% faster helps most" in text_of(page)
    printed = run("frontier", file, "--budget", 6_000, *SHORT).stdout
    assert re.match(r"With .*\n\nCost +Slots.*\n.*\n€0 +0 +0,0 ", printed)


@pytest.mark.slow
def test_two_versions_from_the_command_line(file, tmp_path):
    (other := tmp_path / "other.csv").write_bytes(file.read_bytes().replace(b"90,8", b"90,4"))
    page = tmp_path / "against.html"
    done = run("evaluate", file, "--against", other, "--json", "--report", page)
    found = json.loads(done.stdout)
    own, theirs, gain = found["results"][0], found["against"], found["difference"]["throughput"]
    assert gain["mean"] == pytest.approx(own["throughput"]["mean"] - theirs["throughput"]["mean"])
    assert gain["mean"] + gain["half_width"] < 0
    assert gain["half_width"] < own["throughput"]["half_width"]
    assert "less than the other version" in text_of(page)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["optimize", "--margin", 5], "--payback-hours: missing"),
        (["optimize", "--budget", -1], "--budget: cannot be negative"),
        (["optimize", "--max-lead-time", "soon"], "--max-lead-time: 'soon' is not a time"),
        (["frontier"], "--max-slots: give either this or --budget"),
        (["improve", "--faster", 5], "--faster: 5 could be 500% or 5%"),
        (["improve", "--shorter-repairs", "100%"], "--shorter-repairs: must be from 0 to 0.99"),
    ],
)
def test_bad_flags_are_named(file, arguments, said):
    done = run(arguments[0], file, *arguments[1:])
    assert (done.returncode, said in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_two_versions_differ_as_their_formulas_do(client):
    slow = Line([exponential(1, buffer=2), exponential(1)], time_unit="minute")
    fast = Line([exponential(1 / 60), exponential(1.25 / 60)], time_unit="second")
    found = client.evaluate_against(slow, fast)
    assert found.against.allocation == (2,), "a version without buffers has the line's"
    (rate, wip), (other_rate, other_wip) = two_stations(1, 1, 2), two_stations(1, 1.25, 2)
    for estimate, expected in (
        (found.throughput, 60 * (rate - other_rate)),
        (found.wip, wip - other_wip),
        (found.lead_time, wip / rate - other_wip / other_rate),
    ):
        assert abs(estimate.mean - expected) < 2 * estimate.half_width < 0.05 * abs(expected)


def test_versions_may_differ_in_their_stations_and_their_hours(client):
    shifts = Line([Station("A", 60, hours="06:00-18:00")], time_unit="second")
    found = client.evaluate_against(fixed(60, 30, time_unit="second"), shifts, [0])
    assert (found.throughput.mean, found.wip.mean) == (pytest.approx(30), pytest.approx(0.5))


@pytest.mark.parametrize(
    ("other", "said"),
    [
        (fixed(1, 1, time_unit="second"), "only one of the two lines has units"),
        (fixed(1, 1, 1), "against: must give today's slots"),
        (fixed(1, -1), r"against.stations\[1\].processing"),
        ("other.csv", "against: not a Line"),
    ],
)
def test_versions_that_cannot_be_compared_are_refused(client, other, said):
    with pytest.raises(InvalidInput, match=said):
        client.evaluate_against(fixed(1, 1), other, [1])


def test_todays_buffers_are_kept_only_where_they_break_no_limit(client, tmp_path):
    """With fixed times every allocation is as good as any other."""
    line = fixed(1, 1, 1).with_buffers([4, 0])
    assert "Keep today's buffers" in report(client, tmp_path, client.optimize(line, **QUICK))
    first, *others = line.stations
    limited = replace(line, stations=[replace(first, max_buffer=1), *others])
    plan = client.optimize(limited, **QUICK)
    as_released = replace(plan, today=replace(plan.today, broken_limits=()))
    for each, why in (
        (plan, "4 slots after M1, whose max_buffer is 1"),
        (as_released, "4 slots after M1, whose max_buffer is 1"),
        (client.optimize(costed(line, steps=[3]), 6, **QUICK), "whose slot_step is 3"),
        (client.optimize(costed(line), budget=500, **QUICK), "where the budget is 500"),
        (client.optimize(fixed(1, 2, 1).with_buffers([4, 0]), max_wip=4, **QUICK), "a WIP of 6.5"),
    ):
        said = report(client, tmp_path, each)
        assert "Keep today's" not in said
        assert why in said.partition("do not meet the requirements: ")[2][:120]


def test_todays_buffers_are_kept_against_a_plan_that_is_worse(client):
    """A search that is stopped at once leaves its slots behind the station that needs none."""
    line = Line([exponential(9), exponential(1), exponential(1)]).with_buffers([0, 6])
    plan = client.optimize(line, 7, algorithm="seva", start=[7, 0], max_iterations=1, **QUICK)
    assert plan.today.gain.high < 0
    assert decision.verdict(plan).startswith("Keep today's buffers")
    assert decision.resizes(plan) == []


def test_a_report_says_what_to_move_where(client, tmp_path):
    line = Line([exponential(9, "A"), exponential(1, "B"), exponential(1, "C")]).with_buffers(
        [6, 0]
    )
    plan = client.optimize(line, **QUICK)
    moved = plan.allocation[1]
    assert f"Move {moved} slots from the buffer after A to the one after B." in report(
        client, tmp_path, plan
    )


def test_a_stored_plan_keeps_its_question_and_its_currency(client, file):
    plan = client.optimize(bufferplan.read_line(file), budget=6_000, max_wip=30, **QUICK)
    again = client.get(plan.session).plan
    assert (again, again.budget, again.max_wip, again.line.currency) == (plan, 6_000, 30, "€")


def test_a_copy_says_when_it_does_not_hold_the_buffers_that_the_verdict_keeps(tmp_path):
    line, copy = tmp_path / "line.csv", tmp_path / "copy.csv"
    line.write_text("Station,Cycle time,Buffer\nA,3,4\nB,4,0\nC,3,\n")  # buffers change nothing
    done = run("optimize", line, "--output", copy, "--database", f"sqlite:///{tmp_path}/s.db")
    assert "Keep today's buffers" in done.stdout
    assert bufferplan.read_line(copy).buffers != (4, 0)
    assert "gets the best allocation found, not today's buffers" in " ".join(done.stderr.split())

"""What people and programs are told of a plant."""

import re
from dataclasses import replace

import pytest

from bufferplan import FailureMode, InvalidInput, Line, Route, Station, write_line
from bufferplan.cli import display, documents
from bufferplan.reports import pages
from bufferplan.summaries import answers
from bufferplan.summaries.assumptions import Inspection
from tests.support.plant_files import DESKS, with_station
from tests.support.servers import run, run_json

SHORT = {"replications": 2, "parts": 3_000, "warmup": 500}
LOOP = Line(
    [
        Station("A", 9, mtbf=300, mttr=30, transfer_time=5, buffer=2),
        Station("B", 10, buffer=2),
        Station("C", 9),
    ],
    pallets=5,
)


def test_a_bound_that_may_be_out_of_reach_is_not_promised():
    assert "It may stay well below that" in Inspection(LOOP).upper_bound()
    assert Inspection(replace(LOOP, pallets=None)).upper_bound() == (
        "Even with unlimited buffers, the line makes at most 0.100 parts/time unit, the rate of "
        "its bottleneck, B."
    )


def test_details_and_the_report_show_each_loss_and_keep_text_as_text(client, tmp_path, capsys):
    modes = [FailureMode("<i>Blade</i>", 900, 240), DESKS.stations[0].failures[1]]
    results = [client.evaluate(with_station(DESKS, 0, failures=modes), details=True, **SHORT)]
    saw, _, _, _, join, _ = documents.evaluations(results)["results"][0]["stations"]
    assert [mode["name"] for mode in saw["failures"]] == ["<i>Blade</i>", "Dust"]
    assert sum(mode["down"] for mode in saw["failures"]) == pytest.approx(saw["down"])
    assert join["off"] == pytest.approx(1 - 88 / 168, abs=0.01)
    assert min(saw["changeover"], saw["waiting_for_repairer"]) > 0

    display.show_evaluations(results)
    shown = capsys.readouterr().out
    assert re.search(r"Down +Changeover +Off", shown)
    assert re.findall(r"\w+ → Join", shown) == ["Edge → Join", "Dip → Join"]
    assert re.search(rf"<i>Blade</i> +{saw['failures'][0]['down']:.2%}", shown)

    client.write_report(tmp_path / "page.html", results)
    page = (tmp_path / "page.html").read_text()
    assert "<i>Blade" not in page
    for text in (
        "&lt;i&gt;Blade",
        "waiting for a repairer",
        'class="mark assembly"',
        "14 pallets",
        "30 of Oak",
    ):
        assert text in page


def test_a_plain_line_is_shown_none_of_that(client, capsys):
    line = Line([Station("A", 1, mtbf=50, mttr=5, buffer=1), Station("B", 1)])
    display.show_evaluations([client.evaluate(line, details=True, **SHORT)])
    assert not re.search("Off|Changeover|Cause of downtime", capsys.readouterr().out)


def test_compare_leaves_liba_out_of_a_loop_unless_it_is_asked_for(client):
    plans = [each.plan for each in client.compare(LOOP, max_iterations=3, **SHORT)]
    assert [plan.algorithm for plan in plans] == [
        "gradient",
        "seva",
        "non-seva",
        "non-seva-small",
        "ssa",
    ]
    assert "liba is left out" in plans[0].warnings[-1]
    assert answers.baselines(plans[0])["One slot on each conveyor"].allocation == (1, 0)
    with pytest.raises(InvalidInput, match=r"(?i)liba"):
        client.compare(LOOP, algorithms=["liba"])


def test_check_shows_the_structure_and_refuses_a_blocking_that_does_not_suit(tmp_path):
    write_line(DESKS, path := tmp_path / "desks.csv")
    shown = run("check", path).stdout
    assert (
        "Join is an assembly (join: all, by default): a cycle takes 1 from Edge, 4 from Dip."
        in shown
    )
    assert re.search(r"Dust +9,000 exponential +600 exponential +time", shown)
    found = run_json("check", path)
    assert (found["pallets"], found["fewest_slots"]) == (14, [1, 0, 0, 0, 0])
    assert found["unlimited_throughput"] == pytest.approx(3600 / 29 * 88 / 168)
    refused = run("check", path, "--blocking", "bbs-po")
    assert refused.returncode == 2
    assert "(Dip), batch: batch above 1 cannot be combined with bbs-po" in refused.stderr


def test_a_report_needs_no_bottlenecks(client, tmp_path):
    results = client.evaluate_batch(LOOP, [LOOP.buffers], details=True, bottlenecks=False, **SHORT)
    client.write_report(tmp_path / "page.html", results)
    page = (tmp_path / "page.html").read_text()
    assert "Where each station's time goes" in page
    assert "helps most" not in page


def test_a_report_lists_an_allocation_that_locks_and_needs_one_that_does_not(client, tmp_path):
    line = Line(
        [
            Station("A", 1),
            Station("B", 1, next=[Route("A", share=0.3), Route("C")]),
            Station("C", 1, next=[Route("B", share=0.3), Route("end")]),
        ]
    )
    allocations = [[0, 1, 0, 1], [1, 30, 1, 30]]
    results = client.evaluate_batch(line, allocations, details=True, allow_deadlock=True, **SHORT)
    assert [bool(each.deadlock) for each in results] == [True, False]
    client.write_report(tmp_path / "page.html", results)
    assert "0 (it locks)" in (tmp_path / "page.html").read_text()
    with pytest.raises(InvalidInput, match="every allocation locks the line"):
        client.write_report(tmp_path / "page.html", results[:1])


def test_a_report_that_keeps_todays_buffers_describes_those(client, tmp_path, monkeypatch):
    """With fixed times every allocation is as good as any other."""
    line = Line([Station("A", 1, buffer=4), Station("B", 1, buffer=0), Station("C", 1)])
    plan = replace(client.optimize(line, **SHORT), allocation=(1, 3))
    submit, improved = client.submit, []

    def recording_submit(line, **options):
        improved.append(line.buffers)
        return submit(line, **options)

    monkeypatch.setattr(client, "submit", recording_submit)
    page = pages.of_plan(client, plan)
    assert page.headline.startswith("Keep today's buffers")
    assert [page.allocation, page.detailed.allocation, *improved] == [(4, 0)] * 3
    assert page.improvements_title == "What else would help, with today's buffers in place"
    assert page.buffers_shown == "today's buffers"

"""What people and programs are told of a network."""

import json
import re
from dataclasses import replace

import pytest

from bufferplan import Crew, InvalidInput, Line, Machine, Route, Station, read_line
from bufferplan.cli import app, display, documents
from bufferplan.summaries import answers, decision
from bufferplan.summaries.assumptions import Inspection
from tests.support.lines import ROOT

NETWORKS = ROOT / "examples/networks"
SHORT = {"replications": 2, "parts": 1_500, "warmup": 200}
CELL = Line(
    [
        Station(
            "Turn",
            machines=[Machine("New", 55), Machine("Old", 95, mtbf=1_500, mttr=300)],
            repair_crew="Cell",
            buffer=3,
        ),
        Station(
            "Test",
            25,
            manual_time=10,
            operator="Cell",
            next=[Route("Repair", share=0.2, buffer=2), Route("end")],
        ),
        Station("Repair", 120, operator="Cell", next="Test", buffer=1),
    ],
    crews=[Crew("Cell", 1)],
    time_unit="second",
)


@pytest.fixture
def check(capsys):
    def printed(name, *flags):
        app(["check", str(NETWORKS / f"{name}.json"), *flags], standalone_mode=False)
        return re.sub(" +", " ", capsys.readouterr().out)

    return printed


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        (
            "repair-loop",
            [
                "Test → Repair 12% 2 0.136",  # 0.12 / 0.88
                "Solder takes each part from Place or Repair (join: any, by default).",
                "Repair → Solder is a return",
            ],
        ),
        ("two-packers", ["leave from Packer 1 and Packer 2.", "in proportion to their capacity"]),
        ("by-product", ["Saw → Mill Hub, Cap 10 0.520", "of Hub or Cap goes to Mill", "any)."]),
        ("doors-off", ["(split: all)", "(join: all, by default): a cycle takes 1 from Chassis, 1"]),
        ("old-and-new", ["Turn Old 95 lognormal, cv 0.1 1,500 exponential 500 exponential"]),
        ("setup-matrix", ["at Mix To White To Grey To Black", "From Black 1,200 120"]),
        ("u-cell", ["manual time at Turn, Drill and Wash.", "processing at Deburr and Inspect."]),
        ("two-trades", ["The crew Mechanics has 1 member. It repairs Stamp and Hem."]),
        ("frozen", ["neither loads nor unloads (when_down: frozen)"]),
    ],
)
def test_check_describes_each_feature(check, name, texts):
    shown = check(name)
    assert [text for text in texts if text not in shown] == [], shown
    assert ("in proportion" in shown) == (name == "two-packers")


def test_check_gives_programs_the_routes_in_the_order_of_an_allocation(check):
    found = json.loads(check("repair-loop", "--json"))
    assert [route["buffer"] for route in found["routes"]] == [4, 3, 2, 4, 1, None]
    back, out = found["routes"][-2:]
    assert (back["from"], back["to"], back["is_return"]) == ("Repair", "Solder", True)
    assert (back["flow"], out["to"]) == (pytest.approx(0.12 / 0.88), None)
    _, solder, test, *_ = found["stations"]
    assert (solder["join"], solder["join_is_default"], test["next"]) == ("any", True, None)
    turn = json.loads(check("old-and-new", "--json"))["stations"][1]
    assert (turn["machines"], turn["machine_list"][1]["availability"]) == (3, 0.75)


def test_a_route_shows_the_share_and_the_buffer_that_it_is_left_with():
    test = replace(CELL.stations[1], next=[Route("Repair"), Route("end", share=0.9)], buffer=7)
    tables = Inspection(replace(CELL, stations=[CELL.stations[0], test, CELL.stations[2]])).tables()
    assert ["Test → Repair", "the rest", "7", "0.111"] in tables[-1]


def test_details_name_the_crew_the_machine_and_the_flow_on_each_route(client, capsys):
    results = [client.evaluate(CELL, details=True, **SHORT)]
    [entry] = documents.evaluations(results)["results"]
    turn, test, _ = entry["stations"]
    assert [mode["name"] for mode in turn["failures"]] == ["Old"]
    assert min(turn["waiting_for_repairer"], test["waiting_for_operator"]) > 0
    assert [route["target"] for route in entry["routes"]] == [1, 2, 1, None]

    display.show_evaluations(results)
    shown = re.sub(" +", " ", capsys.readouterr().out)
    for text in (
        "Down Waiting for operator",
        f"Turn Old {turn['down']:.2%}",
        f"Old {turn['machines'][1]['working']:.1%}",
        "waiting for the crew Cell",
        f"Cell 1 {entry['crews'][0]['load']:.1%} Test, {test['waiting_for_operator']:.1%} of its",
        "Route Flow [parts/h] Slots",
        "Test → end",
    ):
        assert text in shown, shown


def test_an_alternative_that_locks_is_no_base_for_a_percentage(client, capsys):
    """The oven waits for six parts, and their twins need room in which to wait for them."""
    twins = Station("Part", 10, split="all", next=[Route("Oven"), Route("Join")], buffer=0)
    line = Line([twins, Station("Oven", 40, batch=6, buffer=0), Station("Join", 10)])
    plan = client.optimize(line, 6, start=[0, 6, 0], max_iterations=2, **SHORT)
    assert decision.verdict(replace(plan, today=None)).endswith("With an even split, it locks.")
    display.show_plan(plan)
    shown = re.sub(" +", " ", capsys.readouterr().out)
    assert "With today's buffers, it locks." in shown
    for row in ("Throughput", "An even split 6", "No buffers 0"):
        assert re.search(rf"{row} 0 \(it locks\) .*\+[\d.]+ ± [\d.]+ parts/time unit", shown), shown


def test_improve_names_the_crew_that_would_gain_from_more_members(client):
    others = dict.fromkeys(("faster", "shorter_repairs", "rarer_failures", "more_machines"), 0)
    plan = client.improve(CELL, more_crew=2, **others, **SHORT)
    [change] = documents.session(client.get(plan.session))["improvements"]
    assert (change["crew"], change["before"], change["after"]) == ("Cell", 1, 3)
    assert "One slot on each return" in answers.baselines(plan)


def test_liba_is_refused_by_name_where_lanes_part(client):
    with pytest.raises(InvalidInput, match=r"liba cuts a line in two.*a split"):
        client.compare(read_line(NETWORKS / "two-lanes.json"), algorithms=["ssa", "liba"])

"""Networks in the page. Their stations never fail, which keeps the simulations short."""

import json
import random
from dataclasses import replace

from google.protobuf.json_format import MessageToDict
from playwright.sync_api import expect

import bufferplan
from bufferplan_api.network import Network
from tests.support.line_files import lenient
from tests.support.networks import random_network

BAY = "<i>Bay</i>"
LOOP = {
    "time_unit": "s",
    "crews": [{"name": "Cell", "size": 1}],
    "stations": [
        {"station": "Place", "cycle_time": 20, "manual_time": 9, "operator": "Cell", "buffer": 1},
        {
            "station": "Test",
            "cycle_time": 12,
            "machines": [{"name": "New", "cycle_time": 8}, {"name": "Old"}],
            "buffer": 1,
            "next": [{"to": BAY, "share": 0.1}, {"to": "Pack", "share": 0.9, "buffer": 2}],
        },
        {"station": BAY, "cycle_time": 5, "operator": "Cell", "next": "Test", "buffer": 1},
        {"station": "Pack", "cycle_time": 5},
    ],
}


def enter(planner, label, value):
    planner.page.get_by_label(label, exact=True).fill(str(value))
    planner.page.keyboard.press("Enter")


@lenient
def test_a_networks_buffers_shares_machines_and_crews_are_changed_and_downloaded(planner, tmp_path):
    page = planner.page
    (path := tmp_path / "loop.json").write_text(json.dumps(LOOP))
    line = bufferplan.read_line(path)
    planner.drop(path.name, path.read_bytes())
    planner.slider(BAY).press("ArrowDown")  # a return keeps its one slot
    planner.slider("Test", to="Pack").press("ArrowUp")
    assert planner.slots() == [1, 1, 3, 1]
    enter(planner, f"Share of Test to {BAY}", 25)
    enter(planner, "Cycle time of Test, Old", 10)
    enter(planner, "Manual time of Place", 8)
    enter(planner, "Members of Cell", 2)
    planner.settled()
    expect(page.get_by_label("Cycle time of Test", exact=True)).to_have_count(0)
    expect(page.locator(".which")).to_have_text(["25%", "75%"])
    expect(page.locator(".end")).to_contain_text("129/h")  # Place alone sets the pace: 28 s a part
    expect(page.locator(".line")).to_contain_text("Cell (2)")
    expect(planner.figure(BAY)).to_contain_text(BAY)

    (tmp_path / "changed.xlsx").write_bytes(planner.download("Table")[1])
    changed = bufferplan.read_line(tmp_path / "changed.xlsx")
    place, test, *_ = changed.stations
    assert (changed.buffers, changed.crews) == ((1, 1, 3, 1), (replace(line.crews[0], size=2),))
    assert (place.manual_time, [route.share for route in test.next]) == (8, [0.25, 0.75])
    assert [machine.cycle_time for machine in test.machines] == [8, 10]


def test_buffers_that_lock_the_line_are_explained_and_can_be_dragged_free(planner):
    stations = [
        {
            "station": "Fork",
            "cycle_time": 1,
            "split": "all",
            "next": [{"to": "Oven"}, {"to": "Join"}],
        },
        {"station": "Oven", "cycle_time": 3, "batch": 4},
        {"station": "Join", "cycle_time": 1},
    ]
    planner.drop("fork.json", json.dumps({"time_unit": "s", "stations": stations}))
    expect(planner.page.locator(".figures").get_by_role("alert")).to_contain_text("deadlocked")
    enter(planner, "Slots between Fork and Join", 8)
    expect(planner.figure("Throughput")).to_contain_text("parts/h")
    expect(planner.figure("Throughput")).to_contain_text("at the start: it locks")
    assert b"Fork" in planner.download("Report")[1]


def test_the_page_finds_the_routes_that_the_server_does(planner):
    lines = [random_network(random.Random(seed)) for seed in range(20)]
    found = planner.page.evaluate(
        """async (lines) => {
            const {routesOf} = await import("./page/model/routes.js");
            const facts = (route) => [route.target, route.place, route.fewestSlots];
            return lines.map((line) => routesOf(line).map(facts));
        }""",
        [MessageToDict(line, always_print_fields_with_no_presence=True) for line in lines],
    )
    assert found == [
        [[route.target, route.place, route.fewest_slots] for route in Network.of(line).routes]
        for line in lines
    ]

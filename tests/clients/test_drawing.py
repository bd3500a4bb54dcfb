"""The drawing of a line, read back from its grid as a planner would follow it."""

import html
import random
import re
from collections import defaultdict

import pytest

from bufferplan import Line, Product, Route, Station, read_line
from bufferplan.reports import drawing
from bufferplan.summaries.assumptions import Inspection
from bufferplan_api import graphs
from bufferplan_api.routes import END
from bufferplan_theory.facts import LineFacts
from tests.support.lines import ROOT
from tests.support.networks import random_network

NETWORKS = ROOT / "examples/networks"
SHORT = {"replications": 2, "parts": 600, "warmup": 100}


def drawn(line, width=8):
    return drawing.draw(Inspection(line).facts, width)


def place(piece):
    """Its lane and column."""
    row, column = map(int, piece.area.split(" / ")[:2])
    return (row - 1) // 2, column


def stations(band):
    return {shape.index: place(shape) for shape in band.shapes if shape.kind == "station"}


def segments(stroke):
    """The pairs of points that it joins, each a lane and the left edge of a column."""
    lane, column = place(stroke)
    rows, columns = map(int, re.findall(r"span (\d+)", stroke.area))
    if stroke.path.endswith("0H1") and rows == 1:
        return [((lane, c), (lane, c + 1)) for c in range(column, column + columns)]
    *first, last_x, last_y = map(float, re.findall(r"[\d.]+", stroke.path))
    if stroke.path.endswith("H1"):  # after a point, which has the height
        last_x, last_y = last_y, last_x
    ends = (first[:2], (last_x, last_y))
    return [tuple((lane + int(y) * rows // 2, column + int(x)) for x, y in ends)]


@pytest.mark.parametrize("seed", range(30))
def test_each_route_can_be_followed_from_its_station_and_runs_through_nothing_else(seed):
    rng = random.Random(seed)
    facts = LineFacts.of(random_network(rng))
    result = drawing.draw(facts, rng.choice([2, 8, 40]))
    links, cells, letters = defaultdict(lambda: defaultdict(list)), {}, defaultdict(list)
    for number, band in enumerate(result.bands):
        for shape in band.shapes:
            if shape.kind in ("station", "buffer", "end", "leaves", "enters"):
                assert (number, *place(shape)) not in cells.values()
                cells[shape.kind, shape.index] = (number, *place(shape))
            if shape.kind in ("leaves", "enters"):
                letters[shape.caption].append(shape.index)
        for stroke in band.strokes:
            own = [cells.get((kind, stroke.route)) for kind in ("buffer", "end")]
            for a, b in segments(stroke):
                assert (number, *a) in own or (number, *a) not in cells.values() or a[0] != b[0]
                links[stroke.route][number, *a].append((number, *b))
                links[stroke.route][number, *b].append((number, *a))
    if facts.network.is_series:
        return

    def after(cell):
        return (*cell[:2], cell[2] + 1)

    assert all(first == second for first, second in letters.values())
    for index, route in enumerate(facts.network.routes):
        starts = [after(cells["station", route.source])]
        stops = [cells["end" if route.target == END else "buffer", index]]
        if ("leaves", index) in cells:
            starts.append(after(cells["enters", index]))
            stops.append(cells["leaves", index])
        if route.target != END:
            stops.append(cells["station", route.target])
        assert set(stops) <= set(graphs.reachable(starts, links[index].__getitem__))


def test_each_feeder_stands_one_step_before_its_assembly_and_the_first_in_its_lane():
    feeders = [Station(f"S{n}", 1, next=f"S{fed}") for n, fed in enumerate([1, 5, 4, 4, 5])]
    [band] = drawn(Line([*feeders, Station("S5", 1)])).bands
    lanes, columns = zip(*(stations(band)[n] for n in range(6)), strict=True)
    assert lanes == (0, 0, 1, 2, 1, 0)
    assert columns[0] == columns[2] == columns[3] < columns[1] == columns[4] < columns[5]


def test_the_main_way_stays_in_its_lane_past_each_bypass():
    bypasses = [
        Station(f"S{n}", 1, next=[Route(f"S{n + 1}"), Route(f"S{n + 2}")] if n % 2 == 0 else None)
        for n in range(4)
    ]
    [band] = drawn(Line([*bypasses, Station("S4", 1)])).bands
    assert {stations(band)[n][0] for n in (0, 2, 4)} == {0}


def test_a_long_line_is_cut_evenly_and_a_plant_between_its_lanes_and_loops():
    bands = drawn(Line([Station(f"S{n}", 1) for n in range(23)])).bands
    assert [len(stations(band)) for band in bands] == [8, 8, 7]
    bands = drawn(read_line(NETWORKS / "gearbox-plant.json"), 10).bands
    leaving = [[shape.caption for shape in band.shapes if shape.kind == "leaves"] for band in bands]
    assert leaving == [["A"], ["B"], []]


def test_routes_say_which_parts_take_them():
    routes = [Route("Gauge", products=["Hub"], share=0.1), Route("Join", products=["Hub"])]
    line = Line(
        [
            Station("Saw", 1, next=[*routes, Route("Join")]),
            Station("Gauge", 1),
            Station("Join", 1, next="Fit"),
            Station("Bolts", 1, quantity=4),
            Station("Fit", 1),
        ],
        products=[Product("Hub", 1), Product("Cap", 1)],
    )
    shapes = [shape for band in drawn(line).bands for shape in band.shapes]
    captions = [shape.caption for shape in shapes if shape.kind == "buffer" and shape.caption]
    assert captions == ["Hub, 10%", "Hub, 90%", "others", "4 per assembly"]
    assert [shape.index for shape in shapes if shape.kind == "assembly"] == [4]


def report(client, tmp_path, line):
    result = client.evaluate(line, details=True, **SHORT)
    client.write_report(tmp_path / "report.html", [result])
    return result, html.unescape((tmp_path / "report.html").read_text())


def test_a_networks_report_has_its_flows_crews_and_assumptions(client, tmp_path):
    result, page = report(client, tmp_path, read_line(NETWORKS / "gearbox-plant.json"))
    repaired = next(each.flow.mean for each in result.details.routes if each.target == 24)
    assert f"<em>{repaired:.2f}</em><span>9%</span>" in page
    assert f"<td>Operators</td><td>2</td><td>{result.details.crews[0].load:.1%}</td>" in page
    for text in ("<td>Op 280 → end</td>", 'class="waiting_for_operator"', "an end always has room"):
        assert text in page


def test_a_reports_curve_leaves_out_the_allocations_that_lock(client, tmp_path):
    # The oven waits for four parts, which the other branch must have room for.
    fork = Station("Fork", 1, split="all", next=[Route("Oven", buffer=4), Route("Join", buffer=8)])
    line = Line([fork, Station("Oven", 3, batch=4, buffer=4), Station("Join", 1)])
    _, page = report(client, tmp_path, line)
    assert "The line locks if the slots total 0" in page
    assert "<title>0" not in page.replace("<title>0.", "")

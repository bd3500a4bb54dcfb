"""Fits of networks, against the truth behind logs from a small SimPy model of their own."""

import random
from collections import Counter
from dataclasses import replace
from statistics import fmean

import openpyxl
import pytest
import simpy

from bufferplan import Crew, FailureMode, Line, Machine, Route, Station, read_line, write_line
from tests.support import stop_logs

SHORT = {"resamples": 0, "replications": 4, "parts": 6_000, "warmup": 500}
HORIZON = stop_logs.WEEK
#: The cycle time, MTBF and MTTR of each machine. Lanes and machines have much time to spare, so
#: their shares of the parts are far from those of their capacity.
TRUTH = {
    "Cut": (40, 2_000, 100),
    "Lane A": (45, 1_200, 150),
    "Lane B": (60, 900, 100),
    "New": (30, 1_500, 60),
    "Old": (90, 700, 200),
    "Repair": (150, 2_500, 200),
}
LINE = Line(
    [
        Station("Cut", 40, next=[Route("Lane A"), Route("Lane B")], buffer=2),
        Station("Lane A", 45, next="Turn", buffer=200),
        Station("Lane B", 60, buffer=200),
        Station(
            "Turn",
            machines=[Machine("New", 30), Machine("Old", 90)],
            next=[Route("Repair", share=0.15, buffer=200), Route("end")],
            repair_crew="Fitters",
        ),
        Station("Repair", 150, next=[Route("Turn", share=0.5, buffer=200), Route("end")]),
    ],
    time_unit="second",
    crews=[Crew("Fitters", 2)],
)


class Plant:
    """LINE for a week. Its large buffers never fill, so only Cut is ever blocked."""

    def __init__(self):
        self.clock, self.rng = simpy.Environment(), random.Random(1)
        self.stops, self.cycles, self.produced = [], Counter(), 0
        self.lanes = {name: simpy.Store(self.clock) for name in ("Lane A", "Lane B")}
        self.turn, self.repair = simpy.Store(self.clock), simpy.Store(self.clock)
        self.room = self.clock.event()
        self.clock.process(self.cut())
        for name, lane in self.lanes.items():
            self.clock.process(self.machine(name, lane, 1, self.turn))
        for name in ("New", "Old"):
            self.clock.process(self.machine(name, self.turn, 0.15, self.repair))
        self.clock.process(self.machine("Repair", self.repair, 0.5, self.turn))
        self.clock.run(HORIZON)

    def work(self, name):
        left, mtbf, mttr = TRUTH[name]
        while (life := self.rng.expovariate(1 / mtbf)) < left:
            yield self.clock.timeout(life)
            left, start = left - life, self.clock.now
            yield self.clock.timeout(self.rng.expovariate(1 / mttr))
            self.stops.append(stop_logs.Row(name, start, self.clock.now, "Jam"))
        yield self.clock.timeout(left)
        self.cycles[name] += 1

    def cut(self):
        while True:
            yield from self.work("Cut")
            while all(len(lane.items) == 2 for lane in self.lanes.values()):
                self.room = self.clock.event()
                yield self.room
            min(self.lanes.values(), key=lambda lane: (len(lane.items), not lane.get_queue)).put(1)

    def machine(self, name, source, share, target):
        while True:
            yield source.get()
            if not self.room.triggered:
                self.room.succeed()
            yield from self.work(name)
            if self.rng.random() < share:
                target.put(1)
            else:
                self.produced += 1

    def records(self, **names):
        """`names` has the cells that replace a machine's name in the log."""
        rows = stop_logs.records(sorted(self.stops, key=lambda row: row.start))
        return [row | {"machine": ""} | names.get(row["station"], {}) for row in rows]


@pytest.fixture(scope="module")
def plant():
    return Plant()


@pytest.mark.filterwarnings("ignore::bufferplan.LineWarning")
def test_the_fit_fills_in_the_networks_own_workbook(client, plant, tmp_path):
    *others, turn, repair = LINE.stations
    turn = replace(turn, mtbf=5_000, mttr=120)  # which Old keeps, as it has no stop in this log
    write_line(replace(LINE, stations=[*others, turn, repair]), source := tmp_path / "line.xlsx")
    rows = [row for row in plant.records() if row["station"] != "Old"][:300]
    fit = client.fit(rows, read_line(source), produced=1_000, hours="always", **SHORT)
    write_line(fit.line, tmp_path / "fitted.xlsx", like=source)
    assert openpyxl.load_workbook(tmp_path / "fitted.xlsx").sheetnames[-1] == "Failures"
    assert read_line(tmp_path / "fitted.xlsx") == fit.line


def at_turn(new, old):
    return {"New": {"station": "Turn", "machine": new}, "Old": {"station": "Turn", "machine": old}}


@pytest.mark.parametrize("is_counted", [True, False])
def test_lanes_a_repair_bay_and_unlike_machines_give_back_their_means(client, plant, is_counted):
    produced = plant.produced if is_counted else None
    fit = client.fit(plant.records(**at_turn("New", "old")), LINE, produced=produced, **SHORT)
    assert [each.name for each in fit.stations][3:5] == ["Turn (New)", "Turn (Old)"]
    assert fit.warnings == ()
    for (name, (cycle, mtbf, _)), found in zip(TRUTH.items(), fit.stations, strict=True):
        tolerance = 0.06 if name == "Repair" else 0.025  # chance decides how many parts go there
        assert found.operating == pytest.approx(cycle * plant.cycles[name], rel=tolerance), name
        assert found.mtbf.mean == pytest.approx(mtbf, rel=3 / found.stops**0.5), name
        repairs = [row.end - row.start for row in plant.stops if row.station == name]
        assert found.mttr.mean == pytest.approx(fmean(repairs), rel=0.01), name
    assert fit.trust.throughput.mean == pytest.approx(plant.produced / 168, rel=0.01)

    *others, turn, repair = fit.line.stations
    assert turn.machines[1].failures[0].mtbf.mean == pytest.approx(fit.stations[4].mtbf.mean, 1e-3)
    turn = replace(turn, machines=[replace(each, failures=()) for each in turn.machines])
    stations = [replace(each, failures=()) for each in (*others, turn, repair)]
    assert replace(fit.line, stations=stations) == LINE


def unbuffered(**turn):
    """LINE without today's buffers, so that nothing is simulated."""
    stations = list(LINE.stations)
    stations[0], stations[3] = replace(stations[0], buffer=None), replace(stations[3], **turn)
    return replace(LINE, stations=stations)


@pytest.mark.parametrize(
    ("names", "stated"),
    [
        ({}, {}),
        ({"New": {"station": "Turn: New"}, "Old": {"station": "L-07"}}, {"L-07": "Old"}),
        (at_turn("New", "L-07"), {"L-07": "Turn Old"}),
    ],
    ids=["by themselves", "as a station", "in a column"],
)
def test_unlike_machines_are_known_by_their_names_or_by_what_is_stated(
    client, plant, names, stated
):
    fit = client.fit(plant.records(**names), unbuffered(), produced=plant.produced, stations=stated)
    counts = Counter(row.station for row in plant.stops)
    expected = pytest.approx([counts[name] for name in TRUTH], abs=2)  # stops that touch are joined
    assert [each.stops for each in fit.stations] == expected
    [warning] = fit.warnings
    assert "in proportion to their capacity" in warning


@pytest.mark.parametrize(
    ("old", "advice"), [("", "not every row says which"), ("Olde", '--station "Olde=Turn Old"')]
)
def test_machines_that_the_log_does_not_tell_apart_get_the_same_failures(
    client, plant, old, advice
):
    fit = client.fit(plant.records(**at_turn("New", old)), unbuffered(), produced=plant.produced)
    new, old = fit.line.stations[3].machines
    assert new.failures == old.failures != ()
    assert fit.stations[3].name == "Turn"
    assert advice in fit.warnings[0]


def test_a_machine_without_stops_keeps_the_failures_that_it_took_from_its_station(client, plant):
    line = unbuffered(mtbf=5_000, mttr=50, failures=[FailureMode("Tool", 900, 10)])
    rows = [row for row in plant.records() if row["station"] != "New"]
    fit = client.fit(rows, line, produced=plant.produced)
    new, old = fit.line.stations[3].machines
    assert (new.mtbf, new.mttr, [mode.name for mode in new.failures]) == (5_000, 50, ["Tool"])
    assert (old.mtbf, [mode.name for mode in old.failures]) == (None, ["Jam"])
    assert "Turn (New): has no failure in the log, and keeps" in fit.warnings[0]


def test_a_lane_that_has_stops_but_would_get_no_parts_is_named(client, plant):
    cut, _, slow, *others = LINE.stations
    line = replace(LINE, stations=[cut, Station("Lane A", 5, next="Turn", buffer=9), slow, *others])
    rows = [row for row in plant.records() if row["station"] in ("Cut", "Lane B")]
    fit = client.fit(rows, line, produced=plant.produced, **SHORT)
    assert "Lane B: has stops in the log, but gets almost no parts" in " ".join(fit.warnings)

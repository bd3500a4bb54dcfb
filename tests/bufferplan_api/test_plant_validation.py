"""What a plant may not say, and where the fault is said to be."""

import math
from dataclasses import replace
from functools import partial

import pytest

from bufferplan import Distribution, FailureMode, InvalidInput, Line, Product, Station
from bufferplan.rpc.encode import line_message
from bufferplan_api import limits
from bufferplan_api.validation import line_violations
from tests.support.plant_files import DESKS, with_station

at = partial(with_station, DESKS)
JAM = FailureMode("Jam", 900, 30)
PAIR = Line([Station("A", 1), Station("B", 1), Station("C", 1)], time_unit="second")


def faults(line):
    return [str(violation) for violation in line_violations(line_message(line))]


@pytest.mark.parametrize(
    ("line", "field", "cause"),
    [
        (at(1, next="Joint"), "stations[1].next", "'Joint' is not a station"),
        (at(1, next="Edge"), "stations[1].next", "cannot feed itself"),
        (at(4, next="Unbox"), "stations[4].next", "'Join', 'Unbox', 'Dip' feed each other"),
        (at(5, next="Saw"), "stations[5].next", "no route leads to the end"),
        (at(5, name="Join"), "stations[1].next", "2 stations are called 'Join'"),
        (with_station(PAIR, 2, quantity=2), "stations[2].quantity", "feeds nothing"),
        (at(5, transfer_time=3), "stations[5].transfer_time", "no buffer after it"),
        (at(3, parts_in=2), "stations[3].batch", "sets both"),
        (at(3, batch=0), "stations[3].batch", "from 1 to 10,000"),
        (at(4, hours="06:00-06:00"), "stations[4].hours", "never opens"),
        (at(4, hours="early"), "stations[4].hours", "not a range of times"),
        (at(4, hours="06:00-07:00;" * 100), "stations[4].hours", "longer than 1,000"),
        (replace(DESKS, time_unit=None), "stations[4].hours", "have no unit"),
        (at(0, cycle_times={"Ash": 3}), "stations[0].cycle_times", "'Ash' is not a product"),
        (at(0, cycle_time=None), "stations[0].cycle_times", "no time for 'Pine'"),
        (at(1, cycle_time=Distribution(cv=0.1)), "stations[1].processing.mean", "missing"),
        (with_station(PAIR, 0, changeover=5), "stations[0].changeover", "no products"),
        (with_station(PAIR, 0, cycle_times={"X": 5}), "stations[0].cycle_times", "no products"),
        (replace(PAIR, products=[Product("", 1)]), "products[0].name", "missing"),
        (replace(PAIR, products=[Product("X", 0)]), "products[0].lot", "from 1 to"),
        (replace(PAIR, products=[Product("X", 1)] * 2), "products[1].name", "a second product"),
        (replace(PAIR, products=[Product("X", 1)] * 201), "products", "the limit is 200"),
        (at(0, failures=[replace(JAM, name=" ")]), "stations[0].failures[0].name", "missing"),
        (at(0, failures=[JAM, JAM]), "stations[0].failures[1].name", "a second failure mode"),
        (at(0, failures=[JAM] * 33), "stations[0].failures", "the limit is 32"),
        (at(0, failures=[replace(JAM, mttr=None)]), "stations[0].failures[0].repair", "missing"),
        (at(1, failures=[replace(JAM, name="Failures")]), "stations[1].failures[0].name", "own"),
        (at(0, buffer=0), "stations[0].buffer", "a conveyor without a slot"),
        (at(0, max_buffer=0), "stations[0].max_buffer", "a conveyor without a slot"),
        (at(1, rework=1.0), "stations[1].rework", "at most 0.99"),
        (at(4, parts_in=2), "stations[4].parts_in", "a pallet carries one part"),
        (at(1, quantity=2), "stations[1].quantity", "a pallet carries one part"),
        (at(3, next="Saw"), "stations[3].next", "feeds the first row"),
        (replace(DESKS, pallets=0), "pallets", "from 1 to 100,000"),
        (replace(DESKS, repairers=0), "repairers", "from 1 to"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named_once_with_its_field(line, field, cause):
    [fault] = faults(line)
    assert fault.startswith(f"line.{field}: ")
    assert cause in fault


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, -1.0, 1e300])
def test_no_time_or_share_may_be_wild(value):
    for name in ("rework", "transfer_time", "transfer_time_per_slot", "changeover"):
        assert [each.split(":")[0] for each in faults(at(0, **{name: value}))] == [
            f"line.stations[0].{name}"
        ]
    assert "cycle_times: 'Oak'" in faults(at(0, cycle_times={"Oak": value}))[0]
    assert "failures[0].uptime" in faults(at(0, failures=[replace(JAM, mtbf=value)]))[0]


@pytest.mark.parametrize("blocking", ["bbs-po", "bbs-pno"])
def test_blocking_before_service_is_refused_for_each_feature_that_it_lacks(blocking):
    found = faults(replace(DESKS, blocking=blocking))
    assert all(f"cannot be combined with {blocking}" in fault for fault in found)
    assert [fault.split(":")[0].rpartition(".")[2] for fault in found] == [
        *("pallets", "parts_out", "batch"),
        *("transfer_time", "transfer_time_per_slot", "next", "quantity"),
    ]
    rest = {"failures": [JAM], "rework": 0.1, "hours": "06:00-14:00", "changeover": 4, "next": "B"}
    allowed = replace(with_station(PAIR, 0, **rest), products=DESKS.products, repairers=1)
    assert faults(replace(allowed, blocking=blocking)) == []


def test_the_samples_of_failure_modes_count_towards_the_limit():
    many = Distribution(samples=[5.0] * (limits.MAX_SAMPLES + 1))
    assert "samples in all" in faults(at(0, failures=[replace(JAM, mttr=many)]))[0]


def test_a_plant_is_a_value():
    assert len({DESKS, at(0, cycle_times={"Oak": 36}), at(0, cycle_times={"Oak": 37})}) == 2
    with pytest.raises(InvalidInput, match="failures: expected a list of"):
        Station("A", 1, failures=[{"name": "Jam"}])

"""What a plant can have, against theory and against a separate simulator."""

import math
from dataclasses import replace

import pytest

from bufferplan import Distribution, FailureMode, InvalidInput, Line, Product, Station
from tests.support.lines import PLANTS, exponential, plant


def agrees(estimate, exact):
    assert estimate.half_width <= 0.002 * exact
    return abs(estimate.mean - exact) <= 2 * estimate.half_width + 1e-9 * exact


@pytest.mark.parametrize("name", PLANTS)
def test_the_example_plants_give_the_separate_simulators_throughputs(client, name):
    result, known = client.evaluate(plant(name)), PLANTS[name]
    estimate = result.throughput
    assert estimate.half_width <= 0.002 * estimate.mean
    assert abs(estimate.mean - known["throughput"]) < 1.5 * math.hypot(
        estimate.half_width, known["half_width"]
    )
    assert (result.engine, result.warnings) == ("general" if name == "repairers" else "vector", ())


def test_failure_modes_add_up_on_the_operating_clock_and_multiply_on_the_time_clock(client):
    modes = [
        FailureMode("Jam", 50, 5),
        FailureMode("Tool", Distribution(200, "deterministic"), 10),
        FailureMode("Air", 400, 20, failure_clock="time"),
        FailureMode("Power", 300, 6, failure_clock="time"),
    ]
    result = client.evaluate(Line([Station("A", 1, machines=2, failures=modes)]), details=True)
    exact = 1 / (1 + 0.1 + 0.05) / 1.05 / 1.02
    assert agrees(result.throughput, 2 * exact)
    jam, tool, air, power = (mode.down for mode in result.details.stations[0].failures)
    assert (jam, tool, air + power) == pytest.approx(
        (0.1 * exact, 0.05 * exact, 1 - 1 / 1.05 / 1.02), rel=0.03
    )


def test_rework_of_exponential_times_is_a_slower_exponential_time(client):
    line = Line([exponential(1.25, rework=0.2), exponential(2, rework=0.5)])
    assert agrees(client.evaluate(line, [2]).throughput, 0.8)


@pytest.mark.parametrize(("slots", "exact"), [(1, 1 / 12), (3, 3 / 16), (8, 1 / 4)])
def test_a_short_conveyor_limits_the_flow(client, slots, exact):
    line = Line([Station("A", 4, transfer_time=10, transfer_time_per_slot=2), Station("B", 3)])
    assert client.evaluate(line, [slots]).throughput.mean == pytest.approx(exact, rel=1e-4)


def test_an_oven_without_buffers_waits_for_its_load(client):
    # It bakes for 20, gives its last part 3 * 2 later, and has its fourth new one 3 * 1 after that.
    line = Line([Station("A", 1), Station("Oven", 20, batch=4), Station("B", 2)])
    assert agrees(client.evaluate(line, [0, 0]).throughput, 4 / 29)
    assert agrees(client.evaluate(line, [4, 4]).throughput, 4 / 20)


def test_a_packer_sees_the_sum_of_its_parts_times(client):
    packed = Line([exponential(3), Station("Pack", 1e-9, parts_in=3), Station("Last", 1e-9)])
    assert agrees(client.evaluate(packed, [0, 0]).throughput, 1)


def test_an_assembly_waits_for_the_slower_of_its_feeders(client):
    # Each feeder gets up to two parts ahead: one in the assembly, and one that blocks it. The lead
    # is a walk on five states, in two of which a feeder is blocked.
    line = Line([exponential(name="A", next="Join"), exponential(name="B"), Station("Join", 1e-9)])
    assert agrees(client.evaluate(line, [0, 0]).throughput, 4 / 5)


@pytest.mark.parametrize(
    ("hours", "share"), [("06:00-22:00", 2 / 3), ("Mon-Fri 22:00-06:00", 5 / 21)]
)
def test_hours_are_measured_over_whole_days_or_weeks(client, hours, share):
    line = Line([Station("A", 45, hours=hours), Station("B", 30)], time_unit="second")
    result = client.evaluate(line, [2], details=True)
    assert (result.throughput.mean, result.throughput.half_width) == (pytest.approx(80 * share), 0)
    assert result.details.stations[0].off == pytest.approx(1 - share)


def test_a_round_of_lots_takes_its_cycles_and_its_changeovers(client):
    press = Station("Press", 10, cycle_times={"Big": 25}, changeover=300)
    line = Line([press], products=[Product("Small", 70), Product("Big", 41)])
    result, round_ = client.evaluate(line, details=True), 70 * 10 + 41 * 25 + 2 * 300
    assert agrees(result.throughput, 111 / round_)
    assert result.details.stations[0].changeover == pytest.approx(600 / round_)


@pytest.mark.parametrize("pallets", [1, 3, 7])
def test_a_pallet_loop_of_exponential_stations_gives_the_product_form(client, pallets):
    times, machines = [1.0, 2.4, 0.8], [1, 3, 1]
    constants = [1.0] + [0.0] * pallets  # Buzen's convolution
    for time, count in zip(times, machines, strict=True):
        own = [math.prod(time / min(k, count) for k in range(1, n + 1)) for n in range(pallets + 1)]
        constants = [
            sum(own[k] * constants[n - k] for k in range(n + 1)) for n in range(pallets + 1)
        ]
    stations = [exponential(1 / time, machines=n) for time, n in zip(times, machines, strict=True)]
    result = client.evaluate(Line(stations, pallets=pallets), [pallets] * 2)
    assert result.engine == "vector"
    assert agrees(result.throughput, constants[-2] / constants[-1])


def test_a_scrapped_part_frees_its_pallet(client):
    line = Line([exponential(scrap=0.5), exponential(0.5)], pallets=1)
    assert agrees(client.evaluate(line, [0]).throughput, 0.5 / (1 + 0.5 * 2))


def test_what_does_not_apply_to_a_plant_is_refused_by_name(client):
    with pytest.raises(InvalidInput, match="conveyor after Mill needs at least one slot"):
        client.evaluate(plant("conveyors"), [0, 3])
    with pytest.raises(InvalidInput, match="simulated part by part"):
        client.evaluate(plant("packing"), lump=4)
    with pytest.raises(InvalidInput, match="line with hours"):
        client.evaluate(plant("shifts"), control_variates=True)
    with pytest.raises(InvalidInput, match="has a number above"):
        client.evaluate(Line([Station("A", 1), *[Station("B", 1, parts_in=2_000)] * 2]), [0, 0])
    with pytest.raises(InvalidInput, match=r"hours: a machine would stop about"):
        client.evaluate(Line([Station("A", 1e9, hours="06:00-22:00")], time_unit="second"))


def test_a_run_that_ends_within_a_round_of_lots_says_so(client):
    line = replace(
        plant("product-mix"), products=[Product(name, 9_000) for name in ("Short", "Long", "Wide")]
    )
    assert "too short to average out the lots" in client.evaluate(line, parts=6_000).warnings[0]
    chosen = client.evaluate(line).run
    assert (chosen.parts - chosen.warmup) % 27_000 == 0


def test_a_plants_fields_change_the_stream_version_so_that_no_older_evaluator_answers(client):
    plain, reworked = (client.evaluate(Line([exponential(rework=r)]), parts=99) for r in (0, 0.1))
    assert (plain.stream_version, reworked.stream_version) == ("splitmix64-1", "splitmix64-2")

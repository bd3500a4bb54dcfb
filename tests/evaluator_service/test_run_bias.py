"""No figure passes its line's bound, or is biased beyond its interval without a warning."""

import math
import random

import pytest

from bufferplan import Distribution, FailureMode, Line, Product, Station
from bufferplan.rpc import decode
from bufferplan.rpc.encode import evaluate_request, line_message
from bufferplan_api.errors import ApiError
from bufferplan_theory.admission import check_evaluate
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import TOLERATED_BIAS
from bufferplan_theory.statistics import interval
from tests.support.plants import random_plant, random_plant_slots

PACKS = [1, 1, 1, 6, 48, 97, 101, 144, 625, 997]
LOTS = [1, 7, 60, 997, 5_003]
SHIFTS = [None, None, None, "06:00-22:00", "Mon-Fri 06:00-14:00"]


def coil_and_box(coil=5_000, box=144):
    """The coil gives a part each second, and the box could take them twice as fast."""
    stations = [Station("Coil", coil, parts_out=coil, buffer=coil)]
    return Line([*stations, Station("Box", box / 2, parts_in=box)], time_unit="second")


def holds(estimate, exact):
    return abs(estimate.mean - exact) <= estimate.half_width + 1e-9 * exact


def test_a_coil_that_lasts_for_many_boxes_gives_its_exact_rate(client):
    result = client.evaluate(coil_and_box())
    assert result.throughput.mean == pytest.approx(3_600 / 144, rel=1e-9)
    assert (result.throughput.half_width, result.warnings) == (0, ())


def test_a_search_reports_that_rate_too(client):
    plan = client.optimize(coil_and_box(), slots=5_000)
    assert plan.throughput.mean == pytest.approx(3_600 / 144, rel=1e-9)


def test_a_run_that_is_given_too_short_says_so_and_its_interval_still_holds(client):
    result = client.evaluate(coil_and_box(), parts=450, warmup=50)
    assert result.throughput.mean <= 25
    assert holds(result.throughput, 25)
    [warning] = result.warnings
    assert "too short to average out the cycles of Coil" in warning


def test_a_stop_at_fixed_intervals_is_averaged_out(client):
    """Eight hours of maintenance after every 160, on a machine that takes 10 seconds."""
    fixed = [Distribution(3_600 * hours, "deterministic") for hours in (160, 8)]
    line = Line(
        [Station("Mill", 10, failures=[FailureMode("Service", *fixed)])], time_unit="second"
    )
    result = client.evaluate(line)
    assert holds(result.throughput, 360 * 160 / 168)
    assert result.throughput.half_width < 0.002 * result.throughput.mean


def random_packed_line(rng):
    """Nearly balanced, and often without any chance, so that the replications show no error."""
    cv, hours = rng.choice([0, 0, 0.1, 0.5]), rng.choice(SHIFTS)
    products = [Product(name, rng.choice(LOTS)) for name in "ABC"[: rng.choice([0, 0, 2, 3])]]
    stations, parts = [], 1.0  # that the station gives for each finished one
    for number in range(rng.randint(2, 4), 0, -1):
        taken, given = rng.choice(PACKS), rng.choice(PACKS)
        if not 0.01 < parts * taken / given < 200 or (number == 1 and rng.random() < 0.5):
            taken = given
        machines, cycles = rng.choice([1, 1, 1, 3]), parts / given
        time = 60 * rng.uniform(0.7, 1) * machines / cycles
        extras = {}
        if rng.random() < 0.25:
            up = Distribution(
                time * rng.choice([20, 200]), rng.choice(["exponential", "deterministic"])
            )
            extras |= {"mtbf": up, "mttr": Distribution(up.mean / 20, up.kind)}
        if products and rng.random() < 0.5:
            extras |= {"changeover": rng.choice([0, 30, 600]), "cycle_times": {"A": 1.3 * time}}
        station = Station(
            f"S{number}",
            Distribution(time, cv=cv) if cv else time,
            machines=machines,
            parts_in=taken,
            parts_out=given,
            scrap=rng.choice([0, 0, 0, 0.001, 0.1]),
            hours=hours,
            buffer=rng.choice([0, 5, given, 3 * given]) if stations else None,
            **extras,
        )
        stations.insert(0, station)
        parts = cycles * taken
    return Line(stations, products=products, time_unit="second")


def random_small_plant(rng):
    """It may have any feature, and packs and lots of a few parts."""
    message = random_plant(rng, continuous=False)
    for station, slots in zip(message.stations, random_plant_slots(rng, message), strict=False):
        station.buffer = slots
    return decode.line(message)


def quick_line(random_line, rng):
    """The first whose default run takes a small part of a second."""
    while True:
        line = random_line(rng)
        try:
            [setup] = check_evaluate(evaluate_request(line, [line.buffers], False, "auto", {}))
        except ApiError:  # its packs stand in a ratio beyond the limit
            continue
        if setup.work < 1e8:
            return line


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("random_line", [random_packed_line, random_small_plant])
def test_each_figure_holds_against_the_bound_and_a_much_longer_run(client, random_line, seed):
    line = quick_line(random_line, random.Random(seed))
    result = client.evaluate_against(line, line).evaluation  # which has WIP and lead time too
    lengths = {"parts": 20 * result.run.parts + 1, "warmup": 20 * result.run.warmup}
    longer = client.evaluate_against(line, line, replications=8, seed=2, **lengths).evaluation
    bound, simulated = LineFacts.of(line_message(line)).upper_bound, interval(longer.replications)
    assert result.throughput.mean <= bound
    assert simulated.mean - 2 * simulated.half_width <= bound * (1 + TOLERATED_BIAS / 20)
    names = ["throughput", "wip", "lead_time"]
    for warning in result.warnings:
        names = names[:1] if "WIP and lead time may be off" in warning else []
    for name in names:
        short, long = getattr(result, name), getattr(longer, name)
        allowed = 2 * math.hypot(short.half_width, long.half_width) + 1e-9 * long.mean
        assert abs(short.mean - long.mean) <= allowed, name

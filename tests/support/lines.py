"""Lines for tests and benchmarks."""

import json
from dataclasses import replace
from itertools import cycle
from pathlib import Path

from bufferplan import Distribution, Line, Station, read_line

ROOT = Path(__file__).parents[2]
CASES = ROOT / "examples/cases"
EXAMPLES = ROOT / "clients/python/bufferplan/examples"
EXPECTED = json.loads((CASES / "expected.json").read_text())
REAL = json.loads((ROOT / "examples/lines/expected.json").read_text())
PLANTS = json.loads((ROOT / "examples/plants/expected.json").read_text())
NETWORKS = json.loads((ROOT / "tests/data/networks.json").read_text())["lines"]
QUICK = {"parts": 3_000, "warmup": 300}


def case(name):
    """A reference case's line and slots."""
    return read_line(CASES / EXPECTED[name]["file"]), EXPECTED[name]["slots"]


def real(name):
    return read_line(ROOT / f"examples/lines/{name}.csv")


def network(name):
    return read_line(ROOT / f"examples/networks/{name}.json")


def plant(name):
    return read_line(ROOT / f"examples/plants/{name}.json")


def exponential(rate=1.0, name="", **settings):
    return Station(name, Distribution(1 / rate, "exponential"), **settings)


def fixed(*times, **settings):
    return Line([Station(f"M{n}", time) for n, time in enumerate(times, 1)], **settings)


def random_time(rng, mean, continuous=False):
    kinds = {
        "exponential": None,
        "lognormal": rng.uniform(0.1, 1.5),
        "gamma": rng.uniform(0.2, 1.5),
        "erlang": rng.randint(1, 6) ** -0.5,
        "weibull": rng.uniform(0.2, 1.5),
        "normal": rng.uniform(0.1, 0.9),
        "uniform": rng.uniform(0.1, 0.55),
        "triangular": rng.uniform(0.1, 0.7),
        "coxian": rng.uniform(0.75, 2),
    }
    if not continuous:
        kinds |= {"deterministic": None, "geometric": rng.uniform(0.2, 0.9), "empirical": None}
    kind = rng.choice(list(kinds))
    samples = [round(rng.uniform(0.2, 3), 2) for _ in range(5)] if kind == "empirical" else ()
    return Distribution(mean, kind, cv=kinds[kind], samples=samples)


def random_line(rng, general, continuous=False, blockings=("bas", "bbs-po", "bbs-pno"), least=1):
    """A general line may also have parallel machines, scrap and the time clock."""
    stations = []
    for number in range(1, rng.randint(least, 6) + 1):
        settings = {"machines": rng.choice([1, 1, 2, 3]) if general else 1}
        if rng.random() < 0.7:
            settings["mtbf"] = random_time(rng, rng.choice([0.5, 4, 30]), continuous)
            settings["mttr"] = random_time(rng, rng.choice([0.25, 1, 3]), continuous)
            settings["failure_clock"] = (
                rng.choice(["operating", "time"]) if general else "operating"
            )
        if general and rng.random() < 0.4:
            settings["scrap"] = rng.choice([0.02, 0.2])
        work = random_time(rng, rng.choice([0.75, 1, 1.25]) * settings["machines"], continuous)
        stations.append(Station(f"S{number}", work, **settings))
    return Line(stations, blocking=rng.choice(blockings))


def random_slots(rng, line):
    return [rng.choice([0, 0, 1, 2, 5]) for _ in line.stations[1:]]


def costed(line, costs=(400, 900, 150, 2_500, 600, 250, 1_200), steps=(1,)):
    """The line with these slot costs and steps, in turn."""
    *inner, last = line.stations
    priced = zip(inner, cycle(costs), cycle(steps))
    stations = [replace(s, slot_cost=cost, slot_step=step) for s, cost, step in priced]
    return replace(line, stations=[*stations, last])

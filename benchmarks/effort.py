"""How much a search of ten times the effort gains over the default."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import cycle

import bufferplan
from benchmarks.search import gain
from benchmarks.tables import Row, missed, percent_change
from bufferplan import Client, Line, Plan, Product
from bufferplan.results import Allocation
from tests.support.lines import case, plant, real
from tests.support.servers import Servers

_TARGET = 0.1  # percent


def _lines() -> Iterator[tuple[str, Line]]:
    """shifts-14, the same stations with other features in place of its hours, and machining-100."""
    shifts = plant("shifts-14")
    yield "shifts-14", shifts
    stations = [replace(station, hours=None) for station in shifts.stations]
    base = replace(shifts, stations=stations).with_buffers([8] * (len(stations) - 1))
    mixed = [
        replace(s, cycle_times={"B": factor * _mean(s)}, changeover=changeover)
        for s, factor, changeover in zip(base.stations, cycle([1.3, 0.8, 1]), cycle([600, 0, 0, 0]))
    ]
    products = [Product("A", 200), Product("B", 80)]
    yield "Its stations with two products", replace(base, stations=mixed, products=products)
    yield "Its stations with 70 pallets", replace(base, pallets=70)
    packed = [
        replace(s, cycle_time=_mean(s) * (6 if n >= 7 else 1), parts_in=6 if n == 7 else 1)
        for n, s in enumerate(base.stations)
    ]
    yield "Its stations with packs of six", replace(base, stations=packed)
    yield "machining-100", real("machining-100")


def _mean(station: bufferplan.Station) -> float:
    return getattr(station.cycle_time, "mean", station.cycle_time)


def _row(client: Client, name: str, plan: Plan, allocation: Allocation) -> Row:
    harder = client.optimize(plan.line, sum(allocation), options={"effort": 10})
    mean, half_width = gain(
        client, plan.line, harder.allocation, allocation, asdict(plan.check_run)
    )
    return name, percent_change(mean, half_width) + missed(100 * mean, at_most=_TARGET)


def tenfold(servers: Servers) -> Iterator[Row]:
    yield "Line", "Gain in throughput with ten times the effort"
    with bufferplan.connect(servers.both().target) as client:
        for name, line in _lines():
            plan = client.optimize(line)
            yield _row(client, name, plan, plan.allocation)
        for name, most, totals in (("long-30", 240, (15, 45, 120)), ("long-100", 1_000, (45, 400))):
            plan = client.frontier(case(name)[0], most)
            for point in plan.points:
                if point.slots in totals:
                    title = f"`frontier` {name}, at {point.slots} slots"
                    yield _row(client, title, plan, point.allocation)


TABLES = {"effort": tenfold}

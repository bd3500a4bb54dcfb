"""Where to start when the total is open: the best of one shape at doubling sizes."""

import math
from dataclasses import replace

import numpy as np

from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import VECTOR
from optimizer_service.algorithms.search import Step
from optimizer_service.algorithms.space import Allocation, Space
from optimizer_service.goals.plan import Plan
from optimizer_service.goals.priced.bench import Bench
from optimizer_service.question import Question
from optimizer_service.terms import COST, THROUGHPUT

_FIRST_RUNGS = (0, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2)  # times the line's usual total
_LEVEL = 0.9995  # of the upper bound


def usual_total(facts: LineFacts) -> float:
    """A total at which buffers begin to cover the line's repairs and packs."""
    modes = [mode for station in facts.stations for mode in station.modes]
    losses = math.fsum(mode.loss for mode in modes)
    repair = math.fsum(mode.loss * mode.repair.mean for mode in modes) / (losses or 1)
    return math.fsum(
        (4 + repair / facts.takt / 2) / worth + station.parts_out
        for station, worth in zip(facts.stations[:-1], facts.worth, strict=False)
    )


def shape_of(question: Question, bench: Bench) -> list[float]:
    """The starting rule's, with fewer slots where they are dear."""
    lattice = bench.lattice
    count = len(lattice.lower)
    unlimited = Space(100 * count, (0,) * count, (100 * count,) * count)
    weights = [size + 1.0 for size in question.by_rule(unlimited)]
    if not bench.terms.involves(COST) or not any(lattice.costs):
        return weights
    floor = math.fsum(lattice.costs) / len(lattice.costs) / 10
    return [w / math.sqrt(cost + floor) for w, cost in zip(weights, lattice.costs, strict=True)]


def best_rung(question: Question, bench: Bench) -> Plan[Allocation]:
    shape, usual = shape_of(question, bench), usual_total(bench.facts)
    totals = [usual * rung for rung in _FIRST_RUNGS]
    while True:
        batch = list(dict.fromkeys(bench.rounded(bench.scaled(shape, total)) for total in totals))
        run = question.rough_run(min(sum(batch[-1]), round(totals[-1] / 2)))
        figures = yield from bench.figures(batch, replace(run, replications=VECTOR))
        best = bench.terms.ranked(figures)[0]
        yield Step(f"Tried {len(batch)} totals, up to {sum(batch[-1]):,} slots.", batch[best])
        is_topmost = batch[-1] == bench.rounded(bench.scaled(shape, 2 * totals[-1]))
        rates = figures[:, THROUGHPUT]
        is_level = (
            rates[-1] > _LEVEL * bench.facts.upper_bound or np.ptp(rates[-3:]) < 1e-4 * rates[-1]
        )
        if best < len(batch) - 1 or is_topmost or is_level:
            return batch[best]
        totals = [totals[-1] * rung for rung in (1, 2, 4, 8)]

"""Stochastic ascent over buffers of fractional size, with a price on each limit."""

from dataclasses import dataclass, replace

import numpy as np

from bufferplan_theory.run_length import VECTOR, Run
from optimizer_service.algorithms.ascent import GOLDEN, gradient_probes, run_of_a_step
from optimizer_service.algorithms.search import Measure, Step
from optimizer_service.algorithms.space import changed
from optimizer_service.goals.plan import Batch, Best, Plan
from optimizer_service.goals.priced.bench import Bench
from optimizer_service.goals.priced.prices import Pricing
from optimizer_service.terms import COST, FIGURES, LEAD_TIME, THROUGHPUT, WIP, Figures, total_of

_FIRST_RATE, _WARM_RATE, _LAST_RATE = 0.5, 0.3, 0.15
_FEWEST_STEPS = 4
_MEMORY = 0.7  # the share of the known slopes that a step keeps
_ROOT_5, _ROOT_11 = 0.2360679775, 0.3166247904


@dataclass
class Summit:
    """Sizes near the optimum, the figures' slopes there, and the limits' prices."""

    sizes: Figures
    slopes: Figures
    pricing: Pricing

    def meet(self, figures: Figures) -> None:
        """Move the sizes, which have these figures, at the least loss to where the limits bind."""
        pricing, slopes = self.pricing, self.slopes
        before = list(pricing.prices)
        level = pricing.level_gains(slopes)
        self.sizes = pricing.step(self.sizes, figures, level, slopes, slopes, rate=0.5, pull=1)
        pricing.prices = [now or then for now, then in zip(pricing.prices, before, strict=True)]


def climb(bench: Bench, start: list[float], known: Figures, warm: bool = False) -> Plan[Summit]:
    """`known` are the figures of an allocation near the start."""
    one_pass = _has_one_pass(bench)
    steps = max(round((72 if one_pass else 30) * bench.effort), _FEWEST_STEPS)
    run, pricing = run_of_a_step(bench.facts, bench.run), Pricing(bench)
    # Little's law, with a factor for scrap and for the units.
    little = known[LEAD_TIME] * known[THROUGHPUT] / (known[WIP] or 1)
    sizes, first_rate = np.array(start, float), _WARM_RATE if warm else _FIRST_RATE
    path: list[tuple[Figures, Figures, list[float]]] = []
    for step in range(steps):
        fresh = replace(run, first_replication=step * run.replications)
        if one_pass:
            figures, slopes = yield from _in_one_pass(bench, sizes, fresh, step, little)
        else:
            figures, slopes = yield from _by_differences(bench, sizes, fresh, step)
        figures[COST:] = bench.figures_of(sizes.tolist())[COST:]
        slopes[COST:] = bench.lattice.costs, (1,) * len(sizes)
        known = known if step else slopes
        rate = first_rate / (1 + (first_rate / _LAST_RATE - 1) * step / steps)
        gains = bench.terms.value(slopes.T)
        sizes = pricing.step(sizes, figures, gains, slopes, known, rate, pull=rate)
        known = _MEMORY * known + (1 - _MEMORY) * slopes
        path.append((sizes, slopes, list(pricing.prices)))
        if step % 8 == 7:
            slots = bench.rounded(sizes.tolist())
            yield Step(f"Climbed {step + 1} of {steps} steps.", slots)
            yield Best(slots, None)
    tail = path[steps // 3 :]
    all_sizes, all_slopes, all_prices = zip(*tail, strict=True)
    pricing.prices = np.median(all_prices, axis=0).tolist()
    return Summit(total_of(all_sizes) / len(tail), total_of(all_slopes) / len(tail), pricing)


def _has_one_pass(bench: Bench) -> bool:
    facts = bench.facts
    # With assemblies and packs, WIP says little of the time that one part takes.
    if bench.terms.involves(LEAD_TIME) and (facts.is_tree or facts.has_packs):
        return False
    return facts.after_service if bench.flow else facts.has_direction


def _in_one_pass(
    bench: Bench, sizes: Figures, run: Run, step: int, little: float
) -> Plan[tuple[Figures, Figures]]:
    lattice = bench.lattice
    # What a whole step of slots gains is the mean slope across it.
    across = (step * _ROOT_5 + np.arange(len(sizes)) * _ROOT_11) % 1 - 0.5
    spread = np.maximum(sizes + across * (np.array(lattice.steps) - 1), 0)
    probes, spots = gradient_probes(bench.facts, spread.tolist(), lattice.free, run, step)
    measures: list[Measure] = yield Batch([p._replace(flow=bench.flow) for p in probes])
    slopes = np.zeros((len(FIGURES), len(sizes)))
    for measure, shares in zip(measures, (np.array(spots), 1 - np.array(spots)), strict=True):
        slopes[THROUGHPUT] += shares * measure.gradient
        slopes[WIP] += shares * measure.wip_gradient if bench.flow else 0
    figures = total_of([bench.figures_of(lattice.lower, each) for each in measures]) / 2
    figures[LEAD_TIME] = little * figures[WIP] / figures[THROUGHPUT]
    if bench.facts.repairers and bench.terms.measured:  # which the gradient knows nothing of
        slots = lattice.rounded(sizes.tolist(), step * GOLDEN % 1)
        [figures] = yield from bench.figures([slots], replace(run, replications=VECTOR // 2))
    if bench.flow:
        relative = slopes[WIP] / figures[WIP] - slopes[THROUGHPUT] / figures[THROUGHPUT]
        slopes[LEAD_TIME] = figures[LEAD_TIME] * relative
    return figures, slopes


def _by_differences(
    bench: Bench, sizes: Figures, run: Run, step: int
) -> Plan[tuple[Figures, Figures]]:
    """Wide differences, because these lines' paired runs are noisy."""
    lattice, fewest = bench.lattice, bench.facts.fewest_slots
    slots = lattice.rounded(sizes.tolist(), step * GOLDEN % 1)
    reaches = {i: max(slots[i] // 3, lattice.steps[i]) for i in lattice.free}
    spans = {i: (-min(reach, slots[i] - fewest[i]), reach) for i, reach in reaches.items()}
    batch = [changed(slots, i, change) for i, span in spans.items() for change in span]
    figures = yield from bench.figures([slots, *batch], run)
    slopes = np.zeros((len(FIGURES), len(sizes)))
    for (i, (down, up)), below, above in zip(
        spans.items(), figures[1::2], figures[2::2], strict=True
    ):
        slopes[:, i] = (above - below) / (up - down)
    return figures[0], slopes

"""Sizes in steps, against plain enumeration."""

import random
from itertools import product

import pytest

from optimizer_service.algorithms.lattice import Lattice


def random_lattice(rng):
    steps = tuple(rng.choice([1, 2, 3, 4, 6]) for _ in range(rng.randint(1, 4)))
    lower = tuple(step * rng.randint(0, 2) for step in steps)
    upper = tuple(low + rng.randint(0, 14) for low in lower)
    lattice = Lattice.within(lower, upper, steps, tuple(rng.choice([0, 0.1, 1, 7]) for _ in steps))
    return lattice, list(product(*map(range, lower, (top + 1 for top in upper), steps)))


@pytest.mark.parametrize("seed", range(60))
def test_allocations_totals_and_fits(seed):
    rng = random.Random(seed)
    lattice, every = random_lattice(rng)
    total, cost = sum(rng.choice(every)), lattice.cost(rng.choice(every))
    within = [slots for slots in every if round(lattice.cost(slots) - cost, 9) <= 0]
    assert list(lattice.allocations(cost, total, False)) == [s for s in within if sum(s) <= total]
    assert list(lattice.allocations(cost, total, True)) == [s for s in within if sum(s) == total]

    sizes = [rng.uniform(0, 20) for _ in lattice.lower]
    assert lattice.fit(sizes, total) in [slots for slots in every if sum(slots) == total]
    shaped = lattice.scaled([size + 1 for size in sizes], total, cost)
    assert lattice.rounded_within(shaped, total, cost) in [s for s in within if sum(s) <= total]

    totals, asked = {sum(slots) for slots in every}, total + 1
    fewer, more = [t for t in totals if t <= asked], [t for t in totals if t >= asked]
    assert lattice.nearest_totals(asked) == (max(fewer), min(more, default=None))

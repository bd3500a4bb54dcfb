"""The event loop against the SimPy reference and against theory, on random networks."""

import random

import pytest

from bufferplan_theory.loops import loop_risks
from bufferplan_theory.statistics import interval
from evaluator_service.engines.events import loop, simpy_reference
from evaluator_service.engines.events.deadlock import Deadlock
from evaluator_service.engines.sampling.model import Model
from tests.support.engines import finish, finish_at
from tests.support.networks import random_network
from tests.support.plants import random_plant_slots

PARTS = 100


@pytest.mark.parametrize("seed", range(60))
def test_the_loop_follows_simpy_part_for_part(seed):
    rng = random.Random(seed)
    line = random_network(rng, continuous=seed % 3 == 0)
    model, slots = Model.of(line), random_plant_slots(rng, line)
    ours = loop.Simulation(model, slots, seed, 3, details=True)
    bare = loop.Simulation(model, [30] * len(slots), seed, 0)
    finish(bare, 20)
    bare.restart(slots, seed, 3)
    theirs = simpy_reference.Simulation(model, slots, seed, 3)
    try:
        for part in range(1, PARTS + 1):
            while not theirs.advance(part):
                pass
            assert finish(ours, part)[:2] == finish(bare, part)[:2] == (theirs.env.now, part)
        midnight = 24 * (theirs.env.now // 24 + 1)
        expected = finish_at(theirs, midnight)
    except Deadlock:
        assert model.facts.network.can_lock
        for simulation in (ours, theirs):
            with pytest.raises(Deadlock):
                finish(simulation, 2 * PARTS)
        return
    for name, mine, other in zip(
        expected._fields, finish_at(ours, midnight), expected, strict=True
    ):
        assert mine == pytest.approx(other, rel=1e-9, abs=1e-9), name


@pytest.mark.parametrize("seed", range(30))
def test_ample_buffers_stay_within_the_upper_bound(seed):
    model = Model.of(random_network(random.Random(f"bound {seed}")))
    rates = []
    for replication in range(4):
        simulation = loop.Simulation(model, [30] * len(model.facts.buffers), seed, replication)
        warm = finish(simulation, 1_000)
        run = finish(simulation, 5_000).since(warm)
        rates.append(run.finished / run.time)
    mean, half_width = interval(rates)
    # What the buffers held at the start may add to the count, and so may a part of a week.
    assert mean - 2 * half_width < 1.02 * model.facts.upper_bound


@pytest.mark.parametrize("seed", range(30))
def test_a_loop_locks_only_for_a_cause_that_check_names(seed):
    rng, shapes = random.Random(f"loop {seed}"), ("lanes", "bypass", "repair bay", "again", "ends")
    while not (model := Model.of(random_network(rng, shapes=shapes))).facts.network.has_loops:
        pass
    try:
        made = finish(loop.Simulation(model, model.facts.fewest_slots, seed, 0), 3_000).finished
    except Deadlock:
        assert list(loop_risks(model.facts))
    else:
        assert made == 3_000

"""What every registered algorithm must do."""

import math
import random
from dataclasses import replace

import pytest

from bufferplan import Line, SessionEnded
from optimizer_service.algorithms import ALGORITHMS
from tests.support.lines import QUICK, case, exponential, fixed, random_line
from tests.support.objectives import Formula
from tests.support.servers import until

pytestmark = pytest.mark.parametrize("algorithm", ALGORITHMS)

# Under bbs-pno there is no one-pass gradient, so a formula can stand in for the evaluator.
FIVE = fixed(1, 1, 1, 1, 1, blocking="bbs-pno")


def concave(slots, first, replication):
    return 0.1 + sum((first + i + 1) * math.sqrt(size + 1) for i, size in enumerate(slots)) / 100


def noisy(slots, first, replication):
    return 0.5 + random.Random(repr((slots, first, replication))).random() / 10


@pytest.mark.parametrize("seed", range(4))
def test_it_is_feasible_no_worse_than_its_start_and_repeatable(client, algorithm, seed):
    rng = random.Random(seed)
    line = random_line(rng, general=seed % 2, least=4)
    run = {"parts": 600, "warmup": 100, "replications": 4, "seed": seed}
    plan, again = (client.optimize(line, 9, algorithm=algorithm, **run) for _ in range(2))
    assert (len(plan.allocation), plan.slots) == (len(line.stations) - 1, 9)
    assert min(plan.allocation) >= 0
    found, start = client.evaluate_batch(line, [plan.allocation, plan.initial_allocation], **run)
    assert found.throughput.mean >= start.throughput.mean * (1 - 1e-9)
    assert replace(again, session=plan.session, seconds=plan.seconds) == plan


@pytest.mark.parametrize("objective", [lambda *_: 1.0, noisy])
@pytest.mark.parametrize("seed", range(3))
def test_it_ends_on_flat_and_on_noisy_objectives(algorithm, objective, seed):
    result = Formula(objective).solve(FIVE, {"slots": 12}, algorithm=algorithm, seed=seed)
    assert sum(result.allocation.slots) == 12


def test_it_climbs_a_smooth_objective(algorithm):
    result = Formula(concave).solve(FIVE, {"slots": 30}, algorithm=algorithm, start="even")
    assert result.throughput.mean > result.start.throughput.mean


@pytest.mark.parametrize(
    ("stations", "slots"), [(1, 0), (2, 0), (2, 1), (2, 7), (3, 0), (3, 1), (3, 2), (5, 1)]
)
def test_it_handles_tiny_problems(client, algorithm, stations, slots):
    plan = client.optimize(Line([exponential()] * stations), slots, algorithm=algorithm, **QUICK)
    assert (len(plan.allocation), plan.slots) == (stations - 1, slots)
    assert plan.zero.throughput.mean <= plan.throughput.mean


@pytest.mark.parametrize("seed", range(6))
def test_it_honours_the_limits_on_each_buffer(client, algorithm, seed):
    rng = random.Random(seed)
    limits = [(low := rng.choice([0, 0, 2]), low + rng.choice([0, 2, 9, 9])) for _ in range(6)]
    stations = [
        exponential(rng.uniform(1, 2), min_buffer=low, max_buffer=high) for low, high in limits
    ]
    slots = (sum(low for low, _ in limits) + sum(high for _, high in limits)) // 2
    plan = client.optimize(Line([*stations, exponential()]), slots, algorithm=algorithm, parts=300)
    for allocation in (plan.allocation, plan.initial_allocation, *plan.tied):
        assert sum(allocation) == slots
        assert all(
            low <= size <= high for size, (low, high) in zip(allocation, limits, strict=True)
        )


@pytest.mark.parametrize("budget", [0, 1, 7])
def test_it_stops_at_its_iteration_budget_with_its_best_so_far(algorithm, budget):
    session = Formula(concave)
    result = session.solve(
        FIVE, {"slots": 30}, algorithm=algorithm, start=[27, 1, 1, 1], max_iterations=budget
    )
    assert session.progress.iterations == budget
    assert result.stop_reason == 2
    assert sum(result.allocation.slots) == 30
    assert result.throughput.mean >= result.start.throughput.mean


def test_it_stops_at_its_time_budget(client, algorithm):
    plan = client.optimize(
        case("seong-14")[0], 25, algorithm=algorithm, max_seconds=0.01, replications=64
    )
    assert (plan.stop_reason, plan.slots) == ("time-budget", 25)


def test_it_can_be_cancelled(client, algorithm):
    name = client.submit(case("seong-14")[0], 25, algorithm=algorithm, parts=50_000_000).name
    until(lambda: client.get(name).state == "running")
    assert sum(client.cancel(name).best_allocation) == 25
    with pytest.raises(SessionEnded, match="cancelled"):
        client.wait(name)


def test_it_resumes_from_any_point_without_repeating_work(algorithm):
    class Crash(Exception):
        pass

    class Crashing(Formula):
        def evaluate(self, request, work, interrupt):
            self.calls += 1
            if self.calls % 3 == 0:
                raise Crash
            return super().evaluate(request, work, interrupt)

    calm, troubled = Formula(noisy), Crashing(noisy)
    expected = calm.solve(FIVE, {"slots": 12}, algorithm=algorithm)
    troubled.calls, result = 0, None
    while result is None:
        try:
            result = troubled.solve(FIVE, {"slots": 12}, algorithm=algorithm)
        except Crash:
            continue
    assert (result, troubled.requests, troubled.steps) == (expected, calm.requests, calm.steps)
    assert troubled.progress.iterations == calm.progress.iterations

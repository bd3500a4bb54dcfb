"""Each algorithm's own steps, on examples worked from its description."""

import random

import pytest

from bufferplan_api.v1.options_pb2 import TIE_BREAK_LAST, AlgorithmOptions, SsaOptions
from optimizer_service.algorithms import gradient, non_seva, seva, ssa
from optimizer_service.algorithms.differences import central_differences
from optimizer_service.algorithms.point_search import point_search, reach
from optimizer_service.problem.objective import THROUGHPUT
from tests.support.objectives import drive, problem_from, unlimited

SHORT_FIRST = AlgorithmOptions(ssa={"min_run_length": 5_000})


def peak_at(*top):
    return lambda probe: 1 - 1e-4 * sum((a - b) ** 2 for a, b in zip(probe.slots, top, strict=True))


@pytest.mark.parametrize("top", range(65))
def test_the_point_search_finds_the_peak_by_bisection(top):
    search = point_search(problem_from((20, 44)), (20, 44), (1, -1), -20, 44)
    (best, _), batches, _ = drive(search, peak_at(top, 64 - top))
    assert best == (top, 64 - top)
    assert len({probe for batch in batches for probe in batch}) <= 1 + 2 * 5 + 3


def test_four_points_are_simply_all_evaluated():
    _, batches, _ = drive(point_search(problem_from((0, 3)), (0, 3), (1, -1), 0, 3), peak_at(2, 1))
    assert [probe.slots for probe in batches[-1]] == [(0, 3), (1, 2), (2, 1), (3, 0)]


@pytest.mark.parametrize("seed", range(20))
def test_the_point_search_never_ends_below_its_origin(seed):
    def noise(probe):
        return random.Random(f"{seed} {probe.slots}").random()

    (_, measure), batches, _ = drive(
        point_search(problem_from((9, 21)), (9, 21), (1, -1), -9, 21), noise
    )
    assert measure.mean >= noise(batches[0][0])


def test_the_step_bound_keeps_every_buffer_at_0_or_more():
    assert reach(unlimited(12, 3), (7, 5, 0), (-2, -1, 3)) == 3


def test_seva_sweeps_neighbouring_pairs():
    outcome, _, steps = drive(seva.search(problem_from((7, 0, 0))), peak_at(1, 2, 4))
    # Buffers 1 and 2 split their 7 slots as 3 and 4, and then 2 and 3 split those 4 as 1 and 3.
    assert [step.allocation for step in steps[:3]] == [(7, 0, 0), (3, 4, 0), (3, 1, 3)]
    assert sum(abs(a - b) for a, b in zip(outcome.allocation, (1, 2, 4), strict=True)) <= 2


def test_both_round_offs():
    # Less its mean of 10, the gradient is 4.8, -2, -6.2, 3.4.
    gradient = [14.8, 8, 3.8, 13.4]
    # Over 2, its running sums are 2.4, 1.4, -1.7, which round to 2, 1, -2.
    assert non_seva.exchange_vector(gradient, big=True) == (2, -1, -3, 2)
    # Over 6.2, they are 0.77, 0.45, -0.55, which round to 1, 0, -1.
    assert non_seva.exchange_vector(gradient, big=False) == (1, -1, -1, 1)
    assert non_seva.exchange_vector([0.3, 0.1, 0.2], big=True) == (1, -1, 0)
    assert non_seva.exchange_vector([0.1] * 3, big=True) == (0, 0, 0)


def test_differences_are_central_but_forward_at_an_empty_buffer_and_go_as_one_batch():
    problem = problem_from((3, 0))
    search = central_differences(problem, (3, 0), [1, 1], problem.run)
    slopes, [batch], _ = drive(search, lambda probe: probe.slots[0] ** 2 + 5 * probe.slots[1])
    assert slopes[THROUGHPUT].tolist() == [6, 5]
    assert [probe.slots for probe in batch] == [(2, 0), (4, 0), (3, 0), (3, 1)]


def test_ssas_simplex_and_reflection_are_those_of_the_thesis():
    space = unlimited(5, 5)
    base, *others = ssa.simplex_around((0, 0, 0, 0, 5), space)
    assert others == [(1, 0, 0, 0, 4), (0, 1, 0, 0, 4), (0, 0, 1, 0, 4), (0, 0, 0, 1, 4)]
    assert ssa.reflection([others[1], others[0], others[2], others[3], base], space) == (
        0,
        2,
        0,
        0,
        3,
    )
    # From the worst it would be -1,2,0,0,4, so the second worst is used.
    assert ssa.reflection([others[1], base, others[0]], space) == (0, 2, 0, 0, 3)
    assert ssa.reflection([base, *others], space) is None
    assert ssa.simplex_around((2, 1, 2), unlimited(5, 3), TIE_BREAK_LAST)[1:] == [
        (3, 1, 1),
        (2, 2, 1),
    ]


def test_ssas_run_length_rule():
    options = SsaOptions(run_length_constant=100, previous_weight=0.5)
    assert ssa.next_run_length(5_000, 0.1, options, 40_000) == 10_000  # up to k / H^2 at once
    assert ssa.next_run_length(30_000, 0.1, options, 40_000) == 20_000  # but down by halves
    assert ssa.next_run_length(5_000, 0.01, options, 40_000) == 40_000
    assert ssa.next_run_length(5_000, 0, options, 40_000) == 40_000


def test_ssa_doubles_the_run_length_before_it_stops():
    outcome, batches, _ = drive(
        ssa.search(problem_from((2, 2, 2), options=SHORT_FIRST)), lambda probe: 1.0
    )
    assert outcome.allocation == (2, 2, 2)
    assert sorted({probe.run.parts - 5_000 for batch in batches for probe in batch}) == [
        5_000,
        10_000,
        20_000,
        40_000,
    ]


def test_ssa_never_compares_estimates_of_different_run_lengths():
    # Were it to, whatever it measured last, on a longer run, would win.
    outcome, _, _ = drive(
        ssa.search(problem_from((3, 3, 3), options=SHORT_FIRST)),
        lambda p: peak_at(1, 3, 5)(p) * p.run.parts,
    )
    assert outcome.allocation == (1, 3, 5)


def test_selection_drops_the_clearly_worse_and_reports_ties():
    means = {(0, 2): 0.9, (1, 1): 1.0, (2, 0): 1.0}
    outcome, _, _ = drive(gradient.search(problem_from((1, 1))), lambda probe: means[probe.slots])
    assert outcome == ((1, 1), ((2, 0),))

import random
from dataclasses import replace

import numpy as np
import pytest

import bufferplan
from bufferplan import Line
from bufferplan.rpc.encode import line_message
from bufferplan_api.v1 import evaluator_pb2, line_pb2
from bufferplan_theory.run_length import Run
from evaluator_service.engines.recursion import plain
from evaluator_service.engines.recursion.plain import gradient as plain_gradient
from evaluator_service.engines.sampling.cache import SampleCache
from evaluator_service.engines.sampling.model import Model
from tests.support.engines import result_of
from tests.support.lines import QUICK, case, exponential, random_line, random_slots


def raw_evaluate(client, line, candidates, **fields):
    request = evaluator_pb2.EvaluateRequest(
        line=line_message(line), candidates=candidates, **fields
    )
    transport = client._connection.evaluator()
    return transport.call(transport.evaluator.Evaluate, request).evaluations


@pytest.mark.parametrize("seed", range(20))
def test_one_more_slot_or_looser_blocking_never_delays_the_last_part(client, seed):
    rng = random.Random(seed)
    line = random_line(rng, general=False, least=2)
    slots, run = random_slots(rng, line), {"parts": 2_000, "warmup": 0}
    larger = [[size + (i == j) for j, size in enumerate(slots)] for i in range(len(slots))]
    base, *others = client.evaluate_batch(line, [slots, *larger], **run)
    for other in others:
        assert np.all(np.array(other.replications) >= base.replications)
    ordered = [
        client.evaluate(replace(line, blocking=b), slots, **run)
        for b in ("bbs-pno", "bbs-po", "bas")
    ]
    assert np.all(np.diff([each.replications for each in ordered], axis=0) >= 0)


@pytest.mark.parametrize("seed", range(8))
def test_a_line_and_its_reverse_have_the_same_throughput(client, seed):
    rng = random.Random(seed)
    line = random_line(rng, general=False, blockings=["bas"], least=3)
    slots = random_slots(rng, line)
    forward = client.evaluate(line, slots, replications=32)
    backward = client.evaluate(Line(line.stations[::-1]), slots[::-1], replications=32, seed=2)
    difference = forward.gain_over(backward)
    assert abs(difference.mean) < 2 * difference.half_width < 0.02 * forward.throughput.mean


@pytest.mark.parametrize("general", [False, True])
def test_results_are_bit_identical_whatever_the_batch_threads_or_cache(monkeypatch, general):
    rng = random.Random(5)
    line = random_line(rng, general, least=5)
    batch = [random_slots(rng, line) for _ in range(12 if general else 150)]
    run, seen = QUICK | {"replications": 19}, []
    for threads, cache in (("1", "0"), ("2", "1"), ("5", "64")):  # 1 MiB holds part of the line
        monkeypatch.setenv("BUFFERPLAN_THREADS", threads)
        monkeypatch.setenv("BUFFERPLAN_CACHE_MIB", cache)
        with bufferplan.connect() as client:
            for _ in ("cold", "warm"):
                seen.append(
                    [each.replications for each in client.evaluate_batch(line, batch, **run)]
                )
            seen.append(
                [each.replications for each in client.evaluate_batch(line, batch[::-1], **run)][
                    ::-1
                ]
            )
            assert client.evaluate(line, batch[7], **QUICK).replications == seen[0][7][:10]
    assert all(each == seen[0] for each in seen)


def test_chosen_run_lengths_do_not_depend_on_the_batch(client):
    line = Line([exponential()] * 3)
    together = client.evaluate_batch(line, [[1, 1], [150, 150]], precision=0.001)
    assert together[0].run.parts < together[1].run.parts
    assert together == [
        client.evaluate(line, each.allocation, precision=0.001) for each in together
    ]


def test_a_seed_always_gives_the_same_numbers_in_one_stream_version(client):
    """Stored sessions rely on it. If this must change, so must `stream_version`."""
    rng = random.Random(0)
    lines = [random_line(rng, general=n % 2, least=4) for n in range(6)]
    results = [client.evaluate(line, random_slots(rng, line), **QUICK) for line in lines]
    assert [each.stream_version for each in results] == ["splitmix64-1", "splitmix64-2"] * 3
    assert [each.throughput.mean for each in results] == pytest.approx(
        [
            0.10484881080013,
            0.17046822725392,
            0.1416481340931,
            0.07971543208163,
            0.18599272086512,
            0.32285493799747,
        ],
        rel=1e-12,
    )


def test_a_sub_line_sees_the_times_it_has_in_the_whole_line(client):
    # Before it is a station too fast to starve it, which thus changes nothing.
    line = Line([exponential(1e9), exponential(1), exponential(1.2, mtbf=9, mttr=2)])
    part = evaluator_pb2.Candidate(slots=[2], sub_line={"first_station": 1, "station_count": 2})
    sub_line, whole = raw_evaluate(client, line, [part, {"slots": [9, 2]}], run=QUICK)
    assert sub_line.replications == pytest.approx(whole.replications, rel=1e-9)


def test_the_cache_stays_within_its_bound_and_forgets_abandoned_work():
    model, cache = Model.of(line_message(case("long-10")[0])), SampleCache(1_000_000)
    slots, counts = np.full((8, 9), 3), [100, 4_000]
    expected = result_of(plain.snapshots(model, 1, 0, slots, counts, SampleCache(0))).time
    for first in (8, 0, 0):
        spans = result_of(plain.snapshots(model, 1, first, slots, counts, cache)).time
        assert 700_000 < cache.size <= 1_000_000
    assert (spans == expected).all()

    cache = SampleCache(10**9)
    for kept in (False, True):  # one allocation's samples are kept from their second use on
        result_of(plain.snapshots(model, 1, 0, slots[:1], counts, cache))
        assert bool(cache.size) == kept

    cache = SampleCache(10**9)
    abandoned = plain.snapshots(model, 1, 0, slots, [1_000_000], cache)
    next(abandoned)
    abandoned.close()
    assert cache.size == 0


@pytest.mark.parametrize("seed", range(16))
def test_the_one_pass_gradient_matches_finite_differences(client, seed):
    rng = random.Random(seed)
    line = random_line(rng, general=False, continuous=True, blockings=["bas", "bbs-po"], least=2)
    slots = random_slots(rng, line)
    fractions, step = np.array([rng.uniform(0.1, 0.9) for _ in slots]), 1e-6
    points = [
        fractions,
        *(fractions + sign * step * unit for unit in np.eye(len(slots)) for sign in (1, -1)),
    ]
    candidates = [{"slots": slots, "fractions": point} for point in points]
    centre, *around = raw_evaluate(client, line, candidates, gradient=True, run=QUICK)
    means = np.array([each.throughput.mean for each in around])
    assert centre.gradient == pytest.approx(
        (means[::2] - means[1::2]) / (2 * step), rel=1e-3, abs=1e-7
    )


def test_the_gradient_over_a_slot_adds_up_to_that_slots_gain(client):
    line, slots = case("seong-11")[0], [1, 3, 3, 3]
    run, spots = line_pb2.RunSettings(**QUICK), (np.arange(50) + 0.5) / 50
    candidates = [{"slots": slots, "fractions": [0, u * u, 0, 0]} for u in spots]
    slopes = [
        each.gradient[1] for each in raw_evaluate(client, line, candidates, gradient=True, run=run)
    ]
    smaller, larger = client.evaluate_batch(line, [slots, [1, 4, 3, 3]], **QUICK)
    assert np.mean(2 * spots * slopes) == pytest.approx(larger.gain_over(smaller).mean, rel=0.01)


def test_a_tape_in_segments_gives_the_gradient_of_one_whole_tape():
    model, run = Model.of(line_message(case("long-10")[0])), Run(8, 5_000, 777, 1)
    arguments = (model, run, 0, np.arange(9), np.linspace(0, 0.9, 9))
    whole = result_of(plain_gradient.differentiate(*arguments))
    pieces = result_of(plain_gradient.differentiate(*arguments, tape_cells=3_000))
    assert (whole[1].sum(axis=1) < 0).all()
    assert all((a == b).all() for a, b in zip(whole[:2], pieces[:2], strict=True))

"""WIP and lead time in one pass, their gradient, and the shares of the critical path."""

import random
from dataclasses import replace

import numpy as np
import pytest

from bufferplan import Distribution, FailureMode, Line, Product, Station
from bufferplan.rpc.encode import line_message
from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.evaluator_pb2 import Candidate, EvaluateRequest
from bufferplan_theory.changes import Change, changed_line
from bufferplan_theory.run_length import Run
from bufferplan_theory.statistics import interval, paired
from evaluator_service.engines.recursion.extended.gradient import differentiate
from evaluator_service.engines.sampling.model import Model
from tests.support.engines import result_of
from tests.support.lines import exponential, random_line, random_slots, real
from tests.support.markov import two_stations
from tests.support.plants import random_plant, random_plant_slots


@pytest.fixture(scope="module")
def evaluate(client):
    def call(line, slots, replications=16, parts=20_000, warmup=2_000, lump=1, **asked):
        request = EvaluateRequest(
            line=line_message(line) if isinstance(line, Line) else line,
            candidates=[Candidate(slots=slots)],
            run={"replications": replications, "parts": parts, "warmup": warmup, "lump": lump},
            **asked,
        )
        transport = client._connection.evaluator()
        return transport.call(transport.evaluator.Evaluate, request, timeout=None).evaluations[0]

    return call


def random_case(seed):
    rng = random.Random(seed)
    if seed % 2:
        line = random_line(rng, general=seed % 4 == 1, continuous=True, least=2)
        return line_message(line), random_slots(rng, line)
    line = random_plant(rng, repairers=seed % 8 == 0)
    return line, random_plant_slots(rng, line)


@pytest.mark.parametrize("slots", [0, 1, 6])
def test_two_exponential_stations_have_the_wip_of_their_markov_chain(evaluate, slots):
    flow = evaluate(Line([exponential(1), exponential(1.25)]), [slots], flow=True).flow
    throughput, wip = two_stations(1, 1.25, slots)
    assert abs(flow.wip.mean - wip) < 2 * flow.wip.half_width < 0.02 * wip
    assert abs(flow.lead_time.mean - wip / throughput) < 2 * flow.lead_time.half_width


@pytest.mark.parametrize("seed", range(40))
def test_flow_agrees_with_the_details(evaluate, seed):
    line, slots = random_case(seed)
    asked = {"replications": 8, "parts": 5_000, "warmup": 1_000}
    found = evaluate(line, slots, flow=True, details=True, skip_bottlenecks=True, **asked)
    assert found.replications == pytest.approx(evaluate(line, slots, **asked).replications, 1e-9)
    assert found.flow.lead_time.mean == pytest.approx(found.details.lead_time.mean, rel=1e-9)
    # The two differ by the parts that are under way when the measured stretch begins and ends.
    assert found.flow.wip.mean == pytest.approx(found.details.wip.mean, rel=0.01)
    assert not found.details.bottlenecks


def test_lumps_count_all_their_parts(evaluate):
    line = real("bottling")
    asked = {"parts": 2_000_000, "warmup": 200_000, "replications": 8, "flow": True}
    exact, lumped = (evaluate(line, line.buffers, lump=lump, **asked).flow for lump in (1, 10))
    assert lumped.wip.mean == pytest.approx(exact.wip.mean, rel=0.03)
    assert lumped.lead_time.mean == pytest.approx(exact.lead_time.mean, rel=0.03)


def without_time_clocks(seed):
    """There the gradient is that of the mean, and not of one run."""
    line, slots = random_case(seed)
    line = line_pb2.Line.FromString(line.SerializeToString())
    line.ClearField("repairers")
    line.ClearField("blocking")
    for station in line.stations:
        station.hours = ""
        for mode in (station, *station.failures):
            mode.ClearField("failure_clock")
    return Model.of(line), np.array(slots, np.int64)


@pytest.mark.parametrize("seed", range(40))
def test_the_gradient_of_wip_matches_finite_differences(seed):
    model, slots = without_time_clocks(seed)
    run, step = Run(8, 600, 100, seed), 1e-7
    fractions = np.random.default_rng(seed).uniform(0.1, 0.9, len(slots))

    def at(point):
        return result_of(differentiate(model, run, 0, slots, point, flow=True))

    derivatives = at(fractions).part_time_by_buffer
    for derivative, unit in zip(derivatives, step * np.eye(len(slots)), strict=True):
        difference = (at(fractions + unit).part_time - at(fractions - unit).part_time) / (2 * step)
        assert derivative == pytest.approx(difference, rel=1e-3, abs=0.05)


def test_a_tape_in_segments_gives_the_derivatives_of_one_whole_tape():
    model, run = Model.of(line_message(real("machining-30"))), Run(8, 3_000, 777, 1)
    arguments = (model, run, 0, np.arange(29) % 7, np.linspace(0, 0.9, 29))
    whole = result_of(differentiate(*arguments, flow=True, times=True))
    pieces = result_of(differentiate(*arguments, tape_entries=19_000, flow=True, times=True))
    assert (whole.part_time_by_buffer.sum(axis=0) > 0).all()
    for name in whole._fields:
        assert getattr(pieces, name) == pytest.approx(getattr(whole, name), rel=1e-6, abs=1e-3)


MIXED = Line(
    [
        Station("A", Distribution(1, cv=0.4), mtbf=80, mttr=6, scrap=0.05, changeover=3),
        Station(
            "B",
            Distribution(2, cv=0.3),
            machines=2,
            failures=[FailureMode("Jam", 30, 1), FailureMode("Motor", 300, 25)],
        ),
        Station("C", Distribution(1, cv=0.5), mtbf=100, mttr=8, failure_clock="time"),
    ],
    products=[Product("x", 30), Product("y", 20)],
)


@pytest.mark.parametrize(
    "change",
    [
        Change("shorter_repairs", 0.05, 0),
        Change("shorter_repairs", 0.05, 1, 0),
        Change("shorter_repairs", 0.05, 1, 1),
        Change("shorter_changeovers", 0.05, 0),
        Change("shorter_repairs", 0.2, 2),
    ],
    ids=str,
)
def test_a_share_of_the_critical_path_says_what_a_shorter_time_gains(evaluate, change):
    settings = {"replications": 64, "parts": 42_000}
    line = line_message(MIXED)
    today = evaluate(line, [3, 3], gradient=True, sensitivities=True, **settings)
    own = today.sensitivities[change.station]
    share = own.changeover if change.kind == "shorter_changeovers" else own.repairs[change.mode]
    changed = evaluate(changed_line(line, change), [3, 3], **settings)
    gain = paired(changed.replications, today.replications)
    expected = share * change.size * interval(today.replications).mean
    assert gain.half_width < 0.15 * gain.mean
    assert gain.mean == pytest.approx(expected, rel=0.15)


def test_the_shares_of_the_critical_path_sum_to_one(evaluate):
    *others, last = MIXED.stations
    line = replace(MIXED, stations=[*others, replace(last, failure_clock="operating")])
    shares = evaluate(line, [3, 3], gradient=True, sensitivities=True).sensitivities
    assert sum(s.work + s.changeover + sum(s.repairs) for s in shares) == pytest.approx(1, 1e-5)

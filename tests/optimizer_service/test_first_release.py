"""Release 1.0.0 passes over fields that it does not know. No such answer reaches a caller."""

from contextlib import closing
from dataclasses import replace

import pytest
import sqlalchemy as sa

import bufferplan
from bufferplan.rpc.embedded import EmbeddedServices
from bufferplan_api import first_release, wire
from bufferplan_api.v1 import optimizer_pb2 as pb
from bufferplan_api.v1.evaluator_pb2 import EvaluateRequest, EvaluateResponse
from optimizer_service.evaluators import EvaluatorPool
from optimizer_service.store import schema
from optimizer_service.store.database import Database
from tests.support.first_release import FirstRelease, as_released, released_protos
from tests.support.lines import QUICK, case, plant
from tests.support.servers import until
from tests.support.wire import field, varint

PLAIN = case("seong-09")[0]
REWORK = replace(PLAIN, stations=[replace(PLAIN.stations[0], rework=0.5), *PLAIN.stations[1:]])


@pytest.fixture(scope="module")
def current(tmp_path_factory):
    """The target of an optimizer of today's."""
    with closing(EmbeddedServices()) as services:
        url = f"sqlite:///{tmp_path_factory.mktemp('first')}/sessions.db"
        yield services.start_optimizer(services.start_evaluator(), services.credentials, url)


@pytest.fixture
def old(current):
    with FirstRelease(current) as server:
        yield server


def one_field_each(descriptor):
    """For every field of a message, at any depth: the bytes of a message with only that one."""
    for each in descriptor.fields:
        if each.name in ("progress", "result"):  # output only
            continue
        nested = each.message_type
        if nested or each.type in (each.TYPE_STRING, each.TYPE_BYTES):
            yield field(each.number, b"" if nested else b"a")
        elif each.type == each.TYPE_DOUBLE:
            yield varint(each.number << 3 | 1) + b"\1" * 8
        else:
            yield varint(each.number << 3) + b"\1"
        if nested and nested.file.package == descriptor.file.package:
            yield from (field(each.number, inner) for inner in one_field_each(nested))


@pytest.mark.parametrize("kind", [EvaluateRequest, pb.CreateSessionRequest, pb.ListSessionsRequest])
def test_just_the_fields_that_the_released_protos_lack_are_noticed(kind):
    released = released_protos().FindMessageTypeByName(kind.DESCRIPTOR.full_name)
    for content in one_field_each(kind.DESCRIPTOR):
        request = kind.FromString(content)
        is_lost = kind.FromString(as_released(content, released)) != request
        if kind is pb.CreateSessionRequest and request.session.problem.doubts:
            is_lost = False  # to ignore them changes no answer
        assert bool(first_release.later_field(request)) == is_lost, request


def test_what_it_knows_is_still_answered(old, client):
    with bufferplan.connect(old.target) as own:
        assert own.evaluate(PLAIN, [1, 2, 3], **QUICK) == client.evaluate(PLAIN, [1, 2, 3], **QUICK)
        own.delete(own.submit(PLAIN, 3, **QUICK).name)
        with pytest.raises(bufferplan.InvalidInput, match="3 buffers"):
            own.evaluate(PLAIN, [1])


@pytest.mark.parametrize(
    ("line", "run", "named"),
    [
        (REWORK, {}, r"line.stations\[0\].rework"),
        (PLAIN, {"lump": 2}, "run.lump"),
        (plant("product-mix"), {}, "line."),  # which it refuses, for lack of its cycle times
    ],
    ids=["line", "run", "refused"],
)
def test_the_sdk_names_the_field_that_it_did_not_know(old, line, run, named):
    with bufferplan.connect(old.target) as client:
        for ask in (
            lambda: client.evaluate(line, [1] * (len(line.stations) - 1), **run, **QUICK),
            lambda: client.submit(line, 9, **run, **QUICK),
        ):
            with pytest.raises(bufferplan.BufferplanError, match=f"1.0.0, .* not know {named}"):
                ask()
        assert list(client.sessions()) == []


@pytest.mark.parametrize(
    ("question", "named"),
    [({"max_wip": 9}, "max_wip"), ({"improve": {}}, "improve"), ({"budget": 5}, "max_cost")],
)
def test_the_sdk_names_the_part_of_a_problem_that_it_did_not_know(old, question, named):
    with bufferplan.connect(old.target) as client:
        with pytest.raises(bufferplan.BufferplanError, match=f"1.0.0, .* not know {named}"):
            client.submit(PLAIN.with_buffers([1, 1, 1]), **question, **QUICK)
        assert list(client.sessions()) == []


def test_a_session_waits_until_its_evaluator_is_upgraded(old, client, tmp_path):
    with bufferplan.connect(evaluator=old.target, database=f"sqlite:///{tmp_path}/s.db") as own:
        name = own.submit(PLAIN, 4, lump=2, **QUICK).name
        until(lambda: "does not know run.lump" in own.get(name).message)
        assert own.get(name).simulated_cycles == 0
        old.upgraded = True
        plan = own.wait(name)
    assert plan.replications == client.optimize(PLAIN, 4, lump=2, **QUICK).replications


def test_an_evaluator_that_refuses_a_later_field_is_waited_for_too(current):
    request = EvaluateRequest(
        line={"stations": [{"processing": {"mean": 1}}]}, candidates=[{}], run={"parts": 9}
    )
    request.line.MergeFromString(field(900, b"later"))

    def waiting(error):
        raise InterruptedError(error.message)

    with (
        closing(EvaluatorPool(current, bufferplan.Credentials())) as pool,
        pytest.raises(InterruptedError, match=f"another release. line: {wire.NOT_KNOWN}"),
    ):
        pool.evaluate(request, 1, lambda: None, waiting)


def test_a_field_lost_between_an_old_optimizer_and_a_new_evaluator_is_noticed(monkeypatch):
    monkeypatch.setitem(first_release.LAST_FIELDS, "EvaluateRequest", 6)  # so gradient is later
    request, response = EvaluateRequest(details=True, gradient=True), EvaluateResponse()
    first_release.acknowledge(EvaluateRequest(details=True), response)
    assert first_release.ignored_in_evaluation(request, response) == "gradient"


def change_the_session(url, **values):
    with closing(Database(url)) as database, database.writing() as connection:
        connection.execute(sa.update(schema.sessions).values(**values))


@pytest.mark.parametrize(("line", "state"), [(PLAIN, "succeeded"), (REWORK, "failed")])
def test_its_optimizers_answer_to_a_session_that_it_took_over(tmp_path, line, state):
    url = f"sqlite:///{tmp_path}/s.db"
    with bufferplan.connect(database=url) as client:
        name = client.optimize(line, 3, algorithm="liba", **QUICK).session
        change_the_session(url, progress=pb.Progress(iterations=3).SerializeToString())
        session = client.get(name)
    assert (session.state, "did not know" in session.message) == (state, line is REWORK)


def test_a_session_with_a_field_of_a_later_release_is_left_for_it(old, tmp_path):
    url = f"sqlite:///{tmp_path}/s.db"
    with bufferplan.connect(evaluator=old.target, database=url) as client:
        name = client.submit(PLAIN, 4, lump=2, **QUICK).name
    later = pb.Session(problem={"line": {"stations": [{"processing": {"mean": 1}}]}, "slots": 0})
    later.problem.MergeFromString(field(900, b"later"))
    change_the_session(url, request=later.SerializeToString())
    with bufferplan.connect(database=url) as client:
        assert any("newer optimizer" in session.message for session in client.watch(name))

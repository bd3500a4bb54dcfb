"""Sessions that an upgrade finds unfinished, and replicas of two releases side by side."""

from contextlib import closing, contextmanager
from dataclasses import replace

import grpc
import pytest
import sqlalchemy as sa
from google.protobuf.any_pb2 import Any
from google.rpc import code_pb2, error_details_pb2, status_pb2
from grpc_status import rpc_status

import bufferplan
from bufferplan.rpc.embedded import EmbeddedServices
from bufferplan_api.v1 import optimizer_pb2 as pb
from bufferplan_api.v1.evaluator_pb2 import EvaluateResponse
from bufferplan_api.v1.optimizer_pb2_grpc import OptimizerServiceStub
from optimizer_service import versions
from optimizer_service.algorithms import ALGORITHMS
from optimizer_service.store import schema
from optimizer_service.store.database import Database
from optimizer_service.store.leases import LeaseStore
from tests.support.front import Front, other_streams
from tests.support.lines import QUICK, case
from tests.support.servers import until

SEARCH = {"algorithm": "liba", **QUICK}


def no_gradient(context):
    detail = Any()
    detail.Pack(error_details_pb2.BadRequest(field_violations=[{"field": "gradient"}]))
    status = status_pb2.Status(
        code=code_pb2.INVALID_ARGUMENT, message="no gradient", details=[detail]
    )
    context.abort_with_status(rpc_status.to_status(status))


@pytest.fixture
def front():
    with closing(EmbeddedServices()) as services, Front(services.start_evaluator()) as front:
        yield front


def submit(client):
    return client.submit(*case("seong-09"), **SEARCH)


@contextmanager
def stored_progress(url):
    """The progress of the database's one session, to read or change."""
    with closing(Database(url)) as database, database.writing() as connection:
        stored = connection.execute(sa.select(schema.sessions.c.progress)).scalar_one()
        yield (progress := pb.Progress.FromString(stored))
        connection.execute(sa.update(schema.sessions).values(progress=progress.SerializeToString()))


def spoil_evaluations(url):
    """So that any use of them shows in the trace."""
    with closing(Database(url)) as database, database.writing() as connection:
        for row in connection.execute(sa.select(schema.batches)).all():
            response = EvaluateResponse.FromString(row.evaluations)
            for evaluation in response.evaluations:
                evaluation.replications[:] = [2 * value for value in evaluation.replications]
            update = sa.update(schema.batches).where(schema.batches.c.number == row.number)
            connection.execute(update.values(evaluations=response.SerializeToString()))


def upgrade(part, url, monkeypatch):
    if part == "streams":
        with stored_progress(url) as progress:
            progress.stream_version = "splitmix64-0"
    elif part == "shared":
        monkeypatch.setattr(versions, "SHARED_VERSION", versions.SHARED_VERSION + 1)
    elif part in ALGORITHMS:
        algorithm = ALGORITHMS[part]
        monkeypatch.setitem(ALGORITHMS, part, replace(algorithm, version=algorithm.version + 1))
    else:
        monkeypatch.setitem(versions.GOAL_VERSIONS, part, versions.GOAL_VERSIONS[part] + 1)


def finish(url, name):
    """The session's warnings and steps, having checked that it ends as a new one does."""
    with bufferplan.connect(database=url) as client:
        plan, new = client.wait(name), client.optimize(*case("seong-09"), **SEARCH)
        steps, new_steps = list(client.steps(name)), list(client.steps(new.session))
    assert replace(plan, session=new.session, seconds=new.seconds, warnings=new.warnings) == new
    extra = len(steps) - len(new_steps)
    assert [replace(step, number=step.number - extra) for step in steps[extra:]] == new_steps
    notes = [text for text in plan.warnings if text not in new.warnings]
    assert notes == [step.text for step in steps[:extra]]
    return notes


@pytest.mark.parametrize(
    ("part", "named"),
    [("streams", "streams"), ("shared", "search"), ("liba", "search"), ("slots", "search")],
)
def test_a_session_of_an_earlier_version_starts_again_and_says_so(
    part, named, front, url, monkeypatch
):
    name = front.run_for(6, url, submit)
    spoil_evaluations(url)
    upgrade(part, url, monkeypatch)
    front.run_for(3, url, lambda client: client.get(name))  # paused again, after the new start
    [note] = finish(url, name)
    assert "started again" in note
    assert named in note


@pytest.mark.parametrize("part", ["gradient", "target_throughput"])
def test_a_change_to_another_algorithm_or_goal_drops_nothing(part, front, tmp_path, monkeypatch):
    url = f"sqlite:///{tmp_path}/sessions.db"
    name = front.run_for(6, url, submit)
    upgrade(part, url, monkeypatch)
    assert finish(url, name) == []


def test_a_session_that_had_done_nothing_has_nothing_to_say(front, url, monkeypatch):
    name = front.run_for(0, url, submit)
    upgrade("streams", url, monkeypatch)
    assert finish(url, name) == []


@pytest.mark.parametrize("later", [{"search_version": 10**6}, {"stream_version": "later-1000"}])
def test_an_older_optimizer_leaves_a_newer_session_for_a_newer_one(later, front, servers):
    name = front.run_for(6, servers.sqlite, submit)
    with stored_progress(servers.sqlite) as progress:
        progress.MergeFrom(pb.Progress(**later))
    with bufferplan.connect(servers.optimizer([front]).target) as client:
        until(lambda: "newer optimizer" in client.get(name).message)
        waiting = client.get(name)
        client.optimize(*case("seong-09"), **SEARCH)
        assert (waiting.state, client.get(name)) == ("queued", waiting)
    with closing(Database(servers.sqlite)) as database:
        leases = LeaseStore(database, 60)
        [lease] = leases.claim(1)
        assert (lease.session.progress, leases.evaluations(lease)[1]) == (progress, 6)


def test_a_watch_is_sent_the_new_steps_from_the_first(front, servers, monkeypatch):
    name = front.run_for(6, servers.sqlite, submit)
    upgrade("streams", servers.sqlite, monkeypatch)
    with closing(Database(servers.sqlite)) as database:
        leases = LeaseStore(database, 600)
        [held] = leases.claim(1)
        with grpc.insecure_channel(servers.optimizer([front]).target) as channel:
            watch = OptimizerServiceStub(channel).WatchSession(pb.WatchSessionRequest(name=name))
            assert next(watch).steps
            leases.release(held)
            responses = list(watch)
    progress = responses[-1].session.progress
    numbers = [step.number for each in responses for step in each.steps]
    assert (numbers, progress.restarts) == (list(range(1, progress.steps + 1)), 1)


@pytest.mark.parametrize("refusal", [other_streams, no_gradient])
def test_a_session_waits_out_an_evaluator_of_another_release(refusal, front, client, tmp_path):
    front.calls_left, front.refusal = 2, refusal
    with bufferplan.connect(evaluator=front.target, database=f"sqlite:///{tmp_path}/s.db") as own:
        name = submit(own).name
        until(lambda: refusal.__name__.replace("_", " ") in own.get(name).message)
        front.calls_left = float("inf")
        plan = own.wait(name)
    assert plan.replications == client.optimize(*case("seong-09"), **SEARCH).replications
    assert {request.stream_version for request in front.requests} == {plan.stream_version}

import grpc
import pytest

import bufferplan
from bufferplan import InvalidInput, NotFound
from bufferplan_api.v1 import optimizer_pb2 as pb
from bufferplan_api.v1.optimizer_pb2_grpc import OptimizerServiceStub
from tests.support.lines import QUICK, case, fixed
from tests.support.servers import until

ENDLESS = {"parts": 500_000_000}


def test_a_session_from_create_to_delete(client):
    settings = {"algorithm": "liba", "labels": {"test": "life"}, "request_id": "life"}
    session = client.submit(*case("seong-09"), **settings)
    assert (session.state, session.initial_allocation, session.line) == (
        "queued",
        (2, 5, 3),
        case("seong-09")[0],
    )
    updates = list(client.watch(session.name))
    assert [each.iterations for each in updates] == sorted(each.iterations for each in updates)
    assert client.submit(*case("seong-09"), **settings) == updates[-1] == client.get(session.name)
    assert client.cancel(session.name).state == "succeeded"
    assert list(client.sessions(labels={"test": "life"}, state="succeeded")) == updates[-1:]
    with pytest.raises(InvalidInput, match="request_id: already used"):
        client.submit(fixed(1, 1), 1, **settings)
    client.delete(session.name)
    for call in (client.get, client.cancel, client.delete, client.wait):
        with pytest.raises(NotFound):
            call(session.name)


def test_the_sdk_reads_every_page(client):
    names = [client.submit(fixed(1), 0, labels={"test": "pages"}, **QUICK).name for _ in range(55)]
    assert [each.name for each in client.sessions(labels={"test": "pages"})] == names[::-1]


def test_a_watch_resumes_after_the_last_step_received(servers):
    server = servers.both()
    with (
        bufferplan.connect(server.target) as client,
        grpc.insecure_channel(server.target) as channel,
    ):
        name = client.optimize(*case("seong-09"), algorithm="liba").session
        stub, count = OptimizerServiceStub(channel), len(list(client.steps(name)))
        responses = stub.WatchSession(pb.WatchSessionRequest(name=name, after_step=3))
        assert [step.number for each in responses for step in each.steps] == list(
            range(4, count + 1)
        )
        first = stub.ListSteps(pb.ListStepsRequest(parent=name, page_size=4))
        rest = stub.ListSteps(pb.ListStepsRequest(parent=name, page_token=first.next_page_token))
        assert (len(first.steps), rest.steps[0].number, rest.next_page_token) == (4, 5, "")
        refused = stub.ListSessions.future(pb.ListSessionsRequest(page_token=first.next_page_token))
        assert refused.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_sessions_past_the_limit_queue(servers):
    server = servers.both("--max-sessions", 2)
    with bufferplan.connect(server.target) as client:
        long = [client.submit(*case("seong-09"), **ENDLESS).name for _ in range(2)]
        short = client.submit(fixed(1, 1), 1).name
        until(lambda: server.metric("bufferplan_sessions", state="running") == 2)
        assert client.get(short).state == "queued"
        client.delete(long[0])
        assert client.wait(short).allocation == (1,)
        client.cancel(long[1])
        until(lambda: server.metric("bufferplan_queued_requests") == 0)


def test_an_embedded_run_takes_up_only_what_it_is_asked_to(tmp_path):
    url = f"sqlite:///{tmp_path}/shared.db"
    with bufferplan.connect(database=url) as first:
        name = first.submit(*case("long-10"), algorithm="liba", **QUICK).name
        until(lambda: first.get(name).iterations)
    with bufferplan.connect(database=url) as second:
        paused = second.get(name)
        second.optimize(*case("seong-09"), algorithm="liba")
        assert (paused.state, second.get(name)) == ("queued", paused)
        resumed = second.wait(name)
        fresh = second.optimize(*case("long-10"), algorithm="liba", **QUICK)
    assert (resumed.throughput, resumed.iterations) == (fresh.throughput, fresh.iterations)

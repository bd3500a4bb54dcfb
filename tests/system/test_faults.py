"""Real processes are killed in mid-session. The answer stays, and the watch rides through."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import bufferplan
from tests.support.lines import case
from tests.support.servers import target_of, until

# The faults strike at 20 iterations, which leaves seconds of searching for them to disturb.
SEARCH = {"algorithm": "liba", "parts": 20_000, "max_iterations": 160}
SHORT_LEASE = ("--lease-seconds", 2)


def answer(plan):
    return plan.allocation, plan.replications, plan.iterations, plan.simulated_cycles


@pytest.fixture(scope="module")
def undisturbed(client):
    plan = client.optimize(*case("long-10"), **SEARCH)
    return answer(plan), list(client.steps(plan.session))


@pytest.fixture
def mid_session(undisturbed):
    @contextmanager
    def running(optimizers):
        with ThreadPoolExecutor(1) as thread, bufferplan.connect(target_of(optimizers)) as client:
            name = client.submit(*case("long-10"), **SEARCH).name
            watching = thread.submit(client.wait, name)
            until(lambda: client.get(name).iterations >= 20)
            assert client.get(name).state == "running"
            yield client, name
            assert (answer(watching.result(200)), list(client.steps(name))) == undisturbed

    return running


def owner_first(optimizers):
    return sorted(optimizers, key=lambda server: -server.metric("bufferplan_iterations_total"))


def two_optimizers(servers, database, *flags):
    evaluator = servers.evaluator(wait=False)
    optimizers = [
        servers.optimizer([evaluator], *flags, database=database, wait=False) for _ in range(2)
    ]
    return evaluator.wait(), [each.wait() for each in optimizers]


def test_kill_of_one_evaluator(servers, mid_session):
    evaluators = [servers.evaluator(), servers.evaluator()]
    with mid_session([servers.optimizer(evaluators)]):
        evaluators[0].stop()


def test_kill_of_all_evaluators_restarted_later(servers, mid_session, undisturbed):
    evaluator = servers.evaluator()
    optimizer = servers.optimizer([evaluator])
    with mid_session([optimizer]) as (client, name):
        evaluator.stop()
        until(lambda: "Waiting for an evaluator" in client.get(name).message)
        assert optimizer.metric("bufferplan_sessions_waiting") == 1
        evaluator.start()
    assert optimizer.metric("bufferplan_iterations_total") == undisturbed[0][2]
    assert optimizer.metric("bufferplan_sessions_waiting") == 0


def test_kill_of_the_optimizer_restarted_on_the_same_sqlite_file(servers, mid_session, undisturbed):
    evaluator = servers.evaluator()
    optimizer = servers.optimizer([evaluator], *SHORT_LEASE)
    with mid_session([optimizer]):
        optimizer.stop()
        optimizer.start()
    one_batch = 10 * 20_000 * 10
    assert (
        0 <= evaluator.metric("bufferplan_simulated_cycles_total") - undisturbed[0][3] <= one_batch
    )


def test_kill_of_one_of_two_optimizers_on_postgresql(servers, postgres, mid_session):
    _, optimizers = two_optimizers(servers, postgres.new_database(), *SHORT_LEASE)
    with mid_session(optimizers):
        owner, other = owner_first(optimizers)
        owner.stop()
    assert other.metric("bufferplan_sessions_resumed_total") == 1


def test_an_owner_frozen_past_its_lease_and_then_woken(servers, postgres, mid_session):
    _, optimizers = two_optimizers(servers, postgres.new_database(), *SHORT_LEASE)
    with mid_session(optimizers):
        owner, other = owner_first(optimizers)
        owner.process.send_signal(signal.SIGSTOP)
        until(lambda: other.metric("bufferplan_iterations_total"))
        owner.process.send_signal(signal.SIGCONT)
        until(lambda: "session let go" in owner.log.read_text())
    assert owner.metric("bufferplan_sessions_ended_total") == 0


def test_a_crash_and_restart_of_postgresql(servers, postgres, mid_session):
    _, optimizers = two_optimizers(servers, postgres.new_database(), *SHORT_LEASE)
    with mid_session(optimizers):
        postgres.crash()
        try:
            until(lambda: sum(each.metric("bufferplan_sessions_waiting") for each in optimizers))
            with (
                bufferplan.connect(optimizers[0].target, patience=0) as client,
                pytest.raises(bufferplan.Unavailable, match="database"),
            ):
                list(client.sessions())
        finally:
            postgres.start()


def test_sigterm_hands_the_session_over_without_waiting_for_its_lease(
    servers, postgres, mid_session
):
    _, optimizers = two_optimizers(servers, postgres.new_database(), "--lease-seconds", 3_600)
    with mid_session(optimizers):
        assert owner_first(optimizers)[0].stop(signal.SIGTERM) == 0


def test_any_replica_cancels_any_session(servers, postgres):
    evaluator, optimizers = two_optimizers(servers, postgres.new_database())
    with bufferplan.connect(target_of(optimizers)) as client:
        name = client.submit(*case("long-100"), algorithm="liba").name
        until(lambda: client.get(name).iterations)
    owner, other = owner_first(optimizers)
    with bufferplan.connect(other.target) as client:
        cancelled = client.cancel(name)
        until(lambda: "session let go" in owner.log.read_text())
        assert client.get(name) == cancelled
    until(lambda: evaluator.metric("bufferplan_queued_requests") == 0)


def test_results_are_bit_identical_on_1_2_and_3_evaluators(servers):
    evaluators = [
        each.wait() for each in [servers.evaluator("--threads", n, wait=False) for n in (1, 2, 3)]
    ]
    answers = []
    for count in (1, 2, 3):
        with bufferplan.connect(evaluator=target_of(evaluators[:count])) as client:
            answers.append(answer(client.optimize(*case("long-10"), parts=5_000)))
    assert answers[0] == answers[1] == answers[2]
    assert all(each.metric("bufferplan_evaluations_total") > 20 for each in evaluators)


def test_a_replica_added_later_gets_its_share_of_each_batch(servers):
    first, late = servers.evaluator(), servers.evaluator()
    late.stop()
    line, batch = case("seong-09")[0], [[n, 1, 1] for n in range(20)]
    with bufferplan.connect(servers.optimizer([first, late]).target) as client:
        expected = client.evaluate_batch(line, batch, parts=500)
        late.start()
        until(
            lambda: (
                client.evaluate_batch(line, batch, parts=500)
                and late.metric("bufferplan_evaluations_total")
            )
        )
        before = late.metric("bufferplan_evaluations_total")
        assert [each.replications for each in client.evaluate_batch(line, batch, parts=500)] == [
            each.replications for each in expected
        ]
    assert late.metric("bufferplan_evaluations_total") - before == 10

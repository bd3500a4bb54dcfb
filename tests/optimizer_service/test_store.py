"""One suite for SQLite and PostgreSQL."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import bufferplan
from bufferplan_api.errors import ApiError
from bufferplan_api.v1 import optimizer_pb2 as pb
from bufferplan_api.v1.evaluator_pb2 import Evaluation
from optimizer_service.driver import Entry
from optimizer_service.store import schema
from optimizer_service.store.database import Database
from optimizer_service.store.leases import LeaseLost, LeaseStore
from optimizer_service.store.sessions import SessionStore
from service_runtime.settings import StartupError
from tests.support.lines import ROOT
from tests.support.servers import until

FIXTURES = ROOT / "tests/data/databases"


@pytest.fixture
def database(url):
    database = Database(url, lease_seconds=1)
    database.migrate()
    yield database
    database.close()


@pytest.fixture
def store(database):
    return SessionStore(database)


def create(store, request_id="", slots=1, **labels):
    return store.create(
        pb.Session(problem={"slots": slots}, labels=labels), pb.Progress(), request_id
    )


def entry(number):
    evaluations = {bytes([number]) * 16: Evaluation(replications=[number, 0.1])}
    return Entry(pb.Progress(iterations=number), [pb.Step(number=number)], evaluations)


def test_a_request_id_makes_one_session_however_many_race(store):
    with ThreadPoolExecutor(8) as threads:
        names = set(threads.map(lambda _: create(store, "once").name, range(16)))
    assert len(names) == 1
    with pytest.raises(ApiError, match="already used") as caught:
        create(store, "once", slots=2)
    assert caught.value.code == "ALREADY_EXISTS"
    assert create(store).name != create(store).name


def test_pages_filter_and_miss_nothing_as_sessions_come_and_go(store):
    hostile = "x' OR '1'='1 %_"
    names = [create(store, plant=hostile if n % 2 else "b", n=str(n)).name for n in range(9)]
    first, position = store.page(3, None, {"plant": hostile}, 0)
    create(store, plant=hostile)
    store.delete(first[-1].name)
    second, end = store.page(3, position, {"plant": hostile}, 0)
    assert ([session.name for session in first + second], end) == (names[7::-2], None)
    assert store.page(9, None, {"plant": "b", "n": "1"}, 0) == ([], None)
    store.cancel(names[0])
    assert [s.name for s in store.page(9, None, {}, pb.SESSION_STATE_CANCELLED)[0]] == names[:1]


def test_a_page_of_large_sessions_fits_a_message(store):
    large = pb.Session(
        problem={"line": {"stations": [{"processing": {"samples": [1.0] * 100_000}}]}}
    )
    for _ in range(6):
        store.create(large, pb.Progress(), "")
    page, position = store.page(50, None, {}, 0)
    assert position
    assert 0 < pb.ListSessionsResponse(sessions=page).ByteSize() < 4 * 2**20


def test_each_session_is_claimed_once(database, store):
    names = [create(store).name for _ in range(30)]
    leases = LeaseStore(database, 60)
    with ThreadPoolExecutor(6) as threads:
        claimed = [
            lease.session.name for batch in threads.map(leases.claim, [2] * 40) for lease in batch
        ]
    assert sorted(claimed) == sorted(names)


def test_only_the_named_are_claimed_when_any_are_named(database, store):
    _, mine = create(store), create(store)
    assert [
        lease.session.name for lease in LeaseStore(database, 60).claim(5, only=[mine.name])
    ] == [mine.name]


def test_an_owner_whose_lease_ran_out_writes_nothing(database, store):
    name = create(store).name
    [old] = LeaseStore(database, 0.2).claim(1)
    leases = LeaseStore(database, 60)
    LeaseStore(database, 0.2).write(old, entry(1), 0)
    [new] = until(lambda: leases.claim(1))
    for write in (
        lambda: leases.write(old, entry(2), 1),
        lambda: leases.fail(old, "no"),
        lambda: leases.release(old),
    ):
        with pytest.raises(LeaseLost):
            write()
    assert leases.renew([old]) == [old]
    assert leases.renew([new]) == []
    assert leases.evaluations(new) == (entry(1).evaluations, 1)
    assert (store.get(name).progress.iterations, store.get(name).state) == (
        1,
        pb.SESSION_STATE_RUNNING,
    )


def test_a_write_can_be_repeated_and_a_released_session_is_free_at_once(database, store):
    name, leases = create(store).name, LeaseStore(database, 60)
    [lease] = leases.claim(1)
    for _ in range(2):
        leases.write(lease, entry(1), 0)
    assert store.steps(name, 0, 10) == (entry(1).steps, False)
    assert leases.claim(1) == []
    leases.release(lease)
    assert leases.claim(1)[0].epoch == lease.epoch + 1


@pytest.mark.parametrize("ending", ["cancel", "delete"])
def test_an_ended_session_takes_no_more_writes(database, store, ending):
    name, leases = create(store, a="b").name, LeaseStore(database, 60)
    [lease] = leases.claim(1)
    leases.write(lease, entry(1), 0)
    getattr(store, ending)(name)
    create(store)
    leases.claim(1)
    with pytest.raises(LeaseLost):
        leases.write(lease, entry(2), 1)
    assert leases.evaluations(lease)[1] == (ending == "cancel")


def test_a_lock_on_one_session_does_not_cost_the_others_their_leases(postgres):
    with closing(Database(postgres.new_database(), lease_seconds=60)) as database:
        database.migrate()
        store, leases = SessionStore(database), LeaseStore(database, 60)
        create(store), create(store)
        locked, other = LeaseStore(database, -1).claim(2)
        with database.writing() as holder:
            row = schema.sessions.c.id == locked.id
            holder.execute(sa.select(schema.sessions).where(row).with_for_update())
            assert leases.renew([locked, other]) == []
        assert [lease.id for lease in leases.claim(2)] == [locked.id]


def test_a_replica_frozen_inside_a_transaction_loses_its_locks(postgres):
    database = Database(postgres.new_database(), lease_seconds=1)
    database.migrate()
    create(SessionStore(database))
    leases = LeaseStore(database, 60)
    with pytest.raises(ApiError, match="does not answer"), database.writing() as connection:
        connection.execute(sa.update(schema.sessions).values(revision=9))
        assert leases.claim(1) == []
        until(lambda: leases.claim(1), 20)
    database.close()


def test_replicas_that_start_together_migrate_safely(url, servers):
    evaluator = servers.evaluator(wait=False)
    replicas = [servers.optimizer([evaluator], database=url, wait=False) for _ in range(3)]
    for replica in replicas:
        assert replica.wait().metric("bufferplan_database_up") == 1


def test_the_migrations_give_the_schema_that_the_code_uses(database):
    with database.reading() as connection:
        context = MigrationContext.configure(connection)
        assert compare_metadata(context, schema.metadata) == []
        assert context.get_current_revision() == schema.VERSION


def test_a_newer_schema_is_refused(database):
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StartupError, match="schema 9999, which is newer"):
        database.migrate()


def test_there_is_a_fixture_for_each_schema_version():
    migrations = (ROOT / "optimizer_service/store/migrations/versions").glob("v*.py")
    assert {path.stem[1:5] for path in migrations} == {path.stem for path in FIXTURES.glob("*.db")}


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("*.db")), ids=lambda path: path.name)
def test_a_database_of_any_version_opens_whole_and_resumes(fixture, tmp_path):
    """Each holds LIBA on case 9: finished, cancelled, and interrupted after two iterations."""
    url = f"sqlite:///{shutil.copy(fixture, tmp_path)}"
    with bufferplan.connect(database=url) as client:
        stored = {session.labels["kept"]: session for session in client.sessions()}
        finished = stored["finished"].plan
        assert (finished.allocation, finished.iterations) == ((0, 7, 3), 5)
        assert (stored["cancelled"].state, stored["interrupted"].iterations) == ("cancelled", 2)
        resumed = client.wait(stored["interrupted"].name)
        # After a change of version it starts again, with one more step that says so.
        notes = sum("started again" in text for text in resumed.warnings)
        expected = client.optimize(finished.line, 10, algorithm="liba") if notes else finished
        for field in ("allocation", "throughput", "iterations", "simulated_cycles"):
            assert getattr(resumed, field) == getattr(expected, field)
        steps = [replace(s, number=s.number - notes) for s in client.steps(resumed.session)]
        assert steps[notes:] == list(client.steps(expected.session))
    # Had it not found its stored evaluations, or kept stale ones, it would have more batches.
    query = sa.select(schema.sessions.c.name, sa.func.count()).join(schema.batches).group_by("name")
    with closing(Database(url)) as database, database.reading() as connection:
        batches = dict(connection.execute(query).all())
    assert batches[resumed.session] == batches[expected.session]

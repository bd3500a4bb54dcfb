"""Databases as operators have them: behind poolers, failing over, locked, or not fit for use."""

import os
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from urllib.parse import quote

import psycopg
import pytest
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict

import bufferplan
from bufferplan_api.errors import ApiError
from optimizer_service.store.database import Database
from tests.support.lines import QUICK, case, exponential
from tests.support.pgbouncer import pgbouncer
from tests.support.postgres import Postgres
from tests.support.servers import free_port, until

PROBLEM, SEARCH = case("seong-09"), {"algorithm": "liba", **QUICK}


def execute(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


def make_read_only(url, value=True):
    """For the connections that are made from now on, as when a name leads to another server."""
    name = conninfo_to_dict(url)["dbname"]
    setting = f"ALTER DATABASE {name} SET default_transaction_read_only = {value}"
    execute(url, "SET default_transaction_read_only = off", setting)


def disconnect_others(url):
    others = "datname = current_database() AND pid <> pg_backend_pid()"
    execute(url, f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}")


def sessions_in(url):
    with bufferplan.connect(database=url, patience=0) as client:
        return list(client.sessions())


@pytest.fixture(scope="module")
def expected(client):
    return client.optimize(*PROBLEM, **SEARCH).replications


def test_a_failover_shows_in_the_metrics_and_is_recovered_from(postgres, servers, expected):
    url, evaluator = postgres.new_database(), servers.evaluator()
    optimizer = servers.optimizer([evaluator], database=url)
    evaluator.process.send_signal(signal.SIGSTOP)
    with bufferplan.connect(optimizer.target, patience=0) as client:
        name = client.submit(*PROBLEM, **SEARCH).name
        make_read_only(url)
        disconnect_others(url)
        evaluator.process.send_signal(signal.SIGCONT)
        until(lambda: "read-only transaction" in optimizer.log.read_text())
        assert optimizer.metric("bufferplan_database_up") == 0
        assert not client.get(name).done
        with pytest.raises(bufferplan.Unavailable, match="read-only"):
            client.cancel(name)
    make_read_only(url, False)
    with bufferplan.connect(optimizer.target) as client:
        until(lambda: client.get(name).done, 60)
        assert client.wait(name).replications == expected
    until(lambda: optimizer.metric("bufferplan_database_up") == 1)


def test_a_held_lock_hangs_neither_the_metrics_nor_a_call_nor_the_shutdown(postgres, servers):
    url = postgres.new_database()
    optimizer = servers.start("optimizer", "--database", url)
    with (
        psycopg.connect(url) as holder,
        bufferplan.connect(optimizer.target, patience=0) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        holder.execute("LOCK TABLE sessions")
        call = thread.submit(list, client.sessions())
        assert "bufferplan_database_up 0.0" in optimizer.get("/metrics")[1]
        assert optimizer.stop(signal.SIGTERM) == 0
        assert "lock timeout" in str(call.exception())


def test_writers_do_not_queue_for_ever_behind_a_lock_on_sqlite(tmp_path, monkeypatch):
    monkeypatch.setattr("optimizer_service.store.sqlite.LOCK_SECONDS", 0.1)
    with closing(Database(f"sqlite:///{tmp_path}/s.db")) as database:
        database.migrate()
        with (
            closing(sqlite3.connect(tmp_path / "s.db")) as holder,
            ThreadPoolExecutor(8) as threads,
        ):
            holder.execute("BEGIN IMMEDIATE")
            calls = [threads.submit(database.check_writable) for _ in range(8)]
            assert all("locked" in str(call.exception()) for call in calls)
        database.check_writable()


def test_a_slow_statement_and_a_frozen_server_are_given_up_on(postgres, monkeypatch):
    with closing(Database(postgres.new_database())) as database:
        with monkeypatch.context() as patch:
            patch.setattr("optimizer_service.store.postgresql.STATEMENT_SECONDS", 0.3)
            with pytest.raises(ApiError, match="statement timeout"), database.reading() as sleeper:
                sleeper.exec_driver_sql("SELECT pg_sleep(600)")
        with database.reading() as connection:
            backend = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
        with monkeypatch.context() as patch, ExitStack() as stack:
            for name in ("STATEMENT_SECONDS", "LOCK_SECONDS"):
                patch.setattr(f"optimizer_service.store.postgresql.{name}", 0.2)
            os.kill(backend, signal.SIGSTOP)
            stack.callback(os.kill, backend, signal.SIGCONT)
            with pytest.raises(ApiError, match="was silent"):
                database.migrate()
        database.migrate()


def test_pgbouncer_in_transaction_mode(postgres, expected):
    with pgbouncer(postgres.new_database()) as url:
        with bufferplan.connect(database=url, patience=0) as client:
            names = [client.submit(*PROBLEM, **SEARCH).name for _ in range(6)]
            assert [client.wait(name).replications for name in names] == [expected] * 6
        # Whoever shares the pool finds its connections as they were.
        for _ in range(2):
            with psycopg.connect(url) as other:
                changed = (
                    "SELECT name FROM pg_settings WHERE name LIKE '%timeout' AND source = 'session'"
                )
                assert other.execute(changed).fetchall() == []
                assert other.execute("SELECT * FROM pg_prepared_statements").fetchall() == []


def test_of_several_hosts_the_one_that_takes_writes_is_used(postgres, expected):
    primary = postgres.new_database()
    name = conninfo_to_dict(primary)["dbname"]
    with Postgres() as other:
        standby = other.new_database(name)
        make_read_only(standby)
        sockets = [quote(conninfo_to_dict(each)["host"], safe="") for each in (standby, primary)]
        url = f"postgresql://postgres@127.0.0.1:{free_port()},{sockets[0]}:5432,{sockets[1]}/{name}"
        with bufferplan.connect(database=url, patience=0) as client:
            assert client.optimize(*PROBLEM, **SEARCH).replications == expected
    assert len(sessions_in(primary)) == 1


@pytest.mark.parametrize(
    "statements",
    [
        ["CREATE TABLE alembic_version (version_num TEXT)"],
        [
            "CREATE TABLE alembic_version (version_num TEXT)",
            "INSERT INTO alembic_version VALUES ('0001')",
            "CREATE TABLE sessions (id INTEGER)",
        ],
        [
            "CREATE TABLE alembic_version (version_num TEXT)",
            "INSERT INTO alembic_version VALUES ('ae1027a6acf')",
        ],
        ["CREATE TABLE steps (id INTEGER)"],
    ],
    ids=["empty", "our number", "its own number", "a table's name"],
)
def test_another_applications_database_is_refused_and_left_as_it_was(url, statements, tmp_path):
    (tmp_path / "new").mkdir()
    with closing(Database(url)) as database:
        with database.writing() as connection:
            for statement in statements:
                connection.exec_driver_sql(statement)
            tables = sa.inspect(connection).get_table_names()
        with pytest.raises(bufferplan.BufferplanError, match="another application's table"):
            sessions_in(url)
        with database.reading() as connection:
            assert sa.inspect(connection).get_table_names() == tables


def test_a_schema_of_its_own_does_in_place_of_a_database(postgres):
    url = postgres.new_database()
    execute(url, "CREATE TABLE alembic_version (version_num TEXT)", "CREATE SCHEMA plans")
    assert sessions_in(f"{url}&options=-csearch_path%3Dplans") == []


def test_an_encoding_that_cannot_hold_every_label_is_refused(postgres):
    def encoded(encoding):
        return postgres.new_database(settings=f"ENCODING {encoding} LOCALE 'C' TEMPLATE template0")

    with pytest.raises(bufferplan.BufferplanError, match="has the encoding LATIN1"):
        sessions_in(encoded("LATIN1"))
    with bufferplan.connect(database=encoded("SQL_ASCII")) as client:
        name = client.submit(*PROBLEM, labels={"工場": "Łódź"}, **SEARCH).name
        assert [session.name for session in client.sessions(labels={"工場": "Łódź"})] == [name]


def test_a_database_in_such_an_encoding_still_opens_if_it_is_in_use(postgres, monkeypatch):
    url = postgres.new_database(settings="ENCODING LATIN1 LOCALE 'C' TEMPLATE template0")
    with monkeypatch.context() as patch:  # as release 1.0.0 took it
        patch.setattr("optimizer_service.store.postgresql.encoding_fault", lambda *_: None)
        with bufferplan.connect(database=url) as client:
            plan = client.optimize(*PROBLEM, labels={"Werk": "Köln"}, **SEARCH)
    with bufferplan.connect(database=url, patience=0) as client:
        assert [session.plan for session in client.sessions(labels={"Werk": "Köln"})] == [plan]
        with pytest.raises(bufferplan.BufferplanError, match="has the encoding LATIN1"):
            client.submit(*PROBLEM, labels={"工場": "Łódź"}, **SEARCH)
        line = bufferplan.Line([exponential(1, "工場", max_buffer=0), exponential()])
        with pytest.raises(bufferplan.SessionEnded, match=r"cannot be reached: .*\\u5de5"):
            client.optimize(line, target=0.9)


def test_what_waiting_would_not_mend_ends_the_start(postgres):
    url = postgres.new_database()
    execute(url, "CREATE ROLE visitor LOGIN")
    with pytest.raises(bufferplan.BufferplanError, match=r"cannot be set up: permission denied"):
        sessions_in(url.replace("//postgres", "//visitor"))
    with pytest.raises(bufferplan.InvalidInput, match='invalid connection option "sslmod"'):
        sessions_in(f"{url}&sslmod=require")


def test_an_old_sqlite_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")
    with pytest.raises(bufferplan.BufferplanError, match=r"SQLite 3\.34\.1, .* 3\.35 or later"):
        sessions_in(f"sqlite:///{tmp_path}/s.db")

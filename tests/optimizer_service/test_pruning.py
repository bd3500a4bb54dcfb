"""Old sessions, and those whose process was killed."""

import subprocess
from contextlib import closing
from datetime import timedelta

import httpx
import pytest
import sqlalchemy as sa

import bufferplan
from bufferplan_api.v1 import optimizer_pb2 as pb
from optimizer_service.store import schema
from optimizer_service.store.database import Database
from optimizer_service.store.leases import LeaseStore
from optimizer_service.store.sessions import SessionStore
from tests.support.lines import CASES, QUICK, case
from tests.support.servers import COMMAND, free_port, run, run_json, until

DAY = timedelta(days=1)


def fill(url):
    """Of 100 days ago: 1 running, 1 queued and 45 cancelled. Of today: 1 cancelled."""
    with closing(Database(url)) as database:
        database.migrate()
        store = SessionStore(database)

        def create(**labels):
            later = pb.Progress(search_version=10**6)  # so that no optimizer ends it
            line = {"stations": [{"processing": {"mean": 1}}]}
            return store.create(
                pb.Session(problem={"line": line, "slots": 0}, labels=labels), later, ""
            ).name

        create()
        LeaseStore(database, 3_600).claim(1)
        create()
        for number in range(45):
            store.cancel(create(plant="ab"[number % 2]))
        with database.writing() as connection:
            aged = schema.sessions.c.update_time - 100 * DAY.total_seconds()
            connection.execute(sa.update(schema.sessions).values(update_time=aged))
        store.cancel(create())


def states(client):
    return sorted(session.state for session in client.sessions())


def test_only_old_sessions_that_have_ended_are_pruned(url):
    fill(url)
    with bufferplan.connect(database=url) as client:
        assert client.prune(101 * DAY) == 0
        assert client.prune(90 * DAY, dry_run=True) == 45
        assert client.prune(90 * DAY, state="failed") == 0
        assert client.prune(90 * DAY, labels={"plant": "b"}) == 22
        assert client.prune(90 * DAY) == 23
        assert states(client) == ["cancelled", "queued", "running"]
        assert client.prune(90 * DAY, state="queued") == 1
        client.optimize(*case("seong-09"), algorithm="liba", **QUICK)
        assert client.prune(timedelta(0)) == 2
        assert states(client) == ["running"]
        for age, state in ((-DAY, None), (timedelta.max, None), (90, None), (DAY, "running")):
            with pytest.raises(bufferplan.InvalidInput):
                client.prune(age, state=state)
    with closing(Database(url)) as database, database.reading() as connection:
        for table in (schema.labels, schema.batches, schema.steps):
            assert connection.execute(sa.select(table)).all() == []


def test_the_command_and_the_route(servers):
    fill(servers.sqlite)
    port = free_port()
    server = servers.start("optimizer", "--database", servers.sqlite, "--http-listen", port)
    prune = ["sessions", "prune", "--optimizer", server.target, "--older-than"]
    assert run(*prune, "12w", "--dry-run").stdout == "Would delete 45 sessions.\n"
    assert run_json(*prune, "90d", "--label", "plant=a") == {"count": 23, "deleted": True}
    refused = run(*prune, "90")
    assert (refused.returncode, "such as 90d" in refused.stderr) == (2, True)
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as http:
        assert http.post("/v1/sessions:prune", json={}).status_code == 400
        assert http.post("/v1/sessions:prune", json={"olderThan": "3600s"}).json() == {"count": 22}


def test_a_server_with_a_retention_prunes_by_itself(servers):
    fill(servers.sqlite)
    server = servers.start("optimizer", "--database", servers.sqlite, "--retention", "90d")
    until(lambda: "sessions pruned" in server.log.read_text())
    assert server.metric("bufferplan_sessions", state="cancelled") == 1
    assert server.metric("bufferplan_sessions") == 3


def test_a_killed_embedded_run_is_not_listed_as_running(servers):
    job = ["optimize", CASES / "long-100.csv", "--slots", "1000", "--algorithm", "liba"]
    with bufferplan.connect(database=servers.sqlite) as client:
        assert states(client) == []
        process = subprocess.Popen([*COMMAND, *job, "--database", servers.sqlite])
        try:
            until(lambda: states(client) == ["running"])
        finally:
            process.kill()
            process.wait()
        with closing(Database(servers.sqlite)) as database, database.writing() as connection:
            # In place of waiting ten seconds.
            earlier = schema.sessions.c.lease_end - 10
            connection.execute(sa.update(schema.sessions).values(lease_end=earlier))
        [session] = client.sessions(state="queued")
        assert (client.get(session.name), list(client.sessions(state="running"))) == (session, [])
        assert session.message.startswith("Interrupted.")
        assert any(each.state == "running" for each in client.watch(session.name))

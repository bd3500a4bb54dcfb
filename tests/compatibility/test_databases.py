"""Each release's databases open whole, and their unfinished sessions finish."""

import gzip
import json
from contextlib import closing

import pytest

import bufferplan
from optimizer_service.store.database import Database
from optimizer_service.store.sessions import SessionStore
from tests.compatibility.stored_sessions import shown, submit
from tests.compatibility.surface import as_far_as

# Any change in these needs a new version. Wording, and fields that are added, do not.
NUMBERS = ("allocation", "replications", "iterations", "simulated_cycles")


@pytest.fixture(params=["sqlite", "postgresql"])
def kept(request, release, tmp_path):
    """A copy of the database, and what the release showed of its sessions."""

    def unpacked(name):
        return gzip.decompress((release / f"{name}.gz").read_bytes())

    if request.param == "sqlite":
        (tmp_path / "kept.db").write_bytes(unpacked("sqlite.db"))
        url = f"sqlite:///{tmp_path}/kept.db"
    else:
        url = request.getfixturevalue("postgres").restored(unpacked("postgresql.sql"))
    with closing(Database(url)) as database, database.writing() as connection:
        # The leases have long run out, unless this machine's clock is behind the recorder's.
        connection.exec_driver_sql("UPDATE sessions SET lease_end = 0")
    return url, json.loads(unpacked("sessions.json"))[request.param]


def numbers(session, skipped_steps=0):
    steps = [(step["iterations"], step["allocation"]) for step in session["steps"][skipped_steps:]]
    return {name: session["plan"][name] for name in NUMBERS} | {"steps": steps}


def versions(url, name):
    with closing(Database(url)) as database:
        progress = SessionStore(database).get(name).progress
    return progress.stream_version, progress.search_version


def test_it_opens_whole(kept):
    url, recorded = kept
    with closing(Database(url)) as database, database.writing() as connection:
        # As when they were recorded: a session whose lease has run out is not shown as running.
        connection.exec_driver_sql("UPDATE sessions SET lease_end = 1e11")
    with bufferplan.connect(database=url) as client:
        assert as_far_as(recorded, [shown(client, each) for each in client.sessions()]) == recorded
    assert {(each["labels"]["kept"], each["state"], bool(each["steps"])) for each in recorded} == {
        ("finished", "succeeded", True),
        ("half-run", "running", True),
        ("queued", "queued", False),
    }


def test_its_unfinished_sessions_end_as_new_ones_do(kept):
    url, recorded = kept
    sessions = {(each["labels"]["problem"], each["labels"]["kept"]): each for each in recorded}
    with bufferplan.connect(database=url) as client:

        def ended(name):
            client.wait(name)
            return shown(client, client.get(name))

        # A queued session runs as a new one does, and a search is the same on any database. So
        # a sample will do for those, while each problem's half-run session is held to its record.
        problems = sorted({problem for problem, _ in sessions})
        sample = problems[::6]
        for problem in problems if url.startswith("sqlite") else sample:
            finished = sessions[problem, "finished"]
            resumed = ended(sessions[problem, "half-run"]["name"])
            changed = versions(url, resumed["name"]) != versions(url, finished["name"])
            assert changed or numbers(resumed) == numbers(finished), (
                f"{problem}: the search or its streams have changed, but not their version. "
                "See 'Change a search or the random streams' in docs/guides/development.md."
            )
            notes = [text for text in resumed["plan"]["warnings"] if "started again" in text]
            assert notes == [step["text"] for step in resumed["steps"][:changed]], problem
            others = []
            if changed or problem in sample:
                others.append(sessions[problem, "queued"]["name"])
            if problem in sample and url.startswith("sqlite"):
                others.append(submit(client, problem, "new").name)
            for other in map(ended, others):
                assert numbers(other) == numbers(resumed, changed), problem
                assert not any("started again" in text for text in other["plan"]["warnings"])

"""Records the bufferplan that is installed, in the directory given. `make release` runs this.

The Python that runs it must have a checkout of the release installed as editable, with the test
dependencies. Chromium must be on the PATH.
"""

import gzip
import importlib
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import chdir, closing
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
os.environ.setdefault("GRPC_VERBOSITY", "NONE")
# `tests` comes from this checkout, and all else from the installed one.
sys.path.insert(0, str(ROOT))
importlib.import_module("tests")
del sys.path[0]

import bufferplan  # noqa: E402
from tests.compatibility import stored_browser, stored_files, stored_sessions  # noqa: E402
from tests.compatibility.surface import documents, endpoints, flags, sdk  # noqa: E402
from tests.support.front import Front  # noqa: E402
from tests.support.postgres import Postgres  # noqa: E402
from tests.support.servers import Servers, until  # noqa: E402

RELEASE = Path(bufferplan.__file__).parents[3]


def record_surface(out, scratch):
    with endpoints.serving(scratch) as server:
        parts = {
            "sdk": sdk.facts(),
            "flags": flags.facts(),
            "json": documents.facts(server, scratch),
            "routes": endpoints.routes(server),
            "metrics": endpoints.metrics(server),
            "imports": imports(),
        }
        for name, lines in parts.items():
            (out / f"{name}.txt").write_text("".join(f"{line}\n" for line in sorted(set(lines))))


def imports():
    """Those that the docs show, and the contract's modules."""
    ours = r"(?:bufferplan|\w+_service|service_runtime)\b|bufferplan_\w+"
    for page in [RELEASE / "README.md", *(RELEASE / "docs").rglob("*.md")]:
        pattern = rf"^ *((?:from|import) (?:{ours}).*)"
        yield from re.findall(pattern, page.read_text(), re.MULTILINE)
    for module in (RELEASE / "proto/bufferplan_api/v1").glob("*_pb2*.py"):
        yield f"import bufferplan_api.v1.{module.stem}"


def record_databases(out, scratch):
    with Servers(scratch) as servers, Front(servers.evaluator().target) as front:
        path = scratch / "kept.db"
        shown = {"sqlite": fill(f"sqlite:///{path}", servers, front)}
        with closing(sqlite3.connect(path)) as connection:  # this folds the log into the file
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        contents = {"sqlite.db": path.read_bytes()}
        with Postgres() as postgres:
            url = postgres.new_database()
            shown["postgresql"] = fill(url, servers, front)
            contents["postgresql.sql"] = postgres.dump(url)
    for name, content in (contents | {"sessions.json": json.dumps(shown).encode()}).items():
        (out / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))


def fill(url, servers, front):
    """Leave a database as a killed optimizer does, and return what the SDK shows of it."""
    problems = stored_sessions.PROBLEMS
    for problem in problems:
        front.calls_left, front.requests = float("inf"), []
        with bufferplan.connect(evaluator=front.target, database=url) as client:
            client.wait(stored_sessions.submit(client, problem, "finished").name)
        start = partial(stored_sessions.submit, problem=problem, kept="half-run")
        front.run_for(len(front.requests) // 2, url, start)
    front.calls_left = 0
    optimizer = servers.optimizer([front], "--max-sessions", len(problems), database=url)
    with bufferplan.connect(optimizer.target) as client:
        until(lambda: optimizer.metric("bufferplan_sessions_waiting") == len(problems))
        for problem in problems:
            stored_sessions.submit(client, problem, "queued")
    optimizer.stop()
    with bufferplan.connect(database=url) as client:
        return [stored_sessions.shown(client, session) for session in client.sessions()]


def main(out):
    for name in [name for name in os.environ if name.startswith("BUFFERPLAN_")]:
        del os.environ[name]
    # From another directory, or the servers would import this checkout's packages.
    with tempfile.TemporaryDirectory() as directory, chdir(directory):
        scratch = Path(directory)
        os.environ["BUFFERPLAN_DATABASE"] = f"sqlite:///{scratch}/default.db"
        (made := scratch / "release").mkdir()
        record_surface(made, scratch)
        record_databases(made, scratch)
        stored_files.record(RELEASE, made / "line-files.zip", scratch)
        stored_browser.record(made / "browser.zip", scratch)
        build = [sys.executable, "-m", "build", "--wheel", "--outdir", made]
        subprocess.run([*build, RELEASE / "clients/python"], check=True)
        shutil.move(made, out)
    print(f"Recorded {RELEASE} in {out}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())

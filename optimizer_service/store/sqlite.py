"""Connections to a SQLite file, which several processes may share."""

import sqlite3
import time
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from service_runtime.settings import StartupError

NOW = "((julianday('now') - 2440587.5) * 86400.0)"
LOCK_SECONDS = 10


def create_engine(url: sa.URL, **pool: Any) -> sa.Engine:
    if sqlite3.sqlite_version_info < (3, 35):  # for RETURNING
        raise StartupError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and sessions need 3.35 or later. "
            "Use a newer Python, or PostgreSQL."
        )
    arguments = {"timeout": LOCK_SECONDS, "isolation_level": None}
    engine = sa.create_engine(url, connect_args=arguments, **pool)
    sa.event.listen(engine, "connect", _prepare)
    return engine


def make_directory(file: str) -> None:
    try:
        Path(file).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StartupError(f"Cannot create {file}: {error.strerror}.") from None


def _prepare(connection: Any, _: Any) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    deadline = time.monotonic() + LOCK_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:  # this pragma does not wait for a lock
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)

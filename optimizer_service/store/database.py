"""Connections, transactions, the database's clock and migrations, for both dialects."""

import importlib
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import platformdirs
import sqlalchemy as sa

from bufferplan_api.errors import ApiError
from optimizer_service.store import schema
from service_runtime.settings import StartupError

_MIGRATION_LOCK = 0x62756666  # any number that no other program here uses
_SQLITE_PATIENCE = 30


class DatabaseUnavailable(ApiError):
    def __init__(self, message: str) -> None:
        super().__init__("UNAVAILABLE", message)


class Database:
    def __init__(self, url: str | None, lease_seconds: float = 10) -> None:
        """Connects to nothing yet. A bad URL is a ValueError, which never repeats it."""
        self._url = _parse(url)
        self.is_sqlite = self._url.get_backend_name() == "sqlite"
        #: For logs and messages: it has no user, password or parameters.
        self.name = self._url.database if self.is_sqlite else _postgres_name(self._url)
        # Queueing here is far quicker than SQLite's own sleeping and trying again.
        self._writing = threading.Lock() if self.is_sqlite else nullcontext()
        self._lease_seconds = lease_seconds
        arguments: dict[str, Any] = {"timeout": _SQLITE_PATIENCE, "isolation_level": None}
        if not self.is_sqlite:
            defaults = {"connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 20_000}
            arguments = {k: v for k, v in defaults.items() if k not in self._url.query}
        self._engine = sa.create_engine(
            self._url,
            connect_args=arguments,
            pool_size=8,
            max_overflow=8,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,
        )
        sa.event.listen(self._engine, "connect", self._prepare)
        self.now: sa.ColumnElement[float] = sa.literal_column(
            "((julianday('now') - 2440587.5) * 86400.0)"
            if self.is_sqlite
            else "CAST(EXTRACT(EPOCH FROM clock_timestamp()) AS DOUBLE PRECISION)",
            sa.Double,
        )

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.begin() as connection:
                yield connection
        except sa.exc.IntegrityError:
            raise
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause = " ".join(str(getattr(error, "orig", error)).split())
            raise DatabaseUnavailable(
                f"The database {self.name} does not answer: {cause}"
            ) from None

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        with self._writing, self.reading() as connection:
            if self.is_sqlite:  # take the lock now: waiting for it later could deadlock
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def insert_new(self, table: sa.Table) -> sa.Insert:
        """An INSERT that passes over rows whose key is already there."""
        dialect = importlib.import_module(f"sqlalchemy.dialects.{self._engine.name}")
        insert: sa.Insert = dialect.insert(table).on_conflict_do_nothing()
        return insert

    def migrate(self) -> None:
        """Bring the schema up to date. Replicas that start together take turns."""
        if self.is_sqlite:
            try:
                Path(self._url.database or "").parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise StartupError(f"Cannot create {self.name}: {error.strerror}.") from None
        with self.reading() as connection:
            if _version(connection) == schema.VERSION:
                return
        from alembic import command, config, script  # slow to import, and seldom needed

        settings = config.Config()
        location = str(Path(__file__).with_name("migrations"))
        settings.set_main_option("script_location", location.replace("%", "%%"))
        known = [s.revision for s in script.ScriptDirectory.from_config(settings).walk_revisions()]
        with self.writing() as connection:
            if not self.is_sqlite:
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '1min'")
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            if (version := _version(connection)) not in (None, *known):
                raise StartupError(
                    f"The database {self.name} has schema {version}, which is newer than this "
                    f"release's ({schema.VERSION}). Upgrade bufferplan. Nothing was changed."
                )
            settings.attributes["connection"] = connection
            command.upgrade(settings, "head")

    def _prepare(self, connection: Any, _: Any) -> None:
        if not self.is_sqlite:
            # A replica that freezes inside a transaction must not keep its sessions' rows locked.
            milliseconds = round(max(self._lease_seconds, 2) * 1000)
            connection.execute(f"SET idle_in_transaction_session_timeout = {milliseconds}")
            connection.commit()
            return
        connection.execute("PRAGMA foreign_keys = ON")
        deadline = time.monotonic() + _SQLITE_PATIENCE
        while True:
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:  # this pragma does not wait for a lock
                if "locked" not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)


def _version(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _parse(text: str | None) -> sa.URL:
    if not text:
        path = Path(platformdirs.user_data_dir("bufferplan"), "sessions.db")
        return sa.URL.create("sqlite", database=str(path))
    forms = "Write sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME"
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise ValueError(f"database: not a URL. {forms}.") from None
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        if "@" in f"{url.host} {url.database}":  # the rest of a password, which must not be shown
            raise ValueError("database: write an @ in the password as %40.")
        return url.set(drivername="postgresql+psycopg")
    if url.drivername not in ("sqlite", "sqlite+pysqlite") or url.host:
        raise ValueError(f"database: not a URL of SQLite or PostgreSQL. {forms}.")
    if url.database in (None, "", ":memory:"):
        raise ValueError(f"database: SQLite needs a file to keep sessions in. {forms}.")
    return url


def _postgres_name(url: sa.URL) -> str:
    return f"{url.database} on {url.host or url.query.get('host', 'the local socket')}"

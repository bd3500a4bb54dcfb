"""Transactions, the database's clock and migrations, for both dialects. No wait is unbounded."""

import importlib
import logging
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import sqlalchemy as sa

from bufferplan_api.errors import ApiError
from optimizer_service.store import postgresql, schema, sqlite, urls
from service_runtime.settings import StartupError

_log = logging.getLogger(__name__)
_POOL = {"pool_size": 8, "max_overflow": 8, "pool_timeout": 5, "hide_parameters": True}
_MIGRATION_IDLE_SECONDS = 60


class DatabaseUnavailable(ApiError):
    def __init__(self, message: str) -> None:
        super().__init__("UNAVAILABLE", message)


class Database:
    def __init__(self, url: str | None, lease_seconds: float = 10) -> None:
        """Connects to nothing yet. A bad URL is a ValueError, which never repeats it."""
        parsed = urls.parse(url)
        self.is_sqlite, self.name = parsed.get_backend_name() == "sqlite", urls.name_of(parsed)
        dialect = sqlite if self.is_sqlite else postgresql
        try:
            self._engine: sa.Engine = dialect.create_engine(parsed, **_POOL)
        except sa.exc.ArgumentError as error:
            raise ValueError(f"database: {error}.") from None
        self.now: sa.ColumnElement[float] = sa.literal_column(dialect.NOW, sa.Double)
        self._idle_seconds = max(lease_seconds, 2)
        # Queueing here is far quicker than SQLite's own sleeping and trying again.
        self._writing = threading.Lock()
        self._encoding_fault: str | None = None

    def storable(self, message: str) -> str:
        """The text, with escapes for characters that the database might not hold."""
        text = message.replace("\0", " ")
        return text.encode("ascii", "backslashreplace").decode() if self._encoding_fault else text

    def close(self) -> None:
        self._engine.dispose()

    def reading(self) -> AbstractContextManager[sa.Connection]:
        return self._transaction()

    @contextmanager
    def writing(self, *, migrating: bool = False) -> Iterator[sa.Connection]:
        if not self.is_sqlite:
            with self._transaction(migrating) as connection:
                yield connection
            return
        if not self._writing.acquire(timeout=sqlite.LOCK_SECONDS):
            raise DatabaseUnavailable(f"The database {self.name} does not answer: it is locked.")
        try:
            with self._transaction() as connection:
                # Take the lock now: waiting for it later could deadlock.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
        finally:
            self._writing.release()

    @contextmanager
    def _transaction(self, migrating: bool = False) -> Iterator[sa.Connection]:
        idle = _MIGRATION_IDLE_SECONDS if migrating else self._idle_seconds
        try:
            with (
                self._engine.begin()
                if self.is_sqlite
                else postgresql.transaction(self._engine, idle, bounded=not migrating)
            ) as connection:
                yield connection
        except sa.exc.IntegrityError:
            raise
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause = " ".join(str(getattr(error, "orig", error)).split())
            if getattr(getattr(error, "orig", None), "sqlstate", "") == postgresql.UNTRANSLATABLE:
                raise ApiError("FAILED_PRECONDITION", self._encoding_fault or cause) from None
            if migrating and isinstance(error, sa.exc.ProgrammingError):  # waiting would not help
                raise StartupError(f"The database {self.name} cannot be set up: {cause}") from None
            raise DatabaseUnavailable(
                f"The database {self.name} does not answer: {cause}"
            ) from None

    def check_writable(self) -> None:
        """Raise unless a session could be written now. Nothing is changed."""
        with self.writing() as connection:
            connection.execute(sa.update(schema.sessions).where(sa.false()).values(revision=0))

    def insert_new(self, table: sa.Table) -> sa.Insert:
        """An INSERT that passes over rows whose key is already there."""
        dialect = importlib.import_module(f"sqlalchemy.dialects.{self._engine.name}")
        insert: sa.Insert = dialect.insert(table).on_conflict_do_nothing()
        return insert

    def migrate(self) -> None:
        """Bring the schema up to date. Replicas that start together take turns."""
        if self.is_sqlite:
            sqlite.make_directory(self.name)
        with self.reading() as connection:
            if not self.is_sqlite:
                self._encoding_fault = postgresql.encoding_fault(connection, self.name)
            version = self._version(connection)
        if self._encoding_fault:
            if version is None:  # one that already has sessions must go on opening
                raise StartupError(self._encoding_fault)
            _log.warning(self._encoding_fault)
        if version == schema.VERSION:
            return
        from alembic import command, config, script  # slow to import, and seldom needed

        settings = config.Config()
        location = str(Path(__file__).with_name("migrations"))
        settings.set_main_option("script_location", location.replace("%", "%%"))
        known = [s.revision for s in script.ScriptDirectory.from_config(settings).walk_revisions()]
        with self.writing(migrating=True) as connection:
            if not self.is_sqlite:
                postgresql.lock_for_migration(connection)
            if (version := self._version(connection)) not in (None, *known):
                raise StartupError(
                    f"The database {self.name} has schema {version}, which is newer than this "
                    f"release's ({schema.VERSION}). Upgrade bufferplan. Nothing was changed."
                )
            settings.attributes["connection"] = connection
            command.upgrade(settings, "head")

    def _version(self, connection: sa.Connection) -> str | None:
        """None if the database is new to us. One that another application uses is refused."""
        inspector, ours = sa.inspect(connection), {"alembic_version", *schema.metadata.tables}
        if not (found := ours.intersection(inspector.get_table_names())):
            return None
        if {"alembic_version", "sessions"} <= found:
            columns = connection.exec_driver_sql("SELECT * FROM sessions LIMIT 0").keys()
            if {"request_id", "epoch", "lease_end"} <= set(columns):
                query = "SELECT version_num FROM alembic_version"
                return connection.exec_driver_sql(query).scalar()
        raise StartupError(
            f"The database {self.name} has another application's table {min(found)}. Give "
            "bufferplan a database of its own. Nothing was changed."
        )

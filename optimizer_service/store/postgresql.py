"""Connections to PostgreSQL that keep no state, so that a pooler may change them between uses."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import sqlalchemy as sa

NOW = "CAST(EXTRACT(EPOCH FROM clock_timestamp()) AS DOUBLE PRECISION)"
LOCK_SECONDS, STATEMENT_SECONDS = 5, 20
_DEFAULTS = {"connect_timeout": 5, "keepalives_idle": 10, "tcp_user_timeout": 20_000}
_MIGRATION_LOCK = 0x62756666  # any number that no other program here uses
_READ_ONLY, UNTRANSLATABLE = "25006", "22P05"


def create_engine(url: sa.URL, **pool: Any) -> sa.Engine:
    arguments: dict[str, Any] = {k: v for k, v in _DEFAULTS.items() if k not in url.query}
    arguments |= {"client_encoding": "utf8", "prepare_threshold": None}
    engine = sa.create_engine(url, connect_args=arguments, **pool)
    sa.event.listen(engine, "do_connect", _connect)
    sa.event.listen(engine, "handle_error", _leave_read_only)
    return engine


def _connect(dialect: Any, _: Any, arguments: Any, settings: dict[str, Any]) -> Any:
    """To the primary, of the hosts that the URL or DNS names. With none, reading can go on."""
    driver = dialect.loaded_dbapi
    try:
        return driver.connect(*arguments, **{"target_session_attrs": "read-write"} | settings)
    except driver.ProgrammingError as error:
        raise ValueError(f"database: {str(error).strip()}.") from None
    except driver.OperationalError as error:
        if "read-only" not in str(error):
            raise
    return driver.connect(*arguments, **settings)


def _leave_read_only(context: Any) -> None:
    """After a failover, the pool's connections still work, but lead to what is now a standby."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
        context.is_disconnect = True


@contextmanager
def transaction(engine: sa.Engine, idle_seconds: float, bounded: bool) -> Iterator[sa.Connection]:
    """A replica that freezes inside one loses its locks after `idle_seconds`."""
    seconds = {
        "lock_timeout": LOCK_SECONDS,
        "statement_timeout": STATEMENT_SECONDS * bounded,
        "idle_in_transaction_session_timeout": idle_seconds,
    }
    limits = ", ".join(f"set_config('{k}', '{round(v * 1000)}', true)" for k, v in seconds.items())
    for is_last_try in (False, True):
        with engine.connect() as connection, _deadline(connection, bounded) as passed:
            try:
                connection.exec_driver_sql(f"SELECT {limits}")
            except sa.exc.DBAPIError as error:  # as a rule, it was closed while in the pool
                if is_last_try or passed.is_set() or not error.connection_invalidated:
                    raise
                continue
            yield connection
            connection.commit()
            return


@contextmanager
def _deadline(connection: sa.Connection, bounded: bool) -> Iterator[threading.Event]:
    """Cut a connection whose server is frozen, and so does not keep to its own timeouts."""
    driver: Any = connection.connection.driver_connection
    passed = threading.Event()

    def cut() -> None:
        passed.set()
        with suppress(OSError, driver.OperationalError):  # it has been closed meanwhile
            borrowed = socket.socket(fileno=driver.fileno())
            try:
                borrowed.shutdown(socket.SHUT_RDWR)
            finally:
                borrowed.detach()

    timer = threading.Timer(STATEMENT_SECONDS + LOCK_SECONDS, cut)
    timer.daemon = True
    if bounded:
        timer.start()
    try:
        yield passed
    except sa.exc.DBAPIError:
        if passed.is_set():
            raise sa.exc.TimeoutError(f"it was silent for {timer.interval:g} seconds.") from None
        raise
    finally:
        timer.cancel()


def encoding_fault(connection: sa.Connection, name: str) -> str | None:
    encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
    if encoding in ("UTF8", "SQL_ASCII"):  # the second keeps whatever bytes it is given
        return None
    return (
        f"The database {name} has the encoding {encoding}, which cannot hold every name and "
        "label. Make one with ENCODING 'UTF8', and move any sessions there with pg_dump."
    )


def lock_for_migration(connection: sa.Connection) -> None:
    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))

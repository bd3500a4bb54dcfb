"""A real PostgreSQL, from the pgserver wheel, on a socket of its own."""

import itertools
import tempfile

import psycopg


class Postgres:
    def __enter__(self):
        import pgserver

        self._pgserver = pgserver
        self._server = pgserver.get_server(tempfile.mkdtemp(prefix="pg"), cleanup_mode="delete")
        self._numbers = itertools.count()
        return self

    def __exit__(self, *exception):
        self._server.cleanup()

    def new_database(self):
        name = f"test{next(self._numbers)}"
        with psycopg.connect(self._server.get_uri(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._server.get_uri(name)

    def crash(self):
        stop = ["-w", "-m", "immediate", "stop"]
        self._pgserver.pg_ctl(stop, pgdata=self._server.pgdata, user=self._server.system_user)

    def start(self):
        self._server.ensure_postgres_running()

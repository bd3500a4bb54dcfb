"""A real PostgreSQL, from the pgserver wheel, on a socket of its own."""

import itertools
import subprocess
import tempfile
from pathlib import Path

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

    def new_database(self, name=None, settings=""):
        name = name or f"test{next(self._numbers)}"
        with psycopg.connect(self._server.get_uri(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {settings}")
        return self._server.get_uri(name)

    def dump(self, url):
        return self._tool("pg_dump", "--no-owner", "--dbname", url)

    def restored(self, dump):
        """A new database with what was dumped."""
        url = self.new_database()
        self._tool("psql", "--no-psqlrc", "--set", "ON_ERROR_STOP=1", "--dbname", url, input=dump)
        return url

    def _tool(self, name, *arguments, **options):
        program = Path(self._pgserver.__file__).parent / "pginstall/bin" / name
        command = [program, *arguments]
        return subprocess.run(command, stdout=subprocess.PIPE, check=True, **options).stdout

    def crash(self):
        stop = ["-w", "-m", "immediate", "stop"]
        self._pgserver.pg_ctl(stop, pgdata=self._server.pgdata, user=self._server.system_user)

    def start(self):
        self._server.ensure_postgres_running()

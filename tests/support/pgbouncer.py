"""A real PgBouncer in transaction mode, on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from psycopg.conninfo import conninfo_to_dict

from tests.support.servers import free_port, until

SETTINGS = """
[databases]
{dbname} = host={host} user={user}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
"""


@contextmanager
def pgbouncer(url):
    """The URL of the same database behind it. Its two connections serve transactions in turn."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if not program:
        pytest.skip("needs PgBouncer: apt-get install pgbouncer")
    given, port = conninfo_to_dict(url), free_port()
    # It will not run as root, and must be able to reach the database's socket.
    user = Path(given["host"]).owner() if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as directory:
        (settings := Path(directory, "pgbouncer.ini")).write_text(
            SETTINGS.format(**given, port=port)
        )
        if user:
            shutil.chown(directory, user)
        process = subprocess.Popen([program, settings], user=user, stderr=subprocess.DEVNULL)
        try:
            until(lambda: process.poll() is not None or _is_listening(port))
            assert process.poll() is None
            yield f"postgresql://{given['user']}@127.0.0.1:{port}/{given['dbname']}"
        finally:
            process.kill()
            process.wait()


def _is_listening(port):
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))

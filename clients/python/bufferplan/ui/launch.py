"""Hands the token to the browser that `bufferplan ui` starts.

Other users can read a browser's command line, so that holds a code, which the server exchanges for
the token. A private file would not do: browsers from snap and Flatpak cannot read one.
"""

import os
import secrets
import sys
import time
from contextlib import suppress
from pathlib import Path

_LIFETIME_SECONDS = 120


class LaunchCode:
    """It works once, for a short time, and on Linux only for the user who started us."""

    def __init__(self, token: str) -> None:
        self._token, self._code, self._deadline = token, "", 0.0

    def issue(self) -> str:
        self._code = secrets.token_urlsafe(24)
        self._deadline = time.monotonic() + _LIFETIME_SECONDS
        return self._code

    def redeem(self, code: str, client_port: int, server_port: int) -> str | None:
        """The token, if this code is good for the connection between these ports."""
        if (
            time.monotonic() < self._deadline
            and secrets.compare_digest(code.encode(errors="replace"), self._code.encode())
            and _is_own_connection(client_port, server_port)
        ):
            self._deadline = 0.0
            return self._token
        return None


def _is_own_connection(client_port: int, server_port: int) -> bool:
    """A user who watches command lines could be quicker with the code than the browser is."""
    if sys.platform != "linux":
        return True
    owners = _socket_owners()
    if (server_port, 0) not in owners:  # not even our own listener: this kernel does not tell
        return True
    callers = owners.get((client_port, server_port))
    # Root can read the token anyway, and owns the relay through which Windows calls into WSL.
    return callers is not None and callers <= {os.geteuid(), 0}


def _socket_owners() -> dict[tuple[int, int], set[int]]:
    """The users who have a TCP socket open, by its local and its remote port."""
    owners: dict[tuple[int, int], set[int]] = {}
    for table in ("/proc/net/tcp", "/proc/net/tcp6"):
        with suppress(OSError):
            for row in Path(table).read_text().splitlines()[1:]:
                _, local, remote, _, _, _, _, user, _, inode, *_ = row.split()
                if inode != "0":  # a closed socket is listed as root's
                    ports = int(local[-4:], 16), int(remote[-4:], 16)
                    owners.setdefault(ports, set()).add(int(user))
    return owners

"""Addresses for embedded services that other users of the machine cannot call."""

import re
import secrets
import shutil
import socket
import sys
import tempfile
from contextlib import AsyncExitStack, suppress

from service_runtime.access import Access
from service_runtime.settings import Address

# gRPC reads a target as a URI, and a socket's path has about 100 bytes.
_PLAIN_PATH = re.compile(r"[\w./-]{1,100}", re.ASCII)


class PrivateChannels:
    """Sockets in a directory that only this user can enter.

    Without Unix sockets, as on Windows, loopback ports are used instead. Anyone can connect to
    those, so calls need a token, which never leaves this process.
    """

    def __init__(self, stack: AsyncExitStack) -> None:
        self._directory = _socket_directory(stack)
        self.token = None if self._directory else secrets.token_urlsafe(32)
        self.access = Access([self.token] if self.token else [])

    def place(self) -> Address | str:
        if self._directory:
            return f"unix:{self._directory}/{secrets.token_hex(4)}"
        return Address("127.0.0.1", 0)


def _socket_directory(stack: AsyncExitStack) -> str | None:
    with suppress(OSError):  # nowhere to write, or a file system that holds no sockets
        if sys.platform != "win32" and hasattr(socket, "AF_UNIX"):
            directory = tempfile.mkdtemp(prefix="bufferplan-")
            stack.callback(shutil.rmtree, directory, ignore_errors=True)
            if _PLAIN_PATH.fullmatch(trial := f"{directory}/at-trial"):
                with socket.socket(socket.AF_UNIX) as probe:
                    probe.bind(trial)
                return directory
    return None

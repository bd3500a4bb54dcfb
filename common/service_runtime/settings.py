"""Where a server listens."""

import ipaddress
import socket
from dataclasses import dataclass


class StartupError(Exception):
    """A server could not start, for a reason other than a bad setting (which is a ValueError)."""


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @classmethod
    def parse(cls, flag: str, text: str) -> "Address":
        """HOST:PORT, or a bare port for loopback."""
        host, _, port = text.rpartition(":")
        if not (port.isascii() and port.isdigit() and len(port) < 6 and int(port) < 2**16):
            raise ValueError(f"{flag}: {text!r} is not HOST:PORT, such as 127.0.0.1:50052.")
        address = cls(host.strip("[]") or "127.0.0.1", int(port))
        try:
            socket.getaddrinfo(address.host, address.port)
        except (OSError, UnicodeError):
            raise ValueError(f"{flag}: the host {host!r} is not known.") from None
        return address

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        found = socket.getaddrinfo(self.host, self.port)
        return all(ipaddress.ip_address(entry[4][0]).is_loopback for entry in found)

    def bind(self) -> socket.socket:
        both = self.host == "::" and socket.has_dualstack_ipv6()
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            bound = socket.create_server((self.host, self.port), family=family, dualstack_ipv6=both)
        except OSError as error:
            raise StartupError(f"Cannot listen on {self}: {error.strerror}.") from None
        # Connections inherit this. Without it, each answer's body waits 40 ms behind its headers.
        bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return bound

"""Tokens and certificates, and the files that hold them."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Credentials:
    """How to prove who we are to a server, and to check who it is.

    TLS is on if `tls` is set or any of its files is given. Without `ca`, the system's roots are
    trusted. Without `token`, the first line of `token_file` is offered. Files are read again when
    they change.
    """

    token: str | None = field(default=None, repr=False)
    tls: bool = False
    ca: str | Path | None = None
    certificate: str | Path | None = None
    key: str | Path | None = None
    token_file: str | Path | None = None

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        """May raise ValueError."""
        if self.token:
            _check_token(self.token)
        elif not self.token_file:
            return ()
        token = self.token or read_tokens(None, self.token_file)[0]
        return (("authorization", f"Bearer {token}"),)


def read_tls(
    ca: str | Path | None, key: str | Path | None, certificate: str | Path | None
) -> tuple[bytes | None, bytes | None, bytes | None]:
    """The files' contents. gRPC would accept bad ones, and then fail every handshake."""
    if bool(key) != bool(certificate):
        raise ValueError("A TLS certificate and its key go together. Give both.")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        place = f"{ca}: not a readable PEM file of certificates"
        if ca:
            context.load_verify_locations(ca)
        place = f"{certificate}, {key}: not a readable PEM certificate with its unencrypted key"
        if certificate:
            context.load_cert_chain(certificate, key, password="")
        first, second, third = (Path(p).read_bytes() if p else None for p in (ca, key, certificate))
    except OSError as error:
        raise ValueError(f"{place} ({error.strerror}).") from None
    return first, second, third


def read_tokens(
    token: str | None, file: str | Path | None, may_be_empty: bool = False
) -> tuple[str, ...]:
    """A token given directly, and those of a file, one on each line."""
    tokens = [] if token is None else [token.strip()]
    for each in tokens:
        _check_token(each)
    if not file:
        return tuple(tokens)
    try:
        lines = Path(file).read_text("utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise ValueError(f"{file}: cannot be read ({error.strerror}).") from None
    listed = {number: line.strip() for number, line in enumerate(lines, 1) if line.strip()}
    if not (listed or may_be_empty):
        raise ValueError(f"{file}: holds no token.")
    for number, each in listed.items():
        _check_token(each, f"{file}, line {number}: ")
    return (*tokens, *listed.values())


def _check_token(token: str, place: str = "") -> None:
    if not re.fullmatch(r"[!-~]+", token):
        raise ValueError(f"{place}A token is printable ASCII with no spaces, and is not empty.")

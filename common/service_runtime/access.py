"""Authentication and authorization of callers."""

import hashlib
import hmac
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from google.protobuf.descriptor_pb2 import MethodOptions

from bufferplan_api.errors import ApiError
from bufferplan_channels import Watched, read_tls, read_tokens
from service_runtime.settings import Address


class Access:
    """TLS, optional mutual TLS, and bearer tokens. Files are read again when they change."""

    def __init__(
        self,
        tokens: Sequence[str] = (),
        certificate: Path | None = None,
        key: Path | None = None,
        client_ca: Path | None = None,
        allow_unauthenticated: bool = False,
        token_file: Path | None = None,
        read_only_token_file: Path | None = None,
        read_only_tokens: Sequence[str] = (),
    ) -> None:
        if client_ca and not certificate:
            raise ValueError("--tls-client-ca needs --tls-cert and --tls-key.")
        self.needs_token = bool(tokens or token_file)
        if read_only_token_file and not self.needs_token:
            raise ValueError("--read-only-token-file needs --token-file, for those who may write.")
        read_tls(client_ca, key, certificate)
        self.certificate, self.key, self.client_ca = certificate, key, client_ca
        self._allow_unauthenticated = allow_unauthenticated
        self._writers = Watched(lambda: (*tokens, *read_tokens(None, token_file)), token_file)
        self._readers = Watched(
            lambda: (
                *read_only_tokens,
                *read_tokens(None, read_only_token_file, may_be_empty=True),
            ),
            read_only_token_file,
        )

    @property
    def is_guarded(self) -> bool:
        """Whether a caller needs a token or a certificate."""
        return self.needs_token or self.client_ca is not None

    def may_write(self, header: str | None) -> bool:
        return not self.needs_token or _has_token(header, self._writers.current())

    def address(self, flag: str, text: str) -> Address:
        """Parse an address to listen on. Beyond loopback, refuse it unless callers authenticate."""
        address = Address.parse(flag, text)
        if not (address.is_loopback or self.is_guarded or self._allow_unauthenticated):
            raise ValueError(
                f"{flag} {address}: this is beyond loopback, and anyone could call. Set "
                "--token-file or --tls-client-ca, or pass --allow-unauthenticated."
            )
        return address

    def authorize(self, header: str | None, method: Any = None) -> None:
        """Raise unless this header may call `method`. If that is None, any valid token does."""
        if self.may_write(header):
            return
        if not _has_token(header, self._readers.current()):
            raise ApiError("UNAUTHENTICATED", "This server needs a valid bearer token.")
        if method and method.GetOptions().idempotency_level != MethodOptions.NO_SIDE_EFFECTS:
            message = f"This token is read-only, and may not call {method.name}."
            raise ApiError("PERMISSION_DENIED", message)


def _has_token(header: str | None, tokens: Sequence[str]) -> bool:
    scheme, _, offered = (header or "").partition(" ")
    # Digests, so that not even a token's length shows in the time taken.
    digest = hashlib.sha256(offered.strip().encode(errors="replace")).digest()
    matches = [hmac.compare_digest(digest, hashlib.sha256(t.encode()).digest()) for t in tokens]
    return scheme.lower() == "bearer" and any(matches)

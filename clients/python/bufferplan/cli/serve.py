"""serve."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bufferplan.cli.options import TlsKey, Token, age, flag, tokens
from bufferplan.errors import InvalidInput
from bufferplan.rpc import embedded
from bufferplan.ui import hosting
from bufferplan_api.limits import DEFAULT_CACHE_MIB, LEAST_MEMORY_MIB
from bufferplan_channels import Credentials

Service = StrEnum("Service", ["evaluator", "optimizer"])
Level = StrEnum("Level", ["debug", "info", "warning", "error"])

# Flags that would do nothing. Their variables may be set: both services often share one set.
_OPTIMIZER_ONLY = (
    "--evaluator",
    "--database",
    "--http-listen",
    "--ui",
    "--max-sessions",
    "--lease-seconds",
    "--retention",
)
_INAPPLICABLE_FLAGS = {
    Service.evaluator: _OPTIMIZER_ONLY,
    Service.optimizer: ("--cache-mib", "--max-queue", "--memory-mib"),
    None: ("--evaluator",),
}


def serve(
    service: Annotated[Service | None, typer.Argument(help="[default: both]")] = None,
    listen: Annotated[
        str | None,
        flag(
            "listen",
            "The gRPC address. [default: 127.0.0.1:50052, or :50051 for an evaluator]",
            "HOST:PORT",
        ),
    ] = None,
    metrics_listen: Annotated[
        str | None,
        flag(
            "metrics-listen",
            "The address of /metrics, /healthz and /readyz. [default: 127.0.0.1:9052, or :9051]",
            "HOST:PORT",
        ),
    ] = None,
    log_level: Annotated[Level, flag("log-level", "The lowest level that is logged.")] = Level.info,
    token: Token = None,
    token_file: Annotated[
        Path | None, flag("token-file", "Tokens to accept, one a line.", "FILE")
    ] = None,
    read_only_token_file: Annotated[
        Path | None, flag("read-only-token-file", "Tokens that may only read and evaluate.", "FILE")
    ] = None,
    tls_cert: Annotated[
        Path | None, flag("tls-cert", "Serve TLS with this certificate.", "FILE")
    ] = None,
    tls_key: TlsKey = None,
    tls_client_ca: Annotated[
        Path | None,
        flag("tls-client-ca", "Require a client certificate from this authority.", "FILE"),
    ] = None,
    allow_unauthenticated: Annotated[
        bool,
        flag(
            "allow-unauthenticated", "Listen beyond loopback with no token or client certificate."
        ),
    ] = False,
    threads: Annotated[
        int | None,
        flag("threads", "Evaluator: simulation threads. [default: the CPU limit]", min=1, max=1024),
    ] = None,
    cache_mib: Annotated[
        int, flag("cache-mib", "Evaluator: the size of its cache of random times.", min=0)
    ] = DEFAULT_CACHE_MIB,
    max_queue: Annotated[
        int, flag("max-queue", "Evaluator: the most requests at once.", min=1)
    ] = 64,
    memory_mib: Annotated[
        int | None,
        flag(
            "memory-mib",
            "Evaluator: the memory to stay within. [default: the container's limit]",
            min=LEAST_MEMORY_MIB,
        ),
    ] = None,
    evaluator: Annotated[
        str | None,
        flag(
            "evaluator", "Optimizer: the evaluators' address. [default: 127.0.0.1:50051]", "TARGET"
        ),
    ] = None,
    evaluator_token_file: Annotated[
        Path | None,
        flag(
            "evaluator-token-file",
            "Optimizer: the token to send to evaluators. [default: the first that it accepts]",
            "FILE",
        ),
    ] = None,
    evaluator_tls_ca: Annotated[
        Path | None,
        flag(
            "evaluator-tls-ca",
            "Optimizer: call evaluators over TLS, with this certificate authority.",
            "FILE",
        ),
    ] = None,
    database: Annotated[
        str | None,
        flag("database", "Optimizer: the SQLite or PostgreSQL database for sessions.", "URL"),
    ] = None,
    http_listen: Annotated[
        str | None,
        flag("http-listen", "Optimizer: also serve the API as JSON over HTTP here.", "HOST:PORT"),
    ] = None,
    ui: Annotated[
        bool, flag("ui", "Optimizer: also offer the workbench on --http-listen.")
    ] = False,
    max_sessions: Annotated[
        int,
        flag(
            "max-sessions",
            "Optimizer: the most sessions to run at once. Others wait.",
            min=1,
            max=256,
        ),
    ] = 8,
    lease_seconds: Annotated[
        float,
        flag(
            "lease-seconds",
            "Optimizer: if it is silent this long, another takes over its sessions.",
        ),
    ] = 10,
    retention: Annotated[
        str | None,
        flag("retention", "Optimizer: delete sessions this long after their end.", "90d"),
    ] = None,
) -> None:
    """Run the evaluator, the optimizer, or both."""
    for argument in sys.argv:
        if argument.startswith(_INAPPLICABLE_FLAGS[service]):
            command = f"serve {service}" if service else "serve, which runs its own evaluator"
            raise InvalidInput((argument.partition("=")[0], f"does not apply to {command}."))
    if not 1 <= lease_seconds <= 3600:
        raise InvalidInput(("--lease-seconds", f"must be from 1 to 3600, not {lease_seconds:g}."))
    if ui and not http_listen and service != Service.evaluator:
        raise InvalidInput(("--ui", "needs --http-listen, the address of the page."))
    accepted = tokens(token, None)
    if token_file and not token_file.is_file():  # a pipe can be read only once
        accepted, token_file = tokens(token, token_file), None
    offered = None if evaluator_token_file else next(iter(accepted), None)
    identity = (tls_cert, tls_key) if evaluator_tls_ca else (None, None)
    embedded.serve(
        embedded.Deployment(
            service=service,
            listen=listen,
            metrics_listen=metrics_listen,
            http_listen=http_listen,
            log_level=log_level,
            tokens=accepted,
            token_file=token_file,
            read_only_token_file=read_only_token_file,
            tls_cert=tls_cert,
            tls_key=tls_key,
            tls_client_ca=tls_client_ca,
            allow_unauthenticated=allow_unauthenticated,
            threads=threads,
            cache_mib=cache_mib,
            max_queue=max_queue,
            memory_mib=memory_mib,
            evaluator=evaluator,
            evaluator_credentials=Credentials(
                offered, False, evaluator_tls_ca, *identity, evaluator_token_file or token_file
            ),
            database=database,
            max_sessions=max_sessions,
            lease_seconds=lease_seconds,
            files=hosting.files if http_listen else None,
            page=hosting.page() if ui else None,
            retention=age(retention, "--retention", at_least=1) if retention else None,
        )
    )

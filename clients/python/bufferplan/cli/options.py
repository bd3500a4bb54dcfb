"""The flags that several commands share, in groups, each with its BUFFERPLAN_* variable."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from bufferplan.client import Client, connect
from bufferplan.errors import InvalidInput
from bufferplan.rpc.encode import RunOptions, SearchOptions
from bufferplan_api.limits import MAX_AGE_DAYS
from bufferplan_channels import Credentials, read_tokens


def flag(name: str, help: str, metavar: str | None = None, **more: Any) -> Any:
    more.setdefault("envvar", "BUFFERPLAN_" + name.upper().replace("-", "_"))
    return typer.Option(f"--{name}", help=help, metavar=metavar, show_envvar=False, **more)


def allocation(text: str, place: str) -> tuple[int, ...]:
    parts = re.split(r"\s*,\s*", text.strip()) if text.strip() else []
    if not all(re.fullmatch(r"-?[0-9]{1,30}", part) for part in parts):
        raise InvalidInput((place, f"{text!r:.60} is not a list of whole numbers, such as 0,7,3."))
    return tuple(map(int, parts))


def pairs(texts: Sequence[str] | None, place: str, at_last: bool = False) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or ():
        key, equals, value = text.rpartition("=") if at_last else text.partition("=")
        if not equals:
            raise InvalidInput((place, f"{text!r:.60} is not NAME=VALUE."))
        if key in found:
            raise InvalidInput((place, f"{key!r:.60} is given twice. Give it one value."))
        found[key] = value
    return found


def age(text: str, place: str, at_least: int = 0) -> timedelta:
    """A number and its unit. `at_least` is in seconds."""
    units = {"s": 1, "m": 60, "h": 3_600, "d": 86_400, "w": 7 * 86_400}
    found = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([smhdw])", text.strip())
    if not found:
        cause = f"{text!r:.60} is not a number with s, m, h, d or w after it, such as 90d."
        raise InvalidInput((place, cause))
    if not at_least <= (seconds := float(found[1]) * units[found[2]]) <= MAX_AGE_DAYS * units["d"]:
        raise InvalidInput((place, f"must be from {at_least}s to {MAX_AGE_DAYS}d, not {text}."))
    return timedelta(seconds=seconds)


def tokens(token: str | None, file: Path | None) -> tuple[str, ...]:
    try:
        return read_tokens(token, file)
    except ValueError as error:
        raise InvalidInput(("", str(error))) from None


Json = Annotated[bool, flag("json", "Print the result as JSON.")]
Report = Annotated[
    Path | None, flag("report", "Also write a report, as one HTML page.", "FILE.html")
]
Labels = Annotated[
    list[str] | None,
    flag("label", "A label, by which sessions can be found. Repeatable.", "KEY=VALUE"),
]
Token = Annotated[
    str | None, flag("token", "The access token. BUFFERPLAN_TOKEN or --token-file is safer.")
]
TlsKey = Annotated[Path | None, flag("tls-key", "The private key of --tls-cert.", "FILE")]


@dataclass(frozen=True)
class Run:
    replications: Annotated[
        int | None,
        flag("replications", "The number of simulation runs. [default: enough for --precision]"),
    ] = None
    parts: Annotated[int | None, flag("parts", "The parts in each run, including its warm-up.")] = (
        None
    )
    warmup: Annotated[
        int | None, flag("warmup", "The parts at the start of a run that are not counted.")
    ] = None
    seed: Annotated[int | None, flag("seed", "The seed of the random numbers. [default: 1]")] = None
    precision: Annotated[
        str | None,
        flag(
            "precision",
            "Add runs until the throughput is known to ± this much. [default: 0.2%]",
            "0.1%",
        ),
    ] = None
    lump: Annotated[
        int | None,
        flag(
            "lump",
            "Simulate this many parts as one, which is faster on a high-speed line but "
            "approximate. 1 turns that off.",
            "PARTS",
        ),
    ] = None
    control_variates: Annotated[
        bool | None,
        flag(
            "control-variates/--no-control-variates",
            "Reduce noise by correcting each run for having had more or fewer failures than usual.",
            envvar="BUFFERPLAN_CONTROL_VARIATES",
        ),
    ] = None

    def settings(self) -> RunOptions:
        given = self.precision
        return RunOptions(
            replications=self.replications,
            parts=self.parts,
            warmup=self.warmup,
            seed=self.seed,
            precision=None if given is None else share(given, "--precision", "0.1%", 0.1),
            lump=self.lump,
            control_variates=self.control_variates,
        )


def share(text: str, place: str, example: str, bare_below: float) -> float:
    """A percentage, or a bare share that is too small to be meant as one."""
    try:
        value = float(text.strip().removesuffix("%"))
    except ValueError:
        raise InvalidInput((place, f"{text!r:.60} is not a share, such as {example}.")) from None
    if "%" not in text and value >= bare_below:
        raise InvalidInput((place, f"{text} could be {value:.0%} or {text}%. Add the % sign."))
    return value / 100 if "%" in text else value


@dataclass(frozen=True)
class Search:
    start: Annotated[
        str | None,
        flag(
            "start",
            "The first allocation of the search: a rule, or a list.",
            "criticality|seong|even|2,5,3",
        ),
    ] = None
    option: Annotated[
        list[str] | None, flag("option", "A setting of the algorithm. Repeatable.", "NAME=VALUE")
    ] = None
    max_iterations: Annotated[
        int | None, flag("max-iterations", "Stop after trying this many allocations.")
    ] = None
    max_seconds: Annotated[
        float | None, flag("max-seconds", "Stop after this long, with the best so far.")
    ] = None
    label: Labels = None

    def settings(self, run: Run) -> SearchOptions:
        is_rule = self.start is None or self.start[:1].isalpha()
        return SearchOptions(
            start=self.start if is_rule else allocation(self.start or "", "--start"),
            max_iterations=self.max_iterations,
            max_seconds=self.max_seconds,
            labels=pairs(self.label, "--label"),
            **run.settings(),
        )

    def options(self) -> dict[str, Any]:
        return {key: _typed(value) for key, value in pairs(self.option, "--option").items()}


def _typed(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


@dataclass(frozen=True)
class Servers:
    optimizer: Annotated[
        str | None, flag("optimizer", "Use the optimizer at this HOST:PORT.", "TARGET")
    ] = None
    evaluator: Annotated[
        str | None, flag("evaluator", "Use the evaluator at this HOST:PORT.", "TARGET")
    ] = None
    # The SDK reads BUFFERPLAN_DATABASE itself, and only when no optimizer is named.
    database: Annotated[
        str | None,
        flag("database", "Where sessions are stored, without --optimizer.", "URL", envvar=None),
    ] = None
    token: Token = None
    token_file: Annotated[Path | None, flag("token-file", "A file with the token.", "FILE")] = None
    tls: Annotated[bool, flag("tls", "Use TLS, with the system's certificate authorities.")] = False
    tls_ca: Annotated[
        Path | None, flag("tls-ca", "Use TLS, with this certificate authority.", "FILE")
    ] = None
    tls_cert: Annotated[
        Path | None, flag("tls-cert", "This client's certificate, for mutual TLS.", "FILE")
    ] = None
    tls_key: TlsKey = None

    def credentials(self) -> Credentials:
        token = next(iter(tokens(self.token, self.token_file)), None)
        return Credentials(token, self.tls, self.tls_ca, self.tls_cert, self.tls_key)

    def connect(self) -> Client:
        return connect(
            self.optimizer,
            evaluator=self.evaluator,
            database=self.database,
            credentials=self.credentials(),
        )

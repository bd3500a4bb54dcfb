"""The flags that several commands share, in groups, each with its BUFFERPLAN_* variable."""

import inspect
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, is_dataclass, replace
from datetime import timedelta
from functools import cached_property, wraps
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from bufferplan.cli import doubts
from bufferplan.cli import settings as saved_flags
from bufferplan.cli.console import busy, say, warn
from bufferplan.cli.places import flag_of
from bufferplan.client import Client, connect
from bufferplan.doubts import Doubt
from bufferplan.errors import InvalidInput
from bufferplan.line import Line
from bufferplan.linefiles.reading import Choices, Reading, read_quietly
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.settings import READING_KEYS, Settings, beside
from bufferplan.linefiles.writing import own_file, plain
from bufferplan.linefiles.writing.copy_settings import pass_on
from bufferplan.rpc.encode import RunOptions, SearchOptions
from bufferplan.safe_writing import check_writable
from bufferplan_api.limits import MAX_AGE_DAYS
from bufferplan_channels import Credentials, read_tokens


def flag(name: str, help: str, metavar: str | None = None, **more: Any) -> Any:
    more.setdefault("envvar", "BUFFERPLAN_" + name.upper().replace("-", "_"))
    return typer.Option(f"--{name}", help=help, metavar=metavar, show_envvar=False, **more)


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass parameter as its fields, and hand the command the dataclass.

    If one of them is `Answering`, flags that are not given come from the settings file of the
    command's argument. That group's own fields are left to whatever reads the file.
    """
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in parameters.items() if is_dataclass(p.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = {name: p for name, p in parameters.items() if name not in groups}
    flat |= {name: p for fields in members.values() for name, p in fields.items()}
    arguments = [name for name, p in flat.items() if _is_argument(p)]
    own = [f for name in groups if issubclass(groups[name], Answering) for f in members[name]]
    flags = {name: p for name, p in flat.items() if name not in (*arguments, *own)}
    saved_flags.register(flat.keys() - arguments)

    @wraps(command)
    def run(context: typer.Context, **values: Any) -> None:
        given = {name: value for name, value in values.items() if _is_given(context, name)}
        settings, saved = Settings(), {}
        if own:
            if values.get("ask"):
                doubts.prepare(values["settings"])
            settings = saved_flags.load(values[arguments[0]], values["settings"])
            saved = saved_flags.values_for(settings, flags, given)
        values |= saved
        unused = settings.values.keys() - saved.keys() - set(own)
        made = {name: groups[name](**{f: values.pop(f) for f in members[name]}) for name in groups}
        with settings.named_in_errors([*given, *unused], flag_of):
            command(**values, **made)

    keyword = inspect.Parameter.KEYWORD_ONLY
    shown = [inspect.Parameter("context", keyword, annotation=typer.Context)]
    shown += [parameter.replace(kind=keyword) for parameter in flat.values()]
    run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return run


def _is_argument(parameter: inspect.Parameter) -> bool:
    return isinstance(get_args(parameter.annotation)[-1], typer.models.ArgumentInfo)


def _is_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name in ("COMMANDLINE", "ENVIRONMENT")


def allocation(text: str, place: str) -> tuple[int, ...]:
    parts = re.split(r"\s*,\s*", text.strip()) if text.strip() else []
    if not all(re.fullmatch(r"-?[0-9]{1,30}", part) for part in parts):
        raise InvalidInput((place, f"{text!r:.60} is not a list of whole numbers, such as 0,7,3."))
    return tuple(map(int, parts))


def pairs(texts: Sequence[str] | None, place: str, at_last: bool = False) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or ():
        key, equals, value = text.rpartition("=") if at_last else text.partition("=")
        if not equals or key in found:
            raise InvalidInput((place, f"{text!r:.60} is not NAME=VALUE, or repeats a name."))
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


Ask = Annotated[bool, flag("ask", "Go through the doubts on the terminal, and save the answers.")]


@dataclass(frozen=True, kw_only=True)
class Answering:
    """The flags for a file's doubts."""

    answer: Annotated[
        list[str] | None,
        flag("answer", "Settle one of the file's doubts. Repeatable.", "ID=CHOICE"),
    ] = None
    settings: Annotated[
        Path | None,
        flag(
            "settings",
            "A YAML file of answers and flags. [default: NAME.bufferplan.yaml beside the file]",
            "FILE",
        ),
    ] = None
    strict: Annotated[
        bool | None,
        flag(
            "strict/--no-strict",
            "Refuse the file while a doubt is open.",
            envvar="BUFFERPLAN_STRICT",
        ),
    ] = None

    @property
    def answers(self) -> dict[str, str]:
        return pairs(self.answer, "--answer")

    def settings_of(self, file: Path | None) -> Settings:
        """The settings for this file. If there are any, it says so."""
        found = saved_flags.load(file, self.settings)
        if found.names:
            say(f"Using the settings in {found.path}: {', '.join(found.names.values())}.", "dim")
        return found

    def ask(self, file: Path, open_doubts: Callable[[Mapping[str, str]], Sequence[Doubt]]) -> None:
        """Go through a file's doubts, and save the answers in its settings file."""
        doubts.ask(open_doubts, self.settings or beside(file))


@dataclass(frozen=True)
class Source(Answering):
    line: Annotated[
        Path, typer.Argument(metavar="LINE", help="A CSV, TSV, xlsx, xls, ods, JSON or YAML file.")
    ]
    sheet: Annotated[
        str | None, flag("sheet", "The workbook's sheet that holds the line.", "NAME")
    ] = None
    column: Annotated[
        list[str] | None,
        flag(
            "column",
            "Say what a column means, as in 'Takt=cycle_time [s]'. Repeatable.",
            "HEADER=NAME",
        ),
    ] = None
    encoding: Annotated[
        str | None, flag("encoding", "A text file's encoding. [default: detected]")
    ] = None
    decimal: Annotated[
        str | None, flag("decimal", "The file's decimal mark. [default: detected]", ".|,")
    ] = None
    blocking: Annotated[
        str | None,
        flag(
            "blocking",
            "When a full buffer stops a machine: after its cycle (bas), before its cycle "
            "(bbs-po), or before it takes a part (bbs-pno). [default: the file's, or bas]",
            "bas|bbs-po|bbs-pno",
        ),
    ] = None

    @cached_property
    def saved(self) -> Settings:
        return self.settings_of(self.line)

    @cached_property
    def reading(self) -> Reading:
        """It warns of all but the doubts, which are left to `tell`."""
        remarks = self._remarks
        try:
            with self._naming_settings(self.saved):
                reading = read_quietly(self.line, self.choices(self.saved), remarks)
        finally:
            repeated = {remarks.warned.get(id) for id in remarks.doubts}
            warn(text for text in remarks.warnings if text not in repeated)
        say(f"Read {reading.summary}.", "dim")
        return reading

    def read(self) -> Line:
        blocking = self.saved.get("blocking", str) if self.blocking is None else self.blocking
        if blocking is None:
            return self.reading.line
        with self._naming_settings(self.saved):
            return self.reading.changed(blocking=blocking)

    @property
    def warned(self) -> dict[Doubt, str]:
        """The warning that says the same as a doubt, where there is one."""
        texts = self._remarks.warned
        return {each: texts[each.id] for each in self.reading.line.doubts if each.id in texts}

    def tell(self, *others: "Source", on_stdout: bool) -> None:
        """Show the open doubts of this file, and of any others."""
        sources = (self, *others)
        found = dict.fromkeys(doubt for each in sources for doubt in each.reading.line.doubts)
        warned = {doubt: text for each in sources for doubt, text in each.warned.items()}
        doubts.tell(list(found), warned, on_stdout=on_stdout)

    def open_doubts(self, answers: Mapping[str, str]) -> Sequence[Doubt]:
        """Those that are left with these further answers. It prints nothing."""
        choices = self.choices(saved_flags.load(self.line, self.settings))
        choices = replace(choices, saved_answers={**choices.saved_answers, **answers}, strict=False)
        return read_quietly(self.line, choices, Remarks()).line.doubts

    def fitting_answers(self) -> list[str]:
        """Those of the --answer flags that fit this file, for a command that reads two."""
        if not (answers := self.answers):
            return []
        choices = replace(self.choices(saved_flags.load(self.line, self.settings)), answers={})
        without, with_all = Remarks(), Remarks()
        for remarks, more in ((without, {}), (with_all, answers)):
            saved = {**choices.saved_answers, **more}
            with suppress(InvalidInput):
                read_quietly(self.line, replace(choices, saved_answers=saved), remarks)
        settled = (without.asked | with_all.asked) - with_all.doubts.keys()
        return [f"{id}={choice}" for id, choice in answers.items() if id in settled]

    def with_other(self, file: Path) -> tuple["Source", "Source"]:
        """This file and another version, each with its own settings and the answers that fit it."""
        settings = None if os.path.isfile(beside(file)) else self.settings
        other = replace(self, line=file, settings=settings)
        own, others = self.fitting_answers(), other.fitting_answers()
        # One that fits neither stays with this file, which refuses it.
        own += [each for each in self.answer or () if each not in (*own, *others)]
        return replace(self, answer=own), replace(other, answer=others)

    def pass_on_settings(self, line: Line, copy: Path) -> None:
        """Give a copy of this file the answers and the saved flags that it needs."""
        if (self.answer or self.saved.values) and (path := pass_on(self.reading, line, copy)):
            say(f"Wrote {path}, so that {copy} is read in the same way.")

    @cached_property
    def _remarks(self) -> Remarks:
        return Remarks()

    def choices(self, saved: Settings) -> Choices:
        columns = pairs(self.column, "--column", at_last=True)
        given = Choices(self.sheet, columns, self.encoding, self.decimal, self.answers)
        return saved.choices(given, self.strict)

    def _naming_settings(self, saved: Settings) -> AbstractContextManager[None]:
        return saved.named_in_errors([key for key in READING_KEYS if getattr(self, key)], flag_of)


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


@dataclass
class Outputs:
    json: Json = False
    report: Report = None
    output: Annotated[
        Path | None, flag("output", "Write a copy of the line's file with the new buffers.", "FILE")
    ] = None
    _source: Source | None = field(default=None, init=False)

    def check(self, source: Source | None = None) -> None:
        """Refuse now what could not be written after the search, and note the file to copy."""
        if self.output and source:
            self._source = source
            own_file.check_path(source.reading, self.output)
        elif self.output:
            plain.check_table_path(self.output)
        if self.report:
            check_writable(self.report)
            if self.report.suffix.lower() not in (".html", ".htm"):
                raise InvalidInput((str(self.report), "a report's name must end in .html."))

    def write(self, client: Client, result: Any, line: Line, best: Sequence[int]) -> None:
        if self.output and self._source:
            own_file.write_like(self._source.reading, line.with_buffers(best), self.output)
            self._source.pass_on_settings(line.with_buffers(best), self.output)
        elif self.output:
            plain.write_line(line.with_buffers(best), self.output)
        if self.report:
            with busy("Simulating for the report"):
                client.write_report(self.report, result)

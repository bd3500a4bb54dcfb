"""fit."""

import re
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from bufferplan.cli import doubts
from bufferplan.cli.console import busy, err, out, say, show, show_json, show_table, warn
from bufferplan.cli.fit_inputs import Inputs
from bufferplan.cli.options import Json, Run, Servers, flag, pairs
from bufferplan.cli.source import Answering, Ask, Source
from bufferplan.errors import InvalidInput
from bufferplan.fitting import ledger, summary
from bufferplan.fitting.choices import FitOptions
from bufferplan.fitting.results import Fit, RefusedLog
from bufferplan.line import Line
from bufferplan.linefiles.writing import own_file
from bufferplan.linefiles.writing.copy_settings import pass_on
from bufferplan.safe_writing import check_writable

HOW_TO_ANSWER = "Add an --answer to the command, or add --ask to save your answers."
_REASONS_SHOWN = 25
_LONGEST_SHOWN = 3
#: The flag behind each option that a fit may name.
_FLAGS = {name: f"--{name.replace('_', '-')}" for name in (*FitOptions.__annotations__, "produced")}
_FLAGS |= {"line": "--line", "answers": "--answer"}
_FLAGS |= {"columns": "--column", "stations": "--station", "reasons": "--reason"}


@dataclass(frozen=True)
class Known:
    """What the planner knows without the log."""

    line: Annotated[
        Path | None,
        flag("line", "The line's file, with its cycle times, buffers and hours.", "LINE"),
    ] = None
    produced: Annotated[
        float | None,
        flag("produced", "The good parts made in the log's period. [default: simulated]", "N"),
    ] = None
    line_sheet: Annotated[
        str | None, flag("line-sheet", "Like --sheet, for the line's file.", "NAME")
    ] = None
    line_column: Annotated[
        list[str] | None, flag("line-column", "Like --column, for the line's file.", "HEADER=NAME")
    ] = None

    def source(self) -> Source | None:
        return Source(self.line, self.line_sheet, self.line_column) if self.line else None


@dataclass(frozen=True)
class Reading:
    sheet: Annotated[
        str | None, flag("sheet", "The workbook's sheet that holds the log.", "NAME")
    ] = None
    column: Annotated[
        list[str] | None,
        flag(
            "column",
            "Say what a column means: station, start, end, reason and so on. Repeatable.",
            "HEADER=NAME",
        ),
    ] = None
    encoding: Annotated[str | None, flag("encoding", "The log's encoding. [default: detected]")] = (
        None
    )
    decimal: Annotated[str | None, flag("decimal", "The log's decimal mark.", ".|,")] = None
    date_order: Annotated[
        str | None, flag("date-order", "Whether 06/04 is in April or June.", "dmy|mdy|ymd")
    ] = None
    timezone: Annotated[
        str | None,
        flag("timezone", "The plant's time zone, for its hours and daylight saving.", "ZONE"),
    ] = None
    log_timezone: Annotated[
        str | None,
        flag("log-timezone", "The time zone of the log, if it is not the plant's.", "ZONE"),
    ] = None
    only: Annotated[
        list[str] | None,
        flag("only", "Use only rows with this value in this column. Repeatable.", "HEADER=VALUE"),
    ] = None


@dataclass(frozen=True)
class Cleaning:
    station: Annotated[
        list[str] | None,
        flag(
            "station",
            "Match a machine in the log to a station of the line, to 'whole line', or to 'ignore'. "
            "Repeatable.",
            "LOGGED=NAME",
        ),
    ] = None
    reason: Annotated[
        list[str] | None,
        flag(
            "reason",
            "Treat a reason as failure, planned, starved, blocked, waiting, running, unlogged or "
            "ignore. Repeatable.",
            "REASON=KIND",
        ),
    ] = None
    since: Annotated[
        str | None, flag("since", "The start of the period. [default: the log's start]", "DATE")
    ] = None
    until: Annotated[
        str | None, flag("until", "The end of the period. [default: the log's end]", "DATE")
    ] = None
    hours: Annotated[
        str | None,
        flag(
            "hours",
            "The plant's working hours. [default: the line's, or inferred from the log]",
            "HOURS|log|always",
        ),
    ] = None
    monitored: Annotated[
        str | None, flag("monitored", "A table of the periods that were logged.", "SHEET|FILE")
    ] = None
    shortest: Annotated[
        str | None, flag("shortest", "The shortest stop that is logged. [default: detected]", "30s")
    ] = None
    min_stops: Annotated[
        int | None,
        flag("min-stops", "Reasons with fewer stops than this are fitted together. [default: 10]"),
    ] = None
    resamples: Annotated[
        int | None,
        flag(
            "resamples",
            "How often to resample the stops, for the throughput's interval. 0 skips that. "
            "[default: 200]",
        ),
    ] = None


@dataclass(frozen=True)
class Files:
    output: Annotated[
        Path | None,
        flag("output", "Write a copy of the line's file with the fitted failure modes.", "FILE"),
    ] = None
    report: Annotated[
        Path | None, flag("report", "Also write a report, as one HTML page.", "FILE.html")
    ] = None
    rows: Annotated[
        Path | None, flag("rows", "Write how each row of the log was used.", "FILE.csv")
    ] = None
    json: Json = False

    def check(self, inputs: list[Path], has_line: bool) -> None:
        """Refuse now what could not be written after the fit."""
        if self.output and not has_line:
            raise InvalidInput(("--output", "there is no line to write. Give --line."))
        taken = {each.resolve() for each in inputs}
        endings = (self.output, ()), (self.report, (".html", ".htm"))
        for path, allowed in (*endings, (self.rows, (".csv",))):
            if path:
                check_writable(path)
                if allowed and path.suffix.lower() not in allowed:
                    raise InvalidInput((str(path), f"must end in {' or '.join(allowed)}."))
                if path.resolve() in taken:
                    cause = "is another of this command's files, which would be lost."
                    raise InvalidInput((str(path), f"{cause} Choose another name."))
                taken.add(path.resolve())


def fit(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A CSV, TSV, xlsx, xls or ods file.")],
    known: Known,
    files: Files,
    reading: Reading,
    cleaning: Cleaning,
    answering: Answering,
    run: Run,
    servers: Servers,
    ask: Ask = False,
) -> None:
    """Estimate MTBF and MTTR from a log of stops."""
    paths = [Path(each) for each in (log, known.line, cleaning.monitored) if each]
    files.check(paths, bool(known.line))
    answering.settings_of(log)
    inputs = Inputs(log, _options(reading, cleaning) | run.settings(), answering, known.source())
    if ask:
        inputs.ask()
    source, line = inputs.source, inputs.line
    if files.output and source:
        own_file.check_path(source.reading, files.output)
    options: Any = {**inputs.options, "answers": inputs.log_answers, "strict": answering.strict}
    options |= {"produced": known.produced, "settings": answering.settings}
    with servers.connect() as client:
        try:
            with busy("Fitting") as progress:
                found = client.fit(log, line, on_progress=progress, **options)
        except InvalidInput as error:
            raise _refusal(error, line) from None
        say(f"Read {found.reading}.", "dim")
        warned = {**found._warned, **(source.warned if source else {})}
        doubts.tell(summary.doubts(found), warned, on_stdout=not files.json, advice=HOW_TO_ANSWER)
        if files.json:
            show_json(_document(found))
        else:
            _show(found)
        warn(summary.other_warnings(found))
        if files.rows:
            ledger.write_rows(found, files.rows)
        if files.report:
            client.write_report(files.report, found)
    if files.output and source and found.line:
        _write(source, found.line, files.output)


def _refusal(error: InvalidInput, line: Line | None) -> InvalidInput:
    """Show as much as was read of the log, which often holds the cause."""
    if isinstance(error, RefusedLog):
        if error.reading:
            say(f"Read {error.reading}.")
        if error.reasons:
            header, *rows = summary.reason_table(error.reasons, _REASONS_SHOWN)
            say("")
            show_table(header, rows, 3, err)
    named = [(_FLAGS.get(place, place), cause) for place, cause in error.problems]
    if line and named[0][0] == "--answer":  # the log gets each answer that the line has no use for
        stray = r"the file raises no doubt (.*)\. Its open doubts: .*"
        named[0] = (
            "--answer",
            re.sub(stray, r"neither the log nor the line has a doubt \1.", named[0][1]),
        )
    return InvalidInput(*named, doubts=[*error.doubts, *(line.doubts if line else ())])


def _write(source: Source, line: Line, path: Path) -> None:
    own_file.write_like(source.reading, line, path)
    # Whatever flags the line's file needed, the fitted line is to be read without any.
    if settings := pass_on(source.reading, line, path):
        say(f"Wrote {settings}, so that {path} is read in the same way. Keep the two together.")
    say(f"Wrote {path}. Next: bufferplan optimize {path}")


def _options(reading: Reading, cleaning: Cleaning) -> Any:
    given = asdict(reading) | asdict(cleaning)
    # A name alone is that of a log without a column of stations.
    stations = [each if "=" in each else f"={each}" for each in given.pop("station") or ()]
    given |= {
        "columns": pairs(given.pop("column"), "--column", at_last=True),
        "only": pairs(given["only"], "--only"),
        "stations": pairs(stations, "--station", at_last=True),
        "reasons": pairs(given.pop("reason"), "--reason", at_last=True),
    }
    return given


def _show(found: Fit) -> None:
    for (header, *rows), left in (
        (summary.row_table(found), 1),
        (summary.reason_table(found.reasons, _REASONS_SHOWN), 3),
        (summary.availability_table(found), 1),
        (summary.longest_stop_table(found, _LONGEST_SHOWN), 3),
        *_mode_tables(found),
    ):
        show_table(header, rows, left)
    for text in (*summary.method(found), summary.AVAILABILITY):
        show(text)
    if found.line:
        show()
        for text in summary.verdicts(found):
            show(text, "bold")
    show(summary.intervals(found), "dim")


def _mode_tables(found: Fit) -> list[tuple[list[list[str]], int]]:
    """Two tables where one would be too wide for the terminal, each with its columns of text."""
    rows = summary.mode_table(found)
    if sum(max(map(len, column)) + 3 for column in zip(*rows, strict=True)) - 3 <= out.width:
        return [(rows, 4)]
    return [([row[:6] for row in rows], 4), ([[*row[:2], *row[6:]] for row in rows], 2)]


def _document(found: Fit) -> dict[str, Any]:
    document = {each.name: getattr(found, each.name) for each in fields(found)}
    del document["line"], document["_ledger"], document["_warned"]
    stations = list(map(asdict, found.stations))
    for mode in (mode for station in stations for mode in station["modes"]):
        del mode["curve"]
        for key in ("uptime", "repair"):
            mode[key] = {name: mode[key][name] for name in ("kind", "mean", "cv", "samples")}
    for stop in (stop for station in stations for stop in station["longest_stops"]):
        stop["start"] = stop["start"].isoformat()
    if trust := found.trust:
        derived = {"difference": trust.difference, "gain_survives": trust.gain_survives}
        document["trust"] = asdict(trust) | derived | {"approximation": trust.run.approximation}
    return document | {
        "time_unit": "second",
        "stations": stations,
        "since": found.since.isoformat(),
        "until": found.until.isoformat(),
        "reasons": list(map(asdict, found.reasons)),
        "doubts": list(map(asdict, summary.doubts(found))),
        "unreadable": [{"row": row, "cause": cause} for row, cause in found.unreadable.items()],
    }

"""Runs a fit: read, clean, estimate, simulate."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting import to_results
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.cleaning import CleanedLog, checks, clean, likely_errors, running
from bufferplan.fitting.cleaning.calendar import ALWAYS, stated_hours
from bufferplan.fitting.cleaning.period import stated_limits
from bufferplan.fitting.cleaning.reasons import Reasons, classified
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.cleaning.suspect_reasons import ask_about_reasons
from bufferplan.fitting.estimation.cut_stops import ask_about_cut_stops
from bufferplan.fitting.estimation.modes import Mode, estimated, samples_of
from bufferplan.fitting.estimation.short_stops import shortest_stop
from bufferplan.fitting.logs import read_log
from bufferplan.fitting.logs.durations import seconds_in
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.results import Fit, FittedStation, LogReading, RefusedLog
from bufferplan.fitting.simulation.fitted_line import FittedLine, Services, check_line
from bufferplan.fitting.simulation.trust import settle_operating, trust_in
from bufferplan.formatting import counted
from bufferplan.line import Line
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.values.numbers import CellError
from bufferplan.rpc.encode import line_message
from bufferplan_theory.facts import LineFacts

_SHARED_BY_CAPACITY = (
    "Without today's buffers, lanes and unlike machines are taken to have shared the parts in "
    "proportion to their capacity. Their MTBFs are only as good as that. Give the line its buffers."
)
#: The kinds of doubt that another answer, or a flag, can remove.
_DEPENDENT = (
    *("hours", "gaps", "silent", "long-stops", "short-stops", "availability", "running", "reason"),
    *("station", "unit", "duration", "total", "daily-sums", "sheets", "sheet-names", "line"),
    *("outside-hours", "repeated-hour", "swapped-dates", "phases", "cut-stops", "blank-stations"),
)

Progress = Callable[[str], object]


class _Procedure:
    """Reads and cleans a log. A refusal within its `with` block says how far that got."""

    def __init__(self, source: Any, line: Line | None, choices: Choices) -> None:
        self._source, self._line, self._choices = source, line, choices
        self.remarks = LogRemarks(choices.answers, choices.saved_answers)
        self._classified: tuple[Log, Reasons] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, InvalidInput):
            found = self.so_far()
            refusal = RefusedLog(*error.problems, doubts=found.doubts)
            refusal.reading, refusal.reasons = found.reading, found.reasons
            raise refusal from None

    def so_far(self) -> LogReading:
        reasons = to_results.reasons_and_ledger(*self._classified)[0] if self._classified else ()
        return LogReading(self.remarks.reading, reasons, tuple(self.remarks.doubts.values()))

    def cleaned(self) -> tuple[CleanedLog, float]:
        """The stops, and the shortest stop that the logger keeps (0 if it keeps all)."""
        source, line, choices, remarks = self._source, self._line, self._choices, self.remarks
        choices = replace(choices, hours=stated_hours(choices.hours, remarks))
        stated = _stated_shortest(choices.shortest)
        names = [station.name for station in line.stations] if line else []
        log = read_log(source, choices, names, remarks)
        likely_errors.check_readable(log, stated_limits(log, choices))
        reasons = self._reasons(log)
        if (
            not choices.hours
            and remarks.given(checks.OUTSIDE_HOURS, checks.OUTSIDE_CHOICES) == ALWAYS
        ):
            choices = replace(choices, hours=ALWAYS)
        cleaned = clean(log, reasons, line, _monitored(source, choices, remarks), choices, remarks)
        ask_about_reasons(cleaned, remarks)
        checks.check_stops_within_hours(cleaned, choices, remarks)
        if line:
            checks.warn_of_outside_waits(cleaned, LineFacts.of(line_message(line)), remarks)
        ask_about_cut_stops(cleaned, remarks)
        shortest = shortest_stop(cleaned, stated, choices.min_stops, remarks)
        remarks.conclude(choices.strict, _moot(remarks, choices))
        return cleaned, shortest

    def _reasons(self, log: Log) -> Reasons:
        stated, remarks = self._choices.reasons, self.remarks
        self._classified = log, (reasons := classified(log, stated, remarks))
        if text := running.running_text(log, reasons, remarks):
            self._classified = (
                log,
                (reasons := classified(log, {**stated, text: "running"}, remarks)),
            )
            for each in reasons.all if running.ID in remarks.doubts else ():
                if each.kind == Fate.RUNNING:
                    each.basis = "timing"
        return reasons


def _moot(remarks: LogRemarks, choices: Choices) -> list[str]:
    """The answers that were not needed, where another answer or a flag may be why."""
    unused = [id for id in remarks.unused_answers if id.partition(":")[0] in _DEPENDENT]
    flags = choices.hours, choices.monitored, choices.reasons, choices.columns, choices.sheet
    has_others = len(remarks.unused_answers) < len({*remarks.answers, *remarks.saved_answers})
    if not (has_others or any(flags) or choices.stations or choices.shortest is not None):
        return []
    for id in unused:
        remarks.warn("An answer was not needed", f"the log raises no doubt {id!r:.80}.")
    return unused


def read(source: Any, line: Line | None, choices: Choices) -> LogReading:
    """Read and clean a log, and give its doubts. It needs no service, and simulates nothing."""
    if line is not None:
        check_line(line)
    with _Procedure(source, line, choices) as procedure:
        procedure.cleaned()
        return procedure.so_far()


def fit(
    client: Services,
    source: Any,
    line: Line | None,
    produced: float | None,
    choices: Choices,
    on_progress: Progress,
) -> Fit:
    _check(line, produced)
    with _Procedure(source, line, choices) as procedure:
        on_progress("Reading the log")
        cleaned, shortest = procedure.cleaned()
        on_progress("Fitting")
        return _fitted(
            client, cleaned, shortest, line, produced, choices, procedure.remarks, on_progress
        )


def _fitted(
    client: Services,
    cleaned: CleanedLog,
    shortest: float,
    line: Line | None,
    produced: float | None,
    choices: Choices,
    remarks: LogRemarks,
    on_progress: Progress,
) -> Fit:
    log, samples = cleaned.log, samples_of(cleaned, choices.min_stops)
    modes = estimated(cleaned, samples, shortest, choices.run.get("seed", 1) % 2**64)
    _name_unreadable(cleaned, remarks)
    basis, operating_margin, trust, model = "log", 0.0, None, None
    if line:
        _compare_failures(line, model := FittedLine(line, cleaned, modes), remarks)
        model.check_downtime()
        basis = "produced" if produced else "simulation"
        on_progress("Finding the operating time")
        produced, operating_margin = settle_operating(
            client, model, line, produced, choices, remarks
        )
        if model.is_shared and line.buffers is None:
            remarks.warnings.append(_SHARED_BY_CAPACITY)
        line = model.line(produced)
        if line.buffers is not None:
            is_counted = basis == "produced"
            trust = trust_in(client, model, produced, is_counted, choices, remarks, on_progress)
    reasons, ledger = to_results.reasons_and_ledger(log, cleaned.reasons)
    since, until = cleaned.period.first, cleaned.period.last
    if choices.monitored:
        since, until = cleaned.calendar.any.starts[0], cleaned.calendar.any.ends[-1]
    return Fit(
        line=line,
        stations=_stations(cleaned, modes, model, produced or 0, operating_margin, shortest),
        trust=trust,
        produced=produced,
        operating_basis=basis,
        source=log.source,
        reading=remarks.reading,
        since=log.zone.local_datetime(since),
        until=log.zone.local_datetime(until),
        hours=cleaned.calendar.basis,
        planned=cleaned.planned,
        shortest=shortest or None,
        rows=to_results.rows(cleaned),
        adjusted=to_results.adjusted(cleaned),
        reasons=reasons,
        warnings=tuple(dict.fromkeys(remarks.warnings)),
        _ledger=ledger,
        doubts=tuple(remarks.doubts.values()),
        _warned={d: remarks.warned[id] for id, d in remarks.doubts.items() if id in remarks.warned},
    )


def _check(line: Line | None, produced: float | None) -> None:
    if produced is not None:
        if not (isinstance(produced, Real) and 1 <= produced < 1e15):
            raise InvalidInput(("produced", f"must be a count of 1 or more, not {produced!r:.40}."))
        if line is None:
            cause = "needs the line, whose cycle times turn parts into operating time. Give --line."
            raise InvalidInput(("produced", cause))
    if line is not None:
        check_line(line)
        if line.buffers is None and produced is None:
            cause = (
                "missing. Give the count of parts made, or give the line today's buffers so that "
                "the count can be simulated."
            )
            raise InvalidInput(("produced", cause))


def _stated_shortest(given: float | str | None) -> float | None:
    try:
        seconds = seconds_in(given) if isinstance(given, str) else given
    except CellError as error:
        raise InvalidInput(("shortest", f"{error} Write it as 30s or 2min.")) from None
    if seconds is not None and not (isinstance(seconds, Real) and 0 <= seconds < math.inf):
        raise InvalidInput(("shortest", f"must be a time of 0 or more, not {given!r:.40}."))
    return seconds


def _monitored(source: Any, choices: Choices, remarks: LogRemarks) -> Spans | None:
    """Read the monitored periods, from another sheet of the log's workbook or from a file."""
    if not choices.monitored:
        return None
    own = Choices(
        encoding=choices.encoding,
        date_order=choices.date_order,
        timezone=choices.timezone,
        log_timezone=choices.log_timezone,
    )
    suffix = Path(source).suffix.lower() if isinstance(source, str | os.PathLike) else ""
    if suffix.startswith((".xls", ".ods")) and not os.path.exists(choices.monitored):
        own = replace(own, sheet=str(choices.monitored))
    own_remarks = LogRemarks(remarks.answers, remarks.saved_answers, asked=remarks.asked)
    try:
        periods = read_log(source if own.sheet else choices.monitored, own, None, own_remarks)
    finally:
        remarks.adopt(own_remarks)
    periods.reject(np.isnan(periods.end - periods.start), "has no start or no end.")
    if periods.causes:  # skipping a bad row would silently drop all the stops in its period
        named = sorted(periods.causes.items())[: likely_errors.NAMED_ROWS]
        raise InvalidInput(*((periods.place(row), cause) for row, cause in named))
    return Spans(periods.start[periods.remaining], periods.end[periods.remaining])


def _name_unreadable(cleaned: CleanedLog, remarks: Remarks) -> None:
    log = cleaned.log
    named = sorted(log.causes)[: likely_errors.NAMED_ROWS]
    for row in named:
        remarks.warn(log.place(row), f"{log.causes[row]} The row was left out.")
    if more := int((log.fates == Fate.UNREADABLE).sum()) - len(named):
        message = f"{counted(more, 'more row')} cannot be read. --rows and --json name each."
        remarks.warn(log.source, message)


def _compare_failures(line: Line, model: FittedLine, remarks: Remarks) -> None:
    failing, given = {mode.sample.owner for mode in model.modes}, LineFacts.of(line_message(line))
    for index, owner in enumerate(model.owners):
        has_own = bool(owner.facts(given).modes)
        if index in failing and has_own:
            remarks.warn(owner.name, "its failures in the line are replaced by the log's.")
        elif index not in failing:
            outcome = "keeps those that the line gives it" if has_own else "is taken never to fail"
            remarks.warn(owner.name, f"has no failure in the log, and {outcome}.")


def _stations(
    cleaned: CleanedLog,
    modes: list[Mode],
    model: FittedLine | None,
    produced: float,
    operating_margin: float,
    shortest: float,
) -> tuple[FittedStation, ...]:
    own: dict[int, list[Mode]] = {machine.owner: [] for machine in cleaned.machines}
    working, waiting = dict.fromkeys(own, 0.0), dict.fromkeys(own, 0.0)
    for mode in modes:
        own[mode.sample.owner].append(mode)
    for machine in cleaned.machines:
        working[machine.owner] += machine.working
        waiting[machine.owner] += machine.waiting
    found = []
    for index in sorted(own):
        name = cleaned.owners[index].name
        if model:
            share = cleaned.logged_share(index)
            working[index] = share * model.working[index]
            operating = share * produced * model.work[index]
        else:
            down = sum(mode.sample.lost for mode in own[index])
            down += sum(mode.unseen.lengths.sum() for mode in own[index] if mode.unseen)
            operating = max(working[index] - waiting[index] - float(down), 0)
            if own[index] and operating < 1e-3:
                longest = max(own[index], key=lambda mode: mode.sample.lost).sample.reasons[0]
                cause = (
                    f"{name} is never up between its first row and its last. If the log covers "
                    "more time than that, give --since and --until."
                )
                if len({reason for mode in modes for reason in mode.sample.reasons}) > 1:
                    cause += (
                        " If a reason is not a failure, say what it is, as in "
                        f'--reason "{longest}=running".'
                    )
                raise InvalidInput((cleaned.log.source, cause))
        times = working[index], operating, operating_margin, shortest
        found.append(to_results.station(cleaned, index, own[index], *times))
    return tuple(found)

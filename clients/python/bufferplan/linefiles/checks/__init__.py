"""Checks of a valid line that need no knowledge of the file's language.

Each yields findings. Most are doubts, whose answers change the table, so that the line is built and
checked again. Without an answer, the line stays as it was read.
"""

from collections.abc import Mapping
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.line import Line
from bufferplan.linefiles.checks import (
    balance,
    cycle_column,
    failures,
    no_effect,
    outliers,
    shares,
    structure,
    too_much_effect,
)
from bufferplan.linefiles.checks.finding import AS_WRITTEN, Finding, Subject
from bufferplan.linefiles.lines.line import LineBuilder
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.tables.table import Table

#: In order. A cell gets only the first doubt about it.
_CHECKS = (
    cycle_column.findings,
    balance.findings,
    outliers.findings,
    failures.findings,
    shares.findings,
    no_effect.findings,
    too_much_effect.findings,
    structure.findings,
)


def checked_line(
    table: Table, settings: Mapping[str, Any]
) -> tuple[LineBuilder, Line, dict[str, bool]]:
    """The line, and the warning of each finding with whether every command gives it."""
    remarks, settled = table.remarks, set[str]()
    warnings, doubts = list(remarks.warnings), dict(remarks.doubts)
    overridden: list[str] = []
    while True:
        remarks.warnings, remarks.doubts = list(warnings), dict(doubts)
        builder = LineBuilder(table, settings)
        # A share that is misread often gets the line refused, so it is asked about before.
        found = list(shares.of_columns(table))
        if _apply_answers(found, settled, remarks):
            continue
        try:
            subject = Subject(table, builder.line(), overridden)
        except InvalidInput:
            _report([each for each in found if each.id not in settled], remarks)
            raise
        if balance.count_machines_in_names(subject):
            continue
        found += [each for check in _CHECKS for each in check(subject)]
        if not _apply_answers(found, settled, remarks):
            break
    remarks.implausible += len(found)
    answered = {each.place for each in found if each.id in settled}
    still_open = [each for each in found if each.place not in answered]
    # An answer may be older than the value, so a gross fault keeps its warning.
    gross = [each for each in found if each.place in answered and not each.is_mild]
    still_open += [Finding(each.place, each.warning) for each in gross]
    _report(still_open, remarks)
    remarks.warnings += overridden
    warned = [each for each in still_open if each.warning]
    return builder, subject.line, {f"{w.place}: {w.warning}": not w.is_mild for w in warned}


def _apply_answers(found: list[Finding], settled: set[str], remarks: Remarks) -> bool:
    """Whether any of them has changed the table."""
    edits = []
    for finding in (each for each in found if each.id and each.id not in settled):
        answer = (remarks.answer(finding.id) or "").casefold()
        if answer in finding.options:
            edits.append(finding.options[answer].edit)
            remarks.how_read.append(f"the answer {finding.id}={answer}")
        if answer in (AS_WRITTEN, *finding.options):
            settled.add(finding.id)
    for edit in edits:
        edit()
    return bool(edits)


def _report(found: list[Finding], remarks: Remarks) -> None:
    for each in found:
        if each.question and remarks.asked_at.get(each.place, each.id) == each.id:
            choices = {AS_WRITTEN: each.taken} | {c: o.meaning for c, o in each.options.items()}
            remarks.ask(each.id, each.place, each.question, choices)
            if each.is_warned:
                for text in (text for text in remarks.warnings if text.startswith(each.place)):
                    remarks.warned.setdefault(each.id, text)
    for each in (each for each in found if each.warning and not each.is_mild):
        remarks.warn(each.place, each.warning)
        if each.place in remarks.asked_at:
            remarks.warned.setdefault(remarks.asked_at[each.place], remarks.warnings[-1])

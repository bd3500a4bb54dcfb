"""Detects a station's overall MTBF and MTTR among its failure modes, which would count twice."""

import math
from collections import Counter
from statistics import fmean
from typing import NamedTuple

from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Record, Table
from bufferplan.linefiles.tables.totals import SKIPPED
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words.names import is_totals, suggests_summary
from bufferplan_api.line_fields import MODE_FIELDS, REPAIR, UPTIME

_MOST_MODES = 50


class _Times(NamedTuple):
    mtbf: float
    mttr: float  # 0 if it is not given


def drop_rows(table: Table) -> None:
    """Leave out a total under a station's modes that has no name in the column of modes."""
    for above, record in zip(table.records[:], table.records[1:], strict=False):
        is_total = above.modes and not record.cycle_entries and _evidence(record, above.modes)
        if is_total and not is_totals(record.label) and _is_total(table, record, record.label):
            table.records.remove(record)


def drop_modes(table: Table) -> None:
    owners = [r for station in table.records for r in (station, *station.machines) if r.modes]
    evidence = {
        mode: _evidence(mode, [other for other in owner.modes if other is not mode])
        for owner in owners
        if len(owner.modes) <= _MOST_MODES
        for mode in (owner.modes[0], owner.modes[-1])
    }
    # A label is a total's only if it adds up at every station that has it.
    points, refuted = Counter[str](), set[str]()
    for owner in (owner for owner in owners if len(owner.modes) > 2):
        for mode in owner.modes:
            points[mode.label] += evidence.get(mode, 0)
            if not evidence.get(mode):
                refuted.add(mode.label)
    for owner in owners:
        for mode in list(owner.modes):
            label = mode.label
            is_alone = len(owner.modes) == 2 and points[label] and label not in refuted
            if len(owner.modes) > 1 and is_totals(label):
                table.remarks.warn(mode.place, SKIPPED)
                owner.modes.remove(mode)
            elif evidence.get(mode) or is_alone:
                is_likely = evidence.get(mode, 0) > 1 or (
                    points[label] > 1 and label not in refuted
                )
                if _is_total(table, mode, label, is_likely):
                    owner.modes.remove(mode)
        found = _evidence(owner, owner.modes)
        if found and _is_total(table, owner, owner.label, is_likely=found > 1):
            for key in MODE_FIELDS:
                owner.entries.pop(key, None)


def _is_total(table: Table, record: Record, label: str, is_likely: bool = True) -> bool:
    if is_likely and suggests_summary(label) and not record.modes:
        table.remarks.warn(record.place, SKIPPED)
        return True
    choices = {
        "total": "it is left out, so that no failure counts twice",
        "mode": "it is read as a further failure mode",
    }
    subject = "this row" if record.modes or not label else shown(label)
    question = (
        f"Are the failures in {subject} the total of the station's failure modes, or a further "
        "mode? Their MTBF and MTTR follow from the other modes."
    )
    ordered = choices if is_likely else dict(reversed(choices.items()))
    return table.remarks.ask(doubt_id("total", label), record.place, question, ordered) == "total"


def _evidence(record: Record, others: list[Record]) -> int:
    """2 if its times follow from the others', 1 if round numbers may do so by chance, else 0."""
    own, parts = _times(record), [times for each in others if (times := _times(each))]
    if not own or len(parts) < 2:
        return 0
    ups, repairs = [each.mtbf for each in parts], [each.mttr for each in parts]
    mtbf = 1 / math.fsum(1 / up for up in ups)
    mttr = mtbf * math.fsum(each.mttr / each.mtbf for each in parts)
    if _rounds_to(record, UPTIME.mean, own.mtbf, mtbf):
        is_weighted = _rounds_to(record, REPAIR.mean, own.mttr, mttr)
        if not own.mttr or (is_weighted and len(set(repairs)) > 1):
            return 2
        if is_weighted or any(
            math.isclose(own.mttr, f(repairs), rel_tol=0.02) for f in (sum, fmean)
        ):
            return 1 if _is_round(record, own.mtbf) else 2
    for summary in (sum, fmean) if len(set(ups)) > 1 else (sum,):
        pairs = (own.mtbf, summary(ups)), (own.mttr, summary(repairs))
        if all(math.isclose(*pair, rel_tol=0.005) for pair in pairs):
            is_in_step = len({round(each.mtbf / (each.mttr or 1), 6) for each in parts}) == 1
            return 1 if is_in_step or len(set(repairs)) == 1 else 2
    return 0


def _times(record: Record) -> _Times | None:
    """From any two of the MTBF, the MTTR and the availability, or from rates."""
    mtbf, mttr = (
        float(record.number(time.mean) or 1 / (record.number(time.rate) or math.inf))
        for time in (UPTIME, REPAIR)
    )
    if 0 < (availability := float(record.number("availability") or 0)) < 1:
        odds = availability / (1 - availability)
        mtbf, mttr = mtbf or mttr * odds, mttr or mtbf / odds
    return _Times(mtbf, mttr) if mtbf > 0 else None


def _unit(record: Record, key: str) -> float:
    return float(getattr(record.value(key), "unit", None) or 1)


def _rounds_to(record: Record, key: str, given: float, exact: float) -> bool:
    unit = _unit(record, key)
    is_rounded = any(math.isclose(given / unit, round(exact / unit, n)) for n in (0, 1, 2))
    return math.isclose(given, exact, rel_tol=0.1 if is_rounded and given else 0.01)


def _is_round(record: Record, mtbf: float) -> bool:
    return (mtbf / _unit(record, UPTIME.mean)) % 5 == 0

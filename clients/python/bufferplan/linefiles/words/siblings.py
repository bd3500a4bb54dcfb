"""Resolves headers by their neighbours: `CT min` is in minutes, unless there is also a `CT max`."""

from collections.abc import Sequence
from dataclasses import replace

from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.headers import UNIT_OR_STATISTIC, Heading
from bufferplan_api.line_fields import PROCESSING, TIMES

#: By a field, and a statistic of it: the field that holds that statistic.
_OF = {
    **{(time.mean, part): name for time in TIMES for part, name in time._asdict().items()},
    ("buffer", "minimum"): "min_buffer",
    ("buffer", "maximum"): "max_buffer",
}
_PARTS = {name: (whole, part) for (whole, part), name in _OF.items() if part != "rate"}


def resolve_together(headings: Sequence[Heading | None]) -> list[Column | None]:
    known = [each for each in headings if each]
    return [
        _column(each, [other for other in known if other is not each]) if each else None
        for each in headings
    ]


def _column(heading: Heading, others: list[Heading]) -> Column | None:
    column, statistic, units = heading.column, heading.statistic, heading.unit
    if word := heading.unit_or_statistic:
        siblings = [other for other in others if _whole(other) == column.key]
        if _is_statistic(heading, siblings):
            column, statistic = replace(column, weak_match=True), UNIT_OR_STATISTIC[word]
        elif heading.leading:
            if word != "std":
                return None
            column = replace(column, weak_match=True)  # a standard time
        elif word == "std" and column.key == PROCESSING.mean and _is_english_suffix(heading):
            if any(other.column.key == PROCESSING.rate for other in others):
                column, statistic = replace(column, weak_match=True), UNIT_OR_STATISTIC[word]
            else:
                cause = "std could be hours, a standard time or a standard deviation."
                return replace(column, problem=f'{cause} Give --column "HEADER=NAME [UNIT]".')
        else:
            units = (*units, word)
    if statistic and statistic != "mean":
        if (column.key, statistic) not in _OF:
            return None
        column = replace(column, key=_OF[column.key, statistic])
    elif statistic and column.field.kind == "count":
        return None  # a buffer's mean level is not its size
    for unit in units:
        # A group's unit of time says nothing of the cv or the distribution under it.
        if not (statistic in ("cv", "kind") and column.with_unit(unit).problem):
            column = column.with_unit(unit)
    return None if column.problem and column.weak_match and not statistic else column


def _is_english_suffix(heading: Heading) -> bool:
    return not (heading.bracketed or heading.column.decimal_comma)


def _whole(heading: Heading) -> str:
    return _PARTS.get(heading.column.key, (heading.column.key, ""))[0]


def _part(heading: Heading) -> str | None:
    named = _PARTS.get(heading.column.key, ("", "mean"))[1]
    return heading.statistic if named == "mean" else named


def _is_statistic(heading: Heading, siblings: list[Heading]) -> bool:
    word = heading.unit_or_statistic or ""
    parts = {_part(each) for each in siblings}
    if UNIT_OR_STATISTIC[word] in parts:
        return False
    if heading.bracketed:
        # In "CT (min)" beside "CT max (min)", the brackets are where the units are.
        alike = [each for each in siblings if each.bracketed and each.statistic]
        return bool(alike) and not any(word in each.unit for each in siblings)
    if word == "std":
        return "mean" in parts if heading.leading else bool(parts & {"mean", None})
    if heading.leading:
        return True
    if heading.unit:
        return bool(siblings)
    # ct_min beside ct_std_min is in minutes, as its sibling is.
    has_mean = bool(parts & {"mean", "mode"}) or any(
        _part(each) is None and not each.unit_or_statistic for each in siblings
    )
    if any(word in each.unit and not each.bracketed for each in siblings) and not has_mean:
        return False
    return bool(parts & {"mean", "mode", "maximum"})

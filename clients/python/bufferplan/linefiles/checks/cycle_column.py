"""A column of cycle times that, taken as a whole, looks like something else."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise
from statistics import median

from bufferplan.linefiles.checks.finding import Finding, Option, Subject, rescale
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Record
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words.folding import folded
from bufferplan_api.line_fields import PROCESSING

#: Planners use this word both for a machine's cycle and for the pace of demand.
_TAKT = re.compile(r"\bta[ck]t|такт|タクト|节拍|택트")
_FEWEST_RISING = 5  # fewer times often rise by chance


def findings(subject: Subject) -> Iterator[Finding]:
    records = subject.table.records
    times = [record.number(PROCESSING.mean) for record in records]
    if len(times) < 3 or not all(times) or subject.is_textbook:
        return
    first = records[0].entries[PROCESSING.mean]
    id = doubt_id("times", first.column.title)
    steps = [Fraction(later - earlier) for earlier, later in pairwise([0, *times])]
    [(usual, count)] = Counter(times).most_common(1)
    is_takt = _TAKT.search(folded(first.column.title)) and not first.column.mapped
    if is_takt and count >= 0.75 * len(times):
        entry = records[times.index(usual)].entries[PROCESSING.mean]
        question = (
            f"{count:,} stations have {shown(entry.cell)}. Is that each machine's own cycle time? "
            "The takt that demand sets would hide which stations can catch up."
        )
        yield Finding(entry.place, "", id, question, {}, "it is each machine's cycle time")
    elif len(times) >= _FEWEST_RISING and min(steps) > 0 and steps[0] < 2 * median(steps):
        question = "The times rise from each row to the next. Are they a running total?"
        edit = partial(_set_times, records, steps)
        option = Option("a station's time is its number less the one above", edit)
        yield Finding(first.place, "", id, question, {"running-total": option})


def _set_times(records: Sequence[Record], times: Sequence[Fraction]) -> None:
    for record, time in zip(records, times, strict=True):
        rescale([record], [PROCESSING.mean], time / record.number(PROCESSING.mean))

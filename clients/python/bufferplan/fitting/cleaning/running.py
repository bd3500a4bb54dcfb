"""Finds the rows that stand for production, in a log whose rows fill all of its time."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.cleaning.reasons import BY_DEFAULT, NO_REASON, Reasons
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.remarks import LogRemarks, by_choice

ID = "running"
_MOST_CHOICES = 6
_LEAST_RUNNING = 0.1  # of the time. With less, only the word for slow running may have been known.


def running_text(log: Log, reasons: Reasons, remarks: LogRemarks) -> str | None:
    """The state or reason that means running, if the log needs one and its words show none."""
    if not log.fills_time:
        return None
    rows, lengths = log.remaining, log.lengths()
    runs = rows[reasons.kinds[rows] == Fate.RUNNING]
    is_sure = log.is_states or any(e.kind == Fate.RUNNING and e.basis == "you" for e in reasons.all)
    if len(runs) and (is_sure or lengths[runs].sum() > _LEAST_RUNNING * lengths[rows].sum()):
        return None
    unknown = rows[np.array([e.basis == BY_DEFAULT for e in reasons.all])[reasons.of_row[rows]]]
    if not log.is_states and 2 * lengths[unknown].sum() < lengths[rows].sum():
        return None
    by_label = np.bincount(log.label[unknown], lengths[unknown] + 1e-9, len(log.labels))
    times: dict[str, float] = {}
    for role in ("state", "reason", "category"):
        times = {}
        for index in np.flatnonzero(by_label).tolist():
            label = log.labels[index]
            text = getattr(label, role) or ("" if any(label) else NO_REASON)
            times[text] = times.get(text, 0) + by_label[index]
        if role in log.titles and len(times) > 1 and max(times, key=times.__getitem__):
            break
    else:
        if len(runs):
            return None
        raise InvalidInput((log.source, _no_stops(log, reasons)))
    names = by_choice(sorted(filter(None, times), key=lambda text: -times[text])[:_MOST_CHOICES])
    choices = {word: f"{text[:60]!r} means running" for word, text in names.items()}
    first = next(iter(names.values()))
    if log.is_states:
        question = "Each row is a change of state. Which state means that the machine is running?"
        cause = (
            f'{_no_state_runs(filter(None, times))} Give --reason "STATE=running", as in '
            f'--reason "{first}=running".'
        )
        return names[remarks.require(ID, log.source, question, choices, cause)]
    question = (
        "A machine's rows follow one another without a gap, so some must be production and not "
        "stops. Which reason means running?"
    )
    effect = f"{first[:60]!r} fills {times[first] / lengths[rows].sum():.0%} of the rows' time."
    return names[remarks.ask(ID, log.source, question, choices, effect=effect)]


def _no_state_runs(states: Iterable[str]) -> str:
    listed = ", ".join(repr(each[:30]) for each in islice(states, 12))
    return (
        "has no end or duration, so each row was read as a change of state. But none of "
        f"{listed} is known to mean running."
    )


def _no_stops(log: Log, reasons: Reasons) -> str:
    if log.is_states:
        return (
            f"{_no_state_runs(each.name for each in reasons.all)} Export it with each stop's end, "
            "or with a row for each return to running."
        )
    return (
        "its rows follow one another without a gap, and no reason or state tells them apart. They "
        "look like runs of production, such as batches or orders. Export the stops instead."
    )

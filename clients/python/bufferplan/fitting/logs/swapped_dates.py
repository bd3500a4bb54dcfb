"""Finds dates whose day and month a spreadsheet program has swapped.

Where Excel expects the month first and opens a day-first file, it turns 06/04/2026 into 4 June, and
leaves 13/04/2026 as text, since there is no 13th month. The same happens the other way round.
"""

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs.timestamps import day_number, day_of
from bufferplan.linefiles.remarks import Remarks

_NEARLY_ALL = 0.9
_MUCH_SHORTER = 3


def corrected(days: Array, is_text: Array, source: str, remarks: Remarks) -> Array:
    """A log's distinct dates, swapped back where the damage is certain.

    `days` count from 1970. `is_text` marks those that were written as 13/04/2026 is.
    """
    is_valid = ~np.isnan(days)
    swapped = np.array([_swapped(day) for day in days.tolist()])
    can_swap = ~np.isnan(swapped)
    texts, converted = is_valid & is_text, is_valid & ~is_text
    changes = converted & can_swap & (swapped != days)
    if not changes.any():
        return days
    restored = np.where(changes, swapped, days)
    span, restored_span = (np.ptp(each[is_valid]) + 1 for each in (days, restored))
    first = int(changes.argmax())
    found, meant = (f"{day_of(each[first]):%d %B %Y}".lstrip("0") for each in (days, restored))
    # How closely the log follows the pattern: days up to the 12th are converted, and no others.
    agreement = min(can_swap[converted].mean(), 1 - can_swap[texts].mean()) if texts.any() else 0
    is_certain = agreement == 1 and restored_span <= span
    is_likely = changes.sum() > 1 and _MUCH_SHORTER * restored_span < span
    if not (is_certain or is_likely or agreement >= _NEARLY_ALL):
        return days
    choices = {"keep": "the dates are read as they stand", "swap": "they are swapped back"}
    warning = (
        f"a spreadsheet program may have swapped day and month in its dates, so that {found} "
        f"should be {meant}. They were read as they stand. If that is wrong, give the original "
        "export, without opening it in Excel first."
    )
    if is_certain:
        choices = dict(reversed(choices.items()))
        warning = (
            "its dates after the 12th of a month are text, and the others are not. A spreadsheet "
            "program does that when it opens a file with day and month the wrong way round. They "
            f"were swapped back, so that {found} is read as {meant}. To be sure, give the original "
            "export."
        )
    choice = remarks.ask(
        "swapped-dates",
        source,
        f"Has a spreadsheet program swapped day and month, so that {found} should be {meant}?",
        choices,
        effect=f"The log covers {span:,.0f} days as they stand, and {restored_span:,.0f} swapped.",
        warning=warning,
    )
    return restored if choice == "swap" else days


def _swapped(day: float) -> float:
    """NaN where the day could not be a month."""
    if np.isnan(day) or (date := day_of(day)).day > 12:
        return np.nan
    return day_number(date.replace(month=date.day, day=date.month))

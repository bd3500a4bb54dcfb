# ruff: noqa: RUF001
"""Units that a title or a footnote states: "All times in minutes", "CT in s, MTTR in min"."""

import re
from fractions import Fraction

from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.folding import folded, word_set
from bufferplan.linefiles.words.headers import NAMES
from bufferplan.linefiles.words.hints import FAILURE_WORDS
from bufferplan_api.line_fields import PROCESSING, REPAIR, TIMES, UPTIME

ALL = "all"
_EVERY_TIME = word_set(
    "times durations values unit units zeiten zeitangaben angaben werte einheit zeiteinheit temps "
    "durées unité tiempos unidad tempi время единица 单位 單位 単位 时间单位 時間単位 단위"
)
_FILLERS = word_set(
    "all are is the of and other others time given note in en em sind alle und tous les et todos "
    "los y tutti i все в"
)
_FAILURES = UPTIME.names + REPAIR.names


def stated_units(note: str) -> dict[str, Fraction]:
    """The seconds in each unit that a note names, by the field that it is for, or by ALL."""
    found: dict[str, Fraction] = {}
    waiting: list[str] = []  # "MTBF, MTTR in min" has a name in a clause of its own
    for clause in re.split(r"[,;.|\n，；。]| - | – ", note[:1000]):
        words = re.sub("[:/]", " ", folded(clause)).split()
        start = 0
        for index, word in enumerate(words):
            seconds = units.time_unit(word)
            if seconds and index > start and not _is_amount(words, index):
                found |= dict.fromkeys(waiting + _subjects(words[start:index]), seconds)
                start, waiting = index + 1, []
        waiting += [key for key in _subjects(words[start:]) if key != ALL]
    return found


def mentioned_units(note: str) -> set[Fraction]:
    """The time units that a note has after "in", in brackets or alone, for whatever column."""
    after_in = re.findall(r"\b(?:in|en|em|в) (\w+)", folded(note))
    alone = re.findall(r"(?:^|[,(\[])([^,()\[\]]{1,12})(?=$|[,)\]])", note[:1000])
    if re.search(r"\d, ", note):  # "Shift, 8, h" is a figure of its own
        alone = []
    return set(filter(None, map(units.time_unit, [*after_in, *map(folded, alone)])))


def _is_amount(words: list[str], index: int) -> bool:
    """The h of "8 h" and of "parts per h" is not the unit of a column."""
    earlier = words[index - 1]
    return earlier.isdigit() or earlier in units.PARTS - _EVERY_TIME or earlier in ("per", "pro")


def _subjects(words: list[str]) -> list[str]:
    keys: list[str] = []
    rest, position = [], 0
    while position < len(words):
        for length in (4, 3, 2, 1):
            name = "".join(words[position : position + length])
            column = NAMES.get(name.removesuffix("s").removesuffix("en")) or NAMES.get(name)
            if column and column.field.kind == "time":
                keys += next((t.names for t in TIMES if t.mean == column.key), [column.key])
                position += length
                break
        else:
            rest.append(words[position])
            position += 1
    if any(FAILURE_WORDS.search(word) for word in rest):
        keys += _FAILURES
    # Only the words just before the unit count: "Line 3 times in s", but not "setup times in s".
    near = [word for word in rest if word not in _FILLERS][-2:]
    is_general = near[-1:] and near[-1] in _EVERY_TIME
    if is_general and not keys and not re.match("set|change|lead|wait|shift|rust", near[0]):
        keys.append(ALL)
    return [key for key in keys if key not in (PROCESSING.rate, UPTIME.rate, REPAIR.rate)]

"""Asks about names that may be no station of their own: misspelt, joint, former or blank ones."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.logs.log import Fate, Log, Name
from bufferplan.fitting.logs.remarks import LogRemarks, by_choice
from bufferplan.formatting import counted
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import spaced

_OWN = "station"
_MOST_NAMES = 300  # each is compared with every other
_RARE = 0.25  # of the rows of the name that it resembles
_ENOUGH = 8  # rows under each name, to show that one ends where the other begins
_AND = re.compile(r"[,;/+&、]| (?:and|und|et|y|e) ", re.IGNORECASE)
#: A name, a question about it, the stations that it may mean, and the best reading.
_Finding = tuple[str, str, list[str], str]


def ask_about_blanks(log: Log, kinds: Array, remarks: LogRemarks) -> None:
    """Failures without a station may be those of the row above."""
    is_blank = np.array([not each.station for each in log.names] or [False])[log.name]
    above = np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(is_blank))))
    is_left = log.fates == Fate.STOP
    rows = np.flatnonzero(is_blank & is_left & (kinds == Fate.STOP) & (is_left & ~is_blank)[above])
    if len(rows) < max(3, 0.02 * is_left.sum()):
        return
    choice = remarks.ask(
        "blank-stations",
        log.place(rows[0]),
        f"{len(rows):,} failures name no station. Does a blank repeat the row above?",
        {"unknown": "those rows are left out", "above": "each is of the station above it"},
        effect="Without them, the MTBFs are too long.",
    )
    if choice == "above":
        log.rename(rows, log.name[above[rows]])
    elif "blank-stations" not in remarks.doubts:
        log.fates[rows] = Fate.IGNORED


def ask_about_strays(
    log: Log, kinds: Array, named: dict[str, Array], meanings: Mapping[str, str], asker: LogRemarks
) -> dict[str, str]:
    """`named` has each name's rows. Returns what the doubted names are, as --station gives it."""
    found: dict[str, str] = {}
    if not 1 < len(named) <= _MOST_NAMES:
        return found
    for name, question, others, best in _findings(log, kinds, named):
        words, rows = by_choice(others, meanings), named[name]
        choices = {word: f"it is {other}" for word, other in words.items()} | dict(meanings)
        best = best if best in meanings else next(iter(words))
        choice = asker.ask(
            doubt_id("station", name),
            log.place(rows[0]),
            f"{name[:60]!r} {question}",
            {best: ""} | choices,
            effect=f"The stations that it may mean have {counted(len(rows), 'row')} more or fewer.",
        )
        found[name] = name if choice in (_OWN, *words) else choice
        if choice in words:
            other = words[choice]
            for each in np.unique(log.name[rows]).tolist():
                if (new := Name(other, log.names[each].machine)) not in log.names:
                    log.names.append(new)
                log.rename(rows[log.name[rows] == each], log.names.index(new))
            named[other] = np.sort(np.r_[named[other], rows])
        if choice != _OWN:
            del named[name]
    return found


def _findings(log: Log, kinds: Array, named: dict[str, Array]) -> Iterator[_Finding]:
    """The caller updates `named` after each one."""
    order, asked = sorted(named, key=lambda name: -len(named[name]))[::-1], set()
    by_words = {_parts(name): name for name in order}
    ends = log.start + log.lengths()

    def are_two(one: str, other: str) -> bool:
        """One machine is not down twice at once."""
        own, rest = (named[n][kinds[named[n]] == Fate.STOP] for n in (one, other))
        if log.is_states or not log.has_times_of_day:
            return False
        down, also = (Spans(log.start[each] + 30, ends[each] - 30) for each in (own, rest))
        return len(down & also) > max(1, 0.01 * len(own))

    for at, name in enumerate(order):
        first, *more = (each.strip() for each in _AND.split(name))
        stem = first.rstrip("0123456789")  # as in "Oven 1+2"
        spelt_out = (stem + each if each.isdigit() else each for each in (first, *more))
        listed = [by_words.get(_parts(each), "") for each in spelt_out]
        if more and name not in listed and all(each in named for each in listed):
            question = "names several stations, and a row can count at only one. Whose stop is it?"
            asked.add(name)
            yield name, question, listed, "ignore"
            continue
        alike = {
            other: is_sure
            for other in reversed(order[at + 1 :])
            if (is_sure := _likeness(name, other, len(named[name]) / len(named[other]))) is not None
            if not are_two(name, other)
        }
        if others := sorted(alike, key=lambda other: not alike[other]):
            letters, numbers = _parts(name)  # "Oven" may be any of several ovens
            is_clear = alike[others[0]] and (bool(numbers) or (letters, (2,)) not in by_words)
            asked.add(name)
            question = f"resembles {others[0][:60]!r}. Is it the same station?"
            yield name, question, others, "" if is_clear else _OWN
    times = np.fmin(log.start, log.end)
    spans = {
        name: (np.nanmin(times[rows]), np.nanmax(times[rows]), len(rows))
        for name, rows in named.items()
        if np.isfinite(times[rows]).sum() >= _ENOUGH
    }
    for name, (begin, end, count) in sorted(spans.items(), key=lambda item: item[1]):
        later = [
            other
            for other, (start, last, own) in spans.items()
            if last > end > begin
            and 0 <= start - end <= _ENOUGH * ((end - begin) / count + (last - start) / own)
        ]
        if later and name not in asked:
            (letters, numbers), (known, its_numbers) = _parts(name), _parts(later[0])
            are_siblings = letters == known and numbers and its_numbers
            question = f"has its last row just before {later[0][:60]!r} begins. Was it renamed?"
            is_clear = len(later) == 1 and not are_siblings
            yield name, question, later, "" if is_clear else _OWN


@lru_cache(4 * _MOST_NAMES)
def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", folded(spaced(name[:100])))


@lru_cache(4 * _MOST_NAMES)
def _parts(name: str) -> tuple[str, tuple[int, ...]]:
    """Its letters, and its numbers."""
    words = _words(name)
    return "".join(w for w in words if not w.isdecimal()), (
        *map(int, filter(str.isdecimal, words)),
    )


def _likeness(name: str, other: str, share: float) -> bool | None:
    """True if it is likely the other name, False if it may be, and None if it is not."""
    (letters, numbers), (known, its_numbers) = _parts(name), _parts(other)
    if letters == known and (numbers == its_numbers or {numbers, its_numbers} == {(), (1,)}):
        return True
    if numbers and numbers != its_numbers:  # as Oven1 and Oven2
        return None
    differing = set(_words(name)) ^ set(_words(other))
    if all(len(word) < 3 or word == "iii" for word in differing):  # as Oven A and Oven B
        return False if letters == known and share <= _RARE else None
    same = next(
        n for n, (a, b) in enumerate(zip(f"{letters}<", f"{known}>", strict=False)) if a != b
    )
    own, its = letters[same:], known[same:]
    is_slip = own[1:] in (its, its[1:]) or own == its[1:] or own == its[1::-1] + its[2:]
    if is_slip and len(known) > 2 and letters.isascii():
        return True if share <= _RARE and same else False if share <= _RARE or same > 2 else None
    is_part = (same > 2 and not own) or set(_words(other)) < set(_words(name))
    return False if is_part and share <= _RARE / 2 else None

"""The days in working hours, such as "Mo-Do", "lun. au ven." or "weekdays"."""

import re
from collections.abc import Iterable, Sequence

from bufferplan.linefiles.values.numbers import CellError, shown
from bufferplan.linefiles.values.questions import Ask, Question
from bufferplan.linefiles.words import days
from bufferplan.linefiles.words.folding import folded

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_TO = "-"
_WHOLE_WORDS = (
    "工作日|平日|평일|[周週]末|주말|每天|[每毎]日|매일|から|まで|부터|까지|[早中晚白夜]班|[日夜]勤"
)
_WORD = re.compile(rf"{_WHOLE_WORDS}|[\u3040-\ud7ff]|[^\W\d_\u3040-\ud7ff]+|\d+|-")
_RUN_OF_LETTERS = re.compile(r"(m)?(tu?)?(w)?(th|r)?(f)?(sa)?(su)?")

Days = tuple[int, ...]


def day_words(text: str) -> list[str]:
    """The words that name days, and a dash for each range. Raises CellError for any other word."""
    found: list[str] = []
    words = _words(text)
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if _is_day(word, found, following) or folded(word) in days.GROUPS:
            found.append(word)
        elif word == _TO or folded(word) in days.UNTIL:
            found += [_TO] if found else []
        elif run := _RUN_OF_LETTERS.fullmatch(word):  # MWF
            found += filter(None, run.groups())
        elif folded(word) not in days.FILLERS:
            raise CellError(
                f"{shown(word)} is not a day. Use Mon, Tue, Wed, Thu, Fri, Sat and Sun, and give "
                "only the periods of work, as in Mon-Fri 06:00-10:00; 10:30-14:00."
            )
    while found[-1:] == [_TO]:
        found.pop()
    return found


def _words(text: str) -> list[str]:
    return _WORD.findall(days.AFFIXES.sub(" ", text))


def _is_day(word: str, before: list[str], following: str) -> bool:
    """Words such as "to", "on" and "do" are days only among other days of their language."""
    languages = days.meanings(word).keys()
    if folded(word) in days.UNTIL | days.FILLERS:
        if earlier := [each for each in before if each != _TO]:
            return not languages.isdisjoint(days.meanings(earlier[-1]))
        return bool(languages) and (word == "do" or following == _TO)
    return bool(languages)


def read_days(lists: Sequence[list[str]], column: Iterable[str], cell: str, ask: Ask) -> list[Days]:
    """The days in each list of words, in a language that has them all.

    Where languages disagree, the rest of the `column` decides, and then the order of the week.
    """
    named = [word for words in lists for word in words if days.meanings(word)]
    if not (languages := _languages(named)):
        raise CellError(f"the days in {shown(cell)} are not of one language. Write Mon to Sun.")
    if len({tuple(_days(words, each) for words in lists) for each in languages}) > 1:
        words = {word for text in column for word in _words(text)}
        others = (word for word in words if _is_day(word, [], ""))
        languages = _languages([*named, *others]) or languages
    readings = list(dict.fromkeys(tuple(_days(w, each) for w in lists) for each in languages))
    readings = [each for each in readings if all(d == (*sorted(d),) for d in each)] or readings
    by_choice = {"_".join(map(text_of, filter(None, each))).lower(): each for each in readings}
    choice = next(iter(by_choice))
    if len(by_choice) > 1:
        meanings = {
            key: f"it works on {' and '.join(map(text_of, filter(None, each)))}"
            for key, each in by_choice.items()
        }
        choice = ask(Question("days", f"Which days does {shown(cell)} mean?", meanings, "row"))
    return list(by_choice[choice])


def _languages(words: Sequence[str]) -> list[str]:
    known = [days.meanings(word) for word in words or ["monday"]]
    return [language for language in known[0] if all(language in each for each in known)]


def _days(words: list[str], language: str) -> Days:
    found: list[int] = []
    for before, word in zip(["", *words], words, strict=False):
        if folded(word) in days.GROUPS:
            found += days.GROUPS[folded(word)]
        elif word != _TO:
            day = days.meanings(word)[language]
            if before == _TO:
                found += [(found[-1] + step) % 7 for step in range(1, (day - found[-1]) % 7)]
            found.append(day)
    return tuple(dict.fromkeys(found))


def text_of(chosen: Days) -> str:
    runs: list[list[int]] = []
    for day in chosen:
        if runs and day == (runs[-1][-1] + 1) % 7:
            runs[-1][1:] = [day]
        else:
            runs.append([day])
    return ",".join("-".join(_DAYS[day] for day in run) for run in runs)

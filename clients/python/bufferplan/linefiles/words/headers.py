# ruff: noqa: RUF001
"""Parses one header into a field, a statistic such as max, a side such as before, and a unit."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded, word_set
from bufferplan_api.line_fields import FIELDS

#: By header, without its spaces.
NAMES = {
    folded(header).replace(" ", ""): Column(
        field.name, decimal_comma=decimal_comma, weak_match=weak_match
    )
    for field in FIELDS.values()
    for headers, decimal_comma, weak_match in (
        (field.fallback_headers, False, True),
        (field.comma_headers, True, False),
        (f"{field.name}, {field.headers}", False, False),
    )
    for header in headers.split(",")
    if header.strip()
}
# Words that name a field only together with a statistic, a unit, a rate's unit or a side.
_PARTIAL_NAMES = (
    (word_set("time duration processing"), "cycle_time", "statistic"),
    (word_set("repair downtime"), "mttr", "statistic"),
    (word_set("uptime"), "mtbf", "statistic"),
    (
        word_set("time duration processing zeit dauer temps durée tiempo tempo время"),
        "cycle_time",
        "unit",
    ),
    (word_set("betweenfailures betweenbreakdowns tofailure"), "mtbf", "unit"),
    (word_set("repair torepair perrepair reparatur"), "mttr", "unit"),
    (word_set("throughput output capacity production durchsatz kapazität débit"), "rate", "rate"),
    (word_set("queue storage stock accumulation"), "buffer", "side"),
)
_WHOLE = {
    "mcbf": "mtbf cycles",
    "mctf": "mtbf cycles",
    "uptime %": "availability %",
    "eingangspuffer": "puffer davor",
    "vorpuffer": "puffer davor",
    "ausgangspuffer": "puffer danach",
}

_STATISTICS = {  # by the part of a RandomTime that each stands for
    word: statistic
    for statistic, words in {
        "mean": "mean avg average ave mu μ mittel mittelwert mittlere mw durchschnitt moy moyen "
        "moyenne media medio promedio среднее 平均",
        "deviation": "sd stdev stddev sigma σ deviation stdabw standardabweichung",
        "minimum": "minimum minimal mini mínimo lower low lo shortest 最小",
        "maximum": "max maximum maximal maxi máximo upper high hi longest макс 最大",
        "mode": "mode modal modus likeliest",
        "cv": "cv cov vk",
        "kind": "dist distribution verteilung",
        "samples": "samples",
    }.items()
    for word in word_set(words)
}
#: "min" can be minutes or a minimum, and "std" German hours or a standard deviation. Only the other
#: headers can tell.
UNIT_OR_STATISTIC = {folded("min"): "minimum", folded("мин"): "minimum", "std": "deviation"}
BEFORE = word_set(
    "before upstream input inbound incoming infeed entry pre preceding previous ahead davor vor "
    "vorher eingang avant amont antes anterior entrada prima monte przed před önce перед 前"
)
AFTER = word_set(
    "after downstream output outbound outgoing outfeed out exit post following next behind danach "
    "nach dahinter ausgang après aval después posterior salida dopo valle za sonra после 后 後"
)
_STATION = word_set("the this of to from station machine operation maschine der poste")
_TODAY = word_set("today current heute")
_FILLERS = _TODAY | word_set(
    "actual now existing measured observed ideal nominal standard planned target rated design net "
    "value size capacity ist aktuell wert actuel real"
)
_BRACKETS = r"[(\[{【<]+([^()\[\]{}【】<>]*)[)\]}】>]+"
_SPELLINGS = (
    (r"\b(st|std|standard) dev(iation)?\b|\becart type\b|\bstd abw\w*", "sd"),
    (r"\bmost likely\b", "mode"),
    (r"\bin front( of)?\b|(?<=buffer )in$|^in(?= buffer)", "before"),
    (r"^o(?= )", "mean"),  # the sign for an average, folded
)


@dataclass(frozen=True)
class Heading:
    """What one header says on its own. siblings.py resolves what is still ambiguous."""

    column: Column  # of the field that it names, whatever the statistic
    unit: tuple[str, ...] = ()  # each that it names
    statistic: str | None = None
    unit_or_statistic: str | None = None  # a key of UNIT_OR_STATISTIC
    bracketed: bool = False  # that word or the statistic is in brackets
    leading: bool = False  # that word or the statistic comes before the name


def split(header: str) -> tuple[str, list[str]]:
    """A header's name, and what it has in each pair of brackets, folded."""
    header = unicodedata.normalize("NFKC", header)
    name = folded(re.sub(f"{_BRACKETS}|:(?= |$)", " ", header))
    return name, [text for each in re.findall(_BRACKETS, header) if (text := folded(each))]


def spaced(header: str) -> str:
    """cycleTimeSec and MTBFHours as words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", header)


@lru_cache(maxsize=4096)
def heading(header: str) -> Heading | None:
    if len(re.findall(r"\d+", header)) > 2:  # a row of figures
        return None
    return _heading(header) or (_heading(spaced(header)) if spaced(header) != header else None)


def _heading(header: str) -> Heading | None:
    name, brackets = split(header)
    if column := NAMES.get(_joined(name.split())):
        words_used = set(name.split())
        side = False if column.field.of_buffer and words_used & AFTER else None
        is_mean = any(_STATISTICS.get(word) == "mean" for word in words_used)
        found = Heading(replace(column, before=side), statistic="mean" if is_mean else None)
        return _qualified(found, [], [], brackets)
    if column := _named_by_its_unit(name):
        return _qualified(Heading(column, (name,)), [], [], brackets)
    if whole := _WHOLE.get(" ".join([name, *brackets])) or _WHOLE.get(name):
        found_whole = _heading(whole + "".join(f" ({each})" for each in brackets))
        return found_whole and replace(
            found_whole, column=replace(found_whole.column, weak_match=True)
        )
    words = _words(name)[:14]
    for length in range(len(words), 0, -1):
        for start in range(len(words) - length + 1):
            before, after = words[:start], words[start + length :]
            if part := _around(_joined(words[start : start + length]), before, after, brackets):
                return part
    # "Taktzeit (cycle time)" is known by its name, and "Süre (cycle time) (s)" by its brackets.
    named = [
        each for each in brackets if each.replace(" ", "") in NAMES and not units.time_unit(each)
    ]
    if len(named) == 1 and not name.isascii():
        return _heading(named[0] + "".join(f" ({b})" for b in brackets if b not in named))
    return None


def _joined(words: list[str]) -> str:
    """Join words into a key of NAMES. "cycle time s" is in seconds, and is not "cycle times"."""
    is_unit = words[-1:] == ["s"] and "".join(words[:-1]).endswith(("time", "changeover"))
    return "" if is_unit else "".join(words)


def _words(text: str) -> list[str]:
    for pattern, word in _SPELLINGS:
        text = re.sub(pattern, word, text)
    return re.sub(r"([/%#])|(?<=[a-z])(?=[^\x00-\u2e7f])", r" \1 ", text).split()


def _named_by_its_unit(name: str) -> Column | None:
    """ "Parts per hour" and "Seconds per part" need no other name."""
    if units.is_time_per_part(name):
        return Column("cycle_time", weak_match=True)
    item = units.counted_item(name)
    if name == "ppm" or not (units.rate_unit(name) or units.is_per_cycle(name)):
        return None  # ppm alone is more often a share of defects
    if item in units.FAILURES | units.REPAIRS:
        return Column("failure_rate" if item in units.FAILURES else "repair_rate")
    is_plain = name in ("pph", "jph", "uph") or item in units.PARTS - {"cycles", "strokes"}
    return Column("rate", weak_match=not is_plain) if units.rate_unit(name) else None


def _around(name: str, before: list[str], after: list[str], brackets: list[str]) -> Heading | None:
    """The heading, if `name` is a field's, and all the words around it make sense with it."""
    if column := NAMES.get(name):
        found = _qualified(Heading(column), before, after, brackets)
        return found if found and _suits(found) else None
    for key, needs in [(key, needs) for words, key, needs in _PARTIAL_NAMES if name in words]:
        found = _qualified(Heading(Column(key, weak_match=True)), before, after, brackets)
        if found and _suits(found):
            has = {
                "statistic": found.statistic or (found.unit_or_statistic and not found.bracketed),
                "unit": found.unit or found.unit_or_statistic,
                "rate": any(map(units.rate_unit, found.unit)),
                "side": found.column.before is not None,
            }
            if has[needs]:
                return found
    return None


def _suits(found: Heading) -> bool:
    return not any(found.column.with_unit(unit).problem for unit in found.unit)


def _qualified(
    found: Heading, before: list[str], after: list[str], brackets: list[str]
) -> Heading | None:
    """Apply the words around the field's name. Any with no other meaning become its unit."""
    before, after = (_without_translation(words, found.column) for words in (before, after))
    if not found.column.field.is_numeric:
        return None if before or after else found
    phrases = [(before, False), (after, False), *((_words(each), True) for each in brackets)]
    for position, (words, bracketed) in enumerate(phrases):
        words = _without_translation(words, found.column)
        while words and not _is_unit(words, found.column):
            for end in (0,) if words[-2:-1] == ["/"] else (0, -1):
                if taken := _with_word(found, words[end], bracketed, leading=position == 0):
                    found, words = taken, words[1:] if end == 0 else words[:-1]
                    break
            else:
                break
        if words:
            unit = " ".join(words)
            if found.column.with_unit(unit).problem and words[0] == "/":  # CT / s
                unit = " ".join(words[1:])
            if position == 0 and unit != "%":
                found = replace(found, column=replace(found.column, weak_match=True))
            found = replace(found, unit=(*found.unit, unit))
    return found


def _without_translation(words: list[str], column: Column) -> list[str]:
    """Drop a second name for the same field, as in "Taktzeit / Cycle time"."""
    for start in (0, 1) if words[:1] == ["/"] else (0,):
        for end in range(len(words), start, -1):
            other = NAMES.get("".join(words[start:end]))
            if other and other.key == column.key and not _is_unit(words[start:end], column):
                return words[end:] if words[end:] != ["/"] else []
    return words


def _is_unit(words: list[str], column: Column) -> bool:
    text = " ".join(words)
    return text not in UNIT_OR_STATISTIC and not column.with_unit(text).problem


def _with_word(found: Heading, word: str, bracketed: bool, leading: bool) -> Heading | None:
    column = found.column
    weak_match = replace(column, weak_match=True)
    if word in UNIT_OR_STATISTIC:
        if found.unit_or_statistic or found.statistic:
            return replace(found, unit=(*found.unit, word))
        return replace(found, unit_or_statistic=word, bracketed=bracketed, leading=leading)
    if statistic := _STATISTICS.get(word):
        if found.statistic not in (None, "mean"):
            return None
        # Beside a statistic, "min" can only be the unit.
        unit = (*found.unit, found.unit_or_statistic) if found.unit_or_statistic else found.unit
        is_plain = column.field.of_buffer and statistic == "maximum"
        return Heading(
            column if is_plain else weak_match, unit, statistic, None, bracketed, leading
        )
    if column.field.of_buffer and word in BEFORE | AFTER:
        is_plain = word == "after"
        return replace(
            found, column=replace(column if is_plain else weak_match, before=word in BEFORE)
        )
    if word in _FILLERS or (word in _STATION and column.field.of_buffer):
        return found if bracketed and word in _TODAY else replace(found, column=weak_match)
    if word in ("time", "zeit") and column.field.kind == "time":
        return replace(found, column=weak_match)
    return None

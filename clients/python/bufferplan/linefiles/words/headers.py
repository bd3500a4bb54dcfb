# ruff: noqa: RUF001
"""One header, taken apart into a field's name, a statistic, a side and a unit."""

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
    folded(header).replace(" ", ""): Column(field.name, foreign=foreign, vague=vague)
    for field in FIELDS.values()
    for headers, foreign, vague in (
        (field.vague_headers, False, True),
        (field.comma_headers, True, False),
        (f"{field.name}, {field.headers}", False, False),
    )
    for header in headers.split(",")
    if header.strip()
}
# Words that name a field only together with a statistic, a unit, a rate's unit or a side.
_HALF_NAMES = (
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
#: Each is a unit, or this statistic: only the other headers can tell.
TWO_FACED = {folded("min"): "minimum", folded("мин"): "minimum", "std": "deviation"}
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
    """A header on its own. `siblings` settles what it leaves open."""

    column: Column  # of the field that it names, whatever the statistic
    unit: tuple[str, ...] = ()  # each that it names
    statistic: str | None = None
    two_faced: str | None = None  # a word of TWO_FACED
    bracketed: bool = False  # whichever of these two it has
    leading: bool = False  # likewise, before the name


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
        said = set(name.split())
        side = False if column.field.of_buffer and said & AFTER else None
        is_mean = any(_STATISTICS.get(word) == "mean" for word in said)
        found = Heading(replace(column, before=side), statistic="mean" if is_mean else None)
        return _qualified(found, [], [], brackets)
    if column := _named_by_its_unit(name):
        return _qualified(Heading(column, (name,)), [], [], brackets)
    if whole := _WHOLE.get(" ".join([name, *brackets])) or _WHOLE.get(name):
        found_whole = _heading(whole + "".join(f" ({each})" for each in brackets))
        return found_whole and replace(found_whole, column=replace(found_whole.column, vague=True))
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
    """As NAMES has it. The s of "cycle time s" is a unit, and makes no plural."""
    return "" if words[-2:] in (["time", "s"], ["cycletime", "s"]) else "".join(words)


def _words(text: str) -> list[str]:
    for pattern, word in _SPELLINGS:
        text = re.sub(pattern, word, text)
    return re.sub(r"([/%#])|(?<=[a-z])(?=[^\x00-\u2e7f])", r" \1 ", text).split()


def _named_by_its_unit(name: str) -> Column | None:
    """ "Parts per hour" and "Seconds per part" need no other name."""
    if units.is_time_per_part(name):
        return Column("cycle_time", vague=True)
    thing = units.counted_thing(name)
    if name == "ppm" or not (units.rate_unit(name) or units.is_per_cycle(name)):
        return None  # ppm alone is more often a share of defects
    if thing in units.FAILURES | units.REPAIRS:
        return Column("failure_rate" if thing in units.FAILURES else "repair_rate")
    is_plain = name in ("pph", "jph", "uph") or thing in units.PARTS - {"cycles", "strokes"}
    return Column("rate", vague=not is_plain) if units.rate_unit(name) else None


def _around(name: str, before: list[str], after: list[str], brackets: list[str]) -> Heading | None:
    """The heading, if `name` is a field's, and all the words around it make sense with it."""
    if column := NAMES.get(name):
        found = _qualified(Heading(column), before, after, brackets)
        return found if found and _suits(found) else None
    for key, needs in [(key, needs) for words, key, needs in _HALF_NAMES if name in words]:
        found = _qualified(Heading(Column(key, vague=True)), before, after, brackets)
        if found and _suits(found):
            has = {
                "statistic": found.statistic or (found.two_faced and not found.bracketed),
                "unit": found.unit or found.two_faced,
                "rate": any(map(units.rate_unit, found.unit)),
                "side": found.column.before is not None,
            }
            if has[needs]:
                return found
    return None


def _suits(found: Heading) -> bool:
    return not any(found.column.with_unit(unit).fault for unit in found.unit)


def _qualified(
    found: Heading, before: list[str], after: list[str], brackets: list[str]
) -> Heading | None:
    """With the words around its name taken in. Those that mean nothing else are its unit."""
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
            if found.column.with_unit(unit).fault and words[0] == "/":  # CT / s
                unit = " ".join(words[1:])
            if position == 0 and unit != "%":
                found = replace(found, column=replace(found.column, vague=True))
            found = replace(found, unit=(*found.unit, unit))
    return found


def _without_translation(words: list[str], column: Column) -> list[str]:
    """Without a second name for the same field, as in "Taktzeit / Cycle time"."""
    for start in (0, 1) if words[:1] == ["/"] else (0,):
        for end in range(len(words), start, -1):
            other = NAMES.get("".join(words[start:end]))
            if other and other.key == column.key and not _is_unit(words[start:end], column):
                return words[end:] if words[end:] != ["/"] else []
    return words


def _is_unit(words: list[str], column: Column) -> bool:
    text = " ".join(words)
    return text not in TWO_FACED and not column.with_unit(text).fault


def _with_word(found: Heading, word: str, bracketed: bool, leading: bool) -> Heading | None:
    column = found.column
    vague = replace(column, vague=True)
    if word in TWO_FACED:
        if found.two_faced or found.statistic:
            return replace(found, unit=(*found.unit, word))
        return replace(found, two_faced=word, bracketed=bracketed, leading=leading)
    if statistic := _STATISTICS.get(word):
        if found.statistic not in (None, "mean"):
            return None
        # Beside a statistic, "min" can only be the unit.
        unit = (*found.unit, found.two_faced) if found.two_faced else found.unit
        is_plain = column.field.of_buffer and statistic == "maximum"
        return Heading(column if is_plain else vague, unit, statistic, None, bracketed, leading)
    if column.field.of_buffer and word in BEFORE | AFTER:
        is_plain = word == "after"
        return replace(found, column=replace(column if is_plain else vague, before=word in BEFORE))
    if word in _FILLERS or (word in _STATION and column.field.of_buffer):
        return found if bracketed and word in _TODAY else replace(found, column=vague)
    if word in ("time", "zeit") and column.field.kind == "time":
        return replace(found, column=vague)
    return None

"""What to say of a column that is not known. A wrong hint does more harm than none."""

import difflib
import re

from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import NAMES, spaced, split
from bufferplan_api.network_fields import CREW_FIELDS

FAILURE_WORDS = re.compile(
    r"fail|break ?down|down ?time|up ?time|\bstop|repair|reliab|outage|\bjam|\bmt[bt]\w|\bmc[bt]f"
    r"|\bstor(?!age|e)|ausf[ae]ll|stillstand|panne|arret|averia|\bfall[oa]|parada|guast|awari"
    r"|ariza|отказ|ремонт|просто|故障|停机|停止"
)
OTHER_TIMES = re.compile(r"set ?up|change ?over|\brust|\b(un)?load|handling|transfer|transport")
_TIME_WORDS = re.compile(
    r"time|duration|cycle|\bct\b|takt|zeit|dauer|temps|duree|tiempo|tempo|czas|время|时间|時間"
)
# The spread of a changeover or a transfer time only gets a warning, as released files may have one.
_SPREAD_OF_MANUAL_TIME = re.compile(
    r"manual_time[ _]"
    r"(cv|sd|std|standard_deviation|distribution|minimum|max|maximum|samples)( ?[\[(].*)?"
)
_ADVICE = (  # the first that fits is given
    (
        r"\b(oee|trs|gae|teep)\b|effectiveness|efficien|utili[sz]ation|performance|nutzungsgrad"
        r"|auslastung|wirkungsgrad|rendement",
        "It holds more than availability: also waiting, slow running and scrap. Give the "
        "station's own availability, or its mtbf, beside mttr.",
    ),
    (
        r"yield|\b(fpy|ftq|ftt)\b|quality|ausbeute",
        "If it is the share of good parts, give the rest as scrap.",
    ),
    (
        OTHER_TIMES,
        "If it adds to the time that a part takes, include it in the cycle time. A conveyor has a "
        "transfer_time, and a change of product a changeover.",
    ),
    (
        r"^(seq|sequence|order|position|pos|reihenfolge|ordre|orden|predecessor)$",
        "Stations are taken in the order in which they stand, unless a column `next` has names.",
    ),
    (r"\bvar(iance|ianz)?$", "If it is a variance, give its root as standard_deviation."),
    (r"\bwip\b|inventory|bestand|level", "A buffer is given by its size, not by what it holds."),
    (
        r"^(capacity|kapazitat|capacite|capacidad|qty|quantity|count|anzahl)$",
        'If it counts machines or slots, give --column "{0}=machines" or "{0}=buffer".',
    ),
)


def nearest(header: str) -> str | None:
    """The known column of which this looks like a misspelling."""
    words = split(spaced(header[:200]))[0].split()
    text = "".join(words)
    # Words around a known name make it something else, and are not a typo.
    if any("".join(words[:count]) in NAMES for count in range(2, len(words))):
        return None
    alike = [name for name in NAMES if name[0] == text[:1] and abs(len(name) - len(text)) < 2]
    jumbled = [name for name in alike if len(name) > 3 and sorted(name) == sorted(text)]
    close = jumbled or difflib.get_close_matches(text, alike, n=1, cutoff=0.85)
    return NAMES[close[0]].key if close else None


def advice(header: str, numeric: bool, timed: bool) -> str:
    """`numeric` and `timed` say whether its cells hold numbers, and numbers with a unit of time."""
    text, (name, brackets) = folded(spaced(header)), split(spaced(header))
    title = header[:60]
    for pattern, words in _ADVICE:
        if numeric and re.search(pattern, name):
            return words.format(title)
    if (near := nearest(header)) and not (numeric and near in CREW_FIELDS):
        return f'The nearest known is {near}. To use it, give --column "{title}={near}".'
    use = f'give --column "{title}=NAME".'
    if numeric and FAILURE_WORDS.search(text):
        return (
            "It looks like data on failures, which are then left out. If it is a mean time "
            f"between failures (mtbf), the time of one repair (mttr) or an availability, {use}"
        )
    has_unit = (
        any(map(units.time_unit, [*brackets, *name.split()[1:][-1:]])) and " per " not in name
    )
    if numeric and (timed or has_unit or _TIME_WORDS.search(text)):
        return f"It looks like a time, which is then left out. To use it, {use}"
    return f"To use it, {use}"


def is_spread_of_manual_time(header: str) -> bool:
    """Whether the header gives `manual_time` a cv or the like, spelt as in the manual."""
    return bool(_SPREAD_OF_MANUAL_TIME.fullmatch(header))


def has_time_unit(cell: str) -> bool:
    found = re.fullmatch(r"[\d., ]+(\D+)", cell[:40])
    return bool(found and units.time_unit(folded(found[1])))

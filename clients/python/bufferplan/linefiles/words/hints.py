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
    (r"\bvar(iance|ianz)?$", "If it is a variance, give its root as standard_deviation."),
    (r"\bwip\b|inventory|bestand|level", "A buffer is given by its size, not by what it holds."),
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


def advice(header: str, numeric: bool) -> str:
    """`numeric` says whether its cells hold numbers."""
    for pattern, words in _ADVICE:
        if numeric and re.search(pattern, split(spaced(header))[0]):
            return words
    if (near := nearest(header)) and not (numeric and near in CREW_FIELDS):
        return f'The nearest known is {near}. To use it, give --column "{header[:60]}={near}".'
    return f'To use it, give --column "{header[:60]}=NAME".'


def is_spread_of_manual_time(header: str) -> bool:
    """Whether the header gives `manual_time` a cv or the like, spelt as in the manual."""
    return bool(_SPREAD_OF_MANUAL_TIME.fullmatch(header))


def has_time_unit(cell: str) -> bool:
    found = re.fullmatch(r"[\d., ]+(\D+)", cell[:40])
    return bool(found and units.time_unit(folded(found[1])))

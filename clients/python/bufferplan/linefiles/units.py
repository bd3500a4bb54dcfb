"""Units of time, as headers and cells write them."""

import re
import unicodedata
from fractions import Fraction

_SECONDS = {
    word: Fraction(seconds)
    for seconds, words in {
        "1/1000": "ms msec millisecond milliseconds millisekunden",
        "3/5": "cmin centiminute centiminutes",
        "1": "s sec secs second seconds sek sekunde sekunden seconde secondes seg segundo segundos",
        "60": "m mn min mins minute minutes minuten minuto minutos",
        "3600": "h hr hrs hour hours std stunde stunden heure heures hora horas",
        "86400": "d day days tag tage jour jours j dia dias",
    }.items()
    for word in words.split()
}
_THINGS = (
    "1|parts?|pieces?|pcs?|units?|jobs?|p|u|stuck|stueck|stk|st|teile|piezas?|pzas?|unidades|uds"
    "|failures?|repairs?|ausfalle|pannes|fallos"
)
_PER = re.compile(rf"(?:(?:{_THINGS}) ?)?(?:/ ?|(?:per|pro|par|por|je) )(\w+)")
_HOURLY = ("pph", "jph", "uph")


def folded(text: str) -> str:
    """Lower case, without accents, and with single spaces between its words."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(re.sub(r"[^\w%/:#]|_", " ", plain).split())


def time_unit(text: str) -> Fraction | None:
    """The seconds in "min", "in hours" or "s/part"."""
    found = re.fullmatch(rf"(?:in |en )?(\w+)(?:(?: ?/ ?| per )(?:{_THINGS}|cycle))?", text)
    return _SECONDS.get(found[1]) if found else None


def rate_unit(text: str) -> Fraction | None:
    """The seconds in the time that "parts/h" or "per minute" counts over."""
    if text in _HOURLY:
        return Fraction(3600)
    found = _PER.fullmatch(text.removeprefix("in "))
    return _SECONDS.get(found[1]) if found else None

"""The headers of a table of routes. They mean nothing in the stations' table."""

from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import word_set, words_of
from bufferplan.linefiles.words.headers import spaced, split
from bufferplan_api.network_fields import OPEN_TO, SHARE, TO

_FILLERS = word_set("station machine operation op step maschine poste of parts in for")
_FROM = word_set("from source origin upstream von de desde")
_WORDS = {
    TO.name: word_set("to next destination target downstream successor nach zu vers hacia"),
    SHARE.name: word_set(
        "share probability fraction percent percentage split anteil wahrscheinlichkeit probabilité"
    ),
    OPEN_TO.name: word_set("product products variant variants produkt produkte produit produits"),
}


def _words(title: str) -> set[str]:
    return words_of(split(spaced(title[:200]))[0]) - _FILLERS


def is_from(title: str) -> bool:
    return bool(words := _words(title)) and words <= _FROM


def is_to(title: str) -> bool:
    return bool(words := _words(title)) and words <= _WORDS[TO.name]


def speaks_of_shares(title: str) -> bool:
    return "%" in title or bool(_words(title) & _WORDS[SHARE.name])


def column_for(title: str) -> Column | None:
    """The column of a route's `to`, `share` or `products`, if the header is one of those."""
    words = _words(title)
    key = next((key for key, known in _WORDS.items() if words and words <= known), None)
    if (key == SHARE.name or not words) and ("%" in title or words & {"percent", "percentage"}):
        return Column(SHARE.name, title).with_unit("%")
    return Column(key, title) if key else None

"""Folding: normalising text so that headers and names can be compared."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

_SEPARATORS = re.compile(r"[^\w%/:#]|_")
_PLAIN_LETTERS = str.maketrans("\u0131\u0142\u00f8", "ilo")


@lru_cache(maxsize=8192)
def _folded(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).casefold()
    if not plain.isascii():
        letters = plain.translate(_PLAIN_LETTERS)
        plain = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(_SEPARATORS.sub(" ", plain).split())


def folded(cell: Any) -> str:
    """Lower case, without accents, and with single spaces between its words."""
    return "" if cell is None else _folded(str(cell)[:300])


def word_set(words: str) -> frozenset[str]:
    return frozenset(map(folded, words.split()))


def words_of(cell: Any) -> set[str]:
    return set(re.findall(r"[^\W\d]+", folded(cell)))

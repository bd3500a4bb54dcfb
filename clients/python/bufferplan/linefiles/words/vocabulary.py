"""The known headers, and those that a user has mapped."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.words import hints, product_headers, siblings
from bufferplan.linefiles.words.columns import IGNORE, Column
from bufferplan.linefiles.words.folding import folded, words_of
from bufferplan.linefiles.words.headers import (
    BEFORE,
    UNIT_OR_STATISTIC,
    Heading,
    heading,
    spaced,
    split,
)
from bufferplan_api.line_fields import FIELDS


class Vocabulary:
    def __init__(self, mapped: Mapping[str, str], answers: Mapping[str, str] | None = None) -> None:
        self.mapped: dict[str, Column] = {}
        #: The answers to doubts about columns, by their ids. They map a header too.
        self._answered = {
            id: column
            for id, answer in (answers or {}).items()
            if id.startswith("column:") and (column := answered(answer))
        }
        #: The line's products, once they are known. A header may name one.
        self.products: Sequence[str] = ()
        for header, meaning in mapped.items():
            theirs, ours = header, _known(meaning)
            if folded(meaning) == IGNORE:
                ours = Column(IGNORE)
            elif ours is None or _is_reversed(header, meaning, ours):
                theirs, ours = meaning, _known(header)
            if ours is None:
                near = hints.nearest(meaning)
                remedy = f"The nearest is {near}." if near else "The manual lists them."
                raise InvalidInput(("columns", f"{meaning!r} is not a known column. {remedy}"))
            self.mapped[folded(theirs)] = replace(ours, mapped=True, weak_match=False)
        self.used: set[str] = set()

    def column(self, header: Any) -> Column | None:
        """What a header means when it stands alone."""
        return self.columns([header])[0]

    def named(self, header: Any) -> Column | None:
        """As `column`, but if only the other headers can resolve it, the field that it names."""
        if not _is_header(header):
            return None
        found = heading(header)
        return self.column(header) or (found.column if found else None)

    def columns(self, headers: Sequence[Any]) -> list[Column | None]:
        """What each header of a table means, beside the others."""
        texts = [header if _is_header(header) else "" for header in headers]
        by_product = [product_headers.column_for(t, self.products) if t else None for t in texts]
        headings: list[Heading | None] = [
            None if self._mapping(text) or own or not text else heading(text)
            for text, own in zip(texts, by_product, strict=True)
        ]
        # Equal headers share one cached heading, and each must see the other as a sibling.
        found = siblings.resolve_together([each and replace(each) for each in headings])
        return [
            self._mapped(text, texts) if self._mapping(text) else own or column
            for text, own, column in zip(texts, by_product, found, strict=True)
        ]

    def _mapping(self, header: str) -> str | None:
        if not ((self.mapped or self._answered) and header):
            return None
        names = folded(header), split(header)[0], doubt_id("column", header)
        return next((t for t in names if t in self.mapped or t in self._answered), None)

    def _mapped(self, header: str, all_headers: list[str]) -> Column:
        self.used.add(mapping := self._mapping(header) or "")
        return meant(header, self.mapped.get(mapping) or self._answered[mapping], all_headers)


def answered(answer: str) -> Column | None:
    """The column that an answer such as `mttr_min`, `mttr [min]` or `ignore` stands for."""
    key, _, unit = answer.rpartition("_")
    if folded(answer) == IGNORE:
        return Column(IGNORE, mapped=True)
    if answer not in FIELDS and key in FIELDS and unit in ("s", "min", "h", "pct"):
        return Column(key, mapped=True).with_unit(unit)
    column = _known(answer)
    return column and replace(column, mapped=True, weak_match=False)


def meant(header: str, column: Column, all_headers: Sequence[str] = ()) -> Column:
    """The user says which field a header is. Its unit may still be in the header itself."""
    if column.key == IGNORE:
        return column
    if column.field.of_buffer and column.before is None and words_of(spaced(header)) & BEFORE:
        column = replace(column, before=True)
    if column.unit:
        return column
    name, brackets = split(spaced(header))
    stated = [each for each in brackets if not _is_statistic(each, name, column, all_headers)]
    if stated:
        suiting = [each for each in stated if not column.with_unit(each).problem]
        return column.with_unit((suiting or stated)[-1])
    for unit in _possible_units(name, header):
        stem, with_unit = name.removesuffix(unit).strip(), column.with_unit(unit)
        is_noun = with_unit.cycles and not unit.endswith(("s", "en"))  # "Stop per cycle"
        if with_unit.unit and not (is_noun or _is_statistic(unit, stem, column, all_headers)):
            return with_unit
    return column


def _possible_units(name: str, header: str) -> list[str]:
    """The parts of a header that could be its unit, as in "gap_min" or "Minutes to repair"."""
    words = re.sub("([/%])", r" \1 ", name).split()
    endings = [" ".join(words[start:]) for start in range(len(words))]
    if re.search(r"[a-z].*[\W_][A-Z]$", header.rstrip()):  # "Variant H"
        endings.pop()
    return endings + [word for word in words if re.fullmatch(r"\w{3,}(s|en)|sec|%", word)]


def _is_statistic(word: str, stem: str, column: Column, all_headers: Sequence[str]) -> bool:
    """Whether the "min" of a mapped "gap min" is a minimum: it is so mapped, or has a "gap max"."""
    if word in ("mean", "avg", "max"):
        return True
    if word not in UNIT_OR_STATISTIC:
        return False
    if word == "std":
        return column.key.endswith("standard_deviation")
    return column.key.startswith("min_") or f"{stem} max" in map(folded, map(spaced, all_headers))


def _is_header(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) <= 200 and any(map(str.isalpha, cell))


def _is_reversed(header: str, meaning: str, column: Column) -> bool:
    """Whether a mapping has our name on the left, as in "machines=Quantity".

    Both sides name a known column there, so the order alone does not tell.
    """
    is_ours = header in FIELDS and not FIELDS[header].ambiguous
    return is_ours and column.field.ambiguous and (meaning != column.key or meaning == "hours")


def _known(header: str) -> Column | None:
    header = header[:200]
    return product_headers.column_for(header, ()) or siblings.resolve_together([heading(header)])[0]

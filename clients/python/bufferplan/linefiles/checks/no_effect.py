"""Input has effect. What was typed in but changes nothing was not meant so."""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import partial

from bufferplan.formatting import joined
from bufferplan.linefiles.checks.finding import Finding, Option, Subject, rescale
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Entry
from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.columns import is_exact
from bufferplan.linefiles.words.folding import folded

_ROUNDS = (1_000, 10_000)  # parts in all the lots together. Any number is taken as an answer.
_HELD = (10, 100)  # parts in a box, likewise


def findings(subject: Subject) -> Iterator[Finding]:
    yield from _of_changeovers(subject)
    yield from _of_containers(subject)
    line = subject.line
    named = {crew for each in line.stations for crew in (each.operator, each.repair_crew)}
    for crew in (crew for crew in line.crews if crew.name not in named):
        text = f"station names {crew.name!r} as its operator or repair_crew, so it has no work."
        id, question = doubt_id("crew", crew.name), f"No {text} Is that right?"
        yield Finding(subject.place("crews"), f"no {text}", id, question, {}, "it has no work")


def _of_containers(subject: Subject) -> Iterator[Finding]:
    """A buffer that is counted in boxes or pallets, in a line that packs nothing."""
    if subject.facts.has_packs:
        return
    for key in ("buffer", "min_buffer", "max_buffer"):
        records = [r for r in subject.table.all_records if r.number(key) and _pack(r.entries[key])]
        if not records:
            continue
        first = records[0].entries[key]
        id, options = doubt_id("holds", first.column.title), {}
        for parts in (*_HELD, *_answered(subject, id, "times")):
            edit = partial(rescale, records, [key], Fraction(parts))
            options[f"times-{parts}"] = Option(f"each holds {parts:,} parts", edit)
        question = f"The buffers are counted in {_pack(first)}. How many parts does each hold?"
        question += " For 24, answer times-24."
        yield Finding(first.place, "", id, question, options, "each holds one part")


def _pack(entry: Entry) -> str:
    """The boxes or pallets that its cell or its header counts, or ""."""
    words = [*re.findall(r"[^\W\d]+", folded(entry.cell)), entry.column.item]
    return next((word for word in words if word in units.PACKS), "")


def _of_changeovers(subject: Subject) -> Iterator[Finding]:
    table, lots = subject.table, {product.name: product.lot for product in subject.line.products}
    keys = ("changeover", "changeovers")
    given = [r.entries[key] for r in table.all_records for key in keys if r.number(key)]
    if not (given and lots):
        return
    if len(lots) == 1:
        [(name, lot)] = lots.items()
        edit = partial(_set_lots, subject, {name: lot, f"{name} (next lot)": lot})
        yield Finding(
            given[0].place,
            id=doubt_id("changeover", "one product"),
            question=f"The line has one product, {name}. Is there a setup before each lot anyway?",
            options={"each-lot": Option(f"there is one after every {lot:,} parts", edit)},
            taken="the product never changes, so this time is never spent",
        )
        return
    listed = next((r.entries["products"] for r in table.all_records if r.has("products")), None)
    is_stated = "%" in listed.column.title if listed else False
    is_own_word = is_exact(listed.column) if listed else table.grid.keyed
    id, total = doubt_id("lots"), sum(lots.values())
    changing = [s for s in subject.facts.stations if s.changeover and not s.changeovers]
    is_heavy = any(
        s.changeover * len(lots) > s.cycle_time * float(s.cycles) * total for s in changing
    )
    if not (is_stated or (not is_own_word and (total == 100 or is_heavy))):
        return
    options = {}
    for parts in (*_ROUNDS, *_answered(subject, id, "total")):
        sizes = {name: max(round(lot * parts / total), 1) for name, lot in lots.items()}
        meaning = f"they are shares, and one lot of each product makes {parts:,} parts in all"
        options[f"total-{parts}"] = Option(meaning, partial(_set_lots, subject, sizes))
    numbers = joined([f"{lot:,}" for lot in list(lots.values())[:5]])
    question = f"Are {numbers} the parts in each product's lot, or only its share of the mix?"
    taken = "they are lot sizes, with a changeover after each lot"
    yield Finding(subject.place("products"), "", id, question, options, taken)


def _answered(subject: Subject, id: str, word: str) -> list[int]:
    """The count in an answer such as total-500, if there is one."""
    answer = (subject.table.remarks.answer(id) or "").casefold()
    found = re.fullmatch(f"{word}-([1-9][0-9]{{0,8}})", answer)
    return [int(found[1])] if found else []


def _set_lots(subject: Subject, lots: Mapping[str, int]) -> None:
    subject.table.listed["products"] = dict(lots)
    for record in subject.table.all_records:
        record.entries.pop("products", None)

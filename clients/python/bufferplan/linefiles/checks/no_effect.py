"""Input has effect. What was typed in but changes nothing, or far too much, was not meant so."""

import re
from collections.abc import Iterator, Mapping
from functools import partial

from bufferplan.formatting import joined
from bufferplan.linefiles.checks.finding import Finding, Option, Subject
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.words.columns import is_exact

_ROUNDS = (1_000, 10_000)  # parts in all the lots together. Any number is taken as an answer.


def findings(subject: Subject) -> Iterator[Finding]:
    yield from _of_changeovers(subject)
    line = subject.line
    named = {crew for each in line.stations for crew in (each.operator, each.repair_crew)}
    for crew in (crew for crew in line.crews if crew.name not in named):
        text = f"station names {crew.name!r} as its operator or repair_crew, so it has no work."
        id, question = doubt_id("crew", crew.name), f"No {text} Is that right?"
        yield Finding(subject.place("crews"), f"no {text}", id, question, {}, "it has no work")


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
    answer = re.fullmatch("total-([1-9][0-9]{0,8})", table.remarks.answer(id) or "")
    options = {}
    for parts in (*_ROUNDS, *([int(answer[1])] if answer else [])):
        sizes = {name: max(round(lot * parts / total), 1) for name, lot in lots.items()}
        meaning = f"they are shares, and one lot of each product makes {parts:,} parts in all"
        options[f"total-{parts}"] = Option(meaning, partial(_set_lots, subject, sizes))
    numbers = joined([f"{lot:,}" for lot in list(lots.values())[:5]])
    question = f"Are {numbers} the parts in each product's lot, or only its share of the mix?"
    taken = "they are lot sizes, with a changeover after each lot"
    yield Finding(subject.place("products"), "", id, question, options, taken)


def _set_lots(subject: Subject, lots: Mapping[str, int]) -> None:
    subject.table.listed["products"] = dict(lots)
    for record in subject.table.all_records:
        record.entries.pop("products", None)

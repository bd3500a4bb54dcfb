"""Changeovers, conveyors and pallets that would hold a real line far below its machines' pace."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import median

from bufferplan.formatting import counted, significant
from bufferplan.linefiles.checks.finding import Finding, Option, Subject, other_scales, rescale
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Record
from bufferplan.linefiles.words.columns import is_exact

_FAR = 2  # times as long as the work itself


def findings(subject: Subject) -> Iterator[Finding]:
    if subject.is_textbook:
        return
    yield from _of_changeovers(subject)
    # In other lines, the stations do not all see the same number of parts.
    if subject.facts.network.is_tree and not subject.facts.has_packs:
        pace = max(
            each.work / each.machines * float(each.cycles) for each in subject.facts.stations
        )
        yield from _of_conveyors(subject, pace)
        yield from _of_pallets(subject, pace)


def _of_changeovers(subject: Subject) -> Iterator[Finding]:
    records = [record for record in subject.table.all_records if record.number("changeover")]
    stations = [each for each in subject.facts.stations if each.changeover and not each.changeovers]
    if not (records and stations and len(subject.line.products) > 1):
        return
    lot = median(product.lot for product in subject.line.products)
    of_lot = median(s.changeover * s.machines / (s.work * float(s.cycles) * lot) for s in stations)
    of_cycle = max(station.changeover / station.work for station in stations)
    if of_lot > _FAR and lot > 10:
        fault = f"A changeover would take about {significant(of_lot, 1)} times as long as a lot."
    elif of_cycle < 1 and lot > 10 and not is_exact(records[0].entries["changeover"].column):
        fault = "Every changeover would be shorter than one cycle."
    else:
        return
    yield _in_another_unit(
        records, "changeover", fault, lambda factor: 1 / of_cycle < factor < 1 / of_lot
    )


def _of_conveyors(subject: Subject, pace: float) -> Iterator[Finding]:
    records = [record for record in subject.table.all_records if record.number("transfer_time")]
    conveyors = [each for each in subject.facts.buffers if each.transfer_time and each.today]
    if not (records and conveyors):
        return
    slower = median(each.transfer_time / (each.today or 1) for each in conveyors) / pace
    if slower > _FAR:
        times = significant(slower, 1)
        fault = f"With today's slots, the conveyors would be {times} times slower than any station."
        yield _in_another_unit(records, "transfer_time", fault, lambda f: 0.01 < slower * f < 1)


def _in_another_unit(
    records: Sequence[Record], key: str, fault: str, mends: Callable[[float], bool]
) -> Finding:
    first = records[0].entries[key]
    scales = sorted(other_scales(first).items(), key=lambda each: abs(math.log(each[1].factor)))
    options = {
        choice: Option(f"the column is {words}", partial(rescale, records, [key], factor))
        for choice, (factor, words, is_unit) in scales
        if is_unit and mends(float(factor))
    }
    question = f"{fault} Is this column in another unit?"
    return Finding(first.place, "", doubt_id("units", first.column.title), question, options)


def _of_pallets(subject: Subject, pace: float) -> Iterator[Finding]:
    records = [record for record in subject.table.all_records if record.has("pallets")]
    pallets = subject.line.pallets
    if not (pallets and records) or is_exact(records[0].entries["pallets"].column):
        return
    needed = sum(station.work for station in subject.facts.stations) / pace
    if needed > _FAR * pallets:
        first = records[0].entries["pallets"]
        question = (
            f"With only {counted(pallets, 'pallet')} in the whole line, most stations would stand "
            "idle. Is that the number of carriers in its loop?"
        )
        option = Option("it is something else, and is left out", partial(_drop_pallets, records))
        yield Finding(first.place, "", doubt_id("pallets"), question, {"ignore": option})


def _drop_pallets(records: Sequence[Record]) -> None:
    for record in records:
        del record.entries["pallets"]

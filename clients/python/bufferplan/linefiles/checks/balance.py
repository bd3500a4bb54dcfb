"""Lines are balanced. A station k times off the rest suggests machines, a pack or a unit."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from statistics import median, median_high, median_low

from bufferplan.formatting import number, significant
from bufferplan.linefiles.checks import parallel
from bufferplan.linefiles.checks.finding import (
    Finding,
    Option,
    Subject,
    as_speeds,
    other_scales,
    rescale,
)
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Record
from bufferplan_api.line_fields import PROCESSING
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import StationFacts

_SLOWER = 1.7  # than the slowest of the rest: nearer to two machines than to one
_ANOTHER_UNIT = 20  # times the line's usual pace, either way
_MOST_MACHINES = 12  # that are guessed. Any number is taken as an answer.
_MOST_ASKED = 10
#: Sizes of packs and batches, beyond which a guess is rounded to its first digit.
_ROUND_COUNTS = (*range(2, 13), 16, 20, 24, 30, 36, 40, 48, 60, 80, 100)
_TIMES = "[x\u00d7]"
_COUNT_IN_NAME = re.compile(
    rf"^(\d+) ?{_TIMES} |[ (\[]{_TIMES} ?(\d+)[)\]]?$|[ (\[](\d+) ?{_TIMES}[)\]]?$", re.I
)
_COUNTS = {
    "machines": ("machines", "{} machines work there in parallel"),
    "batch": ("batch", "one cycle works on {} parts"),
    "pack": ("parts_in", "one cycle packs {} parts into one"),
}


def findings(subject: Subject) -> Iterator[Finding]:
    facts = subject.facts
    paces, plain = _paces(facts), [_per_cycle(s) * float(s.cycles) for s in facts.stations]
    # A station that works short hours, or all that do not, may be so on purpose.
    when_open = [pace * (1 - _closed(s)) for pace, s in zip(paces, facts.stations, strict=True)]
    slow = [] if subject.is_textbook else _far_slower(paces)
    slow_when_open = set(_far_slower(when_open))
    by_cycle = list(_ratios(plain))  # lanes make the stations that feed them look slow
    slow = [index for index in slow if index in slow_when_open and by_cycle[index] > 1.2]
    groups = parallel.likely_groups(subject, paces, slow)
    yield from (parallel.finding(subject, group, paces) for group in groups)
    grouped = {index for group in groups for index in group}
    rest = [pace for index, pace in enumerate(paces) if index not in {*slow, *grouped}] or paces
    shared = [] if subject.is_textbook else _shared_twice(subject, paces)
    named = {} if subject.is_textbook else _counts_in_names(subject)
    slipped = _slipped(subject, paces)
    for index, ratios in enumerate(zip(_ratios(paces), by_cycle, strict=True)):
        # A repair bay is slow by its cycle time, or else idle by its flow. Neither is a mistake.
        ratio = median([*ratios, 1])
        is_fast = ratio <= 1 / _ANOTHER_UNIT and len(paces) > 2
        if ratio >= _ANOTHER_UNIT or is_fast:
            size = number(round(ratio)) if ratio > 1 else f"1/{number(round(1 / ratio))}"
            if index in shared:
                finding = _per_part(subject, index)
            else:
                others = rest if index in slow else [paces[index] / ratio]
                finding = _off_pace(subject, index, paces, others)
            warning = f"its cycle time is {size} times the line's usual. Are the units right?"
            yield replace(finding, warning=warning, is_mild=1 / 30 < ratio < 1)
        elif index in slow[:_MOST_ASKED] and index not in grouped:
            yield _off_pace(subject, index, paces, rest)
        elif index in named:
            yield _named_count(subject, index, named[index])
        elif index in shared:
            yield _per_part(subject, index)
        elif index == slipped:
            yield _off_pace(subject, index, paces, [median(paces)])
        yield from _unlike_machines(subject, index)


def count_machines_in_names(subject: Subject) -> bool:
    """Read "Lathe (x2)" as two machines, where it is that much slower. Says whether it did."""
    paces, counts = _paces(subject.facts), _counts_in_names(subject)
    shared = [pace / counts.get(index, 1) for index, pace in enumerate(paces)]
    rest = [pace for index, pace in enumerate(paces) if index not in counts] or shared
    taken = [i for i, k in counts.items() if k <= _MOST_MACHINES and paces[i] > 1.3 * max(rest)]
    for index in taken:
        subject.table.put(subject.table.records[index], "machines", counts[index])
    if taken and (how := "machines from the names") not in subject.table.remarks.how_read:
        subject.table.remarks.how_read.append(how)
    return bool(taken)


def _counts_in_names(subject: Subject) -> dict[int, int]:
    found = {}
    for index, record in enumerate(subject.table.records):
        count = _count_in(record.value("station") or "")
        if count > 1 and not (record.machines or any(record.has(k) for k, _ in _COUNTS.values())):
            found[index] = count
    return found


def _count_in(name: str) -> int:
    found = _COUNT_IN_NAME.search(name)
    return int(next(filter(None, found.groups()))[:6]) if found else 0


def _per_cycle(station: StationFacts) -> float:
    return (station.work + station.manual_time) / station.machines / (1 - _closed(station))


def _closed(station: StationFacts) -> float:
    return sum(end - begin for begin, end in station.closed) / (station.period or 1)


def _paces(facts: LineFacts) -> list[float]:
    """Each station's time per finished part. Its cycle time would mislead for an oven or a lane."""
    return [
        _per_cycle(station) * (float(station.cycles) if facts.network.is_tree else 1 / made)
        for station, made in zip(facts.stations, facts.yields, strict=True)
    ]


def _ratios(times: Sequence[float]) -> Iterator[float]:
    usual = median(times)
    for index, time in enumerate(times):
        # In a short line, the odd one out would move the median itself.
        others = [*times[:index], *times[index + 1 :]] if 1 < len(times) < 10 else [usual]
        yield median([time / median_low(others), time / median_high(others), 1])


def _far_slower(paces: Sequence[float]) -> list[int]:
    """The stations above a gap in the paces, slowest first.

    If they are the majority and alike, they are the line, and the others are just quick.
    """
    order = sorted(range(len(paces)), key=lambda index: -paces[index])
    times, count = [paces[index] for index in order], 0
    for cut in range(1, len(times) - 1):
        is_rest_even = times[cut] < 1.2 * times[cut + 1]
        gap = times[cut - 1] / times[cut]
        # Of two equal halves, the slower is the line if the gap is too wide for a few machines.
        is_most = 2 * cut > len(times) or (2 * cut == len(times) and gap > 4.5)
        are_alike = times[0] <= 1.4 * times[cut - 1]
        is_line = is_most and (are_alike or not is_rest_even)
        if gap >= _SLOWER and not is_line and (is_rest_even or not count):
            count = cut
    return order[:count]


def _slipped(subject: Subject, paces: Sequence[float]) -> int | None:
    """A quick station is ordinary, unless its time has one more decimal than any other."""
    times = [record.value(PROCESSING.mean) for record in subject.table.records]
    if len(times) < 4 or not all(time and time.unit for time in times):
        return None
    places = [_decimals(time.value / time.unit) for time in times]
    index = places.index(max(places))
    is_only = places.count(places[index]) == 1
    return index if is_only and 0.8 < 10 * paces[index] / median(paces) < 1.6 else None


def _decimals(value: Fraction) -> int:
    return next((places for places in range(6) if (value * 10**places).denominator == 1), 6)


def _off_pace(
    subject: Subject, index: int, paces: Sequence[float], rest: Sequence[float]
) -> Finding:
    record, name = subject.table.records[index], subject.line.stations[index].name
    id, ratio = doubt_id("pace", name), paces[index] / max(rest)
    options = _other_scales(record, paces[index] / median(rest))
    if ratio < 1:
        question = f"{name} is {number(round(1 / ratio))} times as fast as the other stations."
        question += " Is its unit or its decimal mark wrong?"
    else:
        question = (
            f"{name} takes {significant(ratio, 1)} times as long for a part as the other stations. "
            "Does it have several machines, work on several parts at once, or use another unit?"
        )
        counts = [_count_in(name), *map(int, re.findall(r"\((\d{1,3})\b", name))]
        counts += map(_rounded, (ratio, math.ceil(ratio / 1.1), paces[index] / median(rest)))
        options |= _counted(subject, record, id, counts)
        if ratio > 4:
            question += " You can answer with any count."
        after = [paces[each] for each in subject.facts.network.downstream(index) if each != index]
        if min(after, default=0) < _SLOWER * max(rest):  # nothing after it handles whole packs
            answer = subject.table.remarks.answer(id)
            options = {c: o for c, o in options.items() if c == answer or not c.startswith("pack")}
    return Finding(subject.place(f"stations[{index}].processing"), "", id, question, options)


def _rounded(count: float) -> int:
    if count > _ROUND_COUNTS[-1]:
        return int(float(f"{count:.1g}"))
    return min(_ROUND_COUNTS, key=lambda each: abs(each - count))


def _counted(subject: Subject, record: Record, id: str, counts: Sequence[int]) -> dict[str, Option]:
    """Machines, a batch or a pack, for the likely counts and for any that the user has given."""
    counts = list(dict.fromkeys(count for count in counts if count > 1))
    wanted = [("machines", count) for count in counts if count <= _MOST_MACHINES]
    wanted += [(kind, count) for count in counts[:1] for kind in ("batch", "pack")]
    answer = subject.table.remarks.answer(id) or ""
    if given := re.fullmatch(rf"({'|'.join(_COUNTS)})-([1-9][0-9]{{0,2}})", answer.casefold()):
        wanted.append((given[1], int(given[2])))
    options = {}
    for kind, count in wanted:
        key, meaning = _COUNTS[kind]
        is_stated = (record.number(key) or 1) > 1 and f"{kind}-{count}" != answer
        if not (is_stated or record.machines):
            edit = partial(_set_count, subject, record, key, count)
            options[f"{kind}-{count}"] = Option(meaning.format(count), edit)
    return options


def _set_count(subject: Subject, record: Record, key: str, count: int) -> None:
    if record.has(key) and record.number(key) != count:
        text = f"says {record.number(key)}, but is read as {count}, as the answer to a doubt says."
        subject.overridden.append(f"{record.entries[key].place}: {text}")
    subject.table.put(record, key, count)


def _time_keys(record: Record) -> list[str]:
    """The entries that describe its cycle time, with the one that gives the mean first."""
    own = [key for key, entry in record.entries.items() if entry in record.cycle_entries]
    own.sort(key=lambda key: key not in (PROCESSING.mean, PROCESSING.rate))
    return [*own, PROCESSING.minimum, PROCESSING.deviation] if own else []


def _other_scales(record: Record, ratio: float) -> dict[str, Option]:
    """The other units and powers of ten that would bring its time near the line's."""
    options, keys = {}, _time_keys(record)
    if not keys:
        return {}
    is_speed = keys[0] == PROCESSING.rate
    scales = other_scales(record.entries[keys[0]])
    if ratio >= _ANOTHER_UNIT:
        scales |= as_speeds(record)
    for choice, (factor, words, is_unit) in scales.items():
        least, most = (0.2, 2) if is_unit else (0.7, 1.6)
        if least < (ratio / factor if is_speed else ratio * factor) < most:
            meaning = f"its {'speed' if is_speed else 'time'} is {words}"
            options[choice] = Option(meaning, partial(rescale, [record], keys, factor))
    return options


def _named_count(subject: Subject, index: int, count: int) -> Finding:
    name, record = subject.line.stations[index].name, subject.table.records[index]
    id, place = doubt_id("pace", name), subject.place(f"stations[{index}].processing")
    question = f"Does the name {name!r} count machines? One would keep up with the line."
    options = _counted(subject, record, id, [count])
    return Finding(place, "", id, question, options)


def _shared_twice(subject: Subject, paces: Sequence[float]) -> list[int]:
    """Nobody triples a machine that keeps up by itself, so its time may be for all three."""
    widths, records = list(map(_width, subject.facts.stations)), subject.table.records
    single = [pace for pace, width in zip(paces, widths, strict=True) if width == 1]
    if len(single) < 2:
        return []
    usual, slowest = median(single), max(single)
    alone = {
        index: paces[index] * width
        for index, width in enumerate(widths)
        if width > 1 and _time_keys(records[index]) and not records[index].machines
    }
    alone = {index: time for index, time in alone.items() if time > 0.7 * usual}
    clear = [
        time
        for index, time in alone.items()
        if paces[index] < 0.6 * usual and time < (1.15 if widths[index] == 2 else 1.3) * slowest
    ]
    if not clear:
        return []
    # A planner who gives one time so has likely given the others so too.
    return [index for index, time in alone.items() if time < 1.15 * max(slowest, *clear)]


def _per_part(subject: Subject, index: int) -> Finding:
    record, station = subject.table.records[index], subject.facts.stations[index]
    count, keys = _width(station), _time_keys(record)
    what = f"{count} machines" if station.machines == count else f"{count} parts at once"
    question = (
        f"With {what}, {station.name} is far faster than the other stations. "
        "Is its time that of one cycle of one machine, or already the time per part?"
    )
    factor = Fraction(1, count) if keys[0] == PROCESSING.rate else Fraction(count)
    edit = partial(rescale, [record], keys, factor)
    options = {"per-part": Option("the whole station gives a part in that time", edit)}
    id, place = doubt_id("pace", station.name), subject.place(f"stations[{index}].processing")
    return Finding(place, "", id, question, options, "it is one cycle of one machine")


def _width(station: StationFacts) -> int:
    """The parts that it works on at once. A pack counts as one."""
    return station.machines * min(station.parts_in, station.parts_out)


def _unlike_machines(subject: Subject, index: int) -> Iterator[Finding]:
    station = subject.facts.stations[index]
    times = [kind.work + kind.manual_time for kind in station.kinds]
    if (ratio := max(times) / min(times)) >= _ANOTHER_UNIT:
        at = times.index(max(times))
        record = subject.table.records[index].machines[at]
        text = f"cycle time is {number(round(ratio))} times that of the machine beside it."
        yield Finding(
            subject.place(f"stations[{index}].machine_list[{at}].processing"),
            f"its {text} Are the units right?",
            doubt_id("pace", station.name, record.label),
            f"This machine's {text} Is it in another unit?",
            _other_scales(record, ratio),
        )

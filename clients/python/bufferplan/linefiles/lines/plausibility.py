"""Plausibility checks: values that are valid, but unlikely in a real line."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import median
from typing import NamedTuple

from bufferplan.formatting import number
from bufferplan.line import Line
from bufferplan.rpc.encode import line_message
from bufferplan_api import graphs
from bufferplan_api.machines import machines_of
from bufferplan_api.network import Network
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import Mode, StationFacts


class Doubt(NamedTuple):
    path: str  # of the field in the line's message
    text: str
    #: Textbook lines have the milder ones on purpose, so only `check` shows those.
    serious: bool = True


class _Machines(NamedTuple):
    """A station's identical machines, or one of its unlike ones."""

    path: str
    facts: StationFacts
    modes: dict[str, Mode]  # by path


def doubts(line: Line) -> Iterator[Doubt]:
    message = line_message(line)
    facts = LineFacts.of(message)
    machines = list(_machines(message, facts))
    yield from _of_pace(facts)
    yield from _of_repairs(machines, is_unitless=line.time_unit is None)
    yield from _of_likely_parallel(facts)
    for each in machines:
        yield from _of_machines(each)
    yield from _of_buffers(facts)
    yield from _of_starts(facts)
    counts = Counter(station.name for station in line.stations)
    for index, station in enumerate(line.stations):
        if (count := counts.pop(station.name, 1)) > 1:
            text = f"{count} stations in series have this name. If parallel, use machines."
            yield Doubt(f"stations[{index}].name", text)
    named = {crew for each in line.stations for crew in (each.operator, each.repair_crew)}
    for crew in (crew for crew in line.crews if crew.name not in named):
        text = f"no station names {crew.name!r} as its operator or repair_crew, so it has no work."
        yield Doubt("crews", text)


def _machines(line: line_pb2.Line, facts: LineFacts) -> Iterator[_Machines]:
    for index, (given, station) in enumerate(zip(line.stations, facts.stations, strict=True)):
        for at, (machine, kind) in enumerate(zip(machines_of(given), station.kinds, strict=True)):
            path = f"stations[{index}]" + (f".machine_list[{at}]" if given.machine_list else "")
            paths = [path] if machine.HasField("uptime") else []
            paths += [f"{path}.failures[{mode}]" for mode in range(len(machine.failures))]
            yield _Machines(path, kind, dict(zip(paths, kind.modes, strict=True)))


def _time_per_cycle(station: StationFacts) -> float:
    closed = sum(end - begin for begin, end in station.closed) / (station.period or 1)
    return (station.work + station.manual_time) / station.machines / (1 - closed)


def _paces(facts: LineFacts) -> list[float]:
    """Each station's time per finished part. Its cycle time would mislead for an oven or a lane."""
    return [
        _time_per_cycle(station) * (float(station.cycles) if facts.network.is_tree else 1 / made)
        for station, made in zip(facts.stations, facts.yields, strict=True)
    ]


def _ratios(times: Sequence[float]) -> Iterator[float]:
    usual = median(times)
    for index, time in enumerate(times):
        # In a short line, the odd one out would move the median itself.
        others = [*times[:index], *times[index + 1 :]] if 1 < len(times) < 10 else [usual]
        yield time / median(others)


def _of_pace(facts: LineFacts) -> Iterator[Doubt]:
    plain = _ratios([_time_per_cycle(each) * float(each.cycles) for each in facts.stations])
    for index, ratios in enumerate(zip(_ratios(_paces(facts)), plain, strict=True)):
        # A repair bay is slow by its cycle time, or else idle by its flow. Neither is a mistake.
        ratio = median([*ratios, 1])
        if ratio >= 20 or (ratio <= 1 / 20 and len(facts.stations) > 2):
            size = number(round(ratio)) if ratio > 1 else f"1/{number(round(1 / ratio))}"
            text = f"its cycle time is {size} times the line's usual. Are the units right?"
            yield Doubt(f"stations[{index}].processing", text, serious=not 1 / 30 < ratio < 1)
        times = [kind.work + kind.manual_time for kind in facts.stations[index].kinds]
        if (ratio := max(times) / min(times)) >= 20:
            path = f"stations[{index}].machine_list[{times.index(max(times))}].processing"
            text = f"its cycle time is {number(round(ratio))} times that of the machine beside it."
            yield Doubt(path, f"{text} Are the units right?")


def _of_likely_parallel(facts: LineFacts) -> Iterator[Doubt]:
    """Lathe 1 and Lathe 2, each taking twice as long as the rest, are likely side by side."""
    stations, paces = facts.stations, _paces(facts)
    stems = [re.sub(r"[\W_]*(\d+|(?<=[\d\W_])[A-Za-z])$", "", each.name) for each in stations]
    for (stem, _), run in groupby(range(len(stems)), lambda i: (stems[i], stations[i].cycle_time)):
        first, *rest = run
        if (
            rest
            and len(rest) + 1 == stems.count(stem) < len(stems)
            and stations[first].name != stem
        ):
            others = [pace for pace, own in zip(paces, stems, strict=True) if own != stem]
            is_series = all(facts.network.targets(i) == [i + 1] for i in (first, *rest[:-1]))
            if is_series and paces[first] > 1.5 * max(others):
                text = f"{len(rest) + 1} identical stations in series, far slower than the rest."
                yield Doubt(f"stations[{first}].name", f"{text} If parallel, use machines.")


def _time_per_part(station: StationFacts) -> float:
    return station.cycle_time / max(station.parts_in, station.parts_out)


def _of_repairs(machines: Sequence[_Machines], is_unitless: bool) -> Iterator[Doubt]:
    repairs = [(path, mode, each.facts) for each in machines for path, mode in each.modes.items()]
    shares = [mode.repair.mean / _time_per_part(facts) for _, mode, facts in repairs]
    # Minutes beside seconds, in a file that names neither, make every repair look short.
    are_all_short = len(shares) > 1 and max(shares) < 1 and median(shares) < 0.5
    for (path, mode, facts), share in zip(repairs, shares, strict=True):
        if share < 1 / 20 or (are_all_short and is_unitless and share == min(shares)):
            text = f"a repair takes only {mode.repair.mean / facts.cycle_time:.2g} of one cycle."
            yield Doubt(f"{path}.repair", f"{text} Are the units right?")


def _of_machines(machines: _Machines) -> Iterator[Doubt]:
    path, facts, modes = machines
    for at, (_, up, repair, _) in modes.items():
        if repair.mean > up.mean:
            share = up.mean / (up.mean + repair.mean)
            text = f"its MTTR is above its MTBF, so its availability is {share:.2%}."
            question = "Are they swapped, or in different units?"
            yield Doubt(f"{at}.uptime", f"{text} {question}", share < 0.25)
        if up.mean < facts.cycle_time:
            text = "its MTBF is below its cycle time. Are the units right?"
            yield Doubt(f"{at}.uptime", text, up.mean < facts.cycle_time / 10)
    if facts.rework >= 0.5:
        text = f"it reworks {facts.rework:.0%} of its attempts. Is that meant in percent?"
        yield Doubt(f"{path}.rework", text)
    if facts.cycle_cv > 3:
        text = f"its cv is {facts.cycle_cv:g}. Is that a standard deviation or a percentage?"
        yield Doubt(f"{path}.processing.cv", text)
    if facts.scrap >= 0.5:
        text = f"it scraps {facts.scrap:.0%} of its parts. Is that its yield, or meant in percent?"
        yield Doubt(f"{path}.scrap", text)


def _of_buffers(facts: LineFacts) -> Iterator[Doubt]:
    for buffer in facts.buffers:
        today, most = buffer.today, buffer.max_buffer
        if today is not None and (today < buffer.min_buffer or (most is not None and today > most)):
            yield Doubt(f"{buffer.field}.buffer", "today's buffer is outside its own limits.")


def _of_starts(facts: LineFacts) -> Iterator[Doubt]:
    """A station that nothing feeds starts new parts, which is only expected before an assembly."""
    network = facts.network
    for start in filter(None, network.starts):
        path = f"stations[{start}].name"
        if network.feeders[start]:
            text = "only returns feed it, so it starts new parts whenever none has come back."
            yield Doubt(path, f"{text} If it should not, move it below the station that feeds it.")
        elif network.has_splits and not _is_feeder_line(network, start):
            text = "no route leads to it, so it starts new parts. If it should not, give it one."
            yield Doubt(path, text)


def _is_feeder_line(network: Network, start: int) -> bool:
    """Whether it leads to an assembly, other than one where a split's lanes meet again."""
    joins = (each for each in network.downstream(start) if len(network.upstream[each]) > 1)
    if (join := next(joins, None)) is None or not network.is_assembly(join):
        return False
    ways = [
        set(graphs.reachable([each], network.upstream.__getitem__))
        for each in network.upstream[join]
    ]
    passed = Counter(station for way in ways for station in way)
    return all(count == 1 for count in passed.values()) or any(
        each in passed for each in network.copies
    )

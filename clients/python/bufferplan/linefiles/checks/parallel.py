"""Rows that were read as stations of their own, but are likely the machines of one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

from bufferplan.formatting import joined
from bufferplan.linefiles.checks.finding import Finding, Option, Subject
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Record
from bufferplan.linefiles.words.columns import is_of_machine

_SLOWER = 1.4  # than the slowest of the rest
_SLOWER_IF_IDENTICAL = 1.1
_ALIKE = 1.2


def likely_groups(subject: Subject, paces: Sequence[float], slow: Sequence[int]) -> list[list[int]]:
    """Neighbours that share a name, or that are alike and far slower than the rest."""
    names = [station.name for station in subject.line.stations]
    stems = list(map(_stem, names))
    counts = Counter(stems)
    runs = [list(run) for _, run in groupby(range(len(names)), stems.__getitem__)]
    runs = [run for run in runs if len(run) > 1]
    named = [run for run in runs if len(run) == counts[stems[run[0]]] < len(names)]
    inside = {index for run in named for index in run}
    groups = []
    for run in named:
        others = [pace for index, pace in enumerate(paces) if index not in inside]
        others = others or [pace for index, pace in enumerate(paces) if index not in run]
        own = {paces[index] for index in run}
        if min(own) > (_SLOWER if len(own) > 1 else _SLOWER_IF_IDENTICAL) * max(others):
            groups.append(run)
    for _, same in groupby(range(len(names)), names.__getitem__):
        if len(run := list(same)) > 1 and not any(run[0] in group for group in groups):
            groups.append(run)
    taken = {index for group in groups for index in group}
    for is_slow, rows in groupby(range(len(names)), lambda i: i in slow and i not in taken):
        run = list(rows)
        times = [paces[index] for index in run]
        if is_slow and len(run) > 1 and max(times) < _ALIKE * min(times):
            usual = max(pace for index, pace in enumerate(paces) if index not in slow)
            if len(run) == round(min(times) / usual):
                groups.append(run)
    return [group for group in groups if _are_joinable(subject, group)]


def _stem(name: str) -> str:
    """Lathe for Lathe 2 or Lathe left, and OP20 for OP20A."""
    short = re.sub(r"[\W_]*(\d+|(?<=[\d\W_])[A-Za-z]|(?<=\W)[IVX]+)\W*$", "", name)
    return short if short != name else re.sub(r"[\W_]+\w+\W*$", "", name)


def _are_joinable(subject: Subject, group: Sequence[int]) -> bool:
    """Whether they follow one another, or all feed one assembly."""
    network = subject.facts.network
    targets = [network.targets(index) for index in group]
    is_series = all(network.targets(first) == [second] for first, second in pairwise(group))
    is_assembly = all(each == targets[0] for each in targets) and len(targets[0]) == 1
    return is_series or (is_assembly and network.is_assembly(targets[0][0]))


def finding(subject: Subject, group: Sequence[int], paces: Sequence[float]) -> Finding:
    stations, first = subject.facts.stations, group[0]
    names = [stations[index].name for index in group]
    is_series = subject.facts.network.targets(first) == [group[1]]
    taken = "each part passes them all" if is_series else "each makes one part of an assembly"
    others = [pace for index, pace in enumerate(paces) if index not in group]
    warning = ""
    if len(set(names)) == 1:
        question = f"{len(group)} rows are called {names[0]}."
    else:
        question = f"{joined(names[:6])} are each slower than any other station."
        is_identical = len({stations[index].cycle_time for index in group}) == 1
        if is_series and is_identical and paces[first] > 1.5 * max(others):
            warning = f"{len(group)} identical stations in series, far slower than the rest."
            warning += " If parallel, use machines."
    stems = set(map(_stem, names))
    name = names[0]
    if len(set(names)) > 1 and len(stems) == 1:
        name = stems.pop() or name
    records = [subject.table.records[index] for index in group]
    meaning = "a part passes only one of them, and the buffer is the last one's"
    options = {"parallel": Option(meaning, partial(_merge, subject, records, name))}
    return Finding(
        subject.place(f"stations[{first}].name"),
        warning,
        doubt_id("parallel", name),
        f"{question} Do they work in parallel?",
        {} if any(record.machines for record in records) else options,
        taken,
    )


def _merge(subject: Subject, records: Sequence[Record], name: str) -> None:
    table, first, names = subject.table, records[0], [record.label for record in records]
    machines = []
    for record in records:
        for _ in range(record.number("machines") or 1):
            own = {key: entry for key, entry in record.entries.items() if is_of_machine(key)}
            machines.append(Record(record.row, record.place, record.label, own, record.modes))
    values = [{key: each.number(key) for key in each.entries} for each in machines]
    shared = {
        k: e for r in records for k, e in r.entries.items() if r.has(k) and not is_of_machine(k)
    }
    for key in ("next", "buffer"):  # the last one's alone
        shared.pop(key, None)
        if key in records[-1].entries:
            shared[key] = records[-1].entries[key]
    shared.pop("machines", None)
    station = replace(first, label=name, entries=shared, modes=[], routes=records[-1].routes)
    if all(each == values[0] for each in values) and not any(each.modes for each in machines):
        station.entries |= machines[0].entries
        subject.table.put(station, "machines", len(machines))
    else:
        are_distinct = len({machine.label for machine in machines}) == len(machines)
        for count, machine in enumerate(machines, 1):
            subject.table.put(
                machine, "station", machine.label if are_distinct else f"{name} {count}"
            )
        station.machines = machines
    subject.table.put(station, "station", name)
    table.records = [station if r is first else r for r in table.records if r not in records[1:]]
    for record in table.all_records:
        for key in ("next", "to"):
            if record.value(key) in names:
                record.entries[key] = replace(record.entries[key], cell=name)

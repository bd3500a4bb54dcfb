"""Names, limits and routes that are valid, but unlikely in a real line."""

from collections import Counter
from collections.abc import Iterator

from bufferplan.linefiles.checks.finding import Finding, Subject
from bufferplan.linefiles.remarks import doubt_id
from bufferplan_api import graphs
from bufferplan_api.network import Network


def findings(subject: Subject) -> Iterator[Finding]:
    for buffer in subject.facts.buffers:
        today, most = buffer.today, buffer.max_buffer
        if today is not None and (today < buffer.min_buffer or (most is not None and today > most)):
            place = subject.place(f"{buffer.field}.buffer")
            yield Finding(place, "today's buffer is outside its own limits.")
    yield from _of_starts(subject)
    counts = Counter(station.name for station in subject.line.stations)
    for index, station in enumerate(subject.line.stations):
        if (count := counts.pop(station.name, 1)) > 1:
            yield Finding(
                subject.place(f"stations[{index}].name"),
                f"{count} stations in series have this name. If parallel, use machines.",
                doubt_id("name", station.name),
                f"{count} rows are called {station.name}. Is each a machine of its own?",
                taken="each is a station of its own, and a part passes them all",
            )


def _of_starts(subject: Subject) -> Iterator[Finding]:
    """A station that nothing feeds starts new parts, which is only expected before an assembly."""
    network = subject.facts.network
    for start in filter(None, network.starts):
        if network.feeders[start]:
            fault = "only returns feed it, so it starts new parts whenever none has come back."
            remedy = "If it should not, move it below the station that feeds it."
        elif network.has_splits and not _is_feeder_line(network, start):
            fault = "no route leads to it, so it starts new parts."
            remedy = "If it should not, give it one."
        else:
            continue
        name = subject.line.stations[start].name
        yield Finding(
            subject.place(f"stations[{start}].name"),
            f"{fault} {remedy}",
            doubt_id("start", name),
            f"Do new parts enter the line at {name}? {fault[0].upper()}{fault[1:]} {remedy}",
            taken="they do",
        )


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

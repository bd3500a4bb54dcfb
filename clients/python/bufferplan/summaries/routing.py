"""Where a line's parts go, in sentences: its starts, ends, splits, joins and returns."""

from collections.abc import Iterable, Iterator

from bufferplan.formatting import joined, percent
from bufferplan.line import Line
from bufferplan_api import graphs
from bufferplan_api.network import Network
from bufferplan_api.routes import END
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.loops import REMEDY, loop_risks


def sentences(line: Line, facts: LineFacts) -> Iterator[str]:
    """There are none for stations in series."""
    network = facts.network
    if not network.is_tree:
        starts = joined(_names(facts, network.starts))
        yield f"New parts start at {starts}. Finished parts leave from {joined(ends(facts))}."
    for index, station in enumerate(line.stations):
        if len(network.feeders[index]) > 1:
            yield _join(facts, index, is_default=not station.join)
        if len(network.exits[index]) > 1:
            yield from _splits(facts, index)
    for route in (route for route in network.buffers if route.is_return):
        target = facts.stations[route.target].name
        others = "any other" if network.upstream[route.target] else "it starts a new one"
        yield (
            f"{route.name} is a return, which needs 1 slot or more. {target} takes a part that "
            f"has come back before {others}."
        )
    yield from (f"{risk} {REMEDY}" for _, risk in loop_risks(facts))


def ends(facts: LineFacts) -> list[str]:
    """The stations from which parts leave the line."""
    return _names(facts, (route.source for route in facts.network.routes if route.target == END))


def has_open_flows(network: Network) -> bool:
    """Whether the flow on some route depends on the buffers, so that `facts.flows` only assumes it.

    That is so where parts choose a lane by room, or where parts from separate starts merge.
    """
    splits = graphs.immediate_dominators(network.order, network.upstream)
    return any(
        network.chooses_by_room(station, product)
        or (network.merges[station] and len(network.upstream[station]) > 1 and splits[station] < 0)
        for product, visited in enumerate(network.visited)
        for station in visited
    )


def shares_parts(facts: LineFacts) -> bool:
    """Whether lanes or unlike machines share the parts, in proportions that are not given."""
    return has_open_flows(facts.network) or any(len(each.kinds) > 1 for each in facts.stations)


def _names(facts: LineFacts, stations: Iterable[int]) -> list[str]:
    return [facts.stations[index].name for index in sorted(set(stations))]


def _join(facts: LineFacts, station: int, is_default: bool) -> str:
    name, feeders = facts.stations[station].name, facts.network.feeders[station]
    sources = [facts.buffers[index].source for index in feeders]
    basis = ", by default" if is_default else ""
    if facts.network.merges[station]:
        either = joined(_names(facts, sources), "or")
        return f"{name} takes each part from {either} (join: any{basis})."
    parts = ", ".join(
        f"{facts.takes(index):,} from {facts.stations[source].name}"
        for index, source in zip(feeders, sources, strict=True)
    )
    return f"{name} is an assembly (join: all{basis}): a cycle takes {parts}."


def _splits(facts: LineFacts, station: int) -> Iterator[str]:
    """One sentence for each group of products that go the same way."""
    network = facts.network
    products: dict[str, list[int]] = {}
    for product, visited in enumerate(network.visited):
        if station in visited:
            products.setdefault(_way(facts, station, product), []).append(product)
    for way, own in products.items():
        part = "a part"
        if len(products) > 1:
            part += f" of {joined([network.products[product] for product in own], 'or')}"
        yield f"From {facts.stations[station].name}, {part} goes to {way}."


def _way(facts: LineFacts, station: int, product: int) -> str:
    network, targets = facts.network, {}
    for index in network.taken_routes(station, product):
        target = network.routes[index].target
        targets[index] = "the end" if target == END else facts.stations[target].name
    names = list(targets.values())
    if len(names) == 1:
        return names[0]
    if station in network.copies:
        return f"each of {joined(names)} (split: all)"
    if shares := network.shares(station, product):
        return joined([f"{name} ({percent(shares[i])})" for i, name in targets.items()], "or")
    return f"{joined(names, 'or')}, by the route with room that holds the fewest parts"

"""Rules on a line's routes: where they lead, and that every part can reach an end."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from bufferplan_api import graphs, plant
from bufferplan_api.errors import quoted, some
from bufferplan_api.network import Network
from bufferplan_api.routes import END, UNKNOWN, Route, routes_of
from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.line_pb2 import Line

#: The path of a field within the line, and what is wrong with it.
Problem = tuple[str, str]
_SHARE_TOLERANCE = 1e-6


def problems(line: Line) -> list[Problem]:
    """Each check relies on those before it, so the first that fails is the last."""
    if found := list(_target_problems(line, routes_of(line))):
        return found
    network = Network.of(line)
    names = [plant.name_of(station, index) for index, station in enumerate(line.stations)]
    return (
        [*_split_problems(line, network), *_join_problems(line, network)]
        or list(_exit_problems(network, names))
        or list(_reach_problems(network, names))
        or list(_pallet_problems(line, network, names))
    )


def _target_problems(line: Line, routes: Sequence[Route]) -> Iterator[Problem]:
    names = Counter(plant.name_of(station, index) for index, station in enumerate(line.stations))
    products = dict.fromkeys(product.name for product in line.products)
    named = (to for s in line.stations for to in [each.to for each in s.routes] or [s.next])
    seen = set()
    for route, to in zip(routes, named, strict=True):
        at, name = route.target_field, quoted(to)
        key = route.source, route.target, frozenset(route.products)
        if route.target == UNKNOWN and not to:
            yield at, "missing. Name the station that the route leads to, or end."
        elif route.target == UNKNOWN:
            remedy = f"Choose from {some(names)}, or end for good parts."
            yield at, f"{name} is not a station of the line. {remedy}"
        elif names[to] > 1:
            yield at, f"{names[to]} stations are called {name}. Give each its own name."
        elif route.target == route.source and len(line.stations[route.source].routes) < 2:
            yield at, f"{name} cannot feed itself. For parts that are done again, give rework."
        elif key in seen:
            yield at, f"a second route to {name}. Make them one, or give each its own products."
        seen.add(key)
        if unknown := [each for each in route.products if each not in products]:
            remedy = f"Choose from {some(products)}." if products else "List them, with their lots."
            cause = f"{quoted(unknown[0])} is not a product of the line."
            yield f"{route.field}.products", f"{cause} {remedy}"


def _split_problems(line: Line, network: Network) -> Iterator[Problem]:
    for index, station in enumerate(line.stations):
        exits = [network.routes[number] for number in network.exits[index]]
        shared = [route for route in exits if route.share is not None]
        if station.split == line_pb2.SPLIT_ALL and len(exits) == 1:
            cause = "is all, but the station has one route. List its routes under next."
            yield f"stations[{index}].split", cause
        elif station.split == line_pb2.SPLIT_ALL and shared:
            cause = "under split: all, every route gets a part. Leave out the share, or the split."
            yield f"{shared[0].field}.share", cause
        elif shared:
            found = (_share_problem(network, index, p) for p in range(len(network.products) or 1))
            yield from list(filter(None, found))[:1]


def _share_problem(network: Network, station: int, product: int) -> Problem | None:
    routes = [network.routes[index] for index in network.open_routes(station, product)]
    shares = [route.share for route in routes if route.share is not None]
    if not shares:
        return None
    without, total = [route for route in routes if route.share is None], math.fsum(shares)
    whose = f" of {quoted(network.products[product])}" if network.by_product else ""
    if len(without) > 1:
        cause = f"missing. Of the routes{whose} from here, only one may leave out its share."
        return f"{without[0].field}.share", cause
    if total > 1 + _SHARE_TOLERANCE or (not without and total < 1 - _SHARE_TOLERANCE):
        last = next(route for route in reversed(routes) if route.share is not None)
        return (
            f"{last.field}.share",
            f"the shares{whose} add up to {100 * total:.6g}%, not 100%. One route may leave out "
            "its share, and takes the rest.",
        )
    return None


def _join_problems(line: Line, network: Network) -> Iterator[Problem]:
    for index, station in enumerate(line.stations):
        feeders = [network.routes[number] for number in network.feeders[index]]
        name = quoted(plant.name_of(station, index))
        back = next((route for route in feeders if route.is_return), None)
        if back and station.join == line_pb2.JOIN_ALL:
            cause = f"is all, but {back.name} is a return, so {name} could never start. Use any."
            yield f"stations[{index}].join", cause
        elif network.merges[index]:
            for route in (route for route in feeders if route.quantity > 1):
                cause = f"only an assembly takes several parts from one route, and {name} takes"
                yield f"{route.field}.quantity", f"{cause} from any. Give it parts_in instead."


def _exit_problems(network: Network, names: Sequence[str]) -> Iterator[Problem]:
    if not network.way_out:
        last = network.routes[network.exits[-1][0]]
        yield (
            last.target_field,
            f"no route leads to the end, since the last row has {last.name}. At the station where "
            "parts are finished, give the next as end: otherwise it feeds the next row. For a "
            "closed loop of carriers, give pallets.",
        )
        return
    if stranded := set(network.order).difference(network.way_out):
        yield _loop_problem(network, names, stranded, "a part", network.exits.__getitem__)
        return
    for product, visited in enumerate(network.visited):
        whose = quoted(network.products[product]) if network.by_product else "a part"
        for station in sorted(visited):
            if not network.open_routes(station, product):
                yield (
                    f"stations[{station}].next",
                    f"{whose} has no way to an end: no route from {quoted(names[station])} is open "
                    "to it. Name it on a route, or give a route without products.",
                )
                return
        if trapped := visited - _sure_to_leave(network, product):
            taken = partial(network.taken_routes, product=product)
            yield _loop_problem(network, names, trapped, whose, taken)
            return


def _sure_to_leave(network: Network, product: int) -> set[int]:
    """The stations from which a part, and each copy of it, reaches an end sooner or later.

    A route that is drawn is taken some time. One that is chosen for its room may never be.
    """
    taken = {
        station: network.taken_routes(station, product) for station in network.visited[product]
    }
    needed = {
        station: 1 if network.shares(station, product) else len(routes)
        for station, routes in taken.items()
    }
    waiting = [
        index
        for index, route in enumerate(network.routes)
        if route.target == END or not network.leads(index)
    ]
    for index in waiting:
        if index in taken.get(source := network.routes[index].source, ()):
            needed[source] -= 1
            if not needed[source]:
                waiting += filter(network.leads, network.feeders[source])
    return {station for station, count in needed.items() if count <= 0}


def _loop_problem(
    network: Network,
    names: Sequence[str],
    trapped: set[int],
    whose: str,
    taken: Callable[[int], list[int]],
) -> Problem:
    onward: dict[int, Route] = {}
    station = min(trapped)
    while station not in onward:
        routes = (network.routes[index] for index in taken(station))
        onward[station] = next(route for route in routes if route.target in trapped)
        station = onward[station].target
    loop = list(onward)[list(onward).index(station) :]
    circle = some(names[each] for each in loop)
    for station in loop:
        if any(network.routes[index].target not in trapped for index in taken(station)):
            cause = f"{whose} could go round {circle} for ever, since no share makes it leave."
            remedy = "Give this route a share."
            if station in network.copies:
                remedy = "Under split: all, no route may lead back."
            return onward[station].target_field, f"{cause} {remedy}"
    # Only its last row is sure to point back up the table.
    return (
        onward[max(loop)].target_field,
        f"{circle} feed each other in a circle, which {whose} can never leave. Give one of them a "
        "route out of it, with a share. For a closed loop of carriers, give pallets.",
    )


def _reach_problems(network: Network, names: Sequence[str]) -> Iterator[Problem]:
    if unreached := set(network.order).difference(*network.visited):
        station = next(each for each in network.order if each in unreached)
        route = network.routes[network.feeders[station][0]]
        cause = f"the shares leave nothing for {route.name}"
        if network.by_product:
            cause = f"no product takes {route.name}, or the shares leave nothing for it"
        yield f"stations[{station}].name", f"no part can reach {quoted(names[station])}: {cause}."
        return

    def neighbours(station: int) -> list[int]:
        before = (network.routes[index].source for index in network.feeders[station])
        return [*network.targets(station), *before]

    if apart := set(network.order).difference(graphs.reachable([0], neighbours)):
        station = min(apart.intersection(network.starts))
        yield (
            f"stations[{station}].name",
            f"no part can reach {quoted(names[station])}, and its own never meet those of "
            f"{quoted(names[0])}. Give a route to it, or make it a line of its own.",
        )


def _pallet_problems(line: Line, network: Network, names: Sequence[str]) -> Iterator[Problem]:
    if not line.pallets:
        return
    if network.upstream[0]:
        route = next(r for i in network.feeders[0] if not (r := network.routes[i]).is_return)
        cause = "feeds the first row, where parts get their pallets. Begin with the loop's start."
        yield route.target_field, cause
    rows = dict.fromkeys(network.downstream(0))
    for row in rows:
        station, cause = line.stations[row], "a pallet carries one part, so"
        packs = [f"stations[{row}].{name}" for name in plant.packs(station)]
        exits = (network.routes[index] for index in network.exits[row])
        for at in [*packs, *(f"{route.field}.quantity" for route in exits if route.quantity > 1)]:
            yield at, f"{cause} this must be 1 on the pallets' route. Leave out this, or them."
        if row in network.copies:
            yield f"stations[{row}].split", f"{cause} it cannot go down all routes."
        carried = [network.routes[index].source in rows for index in network.feeders[row]]
        if network.is_assembly(row) and sum(carried) > 1:
            yield f"stations[{row}].join", f"{cause} two parts on pallets cannot be assembled."
        elif network.merges[row] and row and (not all(carried) or row in network.starts):
            yield (
                f"stations[{row}].join",
                f"{quoted(names[row])} would get some parts on pallets and some without. Only the "
                "first row starts parts on pallets.",
            )

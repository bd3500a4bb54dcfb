"""What one band holds, as a graph in which each link joins neighbouring columns."""

from itertools import pairwise
from typing import NamedTuple

from bufferplan_api.network import Network
from bufferplan_api.routes import END
from bufferplan_theory.facts import LineFacts


class Node(NamedTuple):
    """Stations are in the columns 2, 6, 10…, and buffers in 4, 8…. Routes bend in the odd ones."""

    kind: str  # that of a Shape; or where a route "passes" on, or a return runs "back" or "turns"
    owner: int  # the index of its station or route
    column: int


class Link(NamedTuple):
    left: Node
    right: Node
    route: int
    is_main: bool  # it should be straight, sooner than the other links at its station


def route_ranks(facts: LineFacts) -> list[tuple[bool, int, float]]:
    """Of the routes that leave or enter a station, the main one has the least rank.

    It goes onward, has turned off the main way least often, and has the most flow.
    """
    network = facts.network
    flows = [
        -round(flow, 2) if network.leads(index) else 0.0 for index, flow in enumerate(facts.flows)
    ]
    turnings = [0] * len(network.routes)
    for station in network.order:
        onward = (each for each in network.feeders[station] if not network.routes[each].is_return)
        before = min((turnings[each] for each in onward), default=0)
        main = min(network.exits[station], key=lambda i: (network.routes[i].is_return, flows[i]))
        for index in network.exits[station]:
            turnings[index] = before if index == main else before + 1
    return [(route.is_return, turnings[i], flows[i]) for i, route in enumerate(network.routes)]


class BandGraph:
    def __init__(
        self, network: Network, ranks: list[tuple[bool, int, float]], steps: list[int], band: range
    ) -> None:
        self._network, self._rank = network, ranks.__getitem__
        self._steps, self._band = steps, band
        self.last_column = 4 * len(band) + 2
        self.links: list[Link] = []
        stations = [station for station, step in enumerate(steps) if step in band]
        for station in stations:
            for route in sorted(network.exits[station], key=self._rank):
                self._add_route(route)
            for route in network.feeders[station]:
                if steps[network.routes[route].source] not in band:
                    target = self._station(station)
                    self._join([Node("enters", route, target.column - 2), target], route)
        self.nodes = list(dict.fromkeys(n for link in self.links for n in (link.left, link.right)))

    def _add_route(self, index: int) -> None:
        route = self._network.routes[index]
        source = self._station(route.source)
        buffer = Node("end" if route.target == END else "buffer", index, source.column + 2)
        self._join([source, buffer], index)
        if route.target == END:
            return
        target = self._station(route.target)
        if self._steps[route.target] not in self._band:
            self._join([buffer, Node("leaves", index, buffer.column + 2)], index)
        elif route.is_return and target.column < buffer.column:
            back = [Node("back", index, c) for c in range(target.column, buffer.column + 1, 2)]
            right, left = (Node("turns", index, c) for c in (buffer.column + 1, target.column - 1))
            self._join([buffer, right], index)
            self._join([left, target], index)
            self._join([left, *back, right], index)
        else:
            passed = [Node("passes", index, c) for c in range(buffer.column + 2, target.column, 2)]
            self._join([buffer, *passed, target], index)

    def _station(self, index: int) -> Node:
        return Node("station", index, 4 * (self._steps[index] - self._band.start) + 2)

    def _join(self, nodes: list[Node], route: int) -> None:
        network = self._network
        for left, right in pairwise(nodes):
            if "turns" in (left.kind, right.kind):
                is_main = False
            elif left.kind == "station":
                is_main = route == min(network.exits[left.owner], key=self._rank)
            elif right.kind == "station":
                is_main = route == min(network.feeders[right.owner], key=self._rank)
            else:
                is_main = True
            self.links.append(Link(left, right, route, is_main))

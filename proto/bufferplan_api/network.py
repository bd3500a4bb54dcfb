"""How parts move between a line's stations: its splits, merges and loops."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from itertools import accumulate

from bufferplan_api import graphs
from bufferplan_api.memo import once_per_line
from bufferplan_api.routes import END, END_NAME, Route, routes_of
from bufferplan_api.v1 import line_pb2


class Network:
    """Stations and routes are known by their indexes, and so are products."""

    def __init__(
        self,
        routes: Sequence[Route],
        products: Sequence[str] = (),
        copies: Collection[int] = (),
        joins: Mapping[int, bool] | None = None,
    ) -> None:
        """`copies` have `split: all`. `joins` says, where the line does, whether a join is any."""
        count = routes[-1].source + 1
        self.products, self.copies = products, copies
        #: The routes with a buffer come first, so a buffer and its route have the same index.
        self.routes = sorted(routes, key=lambda route: route.target == END)
        self.buffers = [route for route in routes if route.target != END]
        #: By station: the routes that leave it, in the order of `next`, and those that enter it.
        self.exits: list[list[int]] = [[] for _ in range(count)]
        self.feeders: list[list[int]] = [[] for _ in range(count)]
        indexes = {route.field: index for index, route in enumerate(self.routes)}
        for route in routes:
            self.exits[route.source].append(indexes[route.field])
            if route.target != END:
                self.feeders[route.target].append(indexes[route.field])
        #: By station: the stations that feed it, apart from by a return.
        self.upstream = [
            [self.routes[index].source for index in feeders if not self.routes[index].is_return]
            for feeders in self.feeders
        ]
        #: Every station comes after those upstream of it.
        self.order = self._ordered()
        #: The stations that start new parts.
        self.starts = [station for station in range(count) if not self.upstream[station]]
        self.has_loops = any(route.is_return for route in routes)
        self.has_splits = len(routes) > count
        #: By station: whether it takes a part from any of several places. Where it has several
        #: feeders and does not, it is an assembly station.
        self.merges = self._merges(joins or {})
        #: Each station has one route, all lead to the last row, and they join only by assembly.
        self.is_tree = (
            len(self.buffers) == count - 1
            and routes[-1].target == END
            and not (self.has_splits or any(self.merges))
        )
        self.is_series = self.is_tree and all(
            route.target == route.source + 1 for route in self.buffers
        )

    @staticmethod
    @once_per_line
    def of(line: line_pb2.Line) -> "Network":
        """Every `to` and `next` of the line must name a station or the end."""
        stations = list(enumerate(line.stations))
        return Network(
            routes_of(line),
            [product.name for product in line.products],
            {
                index
                for index, station in stations
                if station.split == line_pb2.SPLIT_ALL and len(station.routes) > 1
            },
            {i: station.join == line_pb2.JOIN_ANY for i, station in stations if station.join},
        )

    def section(self, first: int, count: int) -> "Network":
        """Consecutive stations of a line in series."""
        routes = [
            route._replace(source=route.source - first, target=route.target - first)
            for route in self.buffers[first : first + count - 1]
        ]
        return Network([*routes, Route(count - 1, END, END_NAME, "", "")], self.products)

    def is_assembly(self, station: int) -> bool:
        return len(self.feeders[station]) > 1 and not self.merges[station]

    def leads(self, route: int) -> bool:
        """Whether its parts go on as themselves, and are not built into another at an assembly."""
        target = self.routes[route].target
        return target == END or not self.is_assembly(target) or self.feeders[target][0] == route

    @cached_property
    def by_product(self) -> bool:
        """Whether a part's way can depend on its product."""
        return any(route.products for route in self.routes)

    @cached_property
    def can_lock(self) -> bool:
        """Whether some allocation might bring stations to wait for each other for ever."""
        has_assembly = any(map(self.is_assembly, self.order))
        return self.has_loops or (self.has_splits and has_assembly)

    def open_routes(self, station: int, product: int) -> list[int]:
        exits = self.exits[station]
        name = self.products[product] if self.by_product else None
        named = [index for index in exits if name in self.routes[index].products]
        return named or [index for index in exits if not self.routes[index].products]

    def shares(self, station: int, product: int) -> dict[int, float] | None:
        """The chance of each open route, or None if a part does not draw its route."""
        given = {index: self.routes[index].share for index in self.open_routes(station, product)}
        known = [share for share in given.values() if share is not None]
        if not known:
            return None
        rest = max(1 - math.fsum(known), 0.0) if len(known) < len(given) else 0.0
        total = math.fsum([*known, rest])
        return {i: (rest if share is None else share) / total for i, share in given.items()}

    def running_shares(self, station: int, product: int) -> list[float] | None:
        """A part takes the first of the station's routes whose total is above its uniform draw."""
        if (shares := self.shares(station, product)) is None:
            return None
        totals = list(accumulate(shares.get(index, 0.0) for index in self.exits[station]))
        return [1.0 if total == totals[-1] else total for total in totals]

    def taken_routes(self, station: int, product: int) -> list[int]:
        """The routes that a part of this product may really take."""
        shares = self.shares(station, product)
        return [i for i in self.open_routes(station, product) if not shares or shares[i]]

    def chooses_by_room(self, station: int, product: int) -> bool:
        is_free = station not in self.copies and self.shares(station, product) is None
        return is_free and len(self.open_routes(station, product)) > 1

    @cached_property
    def visited(self) -> list[set[int]]:
        """The stations that each product reaches. Without routes by product, there is one set."""

        def reached(product: int) -> set[int]:
            def following(station: int) -> list[int]:
                taken = filter(self.leads, self.taken_routes(station, product))
                return [target for i in taken if (target := self.routes[i].target) != END]

            return set(graphs.reachable(self.starts, following))

        return [reached(n) for n in range(len(self.products) if self.by_product else 1)]

    def downstream(self, station: int) -> list[int]:
        """This station, and all that its parts can go on to."""
        return graphs.reachable([station], self.targets)

    def targets(self, station: int) -> list[int]:
        return [target for i in self.exits[station] if (target := self.routes[i].target) != END]

    @cached_property
    def way_out(self) -> dict[int, int]:
        """Each station's first route on its shortest way to an end. The nearest comes first."""
        ways: dict[int, int] = {}
        waiting = list(range(len(self.buffers), len(self.routes)))
        for index in waiting:
            if (source := self.routes[index].source) not in ways:
                ways[source] = index
                waiting += self.feeders[source]
        return ways

    def _ordered(self) -> list[int]:
        onward = [0] * len(self.upstream)
        for sources in self.upstream:
            for source in sources:
                onward[source] += 1
        order, waiting = [], [station for station, count in enumerate(onward) if not count]
        while waiting:
            order.append(waiting.pop())
            for source in self.upstream[order[-1]]:
                onward[source] -= 1
                if not onward[source]:
                    waiting.append(source)
        return order[::-1]

    def _merges(self, joins: Mapping[int, bool]) -> list[bool]:
        parted = graphs.immediate_dominators(self.order, self.upstream) if self.has_splits else {}
        merges = []
        for station, feeders in enumerate(self.feeders):
            split = parted.get(station, -1)
            by_default = split >= 0 and split not in self.copies
            has_return = len(feeders) > len(self.upstream[station])
            merges.append(has_return or (len(feeders) > 1 and joins.get(station, by_default)))
        return merges

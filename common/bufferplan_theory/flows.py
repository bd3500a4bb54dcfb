"""The flow through a network, from the balance of parts at each station.

The balance leaves some flows open: between lanes, between unlike machines, and between stations
that start parts. The upper bound is a linear programme that chooses them at their best. The
expected flows divide them in proportion to what each can take.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from random import Random
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import spsolve

from bufferplan_api.errors import quoted, some
from bufferplan_api.network import Network
from bufferplan_api.routes import END
from bufferplan_theory.bounds import PALLETS, Bound, Unbalanced, crew_label
from bufferplan_theory.stations import StationFacts

#: A linear expression. Its variables are ("cycles", station, machine, product), ("route", route,
#: product), and ("new", station) for the parts that a station starts.
Terms = dict[Hashable, float]


class Flows(NamedTuple):
    """For each good part that reaches an end."""

    cycles: list[list[float]]  # by station and product
    routes: list[float]


class _Balance:
    """The equations that parts in equal parts out, for each station and product."""

    def __init__(
        self,
        network: Network,
        stations: Sequence[StationFacts],
        at_best: bool = False,
        luck: Callable[[], float] = lambda: 1.0,
    ) -> None:
        """`at_best` also leaves open what each unlike machine makes, and how packs shift the mix.

        `luck` gives a factor for each chance of scrap or of a route.
        """
        self.network, self._at_best, self._luck = network, at_best, luck
        self.machines = [station.kinds if at_best else (station,) for station in stations]
        matters = network.by_product or any(station.has_product_times for station in stations)
        self.lots = stations[0].lots if matters else (1,)
        #: By station, the products that reach it; and by route, those that take it.
        self.products = [
            [
                p
                for p in range(len(self.lots))
                if s in network.visited[p if network.by_product else 0]
            ]
            for s in range(len(stations))
        ]
        self.carried: list[list[int]] = [[] for _ in network.routes]
        self.chosen: list[tuple[int, int]] = []  # the routes and products that go by room
        self.equations: list[Terms] = []
        self.inequalities: list[Terms] = []  # each at most 0
        #: By assembly station: that it takes its other parts in step with the first.
        self.assemblies: dict[int, list[Terms]] = defaultdict(list)
        for index, station in enumerate(stations):
            for product in self.products[index]:
                self._give(index, product, station)
        for index in network.order:
            self._take(index, stations[index])
        ends = (n for n, route in enumerate(network.routes) if route.target == END)
        self.output: Terms = {key: 1.0 for end in ends for key in self.on_route(end)}

    @property
    def all_equations(self) -> list[Terms]:
        return [*self.equations, *(each for own in self.assemblies.values() for each in own)]

    def on_route(self, route: int, factor: float = 1.0) -> Terms:
        return {("route", route, product): factor for product in self.carried[route]}

    def at_station(self, station: int, products: Iterable[int], factor: float) -> Terms:
        machines = range(len(self.machines[station]))
        return {("cycles", station, m, product): factor for product in products for m in machines}

    def _give(self, index: int, product: int, station: StationFacts) -> None:
        def given(share: float) -> Terms:
            return {key: -share * parts for key, parts in made.items()}

        network, luck = self.network, self._luck() if station.scrap else 1.0
        made: Terms = {
            ("cycles", index, number, product): machine.parts_out * (1 - machine.scrap) * luck
            for number, machine in enumerate(self.machines[index])
        }
        routes = network.taken_routes(index, product)
        for route in routes:
            self.carried[route].append(product)
        if network.chooses_by_room(index, product):
            self.chosen += [(route, product) for route in routes]
            self.equations.append(given(1) | {("route", r, product): 1.0 for r in routes})
            return
        shares = dict.fromkeys(routes, 1.0)
        if drawn := network.shares(index, product):
            weights = {route: drawn[route] * self._luck() for route in routes}
            shares = {route: each / math.fsum(weights.values()) for route, each in weights.items()}
        for route, share in shares.items():
            self.equations.append(given(share) | {("route", route, product): 1.0})

    def _take(self, index: int, station: StationFacts) -> None:
        network, products = self.network, self.products[index]
        in_all: Terms = defaultdict(float)
        shifts = self._at_best and len(products) > 1 and self._cuts_across_lots(index, station)
        for product in products:
            terms: Terms = {}
            for route in filter(network.leads, network.feeders[index]):
                if product in self.carried[route]:
                    terms["route", route, product] = 1 / network.routes[route].quantity
            if not network.upstream[index]:
                terms["new", index] = self.lots[product] / sum(self.lots)
            cycles = self.at_station(index, [product], station.parts_in)
            if shifts:  # a product can gain one cycle in each lot
                most = 1 + 1 / float(self.lots[product] * station.cycles)
                self.inequalities.append(cycles | {key: -most * n for key, n in terms.items()})
            terms |= {key: -parts for key, parts in cycles.items()}
            for key, parts in terms.items():
                in_all[key] += parts
            if not shifts:
                self.equations.append(terms)
        if shifts:
            self.equations.append(in_all)
        for route in network.feeders[index]:
            if not network.leads(route):
                takes = station.parts_in * network.routes[route].quantity
                cycles = self.at_station(index, products, -takes)
                self.assemblies[index].append(cycles | self.on_route(route))

    def _cuts_across_lots(self, index: int, station: StationFacts) -> bool:
        """Whether a cycle can span two lots. All its parts then become the first one's product."""
        feeders = self.network.feeders[index]
        if self.network.upstream[index]:
            is_single = station.parts_in * self.network.routes[feeders[0]].quantity == 1
        else:
            whole = all((lot * station.cycles).denominator == 1 for lot in self.lots)
            is_single = whole and (station.parts_in == 1 or not feeders)
        return not is_single


def check_balance(network: Network, stations: Sequence[StationFacts]) -> None:
    """Raise `Unbalanced` if some count of parts must grow without end.

    Counts that agree only on average drift apart too. So each chance is moved a little, by its own
    amount, and the equations must still have a solution in which every route is used.
    """
    if not network.can_lock:
        return
    rng = Random(0)
    balance = _Balance(network, stations, luck=lambda: 1 - 0.02 * (0.1 + rng.random()))
    used = {("route", *each) for each in balance.chosen} | {("new", s) for s in network.starts}
    assemblies = list(balance.assemblies)

    @cache
    def fails(count: int) -> bool:
        joined = (each for station in assemblies[:count] for each in balance.assemblies[station])
        keys, matrix = _matrix([*balance.equations, *joined])
        bounds = [(1 if key in used else 0, None) for key in keys]
        zeros = np.zeros(matrix.shape[0])
        solution = optimize.linprog(np.zeros(len(keys)), A_eq=matrix, b_eq=zeros, bounds=bounds)
        return not solution.success

    if not fails(len(assemblies)):
        return
    if not (count := bisect_left(range(len(assemblies) + 1), True, key=fails)):
        route = next(route for route in network.routes if route.is_return)
        cause = "more parts come back round this loop than enter it, so it would fill up."
        raise Unbalanced(route.target_field, f"{cause} Check its packs, and any split: all.")
    station = assemblies[count - 1]
    feeders = some(stations[network.routes[r].source].name for r in network.feeders[station])
    raise Unbalanced(
        f"stations[{station}].join",
        f"{quoted(stations[station].name)} assembles the parts of {feeders}, but their counts must "
        "drift apart, so the line would lock. Between a split and its assembly, no part may be "
        "scrapped or leave by a share, and the packs and quantities must match. If it takes a "
        "part from any of them, give join: any.",
    )


def expected_flows(network: Network, stations: Sequence[StationFacts]) -> Flows:
    """Exact where the balance settles them. The rest are spread by least squares."""
    balance, capacities = _Balance(network, stations), _capacities(network, stations)
    # Either sum can set the scale, and a long one would make the solution slow.
    started: Terms = {("new", start): 1.0 for start in network.starts}
    keys, matrix = _matrix([min(balance.output, started, key=len), *balance.all_equations])
    most = max(capacities)
    weights: Terms = {("route", r, product): most / capacities[r] for r, product in balance.chosen}
    for start in network.starts:  # lightly, so that they do not skew the lanes
        weights["new", start] = 1e-4 * most / capacities[network.way_out[start]]
    slack = -1e-14 * sparse.identity(matrix.shape[0])  # since equations may repeat each other
    squares = sparse.diags([min(weights.get(key, 0), 1e6) * 1e-6 + 1e-18 for key in keys])
    system = sparse.bmat([[squares, matrix.T], [matrix, slack]], format="csc")
    wanted = np.zeros(system.shape[0])
    wanted[len(keys)] = 1
    values = dict(zip(keys, spsolve(system, wanted).tolist(), strict=False))

    output = math.fsum(values[key] for key in balance.output)

    def value(key: Hashable) -> float:
        return rounded(max(values[key] / output, 1e-12), 8) if key in values else 0.0

    products = range(len(balance.lots))
    return Flows(
        [[value(("cycles", s, 0, product)) for product in products] for s in range(len(stations))],
        [math.fsum(map(value, balance.on_route(r))) for r in range(len(network.routes))],
    )


def _capacities(network: Network, stations: Sequence[StationFacts]) -> list[float]:
    """Roughly how many parts each route can take in a unit of time."""
    intakes = [s.machines * s.parts_in / s.service_time for s in stations]
    capacities = [0.0] * len(network.routes)
    for index in reversed(network.order):
        station, exits = stations[index], network.exits[index]
        ratio = station.parts_out * (1 - station.scrap) / station.parts_in
        for number in exits:
            route = network.routes[number]
            own = intakes[index] * ratio
            capacities[number] = (
                own if route.target == END else intakes[route.target] * route.quantity
            )
        onward = (min if index in network.copies else sum)(capacities[number] for number in exits)
        intakes[index] = min(intakes[index], onward / ratio)
    return capacities


def upper_bound(
    network: Network, stations: Sequence[StationFacts], pallets: int, crews: Mapping[str, int]
) -> Bound:
    """The most good parts in a unit of time, and what limits them."""
    balance = _Balance(network, stations, at_best=True)
    names, loads = zip(*_loads(balance, stations, pallets, crews), strict=True)
    equations = [balance.output, *balance.all_equations]
    # Minimise the time per good part, in a unit that keeps the solver's numbers near 1.
    unit = float(np.median([s.service_time * float(s.cycles) / s.machines for s in stations]))
    limits = [{k: min(v / unit, 1e12) for k, v in load.items()} | {"takt": -1.0} for load in loads]
    limits += balance.inequalities
    keys, matrix = _matrix([*equations, *limits])
    solution = optimize.linprog(
        [key == "takt" for key in keys],
        A_eq=matrix[: len(equations)],
        b_eq=np.arange(len(equations)) == 0,
        A_ub=matrix[len(equations) :],
        b_ub=np.zeros(len(limits)),
    )
    if not (solution.success and solution.fun > 0):
        cause = "its times, shares or packs differ too widely in size to work out its flows."
        raise Unbalanced("stations", f"{cause} Check their units.")
    prices: dict[str, float] = defaultdict(float)
    for name, marginal in zip(names, solution.ineqlin.marginals, strict=False):
        prices[name] -= marginal
    # A station can have a small price merely because it shifts work to a machine with less scrap.
    *others, last = (name for name in prices if prices[name] >= 0.1 * max(prices.values()))
    if len(others) > 3:
        others, last = others[:3], f"{len(others) - 2:,} more"
    name = f"{', '.join(others)} and {last}" if others else last
    return Bound(name, 1 / (solution.fun * unit))


def _loads(
    balance: _Balance, stations: Sequence[StationFacts], pallets: int, crews: Mapping[str, int]
) -> Iterator[tuple[str, Terms]]:
    """For each machine, conveyor and crew, and for the pallets: the time that one of them needs."""
    network = balance.network
    shared: dict[str, Terms] = {name: defaultdict(float) for name in crews}
    held: Terms = {}
    on_pallets = set(network.downstream(0) if pallets else ())
    for index, station in enumerate(stations):
        for number, machine in enumerate(station.kinds):
            own: Terms = {}
            for product in balance.products[index]:
                key = "cycles", index, number, product
                alone = replace(machine, mix=tuple(p == product for p in range(len(machine.mix))))
                own[key] = alone.service_time / machine.machines
                for crew, time in alone.crew_times():
                    if crew in crews:
                        shared[crew][key] += time / crews[crew]
                if index in on_pallets:
                    held[key] = (alone.work * (1 + alone.wear) + alone.manual_time) / pallets
            yield station.name, own
    for index, route in enumerate(network.buffers):
        if route.transfer_time_per_slot:
            yield (
                f"the conveyor {route.place}",
                balance.on_route(index, route.transfer_time_per_slot),
            )
        if route.source in on_pallets:
            travel = route.transfer_time + route.transfer_time_per_slot
            held |= balance.on_route(index, travel / pallets)
    yield PALLETS, held
    yield from ((crew_label(name), load) for name, load in shared.items())


def _matrix(rows: Sequence[Terms]) -> tuple[list[Hashable], sparse.csr_matrix]:
    columns = {key: n for n, key in enumerate(dict.fromkeys(key for row in rows for key in row))}
    places = [(number, columns[key]) for number, row in enumerate(rows) for key in row]
    values = [value for row in rows for value in row.values()]
    matrix = sparse.csr_matrix((values, np.transpose(places)), (len(rows), len(columns)))
    return list(columns), matrix


def rounded(value: float, digits: int) -> float:
    """Drop a solver's last digits, which may differ between processors."""
    return float(f"{value:.{digits}e}")

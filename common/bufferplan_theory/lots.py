"""How many cycles each station makes for one finished part, and for one lot, before scrap."""

from fractions import Fraction

from bufferplan_api import plant
from bufferplan_api.network import Network
from bufferplan_api.routes import END
from bufferplan_api.v1.line_pb2 import Line


def cycles_per_finished_part(line: Line, network: Network) -> dict[int, Fraction]:
    """By station, for a part that takes the shortest way from there to an end."""
    cycles: dict[int, Fraction] = {}
    for index, number in network.way_out.items():
        route, parts = network.routes[number], Fraction(1)
        if route.target != END:
            takes = plant.parts_in(line.stations[route.target]) * route.quantity
            parts = cycles[route.target] * takes
        cycles[index] = parts / plant.parts_out(line.stations[index])
    return cycles


def cycles_per_lot(
    line: Line, network: Network, cycles: dict[int, Fraction]
) -> dict[int, tuple[Fraction, ...]]:
    """By station and product. It is empty where a choice or a merge has broken up the lots."""
    lots: dict[int, tuple[Fraction, ...]] = {}
    for index in network.order:
        if network.merges[index]:
            lots[index] = ()
        elif not network.feeders[index]:
            lots[index] = tuple(product.lot * cycles[index] for product in line.products)
        else:
            route = network.routes[number := network.feeders[index][0]]
            source, takes = route.source, plant.parts_in(line.stations[index]) * route.quantity
            ratio = Fraction(plant.parts_out(line.stations[source]), takes)
            taken = [network.taken_routes(source, p) for p in range(len(lots[source]))]
            chooses = source not in network.copies
            if chooses and any(number in routes and len(routes) > 1 for routes in taken):
                lots[index] = ()
            else:
                pairs = zip(lots[source], taken, strict=True)
                lots[index] = tuple(n * ratio if number in own else Fraction(0) for n, own in pairs)
    return lots

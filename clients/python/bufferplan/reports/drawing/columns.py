"""Which column each station stands in, and where the columns are cut to fit the page."""

import math

from bufferplan_api.network import Network

#: The room for routes that part or join, and for an arrow. A station with its buffer takes 1.
BEND, ARROW = 0.3, 0.08
# What a cut costs the reader: a further band, and each route that has to be found again in it.
_BAND_COST, _ROUTE_COST, _RETURN_COST = 3, 1, 4


def steps_of(network: Network) -> list[int]:
    """Each station's column, from 0. A branch starts at its split, or else ends at its join."""
    steps = [0] * len(network.order)
    follows_split = [False] * len(steps)
    for station in network.order:
        for source in network.upstream[station]:
            steps[station] = max(steps[station], steps[source] + 1)
            follows_split[station] |= follows_split[source] or len(network.exits[source]) > 1
    for station in reversed(network.order):
        onward = [each for each in network.targets(station) if station in network.upstream[each]]
        if onward and not follows_split[station]:
            steps[station] = min(steps[each] for each in onward) - 1
    return steps


def bands_of(network: Network, steps: list[int], width: int) -> list[range]:
    """The columns of each band: few bands, of even width, with few routes between them."""
    count = max(steps) + 1
    joins = {steps[station] for station, each in enumerate(network.feeders) if len(each) > 1}
    splits = {steps[station] for station, each in enumerate(network.exits) if len(each) > 1}
    for route in network.buffers:
        if route.is_return:
            joins |= {steps[route.target], steps[route.source] + 1}
    widths = [1.0] * count
    if not network.is_series:
        for step in range(count):
            widths[step] += (BEND if step in joins else ARROW) + (BEND if step in splits else 0)
    cuts = [0] * count  # by column: the cost of the routes that a cut before it would break
    for route in network.buffers:
        first, last = sorted((steps[route.source], steps[route.target]))
        for step in range(first + 1, last + 1):
            cuts[step] += _RETURN_COST if route.is_return else _ROUTE_COST

    # By column: the least cost of all before it, and where the last of those bands starts.
    best = [(0.0, 0)]
    for stop in range(1, count + 1):
        options = []
        for start in range(max(stop - width, 0), stop):
            used = math.fsum(widths[start:stop])
            if used <= width + BEND:
                cost = best[start][0] + _BAND_COST + cuts[start] + (1 - used / width) ** 2
                options.append((round(cost, 9), start))
        best.append(min(reversed(options), key=lambda option: option[0]))
    bands, stop = [], count
    while stop:
        bands.append(range(best[stop][1], stop))
        stop = bands[-1].start
    return bands[::-1]

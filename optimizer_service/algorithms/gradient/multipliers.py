"""One step of the ascent, and the Lagrange multipliers that keep it within the limits.

A limit's multiplier is its price: what one unit more of its bound would add to the objective. A
buffer grows where a slot gains more than it costs at those prices, and shrinks where it gains
less. Each multiplier is the lowest at which the step keeps its limit.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from optimizer_service.algorithms.search import Problem
from optimizer_service.problem.objective import Figures, total_of

_GRID = np.linspace(0, 1, 33)
_RANGE = 4096.0  # a multiplier lies between about 1 / _RANGE and _RANGE times a typical one
_BISECTIONS = 14


class Multipliers:
    def __init__(self, problem: Problem) -> None:
        space = problem.space
        self._weights: Figures = np.array(problem.objective.weights)
        self._lower, self._upper = np.array(space.lower, float), np.array(space.upper, float)
        self.limits = [*problem.objective.limits, *space.limits]
        self.values = [0.0] * len(self.limits)

    def prices(self) -> Figures:
        """What the limits charge for one unit of each figure."""
        prices = np.zeros(len(self._weights))
        for limit, value in zip(self.limits, self.values, strict=True):
            prices[limit.figure] += limit.sign * value
        return prices

    def lagrangian(self) -> Figures:
        """The objective's weight for each figure, less its price."""
        return self._weights - self.prices()

    def step(
        self,
        sizes: Figures,
        figures: Figures,
        gains: Figures,
        slopes: Figures,
        smoothed: Figures,
        rate: float,
        gap_share: float,
    ) -> Figures:
        """The next sizes, given the present `figures` and the objective's slope, `gains`.

        `smoothed` are earlier slopes, which share no noise with `slopes`. The step closes the
        share `gap_share` of the gap to each simulated limit, and the whole gap to any other.
        """
        limits, values = self.limits, self.values
        usual_gains = total_of(abs(self._weights)[:, np.newaxis] * abs(smoothed))
        typical = [usual_gains.max() / (abs(smoothed[each.figure]).max() or 1) for each in limits]

        def stepped(index: int, trials: Figures) -> Figures:
            """Sizes by [trial, buffer], with each trial in place of one limit's multiplier."""
            net, scale = gains, usual_gains
            for number, limit in enumerate(limits):
                value = trials[:, np.newaxis] if number == index else values[number]
                net = net - limit.sign * value * slopes[limit.figure]
                scale = scale + abs(value * smoothed[limit.figure])
            changes = (2 * net / np.maximum(scale, 1e-300)).clip(-1.25, 3)
            grown: Figures = ((sizes + 1) * (1 + rate * changes) - 1).clip(self._lower, self._upper)
            return grown

        def breaks(index: int, trials: Figures) -> NDArray[np.bool_]:
            limit = limits[index]
            gap = (figures[limit.figure] - limit.bound) * (gap_share if limit.is_simulated else 1)
            change = total_of(((stepped(index, trials) - sizes) * smoothed[limit.figure]).T)
            broken: NDArray[np.bool_] = limit.sign * (gap + change) > 0
            return broken

        def price_the_space() -> None:
            for index, limit in enumerate(limits):
                if not limit.is_simulated:
                    values[index] = _lowest(partial(breaks, index), typical[index], limit.exactly)

        def breaks_at(index: int, value: float) -> bool:
            values[index] = value
            price_the_space()
            return bool(breaks(index, np.array([value]))[0])

        for index, limit in enumerate(limits):
            if limit.is_simulated and breaks_at(index, 0.0):
                low, high = 0.0, 1.0
                for _ in range(_BISECTIONS):
                    middle = (low + high) / 2
                    too_low = breaks_at(index, float(typical[index] * _multiplier_at(middle)))
                    low, high = (middle, high) if too_low else (low, middle)
                values[index] = float(typical[index] * _multiplier_at(high))
        price_the_space()
        after: Figures = stepped(0, np.array(values[:1]))[0]
        return after


def _multiplier_at(place: Figures | float) -> Figures:
    """An odd function that is 0 at 0, about 1 at a half, and _RANGE at 1."""
    size = np.abs(place)
    odds = size / (1 - size + _RANGE ** (-1 / 3))
    stretched: Figures = np.sign(place) * odds * odds * odds
    return stretched


def _lowest(breaks: Callable[[Figures], NDArray[np.bool_]], typical: float, signed: bool) -> float:
    """The lowest multiplier that keeps a limit, found on finer and finer grids."""
    low, high = -1.0 if signed else 0.0, 1.0
    for _ in range(5):
        places = low + (high - low) * _GRID
        first = int(np.argmin(np.append(breaks(typical * _multiplier_at(places))[:-1], False)))
        low, high = places[max(first - 1, 0)], places[first]
        if not first:
            break
    return float(typical * _multiplier_at(high))

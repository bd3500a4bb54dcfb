"""One step of a climb: each limit gets the price at which the step keeps it.

A buffer grows where a slot brings more than it takes at those prices, and shrinks where it brings
less. Slopes are by [figure, buffer].
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from optimizer_service.goals.priced.bench import Bench
from optimizer_service.terms import Figures, total_of

_GRID = np.linspace(0, 1, 33)
_REACH = 4096.0  # prices are looked for from about 1 / _REACH to _REACH times a usual one


class Pricing:
    def __init__(self, bench: Bench) -> None:
        self._terms, lattice = bench.terms, bench.lattice
        self._lower, self._upper = np.array(lattice.lower, float), np.array(lattice.upper, float)
        #: For each limit: the value of one unit more of its bound.
        self.prices = [0.0] * len(bench.terms.limits)

    def weights(self) -> Figures:
        """Of each figure, with the limits at their prices."""
        weights = np.array(self._terms.weights)
        for limit, price in zip(self._terms.limits, self.prices, strict=True):
            weights[limit.figure] -= limit.sign * price
        return weights

    def level_gains(self, slopes: Figures) -> Figures:
        """The slope of a value that these prices would leave nothing to gain from."""
        paid = np.array(self._terms.weights) - self.weights()
        return total_of(paid[:, np.newaxis] * slopes)

    def step(
        self,
        sizes: Figures,
        figures: Figures,
        gains: Figures,
        slopes: Figures,
        known: Figures,
        rate: float,
        pull: float,
    ) -> Figures:
        """`gains` is the slope of the value. `known` are slopes that share no noise with `slopes`.

        The step makes up the share `pull` of each measured limit's gap, and all of a counted one's.
        """
        limits = self._terms.limits
        own = total_of(abs(np.array(self._terms.weights))[:, np.newaxis] * abs(known))
        usual = [own.max() / (abs(known[limit.figure]).max() or 1) for limit in limits]

        def moved(index: int, price: Figures) -> Figures:
            """By [price, buffer], with these in place of one limit's price."""
            net, scale = gains + 0 * price, own + 0 * price
            for each, limit in enumerate(limits):
                paid = price if each == index else self.prices[each]
                net = net - limit.sign * paid * slopes[limit.figure]
                scale = scale + abs(paid * known[limit.figure])
            pushes = (2 * net / np.maximum(scale, 1e-300)).clip(-1.25, 3)
            grown: Figures = ((sizes + 1) * (1 + rate * pushes) - 1).clip(self._lower, self._upper)
            return grown

        def breaks(index: int, after: Figures) -> NDArray[np.bool_]:
            limit = limits[index]
            gap = (figures[limit.figure] - limit.bound) * (pull if limit.is_measured else 1)
            left: Figures = gap + total_of(((after - sizes) * known[limit.figure]).T)
            return limit.sign * left > 0

        def price_counted() -> None:
            for index, limit in enumerate(limits):
                if not limit.is_measured:
                    self.prices[index] = _least_price(
                        lambda prices, index=index: breaks(index, moved(index, prices[:, None])),  # type: ignore[misc]
                        usual[index],
                        limit.exactly,
                    )

        def breaks_at(index: int, price: float) -> bool:
            self.prices[index] = price
            price_counted()
            return bool(breaks(index, moved(index, np.array([[price]])))[0])

        for index, limit in enumerate(limits):
            if limit.is_measured and breaks_at(index, 0.0):
                low, high = 0.0, 1.0
                for _ in range(14):
                    middle = (low + high) / 2
                    too_low = breaks_at(index, float(usual[index] * _stretched(middle)))
                    low, high = (middle, high) if too_low else (low, middle)
                self.prices[index] = float(usual[index] * _stretched(high))
        price_counted()
        after: Figures = moved(-1, np.zeros((1, 1)))[0]
        return after


def _stretched(place: Figures | float) -> Figures:
    """From 0 at 0, by way of 1 at a half, to _REACH at 1. It is odd."""
    size = np.abs(place)
    odds = size / (1 - size + _REACH ** (-1 / 3))
    stretched: Figures = np.sign(place) * odds * odds * odds
    return stretched


def _least_price(
    breaks: Callable[[Figures], NDArray[np.bool_]], usual: float, signed: bool
) -> float:
    low, high = -1.0 * signed, 1.0
    for _ in range(5):
        places = low + (high - low) * _GRID
        first = int(np.argmin(np.append(breaks(usual * _stretched(places))[:-1], False)))
        low, high = places[max(first - 1, 0)], places[first]
        if not first:
            break
    return float(usual * _stretched(high))

"""The coordinates for a fit's charts. The template draws them."""

import math
from itertools import accumulate
from typing import NamedTuple

from bufferplan.fitting import summary
from bufferplan.fitting.results import Fit, FittedMode, Trust
from bufferplan.reports.charts import round_ticks

_BARS = 15
_TIMES = (1, 10, 60, 600, 3_600, 36_000, 360_000, 3_600_000)


class Bar(NamedTuple):
    name: str
    lost: str
    width: float  # in percent, of the longest
    so_far: float  # the share of all lost time, with the bars above it


def ranked(fit: Fit) -> list[tuple[str, FittedMode]]:
    """Each mode with its title, by the time that it lost."""
    modes = [(f"{s.name}: {mode.name}", mode) for s in fit.stations for mode in s.modes]
    return sorted(modes, key=lambda each: -each[1].down)


def pareto(fit: Fit) -> list[Bar]:
    losses = [(name, mode.down) for name, mode in ranked(fit)]
    if len(losses) > _BARS:
        rest = losses[_BARS - 1 :]
        losses[_BARS - 1 :] = [(f"{len(rest):,} more", sum(lost for _, lost in rest))]
    sums = list(accumulate(lost for _, lost in losses))
    longest = max(lost for _, lost in losses)
    unit, size = summary.unit_for(longest)
    return [
        Bar(name, f"{lost / size:,.1f} {unit}", round(100 * lost / longest, 1), so_far / sums[-1])
        for (name, lost), so_far in zip(losses, sums, strict=True)
    ]


class Tail:
    """The share of stops that last a time or longer, with both axes logarithmic."""

    width, height = 280, 150
    left, right, top, bottom = 40, 272, 8, 128

    def __init__(self, mode: FittedMode) -> None:
        times, seen, fitted = zip(*mode.curve or [(1.0, 1.0, 1.0)], strict=True)
        self._low, self._high = math.log(times[0] / 1.3), math.log(times[-1] * 1.3)
        self._decades = max(math.ceil(-math.log10(min(seen)) + 0.1), 1)
        self.dots = [(self._x(t), self._y(share)) for t, share in zip(times, seen, strict=True)]
        self.curve = [(self._x(t), self._y(share)) for t, share in zip(times, fitted, strict=True)]

    def x_ticks(self) -> list[tuple[float, str]]:
        ticks = [each for each in _TIMES if self._low <= math.log(each) <= self._high]
        if len(ticks) > 1:
            units = [
                (t, *(("h", 3600) if t >= 3600 else ("min", 60) if t >= 60 else ("s", 1)))
                for t in ticks
            ]
            return [(self._x(time), f"{time // size:,} {unit}") for time, unit, size in units]
        low, high = math.exp(self._low), math.exp(self._high)
        unit, size = summary.unit_for(high)
        return [
            (self._x(value * size), f"{text} {unit}")
            for value, text in round_ticks(low / size, high / size, 4)
            if low <= value * size <= high
        ]

    def y_ticks(self) -> list[tuple[float, str]]:
        powers = range(0, self._decades + 1, 2 if self._decades > 4 else 1)
        return [(self._y(0.1**n), f"{100 * 0.1**n:.{max(n - 2, 0)}f}%") for n in powers]

    def _x(self, time: float) -> float:
        along = (math.log(time) - self._low) / (self._high - self._low)
        return round(self.left + (self.right - self.left) * along, 1)

    def _y(self, share: float) -> float:
        down = min(-math.log10(max(share, 1e-30)) / self._decades, 1)
        return round(self.top + (self.bottom - self.top) * down, 1)


class Comparison:
    """Throughputs one under another, each with its interval."""

    width, left, right = 860, 270, 830

    def __init__(self, trust: Trust) -> None:
        simulated = [
            ("Fitted line, and the simulation's noise", trust.throughput),
            ("With single stations' planned stops", trust.with_planned_stops),
            ("Long run, given the limited data", trust.throughput_range),
        ]
        rows = [(name, each.low, each.mean, each.high) for name, each in simulated if each]
        if trust.observed:
            rows.insert(0, ("Observed", trust.observed, trust.observed, trust.observed))
        low, high = min(row[1] for row in rows), max(row[3] for row in rows)
        margin = max(high - low, high / 100) / 10
        self._ticks = round_ticks(max(low - margin, 0), high + margin, 8)
        self.rows = [
            (name, 16 + 26 * n, *map(self._x, values)) for n, (name, *values) in enumerate(rows)
        ]
        self.bottom = 8 + 26 * len(rows)
        self.ticks = [(self._x(value), text) for value, text in self._ticks]

    def _x(self, value: float) -> float:
        first, last = self._ticks[0][0], self._ticks[-1][0]
        return round(self.left + (self.right - self.left) * (value - first) / (last - first), 1)

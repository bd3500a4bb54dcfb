"""Where the marks of a chart go. The template draws them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bufferplan.results import Estimate

WIDTH, HEIGHT = 860, 270
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 30, 22, 44


class Point(NamedTuple):
    x: float
    throughput: Estimate
    label: str = ""
    chosen: bool = False
    joined: bool = True


class Mark(NamedTuple):
    x: float
    y: float
    y_low: float
    y_high: float
    label_y: float
    point: Point


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    x_title: str
    points: Sequence[Point]
    levels: Sequence[tuple[str, float]] = ()  # horizontal lines, such as the upper bound

    width, height = WIDTH, HEIGHT
    left, right, bottom = _LEFT, WIDTH - _RIGHT, HEIGHT - _BOTTOM

    def x_ticks(self) -> list[tuple[float, str]]:
        return [(self._x(value), text) for value, text in self._x_axis()]

    def y_ticks(self) -> list[tuple[float, str]]:
        return [(self.y(value), text) for value, text in self._y_axis()]

    def y(self, value: float) -> float:
        return _scaled(value, self._y_axis(), self.bottom, _TOP)

    def marks(self) -> list[Mark]:
        marks: list[Mark] = []
        for point in sorted(self.points, key=lambda point: point.x):
            x, estimate = self._x(point.x), point.throughput
            label_y = self.y(estimate.low) + 15
            while any(
                m.point.label and abs(m.x - x) < 100 and abs(m.label_y - label_y) < 13
                for m in marks
            ):
                label_y += 7
            y, low, high = map(self.y, (estimate.mean, estimate.low, estimate.high))
            marks.append(Mark(x, y, low, high, label_y, point))
        return marks

    def _x(self, value: float) -> float:
        return _scaled(value, self._x_axis(), self.left + 20, self.right - 20)

    def _x_axis(self) -> list[tuple[float, str]]:
        most = max(point.x for point in self.points)
        return round_ticks(0, most or 1, 8, finest=1 if most % 1 == 0 else 0)

    def _y_axis(self) -> list[tuple[float, str]]:
        values = [end for p in self.points for end in (p.throughput.low, p.throughput.high)]
        values += [value for _, value in self.levels]
        span = max(max(values) - min(values), max(values) / 500)
        labels = len([p for p in self.points if p.label])  # they hang below their points
        return round_ticks(
            max(min(values) - span * (0.05 + 0.08 * labels), 0), max(values) + span / 20, 6
        )


def round_ticks(low: float, high: float, most: int, finest: float = 0) -> list[tuple[float, str]]:
    """Round values that cover a range, each with its label."""
    power = math.floor(math.log10((high - low) / most))
    step = max(
        next(s for f in (1, 2, 5, 10) if (s := f * 10.0**power) * most >= high - low), finest
    )
    places = max(-math.floor(math.log10(step) + 1e-9), 0)
    counts = range(math.floor(low / step), math.ceil(high / step) + 1)
    return [(count * step, f"{count * step:,.{places}f}") for count in counts]


def _scaled(value: float, ticks: list[tuple[float, str]], start: float, end: float) -> float:
    return round(start + (end - start) * (value - ticks[0][0]) / (ticks[-1][0] - ticks[0][0]), 1)

"""A drawing's shapes and strokes, on a CSS grid with two rows for each lane."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby

from bufferplan.reports.drawing import captions
from bufferplan.reports.drawing.columns import ARROW, BEND
from bufferplan.reports.drawing.graph import BandGraph, Node
from bufferplan_api.v1.files_pb2 import Band, Drawing, Shape, Stroke
from bufferplan_theory.facts import LineFacts

Lanes = Mapping[Node, int]

# Widths, where a station with its buffer takes 1.
_STATION, _BUFFER, _LETTER = 0.62, 0.38, 0.2
_TALL = ("station", "buffer", "end")
_STRAIGHT = "M0 0H1"
_DOWN, _UP = "M0 0C.5 0 .2 1 .7 1H1", "M0 1C.5 1 .2 0 .7 0H1"
_RIGHT_TURN, _LEFT_TURN = "M0 0C.8 0 .8 1 0 1", "M1 0H.7C0 0 0 1 .7 1H1"


def drawing(
    facts: LineFacts, graphs: list[BandGraph], lanes: list[dict[Node, int]], labels: dict[int, str]
) -> Drawing:
    """`labels` has the letters of the routes that go from one band to another."""
    is_series = facts.network.is_series
    widths = [_widths(*each, is_series, bool(labels)) for each in zip(graphs, lanes, strict=True)]
    widest = max(map(sum, widths))
    result = Drawing(width=widest, is_series=is_series)
    for graph, own, columns in zip(graphs, lanes, widths, strict=True):
        # The last column pads the band, so that stations are equally wide in all.
        tracks = (f"minmax(0, {100 * width:.0f}fr)" for width in [*columns, widest - sum(columns)])
        result.bands.append(
            Band(
                grid=f"{' '.join(_rows(own))} / {' '.join(tracks)}",
                shapes=_shapes(facts, own, labels),
                strokes=_strokes(graph, own, is_series),
            )
        )
    return result


def _widths(graph: BandGraph, lanes: Lanes, is_series: bool, has_letters: bool) -> list[float]:
    widths = [[_BUFFER, 0, _STATION, 0][column % 4] for column in range(graph.last_column + 1)]
    widths[0] = widths[-1] = _LETTER if has_letters else 0
    for left, right, *_ in graph.links:
        if left.kind == "turns" or right.kind == "turns":
            widths[left.column if left.kind == "turns" else right.column] = BEND
        elif lanes[left] != lanes[right]:
            widths[left.column + 1] = BEND
        elif right.kind == "station" and not is_series:
            widths[left.column + 1] = max(widths[left.column + 1], ARROW)
    return widths


def _rows(lanes: Lanes) -> Iterator[str]:
    tall = {lane for node, lane in lanes.items() if node.kind in _TALL}
    for lane in range(max(lanes.values()) + 1):
        yield "auto var(--foot)" if lane in tall else "12px 12px"


def _shapes(facts: LineFacts, lanes: Lanes, labels: dict[int, str]) -> Iterator[Shape]:
    network = facts.network

    def shape(kind: str, node: Node, caption: str = "", shift: int = 0) -> Shape:
        row, column = 2 * lanes[node] + 1, node.column + shift + 1
        is_mark = kind not in _TALL  # which hangs on the line, at the top of the lower row
        area = f"{row + 1} / {column}" if is_mark else f"{row} / {column} / span 2"
        return Shape(kind=kind, index=node.owner, area=area, caption=caption)

    def order(node: Node) -> tuple[int, int, int]:
        """The keyboard and screen readers follow it."""
        if node.kind == "station":
            return node.owner, -1, 0
        return network.routes[node.owner].source, node.owner, node.column

    for node in sorted(lanes, key=order):
        if node.kind == "station":
            yield shape(node.kind, node, captions.of_station(facts, node.owner))
            if network.feeders[node.owner] and not network.is_series:
                kind = "assembly" if network.is_assembly(node.owner) else "arrow"
                yield shape(kind, node, shift=-1)
        elif node.kind == "buffer" or (node.kind == "end" and not network.is_series):
            yield shape(node.kind, node, captions.of_route(facts, node.owner))
        elif node.kind in ("leaves", "enters") and labels:
            yield shape(node.kind, node, labels[node.owner])
        elif node.kind == "leaves":
            yield shape("arrow", node)
        elif node.kind == "back" and node.column % 4 == 2:
            yield shape("return", node)


def _strokes(graph: BandGraph, lanes: Lanes, is_series: bool) -> Iterator[Stroke]:
    def stroke(route: int, path: str, ends: tuple[int, int], column: int, span: int = 1) -> Stroke:
        """From the line of one lane to that of another."""
        rows = f"span {max(2 * abs(ends[0] - ends[1]), 1)}"
        area = f"{2 * min(ends) + 2} / {column + 1} / {rows} / span {span}"
        return Stroke(route=route, area=area, path=path)

    straight, turns = defaultdict(set), defaultdict(list)
    for left, right, route, _ in graph.links:
        if is_series and right.kind != "buffer":  # its stations touch its buffers
            continue
        for node in (left, right):
            if node.kind in ("buffer", "end", "passes", "back"):
                straight[route, lanes[node]].add(node.column)
        if left.kind == "turns":
            turns[left, _LEFT_TURN].append(lanes[right])
        elif right.kind == "turns":
            turns[right, _RIGHT_TURN].append(lanes[left])
        elif lanes[left] == lanes[right]:
            straight[route, lanes[left]].add(left.column + 1)
        else:
            path = _DOWN if lanes[left] < lanes[right] else _UP
            yield stroke(route, path, (lanes[left], lanes[right]), left.column + 1)
    for (node, path), (first, second) in turns.items():
        yield stroke(node.owner, path, (first, second), node.column)
    for (route, lane), columns in straight.items():
        for _, run in groupby(enumerate(sorted(columns)), lambda each: each[1] - each[0]):
            neighbours = [column for _, column in run]
            yield stroke(route, _STRAIGHT, (lane, lane), neighbours[0], len(neighbours))

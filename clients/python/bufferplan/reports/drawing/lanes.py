"""The lane of everything in a band. Graphviz's dot finds lanes with few crossings and bends."""

import threading
from collections import defaultdict
from importlib.util import find_spec

from bufferplan.reports.drawing.graph import BandGraph, Node

#: dot cannot be interrupted, and can take a second for so many. The rest keep the line's order.
_MOST_NODES = 1_000
_MAIN_WEIGHT = 8
_PITCH = 74  # in points: a node of one inch, and the least gap
_GRAPHVIZ = threading.Lock()  # it has global state


def lanes_of(graphs: list[BandGraph]) -> list[dict[Node, int]]:
    """Lanes count from 0, at the top."""
    found, allowance = [], _MOST_NODES if find_spec("pygraphviz") else 0  # a client may lack it
    for graph in graphs:
        columns = defaultdict(list)
        for node in graph.nodes:
            if node.kind != "turns":
                columns[node.column].append(node)
        lanes = {node: lane for nodes in columns.values() for lane, node in enumerate(nodes)}
        if any(lanes.values()) and len(graph.nodes) <= allowance:
            allowance -= len(graph.nodes)
            lanes = _by_dot(graph)
        found.append(lanes)
    return found


def _by_dot(graph: BandGraph) -> dict[Node, int]:
    import pygraphviz  # slow to load, and a line in series does without

    names = {node: f"n{number}" for number, node in enumerate(graph.nodes)}
    with _GRAPHVIZ, pygraphviz.AGraph(string=_source(graph, names)) as laid_out:
        laid_out.layout("dot")
        places = {
            node: float(laid_out.get_node(name).attr["pos"].split(",")[0])
            for node, name in names.items()
            if node.kind != "turns"
        }
    # dot may give the mirror image of what is wanted, which has the first station at the top.
    first = places[next(node for node in places if node.kind == "station")]
    if first - min(places.values()) > max(places.values()) - first:
        first, places = -first, {node: -place for node, place in places.items()}
    steps = {node: int((place - first + _PITCH / 2) // _PITCH) for node, place in places.items()}
    lanes = {step: lane for lane, step in enumerate(sorted(set(steps.values())))}
    return {node: lanes[step] for node, step in steps.items()}


def _source(graph: BandGraph, names: dict[Node, str]) -> str:
    """The graph in the DOT language, with a rank for each column. No user's text is in it."""
    lines = [
        "nodesep=0.03 splines=none nslimit=20",
        'node [shape=box label="" fixedsize=true width=1]',
    ]
    ranks: list[list[str]] = [[] for _ in range(graph.last_column + 1)]
    for node, name in names.items():
        lines.append(f"{name} [width=0.01]" if node.kind == "turns" else name)
        ranks[node.column].append(name)
    for left, right, _, is_main in graph.links:
        weight, length = _MAIN_WEIGHT if is_main else 1, right.column - left.column
        lines.append(f"{names[left]} -> {names[right]} [weight={weight} minlen={length}]")
    # A ruler keeps parts of the graph that are not joined within this band in their columns.
    ruler = [f"c{column}" for column in range(len(ranks))]
    lines.append(" -> ".join(ruler))
    lines += [
        f"{{rank=same {mark} {' '.join(rank)}}}" for mark, rank in zip(ruler, ranks, strict=True)
    ]
    return "\n".join(["digraph {", *lines, "}"])

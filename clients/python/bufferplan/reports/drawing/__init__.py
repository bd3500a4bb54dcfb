"""The drawing of a line, which the report and the workbench both show.

`columns.py` puts the stations in columns and cuts those into bands, `lanes.py` has Graphviz put
what a band holds into lanes, and `grid.py` turns both into places on a CSS grid.
"""

from itertools import count, product
from string import ascii_uppercase

from bufferplan.reports.drawing import columns, grid
from bufferplan.reports.drawing.graph import BandGraph, route_ranks
from bufferplan.reports.drawing.lanes import lanes_of
from bufferplan_api.v1.files_pb2 import Drawing
from bufferplan_theory.facts import LineFacts

PAGE_WIDTH = 8  # in stations
#: Cut any narrower, a line with branches is harder to follow than to scroll.
_NARROWEST_NETWORK = 6


def draw(facts: LineFacts, width: int = PAGE_WIDTH) -> Drawing:
    """With about `width` stations side by side."""
    network = facts.network
    if not network.is_series:
        width = max(width, _NARROWEST_NETWORK)
    steps = columns.steps_of(network)
    bands = columns.bands_of(network, steps, width)
    ranks = route_ranks(facts)
    graphs = [BandGraph(network, ranks, steps, band) for band in bands]

    letters = ("".join(each) for size in count(1) for each in product(ascii_uppercase, repeat=size))
    leaving = [node.owner for graph in graphs for node in graph.nodes if node.kind == "leaves"]
    labels = {} if network.is_series else dict(zip(leaving, letters, strict=False))
    return grid.drawing(facts, graphs, lanes_of(graphs), labels)

"""Why a loop may fill up and lock.

A machine takes a new part only when none has come back, which leaves a simple loop a free slot.
Each of the causes here can fill that slot.
"""

from collections import defaultdict
from collections.abc import Iterator

from bufferplan_api import graphs
from bufferplan_theory.facts import LineFacts

REMEDY = "More slots in the loop, above all on its return, make that rarer."


def loop_risks(facts: LineFacts) -> Iterator[tuple[list[int], str]]:
    """The stations of each loop that may lock, and a sentence that says why."""
    if not facts.network.has_loops:
        return
    edges = [(buffer.source, buffer.target) for buffer in facts.buffers]
    loops = defaultdict(list)
    for station, label in enumerate(graphs.strong_components(len(facts.stations), edges)):
        loops[label].append(station)
    for stations in loops.values():
        exits = (facts.network.routes[i] for each in stations for i in facts.network.exits[each])
        back = next((route for route in exits if route.is_return), None)
        if back and (cause := next(_causes(facts, set(stations)), None)):
            yield (
                stations,
                f"The loop that {back.name} closes can fill up and lock, because {cause}.",
            )


def _causes(facts: LineFacts, loop: set[int]) -> Iterator[str]:
    network, names = facts.network, [station.name for station in facts.stations]
    inner = {i for each in loop for i in network.feeders[each] if facts.buffers[i].source in loop}
    returns = [facts.buffers[index] for index in sorted(inner) if facts.buffers[index].is_return]
    for index in sorted(loop):
        if max(facts.stations[index].parts_in, facts.stations[index].parts_out) > 1:
            yield f"{names[index]} takes or gives several parts at once"
    for route in returns:
        if route.is_conveyor:
            yield "its return is a conveyor"
        if route.target != returns[0].target:
            yield f"it overlaps the loop that {route.name} closes"
    for index in sorted(loop):
        is_entered = network.merges[index] and not inner.issuperset(network.feeders[index])
        if is_entered and index != returns[0].target:
            yield f"parts also enter it at {names[index]}"
        by_room = not network.by_product and network.chooses_by_room(index, 0)
        if len(inner.intersection(network.exits[index])) > 1 and not by_room:
            yield f"its parts take different ways from {names[index]}"

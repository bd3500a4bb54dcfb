"""What a drawing writes on a station and on a route."""

from bufferplan_theory.facts import LineFacts


def of_station(facts: LineFacts, index: int) -> str:
    """What it does, if not one part at a time on one machine."""
    network, station, notes = facts.network, facts.stations[index], []
    if station.machines > 1:
        notes.append(f"{station.machines:,} machines")
    if station.parts_in != station.parts_out:
        notes.append(f"{station.parts_in:,} in, {station.parts_out:,} out")
    elif station.parts_in > 1:
        notes.append(f"batches of {station.parts_in:,}")
    if index in network.copies:
        notes.append("one part each way")
    elif any(network.chooses_by_room(index, each) for each in range(len(network.visited))):
        notes.append("to the emptiest")
    return ", ".join(notes)


def of_route(facts: LineFacts, index: int) -> str:
    """Which parts take it, and how many the next station takes from it at a time."""
    network, route = facts.network, facts.network.routes[index]
    notes = list(route.products)
    if not notes and any(network.routes[each].products for each in network.exits[route.source]):
        notes.append("others")
    # A route that takes the rest can have another share for each product.
    drawn = (network.shares(route.source, each) or {} for each in range(len(network.visited)))
    if shares := sorted({round(100 * each[index], 2) for each in drawn if index in each}):
        notes.append(" or ".join(f"{share:g}%" for share in shares))
    if route.quantity > 1:
        each = "assembly" if network.is_assembly(route.target) else "part"
        notes.append(f"{route.quantity:,} per {each}")
    return ", ".join(notes)

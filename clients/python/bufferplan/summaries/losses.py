"""Where the stations' time goes, in the states and tables that a line's features call for."""

from bufferplan.line import Line
from bufferplan.results import Details
from bufferplan_api.plant import OWN_MODE


def states(line: Line) -> list[str]:
    """The attributes of a StationTime that can be above 0 on this line. They sum to 1."""
    found = ["working", "starved", "blocked", "down"]
    if any(station.changeover for station in line.stations):
        found.append("changeover")
    if any(station.hours for station in line.stations):
        found.append("off")
    return found


def attributes(line: Line) -> list[str]:
    """The attributes of a StationTime that apply to this line."""
    found = ["name", *states(line)]
    if line.repairers:
        found.append("waiting_for_repairer")
    if any(station.failures for station in line.stations):
        found.append("failures")
    return found


def down_rows(line: Line, details: Details) -> list[list[str]]:
    """A header, and a row for each cause of downtime. Empty without failure modes or repairers."""
    rows = []
    for station in details.stations:
        causes = [(mode.name, mode.down) for mode in station.failures]
        if line.repairers and station.down:
            causes = causes or [(OWN_MODE, station.down)]
            causes.append(
                ("(included above: waiting for a repairer)", station.waiting_for_repairer)
            )
        for position, (cause, share) in enumerate(causes):
            rows.append(["" if position else station.name, cause, f"{share:.2%}"])
    return [["Station", "Cause of downtime", "Share of its time"], *rows] if rows else []

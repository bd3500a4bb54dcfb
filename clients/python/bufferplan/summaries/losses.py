"""Where the stations' time goes, in the states and tables that a line's features call for."""

from bufferplan.line import Line
from bufferplan.results import Details
from bufferplan_api.plant import OWN_MODE


def states(line: Line) -> list[str]:
    """The attributes of a StationTime that can be above 0 on this line. They sum to 1."""
    return [
        *("working", "starved", "blocked", "down"),
        *["changeover"] * any(station.changeover for station in line.stations),
        *["off"] * any(station.hours for station in line.stations),
    ]


def attributes(line: Line) -> list[str]:
    """All those of a StationTime that say something on this line."""
    return [
        "name",
        *states(line),
        *["waiting_for_repairer"] * bool(line.repairers),
        *["failures"] * any(station.failures for station in line.stations),
    ]


def down_rows(line: Line, details: Details) -> list[list[str]]:
    """A header, and a row for each cause of down time. None, without named modes or repairers."""
    rows = []
    for station in details.stations:
        causes = [(mode.name, mode.down) for mode in station.failures]
        if line.repairers and station.down:
            causes = causes or [(OWN_MODE, station.down)]
            causes.append(
                ("of all down time, waiting for a repairer", station.waiting_for_repairer)
            )
        for position, (cause, share) in enumerate(causes):
            rows.append(["" if position else station.name, cause, f"{share:.2%}"])
    return [["Station", "Down for", "Share of its time"], *rows] if rows else []

"""Where the stations' time goes, in the states and tables that a line's features call for."""

from bufferplan.line import Line, Machine, Station, machines_in
from bufferplan.results import Details, StationTime
from bufferplan_api.plant import OWN_MODE


def states(line: Line) -> list[str]:
    """The attributes of a StationTime that can be above 0 on this line. They sum to 1."""
    found, owners = ["working", "starved", "blocked", "down"], _stations_and_machines(line)
    if any(owner.changeover or owner.changeovers for owner in owners):
        found.append("changeover")
    if any(station.operator for station in line.stations):
        found.append("waiting_for_operator")
    if any(owner.hours for owner in owners):
        found.append("off")
    return found


def title(state: str) -> str:
    return state.replace("_", " ").capitalize()


def attributes(line: Line) -> list[str]:
    """The attributes of a StationTime that apply to this line."""
    found = ["name", *states(line)]
    if line.repairers or any(station.repair_crew for station in line.stations):
        found.append("waiting_for_repairer")
    if any(station.failures or machines_in(station) for station in line.stations):
        found.append("failures")
    if any(map(machines_in, line.stations)):
        found.append("machines")
    return found


def down_rows(line: Line, details: Details) -> list[list[str]]:
    """A header, and a row for each cause of downtime: a failure mode, a machine, or a crew.

    It is empty if the line has none of those.
    """
    rows = []
    for given, station in zip(line.stations, details.stations, strict=True):
        causes = [(mode.name, mode.down) for mode in station.failures]
        if (given.repair_crew or line.repairers) and station.down:
            who = f"the crew {given.repair_crew}" if given.repair_crew else "a repairer"
            causes = causes or [(OWN_MODE, station.down)]
            causes.append((f"(included above: waiting for {who})", station.waiting_for_repairer))
        for position, (cause, share) in enumerate(causes):
            rows.append(["" if position else station.name, cause, f"{share:.2%}"])
    return [["Station", "Cause of downtime", "Share of the station's time"], *rows] if rows else []


def machine_rows(details: Details) -> list[list[str]]:
    """A header, and how much each unlike machine works. Empty without one."""
    rows = [
        ["" if position else station.name, machine.name, f"{machine.working:.1%}"]
        for station in details.stations
        for position, machine in enumerate(station.machines)
    ]
    return [["Station", "Machine", "Working"], *rows] if rows else []


def crew_rows(line: Line, details: Details) -> list[list[str]]:
    """A header, and each crew's load with the station that it holds up most. Empty without one."""
    rows = []
    for position, crew in enumerate(details.crews):
        name = crew.name if position < len(line.crews) else None  # the repairers come last
        pairs = zip(line.stations, details.stations, strict=True)
        waits = [(_wait_for(name, given, time), time.name) for given, time in pairs]
        wait, station = max(waits, key=lambda each: each[0])
        longest = f"{station}, {wait:.1%} of its time" if wait else "none"
        rows.append([crew.name, f"{crew.size:,}", f"{crew.load:.1%}", longest])
    return [["Crew", "Members", "Time busy", "Station that waits most"], *rows] if rows else []


def _wait_for(crew: str | None, station: Station, time: StationTime) -> float:
    """The share of the station's time. A crew of None is the line's repairers."""
    wait = time.waiting_for_repairer if (station.repair_crew or None) == crew else 0.0
    return wait + time.waiting_for_operator if crew and station.operator == crew else wait


def _stations_and_machines(line: Line) -> list[Station | Machine]:
    return [*line.stations, *(each for station in line.stations for each in machines_in(station))]

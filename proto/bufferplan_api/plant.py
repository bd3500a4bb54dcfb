"""A line's effective values, where a field has a default or refers to another field."""

from bufferplan_api.v1.line_pb2 import Distribution, Line, Station

#: The name of the failure mode that a station has in its own fields.
OWN_MODE = "Failures"


def name_of(station: Station, index: int) -> str:
    return station.name or f"M{index + 1}"


def parts_in(station: Station) -> int:
    return station.parts_in or station.batch or 1


def parts_out(station: Station) -> int:
    return station.parts_out or station.batch or 1


def packs(station: Station) -> list[str]:
    """The fields by which a cycle takes or gives more than one part."""
    return [name for name in ("parts_in", "parts_out", "batch") if getattr(station, name) > 1]


def has_cycle_time(station: Station) -> bool:
    """Whether the station has a general cycle time, besides any for single products."""
    return station.processing.HasField("mean") or bool(station.processing.samples)


def processing(station: Station) -> Distribution:
    """The processing time. If only products have times, its mean is the shortest of those."""
    given = station.processing
    if has_cycle_time(station) or not station.cycle_times:
        return given
    completed = Distribution(mean=min(station.cycle_times.values()))
    completed.MergeFrom(given)
    return completed


def has_plant_fields(line: Line) -> bool:
    """Whether the line sets any field that release 1.0.0 does not know, and would ignore."""
    return any(field.number > Line.TIME_UNIT_FIELD_NUMBER for field, _ in line.ListFields()) or any(
        field.number > Station.MAX_BUFFER_FIELD_NUMBER
        for station in line.stations
        for field, _ in station.ListFields()
    )

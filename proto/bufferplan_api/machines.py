"""A station's unlike machines, each completed with what it takes over from the station."""

import copy

from bufferplan_api import distributions
from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.line_pb2 import Distribution, Machine, Station

_WITHOUT_SPREAD = (line_pb2.DISTRIBUTION_KIND_DETERMINISTIC, line_pb2.DISTRIBUTION_KIND_EXPONENTIAL)


def machines_of(station: Station) -> list[Station]:
    """Each unlike machine as a station of its own; or, if its machines are alike, the station."""
    if not station.machine_list:
        return [station]
    shared = copy.deepcopy(station)
    for name in ("machine_list", "routes"):
        shared.ClearField(name)
    return [_completed(machine, shared) for machine in station.machine_list]


def spell_out(station: Station) -> list[Station] | list[Machine]:
    """The messages to edit, to change the times of all the station's machines.

    Each unlike machine first gets its own copy of the station's times.
    """
    if not station.machine_list:
        return [station]
    names = set(Machine.DESCRIPTOR.fields_by_name) - {"name"}
    for machine, completed in zip(station.machine_list, machines_of(station), strict=True):
        given = {field.name: value for field, value in completed.ListFields()}
        kept = {name: given[name] for name in names if name in given}
        machine.CopyFrom(Machine(name=machine.name, **kept))
    for name in names:
        station.ClearField(name)  # type: ignore[arg-type]
    return list(station.machine_list)


def _completed(machine: Machine, shared: Station) -> Station:
    completed = copy.deepcopy(shared)
    for field, value in machine.ListFields():
        current = getattr(completed, field.name)
        if isinstance(value, Distribution):
            current.CopyFrom(_overridden(current, value))
        elif hasattr(current, "MergeFrom"):  # a list or a map
            completed.ClearField(field.name)  # type: ignore[arg-type]
            getattr(completed, field.name).MergeFrom(value)
        else:
            setattr(completed, field.name, value)
    # A station may give only what its machines' failures share, such as the repair time.
    has_uptime = completed.uptime.HasField("mean") or completed.uptime.samples
    has_own = machine.HasField("uptime") or machine.HasField("repair")
    if (machine.uptime.HasField("mean") and not machine.uptime.mean) or not (has_uptime or has_own):
        completed.ClearField("uptime")
        completed.ClearField("repair")
    return completed


def _overridden(shared: Distribution, own: Distribution) -> Distribution:
    if own.samples:
        return own
    result, mean = copy.deepcopy(shared), shared.mean
    if shared.samples and not shared.HasField("mean"):
        mean = sum(shared.samples) / len(shared.samples)
    has_spread = own.HasField("cv") or own.HasField("minimum") or own.HasField("maximum")
    if has_spread or own.kind in _WITHOUT_SPREAD or (own.kind and shared.samples):
        keeps_kind = not shared.samples and shared.kind not in _WITHOUT_SPREAD
        result = Distribution(mean=mean or None, kind=shared.kind)
        if not keeps_kind:
            result.ClearField("kind")
    elif shared.HasField("minimum") and own.mean > 0 and mean > 0:
        distributions.scale(result, own.mean / mean)
    result.MergeFrom(own)
    return result

"""A station whose machines differ. Each machine's keys override the station's, one by one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bufferplan.formatting import joined
from bufferplan.line import Machine, Station
from bufferplan.linefiles.lines.distributions import StationValues, mean_of, time_of
from bufferplan.linefiles.lines.stations import mode_of, plain_values, product_times, station_of
from bufferplan.linefiles.values.times import amounts_in
from bufferplan.linefiles.words.columns import BY_PRODUCT
from bufferplan_api.fields import RandomTime
from bufferplan_api.line_fields import (
    FAILURE_TIMES,
    FIELDS,
    MACHINE_FIELDS,
    PLAIN_FIELDS,
    PROCESSING,
    REPAIR,
    TIMES,
    UPTIME,
)

_AVAILABILITY = "availability"
_FAILURE_KEYS = (*UPTIME.names, *REPAIR.names, _AVAILABILITY)
#: The times that are worked out together, and the keys that they come from.
_GROUPS = (((PROCESSING,), PROCESSING.names), (FAILURE_TIMES, _FAILURE_KEYS))


def unlike_station(
    given: StationValues, machines: Sequence[StationValues], lots: Mapping[str, int]
) -> Station:
    """A time stays with the station or the machine that gives it, where the API can combine them.

    It cannot combine an availability, say, with a machine's mttr. Then each machine gets the
    result, and the station none.
    """
    for each in (given, *machines):
        product_times(each)
    for machine in machines:
        _warn_of_inherited_times(machine, given, lots)
    wholes = [station_of(_completed(machine, given), lots) for machine in machines]
    shared: dict[str, Any] = {}
    own: list[dict[str, Any]] = [{} for _ in machines]
    for times, keys in _GROUPS:
        is_literal = all(_is_literal(each.values, times, keys) for each in (given, *machines))
        if is_literal and not _never_fails(given.values):
            shared |= _literal(given, times)
            for fields, machine in zip(own, machines, strict=True):
                fields |= _literal(machine, times)
        else:
            for fields, whole in zip(own, wholes, strict=True):
                fields |= {time.mean: getattr(whole, time.mean) for time in times}
    if are_modes_shared := not any(_counts_cycles(mode.values.values()) for mode in given.modes):
        shared["failures"] = [mode_of(mode, None) for mode in given.modes]
    for fields, machine, whole in zip(own, machines, wholes, strict=True):
        fields |= plain_values(machine.values, MACHINE_FIELDS)
        fields["name"] = machine.values.get("station", "")
        if PROCESSING.mean not in shared and not _has_mean(machine.values, PROCESSING):
            # Its time is the station's, and must not be refused as one that is never used.
            fields[BY_PRODUCT] = whole.cycle_times
        if machine.modes or not are_modes_shared:
            fields["failures"] = whole.failures
    shared |= plain_values(given.values, (field.name for field in PLAIN_FIELDS))
    shared["machines"] = [Machine(**fields) for fields in own]
    return Station(given.values["station"], **shared)


def _warn_of_inherited_times(
    machine: StationValues, station: StationValues, lots: Mapping[str, int]
) -> None:
    """The station's times by product go before a machine's own cycle time.

    If they cover every product, the line is refused instead.
    """
    has_only_one_time = _has_mean(machine.values, PROCESSING) and BY_PRODUCT not in machine.values
    products = [name for name in lots if name in station.values.get(BY_PRODUCT, {})]
    if has_only_one_time and 0 < len(products) < len(lots):
        machine.warn(
            PROCESSING.mean,
            f"not used for {joined(products, 'and')}, for which the machine takes the station's "
            "cycle_times. If its times differ, give the machine its own cycle_times.",
        )


def _is_literal(
    values: Mapping[str, Any], times: Sequence[RandomTime], keys: Iterable[str]
) -> bool:
    """Whether the values mean the same, whatever the station or the machine adds to them."""
    given = {key: values[key] for key in keys if key in values}
    return not (
        any(FIELDS[key].restates for key in given)
        or _counts_cycles(given.values())
        or any(amount.spread for value in given.values() for amount in amounts_in(value))
        or (REPAIR.mean in given and not given[REPAIR.mean].value)
        or any(time.minimum in given and time.kind not in given for time in times)
        or any(given.get(time.kind) == "geometric" for time in times)
    )


def _counts_cycles(values: Iterable[Any]) -> bool:
    return any(amount.cycles for value in values for amount in amounts_in(value))


def _never_fails(values: Mapping[str, Any]) -> bool:
    return UPTIME.mean in values and not values[UPTIME.mean].value


def _literal(given: StationValues, times: Iterable[RandomTime]) -> dict[str, Any]:
    return {time.mean: time_of(given, time, mean_of(given, time)) for time in times}


def _completed(machine: StationValues, station: StationValues) -> StationValues:
    """The machine as a station of its own. A problem is reported where its value is given."""
    own = machine.values
    displaced = _displaced(own, station.values)
    values = {key: value for key, value in station.values.items() if key not in displaced} | own
    # A station may give only what its machines' failures share, such as the repair time.
    fails = _has_mean(values, UPTIME) or _AVAILABILITY in values
    if not fails and own.keys().isdisjoint(_FAILURE_KEYS):
        values = {key: value for key, value in values.items() if key not in _FAILURE_KEYS}

    def owner(key: str) -> StationValues:
        return station if key in station.values and key not in own else machine

    return StationValues(
        values,
        lambda key, cause: owner(key).refuse(key, cause),
        lambda key, text: owner(key).warn(key, text),
        lambda key, question: owner(key).ask(key, question),
        machine.modes or station.modes,
    )


def _displaced(own: Mapping[str, Any], shared: Mapping[str, Any]) -> set[str]:
    """The station's keys that say in other terms what the machine says for itself."""
    keys: set[str] = set()
    for time in TIMES:
        if time.samples in own:
            keys.update(time.names)
        if _has_mean(own, time):
            keys.update((time.mean, time.rate, time.mode))
        spread = time.cv, time.deviation, time.minimum, time.maximum
        if not own.keys().isdisjoint(spread):
            keys.update((*spread, time.samples))
    # Any two of mtbf, mttr and availability give the third.
    has_up, has_repair = (_has_mean(own, time) for time in FAILURE_TIMES)
    if _AVAILABILITY not in own:
        is_settled = all(_has_mean({**shared, **own}, time) for time in FAILURE_TIMES)
        if _never_fails(own) or (is_settled and (has_up or has_repair)):
            keys.add(_AVAILABILITY)
    elif has_up:
        keys.update((REPAIR.mean, REPAIR.rate))
    elif has_repair or _has_mean(shared, REPAIR):
        keys.update((UPTIME.mean, UPTIME.rate))
    return keys


def _has_mean(values: Mapping[str, Any], time: RandomTime) -> bool:
    return any(key in values for key in (time.mean, time.rate, time.mode, time.samples))

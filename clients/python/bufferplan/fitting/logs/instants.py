"""Settles each row's start and end: the order of dates, midnight, time zones and clock changes."""

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.logs.log import Log
from bufferplan.fitting.logs.moments import DAY, NO_DAY
from bufferplan.fitting.logs.records import Stamps, Written
from bufferplan.fitting.logs.zones import Zone
from bufferplan.formatting import counted
from bufferplan.linefiles.remarks import Remarks

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_OVERNIGHT = 16 * 3600  # an end without a date, that would come later than this, is a slip


def settle(log: Log, written: Written, choices: Choices, is_utc: bool, remarks: Remarks) -> None:
    start, end = _wall_times(log, written, choices.date_order, remarks)
    known = np.r_[start[log.open], end[log.open]]
    if not np.isfinite(known).any():
        log.start, log.end = start, end
        return
    ends = np.nanmin(known), np.nanmax(known)
    plant = Zone.named(choices.timezone, "timezone", *ends) if choices.timezone else None
    stated = choices.log_timezone or ("UTC" if is_utc else None)
    own = Zone.named(stated, "log_timezone", *ends) if stated else None
    shown = _shown_zone(log, written, start, end, plant)
    log.zone = plant or shown or own or Zone()
    remarks.ways += [f"times in {stated}"] * bool(stated) + ["times with offsets"] * bool(shown)
    remarks.ways += [f"the plant in {choices.timezone}"] * bool(plant)
    _place(log, written, start, end, own or log.zone, remarks)
    _use_durations(log, written.duration, remarks)
    remedy = "" if plant else " If the clocks went back then, give --timezone."
    log.reject(
        log.end < log.start,
        lambda row: "ends before it starts." + remedy * bool(log.start[row] - log.end[row] < 3600),
    )


def _wall_times(
    log: Log, written: Written, order: str | None, remarks: Remarks
) -> tuple[Array, Array]:
    days, order = written.dates.settled(order, log.source)
    remarks.ways += [f"dates {_ORDERS[order]}"] if order else []
    table = np.array([*days, np.nan]) * DAY  # NO_DAY is the last

    def wall(stamps: Stamps) -> Array:
        log.reject(
            (stamps.day != NO_DAY) & np.isnan(table[stamps.day]),
            lambda row: (
                f"{written.dates.text(stamps.day[row])!r} is not a date with the "
                f"{_ORDERS[order or '']}, as the others are."
            ),
        )
        return np.asarray(table[stamps.day] + stamps.seconds)

    start, end = wall(written.start), wall(written.end)
    undated = (written.end.day == NO_DAY) & ~np.isnan(written.end.seconds)
    within_day = (written.end.seconds - written.start.seconds) % DAY
    more = np.maximum(np.round((written.duration - within_day) / DAY), 0)
    agrees = np.abs(within_day + more * DAY - written.duration) < 3_700
    is_slip = (written.end.seconds < written.start.seconds) & (within_day > _OVERNIGHT) & ~agrees
    length = within_day + DAY * np.where(agrees, more, -1.0 * is_slip)
    return start, np.where(undated, start + length, end)


def _shown_zone(
    log: Log, written: Written, start: Array, end: Array, plant: Zone | None
) -> Zone | None:
    offsets = np.r_[written.start.offset[log.open], written.end.offset[log.open]]
    instants = np.r_[start[log.open], end[log.open]] - offsets
    if not (given := ~np.isnan(instants)).any():
        return None
    if not (zone := Zone.shown_by(instants[given], offsets[given]) or plant):
        cause = "its times have offsets of several zones. Name the plant's with --timezone."
        raise InvalidInput((log.source, cause))
    return zone


def _place(
    log: Log, written: Written, start: Array, end: Array, zone: Zone, remarks: Remarks
) -> None:
    found = []
    for wall, stamps in ((start, written.start), (end, written.end)):
        early, late = (
            np.where(np.isnan(stamps.offset), each, wall - stamps.offset)
            for each in zone.instants(wall)
        )
        skipped = "has a time that the clocks skipped. If the log is in UTC, give --log-timezone."
        log.reject(np.isnan(early) & ~np.isnan(wall), skipped)
        found.append((early, late))
    (log.start, late_start), (early_end, late_end) = found
    twice = log.open[(late_start > log.start)[log.open]]
    for _, rows in groups(np.nan_to_num(start // DAY), twice):
        # The file's order shows where the clock went back: there the times step backward.
        rows = rows[:: -1 if is_newest_first(start[log.open]) else 1]
        for _, own in groups(log.name, rows):
            went_back = (np.diff(start[own]) < 0) | (end[own] < start[own])[:-1]
            after = own[1:][np.cumsum(went_back) > 0]
            log.start[after] = late_start[after]
    log.end = np.where(early_end < log.start, late_end, early_end)
    if len(twice):
        said = f"{counted(len(twice), 'row')} in an hour that came twice, placed by their order"
        remarks.ways.append(said)


def is_newest_first(times: Array) -> bool:
    steps = np.diff(times)
    return bool((steps < 0).sum() > (steps > 0).sum())


def _use_durations(log: Log, durations: Array, remarks: Remarks) -> None:
    rows = log.open
    off = np.abs(log.end - log.start - durations)[rows] > 61 + 0.05 * durations[rows]
    if off.any():
        remarks.warn(
            log.place(rows[off][0]),
            f"the duration is not the time from start to end, in {counted(int(off.sum()), 'row')} "
            "like this one. The start and the end were used.",
        )
    log.end = np.where(np.isnan(log.end), log.start + durations, log.end)
    log.start = np.where(np.isnan(log.start), log.end - durations, log.start)

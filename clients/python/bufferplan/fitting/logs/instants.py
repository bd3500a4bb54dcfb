"""Turns each row's start and end into instants, resolving date order, midnight and time zones."""

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.logs import repeated_hour, swapped_dates, written_times
from bufferplan.fitting.logs.abbreviations import utc_offsets
from bufferplan.fitting.logs.log import Log
from bufferplan.fitting.logs.records import RawTimes, TimeColumn
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.logs.timestamps import DAY, NO_DAY, UnclearOrder
from bufferplan.fitting.logs.zones import Zone, named_rules

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
#: An end without a date is on the next day only if the stop then lasts no longer than this.
_LONGEST_OVERNIGHT = 16 * 3600
_ENOUGH_ROWS = 5  # for their lengths to show that two columns are in different zones


def resolve_times(
    log: Log, raw: RawTimes, choices: Choices, is_utc: bool, remarks: LogRemarks
) -> None:
    """Sets the log's starts, ends and zone. `is_utc` says that a header names UTC."""
    wall = _wall_times(log, raw, choices.date_order, remarks)
    known = wall[:, log.remaining]
    if not np.isfinite(known).any():
        log.start, log.end = wall
        return
    span = np.nanmin(known), np.nanmax(known)
    plant = Zone.named(choices.timezone, "timezone", *span) if choices.timezone else None
    stated = choices.log_timezone or ("UTC" if is_utc else None)
    own = Zone.named(stated, "log_timezone", *span) if stated else None
    offsets = _offsets(log, raw, choices, float(np.nanmedian(known)))
    shown = _zone_of_offsets(log, wall, offsets, plant)
    log.zone = plant or shown or own or Zone()
    if stated:
        remarks.how_read.append(f"times in {stated}")
    if shown:
        remarks.how_read.append("times with offsets")
    if plant:
        remarks.how_read.append(f"the plant in {choices.timezone}")
    if shown and not own:
        _share_offsets(log, wall, offsets, raw.end.day == NO_DAY, remarks)
    early, late = (
        np.where(np.isnan(offsets), each, wall - offsets)
        for each in (own or log.zone).instants(wall)
    )
    skipped = "has a time that does not exist, because the clocks went forward. "
    skipped += "If the log is in UTC, give --log-timezone."
    log.reject(np.nonzero(np.isnan(early) & ~np.isnan(wall))[1], skipped)
    repeated_hour.resolve(log, early, late, raw.duration, remarks)


def reject_backward(log: Log, knows_zone: bool) -> None:
    def backward(row: int) -> str:
        if knows_zone or log.start[row] - log.end[row] >= 3600:
            return "ends before it starts."
        return "ends before it starts. If the clocks went back then, give --timezone."

    log.reject(log.end < log.start, backward)


def _wall_times(log: Log, raw: RawTimes, order: str | None, remarks: LogRemarks) -> Array:
    """The times as the clock showed them, by [start or end, row]."""
    dates = raw.dates
    order = order or remarks.given("date-order", _ORDERS)
    try:
        days, order = dates.days_in_order(order)
    except UnclearOrder as error:
        meanings = {each: f"the dates have the {_ORDERS[each]}" for each in error.orders}
        question, cause = f"{error} Which is it?", f"{error} Say which with --date-order."
        order = remarks.require("date-order", log.source, question, meanings, cause)
        days, order = dates.days_in_order(order)
    log.date_order = order
    if order:
        remarks.how_read.append(f"dates {_ORDERS[order]}")
    is_text = np.array(dates.depends_on_order(), bool)
    checked = swapped_dates.corrected(np.array(days, float), is_text, log.source, remarks)
    table = np.r_[checked, np.nan] * DAY  # NO_DAY is the last

    def wall(column: TimeColumn) -> Array:
        log.reject(
            (column.day != NO_DAY) & np.isnan(table[column.day]),
            lambda row: (
                f"{dates.text(column.day[row])!r} is not a date with the "
                f"{_ORDERS[order or '']}, as the others are."
            ),
        )
        return np.asarray(table[column.day] + column.seconds)

    start, end = wall(raw.start), wall(raw.end)
    undated = (raw.end.day == NO_DAY) & ~np.isnan(raw.end.seconds)
    if "date" in log.titles and log.has_times_of_day and (raw.end.day == NO_DAY).all():
        midnight = table[raw.start.day]
        if "end" in log.titles and written_times.lack_am_and_pm(raw.start.seconds, raw.end.seconds):
            remarks.how_read.append("times without am or pm, which give only each stop's length")
            log.has_times_of_day = False
            log.reject(np.isnan(raw.end.seconds - raw.start.seconds), "has no start or no end.")
            return np.array(
                [midnight, midnight + (raw.end.seconds - raw.start.seconds) % (DAY / 2)]
            )
        if hour := written_times.night_shift_end(midnight, raw.start.seconds):
            remarks.how_read.append(
                f"times before {hour:02}:00 on the day after their shift's date"
            )
            start += DAY * (raw.start.seconds < hour * 3600)
    within_day = (raw.end.seconds - raw.start.seconds) % DAY
    whole_days = np.maximum(np.round((raw.duration - within_day) / DAY), 0)
    agrees = np.abs(within_day + whole_days * DAY - raw.duration) < 3_700
    is_backward = (raw.end.seconds < raw.start.seconds) & (within_day > _LONGEST_OVERNIGHT)
    length = within_day + DAY * np.select([agrees, is_backward], [whole_days, -1], 0)
    return np.array([start, np.where(undated, start + length, end)])


def _offsets(log: Log, raw: RawTimes, choices: Choices, around: float) -> Array:
    """The seconds ahead of UTC, by [start or end, row]. NaN where a cell does not say."""
    indices = np.array([raw.start.zone, raw.end.zone])
    used = np.unique(indices[:, log.remaining])
    used = used[used >= 0]
    zones = [raw.dates.zones[index] for index in used.tolist()]
    table = np.full(len(raw.dates.zones) + 1, np.nan)  # NO_ZONE is the last
    table[used] = utc_offsets(zones, named_rules(choices), around, log.source)
    return np.asarray(table[indices])


def _zone_of_offsets(log: Log, wall: Array, offsets: Array, plant: Zone | None) -> Zone | None:
    offsets = offsets[:, log.remaining].ravel()
    instants = wall[:, log.remaining].ravel() - offsets
    if not (given := ~np.isnan(instants)).any():
        return None
    if not (zone := Zone.shown_by(instants[given], offsets[given]) or plant):
        cause = "its times have offsets of several zones. Name the plant's with --timezone."
        raise InvalidInput((log.source, cause))
    return zone


def _share_offsets(
    log: Log, wall: Array, offsets: Array, undated: Array, remarks: LogRemarks
) -> None:
    """Where only one of a row's times has an offset, as 08:00Z to 08:10, it holds for both.

    The other time is left on the plant's clock if the offset is the plant's own, since the clocks
    may change during the stop; or if the stops' lengths show that the two columns differ.
    """
    rows = log.remaining[np.isnan(offsets[:, log.remaining]).sum(axis=0) == 1]
    rows = rows[~np.isnan(wall[:, rows]).any(axis=0)]
    given, with_offset = np.fmax(*offsets[:, rows]), np.fmax(*(wall[:, rows] - offsets[:, rows]))
    is_foreign = np.abs(log.zone.wall(with_offset) - with_offset - given) > 1
    if len(foreign := rows[is_foreign]):
        times, own = wall[:, foreign], offsets[:, foreign]
        starts, ends = np.where(np.isnan(own), log.zone.instant(times), times - own)
        if_shared = times[1] - times[0]
        # By the plant's clock, an end without a date may lie on the day before its start in UTC.
        shift = np.where(undated[foreign] & (if_shared < DAY) & (ends - starts >= DAY), -DAY, 0)
        if_local, usual = ends + shift - starts, np.median(if_shared)
        is_shorter = len(foreign) >= _ENOUGH_ROWS and np.median(if_local) < usual
        if (if_local < 0).mean() < 0.05 and (usual < 0 or is_shorter):
            wall[1, foreign] += shift
            remarks.how_read.append("times without an offset by the plant's clock")
            return
        remarks.how_read.append("one offset for both times of a row")
    is_shared = is_foreign | (given == 0)
    offsets[:, rows[is_shared]] = given[is_shared]

"""Logs of stops from a simulator of their own, and the ways in which plants make them untidy."""

import csv
import math
import random
from bisect import bisect_right
from datetime import datetime, timedelta
from typing import NamedTuple

from bufferplan import Distribution, FailureMode, Line, Station

MONDAY = datetime(2026, 1, 5)
DAY, WEEK = 86_400, 7 * 86_400
#: Each with its days, and its spells in hours of the day.
HOURS = {
    None: (7, [(0, 24)]),
    "Mon-Fri 06:00-10:00; 10:30-22:00": (5, [(6, 10), (10.5, 22)]),
    "06:00-18:00; 18:45-22:00": (7, [(6, 18), (18.75, 22)]),
    "Mon-Sat 07:00-12:00; 12:30-16:30": (6, [(7, 12), (12.5, 16.5)]),
}


class Row(NamedTuple):
    station: str
    start: float  # in seconds from MONDAY
    end: float
    reason: str


class Shifts:
    """Between the calendar and the time that has been worked."""

    def __init__(self, hours):
        days, spells = HOURS[hours]
        self.spells = [
            (d * DAY + a * 3600, d * DAY + b * 3600) for d in range(days) for a, b in spells
        ]
        self._before = [0.0]
        for begin, end in self.spells:
            self._before.append(self._before[-1] + end - begin)
        self.weekly = self._before.pop()

    def calendar(self, worked):
        weeks, rest = divmod(worked, self.weekly)
        index = bisect_right(self._before, rest) - 1
        return weeks * WEEK + self.spells[index][0] + rest - self._before[index]

    def breaks(self, weeks):
        for week in range(weeks):
            for (_, begin), (end, _) in zip(self.spells, self.spells[1:], strict=False):
                if 0 < end - begin < 3 * 3600:
                    yield week * WEEK + begin, week * WEEK + end


def random_line(rng, stations=None, hours=None):
    hours, takt = hours or rng.choice(list(HOURS)), rng.uniform(40, 70)
    count = stations or rng.randint(2, 4)

    def mode(name, mtbf, loss):
        kind = rng.choice(["exponential", "lognormal", "lognormal", "gamma", "weibull"])
        cv = (
            None if kind == "exponential" else rng.uniform(0.3, 1.6 if kind == "lognormal" else 1.2)
        )
        up = Distribution(mtbf, "deterministic" if rng.random() < 0.15 else "exponential")
        return FailureMode(name, up, Distribution(mtbf * loss, kind, cv=cv))

    def modes():
        scales = rng.sample([("Jam", 1_500), ("Tool", 5_000), ("Drive", 15_000)], rng.randint(1, 2))
        return [mode(n, s * rng.uniform(0.7, 1.4), rng.uniform(0.03, 0.06)) for n, s in scales]

    return Line(
        [
            Station(
                f"Op {10 * (n + 1)}",
                takt * rng.uniform(0.85, 1),
                failures=modes(),
                hours=hours,
                buffer=rng.randint(1, 8) if n < count - 1 else None,
            )
            for n in range(count)
        ],
        time_unit="second",
    )


def draw(law, rng):
    mean, cv = law.mean, law.cv
    if law.kind == "deterministic":
        return mean
    if law.kind == "exponential":
        return rng.expovariate(1 / mean)
    if law.kind == "gamma":
        return rng.gammavariate(cv**-2, mean * cv**2)
    if law.kind == "weibull":  # its cv is only near the one asked for
        return rng.weibullvariate(mean / math.gamma(1 + cv**1.086), cv**-1.086)
    variance = math.log1p(cv**2)
    return rng.lognormvariate(math.log(mean) - variance / 2, math.sqrt(variance))


def simulate(line, weeks, rng):
    """The stops of a line in series, and the parts that it made. It blocks after service."""
    shifts, stations = Shifts(line.stations[0].hours), line.stations
    horizon, rows = weeks * shifts.weekly, []
    left = [[draw(mode.mtbf, rng) for mode in station.failures] for station in stations]
    gone = [[0.0] for _ in stations]  # when each part left each station
    while gone[-1][-1] < horizon:
        arrival = 0.0
        for index, station in enumerate(stations):
            free, lives, work = gone[index][-1], left[index], station.cycle_time
            now = max(arrival, free)
            rows += [Row(station.name, free, now, "Starved")] if now > free else []
            while (life := min(lives, default=math.inf)) < work:
                mode = station.failures[failed := lives.index(life)]
                lives[:] = [each - life for each in lives]
                lives[failed], work, now = draw(mode.mtbf, rng), work - life, now + life
                rows.append(Row(station.name, now, now := now + draw(mode.mttr, rng), mode.name))
            lives[:] = [each - work for each in lives]
            arrival = now = now + work
            if station.buffer is not None and (ahead := len(gone[index]) - station.buffer - 1) > 0:
                arrival = max(now, gone[index + 1][ahead])
                rows += [Row(station.name, now, arrival, "Blocked")] if arrival > now else []
            gone[index].append(arrival)
    placed = [
        row._replace(
            start=shifts.calendar(row.start), end=shifts.calendar(min(row.end, horizon - 1))
        )
        for row in rows
        if row.start < horizon - 1
    ]
    return sorted(placed, key=lambda row: row.start), len(gone[-1]) - 2


def untidy(rows, line, weeks, rng, shortest=0):
    """Stops split at 14:00, some entered twice, rows for breaks, and only long waits logged."""
    found = []
    for row in rows:
        is_wait = row.reason in ("Starved", "Blocked")
        if row.end - row.start < (200 if is_wait else shortest):
            continue
        change = (row.start - 14 * 3600) // DAY * DAY + DAY + 14 * 3600
        if change < row.end:
            found += [row._replace(end=change), row._replace(start=change)]
            continue
        found.append(row)
        if row.end - row.start > 120 and rng.random() < 0.05:
            found.append(row._replace(start=row.start + rng.uniform(0, 60)))
    for begin, end in Shifts(line.stations[0].hours).breaks(weeks):
        found += [Row(station.name, begin, end, "Lunch break") for station in line.stations]
    return sorted(found, key=lambda row: row.start)


def bare(line, buffers=True):
    """What the planner knows."""
    stations = [
        Station(
            each.name, each.cycle_time, hours=each.hours, buffer=each.buffer if buffers else None
        )
        for each in line.stations
    ]
    return Line(stations, time_unit=line.time_unit)


def moment(seconds, step=1):
    return MONDAY + timedelta(seconds=seconds // step * step)


def records(rows, step=1):
    return [
        {"station": name, "start": moment(start, step), "end": moment(end, step), "reason": reason}
        for name, start, end, reason in rows
    ]


def write_csv(path, table, encoding="utf-8", delimiter=","):
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=delimiter).writerows(table)
    return path


def random_log(seed, weeks=4, shortest=0, stations=None):
    """A line, its untidy log, and the parts that it made."""
    rng = random.Random(seed)
    line = random_line(rng, stations)
    rows, produced = simulate(line, weeks, rng)
    return line, untidy(rows, line, weeks, rng, shortest), produced

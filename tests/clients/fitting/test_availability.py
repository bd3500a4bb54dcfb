"""Each station's observed availability and longest stops, from a log that is worked out by hand."""

from datetime import date, datetime

import pytest

from bufferplan import Line, LoggedStop, Station
from bufferplan.fitting import summary

LOG = """\
Machine,Start,End,Reason
Saw,2026-04-06 07:00:10,2026-04-06 07:06:10,Jam
Mill,2026-04-06 08:00:10,2026-04-06 08:12:10,Tool
Saw,2026-04-06 09:00:10,2026-04-06 10:00:10,Changeover
Mill,2026-04-06 11:00:10,2026-04-06 11:30:10,Starved
Saw,2026-04-06 15:40:00,2026-04-07 06:10:00,Motor
Saw,2026-04-07 11:00:10,2026-04-07 11:09:10,Blade
Saw,2026-04-07 11:05:10,2026-04-07 11:21:10,Jam
"""
DAYS = {"since": "2026-04-06", "until": "2026-04-07", "hours": "06:00-16:00"}


def test_availability_is_the_working_time_that_failures_leave(fit):
    stations = {each.name: each for each in fit(LOG, **DAYS).stations}
    # Of 20 hours, the saw's changeover takes one. The mill's wait for parts costs it nothing.
    assert stations["Saw"].availability == pytest.approx(1 - (6 + 30 + 21) / (19 * 60))
    assert stations["Mill"].availability == pytest.approx(1 - 12 / (20 * 60))


def test_the_longest_stops_count_working_time_and_name_their_first_row(fit):
    found = fit(LOG, **DAYS)
    [saw] = (each for each in found.stations if each.name == "Saw")
    assert saw.longest_stops == (
        LoggedStop(30 * 60, datetime(2026, 4, 6, 15, 40), "Motor", 6),
        LoggedStop(21 * 60, datetime(2026, 4, 7, 11, 0, 10), "Blade", 7),
        LoggedStop(6 * 60, datetime(2026, 4, 6, 7, 0, 10), "Jam", 2),
    )
    shown = ["Saw", "Motor", "2026-04-06 15:40", "30 min", "53%", "6"]
    assert shown in summary.longest_stop_table(found, 1)


def test_a_stop_has_no_time_of_day_if_the_log_has_none(fit):
    rows = [f"Saw,2026-04-{day:02},{day},Jam" for day in range(6, 16)]
    found = fit("\n".join(["Machine,Date,Minutes,Reason", *rows]), hours="06:00-16:00")
    assert found.stations[0].longest_stops[0] == LoggedStop(15 * 60, date(2026, 4, 15), "Jam", 11)
    assert summary.longest_stop_table(found, 1)[1][2] == "2026-04-15"


def test_parallel_machines_share_their_stations_lost_time(fit):
    line = Line([Station("Saw", 30), Station("Mill", 50, machines=2)], time_unit="second")
    mill = fit(LOG, line, produced=1500, **DAYS).stations[1]
    assert mill.availability == pytest.approx(1 - 12 / (2 * 20 * 60))

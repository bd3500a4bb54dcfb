"""Dates and times that are easily misread: swapped dates, clock changes, zones and 1904 dates."""

import io
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import odfdo
import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from bufferplan import InvalidInput

HEADER = ["station", "start", "end", "reason"]
TEN_MINUTES = timedelta(minutes=10)


def minutes_down(found):
    assert not found.unreadable
    return {station.name: round(station.down / 60, 2) for station in found.stations}


def text(*rows, header=HEADER):
    return "\n".join(",".join(map(str, row)) for row in [header, *rows])


def xlsx(rows, formats=(), is_1904=False):
    book, content = openpyxl.Workbook(), io.BytesIO()
    if is_1904:
        book.epoch = CALENDAR_MAC_1904
    for row in rows:
        book.active.append(row)
    for column, code in dict(formats).items():
        for cell in book.active[column][1:]:
            cell.number_format = code
    book.save(content)
    return content.getvalue()


def opened_the_wrong_way(moment, form):
    """What Excel makes of a date when it expects day and month in the other order."""
    if moment.day > 12:
        return f"{moment:{form} %H:%M}"
    return moment.replace(month=moment.day, day=moment.month)


def daily_stops(first, days, written):
    starts = [first + timedelta(day, 61 * day % 30_000 // 60 * 60) for day in days]
    rows = [["Saw", written(each), written(each + TEN_MINUTES), "Jam"] for each in starts]
    return rows, starts[0], starts[-1] + TEN_MINUTES


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("days", [[5, 6, 7, 12, 13, 14], range(45), range(400)], ids=len)
@pytest.mark.parametrize("saved_as", ["xlsx", "csv"])
def test_half_converted_dates_are_swapped_back(fit, form, days, saved_as):
    rows, first, last = daily_stops(
        datetime(2026, 4, 1, 8, 7), days, lambda each: opened_the_wrong_way(each, form)
    )
    content = xlsx([HEADER, *rows]) if saved_as == "xlsx" else text(*rows)
    found = fit(content, name=f"log.{saved_as}", since=first, until=last, hours="always")
    assert minutes_down(found) == {"Saw": 10 * len(rows)}
    assert any("swapped back" in each for each in found.warnings)


def test_dates_that_may_all_be_swapped_get_a_warning(fit):
    rows, *_ = daily_stops(
        datetime(2026, 4, 6, 8, 7), range(3), lambda each: opened_the_wrong_way(each, "")
    )
    found = fit(xlsx([HEADER, *rows]), name="log.xlsx")
    assert any("4 June 2026 should be 6 April 2026" in each for each in found.warnings)


def test_sound_dates_beside_text_are_not_swapped(fit):
    rows, first, last = daily_stops(
        datetime(2026, 4, 6, 8, 7),
        range(3, 9),
        lambda each: each if each.day <= 12 else f"{each:%d/%m/%Y %H:%M}",
    )
    found = fit(xlsx([HEADER, *rows]), name="log.xlsx")
    assert (found.since, found.until) == (first, last)


def autumn(*rows):
    """In Berlin the clocks go back from 03:00 to 02:00 that night."""
    rows = [("Other", "00:10", "00:11", 1), *rows, ("Other", "05:10", "05:11", 1)]
    return [(m, f"2026-10-25 {a}", f"2026-10-25 {b}", "Jam", d) for m, a, b, d in rows]


@pytest.mark.parametrize(
    ("start", "end", "minutes"),
    [
        *(("02:50", "03:05", 15), ("02:50", "03:05", 75), ("01:50", "02:05", 15)),
        *(("01:50", "02:05", 75), ("02:10", "02:25", 15), ("02:10", "02:25", 75)),
        ("02:50", "02:05", 15),
    ],
)
def test_a_duration_settles_the_repeated_hour(fit, start, end, minutes):
    rows = autumn(("Saw", start, end, minutes))
    found = fit(text(*rows, header=[*HEADER, "duration [min]"]), timezone="Europe/Berlin")
    assert (minutes_down(found)["Saw"], found.warnings) == (minutes, ())


@pytest.mark.parametrize("direction", [1, -1])
def test_the_order_of_other_stations_rows_settles_the_repeated_hour(fit, direction):
    rows = autumn(
        ("Drill", "02:30", "03:10", 100),
        ("Mill", "02:40", "02:45", 5),
        ("Lathe", "02:10", "02:15", 5),
        ("Saw", "02:50", "03:05", 15),
    )
    found = fit(text(*(row[:4] for row in rows[::direction])), timezone="Europe/Berlin")
    assert minutes_down(found) == {"Other": 2, "Drill": 100, "Mill": 5, "Lathe": 5, "Saw": 15}
    assert not found.warnings


def test_a_stop_that_nothing_settles_is_the_shorter_one_and_is_named(fit):
    rows = autumn(("Saw", "02:50", "03:05", 15))
    found = fit(text(*(row[:4] for row in rows)), timezone="Europe/Berlin")
    assert minutes_down(found)["Saw"] == 15
    assert any("row 3: the clocks went back" in each for each in found.warnings)


@pytest.mark.parametrize("order", ["start", "end", "station", "newest first", "none"])
@pytest.mark.parametrize("seed", range(5))
def test_a_busy_night_keeps_every_stops_length(fit, order, seed):
    """Rows in no order need their durations. The others do not."""
    rng, stops = random.Random(seed), []
    for name in "ABC":
        now = datetime(2026, 10, 24, 20, tzinfo=UTC)
        for _ in range(40):
            start = now + timedelta(0, rng.randrange(100, 900))
            now = start + timedelta(0, rng.randrange(30, 900))
            stops.append((name, start, now))
    if order == "none":
        rng.shuffle(stops)
    elif order != "station":
        stops.sort(key=lambda s: s[2 if order == "end" else 1], reverse=order == "newest first")
    berlin = ZoneInfo("Europe/Berlin")
    rows = [
        [name, *(f"{each.astimezone(berlin):%F %T}" for each in (a, b)), f"Jam {n}", b - a]
        for n, (name, a, b) in enumerate(stops)
    ]
    width = 5 if order == "none" else 4
    content = text(*(row[:width] for row in rows), header=[*HEADER, "duration"][:width])
    found = fit(content, timezone="Europe/Berlin", shortest=0)
    true = {n: sum((b - a).seconds for name, a, b in stops if name == n) / 60 for n in "ABC"}
    if order == "none":  # stops of the two hours may then seem to overlap, and be merged
        assert minutes_down(found) == pytest.approx(true, abs=30)
        assert not any("duration" in each for each in found.warnings)
    else:
        assert minutes_down(found) == pytest.approx(true, abs=0.01)


@pytest.mark.parametrize("is_named", [False, True])
@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("America/Chicago", datetime(2026, 11, 1, 7)),
        ("America/Chicago", datetime(2026, 3, 8, 8)),
        ("America/Halifax", datetime(2026, 11, 1, 5)),
        ("America/Anchorage", datetime(2026, 3, 8, 11)),
        ("Europe/Dublin", datetime(2026, 10, 25, 1)),
        ("Asia/Jerusalem", datetime(2026, 3, 27, 0)),
        ("Australia/Adelaide", datetime(2026, 4, 4, 16, 30)),
        ("Pacific/Auckland", datetime(2026, 4, 4, 14)),
    ],
)
def test_a_zones_abbreviations_give_its_offsets(fit, zone, change, is_named):
    """`change` is in UTC, and the second stop runs through it."""
    starts = [change.replace(tzinfo=UTC) + timedelta(minutes=each) for each in (-207, -5, 203)]
    rows = [
        ["Saw", *(f"{t.astimezone(ZoneInfo(zone)):%F %T %Z}" for t in (s, s + TEN_MINUTES)), "Jam"]
        for s in starts
    ]
    found = fit(text(*rows), timezone=zone if is_named else None)
    assert (minutes_down(found), found.stations[0].working) == ({"Saw": 30}, 420 * 60)


def test_an_abbreviation_with_several_meanings_needs_its_zone_only_where_that_matters(fit):
    log = text(
        *(["Saw", f"2026-01-15 {h}:07 CST", f"2026-01-15 {h}:17 CST", "Jam"] for h in (8, 9))
    )
    assert fit(log).since == fit(log, timezone="Asia/Shanghai").since == datetime(2026, 1, 15, 8, 7)
    with pytest.raises(InvalidInput, match=r"'CST'.*UTC-6.*UTC\+8.*--log-timezone"):
        fit(log, timezone="America/New_York")
    found = fit(log, timezone="America/New_York", log_timezone="America/Chicago")
    assert found.since == datetime(2026, 1, 15, 9, 7)
    with pytest.raises(InvalidInput, match="'XYT', which is not a known time zone"):
        fit(log.replace("CST", "CET").replace("CET", "XYT", 1))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Asia/Tokyo"])
@pytest.mark.parametrize("end_form", ["%T", "%F %T"])
@pytest.mark.parametrize("end_zone", ["UTC", None])
def test_a_start_in_utc_with_an_end_that_names_no_zone(fit, zone, end_form, end_zone):
    """The end is in UTC too, or by the plant's clock. One stop passes midnight."""
    starts = [datetime(2026, 4, 13, 11, 55, tzinfo=UTC) + timedelta(hours=3 * n) for n in range(8)]
    ends = [(each + TEN_MINUTES).astimezone(ZoneInfo(end_zone or zone)) for each in starts]
    rows = [
        ["Saw", f"{s:%FT%TZ}", f"{e:{end_form}}", "Jam"] for s, e in zip(starts, ends, strict=True)
    ]
    found = fit(text(*rows), timezone=zone)
    assert minutes_down(found) == {"Saw": 80}
    assert found.since == starts[0].astimezone(ZoneInfo(zone)).replace(tzinfo=None)


LONG_STOPS = [(datetime(2026, 4, 13, 8, 7), 0.25), (datetime(2026, 4, 15, 8, 7), 1.5)]
LONG_STOPS += [(datetime(2026, 4, 20, 8, 7), 70.25)]


def serial_workbook(form, epoch):
    """Starts as plain numbers, and durations in days with the format of a time of day."""
    header = ["station", "start", "duration", "reason"]
    rows = [["Saw", (start - epoch) / timedelta(1), days, "Jam"] for start, days in LONG_STOPS]
    content = io.BytesIO()
    if form == "xlsx":
        return xlsx([header, *rows], {"C": "h:mm:ss"}, epoch.year == 1904)
    if form == "xls":
        book = xlwt.Workbook()
        book.dates_1904, sheet = epoch.year == 1904, book.add_sheet("Log")
        for r, row in enumerate([header, *rows]):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell, xlwt.easyxf(num_format_str="h:mm:ss" if c == 2 else None))
    else:
        book, table = odfdo.Document("spreadsheet"), odfdo.Table("Log")
        table.set_values([header, *([m, s, timedelta(d), r] for m, s, d, r in rows)])
        book.body.clear()
        setting = f'<table:null-date table:date-value="{epoch:%F}"/>'
        tag = f"<table:calculation-settings>{setting}</table:calculation-settings>"
        book.body.append(odfdo.Element.from_tag(tag))
        book.body.append(table)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize("epoch", [datetime(1899, 12, 30), datetime(1904, 1, 1)], ids=str)
def test_both_date_systems_give_the_same_stops(fit, form, epoch):
    found = fit(serial_workbook(form, epoch), name=f"log.{form}", hours="always")
    assert (minutes_down(found), found.since) == ({"Saw": 72 * 24 * 60}, LONG_STOPS[0][0])

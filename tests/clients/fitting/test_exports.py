"""The same stops, as different systems export them."""

import io
import math
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import odfdo
import openpyxl
import pandas as pd
import pytest
import xlwt

from bufferplan import InvalidInput, Line, Station
from bufferplan.fitting.logs import sources
from bufferplan.rpc.encode import line_message
from bufferplan_theory.admission import line_violations

# The second day is the 13th, so no date could be the other way round. One stop passes midnight.
STOPS = [
    ("Saw", datetime(2026, 4, 12, 21, 10, 7), 90, "Jam"),
    ("Mill", datetime(2026, 4, 12, 22, 5, 11), 300, "Tool"),
    ("Saw", datetime(2026, 4, 12, 23, 58, 13), 270, "Jam"),
    ("Mill", datetime(2026, 4, 13, 0, 40, 17), 600, "Tool"),
    ("Saw", datetime(2026, 4, 13, 13, 15, 19), 45, "Jam"),
    ("Mill", datetime(2026, 4, 13, 14, 20, 23), 30, "Tool"),
]
LOST = {("Saw", "Jam"): (3, 405), ("Mill", "Tool"): (3, 930)}
FIRST, LAST = STOPS[0][1], STOPS[-1][1] + timedelta(0, 30)
PLAIN = "station,start,end,reason"


def export(header, row, stops=STOPS):
    """`row` is a format of m (machine), r (reason), s and e (start and end), and d (seconds)."""
    rows = [
        row(m, s, s + timedelta(0, d), d, r)
        if callable(row)
        else row.format(m=m, s=s, e=s + timedelta(0, d), d=d, r=r)
        for m, s, d, r in stops
    ]
    return "\n".join([header, *rows]) + "\n"


def lost(fit):
    return {(s.name, m.name): (m.stops, round(m.down)) for s in fit.stations for m in s.modes}


def stamped(form):
    return export(PLAIN, f'{{m}},"{{s:{form}}}","{{e:{form}}}",{{r}}')


def serial(moment):
    return (moment - datetime(1899, 12, 30)) / timedelta(1)


def epoch(moment):
    return moment.replace(tzinfo=UTC).timestamp()


EXPORTS = {
    "plain": export(PLAIN, "{m},{s},{e},{r}"),
    "newest first": export(PLAIN, "{m},{s},{e},{r}", STOPS[::-1]),
    **{
        form: stamped(form)
        for form in (
            "%Y-%m-%dT%H:%M:%S.000",
            "%Y-%m-%dT%H:%M:%S+02:00",
            "%Y-%m-%d %H:%M:%S.0000000 -05:00",
            "%Y-%m-%d %H:%M:%S CEST",
            "%d.%m.%Y %H:%M:%S",
            "%d.%m.%y, %H:%M:%S Uhr",
            "%d/%m/%Y %H.%M.%S",
            "%m/%d/%Y %I:%M:%S %p",
            "%m/%d/%y %H:%M:%S",
            "%y/%m/%d %H:%M:%S",
            "%d-%b-%y %H:%M:%S",
            "%A, %B %d, %Y %I:%M:%S %p",
            "%a %b %d %H:%M:%S %Y",
            "%d avril %Y %H:%M:%S",
            "%Y年%m月%d日 %H時%M分%S秒",
            "%Y%m%d%H%M%S",
            "%Y%m%dT%H%M%SZ",
        )
    },
    "serial numbers": export(PLAIN, lambda m, s, e, d, r: f"{m},{serial(s)},{serial(e)},{r}"),
    "epoch": export(PLAIN, lambda m, s, e, d, r: f"{m},{epoch(s):.0f},{epoch(e) * 1e3:.0f},{r}"),
    "seconds": export("Equipment,Timestamp,DurationSec,Cause", "{m},{s},{d},{r}"),
    "minutes with a comma": export(
        "Anlage;Störungsbeginn;Dauer [min];Störgrund",
        lambda m, s, e, d, r: f"{m};{s:%d.%m.%Y %T};{str(d / 60).replace('.', ',')};{r}",
    ),
    "a clock": export("asset,from,downtime,fault", lambda m, s, e, d, r: f"{m},{s},{e - s},{r}"),
    "units in cells": export("machine\tstart\tlength\treason", "{m}\t{s}\t{d} s\t{r}"),
    "ISO 8601 lengths": export("machine|start|duration|reason", "{m}|{s}|PT{d}S|{r}"),
    "an end and a duration": export("machine,end,duration (s),reason", "{m},{e},{d},{r}"),
    "a date apart": export("Date,Machine,From,To,Reason", "{s:%F},{m},{s:%T},{e:%T},{r}"),
    "a serial date apart": export(
        "Date,Machine,From,To,Reason",
        lambda m, s, e, d, r: f"{int(serial(s))},{m},{s:%T},{e:%T},{r}",
    ),
    "two dates apart": export(
        "Arbeitsplatz;Startdatum;Startzeit;Enddatum;Endzeit;Ursache",
        "{m};{s:%Y%m%d};{s:%H%M%S};{e:%Y%m%d};{e:%H%M%S};{r}",
    ),
    "French": export("Poste;Début;Fin;Motif d'arrêt", "{m};{s};{e};{r}"),
    "Spanish": export(
        "Fecha,Máquina,Hora inicio,Hora fin,Causa", "{s:%d/%m/%Y},{m},{s:%T},{e:%T},{r}"
    ),
    "Polish": export("Maszyna;Początek;Koniec;Przyczyna", "{m};{s};{e};{r}"),
    "Russian": export("Оборудование;Начало;Окончание;Причина простоя", "{m};{s};{e};{r}"),
    "Chinese": export("设备,开始时间,结束时间,停机原因", "{m},{s},{e},{r}"),
    "Japanese": export("設備名,発生日時,復旧日時,停止要因", "{m},{s},{e},{r}"),
    "stopped and started": export("Machine,Stopped,Started,Reason", "{m},{s},{e},{r}"),
    "start and stop": export("Machine,Start time,Stop time,Reason", "{m},{s},{e},{r}"),
    "down and up": export("Machine,Time down,Time up,Problem", "{m},{s},{e},{r}"),
    "an MES's many columns": export(
        "EventID,Line,Shift start,Work center,Reason code,Reason,Created,Start,End,Duration,"
        "Status,Operator,Comment",
        '7,L1,{s:%F} 06:00,{m},41,{r},{e:%F} 23:00,{s},{e},{d},Completed,Kim,"a, b\nc"',
    ),
    "a title and totals": "Downtime report\nFrom,2026-04-12,To,2026-04-13\n\n"
    + export(PLAIN, "{m},{s},{e},{r}")
    + f"\n{PLAIN}\nTotal,,,6\n",
    "Excel's declaration": "sep=;\r\n" + export("station;start;end;reason", "{m};{s};{e};{r}"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_the_same_stops(fit, name):
    found = fit(EXPORTS[name])
    assert (lost(found), found.since, found.until) == (LOST, FIRST, LAST)
    assert not found.unreadable


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp1251"])
def test_an_encoding_is_detected(fit, encoding):
    name = "Поломка инструмента" if encoding == "cp1251" else "Werkzeug gebrochen, Späne stören"
    text = EXPORTS["Russian" if encoding == "cp1251" else "French"].replace("Tool", name)
    assert lost(fit(text, saved_as=encoding))["Mill", name] == (3, 930)


def test_a_code_page_shows_only_late_in_a_long_file(fit):
    stops = [("Saw", FIRST + timedelta(0, 100 * n), 10 + n % 50, "Jam") for n in range(30_000)]
    text = export(PLAIN, "{m},{s},{e},{r}", [*stops, ("Säge", LAST, 45, "Späne")])
    assert lost(fit(text, saved_as="cp1252", shortest=0))["Säge", "Späne"] == (1, 45)


def table(is_apart):
    if is_apart:
        yield ["Machine", "Date", "Start", "Duration", "Reason"]
    else:
        yield PLAIN.split(",")
    for name, start, seconds, reason in STOPS:
        length = timedelta(0, seconds)
        times = [start.date(), start.time(), length] if is_apart else [start, start + length]
        yield [name, *times, reason]


def xlsx(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def xls(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Log"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm:ss")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell / timedelta(1) if isinstance(cell, timedelta) else cell, style)
    book.save(content)
    return content.getvalue()


def ods(rows):
    document, content, sheet = odfdo.Document("spreadsheet"), io.BytesIO(), odfdo.Table("Log")
    since_midnight = lambda t: timedelta(hours=t.hour, minutes=t.minute, seconds=t.second)  # noqa: E731
    sheet.set_values(
        [[since_midnight(c) if type(c).__name__ == "time" else c for c in row] for row in rows]
    )
    document.body.clear()
    document.body.append(sheet)
    document.save(content)
    return content.getvalue()


@pytest.mark.parametrize("is_apart", [False, True])
@pytest.mark.parametrize(
    "write", [lambda rows: xlsx(Log=rows), xls, ods], ids=["xlsx", "xls", "ods"]
)
def test_a_workbooks_dates_and_times(fit, write, is_apart):
    found = fit(write(list(table(is_apart))), name="log.xlsx")
    assert (lost(found), found.since, found.until) == (LOST, FIRST, LAST)


@pytest.mark.parametrize("is_apart", [False, True])
def test_a_data_frame_and_dicts(client, is_apart):
    header, *rows = table(is_apart)
    frame = pd.DataFrame([*rows, [None] * len(header)], columns=header)
    assert lost(client.fit(frame)) == lost(client.fit(frame.to_dict("records"))) == LOST


def test_the_sheet_of_stops_is_found_and_another_has_the_monitored_hours(fit):
    days = [
        ["date", "production_start_time", "production_end_time"],
        [FIRST.date(), "21:00", "01:00"],
        [LAST.date(), "13:00", "15:00"],
    ]
    content = xlsx(days=days, stops=table(True))
    found = fit(content, name="log.xlsx", monitored="days")
    assert lost(found) == LOST
    assert [each.working for each in found.stations] == [6 * 3600] * 2
    with pytest.raises(InvalidInput, match=r"several sheets.*'April', 'May'.*--sheet"):
        fit(xlsx(April=table(True), May=table(True)), name="log.xlsx")


def test_unknown_headers_are_told_from_the_cells_or_asked_for(fit):
    text = export("Laitteisto,Mistä,Mihin,Miksi", "{m},{s},{e},{r}")
    line = Line([Station("Saw", 30), Station("Mill", 30)], time_unit="second")
    found = fit(text, line, produced=1_000)
    assert lost(found) == LOST
    assert sum("going by its cells" in each for each in found.warnings) == 3
    with pytest.raises(InvalidInput, match='--column "Laitteisto=station"'):
        fit(text)
    assert lost(fit(text, columns={"Laitteisto": "station"})) == LOST


def test_ambiguous_dates_need_their_order(fit):
    text = stamped("%d/%m/%Y %H:%M:%S").replace("12/04", "03/04").replace("13/04", "04/04")
    with pytest.raises(InvalidInput, match=r"03 April 2026 .dmy. or 04 March 2026 .*--date-order"):
        fit(text)
    assert fit(text, date_order="dmy").since == FIRST.replace(day=3)
    assert fit(text, date_order="mdy").since == FIRST.replace(month=3, day=4)


def test_one_slip_does_not_settle_the_order_of_dates(fit):
    stops = [("Saw", datetime(2026, 4, day, 9, 1, 1), 60, "Jam") for day in range(1, 12)]
    text = export(PLAIN, "{m},{s:%m/%d/%Y %T},{e:%m/%d/%Y %T},{r}", stops)
    with pytest.raises(InvalidInput, match="--date-order"):
        fit(text + "Saw,13/04/2026 09:00:00,13/04/2026 09:01:00,Jam\n")


def test_a_duration_needs_a_unit(fit):
    text = export("station,start,Duration,reason", "{m},{s},{d},{r}")
    with pytest.raises(InvalidInput, match=r'--column "Duration=duration \[min\]"'):
        fit(text)
    assert lost(fit(text, columns={"Duration": "duration [s]"})) == LOST


BERLIN = ZoneInfo("Europe/Berlin")


@pytest.mark.parametrize("change", [datetime(2026, 3, 29, 1), datetime(2026, 10, 25, 1)])
@pytest.mark.parametrize("form", ["wall", "offsets", "utc"])
def test_a_clock_change_takes_and_gives_no_time(fit, change, form):
    """Clocks change at 01:00 UTC. The second stop goes through that, and the third follows it."""
    starts = [
        change.replace(tzinfo=UTC) + timedelta(0, each) for each in (-7_007, -607, 1_207, 9_007)
    ]

    def written(moment):
        local = moment.astimezone(BERLIN)
        return {"wall": f"{local:%F %T}", "offsets": local, "utc": f"{moment:%F %T}"}[form]

    rows = [f"Saw,{written(s)},{written(s + timedelta(0, 900))},Jam" for s in starts]
    zones = {
        "wall": {"timezone": "Europe/Berlin"},
        "offsets": {},
        "utc": {"timezone": "Europe/Berlin", "log_timezone": "UTC"},
    }
    found = fit("\n".join([PLAIN, *rows]), **zones[form])
    assert lost(found) == {("Saw", "Jam"): (4, 3_600)}
    assert found.stations[0].working == 7_007 + 9_007 + 900
    assert found.since == starts[0].astimezone(BERLIN).replace(tzinfo=None)


def test_hours_follow_the_plants_clock_through_a_change(fit):
    """The repair runs from 21:50 on Friday to 06:10 on Monday, by the wall's clock."""
    rows = [
        "Saw,2026-03-27T10:00:07Z,2026-03-27T10:01:07Z,Jam",
        "Saw,2026-03-27T20:50:00Z,2026-03-30T04:10:00Z,Jam",
    ]
    found = fit("\n".join([PLAIN, *rows]), timezone="Europe/Berlin", hours="Mon-Fri 06:00-22:00")
    assert lost(found) == {("Saw", "Jam"): (2, 60 + 1_200)}


def states(*changes, header="time,machine,state"):
    rows = [f"{FIRST + timedelta(0, at)},Filler,{state}" for at, state in changes]
    return "\n".join([header, *rows])


PACKML = [
    *((0, "Execute"), (100, "Holding"), (105, "Held"), (160, "Unholding"), (170, "Execute")),
    *((300, "Suspending"), (302, "Suspended"), (400, "Unsuspending"), (405, "Execute")),
    *((500, "Aborting"), (501, "Aborted"), (700, "Clearing"), (710, "Stopped")),
    *((720, "Resetting"), (730, "Idle"), (740, "Starting"), (750, "Execute")),
    *((900, "Completing"), (910, "Complete"), (1_000, "Resetting"), (1_010, "Idle")),
    *((1_100, "Starting"), (1_110, "Execute"), (1_200, "Held"), (1_230, "Execute")),
]
NUMBERS = {"Clearing": 1, "Stopped": 2, "Starting": 3, "Idle": 4, "Suspended": 5, "Execute": 6} | {
    "Aborting": 8,
    "Aborted": 9,
    "Holding": 10,
    "Held": 11,
    "Unholding": 12,
    "Suspending": 13,
    "Unsuspending": 14,
    "Resetting": 15,
    "Completing": 16,
    "Complete": 17,
}


@pytest.mark.parametrize("written", [str, str.upper, NUMBERS.get, lambda s: f"{NUMBERS[s]} - {s}"])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_packml_stop_lasts_from_leaving_execute_to_coming_back(fit, written, direction):
    found = fit(states(*[(at, written(state)) for at, state in PACKML[::direction]]), min_stops=1)
    assert lost(found) == {("Filler", "Held"): (2, 70 + 30), ("Filler", "Aborted"): (1, 250)}
    assert found.stations[0].operating == 100 + 130 + 95 + 150 + 90


def test_a_states_reason_names_its_stop_and_may_set_it_aside(fit):
    changes = [
        *((0, "Execute,"), (100, "Holding,"), (110, "Held,Jam"), (200, "Execute,Jam")),
        *((300, "Stopping,"), (310, "Stopped,Lunch"), (900, "Starting,"), (910, "Execute,")),
        *((950, "Held,Starved"), (990, "Execute,")),
    ]
    found = fit(states(*changes, header="time,machine,state,reason"))
    assert lost(found) == {("Filler", "Jam"): (1, 100)}
    assert (found.rows["planned"], found.rows["starved"], found.rows["running"]) == (3, 1, 4)


def test_other_states_need_one_that_means_running(fit):
    changes = (0, 1), (100, 0), (160, 1), (300, 0), (340, 1)
    expected = {("Filler", "0"): (2, 100)}
    with pytest.raises(InvalidInput, match="STATE=running"):
        fit(states(*changes))
    assert lost(fit(states(*changes), reasons={"1": "running"})) == expected
    assert [*lost(fit(states(*changes, header="time,machine,Running"))).values()] == [(2, 100)]


MANY = [("Saw", FIRST + timedelta(0, 1_000 * n), 50 + 7 * n, "Jam") for n in range(40)]
BAD_ROWS = {
    "Saw,yesterday,2026-04-13 02:00:00,Jam": "start: 'yesterday' is not a date or a time",
    "Saw,2026-02-30 01:00:00,2026-04-13 02:00:00,Jam": "'2026-02-30' is not a date",
    "Saw,2026-04-13 25:00:00,2026-04-13 02:00:00,Jam": "an impossible time of day",
    "Saw,2026-04-13 02:00:00,2026-04-13 01:00:00,Jam": "ends before it starts",
    "Saw,2026-04-13 02:00:00,,Jam": "has no end",
    "Saw,,2026-04-13 02:00:00,Jam": "has no start",
    "Saw,,,Jam": "start: missing",
    ",2026-04-13 02:00:00,2026-04-13 02:01:00,Jam": "names no station",
    "Saw,2026-04-13 02:00:00,2026-04-13 02:01:00,Jam,again": "has 5 cells",
    "Saw,2062-04-13 02:00:00,2062-04-13 02:01:00,Jam": "far from the others, 2062-04-13",
    "Saw,2026-04-12 22:00:00,2026-04-13 22:01:00,Jam": "lasts through many later stops",
}


@pytest.mark.parametrize("bad", BAD_ROWS)
def test_a_bad_row_is_named_and_changes_nothing_else(fit, bad):
    rows = export(PLAIN, "{m},{s},{e},{r}", MANY).splitlines()
    found = fit("\n".join([*rows[:6], bad, *rows[6:]]), shortest=0)
    assert lost(found) == {("Saw", "Jam"): (40, sum(each[2] for each in MANY))}
    assert list(found.unreadable) == [7]
    assert BAD_ROWS[bad] in found.unreadable[7]
    assert any("log.csv, row 7: " in each and BAD_ROWS[bad] in each for each in found.warnings)
    assert sum(found.rows.values()) == 41


REFUSED = {
    "": "is empty",
    PLAIN: "no rows under it",
    "Saw,2026-04-13 02:00,2026-04-13 02:05\n" * 3: "no header",
    "\x00\x01\x02\x03\x04" * 99: "not a text file",
    "PK\x03\x04 cut short": "not a readable workbook",
    '[{"start": 1}]': "not a table",
    "date,machine,reason\n2026-04-13,Saw,Jam": "each stop's duration, or its time of day",
    "start,end\n02:00,02:05": "no column has dates",
    "machine,start\nSaw,2026-04-13 02:00": "no column has each stop's end or duration",
    EXPORTS["plain"].replace(",Tool", ',"Tool', 1): "row 3: a quotation mark is not closed",
    EXPORTS["plain"].replace(":1", ":x"): "(?s)row 3: start.*too many to go on",
    EXPORTS["plain"].replace("Jam", "Starved").replace("Tool", "Break"): "no failure to fit",
    export("line," + PLAIN, "{m}1,Op,{s},{e},{r}"): 'both .Saw1. and .Mill1.*--only "line=Saw1"',
}


@pytest.mark.parametrize("text", REFUSED, ids=REFUSED.values())
def test_what_is_no_log_is_refused_with_its_cause(fit, text):
    with pytest.raises(InvalidInput, match=REFUSED[text]):
        fit(text)


def test_only_some_rows_may_be_used(fit):
    found = fit(export("line," + PLAIN, "{m}1,{m},{s},{e},{r}"), only={"line": "saw1"})
    assert (lost(found), found.rows["ignored"]) == ({("Saw", "Jam"): (3, 405)}, 3)


def test_a_log_past_the_limit_is_refused_before_a_row_is_read(fit):
    assert sources.MAX_ROWS >= 2_000_000
    with pytest.raises(InvalidInput, match=f"limit of {sources.MAX_ROWS:,} rows"):
        fit(PLAIN + "\n" + "x\n" * (sources.MAX_ROWS + 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timezone": "berlin"}, "timezone: .*nearest is Europe/Berlin"),
        ({"date_order": "d/m"}, "date_order: must be"),
        ({"columns": {"strat": "start"}}, "nearest is 'start'"),
        ({"columns": {"start": "when"}}, "not a log's column"),
        ({"reasons": {"Jamm": "planned"}}, "nearest is 'Jam'"),
        ({"reasons": {"Jam": "bad"}}, "not a kind of row"),
        ({"stations": {"Sow": "Mill"}}, "nearest is 'Saw'"),
        ({"since": "soon"}, "since: 'soon' is not a date"),
        ({"since": "2027-01-01"}, "no stop of any length lies in the period"),
        ({"hours": "days"}, "hours: 'days' is not a day"),
        ({"shortest": "30"}, "shortest: '30' has no unit"),
        ({"produced": 100}, "produced: needs the line"),
        ({"resamples": 5}, "resamples: must be 0, or from 40"),
        ({"sheet": "Log"}, "has no sheets"),
        ({"monitored": "nowhere.csv"}, "nowhere.csv: cannot be read"),
        ({"encoding": "latin-99"}, "encoding: 'latin-99' is not known"),
        ({"reason": {}}, "reason: not known"),
    ],
)
def test_a_bad_option_is_named(fit, options, message):
    with pytest.raises(InvalidInput, match=message):
        fit(EXPORTS["plain"], **options)


ODD_CELLS = (
    *("", "0", "-5", "1e999", "nan", "=1+1", '"', "24:00", "00:00:00", "9999-12-31", "Total", "é"),
    *("2026-04-13", "1900-01-01 00:00", "2031-01-01 00:00:00", "2026-04-12 00:00:00Z", "1.234"),
    *("Break", "Execute", "Starved", "Saw", "x" * 300, "13/13/13 13:13", "46125.5", "\x1b[0m"),
)
ODD_OPTIONS = (
    *({}, {}, {}, {"hours": "log"}, {"hours": "Sat 06:00-07:00"}, {"shortest": 100}),
    *({"timezone": "Asia/Kolkata"}, {"until": "2026-04-12"}, {"since": "2026-04-13 14:20:30"}),
    *({"hours": "21:00-23:00"}, {"min_stops": 1}, {"reasons": {"Jam": "ignore"}}),
)


def damaged(rng):
    whole = [*EXPORTS.values(), states(*PACKML), export(PLAIN, "{m},{s},{e},{r}", MANY)]
    header, *rows = rng.choice(whole + whole[-2:] * 8).splitlines()
    rows = rng.choices(rows, k=rng.choice([1, 2, 5, 30])) if rng.random() < 0.4 else rows
    rows, separator = [header, *rows], max(",;\t|", key=header.count)
    for _ in range(rng.choice([0, 1, 1, 2])):
        cells = rows[at := rng.randrange(len(rows))].split(separator)
        cells[rng.randrange(len(cells))] = rng.choice(ODD_CELLS)
        rows[at] = separator.join(cells)
    return "\n".join(rows)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_a_damaged_log_is_fitted_or_refused_and_nothing_else(fit, client, tmp_path, seed):
    rng = random.Random(seed)
    known = Line([Station(name, 1) for name in ("Saw", "Mill", "Filler")], time_unit="second")
    for _ in range(12):
        text, options = damaged(rng), rng.choice(ODD_OPTIONS)
        options = options | rng.choice([{}, {"line": known, "produced": 10}])
        try:
            found = fit(text, **options)
        except InvalidInput:
            continue
        modes = [mode for station in found.stations for mode in station.modes]
        assert modes, text
        for time in (each for mode in modes for each in (mode.mtbf, mode.mttr)):
            assert 0 < time.low <= time.mean <= time.high < math.inf, (text, options)
        assert found.rows["stops"] == sum(m.stops for m in modes) + found.adjusted["began_before"]
        if found.line:
            assert not line_violations(line_message(found.line)), (text, options)
        if seed == 0:
            client.write_report(tmp_path / "fit.html", found)

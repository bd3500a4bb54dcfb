# ruff: noqa: E501

from datetime import timedelta
from functools import partial

import pytest

from bufferplan import InvalidInput, Line, Station
from tests.support.kept_logs import MONDAY, Spell, figures, history, period, truth


@pytest.fixture
def fit(fit):
    """The search for a shortest stop would take most of the time."""
    return partial(fit, shortest=0)


def written(header, row, spells, **texts):
    """`row` is a format of m, s, e, d (seconds), n (minutes), and t, its kind's text in `texts`."""
    rows = [
        row.format(m=m, s=s, e=e, d=each.seconds, n=each.seconds // 60, t=texts[kind], i=index)
        for index, each in enumerate(spells)
        for m, s, e, kind in [each]
        if kind in texts
    ]
    return "\n".join([header, *rows])


def assert_true(found, spells, up=("run",), rel=1e-3):
    expected = truth(spells, up)
    assert figures(found) == {name: pytest.approx(each, rel=rel) for name, each in expected.items()}


FAULTS = {"jam": "Jam", "belt": "Belt"}
#: A header, a row, the texts of the kinds, and whether the third kind, x, counts as up time.
LAYOUTS = {
    "no data": ("Time,Machine,State", "{s},{m},{t}", "Running|Faulted|Down|No data", False),
    "MTConnect": ("timestamp,device,execution", "{s},{m},{t}", "ACTIVE|STOPPED|STOPPED|UNAVAILABLE", False),
    "a lost connection": ("Asset,From,To,Status", "{m},{s},{e},{t}", "Run|Fault|Stop|Comm loss", False),
    "slow running": ("Work Center,Start,End,Loss Reason", "{m},{s},{e},{t}", "Fully Productive Time|Equipment Failure|Belt|Reduced Speed", True),
    "slow running in a list of stops": ("Macchina;Inizio;Fine;Causale", "{m};{s};{e};{t}", "|Inceppamento|Cinghia|Velocità ridotta", True),
    "loss categories": ("EQUIPMENT,START,END,REASON,LOSS_CATEGORY", "{m},{s},{e},{t}", "R0,NO_LOSS|F1,UNPLANNED_DOWNTIME|F2,MINOR_STOPPAGES|S4,REDUCED_SPEED", True),
    "a type beside an alarm": ("equipment,start,end,alarm,type", "{m},{s},{e},{t}", "A0,production|A1,downtime|A2,downtime|A0,performance_loss", True),
    "who is at fault": ("machine,start,end,reason,category", "{m},{s},{e},{t}", "|Skew,Production|Belt,Maintenance|Lunch,Production", False),
    "warnings": ("Unit,Start,End,Status,Message", "{m},{s},{e},{t}", "|Stop,Overcurrent|Stop,Guard|Warning,Oil low", True),
    "a severity": ("Anlage;Gekommen;Gegangen;Meldeklasse;Meldetext", "{m};{s};{e};{t}", "|Störung;Not-Aus|Störung;Antrieb|Warnung;Ölstand", True),
    "scheduled minutes": ("Asset,Started,Ended,Scheduled Duration,Unscheduled Duration,Reason", "{m},{s},{e},{t}", "|0,5,Mechanical|0,7,Electrical|9,0,Electrical", False),
    "a flag beside a category": ("machine,start,end,reason,category,Planned?", "{m},{s},{e},{t}", "|Jam,Mech,no|Belt,Mech,no|Greasing,Mech,yes", False),
    "a breakdown indicator": ("Equipment;Malfunct. start;Start Malfn (T);Malfunct.end;Malfunction end;Description;Breakdown", "{m};{s:%d.%m.%Y;%T};{e:%d.%m.%Y;%T};{t}", "|Chain;X|Motor;X|Noise;", True),
    "a column of units": ("Equipment,Start,Duration,UOM,Reason", "{m},{s},{d},SEC,{t}", "|Jam|Belt|Lunch", False),
    "a comment": ("machine;start;end;category;description", "{m};{s};{e};{t} (Pos. {i})", "|Werkzeug;Tausch beim Rüsten|Elektrik;Riemen gerissen|Pause;alle in der Kantine", False),
    "a code beside a comment": ("machine,start,end,reason code,reason", "{m},{s},{e},{t} at pallet {i}", "|J1,stuck again|B2,slipped off|Changeover,new size", False),
    "lacquer": ("Maschine;Beginn;Ende;Grund", "{m};{s};{e};{t}", "|Lack|Rest|Pause", False),
    "a grinding wheel": ("Macchina;Inizio;Fine;Motivo", "{m};{s};{e};{t}", "|Mola|Cinghia|Pausa", False),
    "a state's number and text": ("Maschine;Von;Bis;Status;Statustext", "{m};{s};{e};{t}", "1;Produktion|12;Stau|14;Riemen|30;Rüsten", False),
    "work orders": ("Asset,Start,End,Status", "{m},{s},{e},{t}", "|Completed|Closed|Cancelled", True),
    "a total beside its parts": ("Machine,Start,Total downtime [s],Reason", "{m},{s},{d},{t}", "|Jam|Belt|Mould change", False),
    "Japanese states": ("日時,設備,状態", "{s},{m},{t}", "稼働|故障|停止|通信断", False),
    "Polish reasons": ("Maszyna;Początek;Czas trwania [s];Przyczyna", "{m};{s};{d};{t}", "Praca|Awaria|Zacięcie|Przezbrojenie", False),
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_true_stops_without_a_doubt(fit, name):
    header, row, words, is_up = LAYOUTS[name]
    spells = history(1, x=900)
    kinds = zip(("run", "jam", "belt", "x"), words.split("|"), strict=True)
    found = fit(written(header, row, spells, **{k: text for k, text in kinds if text}), **period())
    assert_true(found, spells, ("run", "x") if is_up else ("run",))
    assert found.doubts == ()


HAND_KEPT = {
    "no colons": lambda each: f"{each.start:%F,%H%M},{each.end:%H%M}",
    "dots": lambda each: f"{each.start:%F,%H.%M},{each.end:%H.%M}",
    "no am or pm": lambda each: f"{each.start:%F,%I:%M},{each.end:%I:%M}",
    "the shift's date": lambda e: f"{e.start - timedelta(hours=6):%F},{e.start:%R},{e.end:%R}",
}


@pytest.mark.parametrize("name", HAND_KEPT)
def test_times_as_people_write_them(fit, name):
    spells = history(2, days=8, step=60)
    rows = [f"{e.machine},{HAND_KEPT[name](e)},{e.kind}" for e in spells if e.kind != "run"]
    assert_true(fit("\n".join(["Machine,Date,From,To,Reason", *rows]), **period(8)), spells)


def test_an_alarm_lasts_until_it_is_cleared_itself(fit):
    spells, rows = history(1), []
    for machine, start, end, kind in (each for each in spells if each.kind != "run"):
        events = [(start, kind, "Active"), (end, kind, "Cleared")]
        if end - start > timedelta(0, 60):  # a second alarm, which goes first
            events += [
                (start + timedelta(0, n), "door", s) for n, s in ((5, "Active"), (9, "Cleared"))
            ]
        rows += [f"{time},{machine},{text},{event}" for time, text, event in events]
    assert_true(fit("\n".join(["Time,Machine,Message,Event", *sorted(rows)]), **period()), spells)


def test_dates_alone_give_counts_and_means(fit):
    spells = history(2, days=14, step=60)
    text = written("Date,Machine,Minutes,Cause", "{s:%F},{m},{n},{t}", spells, **FAULTS)
    found = fit(text, **period(14))
    assert_true(found, spells)
    assert {m.uptime.kind for s in found.stations for m in s.modes} == {"exponential"}
    [doubt] = fit(text).doubts
    assert (doubt.id, doubt.taken) == ("hours", "24h")
    assert fit(text, answers={"hours": "8h"}).stations[0].working == 14 * 8 * 3600


def test_stops_with_dates_alone_keep_their_lengths_within_a_lines_hours(fit):
    spells = history(2, step=60)
    text = written("Date,Machine,Minutes,Cause", "{s:%F},{m},{n},{t}", spells, **FAULTS)
    text += "\n2026-04-14,Whole line,90,Changeover"
    hours = "06:00-10:00; 10:30-22:00"
    line = Line([Station(name, 30, hours=hours) for name in ("Saw", "Mill")], time_unit="second")
    found = fit(text, line, produced=5_000)
    for station, (stops, mttr, _) in zip(found.stations, truth(spells).values(), strict=True):
        assert (station.stops, station.mttr.mean) == (stops, pytest.approx(mttr))
        assert station.working == pytest.approx((4 * 15.5 - 1.5) * 3600)
    assert found.doubts == ()


def test_a_date_that_is_written_once_holds_for_the_rows_below(fit):
    spells = history(2, step=60)
    header, *rows = written(
        "Date,Machine,Minutes,Cause", "{s:%F},{m},{n},{t}", spells, **FAULTS
    ).split("\n")
    rows = [
        row if row[:10] != above[:10] else row[10:]
        for above, row in zip(["", *rows], rows, strict=False)
    ]
    assert_true(fit("\n".join([header, *rows]), **period()), spells)


def test_rows_outside_the_period_may_lack_cells_and_name_other_stations(fit):
    spells = history(3)
    text = written("machine,start,end,reason", "{m},{s},{e},{t}", spells, **FAULTS)
    old = [
        f"{name},2026-04-10 0{n}:00:07,{end},Jam"
        for n in range(9)
        for name, end in (("", "2026-04-10 11:00"), ("Saw", ""), ("Old", "2026-04-10 11:00"))
    ]
    line = Line([Station("Saw", 30), Station("Mill", 30)], time_unit="second")
    found = fit("\n".join([text, *old]), line, produced=5_000, **period())
    assert (found.rows["outside_period"], found.rows["unreadable"]) == (27, 0)


def with_line_stops(spells, name, reason):
    """Every six hours, both machines' histories are held up for 100 minutes."""
    pause, rows = timedelta(minutes=100), ["machine,start,end,reason"]
    for each in (each for each in spells if each.kind != "run"):
        shift = pause * ((each.start - MONDAY) // timedelta(hours=6))
        end_shift = pause * ((each.end - MONDAY) // timedelta(hours=6))
        rows.append(f"{each.machine},{each.start + shift},{each.end + end_shift},{each.kind}")
    starts = [MONDAY + n * timedelta(hours=6) + (n - 1) * pause for n in range(1, 16)]
    rows += [f"{name},{start},{start + pause},{reason}" for start in starts]
    return "\n".join(rows), period() | {"until": MONDAY + timedelta(4) + 15 * pause}


@pytest.mark.parametrize(
    ("name", "reason", "options", "doubts"),
    [
        ("Entire line", "Changeover", {}, []),
        ("Gesamte Linie", "Stromausfall", {}, []),
        ("GL", "Changeover", {}, ["station:gl"]),
        ("GL", "Power cut", {"stations": {"GL": "whole line"}}, []),
        ("GL", "Power cut", {"answers": {"station:gl": "whole-line"}}, []),
    ],
)
def test_stops_of_the_whole_line_are_no_stations_time(fit, name, reason, options, doubts):
    spells = history(4)
    text, limits = with_line_stops(spells, name, reason)
    found = fit(text, **limits, **options)
    assert_true(found, spells)
    assert [each.id for each in found.doubts] == doubts
    is_planned = reason == "Changeover"
    assert found.rows["planned" if is_planned else "whole_line"] == 15
    assert any("stood unplanned for 25 h" in each for each in found.warnings) != is_planned


def test_time_that_was_not_logged_is_no_operating_time_of_a_line(fit):
    spells = history(5, x=3_000)
    texts = {"run": "Running", "x": "No data", **FAULTS}
    text = written("Time,Machine,State", "{s},{m},{t}", spells, **texts)
    text = "\n".join(row for row in text.split("\n") if "Mill" not in row)
    line = Line([Station("Saw", 30), Station("Mill", 30)], time_unit="second")
    found = fit(text, line, produced=8_000, min_stops=999, **period())
    unlogged = sum(each.seconds for each in spells if (each.machine, each.kind) == ("Saw", "x"))
    mtbf = 8_000 * 30 * (1 - unlogged / (4 * 86_400)) / truth(spells)["Saw"][0]
    assert found.stations[0].mtbf.mean == pytest.approx(mtbf)
    assert found.line.stations[0].failures[0].mtbf.mean == pytest.approx(mtbf, rel=1e-3)


@pytest.mark.parametrize("step", [1, 60])
def test_a_machine_that_falls_silent_among_regular_rows_is_not_up(fit, step):
    last = MONDAY + timedelta(2)
    spells = [s for s in history(6, step=step) if s.machine == "Saw" or s.start < last]
    beats = [
        Spell(each.machine, each.start + timedelta(0, at), each.end, each.kind)
        for each in spells
        for at in range(0, each.seconds, 300)
    ]
    text = written("ts,asset,status", "{s},{m},{t}", beats, run="Running", **FAULTS)
    found = fit(text, **period())
    assert_true(found, spells, rel=0.005)
    assert [each.id for each in found.doubts] == ["silent:mill"]


def test_a_table_of_batches_is_no_log(fit):
    spells = [each for each in history(7) if each.machine == "Saw"]
    text = written("Batch,Start,End", "{i},{s},{e}", spells, run="", **FAULTS)
    with pytest.raises(InvalidInput, match="runs of production"):
        fit(text)

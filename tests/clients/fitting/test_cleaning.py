"""Small logs whose stops can be counted on one's fingers. Their week begins on Monday 6 April."""

import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from bufferplan import FailureMode, InvalidInput, Line, Product, Station
from bufferplan.fitting.cleaning.spans import Spans
from tests.support import stop_logs

HOURS = "Mon-Fri 06:00-10:00; 10:30-22:00"


def log(*rows, header="station,start,end,reason"):
    """Each row has its times as a day of April and a time of day."""

    def dated(cell):
        return f"2026-04-{cell:0>11}" if cell.count(":") == 2 else cell

    return "\n".join([header, *(",".join(map(dated, row.split(","))) for row in rows)])


def line(*names, **more):
    return Line([Station(name, 30, **more) for name in names], time_unit="second")


def modes(fit):
    return {m.name: (m.stops, round(m.down)) for s in fit.stations for m in s.modes}


def fates(fit):
    return {fate: count for fate, count in fit.rows.items() if count}


def test_splits_are_joined_and_overlaps_merged(fit):
    found = fit(
        log(
            "Saw,6 13:58:07,6 14:00:00,Jam",
            "Saw,6 14:00:00,6 14:01:07,jam ",
            "Saw,6 15:00:07,6 15:10:07,Jam",
            "Saw,6 15:00:07,6 15:10:07,Jam",
            "Saw,6 15:02:07,6 15:03:07,Door open",
            "Saw,6 15:09:07,6 15:11:07,Jam",
            "Saw,6 15:11:07,6 15:12:07,Blade",
            "Saw,6 23:58:07,6 23:59:59,Jam",
            "Saw,7 00:00:00,7 00:01:07,Jam",
        ),
        min_stops=1,
    )
    assert modes(found) == {"Jam": (3, 180 + 660 + 180), "Blade": (1, 60)}
    assert fates(found) == {"stops": 4, "joined": 2, "merged": 3}


def test_a_repair_pauses_outside_working_hours(fit):
    text = log(
        "Saw,6 09:59:07,6 10:31:07,Jam",
        "Saw,6 21:58:07,6 22:00:00,Jam",
        "Saw,7 06:00:00,7 06:01:07,Jam",
        "Saw,10 21:50:07,13 06:10:07,Jam",
        "Saw,8 03:00:07,8 03:10:07,Jam",
    )
    found = fit(text, line("Saw", hours=HOURS), produced=100)
    assert modes(found) == {"Jam": (3, 120 + 180 + 1_200)}
    assert fates(found) == {"stops": 3, "joined": 1, "outside_hours": 1}
    assert found.adjusted["trimmed"] == 3
    assert found.stations[0].mtbf.mean == 100 * 30 / 3


def test_stops_to_the_minute_are_joined_only_where_a_shift_could_change(fit):
    text = log(
        "Saw,6 09:11:00,6 09:12:00,Jam",
        "Saw,6 09:12:00,6 09:14:00,Jam",
        "Saw,6 09:40:00,6 09:40:00,Jam",
        "Saw,6 13:58:00,6 14:00:00,Jam",
        "Saw,6 14:00:00,6 14:03:00,Jam",
    )
    assert modes(fit(text)) == {"Jam": (4, 60 + 120 + 0 + 300)}


KINDS = {
    "failure": "Jam; Breakdown; Wire break; Tool break; Nozzle blocked; Blocked chute; "
    "Pause button stuck; Coffee grinder jam; Stau; Drift; Processing; "
    "Unplanned maintenance; Ungeplanter Stillstand; Waiting for spare parts; Waiting for "
    "technician; Panne moteur; Avería; E-stop; Power off fault; Tool change; 设备故障; 非计划停机",
    "planned": "Break; Lunch; Tea break; Break 15 min; Planned maintenance; PM; Changeover; "
    "No orders; Pause; Mittagspause; Rüsten; Pause déjeuner; Descanso; Limpieza; Przerwa; "
    "Обед; 休憩; ScheduledDowntime",
    "starved": "Starved; STARVING; No parts; Waiting for material; Materialmangel; Manque pièces; "
    "Falta de material; 缺料; 310 - Starved by upstream",
    "blocked": "Blocked; Machine blocked; Idle: blocked; Outfeed full; Rückstau; Blockiert; "
    "Bloqueado; Saturation aval; 堵料",
    "waiting": "Idle; Standby; Warten",
}


def test_a_reasons_words_say_what_it_is(fit):
    expected = {name: kind for kind, names in KINDS.items() for name in names.split("; ")}
    start = datetime(2026, 4, 6, 6, 0, 7)
    rows = [
        f"Saw,{start + timedelta(0, 100 * n)},{start + timedelta(0, 100 * n + 30 + n)},{name}"
        for n, name in enumerate(expected)
    ]
    found = fit("\n".join(["station,start,end,reason", *rows]))
    assert {each.name: each.kind for each in found.reasons} == expected


def test_a_category_and_the_user_overrule_the_words(fit):
    text = log(
        "Saw,6 07:00:07,6 07:01:07,Cleaning,Unplanned",
        "Saw,6 08:00:07,6 08:02:07,Greasing,Planned",
        "Saw,6 09:00:07,6 09:04:07,Blocked,Unplanned",
        "Saw,6 11:00:07,6 11:08:07,Test,Unplanned",
        header="station,start,end,reason,category",
    )
    assert modes(fit(text, min_stops=1)) == {"Cleaning": (1, 60), "Test": (1, 480)}
    flags = text.replace("category", "Planned?").replace("Unplanned", "no")
    assert modes(fit(flags.replace("g,Planned", "g,yes"), min_stops=1)).keys() == {
        "Cleaning",
        "Test",
    }
    found = fit(text, min_stops=1, reasons={"blocked": "failure", "Test": "ignore"})
    assert modes(found) == {"Cleaning": (1, 60), "Blocked": (1, 240)}
    assert fates(found) == {"stops": 2, "planned": 1, "ignored": 1}


def test_a_first_station_that_starves_is_warned_of_and_can_be_counted(fit):
    text = log(
        "Saw,6 07:00:07,6 07:01:07,Jam",
        "Saw,6 08:00:07,6 08:10:07,Starved",
        "Mill,6 08:02:07,6 08:10:37,Starved",
        "Saw,6 09:00:07,6 09:01:07,Stau",
    )
    found = fit(text, line("Saw", "Mill"), produced=50)
    assert any('--reason "Saw: Starved=failure"' in each for each in found.warnings)
    found = fit(text, min_stops=1, reasons={"Saw: Starved": "failure"})
    assert modes(found) == {"Jam": (1, 60), "Starved": (1, 600)}
    assert fates(found) == {"stops": 2, "starved": 1, "blocked": 1}


def test_in_an_unknown_language_timing_shows_breaks_and_waiting(client):
    rng = random.Random(0)
    known = stop_logs.random_line(rng, 3, hours="Mon-Fri 06:00-10:00; 10:30-22:00")
    rows = stop_logs.untidy(stop_logs.simulate(known, 2, rng)[0], known, 2, rng)
    words = {"Lunch break": "Kahvitunti", "Starved": "Nälkä", "Blocked": "Ruuhka"}
    foreign = [row._replace(reason=words.get(row.reason, row.reason)) for row in rows]
    plain, found = (client.fit(stop_logs.records(each)) for each in (rows, foreign))
    assert found.stations == plain.stations
    assert {each.name: each.kind for each in found.reasons if each.basis == "timing"} == {
        "Kahvitunti": "planned",
        "Nälkä": "waiting",
        "Ruuhka": "waiting",
    }
    assert "Mon-Fri 06:00-22:00" in found.hours
    assert found.stations[0].working == pytest.approx(2 * 5 * 15.5 * 3600, rel=0.01)


def test_hours_that_differ_from_day_to_day_are_those_of_each_days_rows(client):
    rng, rows, monitored = random.Random(0), [], 0.0
    for day in rng.sample(range(120), 40):
        now = begin = day * stop_logs.DAY + rng.uniform(7, 14) * 3600
        end = begin + rng.uniform(2, 7) * 3600
        while (now := now + rng.expovariate(1 / 400)) < end:
            rows.append(stop_logs.Row("Filler", now, now := now + rng.expovariate(1 / 100), ""))
        monitored += end - begin
    found = client.fit(stop_logs.records(rows))
    assert found.hours == "each day from its first row to its last"
    assert found.stations[0].working == pytest.approx(monitored, rel=0.02)
    assert found.stations[0].mtbf.low < 400 < found.stations[0].mtbf.high


def test_a_holiday_is_no_time_without_failures(client):
    rng = random.Random(0)
    known = stop_logs.random_line(rng, 3, hours="06:00-18:00; 18:45-22:00")
    rows = stop_logs.untidy(stop_logs.simulate(known, 1, rng)[0], known, 1, rng)
    rows = stop_logs.records(row for row in rows if not 3 <= row.start / stop_logs.DAY < 4)
    whole, day = 7 * 15.25 * 3600, 15.25 * 3600
    bare = stop_logs.bare(known, buffers=False)
    found = client.fit(rows, bare, produced=100)
    assert found.stations[0].working == pytest.approx(whole - day, rel=0.02)
    assert any("as a holiday would be" in each for each in found.warnings)
    stated = client.fit(rows, bare, produced=100, hours=known.stations[0].hours)
    assert stated.stations[0].working == pytest.approx(whole, rel=0.02)


def test_stops_that_the_periods_ends_cut_off(fit):
    text = log(
        "Saw,6 05:00:07,6 05:10:07,Jam",
        "Saw,6 05:50:07,6 06:05:00,Jam",
        "Saw,6 07:00:07,6 07:01:07,Jam",
        "Saw,6 08:00:07,6 08:10:07,Jam",
        "Saw,6 09:00:07,6 09:20:07,Jam",
        "Saw,6 09:58:00,,Jam",
    )
    found = fit(text, since="2026-04-06 06:00", until="2026-04-06 10:00")
    assert modes(found) == {"Jam": (4, 300 + 60 + 600 + 1_200 + 120)}
    assert (found.adjusted["began_before"], found.adjusted["went_on"]) == (1, 1)
    assert fates(found) == {"stops": 5, "outside_period": 1}
    # The last had lasted two minutes, and those that did went on to 15 on average.
    assert found.stations[0].mttr.mean == (60 + 600 + 1_200 + 900) / 4


def test_rare_reasons_are_pooled_and_a_station_has_at_most_32_modes(client):
    reasons = [f"E{n}" for n in range(40) for _ in range(10 + n)] + ["Rare", "Other"] * 9
    rng = random.Random(0)
    rng.shuffle(reasons)
    rows = [stop_logs.Row("Saw", 997 * n + 7, 997 * n + 57, each) for n, each in enumerate(reasons)]
    [saw] = client.fit(stop_logs.records(rows), line("Saw"), produced=999, resamples=0).stations
    assert [each.name for each in saw.modes] == [f"E{n}" for n in range(39, 9, -1)] + ["Other"]
    assert (saw.modes[-1].stops, saw.stops) == (sum(range(10, 20)) + 18, len(rows))


TWO = log("Press 1,6 07:00:07,6 07:01:07,Jam", "WELD,6 08:00:07,6 08:02:07,Wire")


def test_a_station_that_the_line_lacks_is_an_error_with_the_nearest_name(fit):
    known = line("Press", "Weld")
    with pytest.raises(InvalidInput, match=r"row 2: .*no station 'Press 1'.*nearest is 'Press'"):
        fit(TWO, known, produced=50)
    found = fit(TWO, known, produced=50, stations={"Press 1": "Press"})
    assert [[m.name for m in s.failures] for s in found.line.stations] == [["Jam"], ["Wire"]]
    found = fit(
        TWO + "\n" + TWO.splitlines()[2].replace("08:", "09:"),
        known,
        produced=50,
        stations={"Press 1": "ignore"},
    )
    assert "Press: has no failure in the log, and is taken never to fail." in found.warnings


def test_a_log_without_stations_is_of_the_one_that_is_named(fit):
    text = log("6 07:00:07,6 07:01:07", "6 08:00:07,6 08:02:07", header="start,end")
    with pytest.raises(InvalidInput, match="--station NAME"):
        fit(text, line("Press", "Weld"), produced=50)
    found = fit(text, line("Press", "Weld"), produced=50, stations={"": "Weld"})
    assert [len(each.failures) for each in found.line.stations] == [0, 1]


def test_the_logs_failures_replace_a_stations_own_and_others_keep_theirs(fit):
    known = line("Press 1", "Weld", "Gauge", mtbf=900, mttr=9, failures=[FailureMode("A", 99, 1)])
    press, _, gauge = fit(TWO, known, produced=50).line.stations
    assert (press.mtbf, [each.name for each in press.failures]) == (None, ["Jam"])
    assert gauge == known.stations[2]


@pytest.mark.parametrize("names", [("Mill", "Mill"), ("Mill 1", "Mill 2"), ("Mill,A", "Mill,B")])
def test_parallel_machines_can_be_down_at_once(fit, names):
    text = log(
        f"{names[0]},6 07:00:07,6 07:10:07,Tool",
        f"{names[0]},6 07:01:07,6 07:10:07,Tool",
        f"{names[1]},6 07:05:07,6 07:08:07,Tool",
        f"{names[1]},6 09:00:07,6 09:02:07,Tool",
        header="station," + "machine," * ("," in names[0]) + "start,end,reason",
    )
    found = fit(text, line("Mill", machines=2), produced=400)
    assert modes(found) == {"Tool": (3, 600 + 180 + 120)}
    assert (found.stations[0].working, found.stations[0].mtbf.mean) == (2 * 7_320, 400 * 30 / 3)


def test_operating_time_allows_for_scrap_rework_packs_and_the_lines_unit(fit):
    press = Station("Press 1", 0.1, rework=0.2, scrap=0.5)
    known = Line([press, Station("Weld", 1, parts_in=4)], time_unit="minute")
    found = fit(TWO, known, produced=20)
    assert [each.failures[0].mtbf.mean for each in found.line.stations] == [20 * 4 * 2 / 8, 20]
    assert [each.failures[0].mttr.mean for each in found.line.stations] == [1, 2]
    with pytest.raises(InvalidInput, match="produced: Weld could make at most 60 parts"):
        fit(TWO, known, produced=100)


def test_planned_stops_of_the_whole_line_are_no_working_time(fit):
    rows = (
        "Saw,6 06:00:07,6 06:01:07,Jam",
        "Saw,6 08:00:00,6 08:30:00,Meeting",
        "Mill,6 08:10:00,6 08:30:00,Meeting",
        ",6 09:00:00,6 09:10:00,Break",
        "Mill,6 09:20:00,6 09:25:00,Changeover",
        "Mill,6 09:59:07,6 10:00:07,Tool",
    )
    found = fit(log(*rows), line("Saw", "Mill"), produced=50)
    assert found.planned == 1_200 + 600
    assert [each.working for each in found.stations] == [14_400 - 2_400, 14_400 - 2_100]
    mixed = Line(
        line("Saw", "Mill", changeover=300).stations,
        time_unit="second",
        products=[Product("A", 20), Product("B", 20)],
    )
    assert fit(log(*rows), mixed, produced=50).stations[1].working == 14_400 - 1_800


@pytest.mark.parametrize("seed", range(8))
def test_spans_agree_with_sets_of_seconds(seed):
    rng = random.Random(seed)

    def pair():
        ends = [sorted(rng.choices(range(40), k=2)) for _ in range(rng.randrange(6))]
        spans = Spans([a for a, _ in ends], [b for _, b in ends])
        return spans, {second for a, b in ends for second in range(a, b)}

    (first, one), (second, other), times = pair(), pair(), np.arange(41)
    for spans, seconds in (
        (first | second, one | other),
        (first & second, one & other),
        (first - second, one - other),
    ):
        assert set(times[spans.holds(times)]) == seconds
        assert list(spans.clock(times)) == [sum(each < t for each in seconds) for t in times]

"""Stray names, cut stops, times that span part of a stop, and technical headers."""

import math
from datetime import timedelta

import pytest

from bufferplan.fitting import procedure
from bufferplan.fitting.choices import Choices
from tests.support.kept_logs import MONDAY, figures, history, period, truth

SPELLS = history(3)
STOPS = [each for each in SPELLS if each.kind != "run"]


def fit(rows, **answers):
    choices = Choices.of(period() | {"shortest": 0, "min_stops": 1_000, "answers": answers})
    return procedure.fit(None, rows, None, None, choices, lambda _: None)


def doubts_of(rows, **answers):
    choices = Choices.of(period() | {"shortest": 0, "answers": answers})
    return {each.id: each for each in procedure.read(rows, None, choices).doubts}


def rows_of(names=None, stops=STOPS):
    return [
        {"station": name, "start": each.start, "end": each.end, "reason": each.kind}
        for each, name in zip(stops, names or [each.machine for each in stops], strict=True)
    ]


def check(rows, ids, spells=SPELLS, **answers):
    """It raises these doubts, the last one's choices work, and the answers give the truth."""
    doubts = doubts_of(rows)
    assert set(doubts) == set(ids)
    for doubt in list(doubts.values())[-1:]:
        for choice in (doubt.taken, *doubt.choices):
            assert doubt.id not in doubts_of(rows, **{doubt.id: choice})
    found = figures(fit(rows, **answers))
    assert found == {name: pytest.approx(own) for name, own in truth(spells).items()}


def test_misspelt_names_join_their_station():
    wrong = {0: "Mlil", 1: "MILL-1 ", 2: "Mil"}
    names = [
        wrong.get(n % 25, "Mill") if s.machine == "Mill" else "Saw" for n, s in enumerate(STOPS)
    ]
    check(rows_of(names), ["station:mlil", "station:mill-1", "station:mil"])


@pytest.mark.parametrize(
    "pair", [("Oven1", "Oven2"), ("VMC-3", "VMC-4"), ("Oven A", "Oven B"), ("Mill", "Drill")]
)
def test_a_sibling_that_seldom_stops_raises_no_doubt(pair):
    names = [pair[n % 20 == 0] if s.machine == "Mill" else "Saw" for n, s in enumerate(STOPS)]
    assert not doubts_of(rows_of(names))


@pytest.mark.parametrize(("mark", "id"), [('-"-', "ditto"), ("", "blank-stations")])
def test_a_mark_repeats_the_station_above(mark, id):
    names = [
        mark if n % 8 == 1 and each.machine == STOPS[n - 1].machine else each.machine
        for n, each in enumerate(STOPS)
    ]
    check(rows_of(names), [id], **{id: "above"})


def test_a_cell_of_several_stations_is_no_station():
    rows = rows_of()
    check([*rows, rows[9] | {"station": "Saw, Mill"}], ["station:saw-mill"])


def test_a_renamed_machine_is_one_station():
    middle = MONDAY + timedelta(2)
    names = ["M-07" if s.machine == "Mill" and s.start < middle else s.machine for s in STOPS]
    check(rows_of(names), ["station:m-07"])


def test_cut_stops_get_their_rest():
    lengths = [-300 * math.log((n + 0.5) / 60) for n in range(60)]  # exponential, with mean 300
    starts = [MONDAY + timedelta(0, 600 + 5_700 * n + 37 * n**2 % 3_000) for n in range(60)]
    rows = [
        {"station": "Saw", "start": start, "duration [s]": round(min(length, 400))}
        for start, length in zip(starts, lengths, strict=True)
    ]
    assert set(doubts_of(rows)) == {"cut-stops"}
    assert figures(fit(rows, **{"cut-stops": "longer"}))["Saw"][1] == pytest.approx(300, rel=0.02)


@pytest.mark.parametrize("title", ["Total downtime [s]", "Downtime", "Qwzx"])
def test_times_that_span_only_the_response(title):
    spells = [s if s.kind == "run" else s._replace(end=s.end + timedelta(0, 100)) for s in SPELLS]
    rows = [
        row | {"Response time [s]": each.seconds, title: each.seconds + 100}
        for row, each in zip(rows_of(), STOPS, strict=True)
    ]
    (doubt,) = doubts_of(rows).values()
    assert title in doubt.question
    found = figures(fit(rows, **{doubt.id: "duration"}))
    assert found["Saw"][:2] == pytest.approx(truth(spells)["Saw"][:2])


@pytest.mark.parametrize("forms", [("%d.%m.%Y", "%H:%M:%S"), ("%Y%m%d", "%H%M%S")])
def test_dates_and_times_apart_under_technical_headers(forms):
    def table(*header):
        times = ([t.strftime(form) for t in (s.start, s.end) for form in forms] for s in STOPS)
        cells = ([s.machine, *own, s.kind] for s, own in zip(STOPS, times, strict=True))
        return [dict(zip(header, each, strict=True)) for each in cells]

    rows = table("EQUNR", "AUSVN", "AUZTV", "AUSBS", "AUZTB", "QMTXT")
    rows = [row | {"MSAUS": "X"} for row in rows]
    check([*rows, rows[5] | {"MSAUS": "", "AUZTB": rows[9]["AUZTB"]}], [])
    rows = table("station", "QA", "QB", "QC", "QD", "reason")
    check(rows, ["column:qb", "column:qc", "column:qd"])

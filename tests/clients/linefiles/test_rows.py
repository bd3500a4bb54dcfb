"""Rows that may not be stations of the line raise a doubt, and its answer gives the true line."""

import json

import openpyxl
import pytest
from openpyxl.styles import Font

from bufferplan import InvalidInput, read_line
from tests.support.line_files import lenient

pytestmark = lenient

TRUE = [("Saw", 40), ("Mill", 45), ("Pack", 42)]
TASKS = "Saw,load,10 / Saw,cut,30 / Mill,load,12 / Mill,cut,33 / Pack,fold,11 / Pack,tape,31"


def flagged(header, usual, odd):
    rows = f"Saw,40,{usual} / Drill,41,{odd} / Mill,45,{usual} / Pack,42,{usual}"
    return f"Station,CT,{header} / {rows}"


def doubts_of(read, table, **more):
    try:
        return {doubt.id: doubt for doubt in read(table, **more).doubts}
    except InvalidInput as error:
        return {doubt.id: doubt for doubt in error.doubts}


def times(line):
    return [(station.name, station.cycle_time) for station in line.stations]


@pytest.mark.parametrize(
    ("table", "id", "choice"),
    [
        (flagged("Active", "yes", "no"), "marks:active", "only-yes"),
        (flagged("Käytössä", "kyllä", "ei"), "marks:käytössä", "only-kyllä"),
        (flagged("Gone", "", "x"), "marks:gone", "only-blank"),
        (flagged("Remarks", "", "removed in 2023"), "absent:drill", "ignore"),
        (
            "Linja,Station,CT / A,Saw,40 / ,Mill,45 / ,Pack,42 / B,Press,50 / ,Weld,52",
            "marks:linja",
            "only-a",
        ),
        (
            "Station,CT / A / Saw,40 / Mill,45 / Pack,42 / B / Cut,50 / Weld,52",
            "heading:a",
            "only-a",
        ),
        ("Station,CT / Saw,40 / Mill,45 / Finishing / Pack,42", "heading:finishing", "sections"),
        (
            "Station,CT / Saw,40 / Mill,45 / Pack,42 / , / Station,CT / Cut,50 / Weld,52",
            "heading:again",
            "only-table-1",
        ),
        (
            "Station,CT / Saw / load,10 / cut,30 / Mill / clamp,12 / face,33 / Pack / box,42",
            "heading:saw",
            "tasks",
        ),
        (f"Station,Task,CT / {TASKS}", "tasks:station", "tasks"),
        (f"Kuka,Station,CT / {TASKS}", "tasks:kuka", "tasks"),
        (
            "Station,CT / Saw,40 / load,10 / cut,30 / Mill,45 / clamp,12 / face,33 / Pack,42",
            "tasks:rows",
            "tasks",
        ),
        (
            "Station,CT,,Station,CT / Cut,50,,Saw,40 / Weld,52,,Mill,45 / ,,,Pack,42",
            "tables:station",
            "table-2",
        ),
        ("Station,CT,Ref / Mill,45,OP20 / Pack,42,OP30 / Saw,40,OP10", "column:ref", "order"),
        (
            "Station,CT,Buffer,Machines / Saw,40,1,1 / Mill,45,2,1 / Pack,42,,1 / , / Paletteja,12",
            "below:paletteja",
            "notes",
        ),
    ],
)
def test_an_answer_gives_the_true_line(read, table, id, choice):
    doubt = doubts_of(read, table)[id]
    assert choice in (doubt.taken, *doubt.choices)
    line = read(table, answers={id: choice})
    assert times(line) == TRUE
    assert id not in [each.id for each in line.doubts]


@pytest.mark.parametrize(
    "table",
    [
        flagged("Type", "auto", "manual"),
        flagged("Huomautus", "", "check the coolant"),
        flagged("Huollettu", "2024-01-03", "2024-02-04"),
        "Alue,Station,CT,Buffer / A,Saw,40,2 / A,Drill,41,3 / B,Mill,45,2 / B,Pack,42,",
        "Station,CT / Saw,40 / Mill,45 / , / Approved by,Date / M. King,2024-04-02",
        "Station,CT / Saw,40 / Mill,45 / , / Notes / Ask Jo before you change this",
    ],
)
def test_a_clean_file_raises_no_doubt(read, table):
    assert not read(table).doubts


def test_a_mark_may_stand_for_two_machines(read):
    line = read(flagged("Twin", "", "x"), answers={"marks:twin": "doubled"})
    assert [station.machines for station in line.stations] == [1, 2, 1, 1]


def test_a_row_that_is_struck_out(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "line.xlsx"
    for row in [("Station", "CT"), ("Drill", 41), *TRUE]:
        book.active.append(row)
    book.active["A2"].font = Font(strike=True)
    book.save(path)
    assert [doubt.id for doubt in read_line(path).doubts] == ["absent:drill"]
    assert times(read_line(path, answers={"absent:drill": "ignore"})) == TRUE


def test_a_block_beside_the_stations(read):
    table = "Station,CT,,Setting,Value / Saw,40,,Days,5 / Mill,45,,Crew,3 / ,,,Carriers,12"
    assert "note:carriers" in doubts_of(read, table)
    line = read(table, answers={"note:carriers": "pallets"})
    assert (times(line), line.pallets) == (TRUE[:2], 12)


def test_a_second_table_beside_the_stations_is_joined_by_name(read):
    line = read("Station,CT,,Station,MTBF,MTTR / Saw,40,,Mill,900,60 / Mill,45,,Saw,800,50")
    assert [(each.name, each.mtbf) for each in line.stations] == [("Saw", 800), ("Mill", 900)]


def test_an_unknown_header_below_a_title(read):
    table = "Linja 4, / Työpiste,Tahtiaika / Saw,40 / Mill,45 / Pack,42"
    assert "column:tahtiaika" in doubts_of(read, table)
    answers = {"column:tahtiaika": "cycle_time", "column:työpiste": "station"}
    assert times(read(table, answers=answers)) == TRUE


def test_an_unknown_column_of_shares(read):
    table = "Station,CT,next,Osuus / Saw,40,A; B,70%; 30% / A,55,Pack / B,120,Pack / Pack,42"
    assert "route-shares" in doubts_of(read, table)["column:osuus"].choices
    line = read(table, answers={"column:osuus": "route-shares"})
    assert [route.share for route in line.stations[0].next] == [0.7, 0.3]


def test_an_unknown_key_of_a_document(tmp_path):
    path, stations = tmp_path / "line.json", [{"name": n, "cycle_time": t} for n, t in TRUE]
    path.write_text(json.dumps({"version": 2, "loop": {"carriers": 12}, "stations": stations}))
    assert [doubt.id for doubt in read_line(path).doubts] == ["note:carriers"]
    assert read_line(path, answers={"note:carriers": "pallets"}).pallets == 12

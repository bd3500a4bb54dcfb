"""The general checks ask where a line may be misread, and every answer that they offer works."""

import json
from pathlib import Path

import pytest

from bufferplan import InvalidInput, LineWarning, Machine, read_line, write_line
from bufferplan.rpc.encode import line_message
from bufferplan_theory.facts import LineFacts
from tests.support.line_files import BODY, LINE, TABLE, changed, lenient
from tests.support.lines import EXAMPLES
from tests.support.spreadsheets import Sheet, cells, workbook

pytestmark = lenient

DOUBTFUL = Path(__file__).parents[2] / "data" / "planner-files" / "doubtful"
NETWORKS = Path(__file__).parents[3] / "examples" / "networks"
EXPECTED = json.loads((DOUBTFUL / "expected.json").read_text())


@pytest.fixture
def answered(read):
    """The line after one answer. Every other choice of that doubt must work too."""

    def answered(table, id, choice, name="line.csv"):
        try:
            doubts = read(table, name).doubts
        except InvalidInput as error:
            doubts = error.doubts
        [doubt] = [each for each in doubts if each.id == id]
        assert choice in (doubt.taken, *doubt.choices)
        assert doubt.effect
        for other in doubt.choices:
            assert id not in [each.id for each in read(table, name, answers={id: other}).doubts]
        return read(table, name, answers={id: choice})

    return answered


def with_column(header, *column):
    rows = zip(TABLE.split(" / "), (header, *column), strict=True)
    return " / ".join(f"{row},{cell}" for row, cell in rows)


def simulated(line):
    """All that a simulation takes from a line, however its routes are written."""
    facts = LineFacts.of(line_message(line))
    buffers = [(b.source, b.target, b.today, b.transfer_time, b.slot_cost) for b in facts.buffers]
    return facts.stations, buffers


@pytest.mark.parametrize("name", EXPECTED)
def test_a_doubtful_file_is_read_as_its_twin_or_asks_about_the_cause(name):
    line, case = read_line(DOUBTFUL / name), EXPECTED[name]
    is_asked = any(case.get("or_doubt", "\0") in str(doubt) for doubt in line.doubts)
    assert is_asked or simulated(line) == simulated(read_line(DOUBTFUL / case["twin"]))
    assert "or_doubt" in case or not line.doubts
    for doubt in line.doubts:
        for choice in doubt.choices:
            other = read_line(DOUBTFUL / name, answers={doubt.id: choice})
            assert other != line
            assert doubt.id not in [each.id for each in other.doubts]


def test_clean_files_raise_no_doubt():
    paths = [*NETWORKS.glob("*.json"), *EXAMPLES.glob("*.csv"), *DOUBTFUL.glob("twins/*")]
    assert len(paths) > 30
    assert [path.name for path in paths if read_line(path).doubts] == []


@pytest.mark.parametrize(
    "column",
    [
        ("Remark", "new in 2021", "2 tools worn out early", "", "see drawing 4"),
        ("Asset", "4100231", "4100877", "4200015", "4100232"),
        ("Built", "1998", "2015", "2015", "2021"),
        ("Checked", "2024-05-01", "03.05.2024", "", "2024-06-11"),
        ("Crew size per cell", "1", "1", "1", "1"),
        ("Yardstick", "120", "100", "150", "90"),  # parts an hour
        ("Kind", "manual", "robot", "robot", "manual"),
    ],
)
def test_a_column_that_nothing_could_use_raises_none(read, column):
    line = read(with_column(*column))
    assert (line, line.doubts) == (LINE, ())


@pytest.mark.parametrize(
    ("old", "new", "choice"),
    [
        ("Station", "Asema", "station"),
        ("CT (s)", "Tahti (s)", "cycle_time"),
        ("CT (s)", "Tahti", "cycle_time_s"),
        ("CT (s)", "CT (sekuntia)", "cycle_time_s"),
        ("MTTR (min)", "Korjaus", "mttr_min"),
        ("MTBF (min)", "Vikavali (min)", "mtbf"),
        ("Buffer", "Puskuri", "buffer"),
    ],
)
def test_an_unknown_header_is_asked_about(answered, old, new, choice):
    id = "column:" + new.lower().replace(" (", "-").rstrip(")")
    assert answered(TABLE.replace(old, new), id, choice) == LINE


def test_naming_an_mtbf_makes_its_neighbour_the_mttr_for_now(answered):
    table = TABLE.replace("MTBF (min)", "Vali").replace("MTTR (min)", "Kesto")
    line = answered(table, "column:vali", "mtbf_min")
    assert line == LINE
    assert [(each.id, each.taken) for each in line.doubts] == [("column:kesto", "mttr_min")]


def test_columns_that_have_no_name_of_ours_can_be_used(answered):
    line = answered(with_column("Load (s)", "5", "", "", ""), "column:load-s", "added")
    assert line == changed(0, cycle_time=35)
    line = answered(with_column("FPY", "98%", "", "", ""), "column:fpy", "yield")
    assert line == changed(0, scrap=0.02)
    line = answered("Jarj,Station,CT / 20,B,3 / 10,A,4 / 30,C,4", "column:jarj", "order")
    assert [station.name for station in line.stations] == ["A", "B", "C"]


def test_a_column_without_a_header_can_be_answered(answered):
    book = workbook(cells(TABLE.replace("Buffer", "")))
    assert answered(book, "column:unnamed-1-after-mttr-min", "buffer", "line.xlsx") == LINE


def test_of_two_columns_for_one_field_the_user_chooses(answered):
    table = with_column("Target CT (s)", "28", "36", "24", "40")
    assert answered(table, "column:target-ct-s", "cycle_time") == changed(0, cycle_time=28)


def test_sheets_hidden_rows_and_titles_are_accounted_for(answered, read):
    stations = "Station,CT (s),MTBF (min),MTTR (min) / " + " / ".join(
        row.rpartition(",")[0] for row in BODY.split(" / ")
    )
    book = workbook(cells(stations), cells("Asema,Puskuri / Cut,5 / Drill,0 / Rinse,3"))
    assert answered(book, "column:puskuri", "buffer", "line.xlsx") == LINE
    book = workbook(Sheet(cells(TABLE), hidden_rows=[4]))
    assert answered(book, "hidden:rinse", "include", "line.xlsx") == LINE
    book = workbook(Sheet(cells("Station,CT / A,1"), "Old"), Sheet(cells(TABLE), "New plan"))
    assert answered(book, "sheet", "new-plan", "line.xlsx") == LINE
    assert answered(f"Paletit,6 /  / {TABLE}", "note:paletit", "pallets").pallets == 6
    book = workbook(cells(TABLE), Sheet(cells("Vuoroja,2 / Tunteja,8"), "Vuorot"))
    assert [each.id for each in read(book, "line.xlsx").doubts] == ["sheet:vuorot"]


@pytest.mark.parametrize(
    ("title", "is_asked"),
    [
        ("Line 3 - study 2024", False),
        ("Version: 3", False),
        ("Date,2024-05-01", False),
        ("Gearbox line 2 (hall 4)", False),
        ("All machines run at 85% speed", True),
        ("Add 6 s handling to each", True),
        ("Kuljetus: 12 s", True),
        ("20 carriers in the loop", True),
    ],
)
def test_a_title_is_asked_about_if_it_has_a_figure(read, title, is_asked):
    line = read(f"{title} /  / {TABLE}")
    assert (line, bool(line.doubts)) == (LINE, is_asked)


@pytest.mark.parametrize(
    ("cell", "choice", "fields"),
    [
        ("108", "machines-3", {"cycle_time": 108, "machines": 3}),
        ("3600", "divide-by-100", {}),
        ("0.6", "in-min", {}),
    ],
)
def test_a_station_far_off_the_others_pace_is_asked_about(answered, cell, choice, fields):
    table = TABLE.replace("Drill,36", f"Drill,{cell}")
    assert answered(table, "pace:drill", choice) == changed(1, **fields)


def test_any_count_is_taken_as_an_answer_and_the_effect_is_the_bounds(read):
    table = "Station,CT [s] / Cut,36 / Drill,180 / Rinse,30"
    [doubt] = read(table).doubts
    assert "at most 20.0 parts/h as read, and" in doubt.effect
    assert "100" in doubt.effect
    assert read(table, answers={"pace:drill": "machines-4"}).stations[1].machines == 4
    with pytest.raises(InvalidInput, match="'four' is no choice for pace:drill"):
        read(table, answers={"pace:drill": "four"})


def test_a_time_that_is_already_shared_among_machines_is_asked_about(answered):
    table = "Station,CT [s],Machines / Cut,36,1 / Drill,38,3 / Rinse,35,1"
    assert answered(table, "pace:drill", "per-part").stations[1].cycle_time == 114


def test_rows_become_the_machines_of_one_station(answered):
    table = "Station,CT [s],Buffer / Cut,40,4 / Mill L,{},6 / Mill R,80,5 / Rinse,41,"
    mill = answered(table.format(80), "parallel:mill", "parallel").stations[1]
    assert (mill.name, mill.cycle_time, mill.machines, mill.buffer) == ("Mill", 80, 2, 5)
    mill = answered(table.format(90), "parallel:mill", "parallel").stations[1]
    assert mill.machines == (Machine("Mill L", 90), Machine("Mill R", 80))


@pytest.mark.parametrize(
    ("table", "id", "choice"),
    [
        (TABLE.replace("36,90", "36,1.5"), "value:drill:mtbf", "in-h"),
        (TABLE.replace("90,4", "90,240"), "value:drill:mttr", "in-s"),
        (TABLE.replace("MTBF (min)", "MTBF (h)"), "units:failures", "mtbf-in-min"),
        (TABLE.replace("MTTR (min)", "MTTR (h)"), "units:failures", "mttr-in-min"),
        (TABLE.replace("MTTR (min)", "MTTR (s)"), "units:failures", "mttr-in-min"),
        (TABLE.replace("CT (s)", "CT (min)"), "units:failures", "cycle-in-s"),
        (f"Station,CT (s),MTTR (min),MTBF (min),Buffer / {BODY}", "units:failures", "swapped"),
        (f"Station,CT,MTBF,MTTR,Buffer / {BODY}", "units:failures", "s-min-min"),
    ],
)
def test_a_failure_time_in_another_unit_is_asked_about(answered, table, id, choice):
    assert answered(table, id, choice) == LINE


@pytest.mark.parametrize(
    ("header", "cell", "choice"),
    [
        ("Rejects", "0.4", "percent"),
        ("Rejects", "99.6%", "yield"),
        ("Scrap %", "0.004", "fraction"),
    ],
)
def test_a_share_that_may_be_misread_is_asked_about(answered, header, cell, choice):
    id = "share:" + header.lower().replace(" %", "-pct")
    assert answered(with_column(header, cell, "", "", ""), id, choice) == changed(0, scrap=0.004)


def test_input_without_effect_is_asked_about(answered):
    line = answered(
        (DOUBTFUL / "setup-with-one-product.csv").read_bytes(), "changeover:one-product", "each-lot"
    )
    # The printer takes 5,000 times 2 s and then 45 min for each lot.
    assert LineFacts.of(line_message(line)).upper_bound == pytest.approx(3600 * 5000 / 12_700)
    line = answered((DOUBTFUL / "mix-in-percent-as-lots.csv").read_bytes(), "lots", "total-1000")
    assert [product.lot for product in line.products] == [600, 400]


def test_an_answer_holds_for_next_months_file(read):
    answers = {"pace:drill": "machines-3", "column:puskuri": "buffer"}
    moved = (
        "Plan for May /  / Puskuri,CT [s],Station / 2,31,Saw / 5,30,Cut / 1,99,Drill / ,28,Rinse"
    )
    line = read(moved, answers=answers, strict=True)
    assert (line.buffers, line.stations[2].machines) == ((2, 5, 1), 3)


@pytest.mark.parametrize("rows", ["Asema,Tahti / A,4.5 / B,4", "Asema;Tahti / A;4,5 / B;4"])
def test_a_header_of_unknown_words_is_found_below_a_title(answered, rows):
    line = answered(f"Linja kolme /  / {rows}", "column:tahti", "cycle_time_s")
    assert [station.cycle_time for station in line.stations] == [4.5, 4]


def test_an_unknown_column_of_times_may_be_the_real_cycle_time(answered):
    table = with_column("Mitattu (s)", "33", "36", "24", "40")
    assert answered(table, "column:mitattu-s", "cycle_time") == changed(0, cycle_time=33)


def test_names_that_differ_only_in_a_sign_are_asked_about_apart(read):
    line = read("Station,CT [s] / A,30 / Press +,93 / B,31 / Press -,62 / C,29")
    assert {each.id for each in line.doubts} == {"pace:press-plus", "pace:press-minus"}


@pytest.mark.parametrize(
    ("table", "answers", "warning"),
    [
        ("Station,CT [s],Machines / A,30,1 / B,93,1 / C,31,1", {"pace:b": "machines-3"}, "says 1"),
        ("Station,CT [s] / A,30 / B,930 / C,31", {"pace:b": "as-written"}, "30 times"),
        (
            "Station,CT [s],Zork / A,30,1 / B,93,3 / C,31,1",
            {"column:zork": "machines", "pace:b": "batch-3"},
            "pace:b: not used",
        ),
    ],
)
def test_an_answer_that_may_be_out_of_date_is_not_taken_in_silence(read, table, answers, warning):
    with pytest.warns(LineWarning, match=warning):
        assert not read(table, answers=answers).doubts


def test_a_refused_files_first_doubt_has_the_likeliest_cycle_times(read):
    with pytest.raises(InvalidInput) as refused:
        read("Station,Ves [s],Zyklos [s] / A,4,30 / B,19,32 / C,1,31 / D,6,29")
    taken = [(each.id, each.taken) for each in refused.value.doubts]
    assert taken == [("column:zyklos-s", "cycle_time"), ("column:ves-s", "ignore")]


def test_an_earlier_copys_settings_file_is_not_left_to_change_the_new_copy(read, tmp_path):
    table, source, copy = (
        TABLE.replace("Drill,36", "Drill,0.6"),
        tmp_path / "line.csv",
        tmp_path / "plan.csv",
    )
    answers = {"pace:drill": "in-min"}
    write_line(read(table, answers=answers), copy, like=source, answers=answers)
    assert read_line(copy) == LINE
    with pytest.warns(LineWarning, match="does not read as the line that was planned"):
        write_line(read(table), copy, like=source)


@pytest.mark.parametrize(
    "sheet",
    [
        "Puskuri / 4 / 7 / 2",
        "Koko,Paikka / 4,eka / 7,toka",
        "Mista,Minne / Cut,Polish / Drill,Rinse / Rinse,Polish",
        "Asema,Vuoro / Cut,06:00-14:00 / Drill,06:00-22:00",
    ],
)
def test_data_on_another_sheet_is_used_or_asked_about_in_any_language(read, sheet):
    line = read(workbook(cells(TABLE), Sheet(cells(sheet), "Muut")), "line.xlsx")
    assert line != LINE or any("Muut" in doubt.place for doubt in line.doubts)

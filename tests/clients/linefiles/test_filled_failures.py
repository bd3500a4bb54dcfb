"""A planner's own file, written again with new failure modes."""

import json
import re
import warnings
from dataclasses import replace
from itertools import product

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Font

from bufferplan import Distribution, FailureMode, InvalidInput, read_line, write_line
from tests.support.libreoffice import saved_again
from tests.support.line_files import lenient, text
from tests.support.spreadsheets import cells, with_part, workbook

JAM = FailureMode("Jam", Distribution(1500.0, "exponential"), Distribution(45.0, "gamma", cv=0.8))
BELT = FailureMode("=Belt", 4442.4, Distribution(90.0, "empirical", samples=[30.5, 59.5, 180.0]))
WEAR = FailureMode("Wear", Distribution(7200.0, "weibull", cv=0.5), 600.0)
TIMES = "Station,CT [s],MTBF [min],MTTR [min]"
MODES = "Station,Failure,MTBF [h],MTTR [min]"
#: In each, A and C get new failures, and B keeps its own.
LAYOUTS = {
    "no failures": ["Station,CT [s],Buffer / A,30,2 / B,31,2 / C,29,"],
    "no buffers": [f"{TIMES} / A,30,100,5 / B,31,90,4 / C,29,,"],
    "title and total": [
        f"Line 4 /  / {TIMES},Buffer / A,30,100,5,2 / B,31,90,4,2 / C,29,80,3, / Total,90,,,4"
    ],
    "described": ["No,Description,CT [s] / 1,A,30 / 2,B,31 / 3,C,29"],
    "no names": ["CT [s],MTBF [min],MTTR [min] / 30,100,5 / 31,90,4 / 29,80,3"],
    "availability": ["Station,CT [s],Availability,MTTR [min] / A,30,95%,5 / B,31,90%,4 / C,29,,"],
    "in columns": ["Station,A,B,C / CT [s],30,31,29 / MTBF [min],100,90,80 / MTTR [min],5,4,3"],
    "own sheet": [
        "Station,CT [s] / A,30 / B,31 / C,29",
        "Station,MTBF [h],MTTR [min] / A,2,5 / B,3,4 / C,4,3",
    ],
    "modes as rows": [
        "Station,CT [s],Failure,MTBF [h],MTTR [min] / A,30,Oil,2,5 / A,,Jam,1,2 / B,31,Tip,3,4 / "
        "C,29,,,"
    ],
    "modes as columns": [
        "Station,CT [s] / A,30 / B,31 / C,29",
        "Station,MTBF Oil [h],MTTR Oil [min],MTBF Tip [h],MTTR Tip [min] / A,2,5,1,2 / B,,,3,4",
    ],
    "table of modes": [
        "Station,CT [s] / A,30 / B,31 / C,29",
        f"{MODES} / A,Oil,2,5 / A,Jam,1,2 / B,Tip,3,4",
    ],
    "network": [
        f"{TIMES},Next,Buffer / A,30,100,5,B; C,2; 3 / B,61,90,4,end, / C,59,80,3,end,",
    ],
}
YAML = """\
# Line 4
time_unit: min
stations:
  - name: A  # the old press
    mtbf: 100
    # from the maker
    cycle_time: 0.5
    mttr: {mean: 5, cv: 0.5}
    buffer: 2
  - {name: B, cycle_time: 0.5, mtbf: 90, mttr: 4, buffer: 2}
  - mtbf: 80
    mttr: 3
    name: C
    cycle_time: 0.4
# the end
"""


def failing(line, **modes):
    """`modes` are by a station's place in the line: A, B or C."""
    stations = [
        replace(each, mtbf=None, mttr=None, failures=modes[place]) if place in modes else each
        for place, each in zip("ABC", line.stations, strict=False)
    ]
    return replace(line, stations=stations)


def saved(path, sheets):
    if path.suffix == ".csv":
        path.write_text(text(" /  / ".join(sheets)))
    else:
        path.write_bytes(workbook(*map(cells, sheets), form=path.suffix[1:]))
    return path


def copy(source, line, name):
    """The copy and its warnings. It must have kept the layout, and read as the line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        write_line(line, target := source.with_name(name), like=source)
        notes = " ".join(str(each.message) for each in caught)
        again = read_line(target)
    assert "plain table" not in notes
    assert "not its layout" not in notes
    assert again == line
    assert {each.id for each in again.doubts} <= {each.id for each in line.doubts}
    return target, notes


@lenient
@pytest.mark.parametrize(
    ("layout", "suffix"),
    [
        *product(["title and total", "in columns", "own sheet", "modes as rows"], ["xlsx"]),
        *product(["modes as columns", "table of modes"], ["xlsx"]),
        *((layout, "csv") for layout in LAYOUTS if "columns" not in layout),
        *product(["title and total", "in columns", "table of modes"], ["ods"]),
    ],
)
def test_a_copy_takes_new_failures_again_and_again(tmp_path, layout, suffix):
    source = saved(tmp_path / f"in.{suffix}", LAYOUTS[layout])
    line = failing(read_line(source), A=[JAM], C=[WEAR])
    first, _ = copy(source, line, f"first.{suffix}")
    second, _ = copy(first, line := failing(line, A=[BELT, JAM, WEAR]), f"second.{suffix}")
    if suffix == "csv":
        copy(second, failing(line, A=[WEAR], C=[JAM]), "third.csv")
    elif suffix == "xlsx":
        sheets = [openpyxl.load_workbook(each).sheetnames for each in (first, second)]
        assert sheets[0] == sheets[1]


@lenient
@pytest.mark.parametrize(("suffix", "to"), [("csv", "xlsx"), ("xlsx", "csv"), ("xls", "xlsx")])
def test_a_copy_in_another_format_takes_them_too(tmp_path, suffix, to):
    source = saved(tmp_path / f"in.{suffix}", LAYOUTS["title and total"])
    copy(source, failing(read_line(source), A=[JAM, BELT]).with_buffers([5, 1]), f"out.{to}")


@lenient
def test_the_same_failures_again_change_nothing(tmp_path):
    source = saved(tmp_path / "in.csv", LAYOUTS["no buffers"])
    first, _ = copy(source, line := failing(read_line(source), A=[JAM]), "first.csv")
    assert copy(first, line, "second.csv")[0].read_bytes() == first.read_bytes()


def test_a_csv_file_keeps_its_separator_and_its_decimal_commas(tmp_path):
    head = "Station;Takt [s];MTBF [min];MTTR [min]\r\n"
    (source := tmp_path / "in.csv").write_bytes(f"{head}A;30,5;100;5\r\nB;31;90;4\r\n".encode())
    target, notes = copy(source, failing(read_line(source), A=[JAM]), "out.csv")
    assert target.read_bytes().decode() == (
        f"{head}A;30,5;;\r\nB;31;90;4\r\n\r\n"
        "station;failure;mtbf [min];mttr [min];uptime_distribution;"
        "repair_distribution;repair_cv\r\n"
        "A;Jam;25;0,75;exponential;gamma;0,8\r\n"
    )
    assert "the old failure figures of A are left out" in notes


@lenient
def test_the_planners_remark_stays_with_its_failure_mode(tmp_path):
    modes = f"{MODES},Remark / A,Oil,2,5,leaks / A,Jam,1,2,see Al / B,Tip,3,4,"
    source = saved(tmp_path / "in.xlsx", ["Station,CT [s] / A,30 / B,31", modes])
    line, target = read_line(source), tmp_path / "out.xlsx"
    write_line(failing(line, A=[JAM, WEAR]), target, like=source)
    assert read_line(target) == failing(line, A=[WEAR, JAM])
    rows = [row[:5] for row in openpyxl.load_workbook(target)["S2"].values][1:]
    assert rows == [
        ("A", "Wear", 2, 10, None),
        ("A", "Jam", "25 min", 0.75, "see Al"),
        ("B", "Tip", 3, 4, None),
    ]


@lenient
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods", "yaml", "json"])
def test_unlike_machines_get_their_own_modes(tmp_path, suffix):
    rows = (
        "station,machine,cycle_time [s],mtbf [min],mttr [min] / A,,30,, / B,,,90,4 / "
        "B,Old,70,, / B,New,50,,"
    )
    source = saved(tmp_path / f"in.{suffix if suffix in ('xlsx', 'ods') else 'csv'}", [rows])
    if suffix in ("yaml", "json"):
        write_line(read_line(source), source := source.with_suffix(f".{suffix}"))
    for name, modes in (("first", [JAM]), ("second", [WEAR, BELT])):
        line = read_line(source)
        first, turn = line.stations
        old, new = turn.machines
        machines = [replace(old, failures=modes), replace(new, mtbf=5400.0, mttr=240.0)]
        turn = replace(turn, mtbf=None, mttr=None, machines=machines)
        line = replace(line, stations=[replace(first, failures=[WEAR]), turn])
        source, _ = copy(source, line, f"{name}.{suffix}")


@lenient
def test_machines_that_differ_only_in_their_failures_stay_apart(tmp_path):
    rows = (
        "Station,Machine,CT [s],MTBF [min],MTTR [min] / A,Saw,30,100,5 / B,Old,60,50,4 / "
        "B,New,60,200,4"
    )
    line = read_line(source := saved(tmp_path / "in.csv", [rows]))
    saw, turn = line.stations
    machines = [
        replace(machine, mtbf=None, mttr=None, failures=[mode])
        for machine, mode in zip(turn.machines, (JAM, WEAR), strict=True)
    ]
    copy(source, replace(line, stations=[saw, replace(turn, machines=machines)]), "out.csv")


def test_a_mode_of_a_machine_that_the_station_lacks_is_refused(read):
    line = "station,machine,cycle_time [s] / A,Old,70 / A,New,50 / B,Only,30"
    modes = "station,machine,failure,mtbf [h],mttr [min] / A,Old,Jam,1,2 / A,Odd,Jam,1,2"
    with pytest.raises(InvalidInput, match=r"row 8.*'Odd' is no machine of A, which has Old, New"):
        read(f"{line} /  / {modes}")


def test_a_yaml_file_keeps_its_comments(tmp_path):
    (source := tmp_path / "in.yaml").write_text(YAML)
    line = failing(read_line(source), A=[JAM, BELT], C=[WEAR])
    first, _ = copy(source, line, "first.yaml")
    second, _ = copy(first, failing(line, A=[WEAR], B=[JAM]).with_buffers([7, 1]), "second.yaml")
    for comment in ("# Line 4", "# the old press", "# from the maker", "# the end"):
        assert comment in second.read_text()


@pytest.mark.parametrize("indent", [None, 2, "\t"])
def test_a_json_file_stays_json(tmp_path, indent):
    stations = {
        "A": {"reliability": {"mtbf": "2 h", "mttr": "5 min"}, "cycle_time": "30 s"},
        "B": {"cycle_time": "31 s", "availability": 0.9, "mttr": "4 min"},
    }
    (source := tmp_path / "in.json").write_text(json.dumps({"stations": stations}, indent=indent))
    target, _ = copy(source, failing(read_line(source), A=[JAM, BELT]), "out.json")
    written = json.loads(target.read_text())["stations"]
    assert written["B"] == stations["B"]
    assert written["A"]["failures"][0]["mtbf"] == "25 min"


@lenient
def test_a_layout_that_cannot_take_the_modes_becomes_a_plain_table(tmp_path):
    source = saved(tmp_path / "in.csv", ["Station,CT [s] / A,30 / A,31 / B,29"])
    line = failing(read_line(source), C=[JAM])
    with pytest.warns(match="could not be kept, so it is a plain table"):
        write_line(line, tmp_path / "out.csv", like=source)
    assert read_line(tmp_path / "out.csv") == line


@pytest.mark.slow
@lenient
def test_libreoffice_opens_the_copy_with_the_planners_formulas_and_chart(tmp_path):
    book = openpyxl.Workbook()
    sheet, other = book.active, book.create_sheet("Failures")
    for row in (TIMES.split(","), ["A", "=60/2", 100, 5], ["B", 31, "=C2", 4]):
        sheet.append(row)
    sheet["A1"].font = Font(bold=True)
    other["A1"], other["A2"] = "=Sheet!B2*2", "=Sheet!C2+1"
    (chart := BarChart()).add_data(Reference(sheet, 2, 2, 2, 3))
    sheet.add_chart(chart, "G2")
    book.save(source := tmp_path / "in.xlsx")

    def with_results(xml):
        xml = re.sub(r"<f>60/2</f><v ?(/>|></v>)", "<f>60/2</f><v>30</v>", xml)
        return re.sub(r"<f>C2</f><v ?(/>|></v>)", "<f>C2</f><v>100</v>", xml)

    source.write_bytes(with_part(source.read_bytes(), "xl/worksheets/sheet1.xml", with_results))
    line = failing(read_line(source), A=[JAM, BELT])
    target, notes = copy(source, line, "out.xlsx")
    assert "Sheet!C3: the line is read from a formula here that used the old failure" in notes
    assert "Failures!A2: a formula here uses cells that were emptied" in notes
    [opened] = saved_again([target], "xlsx", tmp_path / "opened")
    assert read_line(opened) == line
    book = openpyxl.load_workbook(opened)
    assert (book["Sheet"]["B2"].value, len(book["Sheet"]._charts)) == ("=60/2", 1)
    assert book["Failures 2"]["A1"].font.bold
    assert book["Failures 2"]["B3"].data_type == "s"

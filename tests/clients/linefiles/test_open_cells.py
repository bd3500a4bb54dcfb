"""Cells that can be read in several ways: numbers, distributions, and what a unit counts."""

import math
from datetime import time

import openpyxl
import pytest
from scipy import stats

from bufferplan import Distribution, InvalidInput
from bufferplan.linefiles import reading

pytestmark = pytest.mark.filterwarnings("ignore::bufferplan.LineWarning")


@pytest.fixture
def read(tmp_path):
    def read(table, **answers):
        path = tmp_path / "line.csv"
        path.write_text(table.replace(" / ", "\n"), encoding="utf-8")
        return reading.read(path, reading.Choices(answers=answers)).line

    return read


@pytest.fixture
def readings(read):
    """What `of` makes of the line, by each choice of its one doubt. The one taken comes first."""

    def readings(table, of):
        line = read(table)
        (doubt,) = line.doubts
        lines = {c: read(table, **{doubt.id: c}) for c in (doubt.taken, *doubt.choices)}
        assert lines[doubt.taken] == line
        assert not any(each.doubts for each in lines.values())
        return [(choice, of(each)) for choice, each in lines.items()]

    return readings


@pytest.mark.parametrize(
    "table",
    [
        "Station,CT [s],Cost per slot / A,31,1.200 € / B,33,850 € / C,30,",
        "Station,CT [s],Cost per slot / A,31.5,1.200 / B,33,850 / C,30,",
        "Station,CT [s],Cost per slot / A,31,1.200 / B,33,2.450 / C,30,",
        'Station,CT [s],Cost per slot / A,31,"1,200" / B,33,850 / C,30,',
        "Station;CT [s];Cost per slot / A;31;1.200 / B;33;850 / C;30;",
    ],
)
def test_the_column_shows_that_a_mark_separates_thousands(readings, table):
    found = readings(table, lambda line: line.stations[0].slot_cost)
    assert found == [("thousands", 1200), ("decimals", 1.2)]


def test_the_column_shows_that_a_mark_is_decimal(readings):
    found = readings("CT [s] / 1.125 / 1", lambda line: line.stations[0].cycle_time)
    assert found[0] == ("decimals", 1.125)


@pytest.mark.parametrize(
    "table",
    [
        "CT [s],MTBF [h],MTTR [h] / 1.200,2.000,1.000 / 1.500,3.000,1.000",
        "CT [s] / 1.200 / 0.95",
        "CT [s];MTBF [s];MTTR [s] / 1,2;1.200;60 / 2;900;60",
    ],
)
def test_a_mark_that_the_file_settles_raises_no_doubt(read, table):
    line = read(table)
    assert (line.stations[0].cycle_time, line.doubts) == (1.2, ())


@pytest.mark.parametrize(
    ("table", "times"),
    [
        ("Station;CT [s] / A;1,200 / B;1,300", {"thousands": 1200, "decimals": 1.2}),
        ("Station,CT / A,1:45 / B,1:30", {"mm:ss": 105, "h:mm": 6300}),
    ],
)
def test_an_answer_settles_what_is_refused(read, table, times):
    with pytest.raises(InvalidInput) as refusal:
        read(table)
    (doubt,) = refusal.value.doubts
    lines = {choice: read(table, **{doubt.id: choice}) for choice in (doubt.taken, *doubt.choices)}
    assert {choice: line.stations[0].cycle_time for choice, line in lines.items()} == times


def test_an_answer_settles_a_fraction_under_a_percent_header(read):
    table = "CT [s],Availability [%],MTTR [s] / 4,0.9,60"
    with pytest.raises(InvalidInput, match="Add the % sign"):
        read(table)
    assert read(table, **{"percent:availability-pct": "fraction"}).stations[0].mtbf == 540


@pytest.mark.parametrize(
    ("header", "cell", "form", "times"),
    [
        ("CT", time(1, 45), "h:mm", {"h:mm": 6300, "mm:ss": 105}),
        ("CT [s]", 2, '0" min"', {"cell": 120, "header": 2}),
    ],
)
def test_a_cells_format_can_be_overruled(tmp_path, header, cell, form, times):
    book, path = openpyxl.Workbook(), tmp_path / "line.xlsx"
    book.active.append(["Station", header])
    book.active.append(["Cut", cell])
    book.active["B2"].number_format = form
    book.save(path)
    (doubt,) = reading.read(path, reading.Choices()).line.doubts
    assert [doubt.taken, *doubt.choices] == list(times)
    for choice, seconds in times.items():
        line = reading.read(path, reading.Choices(answers={doubt.id: choice})).line
        assert line.stations[0].cycle_time == seconds


def like(kind, frozen):
    mean, cv = pytest.approx(frozen.mean()), pytest.approx(frozen.std() / frozen.mean())
    return kind, mean, cv


def moments(line):
    cycle = line.stations[0].cycle_time
    return cycle.kind, cycle.mean, cycle.cv


TRIANGLE = Distribution(300, "triangular", minimum=180, maximum=480)


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("TRIA(3,4,8)", TRIANGLE),
        ("Random.Triangular(3, 4, 8)", TRIANGLE),
        ("triangular(3, 8, 4)", TRIANGLE),
        ("z_triangle(1, 4:00.0, 3:00.0, 8:00.0)", TRIANGLE),
        ("Tri(180; 240; 480) s", TRIANGLE),
        ("2 + TRIA(1, 2, 6)", TRIANGLE),
        ("U(4,5;5,5)", Distribution(300, "uniform", minimum=270, maximum=330)),
        ("UNIF(0, 2)", Distribution(60, "uniform", minimum=0, maximum=120)),
        ("EXPO(4)", Distribution(240, "exponential")),
        ("NORM(40,4)", Distribution(2400, "normal", cv=0.1)),
        ("normal(4, 40)", Distribution(2400, "normal", cv=0.1)),
        ("LOGN(2, 0.5)", Distribution(120, "lognormal", cv=0.25)),
        ("ERLA(2, 4)", Distribution(480, "erlang", cv=0.5)),
        ("Random.Erlang(2, 4)", Distribution(120, "erlang", cv=0.5)),
    ],
)
def test_a_distribution_in_a_cell(read, cell, meant):
    line = read(f'Station,CT [min] / A,"{cell}"')
    assert (line.stations[0].cycle_time, line.doubts) == (meant, ())


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("GAMM(2, 9)", like("gamma", stats.gamma(9, scale=2))),
        ("Random.Gamma(2, 9)", like("gamma", stats.gamma(2, scale=9))),
        ("WEIB(30, 2)", like("weibull", stats.weibull_min(2, scale=30))),
        ("weibull(2, 300)", like("weibull", stats.weibull_min(2, scale=300))),
        ("Random.Lognormal(3, 0.5)", like("lognormal", stats.lognorm(0.5, scale=math.exp(3)))),
    ],
)
def test_a_tools_name_settles_the_parameters(read, cell, meant):
    line = read(f'Station,CT [s] / A,"{cell}"')
    assert (moments(line), line.doubts) == (meant, ())


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("N(40,4)", {"deviation": ("normal", 40, 0.1), "variance": ("normal", 40, 0.05)}),
        ("exp(0.25)", {"rate": ("exponential", 4, None), "mean": ("exponential", 0.25, None)}),
        ("gamma(4, 16)", {"shape": ("gamma", 64, 0.5), "scale": ("gamma", 64, 0.25)}),
        ("40 ± 4", {"deviation": (None, 40, 0.1), "range": ("uniform", 40, None)}),
        ("35-45", {"uniform": ("uniform", 40, None), "triangular": ("triangular", 40, None)}),
    ],
)
def test_parameters_that_allow_two_readings_are_a_doubt(readings, cell, meant):
    assert readings(f'Station,CT [s] / A,"{cell}"', moments) == list(meant.items())


def test_up_and_repair_times_take_distributions(read):
    table = 'CT [s],MTBF [cycles],MTTR [min] / 2,"UNIF(400,600)","TRIA(3,4,8)"'
    (station,) = read(table).stations
    assert station.mtbf == Distribution(1000, "uniform", minimum=800, maximum=1200)
    assert station.mttr == TRIANGLE


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ('"TRIA(3,9,8)",', "do not suit"),
        ('"TRIA(3,4)",', "3 parameters"),
        ('"WEIB(3,0)",', "do not suit"),
        ('"EXPO(0)",', "do not suit"),
        ("TRIA(3,4,8),", "in quotes"),
        ("POIS(4),", "not a known distribution"),
        ("45-35,", "shorter time to a longer"),
        ('"NORM(40,4)",0.3', "already gives its spread"),
    ],
)
def test_a_distribution_with_a_mistake_is_refused(read, cells, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(f"Station,CT [s],cv / A,{cells}")


def cycle_times(line):
    return [station.cycle_time for station in line.stations]


@pytest.mark.parametrize(
    ("table", "times"),
    [
        ("Speed (bottles/min),Pack size / 300, / 240,6x", [0.2, 1.5]),
        ("Speed,Pack size / 300 bottles/min, / 40 cases/min,2x3", [0.2, 1.5]),
        ("Speed,Pack size / 300 bpm, / 240 cans/min,6 / 60 cases/min,", [0.2, 1.5, 1]),
        ("Speed (bpm),parts_in / 300, / 240,6 / 360, / 300,10", [0.2, 1.5, 1, 12]),
        ("Speed,parts_in / 6000 tablets/min, / 120 bottles/min,50", [0.01, 0.5]),
        ("Speed,parts_out / 30 pallets/h,600 / 300 cans/min,", [120, 0.2]),
        ("Strokes/min,Parts per cycle / 20,4 / 60,1", [3, 1]),
        ("Hubzahl [1/min],Teile pro Hub / 20,4 / 60,1", [3, 1]),
        ("Parts/min,Parts per cycle / 80,4 / 60,1", [3, 1]),
        ("rate [1/min],parts_in / 300, / 40,6", [0.2, 1.5]),
        ("CT [s/part],Batch size / 20, / 18,10", [20, 180]),
    ],
)
def test_the_planners_unit_says_what_is_counted(read, table, times):
    line = read(table)
    assert (cycle_times(line), line.doubts) == (pytest.approx(times), ())


@pytest.mark.parametrize(
    ("table", "meant"),
    [
        ("Speed [1/min],Batch size / 60, / 20,4", [("cycles", 3), ("parts", 12)]),
        ("Speed [1/min],Batch size / 60, / 80,4", [("parts", 3), ("cycles", 0.75)]),
        ("Speed [pcs/min],parts_in / 300, / 240,6", [("in", 1.5), ("out", 0.25)]),
        ("Speed [bottles/min],parts_in / 300, / 60,6", [("out", 1), ("in", 6)]),
        ("CT [s/part],Batch size / 20, / 180,10", [("cycles", 180), ("parts", 1800)]),
    ],
)
def test_an_open_count_is_a_doubt_and_keeps_the_line_in_balance(readings, table, meant):
    assert readings(table, lambda line: line.stations[1].cycle_time) == meant


@pytest.mark.parametrize(("unit", "mtbf"), [("parts", 60_000), ("cycles", 600_000)])
def test_an_mtbf_in_parts_counts_each_part_of_a_batch(read, unit, mtbf):
    line = read(f"CT [s],Batch size,MTBF [{unit}],MTTR [min] / 20,,3000,5 / 200,10,3000,5")
    assert [station.mtbf for station in line.stations] == [60_000, mtbf]


def test_an_empty_buffer_beside_a_zero_is_a_doubt(readings):
    found = readings("CT,Buffer / 1, / 1,0 / 1,6 / 1,", lambda line: line.stations[0].buffer)
    assert found == [("zero", 0), ("usual", 6)]


def test_clipped_headers(read):
    line = read(
        "Op No.,Description,CT,# Mach,WIP cap / 10,Mill,8,2,6 / 20,Drill,4,1,4 / 30,Wash,4,1,"
    )
    found = [(station.name, station.machines, station.buffer) for station in line.stations]
    assert found == [("Mill", 2, 6), ("Drill", 1, 4), ("Wash", 1, None)]


def test_remarks_under_description_name_no_stations(read):
    line = read("Description,CT / old,4 / old,4 / ,4")
    assert [station.name for station in line.stations] == ["M1", "M2", "M3"]


def test_hours_under_a_group_are_no_unit(read):
    line = read("General,Process,Calendar / Station,CT [s],Hours / Draw,40,6:00-22:00")
    assert line.stations[0].hours == "6:00-22:00"

"""Layouts that planners keep: each gives its plain twin's line, with a doubt only if it is open."""

import random
import re
from datetime import time

import pytest

from bufferplan import InvalidInput, read_line, write_line
from tests.support.line_files import lenient, text
from tests.support.spreadsheets import Sheet, cells, workbook

pytestmark = lenient

HEAD = "Station,CT [s],MTBF [min],MTTR [min],Buffer"
BODY = "Cut,30,120,7,5 / Drill,36,90,4,2 / Rinse,24,200,3,3 / Polish,41,180,12,"
FOUR = f"{HEAD} / {BODY}"
THREE = "Station,CT [s],Buffer / Cast,40,4 / Fettle,42,5 / Blast,38,"
MODES = "Station,CT [s],Failure,MTBF [min],MTTR [min] / Feed,20,{} / Test,21,,,"
TWO_MODES = MODES.format("Jam,30,1 / ,,Tool,600,45")
CONVEYED = "station,cycle_time [s],buffer,transfer_time [s] / Stamp,20,10,45 / Bag,21,,"
LOTS = "Product,Lot / Door,120 / Gate,40"
ROUTING = "Product,Station,CT [s],Buffer / Door,Cut,38,4 / Door,Weld,40, / Gate,Cut,48,4 / "
ROUTING += "Gate,Weld,52,"
MIXED = "station,cycle_times [s],buffer,products / Cut,Door: 38; Gate: 48,4,Door: {}; Gate: {} / "
MIXED += "Weld,Door: 40; Gate: 52,,"
ASSEMBLY = "station,cycle_time [s],buffer,next / Shell,40,4,Close / Lid,36,5,{} / Close,38,,"


def hours(cast, others=None):
    rows = f'Cast,40,4,"{cast}" / Fettle,42,5,"{others or cast}" / Blast,38,,"{others or cast}"'
    return f"station,cycle_time [s],buffer,hours / {rows}"


#: By name: a file, its twin, and the ids of its doubts. A list is a workbook's sheets.
CASES = {
    "a sum": (f"{FOUR} / Jumlah,131,,,10", FOUR, "total:jumlah"),
    "a maximum": (f"{FOUR} / Maks,41,200,12,5", FOUR, "total:maks"),
    "a minimum": (f"{FOUR} / Terendah,24,90,3,", FOUR, "total:terendah"),
    "a mean on top": (f"{HEAD} / Purata,32.75,147.5,6.5, / {BODY}", FOUR, "total:purata"),
    "a subtotal": (FOUR.replace("Rinse", "Zon,66,,, / Rinse"), FOUR, "total:zon"),
    "known subtotals": (
        FOUR.replace("Rinse", "Subtotal,66,,,7 / Rinse") + " / Subtotal,65,,, / Total,131,,,",
        FOUR,
        "",
    ),
    "a total of modes": (
        MODES.format("Jam,30,1 / ,,Tool,600,45 / ,,Total,28.6,3.1"),
        TWO_MODES,
        "",
    ),
    "an unknown total of modes": (
        MODES.format("Kaikki,29,3 / ,,Jam,30,1 / ,,Tool,600,45"),
        TWO_MODES,
        "total:kaikki",
    ),
    "a total in the station's row": (
        MODES.format(",28.6,3.1 / ,,Jam,30,1 / ,,Tool,600,45"),
        TWO_MODES,
        "total:feed",
    ),
    "modes in columns": (
        "Station,CT [s],Jam MTBF (min),Jam MTTR (min),MTBF (Tool) [h],MTTR (Tool) [min] / "
        "Feed,20,30,1,10,45 / Test,21,0,0,-,-",
        TWO_MODES,
        "",
    ),
    "modes under groups": (
        ",,Jam,,Tool, / Station,CT [s],MTBF [min],MTTR [min],MTBF [h],MTTR [min] / "
        "Feed,20,30,1,10,45 / Test,21,,,,",
        TWO_MODES,
        "",
    ),
    "numbered modes": (
        "Station,CT [s],Failure 1,MTBF1 [min],MTTR1 [min],Failure 2,MTBF2 [h],MTTR2 [min] / "
        "Feed,20,Jam,30,1,Tool,10,45 / Test,21,,,,,,",
        TWO_MODES,
        "",
    ),
    "modes on a sheet": (
        [
            "Line:Station,CT [s] / Feed,20 / Test,21",
            "Stops:Station,Syy,MTBF [min],MTTR [min] / Feed,Jam,30,1 / ,Tool,600,45",
        ],
        TWO_MODES,
        "",
    ),
    "two years": (
        "Station,CT [s],MTBF old [min],MTTR old [min],MTBF new [min],MTTR new [min] / "
        "Feed,20,9,9,30,1 / Test,21,,,,",
        MODES.format("new,30,1"),
        "modes:mtbf-old-min",
    ),
    "a conveyor": ("Station,CT [s],Buffer / Stamp,20,0 / Belt 1,45,10 / Bag,21,", CONVEYED, ""),
    "a conveyor by type": (
        "Name,Art,CT [s],Plätze / Stamp,Maschine,20, / T1,Förderband,45,10 / Bag,Maschine,21,",
        CONVEYED,
        "",
    ),
    "two conveyors in a row": (
        "Station,Stamp,Belt A,Belt B,Bag / CT [s],20,30,15,21 / Buffer,,6,4,",
        CONVEYED,
        "",
    ),
    "a conveyor after a buffer": (
        "Station,CT [s],Buffer / Stamp,20,2 / Conveyor,45,8 / Bag,21,",
        CONVEYED,
        "conveyor:conveyor",
    ),
    "shifts": (
        [f"Line:{THREE}", "Plan:Schicht,Tage,Von,Bis / 1,Mo-Fr,06:00,14:00 / 2,,14:00,22:00"],
        hours("Mon-Fri 06:00-22:00"),
        "",
    ),
    "three shifts": (
        [f"Line:{THREE}", "Shifts:Shift,A,B,C / Start,6,14,22 / End,14,22,6 / Days,Sat,Sat,Sat"],
        hours("Sat 06:00-24:00; Sun 00:00-06:00"),
        "",
    ),
    "a break at night": (
        f"{THREE} /  / Shift,Days,Start,End / Night,Mon-Tue,22:00,06:00 / Tauko,,02:00,02:30",
        hours("Mon 22:00-02:00; Tue 02:30-06:00; 22:00-02:00; Wed 02:30-06:00"),
        "",
    ),
    "a break's length": (
        [f"Line:{THREE}", "Shifts:Start,End,Break [min] / 06:00,14:00,30"],
        hours("06:00-09:45; 10:15-14:00"),
        "breaks:shifts:break-min",
    ),
    "shifts by station": (
        [f"Line:{THREE}", "Shifts:Station,Start,End / All,06:00,14:00 / Cast,06:00,22:00"],
        hours("06:00-22:00", "06:00-14:00"),
        "",
    ),
    "days in columns": (
        [f"Line:{THREE}", "S:Shift,Mon,Tue,Wed / Early,6-14,6-14,6-12 / Late,14-22,14-22,"],
        hours("Mon-Tue 06:00-22:00; Wed 06:00-12:00"),
        "",
    ),
    "hours above": (
        f"Arbeitszeit,Mo-Fr 6-22 Uhr / Pause,10:00-10:30 / {THREE}",
        hours("Mon-Fri 06:00-10:00; 10:30-22:00"),
        "",
    ),
    "hours below": (f"{THREE} /  / Working hours: 6am-10pm", hours("06:00-22:00"), ""),
    "a shift that is not worked": (
        [f"Line:{THREE}", "Shifts:Shift,Start,Hours,Staff / Early,06:00,8,4 / Late,14:00,8,0"],
        hours("06:00-14:00"),
        "shift:shifts:late",
    ),
    "two lines' shifts": (
        [f"Line:{THREE}", "Shifts:Line,Start,End / L1,06:00,14:00 / L2,06:00,22:00"],
        hours("06:00-22:00"),
        "shifts:shifts",
    ),
    "hours in the first row": (
        "Station,Cut,Bag / CT [s],40,42 / Working hours,06:00-14:00,",
        "station,cycle_time [s],hours / Cut,40,06:00-14:00 / Bag,42,",
        "hours:working-hours",
    ),
    "a planned stop": (f"Cleaning hours: 05:00-09:00 / {THREE}", THREE, "hours:cleaning-hours"),
    "a time study": (f"Study in May 08:00-12:00 / {THREE}", THREE, "hours:study-in-may"),
    "a routing": (f"{ROUTING} /  / {LOTS}", MIXED.format(120, 40), ""),
    "a routing by station": (
        "Station,Artikel,CT [s],Losgröße,Puffer / Cut,Door,38,120,4 / ,Gate,48,40, / "
        "Weld,Door,40,120, / ,Gate,52,40,",
        MIXED.format(120, 40),
        "",
    ),
    "a routing with a conveyor": (
        "Part,Station,CT [s],Buffer / X,Cut,38,0 / X,Belt,90,9 / Y,Cut,48,0 / Y,Belt,90,9 / "
        "All,Bag,40,",
        "station,cycle_time [s],cycle_times [s],buffer,transfer_time [s],products / "
        "Cut,,X: 38; Y: 48,9,90,X: 1; Y: 1 / Bag,40,,,,",
        "lots:part",
    ),
    "a routing without lots": (ROUTING, MIXED.format(1, 1), "lots:product"),
    "next by number": (
        "Nr.,Station,CT [s],Buffer,Next op / 010,Shell,40,4,30 / 020,Lid,36,5,30 / 030,Close,38,,",
        ASSEMBLY.format("Close"),
        "",
    ),
    "predecessors": (
        "Station,CT [s],Buffer,Fed by / Shell,40,4, / Lid,36,5, / Close,38,,Shell + Lid",
        ASSEMBLY.format(""),
        "feeders:fed-by",
    ),
    "an assembly under unknown headers": (
        "Station,CT / A,4 / B,3 / C,4 /  / Mihin,Mistä,Capacity / C,A,4 / C,B,6",
        "Station,CT / A,4 / B,3 / C,4 /  / From,To,Buffer / A,C,4 / B,C,6",
        "",
    ),
    "a misspelt station": (
        "Station,CT [s] / Cast,40 / Fettle,42 / Blast,38 /  / Station,Buffer / Cast,4 / Fetle,5",
        THREE,
        "name:fetle",
    ),
    "a sheet that differs": (
        [f"Line:{THREE}", "Plan:Station,Buffer / Cast,6 / Fettle,5"],
        THREE,
        "sheet:plan",
    ),
}


@pytest.fixture
def saved(tmp_path):
    def cell(value):
        is_time = re.fullmatch(r"\d\d:\d\d", str(value))
        return (time.fromisoformat(value), "hh:mm") if is_time else value

    def saved(content, name="line"):
        if isinstance(content, str):
            (path := tmp_path / f"{name}.csv").write_text(text(content), "utf-8")
            return path
        named = [each.split(":", 1) for each in content]
        sheets = [Sheet([list(map(cell, row)) for row in cells(t)], title) for title, t in named]
        (path := tmp_path / f"{name}.xlsx").write_bytes(workbook(*sheets))
        return path

    return saved


def ids(line):
    return " ".join(doubt.id for doubt in line.doubts)


@pytest.mark.parametrize("case", CASES)
def test_a_layout_gives_the_line_of_its_twin(saved, case):
    content, twin, doubts = CASES[case]
    line = read_line(path := saved(content))
    assert line == read_line(saved(twin, "twin"))
    assert ids(line) == doubts
    for doubt in line.doubts:
        assert not read_line(path, answers={doubt.id: doubt.taken}).doubts
        for choice in doubt.choices:
            assert read_line(path, answers={doubt.id: choice}) != line


@pytest.mark.parametrize(
    "case", ["a conveyor", "a conveyor by type", "a routing", "a routing by station", "hours above"]
)
def test_a_copy_keeps_the_layout(saved, case, tmp_path):
    line = read_line(path := saved(CASES[case][0]))
    line = line.with_buffers([slots + 3 for slots in line.buffers])
    write_line(line, copy := tmp_path / "copy.csv", like=path)
    assert read_line(copy) == line
    assert re.sub(r"\d", "", copy.read_text("utf-8")) == re.sub(r"\d", "", path.read_text("utf-8"))


@pytest.mark.parametrize(
    "rows",
    [
        "Cut,30,2 / Drill,30,2 / Rinse,30,2 / Pack,30,",
        "Cut,20,2 / Drill,25,2 / Oven,45,3 / Pack,30,",
        "Cut,20,2 / Drill,40,2 / Pack,30,",
        "OP10,31,2 / OP20,36,4 / OP30,33, / OP40,36,",
        "Stamp,20,3 / Conveyor oven,21,4 / Belt sander,20,2 / Bag,21,",
    ],
)
def test_stations_that_only_resemble_a_total_or_a_conveyor_raise_no_doubt(saved, rows):
    line = read_line(saved(f"Station,CT [s],Buffer / {rows}"))
    assert len(line.stations) == rows.count(" / ") + 1
    assert not line.doubts


def test_a_station_that_may_be_a_conveyor_stays_until_the_user_says_so(saved):
    path = saved("Station,CT [s],Buffer / Stamp,20,0 / Conveyor oven,22,4 / Bag,21,")
    (doubt,) = (line := read_line(path)).doubts
    assert len(line.stations) == 3
    assert "conveyor" in doubt.question
    stamp, _ = read_line(path, answers={doubt.id: "conveyor"}).stations
    assert (stamp.buffer, stamp.transfer_time) == (4, 22)


def test_a_matrix_that_names_no_station_is_asked_about(saved):
    matrix = "Setup:From/To,Door,Gate / Door,0,15 / Gate,45,0"
    path = saved([f"Line:{THREE}", f"Lots:{LOTS}", matrix])
    (doubt,) = read_line(path).doubts
    assert "Setup" in doubt.question
    assert {doubt.taken, *doubt.choices} == {"ignore", "all", "cast", "fettle", "blast"}
    line = read_line(path, answers={"sheet:setup": "fettle"})
    assert ids(line) == "unit:setup"
    times = {"Door": {"Gate": 900}, "Gate": {"Door": 2_700}}
    assert [station.changeovers for station in line.stations] == [{}, times, {}]


def test_a_product_can_bypass_a_station_that_has_no_row_for_it(saved):
    rows = "Door,Cut,38 / ,Paint,35 / Gate,Cut,48 / ,Weld,52 / ,Paint,35"
    path = saved(f"Part,Station,CT [s] / {rows} /  / {LOTS}")
    cut, weld, _ = read_line(path, answers={"skips:door:weld": "bypass"}).stations
    assert weld.name == "Weld"
    assert {r.to: tuple(r.products) for r in cut.next} == {"Paint": ("Door",), "Weld": ("Gate",)}


def test_products_that_pass_the_stations_in_different_orders_are_refused(saved):
    with pytest.raises(InvalidInput, match="in different orders"):
        read_line(saved("Part,Station,CT / X,A,1 / X,B,1 / Y,B,1 / Y,A,1"))


def test_machines_that_each_keep_up_can_be_put_in_series(saved):
    path = saved("Station,Machine,CT / Turn,Rough,40 / Turn,Finish,42 / Wash,W,41")
    assert ids(read_line(path)) == "rows:turn"
    line = read_line(path, answers={"rows:turn": "series"})
    assert [station.name for station in line.stations] == ["Turn Rough", "Turn Finish", "Wash"]


def test_a_first_machines_failures_can_hold_for_the_others(saved):
    table = "Station,Machine,CT,MTBF,MTTR / Turn,New,70,900,50 / Turn,Old,90,{} / Wash,W,41,,"
    line = read_line(saved(table.format(",")), answers={"shared:turn": "yes"})
    assert line == read_line(saved(table.format("900,50"), "twin"))


def test_a_summary_under_any_label_is_left_out_of_a_random_line(saved):
    rng, names = random.Random(1), ["Saw", "Mill", "Wash", "Press", "Test", "Pack"]
    for summary in [sum, max, min, lambda each: round(sum(each) / len(each), 2)] * 5:
        count = rng.randint(4, 6)
        columns = [rng.sample(range(low, 2 * low), count) for low in (30, 100, 10)]
        rows = [f"{n},{a},{b},{c}," for n, a, b, c in zip(names, *columns, strict=False)]
        table = f"{HEAD} / {'3 / '.join(rows)}"
        line = read_line(saved(table))
        assert not line.doubts
        last = ",".join(str(summary(column)) for column in columns)
        summed = read_line(saved(f"{table} / Xyzzy,{last},"))
        assert (summed, ids(summed)) == (line, "total:xyzzy")

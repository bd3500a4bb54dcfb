"""Ways to lay a line out, other than a row for each station."""

import json

import pytest

from bufferplan import InvalidInput, LineWarning
from tests.support.line_files import HEADER, LINE, NO_BUFFERS, changed, lenient
from tests.support.spreadsheets import Sheet, cells, workbook

TIMES = "CT (s),MTBF (min),MTTR (min)"
ACROSS = "30,36,24,40 / {}120,90,,180 / {}7,4,,12 / {}5,0,3,"
IN_COLUMNS = [
    "Station,Cut,Drill,Rinse,Polish / CT (s),"
    + ACROSS.format("MTBF (min),", "MTTR (min),", "Buffer,"),
    "Line 4 /  / ,Cut,Drill,Rinse,Polish / CT (s),"
    + ACROSS.format("MTBF (min),", "MTTR (min),", "Buffer,"),
    "Parameter,Unit,Cut,Drill,Rinse,Polish / CT,s,"
    + ACROSS.format("MTBF,min,", "MTTR,min,", "Buffer,pcs,"),
    "Parameter,Cut,Drill,Rinse,Polish,Unit / CT,30,36,24,40,s / MTBF,120,90,,180,min / "
    "MTTR,7,4,,12,min / Buffer,5,0,3,,-",
    ",,Cut,Drill,Rinse,Polish / Work,CT (s),"
    + ACROSS.format("Stops,MTBF (min),", ",MTTR (min),", "Layout,Buffer,"),
    "Times in minutes / Op,Cut,Drill,Rinse,Polish / CT (s),30,36,24,40 / Failures / "
    "MTBF,120,90,,180 / MTTR,7,4,,12 / Buffer before,,5,0,3",
    "Name,Cut,B1,Drill,B2,Rinse,B3,Polish / CT (s),30,,36,,24,,40 / MTBF (min),120,,90,,,,180 / "
    "MTTR (min),7,,4,,,,12 / Capacity,,5,,0,,3,",
]
AS_ROWS = (
    "Cut,{0}30,120,7, / {2},{1},,,5 / Drill,{0}36,90,4, / {3},{1},,,0 / "
    "Rinse,{0}24,,, / {4},{1},,,3 / Polish,{0}40,180,12,"
)
BUFFER_ROWS = [
    f"Name,Type,{TIMES},Capacity / " + AS_ROWS.format("Machine,", "Buffer,", "B1", "B2", "B3"),
    f"Name,Art,{TIMES},Plätze / " + AS_ROWS.format("Maschine,", "Puffer,", "x", "y", "z"),
    f"Name,Kind,{TIMES},Size (pcs) / " + AS_ROWS.format("M,", "conveyor,", "x", "y", "z"),
    f"{HEADER} / " + AS_ROWS.format("", "", "Buffer 1", "Buffer 2", "Buffer 3"),
    f"Name,{TIMES},Slots / " + AS_ROWS.format("", "", "Rack", "Chute", "Belt"),
    f"Name,Type,{TIMES},Capacity / "
    + AS_ROWS.format("Machine,", "Queue,", "Q1", "Q2", "Q3").replace("120,7,", "120,7,1"),
]
BEFORE = "Cut,30,120,7, / Drill,36,90,4,5 / Rinse,24,,,0 / Polish,40,180,12,3"
BUFFERS_BEFORE = [
    f"Station,{TIMES},{header} / {BEFORE}"
    for header in [
        "Buffer before",
        "Input buffer (pcs)",
        "upstream_buffer",
        "Buffer (in front)",
        "Buffer size before station",
        "Queue before",
        "bufferIn",
        "Puffer davor",
        "Eingangspuffer",
        "Buffer from previous",
        "Tampon amont",
    ]
]
SIDE_TABLES = [
    "From,To,Capacity / Cut,Drill,5 / Drill,Rinse,0 / Rinse,Polish,3",
    "Buffer,Downstream,Upstream,Slots / B3,Polish,Rinse,3 / B1,drill,cut,5 / B2,Rinse,Drill,0",
    "Buffer plan /  / After,Size / Cut,5 / Drill,0 / Rinse,3 / Total,8",
    "Before station,Buffer size / Drill,5 / Rinse,0 / Polish,3",
    "Station,Buffer before / Cut, / Drill,5 / Rinse,0 / Polish,3",
    "Station,Buffer / Cut,5 / Drill,0 / Rinse,3 / Polish,",
    "Von,Nach,Pufferplätze / Cut,Drill,5 / Drill,Rinse,0 / Rinse,Polish,3",
    "Von,Nach,Kapazität / Cut,Drill,5 / Drill,Rinse,0 / Rinse,Polish,3",
    "Buffer,Places / Cut -> Drill,5 / Drill - Rinse,0 / between Rinse and Polish,3",
]


@pytest.mark.parametrize("table", [*IN_COLUMNS, *BUFFER_ROWS, *BUFFERS_BEFORE])
def test_each_layout_gives_the_same_line(read, table):
    assert read(table) == LINE


@pytest.mark.parametrize("table", [IN_COLUMNS[2], BUFFER_ROWS[0]])
def test_and_so_it_does_in_a_workbook(read_book, table):
    assert read_book(cells(table)) == LINE


@pytest.mark.parametrize("side", SIDE_TABLES)
def test_buffers_in_a_table_of_their_own(read, side):
    assert read(workbook(cells(side), cells(NO_BUFFERS)), "line.xlsx") == LINE
    assert read(f"{NO_BUFFERS} /  / {side}") == LINE


def test_failures_on_a_sheet_of_their_own(read_book):
    line = "Station,CT (s),Buffer / Cut,30,5 / Drill,36,0 / Rinse,24,3 / Polish,40,"
    failures = "Machine,MTBF,MTTR / ,h,min / Polish,3,12 / Cut,2,7 / Drill,1.5,4"
    assert read_book(cells(line), cells(failures)) == LINE


def test_buffers_that_name_no_station_go_by_their_order(read_book):
    with pytest.warns(LineWarning, match="taken in the order of the line"):
        side = Sheet(cells("ID,Capacity / B1,5 / B2,0 / B3,3"), "Buffers")
        assert read_book(cells(NO_BUFFERS), side) == LINE


def test_a_buffer_outside_the_line_is_passed_over(read):
    side = SIDE_TABLES[0].replace("Capacity", "Capacity / Source,Cut,50") + " / Polish,Sink,50"
    with pytest.warns(LineWarning, match="ignored: the (first|last) station has no buffer"):
        assert read(f"{NO_BUFFERS} /  / {side}") == LINE


@lenient
def test_a_second_table_may_go_by_the_stations_codes(read):
    line = read("ID,Name,CT / K1,A,1 / K2,B,1 / K3,C,1 /  / From,To,Size / K2,K3,4 / K1,K2,7")
    assert line.buffers == (7, 4)


def test_a_chosen_sheet_says_what_it_takes_from_another(read_book):
    with pytest.warns(LineWarning, match="sheet S2: read beside the chosen sheet"):
        assert read_book(cells(NO_BUFFERS), cells(SIDE_TABLES[0]), sheet="S1") == LINE


def test_limits_stand_on_the_same_side_as_their_buffer(read):
    table = f"Station,{TIMES},Buffer before,Max buffer / " + BEFORE.replace(",4,5", ",4,5,9")
    assert read(table) == changed(0, max_buffer=9)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Station,Machine", "Drill,D1,72,90,4,0", "Drill,D2,72,90,4,0"),
        ("Operation,Asset no.", "Drill,17,72,90,4,", "Drill,18,72,90,4,0"),
        ("Station no.,Machine", "Drill,D1,72,90,4,0", "Drill,D2,72,90,4,0"),
        ("Stage,Name", "Drill,D1,72,90,4,0", ",D2,72,90,4,"),
        ("Arbeitsgang,Maschine", "Drill,D1,72,90,4,0", "Drill,D2,,,,"),
        ("Station,Machine ID", "Drill,D1,72,90,4,0", "Drill,D2,1.2 min,1.5 h,4,0"),
    ],
)
def test_a_row_for_each_machine(read, header, first, second):
    rows = f"Cut,C1,30,120,7,5 / {first} / {second} / Rinse,R1,24,,,3 / Polish,P1,40,180,12,"
    assert read(f"{header},{TIMES},Buffer / {rows}") == changed(1, cycle_time=72, machines=2)


def test_a_type_of_machine_that_repeats_is_no_station(read):
    with pytest.warns(LineWarning, match="Machine: ignored, since the stations' names are read"):
        line = read("Machine,Station,CT / Lathe,OP10,4 / Lathe,OP20,4")
    assert [(s.name, s.machines) for s in line.stations] == [("OP10", 1), ("OP20", 1)]


FIELDS = {
    "Cut": {"ct": 30, "mtbf": 7_200, "mttr": 420},
    "Drill": {"ct": 36, "mtbf": 5_400, "mttr": 240},
    "Rinse": {"ct": 24},
    "Polish": {"ct": 40, "mtbf": 10_800, "mttr": 720},
}
BUFFERS = {"Cut": 5, "Drill": 0, "Rinse": 3}
WHOLE = {name: each | {"buffer": BUFFERS.get(name)} for name, each in FIELDS.items()}


@pytest.mark.parametrize("suffix", ["json", "yaml"])
@pytest.mark.parametrize(
    "document",
    [
        {"stations": WHOLE},
        WHOLE,
        {"machines": [{name: each} for name, each in WHOLE.items()]},
        {"line": {"stations": WHOLE}},
        {"stations": FIELDS, "buffers": [5, 0, 3]},
        {"stations": FIELDS, "buffers": BUFFERS},
        {"stations": FIELDS, "buffers": {"B1": 5, "B2": 0, "B3": 3}},
        {"stations": FIELDS, "buffers": [{"after": n, "size": s} for n, s in BUFFERS.items()]},
    ],
)
def test_stations_keyed_by_name(read, document, suffix):
    assert read(json.dumps({"time_unit": "s"} | document), f"line.{suffix}") == LINE


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Station,Machine,CT,Buffer / A,A1,4,1 / A,A2,4,2 / B,B1,2,", "a station has one buffer"),
        ("Station,Machine,CT / A,A1,4 / B,B1,2 / A,A2,4", "Put the rows of a station together"),
        ("Station,Machine,CT,Machines / A,A1,4,3 / A,A2,4,1", "the station has 2 rows"),
        ("Station,Operation,CT / A,Drill,4 / A,Tap,4", "If one machine does both"),
        ("Name,CT,Capacity / A,1,2 / B1,,3 / C,1,", r"\(A\), Capacity: given for a station"),
        ("Name,CT,Capacity / A,1, / B1,,3 / B2,,3 / C,1,", "a second buffer in a row"),
        ("Name,CT,Buffer / A,1,2 / Wash,,3 / C,1,", r"\(Wash\), CT: missing"),
        ("Name,CT,Buffer / A1,1,2 / B1,,3 / C1,1,", r"\(B1\), CT: missing"),
        ("Name,CT,Buffer / A,1, / B,1,3", '--column "Buffer=buffer before"'),
        ("Name,CT,Input buffer,Output buffer / A,1,,2 / B,1,3,", "a second column for buffer"),
        ("Station,A,B / CT,1,fast", r"column C \(B\), CT: 'fast' is not a number"),
        (f"{NO_BUFFERS} /  / From,To,Size / Cut,Rinse,5", "not neighbours"),
        (f"{NO_BUFFERS} /  / Buffer,Size / B2,5 / B1,1 / B3,1", "out of order"),
        (f"{NO_BUFFERS} /  / Buffer,Size / B1,5 / B2,1", "2 buffers, and the line has 3"),
    ],
)
@lenient
def test_a_layout_that_could_mean_two_lines_is_refused(read, table, message):
    with pytest.raises(InvalidInput, match=message):
        read(table)


def test_a_column_can_be_mapped_to_the_other_side(read):
    assert read(f"{HEADER} / {BEFORE}", columns={"Buffer": "buffer before"}) == LINE

"""Routes, unlike machines, changeover matrices and crews in files."""

import json

import pytest

from bufferplan import (
    Crew,
    Distribution,
    FailureMode,
    InvalidInput,
    Line,
    LineWarning,
    Machine,
    Product,
    Route,
    Station,
    read_line,
    write_line,
)
from tests.support.line_files import lenient, text
from tests.support.lines import ROOT
from tests.support.plant_files import random_network
from tests.support.spreadsheets import Sheet, cells, workbook

NETWORKS = sorted(p for p in ROOT.glob("examples/networks/*.json") if p.stem != "expected")
LOOP = Line(
    [
        Station("Solder", 38, buffer=3),
        Station("Test", 36, next=[Route("Repair", share=0.12, buffer=2), Route("Pack", buffer=4)]),
        Station("Repair", 240, next="Solder", buffer=1),
        Station("Pack", 39),
    ],
    time_unit="second",
)
STATIONS = (
    "Station,CT (s),Next,Buffer / Solder,38,,3 / Test,36,{} / Repair,240,solder,1 / Pack,39,,"
)
MIX = "station,ct [s],products / Mix,20,White: 6; Grey: 4; Black: 5 / Fill,22,"


def sheet(name, table):
    return Sheet(cells(table), name=name)


@pytest.mark.parametrize("path", NETWORKS, ids=lambda path: path.stem)
def test_an_example_is_read_and_copied_without_a_word(tmp_path, path):
    line = read_line(path)
    write_line(line, tmp_path / "line.csv")
    assert read_line(tmp_path / "line.csv") == line
    write_line(line.with_buffers(line.buffers), tmp_path / "copy.json", like=path)
    assert (tmp_path / "copy.json").read_text() == path.read_text()


@lenient
@pytest.mark.parametrize("seed", range(10))
def test_a_random_network_is_the_same_in_every_form(tmp_path, seed):
    line = random_network(seed)
    other = line.with_buffers([size + 1 for size in line.buffers])
    for ending in (("csv", "json"), ("xlsx", "yaml"))[seed % 2]:
        first, second = tmp_path / f"first.{ending}", tmp_path / f"second.{ending}"
        write_line(line, first)
        write_line(other, second, like=first)
        copy = read_line(second)
        assert (read_line(first), copy.with_buffers(copy.buffers)) == (line, other)


@pytest.mark.parametrize(
    ("test", "below"),
    [
        ("Repair 12%; Pack,2; 4", ""),
        ('"repair (12 %), PACK",2|4', ""),
        ("12% to Repair; Pack,2; 4", ""),
        ("Repair: 0.12; Pack,", "From,To,Capacity / Test,Pack,4 / Test,Repair,2"),
        (",", "From,To,Share (%),Buffer / Test,Repair,12,2 / ,Pack,,4"),
        (",2; 4", "Routes / Station,Next,Probability / Test,Repair,0.12 / Test,Pack,"),
    ],
)
def test_routes_take_a_cell_or_a_table_and_get_their_new_buffers(read, tmp_path, test, below):
    table = f"{STATIONS.format(test)} /  / {below}"
    assert read(table) == LOOP
    write_line(LOOP.with_buffers([3, 7, 8, 1]), tmp_path / "new.csv", like=tmp_path / "line.csv")
    assert (tmp_path / "new.csv").read_text().startswith("Station,CT (s),Next,Buffer\nSolder,38,,3")
    assert read_line(tmp_path / "new.csv") == LOOP.with_buffers([3, 7, 8, 1])


def test_a_sheet_may_list_every_route(read_book):
    routes = "Solder,Test,,3 / Test,Repair,12%,2 / Test,Pack,,4 / Repair,Solder,,1 / Pack,END,,"
    line = read_book(
        sheet("Flow", f"From,To,Share,Slots / {routes}"),
        cells("Station,CT (s) / Solder,38 / Test,36 / Repair,240 / Pack,39"),
    )
    assert line.buffers == LOOP.buffers
    assert [s.next[0].to for s in line.stations] == ["Test", "Repair", "Solder", "end"]


def test_a_column_of_next_stations_may_hold_only_ends(read):
    line = read("Station,Cycle time,Next\nCap,10,\nA,18,End\nB,22,\n\nFrom,To\nCap,A\nCap,B\n")
    assert line.stations[1].next == "end"


def test_a_route_without_a_number_is_no_footnote(read):
    routes = "Op 1,Op 2,50% / Op 1,Op 3, / Op 2,Op 3, / Op 2,end,"
    line = read(f"Station,CT / Op 1,9 / Op 2,9 / Op 3,9 /  / From,To,Share / {routes}")
    assert line.stations[1].next == (Route("Op 3"), Route("end"))


@pytest.mark.parametrize("given", ["5", ""])
def test_one_buffer_is_for_all_of_a_stations_routes_until_a_copy_lists_them(read, tmp_path, given):
    column = ",Buffer" if given else ""
    line = read(f"Station,CT,Next{column} / A,4,B; C,{given} / B,8,End / C,8,")
    assert line.buffers == ((5, 5) if given else None)
    write_line(line.with_buffers([1, 2]), tmp_path / "new.csv", like=tmp_path / "line.csv")
    assert "A,4,B; C,1; 2" in (tmp_path / "new.csv").read_text()


def test_a_cell_names_products_and_a_stations_name_is_never_taken_apart(read):
    line = read(
        'station,ct,next,products / Saw,4,"Op 1 (old) (Cap, Hub); Op 10",Cap: 2; Hub: 2; Rim: 4 / '
        "Op 1 (old),8,Wash 50%; Dry, / Op 10,8,, / Wash 50%; Dry,4,,"
    )
    assert line.stations[0].next == (Route("Op 1 (old)", products=["Cap", "Hub"]), Route("Op 10"))
    assert line.stations[1].next == "Wash 50%; Dry"


@pytest.mark.parametrize(
    ("routes", "top"),
    [
        (["Repair 12%", "Pack"], {"buffers": [3, 2, 4, 1]}),
        ({"Repair": "12%", "Pack": None}, {"buffers": [3, 2, 4, 1]}),
        ({"Repair": {"share": 0.12, "buffer": 2}, "Pack": {"buffer": 4}}, {}),
        (
            None,
            {
                "routes": [
                    {"from": "Test", "to": "Repair", "share": 0.12, "buffer": 2},
                    {"from": "Test", "to": "Pack", "buffer": 4},
                ]
            },
        ),
    ],
)
def test_a_document_may_give_routes_in_several_ways(routes, top):
    stations = {
        "Solder": {"ct": 38, "buffer": 3},
        "Test": {"ct": 36, "next": routes},
        "Repair": {"ct": 240, "next": "Solder", "buffer": 1},
        "Pack": {"ct": 39},
    }
    assert read_line({"time_unit": "s", "stations": stations, **top}) == LOOP


def test_a_copy_of_a_document_keeps_its_comments(read, tmp_path):
    document = (
        "# buffer: 9 / stations: / - name: A /   ct: 4 /   next: [{{to: B, buffer: {}}}, end]"
        "  # a bypass / - {{name: B, ct: 8}}"
    )
    line = read(document.format(2), "line.yaml")
    write_line(line.with_buffers([11]), tmp_path / "new.yml", like=tmp_path / "line.yaml")
    assert (tmp_path / "new.yml").read_text() == text(document.format(11))


def test_machines_that_differ_take_a_row_each(read):
    header = "Station,Machine,CT (s),Failure,MTBF (s),MTTR (s),Buffer / Cut,C1,28,,,,5"
    line = read(f"{header} / Turn,New,55,,,, / ,Old,95,Jam,900,60, / ,Old,,Tool,2000,90,")
    modes = [FailureMode("Jam", 900, 60), FailureMode("Tool", 2_000, 90)]
    machines = [Machine("New", 55), Machine("Old", 95, failures=modes)]
    assert line.stations[1] == Station("Turn", machines=machines)


def test_a_machine_gets_what_follows_from_its_own_keys_and_its_stations():
    station = {"name": "Turn", "sd": 6, "availability": 0.9, "mttr": 100}
    station["machines"] = {
        "New": {"rate": 0.05},
        "Old": {"cycle_time": 60, "mttr": 300},
        "Worn": {"cycle_time": 60, "mtbf": "10 cycles"},
        "Spare": {"cycle_time": 60, "mtbf": 0},
    }
    slow = Distribution(60, cv=0.1)
    assert read_line([station]).stations[0].machines == (
        Machine("New", Distribution(20, cv=0.3), mtbf=900, mttr=100),
        Machine("Old", slow, mtbf=2_700, mttr=300),
        Machine("Worn", slow, mtbf=600, mttr=100),
        Machine("Spare", slow),
    )


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("Changeovers Mix (min)", ",White,Grey,Black / White,0,,- / Grey,,x,1 / Black,20,,0"),
        ("Other", "Setup times at mix, in min / From \\ To,White,Black / Grey,,1 / Black,20,"),
        ("Other", "Changeovers of Mix [s] / To \\ From,Grey,Black / White,,1200 / Black,60,"),
        ("Setup", "Station,From,White,Black / Mix,Grey,,1 min / ,Black,20 min,"),
        ("Other", "Station,From,To,Changeover [min] / Mix,Black,White,20 / Mix,Grey,Black,1"),
    ],
)
def test_changeovers_are_a_matrix_or_a_list_of_pairs(read, name, table):
    line = read(workbook(cells(MIX), sheet(name, table)), "line.xlsx")
    assert line.stations[0].changeovers == {"Black": {"White": 1_200}, "Grey": {"Black": 60}}
    assert line.products[0] == Product("White", 6)
    assert (
        read(f"{MIX} /  / {name} / {table}" if name != "Other" else f"{MIX} /  / {table}") == line
    )


def test_crews_take_a_cell_or_a_table(read, read_book):
    stations = (
        "Station,CT (s),Manual time (s),Operator,Repair crew{} / A,30,5,cell,{} / B,30,,,Fitters"
    )
    crews = "Crew,Size / Cell,2 / Fitters,1"
    line = Line(
        [Station("A", 30, manual_time=5, operator="Cell"), Station("B", 30, repair_crew="Fitters")],
        time_unit="second",
        crews=[Crew("Cell", 2), Crew("Fitters", 1)],
    )
    assert read(stations.format(",Crews", ",Cell: 2; Fitters: 1")) == line
    assert read(f"{stations.format('', '')} /  / {crews}") == line
    assert read_book(cells(crews), cells(stations.format("", ""))) == line


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("Operator", "Ann,Bob,Ann"),
        ("operator", "Ann,Bob,Ann"),
        ("operator", "1,2,1"),
        ("Repair crew", "Day,Day,Night"),
        ("Split", "all,,"),
        ("split", "yes,no,no"),
        ("Join", "weld,,glue"),
        ("Manual time (s)", "4,2,"),
        ("changeovers", "3,0,2"),
        ("crews", "2,2,3"),
        ("When down", "call Ann,,"),
    ],
)
def test_a_planners_own_column_of_the_same_name_is_passed_over_aloud(read, header, column):
    rows = (f"{name},9,{cell}" for name, cell in zip("ABC", column.split(","), strict=True))
    with pytest.warns(LineWarning, match="ignored, since"):
        line = read(" / ".join([f"Station,CT (s),{header}", *rows]))
    assert line == Line([Station(name, 9) for name in "ABC"], time_unit="second")


def test_other_headers_and_sheets_of_a_line_in_series_keep_their_meaning(read):
    plain = "Station,CT / A,9 / B,9 / C,9"
    assert read("Station,CT,Repair crew / A,9,2 / B,9,").repairers == 2
    assert (
        read("station,ct_s,changeover_s,products / A,9,60,X: 1; Y: 1").stations[0].changeover == 60
    )
    for other in ("From,To,Distance / A,B,5 / A,C,9", "Team,Size / Early,5 / Late,4"):
        with pytest.warns(LineWarning, match="was not read"):
            assert read(workbook(cells(plain), cells(other)), "line.xlsx") == read(plain)


ABC = "station,ct / A,9 / B,9 / C,9 /  / from,to,share,buffer"


@lenient
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            STATIONS.format("Repair 12%; Pack 80%,1"),
            r"row 3 \(Test\), Next, route 2, share: .* 92%",
        ),
        (STATIONS.format("Repiar 12%; Pack,1"), r"route 1, to: 'Repiar' is not a station"),
        (STATIONS.format("Repair 12%; Pack,1; 2; 3"), r"\(Test\), Buffer: has 3 values for 2"),
        (STATIONS.format("Repair 12%; Pack,1; x"), r"\(Test\), Buffer: 'x' is not a number"),
        (STATIONS.format("Repair; Pack,1"), r"Next, route 1, to: .* for ever"),
        (STATIONS.format("Repair 0%; Pack,1"), r"row 4 \(Repair\), Station: no part can reach"),
        (f"{ABC} / A,B,0.5,1 / A,C,0.6,1", r"row 8 \(A\), share: the shares add up to 110%"),
        (f"{ABC} / A,B,x,1 / A,C,,1", r"row 7 \(A\), share: 'x' is not a number"),
        (f"{ABC} / A,B,,1 / D,C,,1", r"row 8 \(D\), from: 'D' is not the name of a station"),
        (
            "station,ct,next / A,9, / B,9,A / C,9, /  / From,To / A,B / A,Sea",
            r"row 8 \(A\), To: 'Sea' is not the name of a station",
        ),
        (f"{ABC} / A,B,,1 / B,A,,1", r"row 8 \(B\), to: 'A', 'B' feed each other"),
        (f"{ABC} / B,A,0.1,0 / B,C,,1", r"row 7 \(B\), buffer: B → A is a return"),
        (f"{ABC} / A,B,,1 / A,End,,1", r"row 8 \(A\), buffer: a route to the end has no buffer"),
        (
            "station,ct,next / A,9,C / B,9, / C,9, /  / from,to,share / A,B,",
            r"\(A\), next: differs",
        ),
        (
            "station,ct,next,products / A,9,B (X); C (Y),X: 1; Y: 1; Z: 1 / B,9,, / C,9,,",
            r"row 2 \(A\), next, route 1, to: 'Z' has no way to an end",
        ),
        (
            "station,ct,next,split,scrap / A,9,B; C,all, / B,9,,,10% / C,9,,,",
            r"row \d \(.\), \w+: .*drift",
        ),
        ("station;ct;next;note / A;9;B; C; / B;9;; / C;9;;", "row 2: its routes run on"),
        ("station,ct,operator,crews / A,9,Cel,Cell: 2", r"\(A\), operator: 'Cel' is not a crew"),
        ("station,ct,operator,crews / A,9,Cell,Cell: 0", "crews: the size of 'Cell': a crew has 1"),
        ("station,ct,operator / A,9,X /  / Crew,Size / X,", r"row 5 \(X\), Size: missing"),
        ("station,machine,ct,cv / A,X,9, / A,Y,,0.2", r"row 3 \(A\), ct: missing"),
        ("station,machine,ct / A,X,9 / A,X,8 / B,Y,4", r"row 3 \(A\), machine: a second machine"),
        ("station,machine,ct,scrap / A,,,2 / A,X,9, / A,Y,8,", r"row 2 \(A\), scrap: must be"),
        ("station,machine,ct,batch / A,X,9,2 / A,Y,8,3", r"row 3 \(A\), batch: .* has one batch"),
        (
            f"{MIX} /  / Setup Mix [s],White,Grey / Grey,soon,",
            r"row 6 \(Mix\), .*'Grey' to 'White'",
        ),
        (
            f"{MIX} /  / Setup Mix [s],White,Grey / Grey,5, / Gray,5,",
            "row 7, column 2: 'Gray' is not",
        ),
        ("station,ct,changeovers,products / A,9,X > Z: 4,X: 1; Y: 1", "changeovers: 'Z' is not a"),
    ],
)
def test_a_fault_of_a_network_is_named_by_its_cell(read, table, message):
    with pytest.raises(InvalidInput, match=message) as caught:
        read(table)
    assert len(caught.value.problems) == 1


@lenient
@pytest.mark.parametrize(
    ("station", "message"),
    [
        ({"next": [{"to": "B"}, {"share": 0.5}]}, r"station 1 \(A\), next, route 2, to: missing"),
        ({"next": [{"to": "B", "buffer": -1}]}, "next, route 1, buffer: must be from 0"),
        ({"next": [{"to": "B", "products": ["X"]}]}, "route 1, products: 'X' is not a product"),
        ({"next": ["B"] * 33}, "next: more than the limit of 32 routes"),
        ({"machines": []}, "machines: a list has 1 to 100 machines"),
        ({"machines": [{"cycle_time": 4}]}, "machine 1, station: missing"),
        ({"machines": [{"name": "X", "mtbf": 90}]}, r"machine 1 \(X\), mttr: missing"),
        ({"machines": [{"name": "X", "buffer": 2}]}, r"\(X\), buffer: belongs to the station"),
        ({"changeovers": {"X": 4}}, "changeovers: expected times by the product before"),
        ({"operator": "Cell"}, "operator: 'Cell' is not a crew of the line"),
        ({"split": "all"}, "split: is all, but the station has one route"),
    ],
)
def test_a_fault_in_a_documents_network_is_named_by_its_key(read, station, message):
    stations = [{"station": "A", "cycle_time": 9, **station}, {"station": "B", "cycle_time": 9}]
    with pytest.raises(InvalidInput, match=message) as caught:
        read(json.dumps(stations), "line.json")
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("station,ct,crews / A,9,Cell: 2", "crews: no station names 'Cell'"),
        (
            "station,ct,next / A,9,C / Repair,9,C / C,9,Repair 10%; D / D,9,",
            r"\(Repair\), station: only returns feed it",
        ),
        (
            "station,ct,next / A,9,B; C / B,9,E / C,9,E / D,9, / E,9,",
            r"\(D\), station: no route leads to it",
        ),
        ("station,machine,ct / A,X,900 / A,Y,20 / B,Z,20", r"row 2 \(A\), ct: .* 45 times"),
        ("station,machine,ct / A,X,19 / A,Y,21 / B,Z,20", "read as parallel, though"),
        (
            "station,machine,ct,cv / A,X,39,0.2 / A,Y,41, / B,Z,20,",
            "cv: read for this machine alone",
        ),
        (
            "station,machine,ct,mtbf,mttr / A,X,9,900,50 / A,Y,8,50,900",
            r"row 3 \(A\), mtbf: .*swapped",
        ),
        (f"{MIX} /  / Changeovers [s],White,Grey / Grey,5,", "not read: it names no station"),
    ],
)
def test_a_likely_slip_in_a_network_gets_a_warning(read, table, message):
    with pytest.warns(LineWarning, match=message):
        read(table)


@pytest.mark.parametrize("seconds", [40, 2_400])
def test_a_bay_that_few_parts_visit_may_be_slow_or_idle(read, seconds):
    read(f"station,ct,next / A,38, / Test,36,Repair 1%; Pack / Repair,{seconds},A / Pack,39,")


SHARES = (
    "Station,CT (s),Next,Buffer,{} / Solder,38,,3,{} / Test,36,{},2; 4,{} / "
    "Repair,240,Solder,1, / Pack,39,,,"
)


@pytest.mark.parametrize(
    ("header", "first", "shares"),
    [("Share", "", "12%;"), ("Probability", "1", "0.12; -"), ("Split [%]", "100", "12|")],
)
def test_shares_may_stand_in_a_column_beside_the_routes(read, tmp_path, header, first, shares):
    assert read(SHARES.format(header, first, "Repair; Pack", shares)) == LOOP
    write_line(LOOP.with_buffers([3, 7, 8, 1]), tmp_path / "new.csv", like=tmp_path / "line.csv")
    assert f"Repair; Pack,7; 8,{shares}" in (tmp_path / "new.csv").read_text()


@lenient
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (SHARES.format("Share", "", "Repair; Pack", "10%; 80%"), r"\(Test\), Share: .* 90%"),
        (SHARES.format("Share", "", "Repair 12%; Pack", "10%"), "Share: has 1 value for 2 routes"),
        (SHARES.format("Share", "", "Repair 12%; Pack", "10%; 88%"), "Share: differs from"),
        (
            SHARES.format("Share", "5%", "Repair; Pack", "10%; 90%"),
            r"\(Solder\), Share: .* one route",
        ),
        (STATIONS.format("Repair 10%; Scrap 5%; Pack,1"), "route 2, to: 'Scrap' .* scrap column"),
        ("station,ct,next / A,9,Reject bin / B,9,", "next: 'Reject bin' .* scrap column"),
        (f"{ABC} / A,B,,1 / A,Waste,5%,", "to: 'Waste' .* scrap column"),
        ("station,ct,operator,crews / A,9,Ops,Ops: 1; ops: 2", "crews: .* only in letter case"),
        ("station,ct,operator / A,9,Ops /  / Crew,Size / Ops,1 / OPS,2", "only in letter case"),
    ],
)
def test_shares_scrap_and_crews_that_could_be_misread_are_refused(read, table, message):
    with pytest.raises(InvalidInput, match=message) as caught:
        read(table)
    assert len(caught.value.problems) == 1


ROUTING = "Station,CT,next / A,9,{} / B,9,end / C,9, /  / From,To,Routing %{}"


@pytest.mark.parametrize(
    ("name", "content", "by_room"),
    [
        ("line.csv", ROUTING.format("", ",Buffer / A,B,10,1 / A,C,90,1"), True),
        ("line.csv", ROUTING.format("B; C", ",Buffer / A,B,10,1 / A,C,90,1"), True),
        ("line.csv", ROUTING.format("B; C", " / A,B,10 / A,C,90"), True),
        ("line.csv", ROUTING.format("B 10%; C", ",Buffer / A,B,10,1 / A,C,90,1"), False),
        ("line.csv", "Station,CT,Next,Odds / A,9,B; C,1; 9 / B,9,end, / C,9,,", True),
        ("line.csv", "Station,CT,Next,Share / A,9,B; C,40% / B,9,end,30% / C,9,,30%", True),
        ("line.csv", "Station,CT,Next,Weight / A,9,B; C,4 / B,9,end,4 / C,9,,4", False),
        (
            "line.yaml",
            "[{name: A, ct: 9, next: [{to: end, shaer: 0.1}, B]}, {name: B, ct: 9}]",
            True,
        ),
    ],
)
def test_an_unread_column_on_a_split_says_how_parts_then_choose(read, name, content, by_room):
    with pytest.warns(LineWarning) as caught:
        read(content, name)
    said = " ".join(str(warning.message) for warning in caught)
    assert ("from A have no shares, so parts will choose by room" in said) == by_room


@pytest.mark.parametrize("time", [{"mean": 30, "unit": "s"}, {"value": "0.5 min"}])
def test_a_manual_time_may_be_given_as_its_mean(time):
    line = read_line([{"name": "A", "cycle_time": "9 s", "manual_time": time}])
    assert line.stations[0].manual_time == 30


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("manual_time: {mean: 5, cv: 0.3}", "manual_time cv: manual_time is a fixed time"),
        ("machines: [{name: X, manual_time: {mean: 5, cv: 1}}]", "manual_time is a fixed time"),
        ("machines: [10, 20]", "machines: .*10.* is only a number. .* cycle_time"),
        ("machines: [New, 20 s]", "machines: '20 s' is only a number"),
        ("machines: {New: 10, Old: 20}", "machines: .*10.* is only a number"),
        ("next: []", r"\(A\), next: lists no route"),
    ],
)
def test_a_key_that_would_be_misread_is_refused(read, keys, message):
    with pytest.raises(InvalidInput, match=message) as caught:
        read(f"[{{name: A, ct: 9, {keys}}}, {{name: B, ct: 9, next: []}}]", "line.yaml")
    assert len(caught.value.problems) == 1


def test_a_machine_is_told_when_the_stations_times_go_before_its_own():
    machines = [{"name": "Old", "cycle_time": 60}, {"name": "10A"}]
    station = {"name": "A", "cycle_time": 30, "cycle_times": {"X": 20}, "machines": machines}
    document = {"products": {"X": 1, "Y": 1}, "stations": [station]}
    with pytest.warns(LineWarning, match=r"\(Old\), cycle_time: not used for X, .* cycle_times.$"):
        read_line(document)
    machines[0]["cycle_times"] = {"X": 40}
    read_line(document)


def test_a_time_that_machines_take_from_their_station_is_not_refused_as_their_own():
    station = {"name": "A", "ct": 30, "sd": 3, "cycle_times": {"X": 20}, "machines": ["P", "Q"]}
    line = read_line({"products": {"X": 1}, "stations": [station]})
    assert line.stations[0].machines[0] == Machine(
        "P", Distribution(30, cv=0.1), cycle_times={"X": 20}
    )

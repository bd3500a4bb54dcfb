"""Failure modes, conveyors, packs, assemblies, hours, products, pallets and repairers in files."""

import datetime
import json
from dataclasses import replace

import pandas as pd
import pytest
import yaml

from bufferplan import (
    Distribution,
    FailureMode,
    InvalidInput,
    Line,
    LineWarning,
    Product,
    Station,
    read_line,
    write_line,
)
from bufferplan.rpc import decode, encode
from tests.support.line_files import lenient
from tests.support.plant_files import DESKS, random_plant
from tests.support.spreadsheets import Sheet, cells, workbook

MODES = Line(
    [
        Station(
            "Cut",
            30,
            failures=[FailureMode("Jam", 600, 60), FailureMode("Tool", 6_000, 300)],
            buffer=4,
        ),
        Station("Bend", 32, mtbf=3_000, mttr=120),
    ],
    time_unit="second",
)
MODE_HEADER = "Station,CT (s),Failure,MTBF (min),MTTR (min),Buffer"
MIX = Line(
    [
        Station("Cut", 30, cycle_times={"L": 44}, changeover=300),
        Station("Bend", 32, cycle_times={"S": 28}),
    ],
    time_unit="second",
    products=[Product("S", 200), Product("L", 80)],
)


def document(line):
    def keys(owner):
        found = {key: value for key, value in vars(owner).items() if value not in (None, (), {})}
        for key, prefix in (("cycle_time", ""), ("mtbf", "uptime_"), ("mttr", "repair_")):
            if isinstance(time := found.get(key), Distribution):
                found |= {
                    key: time.mean,
                    f"{prefix}distribution": time.kind,
                    f"{prefix}cv": time.cv,
                }
        return {k: list(map(keys, v)) if isinstance(v, tuple) else v for k, v in found.items()}

    return keys(line)


@lenient
@pytest.mark.parametrize("seed", range(40))
def test_a_random_plant_is_the_same_in_every_form(tmp_path, read, seed):
    line = random_plant(seed)
    assert decode.line(encode.line_message(line)) == line
    assert read(json.dumps(document(line)).encode(), "line.json") == line
    assert read(yaml.safe_dump(document(line)).encode(), "line.yaml") == line
    other = line.with_buffers([size + 1 for size in line.buffers])
    for ending in ("csv", "xlsx"):
        first, second = tmp_path / f"first.{ending}", tmp_path / f"second.{ending}"
        write_line(line, first)
        write_line(other, second, like=first)
        assert (read_line(first), read_line(second)) == (line, other)


def test_a_sound_plant_is_written_and_read_without_a_word(tmp_path):
    write_line(DESKS, tmp_path / "desks.csv")
    assert read_line(tmp_path / "desks.csv") == DESKS


@pytest.mark.parametrize(
    "rows",
    [
        "Cut,30,,,,4 / Cut,,Jam,10,1, / Cut,,Tool,100,5, / Bend,32,,50,2,",
        "Cut,30,Jam,10,1,4 / ,,Tool,100,5, / Bend,32,,50,2,",
        "Cut,30,Jam,10,1,4 / Cut,30,Tool,100,5,4 / Bend,32,,50,2,",
        "Cut,30,Jam,10,1, / Cut,,Tool,200 cycles,5,4 / Bend,32,,50,2,",
        "Cut,30,,,,4 / Bend,32,,50,2, / Cut,,Jam,20 parts,1, / Cut,,Tool,100,5,",
    ],
)
def test_failure_modes_are_further_rows(read, tmp_path, rows):
    assert read(f"{MODE_HEADER} / {rows}") == MODES
    write_line(MODES.with_buffers([9]), tmp_path / "new.csv", like=tmp_path / "line.csv")
    expected = (tmp_path / "line.csv").read_text().replace(",4\n", ",9\n")
    assert (tmp_path / "new.csv").read_text() == expected


def test_failure_modes_have_a_sheet_or_a_table_of_their_own(read, read_book):
    stations = "Station,CT (s),Buffer / Cut,30,4 / Bend,32,"
    stops = (
        "Station,Failure mode,MTBF (min),MTTR (min) / Cut,Jam,10,1 / Cut,Tool,100,5 / Bend,,50,2"
    )
    assert read_book(cells(stations), cells(stops)) == read(f"{stations} /  / {stops}") == MODES


def test_the_modes_of_a_hidden_station_go_with_it(read_book):
    rows = "Cut,30,Jam,10,1,4 / ,,Tool,100,5, / Old,9,,,,1 / ,,Leak,20,2, / Bend,32,,50,2,"
    with pytest.warns(LineWarning, match="hidden"):
        assert read_book(Sheet(cells(f"{MODE_HEADER} / {rows}"), hidden_rows=[4])) == MODES


def test_a_program_may_key_modes_by_name_or_list_them_in_a_frame():
    stations = document(MODES)["stations"]
    frame = pd.DataFrame(stations)
    assert replace(read_line(frame), time_unit="second") == MODES
    stations[0]["failures"] = {mode.pop("name"): mode for mode in stations[0]["failures"]}
    assert read_line({"time_unit": "s", "stations": stations}) == MODES


@pytest.mark.parametrize(
    ("header", "cut", "bend"),
    [
        ("cycle_times [s]", "L: 44", "S=28"),
        ("cycle_times", "L: 0:00:44", "S: 28 s"),
        ("CT S [s],CT L [s]", ",44", "28,"),
        ("cycle_times.L [s],S cycle time (s)", "44,", ",28"),
        ("Cycle time (L) [s],cycle_times [s]", "44,", ",S: 28"),
    ],
)
def test_products_and_their_times_take_one_cell_or_their_own_columns(
    read, read_book, header, cut, bend
):
    table = f"Station,CT (s),Setup (min),{header}{{}} / Cut,30,5,{cut}{{}} / Bend,32,,{bend}"
    lots = "Product,Lot size / S,200 / L,80"
    assert read(table.format(",Products", ",S: 200; L: 80")) == MIX
    assert read(f"{table.format('', '')} /  / {lots}") == MIX
    assert read_book(cells(lots), cells(table.format("", ""))) == MIX


def test_times_by_product_may_have_a_sheet_or_be_the_only_ones(read_book):
    lots, times = cells("Product,Lot / S,200 / L,80"), "Station,CT S [s],CT L [s]"
    stations = cells("Station,CT (s),Changeover (min) / Cut,30,5 / Bend,32,")
    assert read_book(stations, lots, cells(f"{times} / Cut,,44 / Bend,28,")) == MIX
    [cut] = read_book(cells(f"{times},MTBF (cycles),MTTR (s) / Cut,30,44,100,60"), lots).stations
    assert (cut.cycle_time, cut.mtbf) == (None, 100 * (200 * 30 + 80 * 44) / 280)


def test_a_rate_counts_what_comes_out(read):
    line = read(
        "station,rate,parts_in,parts_out,batch / Unpack,360 bottles/min,,12, / "
        "Warm,300 bottles/min,,,50 / Pack,60 cases/min,6,,"
    )
    assert [station.cycle_time for station in line.stations] == [2, 10, 1]


def test_a_conveyor_may_be_a_row_and_an_assemblys_buffers_a_sheet(read, read_book):
    line = read(
        "Name,Type,CT (s),Slots,Transfer time (s) / "
        "A,Machine,9,, / Belt,Conveyor,,5,40 / B,Machine,9,,"
    )
    assert (line.stations[0].transfer_time, line.buffers) == (40, (5,))
    stations = cells("Station,CT (s),Next / A,9,c / B,9, / C,9,")
    line = read_book(stations, cells("From,To,Capacity / B,C,2 / A,C,7"))
    assert (line.stations[0].next, line.buffers) == ("C", (7, 2))


def test_hours_are_a_text_in_any_file(read, read_book):
    both = "06:00-10:00; 10:30-14:00"
    assert read(f"station,ct [s],Hours / A,9,{both}").stations[0].hours == both
    assert read(f'station;ct [s];hours / A;9;"{both}"').stations[0].hours == both
    rows = [["station", "ct [s]", "hours"], ["A", 9, both.replace("; ", "\n")], ["B", 9, "24/7"]]
    assert [station.hours for station in read_book(rows).stations] == [both, None]
    rows[1][2] = (datetime.time(6), "h:mm")
    with pytest.raises(InvalidInput, match=r"row 2 \(A\), hours: a time cell does not say"):
        read(workbook(rows), "line.xlsx")


@pytest.mark.parametrize(
    ("header", "column", "reason"),
    [
        ("Quantity", "1,2,1", "may count machines"),
        ("Quantity", ",2,", "may count machines"),
        ("Batch size", "500,500,500", "as with a lot size"),
        ("Batch", "A-1,A-1,B-7", "do not suit batch"),
        ("Parts out", "1200,1180,1175", "a day's count"),
        ("Hours", "8,16,16", "do not suit hours"),
        ("Next", "20,30,", "names no station"),
        ("Changeover (min)", "5,5,9", "no products"),
        ("Rework", "yes,no,no", "do not suit rework"),
        ("Transfer time (s)", "4,4,4", "the last station too"),
        ("Pallets", "4,2,", "differs from row to row"),
        ("Repairers", "1,1,1", "each station had its own"),
        ("Failure", "jams,leaks,", "no station has a further row"),
    ],
)
def test_an_everyday_word_with_another_meaning_is_passed_over_aloud(read, header, column, reason):
    rows = " / ".join(
        f"{name},9,{cell}" for name, cell in zip("ABC", column.split(","), strict=True)
    )
    with pytest.warns(LineWarning, match=f"ignored, since .*{reason}"):
        line = read(f"Station,CT (s),{header} / {rows}")
    assert line == Line([Station(name, 9) for name in "ABC"], time_unit="second")


def test_an_everyday_word_can_be_mapped_either_way(read):
    table = "Station,CT,Quantity / A,9,2 / B,9,"
    assert read(table, columns={"Quantity": "quantity"}).stations[0].quantity == 2
    for columns in ({"Quantity": "machines"}, {"machines": "Quantity"}):
        assert read(table, columns=columns).stations[0].machines == 2
    with pytest.warns(LineWarning, match="read as quantity, though"):
        read(table.lower())


def test_a_next_that_only_repeats_the_order_says_nothing(read):
    assert read("Station,CT,Next / A,9,B / B,9,Shipping") == read("Station,CT / A,9 / B,9")


def test_pallets_outside_the_table_are_not_lost_in_silence(read, read_book):
    table = "Station,CT / A,9 / B,9"
    with pytest.warns(LineWarning, match="'Pallets: 7' was not read"):
        read(f"Pallets: 7 / {table}")
    with pytest.warns(LineWarning, match="row 1: 'Repairers.*was not read"):
        read_book(cells(table), cells("Repairers,2"))


@lenient
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            f"{MODE_HEADER} / A,9,,,, / A,,Jam,10,,",
            r"row 3 \(A\), failure 'Jam', MTTR \(min\): missing",
        ),
        (
            f"{MODE_HEADER} / A,9,Jam,9,1, / ,,Jam,10,1,",
            r"row 3 \(A\).*Failure: a second failure mode",
        ),
        (
            f"{MODE_HEADER} / A,9,Jam,9,1, / A,8,Tool,10,1,",
            r"row 3 \(A\), CT \(s\): belongs to the station",
        ),
        (
            "station,ct,failure,mtbf,mttr,cv / A,9,,,, / A,,Jam,90,9,0.3",
            "has uptime_cv and repair_cv",
        ),
        ("station,ct,next / A,9,D / B,9, / C,9,", r"row 2 \(A\), next: 'D' is not a station"),
        ("station,ct,next / A,9, / B,9,A / C,9,", r"row 3 \(B\), next: 'A', 'B' feed each other"),
        ("station,ct,next,Buffer before / A,9,C, / B,9,,1 / C,9,,2", "several buffers before it"),
        ("station,ct,hours / A,9,06:00-14:00", r"row 2 \(A\), hours: .* no unit"),
        ("station,ct [s],hours / A,9,06:00-06:00", r"row 2 \(A\), hours: .*never opens"),
        ("station;ct [s];hours;note / A;9;06:00-09:00; 10:00-14:00", "row 2: its hours run on"),
        ("station,ct [s],transfer_time,buffer / A,9,5,1 / B,9,,", "transfer_time: has no unit"),
        ("station,ct,transfer_time,buffer / A,9,5,0 / B,9,,", r"\(A\), buffer: a conveyor without"),
        ("station,ct,transfer_time / A,9,5 / B,9,5", r"\(B\), transfer_time: the last station"),
        (
            "station,ct,changeover / A,9,5",
            r"\(A\), changeover: given, but the line has no products",
        ),
        ("station,ct,changeover,products / A,9,5,X: 0", "products: the lot of 'X': a lot has 1"),
        ("station,ct,products / A,9,X: 1; X: 2", "products: 'X' is named twice"),
        ("station,CT X,products / A,9,X: 1; Y: 2", r"\(A\), CT X: has no time for 'Y'"),
        ("station,ct,cycle_times,products / A,9,Z: 4,X: 1", "cycle_times: 'Z' is not a product"),
        ("station,ct,changeover / A,9,5 /  / Product,Lot / X,3 / Y,", r"row 6 \(Y\), Lot: missing"),
        ("station,ct,pallets / A,9, / B,9,0", r"\(B\), pallets: must be from 1"),
        ("station,ct,pallets / A,9,3 / B,9,4", r"\(B\), pallets: the whole line has one"),
    ],
)
def test_a_fault_of_a_plant_is_named_by_its_cell(read, table, message):
    with pytest.raises(InvalidInput, match=message) as caught:
        read(table)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("station", "settings", "message"),
    [
        ({"failures": [{"mtbf": 9, "mttr": 1}]}, {}, "station 1, failures: mode 1 has no name"),
        (
            {"failures": [{"name": "J", "mtbf": 90}]},
            {},
            r"station 1 \(A\), failure 'J', mttr: missing",
        ),
        ({"failures": [{"name": "J"}] * 33}, {}, "more than the limit of 32"),
        ({"quantity": 2}, {}, r"\(A\), quantity: the last station feeds nothing"),
        ({"changeover": 2}, {"products": [{"name": "X"}]}, "products: 'X' has no lot"),
        ({}, {"products": [{"name": "X", "lot": 1, "cost": 2}]}, "the key 'cost' is not known"),
        ({}, {"products": ["X"]}, "products: 'X' is not a name with its lot"),
        ({}, {"repairers": -1}, "repairers: must be from 1"),
        ({}, {"pallets": 1.5}, "pallets: '1.5' is not a whole number"),
    ],
)
def test_a_fault_in_a_document_is_named_by_its_key(station, settings, message):
    with pytest.raises(InvalidInput, match=message) as caught:
        read_line({"stations": [{"station": "A", "cycle_time": 9, **station}], **settings})
    assert len(caught.value.problems) == 1


def test_plausibility_goes_by_finished_parts_and_names_the_mode(read):
    read(
        "station,ct,batch,parts_in,mtbf,mttr / "
        "A,9,,,, / Oven,900,100,,90000,30 / B,9,,,, / C,400,,48,,"
    )
    with pytest.warns(LineWarning, match=r"row 3 \(A\), failure 'Jam', MTBF.*swapped"):
        read(f"{MODE_HEADER} / A,9,,,, / A,,Jam,1,10,")

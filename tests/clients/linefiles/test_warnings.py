"""Nothing is passed over unsaid, and a line that is not plausible is questioned."""

import warnings

import pytest

from bufferplan import LineWarning, read_line
from tests.support.line_files import BODY, HEADER, LINE, NO_BUFFERS, TABLE, lenient
from tests.support.lines import CASES, EXAMPLES, EXPECTED
from tests.support.spreadsheets import Sheet, cells


def test_hidden_rows_are_left_out_and_named(read_book):
    rows = cells(TABLE.replace("Rinse", "Old drill,70,60,9,1 / Rinse"))
    with pytest.warns(LineWarning, match=r"row 4 \(Old drill\): hidden or filtered out"):
        assert read_book(Sheet(rows, hidden_rows=[4])) == LINE


def test_so_is_a_hidden_station_in_a_column(read_book):
    rows = cells("Station,A,Old,B / CT,1,9,2")
    with pytest.warns(LineWarning, match=r"column C \(Old\): hidden"):
        assert [s.name for s in read_book(Sheet(rows, hidden_columns=[3])).stations] == ["A", "B"]


def test_a_hidden_column_is_read_unless_one_in_sight_says_the_same(read_book):
    with pytest.warns(LineWarning, match="Buffer: hidden, but read"):
        assert read_book(Sheet(cells(TABLE), hidden_columns=[5])) == LINE
    with pytest.warns(LineWarning, match="Takt: hidden, and ignored"):
        line = read_book(Sheet(cells("Takt,CT / 9,2"), hidden_columns=[1]))
    assert line.stations[0].cycle_time == 2


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (Sheet(cells(TABLE), hidden=True), "since it is hidden"),
        (Sheet(cells("Station,Buffer / Cut,9 / Drill,9")), "differs from the line's own"),
        (Sheet(cells("Machine,Lost (h) / Cut,9 / Drill,2")), "has no known column"),
        (Sheet(cells("Machine,Duration (min) / Cut,9 / Cut,2 / Drill,2")), "times of its own"),
        (Sheet(cells("Station,Scrap / Cut,0.1 / Cut,0.2")), "a second row for Cut"),
    ],
)
def test_a_sheet_that_looks_like_part_of_the_line_is_named(read_book, other, message):
    with pytest.warns(LineWarning, match=f"sheet S2: looks like part of the line.*{message}"):
        assert read_book(cells(TABLE), other) == LINE


def test_sheets_of_text_are_not_mentioned(read_book):
    assert (
        read_book(
            cells("Read me / Made in 2024"), cells(TABLE), cells("No,Change / 1,First / 2,Typo")
        )
        == LINE
    )


@pytest.mark.parametrize(
    "last",
    [
        "Razem,130,,,8",
        "Jumlah,130,,,",
        "Tổng,130,390,23,8",
        "Jumlah,130,130,7.67,",
        "Jumlah,,,,8",
        ",130,,,",
        "Total cycle time,130,,,",
        "Jumlah,130,,,8 / Rata-rata,32.5,130,7.67,2.67 / Maks,40,180,12,5",
        "Rata-rata,32.5,130,7.67,",
        "Bottleneck,40,,,",
    ],
)
def test_a_totals_row_is_known_in_any_language(read, last):
    with pytest.warns(LineWarning, match="row [678]: taken for a totals row"):
        assert read(f"{TABLE} / {last}") == LINE


def test_and_at_the_top_or_in_a_column_or_without_buffers(read):
    for table, count in [
        (f"{HEADER} / Jumlah,130,,,8 / {BODY}", 4),
        (f"{NO_BUFFERS} / Jumlah,130,,", 4),
        ("Station,A,B,C,Jumlah / CT,31.5,20,44,95.5", 3),
        ("Station,CT,Buffer / A,31,2 / B,20,3 / Jumlah,51,5", 2),
    ]:
        with pytest.warns(LineWarning, match="taken for a totals row|has no buffer after"):
            assert len(read(table).stations) == count


@lenient
@pytest.mark.parametrize(
    "table",
    [
        "Station,CT / A,1 / B,1 / C,2",
        "Station,CT,Buffer / A,10,2 / B,20,2 / C,30,2 / D,60,",
        "Station,CT,Machines / A,20,1 / B,20,1 / C,20,1 / D,20,1 / E,80,4",
        "Station,CT,MTBF,MTTR / A,1,50,5 / B,1,60,5 / C,1,70,5 / D,1,80,5 / E,4,33,2",
        "Station,CT,Buffer / A,1,1 / B,1,1 / C,1,1 / D,3,3 / E,1,",
        "Station,CT,MTBF,MTTR / A,1,10,1 / B,3,30,3 / C,2,20,2",
        "Station,Rate,Failure rate,Repair rate / A,1,0.1,0.2 / B,1,0.1,0.2 / C,2,0.2,0.3",
    ],
)
def test_a_station_that_happens_to_be_a_sum_stays(read, table):
    assert len(read(table).stations) == table.count(" / ")


def test_a_subtotal_is_left_out(read):
    with pytest.warns(LineWarning, match="row 5: taken for a totals row"):
        line = read("Station,CT,Buffer / A,31,2 / B,20,3 / C,25,1 / Jumlah,76,6 / D,30,")
    assert line.buffers == (2, 3, 1)


@pytest.mark.parametrize(
    ("header", "cell", "said", "unsaid"),
    [
        ("OEE", "80%", "more than availability", "rate"),
        ("Efficiency (%)", "80", "more than availability", "nearest"),
        ("Operators", "3", "not a known column", "nearest"),
        ("Mean", "3", "not a known column", "nearest"),
        ("cycle_time_var", "3", "give its root", "nearest"),
        ("Date", "3", "not a known column", "nearest"),
        ("Availabilty", "90%", "nearest known is availability", "looks like"),
        ("Cases per hour", "12", "ignored, since ct is read", "nearest"),
        ("Target CT", "12", "ignored, since ct is read", "nearest"),
    ],
)
def test_a_hint_is_given_only_where_it_is_likely_right(read, header, cell, said, unsaid):
    with pytest.warns(LineWarning, match=said) as caught:
        assert read(f"ct,{header} / 2,{cell}").stations[0].cycle_time == 2
    assert unsaid not in str(caught[0].message).rpartition(": ")[2]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.replace("36", "3600"), r"row 3 \(Drill\), CT \(s\): its cycle time is 120 times"),
        (TABLE.replace("36", "0.6"), r"row 3 \(Drill\), CT \(s\): its cycle time is 1/50 times"),
        ("station,pph / A,100 / B,1", r"row 3 \(B\), pph: its cycle time is 100 times"),
        (TABLE.replace("90,4", "4,90"), r"row 3 \(Drill\), MTBF \(min\): .*availability is 4.26%"),
        ("ct,availability,mttr / 1,3%,50", "row 2, availability: .*availability is 3.00%"),
        (TABLE.replace("90,4", "90,0.02"), r"\(Drill\), MTTR \(min\): a repair takes only 0.033"),
        (f"Station,CT,MTBF,MTTR,Buffer / {BODY}", r"\(Drill\), MTTR: a repair takes only 0.11"),
        ("station,ct / A,4 / A,4", "2 stations in series have this name"),
        ("station,ct / Cut,4 / Mill 1,8 / Mill 2,8", r"\(Mill 1\), station: 2 identical stations"),
        ("Line 4 [min] / ct / 4", "names a unit, but not for which column"),
        ("ct,scrap / 4,0.97", "Is that its yield"),
    ],
)
def test_a_line_that_is_not_plausible_names_the_cell(read, table, message):
    with pytest.warns(LineWarning, match=message):
        read(table)


def test_the_examples_are_read_without_a_word():
    paths = [*EXAMPLES.glob("*.csv"), *(CASES / case["file"] for case in EXPECTED.values())]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert all(read_line(path).stations for path in paths)
    assert not caught

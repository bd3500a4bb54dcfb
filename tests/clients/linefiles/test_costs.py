"""Slot costs and steps, with their currency wherever people write it."""

import json

import openpyxl
import pytest

import bufferplan
from bufferplan import InvalidInput, Line, Station


def read(tmp_path, text, name="line.csv"):
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    return bufferplan.read_line(path)


def table(header, first, second, last=""):
    return f"Station;Cycle time;{header}\nA;1;{first}\nB;2;{second}\nC;3;{last}\n"


def costs(line):
    return [station.slot_cost for station in line.stations], line.currency


@pytest.mark.parametrize(
    ("header", "first", "second", "currency"),
    [
        ("slot_cost", "1200", "7.5", None),
        ("Slot cost (€)", "1200", "7,5", "€"),
        ("Slot cost €", "1200", "7,5", "€"),
        ("Cost per slot [USD]", "1200", "7.5", "USD"),
        ("Slot cost (€/slot)", "1200", "7.5", "€"),
        ("slot_cost_eur", "1200", "7.5", "eur"),
        ("Slot cost (k€)", "1200", "7.5", "k€"),
        ("Slot cost (m²)", "1200", "7.5", "m²"),
        ("Kosten pro Platz in EUR", "1.200,00 €", "7,50 €", "EUR"),
        ("slot_cost", "$1,200.00", "$7.50", "$"),
        ("slot_cost", "$1,200", "7.5", "$"),
        ("slot_cost", "£ 1200", "7.5", "£"),
        ("slot_cost", "1 200 zł", "7,5 zł", "zł"),
        ("slot_cost", "CHF 1'200.-", "CHF 7.50", "CHF"),
        ("slot_cost", "R$ 1.200,00", "R$ 7,50", "R$"),
        ("slot_cost", "1200円", "7.5円", "円"),
    ],
)
def test_a_currency_is_read_from_the_header_or_the_cells(tmp_path, header, first, second, currency):
    assert costs(read(tmp_path, table(header, first, second))) == ([1200, 7.5, None], currency)


def test_a_currency_in_a_row_of_units(tmp_path):
    text = "Station,Cycle time,Slot cost\n,s,€\nA,1,1200\nB,2,7.5\nC,3,\n"
    assert costs(read(tmp_path, text)) == ([1200, 7.5, None], "€")


@pytest.mark.parametrize(
    ("code", "currency"),
    [
        ("#,##0.00 [$€-407]", "€"),
        ('"$"#,##0.00_);("$"#,##0.00)', "$"),
        ('_-* #,##0.00\\ "€"_-', "€"),
        ('#,##0 "CHF"', "CHF"),
        ("[$USD] #,##0", "USD"),
        ("[$-407]#,##0", None),
    ],
)
def test_a_currency_in_a_workbooks_format_is_read_and_kept(tmp_path, code, currency):
    book = openpyxl.Workbook()
    for row in (["Station", "Cycle time", "Slot cost"], ["A", 1, 1200], ["B", 2, 7.5], ["C", 3]):
        book.active.append(row)
    book.active["C2"].number_format = book.active["C3"].number_format = code
    book.save(path := tmp_path / "line.xlsx")
    line = bufferplan.read_line(path)
    assert costs(line) == ([1200, 7.5, None], currency)
    bufferplan.write_line(line.with_buffers([1, 2]), tmp_path / "new.xlsx", like=path)
    assert openpyxl.load_workbook(tmp_path / "new.xlsx").active["C2"].number_format == code


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (table("slot_cost", "5", "-3"), r"row 3 \(B\), slot_cost: cannot be negative"),
        (table("slot_cost", "5", "-€3"), r"row 3 \(B\), slot_cost: cannot be negative"),
        (table("slot_cost", "€5", "$3"), r"row 3 \(B\), slot_cost: is in \$, but .* in €"),
        (table("slot_cost [k€]", "5", "300 €"), "is in €, but other costs are in k€"),
        (table("slot_cost", "1.2k", "3"), "not an amount of money"),
        (table("slot_cost", "5%", "3"), "not an amount of money"),
        (table("slot_cost", "€1,200", "3"), "could be 1200 or 1.2"),
        (table("slot_cost [per metre]", "5", "3"), "is not known for slot_cost"),
        (table("slot_cost", "", "3", "5"), "move it up a row"),
        (table("slot_step", "0", "4"), r"row 2 \(A\), slot_step: must be from 1"),
        (table("slot_step", "2.5", "4"), "not a whole number"),
        (table("slot_step;min_buffer;max_buffer", "4;5;7", "1;;", ";;"), "no multiple of 4"),
    ],
)
def test_bad_costs_and_steps_are_named(tmp_path, text, said):
    with pytest.raises(InvalidInput, match=said):
        read(tmp_path, text)


def test_a_column_may_be_filled_down_to_the_last_station(tmp_path):
    line = read(tmp_path, table("Slot cost;Rack size", "5;4", "5;4", "5;4"))
    assert [(s.slot_cost, s.slot_step) for s in line.stations] == [(5, 4), (5, 4), (None, None)]


def test_a_document_names_its_currency(tmp_path):
    stations = [{"name": "A", "cycle_time": 1, "slot_cost": 9}, {"name": "B", "cycle_time": 1}]
    text = json.dumps({"currency": "SEK", "stations": stations})
    assert costs(read(tmp_path, text, "line.json")) == ([9, None], "SEK")


@pytest.mark.parametrize("name", ["line.csv", "line.xlsx"])
def test_what_is_written_reads_back(tmp_path, name):
    stations = [Station("A", 1, slot_cost=0.0, slot_step=4), Station("B", 2, slot_cost=1200.5)]
    line = Line([*stations, Station("C", 3)], currency="€")
    bufferplan.write_line(line, tmp_path / name)
    assert bufferplan.read_line(tmp_path / name) == line

"""Copies of a planner's workbook, as LibreOffice shows them.

LibreOffice first saves each workbook as xlsx and as ods, so that its formulas have results. The
buffers then go from 2, 2, 2 to 1, 6, 4, and LibreOffice opens the copies.
"""

import warnings
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.dimensions import ColumnDimension
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table

from bufferplan import LineWarning, read_line, write_line
from tests.support.libreoffice import saved_again
from tests.support.spreadsheets import cells, with_part

NEW = [1, 6, 4]
WITH_BUFFERS = "station,ct,buffer / A,30,2 / B,31,2 / C,29,2 / D,33,"
WITHOUT_BUFFERS = "station,ct,Note / A,30,x / B,31, / C,29, / D,33,"
CASES = {}

each_format = pytest.mark.parametrize("form", ["xlsx", "ods"])


def case(table, edit_xml=None):
    """`edit_xml` writes what only Excel would, so such a case is not first saved by LibreOffice."""

    def register(fill):
        CASES[fill.__name__] = (table, fill, edit_xml)

    return register


@case(WITH_BUFFERS)
def totals(line, other):
    line["A6"], line["B6"], line["C6"] = "Total", "=SUM(B2:B5)", "=SUM(C2:C5)"
    line["B2"] = "=10*3"
    line.parent.defined_names["Slots"] = DefinedName("Slots", attr_text="Line!$C$2:$C$4")
    other["A1"], other["A2"] = "=A2+1", "=Line!C6*100"
    other["A3"], other["A4"] = "=MAX(Slots)", '="has "&Line!C3'
    other["A5"], other["A6"] = '=INDIRECT("Line!C"&4)', "=COUNTIF(Line!C:C,6)"
    other["A7"] = "=Line!B6*2"
    other["C1"] = ArrayFormula("C1:C3", "=Line!C2:C4*10")
    other["D1"] = "=C3+1"
    line.parent.create_sheet("Third")["A1"] = "='Al''s sums'!A1*2"


@case(WITH_BUFFERS)
def unlabelled_total(line, _):
    line["C6"] = "=SUM(C2:C5)"


@case(WITH_BUFFERS)
def limit_from_buffer(line, _):
    line["D1"], line["D2"], line["D3"], line["D4"] = "max_buffer", "=C2+10", "=C3+10", "=B4"


@case(WITH_BUFFERS)
def array(line, other):
    for row in (["A", 30, 2], ["B", 31, 2]):
        other.append(row)
    line["A2"] = ArrayFormula("A2:C3", "='Al''s sums'!A1:C2")


@case(WITHOUT_BUFFERS)
def merged_note(line, _):
    line.merge_cells("C1:D1")
    line.merge_cells("C2:E2")


@case("station,ct,Note,buffer / A,30,x,2 / B,31,a long note, / C,29,,2 / D,33,,")
def merged_over_buffer(line, _):
    line.merge_cells("C3:D3")


@case("station,ct,buffer / A,30,2 / B,31, / C,29,2 / D,33,")
def merged_down(line, _):
    line.merge_cells("C2:C3")


@case(WITHOUT_BUFFERS)
def hidden_columns(line, _):
    line.column_dimensions["D"] = ColumnDimension(line, "D", min=4, max=200, hidden=True)


@case("station,A,B,C,D / ct,30,31,29,33")
def hidden_row(line, _):
    line.row_dimensions[3].hidden = True


@case(WITHOUT_BUFFERS)
def blank_formula(line, _):
    line["D2"] = '=IF(B2>99,"slow","")'


@case(WITHOUT_BUFFERS)
def filtered(line, _):
    line.auto_filter.ref = "A1:C5"


@case(WITHOUT_BUFFERS, lambda xml: xml)
def table(line, _):
    line.add_table(Table(displayName="Stations", ref="A1:C5"))


def with_results(formulas):
    """Replaces each marker, such as 901, with a formula and its saved result."""

    def edit(xml):
        for marker, formula in formulas.items():
            assert f"<v>{marker}</v>" in xml
            xml = xml.replace(f"<v>{marker}</v>", formula)
        return xml

    return edit


@case(
    "station,ct,buffer,Twice / A,30,901,903 / B,31,902,904 / C,29,902,904 / D,33,,905",
    with_results(
        {
            901: '<f t="shared" ref="C2:C4" si="0">1+1</f><v>2</v>',
            902: '<f t="shared" si="0"/><v>2</v>',
            903: '<f t="shared" ref="D2:D4" si="1">C2*2</f><v>4</v>',
            904: '<f t="shared" si="1"/><v>4</v>',
            905: "<f>SUM(Stations[buffer])</f><v>6</v>",
        }
    ),
)
def shared(line, _):
    line.add_table(Table(displayName="Stations", ref="A1:D5"))


@case(WITH_BUFFERS, with_results({901: '<f t="dataTable" ref="C2:C4" r1="F1"/><v>2</v>'}))
def data_table(line, _):
    line["C2"] = 901


@case(
    WITH_BUFFERS,
    lambda xml: xml.replace(
        '<c r="B2" t="n">', '<c r="B2" cm="1"><f t="array" ref="B2:C4">{30,2;31,2;29,2}</f>'
    ),
)
def dynamic_array(*_):
    pass


class Copy(NamedTuple):
    source: Path
    path: Path
    warnings: str
    #: As LibreOffice has calculated and saved it.
    shown: openpyxl.Workbook

    def column(self, letter, sheet="Line"):
        return [cell.value for cell in self.shown[sheet][letter] if cell.value is not None]


def quietly_read(path):
    with warnings.catch_warnings(action="ignore", category=LineWarning):
        return read_line(path)


def write_copy(source, path):
    line = quietly_read(source).with_buffers(NEW)
    with warnings.catch_warnings(record=True, action="always") as caught:
        write_line(line, path, like=source)
    return " ".join(str(each.message) for each in caught if each.category is LineWarning)


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    directory = tmp_path_factory.mktemp("workbooks")
    drafts, sources = [], []
    for name, (rows, fill, edit_xml) in CASES.items():
        book, path = openpyxl.Workbook(), directory / f"{name}.xlsx"
        book.active.title = "Line"
        for row in cells(rows):
            book.active.append(row)
        fill(book.active, book.create_sheet("Al's sums"))
        book.save(path)
        if edit_xml:
            path.write_bytes(with_part(path.read_bytes(), "xl/worksheets/sheet1.xml", edit_xml))
        (sources if edit_xml else drafts).append(path)
    for ending in ("xlsx", "ods"):
        sources += saved_again(drafts, ending, directory / "sources")
    paths = [directory / f"{each.stem}-{each.suffix[1:]}{each.suffix}" for each in sources]
    said = list(map(write_copy, sources, paths))
    shown = saved_again(paths, "xlsx", directory / "shown")
    return {
        (source.stem, source.suffix[1:]): Copy(
            source, path, text, openpyxl.load_workbook(opened, data_only=True)
        )
        for source, path, text, opened in zip(sources, paths, said, shown, strict=True)
    }


def test_every_copy_reads_back_as_the_same_line_with_the_new_buffers(copies):
    for copy in copies.values():
        assert quietly_read(copy.path) == quietly_read(copy.source).with_buffers(NEW), copy.path


@each_format
def test_formulas_over_the_buffers_show_their_new_results_on_every_sheet(copies, form):
    copy = copies["totals", form]
    assert copy.column("C") == ["buffer", *NEW, 11]
    assert copy.column("A", "Al's sums") == [1101, 1100, 6, "has 6", 4, 1, 246]
    assert copy.column("C", "Al's sums") + copy.column("D", "Al's sums") == [10, 60, 40, 41]
    assert (copy.column("A", "Third"), copy.warnings) == ([2202], "")


def test_only_the_outdated_results_are_removed_and_no_formula(copies):
    copy = copies["totals", "xlsx"]
    results = openpyxl.load_workbook(copy.path, data_only=True)
    assert [results["Line"][at].value for at in ("B2", "B6", "C6")] == [30, 123, None]
    assert [cell.value for cell in results["Al's sums"]["A"]] == [None] * 6 + [246]
    formulas = openpyxl.load_workbook(copy.path)
    assert (formulas["Line"]["C6"].value, formulas.calculation.fullCalcOnLoad) == (
        "=SUM(C2:C5)",
        True,
    )


@each_format
def test_a_copy_in_another_format_has_no_outdated_total(copies, form, tmp_path):
    said = write_copy(copies["totals", form].source, tmp_path / "copy.csv")
    assert (tmp_path / "copy.csv").read_text().splitlines()[-1] == "Total,123,"
    assert "calculated from the buffers is empty" in said


@each_format
def test_a_total_without_a_label_is_still_no_station(copies, form):
    copy = copies["unlabelled_total", form]
    assert (copy.column("C"), copy.warnings) == (["buffer", *NEW, 11], "")


@each_format
def test_a_formula_that_the_line_needs_is_recalculated_and_named(copies, form):
    copy = copies["limit_from_buffer", form]
    assert copy.column("D") == ["max_buffer", 11, 16, 29]
    assert "Line!D2, Line!D3: the line is read from a formula" in copy.warnings


@pytest.mark.parametrize(
    "key", [("array", "xlsx"), ("array", "ods"), ("dynamic_array", "xlsx"), ("data_table", "xlsx")]
)
def test_a_formula_that_fills_a_range_does_not_bring_the_old_buffers_back(copies, key):
    copy = copies[key]
    assert [copy.column(letter)[1:] for letter in "ABC"] == [list("ABCD"), [30, 31, 29, 33], NEW]
    assert "was replaced by its values" in copy.warnings


def test_shared_formulas_and_those_over_a_tables_column_follow_the_buffers(copies):
    copy = copies["shared", "xlsx"]
    assert (copy.column("C")[1:], copy.column("D")[1:]) == (NEW, [2, 12, 8, 11])


@each_format
@pytest.mark.parametrize(
    ("name", "letter", "merged"),
    [
        ("merged_note", "F", {"C1:D1", "C2:E2"}),
        ("merged_over_buffer", "D", set()),
        ("merged_down", "C", set()),
        ("blank_formula", "E", set()),
        ("hidden_columns", "D", set()),
    ],
)
def test_the_new_buffers_can_be_seen(copies, form, name, letter, merged):
    copy = copies[name, form]
    sheet, number = copy.shown["Line"], "ABCDEF".index(letter) + 1
    assert (copy.column(letter), copy.warnings) == (["buffer", *NEW], "")
    assert set(map(str, sheet.merged_cells)) == merged
    hidden = [range(c.min, c.max + 1) for c in sheet.column_dimensions.values() if c.hidden]
    assert not any(number in run for run in hidden)
    assert any(number + 1 in run for run in hidden) == (name == "hidden_columns")


@each_format
def test_a_new_row_of_buffers_can_be_seen(copies, form):
    sheet = copies["hidden_row", form].shown["Line"]
    assert [cell.value for cell in sheet[3]] == ["buffer", *NEW, None]
    assert not sheet.row_dimensions[3].hidden


@each_format
def test_a_new_column_joins_the_filter_so_that_it_is_sorted_with_its_stations(copies, form):
    assert copies["filtered", form].shown["Line"].auto_filter.ref == "A1:D5"


def test_a_new_column_joins_the_table(copies):
    copy = copies["table", "xlsx"]
    for book in (copy.shown, openpyxl.load_workbook(copy.path)):
        joined = book["Line"].tables["Stations"]
        assert (joined.ref, joined.column_names) == ("A1:D5", ["station", "ct", "Note", "buffer"])

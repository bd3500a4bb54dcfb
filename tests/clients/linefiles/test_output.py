"""A planner's own file, written again with only its buffers changed."""

import io
import re
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.styles import Font

from bufferplan import InvalidInput, LineWarning, Product, read_line, write_line
from tests.support.line_files import BODY, HEADER, LINE, NO_BUFFERS, TABLE, changed, lenient, text
from tests.support.servers import run
from tests.support.spreadsheets import Sheet, cells, with_part, workbook

NEW = (1, 6, 2)
#: The sheets of each layout, with {} where the buffers stand.
LAYOUTS = {
    "plain": [
        f"Line 4 /  / {HEADER},Who / Cut,30,120,7,{{}},Al / Drill,36,90,4,{{}}, / "
        "Rinse,24,,,{},Bo / Polish,40,180,12,, / Total,130,,,8,"
    ],
    "before": ["Station,CT,Buffer before / A,1,7 / B,2,{} / C,1,{} / D,2,{}"],
    "twice": ["Station,CT,Buffer in,Buffer out / A,1,,{0} / B,2,{0},{1} / C,1,{1},{2} / D,2,{2},"],
    "in columns": ["Station,A,B,C,D / Buffer,{},{},{}, / CT,1,2,1,2"],
    "as rows": ["Name,CT,Size / A,1, / B1,,{} / B,2, / B2,,{} / C,1, / B3,,{} / D,2,"],
    "by machine": [
        "Station,Machine,CT,Buffer / A,a,1,{0} / B,b,2,{1} / B,c,2,{1} / C,d,1, / "
        "C,e,1,{2} / D,f,2,"
    ],
    "own sheet": [
        "Station,CT / A,3 / B,4 / C,3 / D,4",
        "From,To,Size / B,C,{1} / A,B,{0} / C,D,{2}",
    ],
}


def saved(sheets, suffix):
    if suffix == "csv":
        return text(" /  / ".join(sheets)).encode()
    return workbook(*map(cells, sheets), form=suffix)


def rewritten(tmp_path, content, suffix, to=None, buffers=NEW, **options):
    (source := tmp_path / f"in.{suffix}").write_bytes(content)
    line = read_line(source, **options).with_buffers(buffers)
    write_line(line, target := tmp_path / f"out.{to or suffix}", like=source, **options)
    assert read_line(target, **options) == line
    return target


def values(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    return {
        (s.title, c.coordinate): c.value
        for s in book
        for row in s
        for c in row
        if c.value is not None
    }


@lenient
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods", "xls"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_buffers_change(tmp_path, layout, suffix):
    old, new = ([sheet.format(*slots) for sheet in LAYOUTS[layout]] for slots in ((4, 4, 4), NEW))
    target = rewritten(tmp_path, saved(old, suffix), suffix, to=suffix.replace("xls", "xlsx")[:4])
    if suffix == "csv":
        assert target.read_bytes() == saved(new, "csv")
    elif suffix == "ods":
        assert texts(target.read_bytes()) == texts(saved(new, "ods"))
    else:
        assert values(target.read_bytes()) == values(saved(new, "xlsx"))


def texts(ods):
    xml = zipfile.ZipFile(io.BytesIO(ods)).read("content.xml").decode()
    cells = re.findall(r"<table:table-cell([^>]*)><text:p>(.*?)(?:\.0)?<", xml)
    runs = [(re.search(r'repeated="(\d+)|$', each)[1], cell) for each, cell in cells]
    return [cell for count, cell in runs for _ in range(int(count or 1))]


@lenient
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods"])
@pytest.mark.parametrize(
    "table",
    [
        f"Line 4 / {NO_BUFFERS}",
        "Station,A,B,C,D / CT,1,2,1,2 / Line 4",
        "Line 4 / Name,CT,Size / A,1, / B1,,2 / B,2, / C,1, / B3,,2 / D,2,",
        "Line 4 / Station,CT / ,s / A,1 / B,2 / C,1 / D,2 / Total,6",
    ],
)
def test_buffers_are_added_where_the_file_has_none(tmp_path, table, suffix):
    content = rewritten(tmp_path, saved([table], suffix), suffix).read_bytes()
    read = {"csv": bytes.decode, "xlsx": lambda c: values(c).values(), "ods": texts}[suffix]
    assert all(word in read(content) for word in ("Line 4", "buffer"))


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_one_buffer_merged_over_several_stations_comes_apart(tmp_path, suffix):
    rows = cells("Line 4 / Station,CT,Buffer / A,3,1 / B,4, / C,3, / D,4,")
    rewritten(tmp_path, workbook(Sheet(rows, merged=["C3:C5"]), form=suffix), suffix)


def test_a_csv_file_keeps_its_dialect(tmp_path):
    table = 'sep=;\r\nStation;Taktzeit;Puffer\r\n"Säge";1,5;{}\r\n=1+1;2;3\r\nÖlen;2;-'
    target = rewritten(tmp_path, table.format(4).encode("cp1252"), "csv", buffers=(9, 3))
    assert target.read_bytes() == f"{table.format(9)}\r\n".encode("cp1252")


@lenient
@pytest.mark.parametrize(
    "note", ["- check oil", "=B2*2", "+49 171 555", "@Al", "'=1", " =1", '"007"', '"a, ""b""\nc"']
)
def test_the_planners_own_cells_stay_as_they_are_written(tmp_path, note):
    table = "station,note,ct{1}\nA,{0},30{2}\nB,{0},31{3}\nC,{0},29{4}\n"
    expected = table.format(note, ",buffer", ",1", ",6", ",")
    for old in ((",buffer", ",2", ",2", ","), ("", "", "", "")):
        target = rewritten(tmp_path, table.format(note, *old).encode(), "csv", buffers=(1, 6))
        assert target.read_text() == expected


@lenient
def test_they_also_stay_when_only_the_separator_changes(tmp_path):
    table = "station,ct,buffer,note\nA,30,{},- check oil\nB,31,-,'=1\n"
    target = rewritten(tmp_path, table.format(2).replace(",", "\t").encode(), "tsv", "csv", [5])
    assert target.read_text() == table.format(5)


def test_text_that_is_added_to_a_csv_file_never_becomes_a_formula(tmp_path):
    (source := tmp_path / "in.csv").write_text("station,ct,buffer\nA,30,2\nB,31,\n")
    line = replace(read_line(source), products=[Product("-A1", 5), Product("Long", 3)])
    write_line(line, tmp_path / "out.csv", like=source)
    assert (tmp_path / "out.csv").read_text().splitlines()[1] == "A,30,2,'-A1: 5; Long: 3"


def test_a_workbook_keeps_its_formulas_with_their_results_its_styles_and_its_charts(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(workbook(cells(TABLE), [["Notes"]])))
    sheet, chart, content = book["S1"], BarChart(), io.BytesIO()
    sheet["B2"], sheet["E2"], sheet["E5"] = "=10*3", "=B2/6", "=B5/6"
    sheet["E2"].font, sheet["E2"].comment = Font(bold=True), Comment("By the door", "Al")
    chart.add_data(Reference(sheet, 2, 1, 2, 5))
    sheet.add_chart(chart, "H2")
    book.save(content)

    def as_excel_saves_it(xml):
        xml = re.sub(r"<f>10\*3</f><v ?/?>(</v>)?", "<f>10*3</f><v>30</v>", xml)
        shared = '<f t="shared" ref="E2:E5" si="0">B2/6</f><v>5</v>'
        xml = re.sub(r"<f>B2/6</f><v ?/?>(</v>)?", shared, xml)
        return re.sub(r"<f>B5/6</f><v ?/?>(</v>)?", '<f t="shared" si="0"/><v>0</v>', xml)

    before = with_part(content.getvalue(), "xl/worksheets/sheet1.xml", as_excel_saves_it)
    target = rewritten(tmp_path, before, "xlsx")
    sheet = openpyxl.load_workbook(target)["S1"]
    assert [sheet[at].value for at in ("B2", "E2", "E3", "E5")] == ["=10*3", 1, 6, "=B5/6"]
    assert (sheet["E2"].font.bold, sheet["E2"].comment.text) == (True, "By the door")
    old, new = zipfile.ZipFile(io.BytesIO(before)), zipfile.ZipFile(target)
    differing = {name for name in old.namelist() if old.read(name) != new.read(name)}
    assert differing == {"xl/worksheets/sheet1.xml", "xl/workbook.xml"}
    assert "xl/charts/chart1.xml" in new.namelist()


@lenient
def test_a_csv_file_becomes_a_workbook_with_its_other_columns(tmp_path):
    table = "Station;CT;Code / =A;1,5;007 / 10;2;-x"
    sheet = openpyxl.load_workbook(
        rewritten(tmp_path, text(table).encode(), "csv", "xlsx", [4])
    ).active
    assert list(sheet.values)[1:] == [("=A", 1.5, "007", 4), ("10", 2, "-x", None)]
    assert sheet["A2"].data_type == "s"


def test_what_cannot_be_kept_is_said(tmp_path):
    with pytest.warns(LineWarning, match="but not its other sheets, its formulas or styles"):
        rewritten(tmp_path, workbook(cells(TABLE)), "xlsx", "csv")
    sheets = [sheet.format(*NEW) for sheet in LAYOUTS["own sheet"]]
    with pytest.warns(LineWarning, match="could not be kept, so it is a plain table"):
        rewritten(tmp_path, saved(sheets, "xlsx"), "xlsx", "csv")


def test_a_copy_changes_the_blocking_too_but_nothing_else(tmp_path):
    (source := tmp_path / "in.csv").write_text(text(TABLE))
    write_line(line := replace(LINE, blocking="bbs-po"), tmp_path / "out.csv", like=source)
    assert read_line(tmp_path / "out.csv") == line
    with pytest.raises(InvalidInput, match="only in those"):
        write_line(changed(0, cycle_time=31), tmp_path / "out.csv", like=source)
    with pytest.raises(InvalidInput, match="is the input file"):
        write_line(LINE, source, like=source)


def test_the_command_says_how_it_read_the_file_and_keeps_it(tmp_path):
    rows = cells(f"Line 4 / Station,Work (s),MTBF (min),MTTR (min),Buffer / {BODY}")
    (source := tmp_path / "in.xlsx").write_bytes(workbook(rows))
    flags = ["--column", "Work=cycle_time", "--buffers", "1,6,2", "--parts", 2_000, "--warmup", 200]
    done = run("evaluate", source, *flags, "--output", tmp_path / "out.xlsx")
    assert done.stderr.splitlines()[0] == (
        f"Read {source}, sheet S1: 4 stations with 'Work (s)' as cycle_time [s], mtbf [min], "
        "mttr [min], buffer."
    )
    new = {("S1", f"E{row}"): slots for row, slots in enumerate(NEW, 3)}
    assert values((tmp_path / "out.xlsx").read_bytes()) == values(source.read_bytes()) | new

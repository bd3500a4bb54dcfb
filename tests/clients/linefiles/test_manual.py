"""The reference page's tables: the one that a script writes, and the cases of doubtful headers."""

import re
import warnings

import pytest

from bufferplan import LineWarning
from bufferplan_api.line_fields import FIELDS
from scripts.column_table import PAGE, with_table

#: A header, its cells at three stations, and the column that it would be read as.
DOUBTFUL = [
    ("Hours", "8,8,8", "hours"),
    ("Batch", "A17,A18,A19", "batch"),
    ("Rework", "yes,no,no", "rework"),
    ("Quantity", "1,2,1", "quantity"),
    ("Batch size", "50,50,50", "batch"),
    ("Parts in", "900,880,870", "parts_in"),
    ("Parts out", "880,870,860", "parts_out"),
    ("Successor", "Paint,Paint,Store", "next"),
    ("Setup time", "5,5,5", "changeover"),
    ("Cycle times", "Long: 4,,", "cycle_times"),
    ("Transport time", "4,4,4", "transfer_time"),
    ("Transfer time per slot", "4,4,4", "transfer_time_per_slot"),
    ("Number of pallets", "6,6,", "pallets"),
    ("Repair crew", "1,2,1", "repairers"),
    ("Product mix", "X: 5,Y: 3,X: 5", "products"),
]


def section():
    text = PAGE.read_text("utf-8")
    return text.partition("### Headers that may mean something else")[2].partition("\n#")[0]


def test_the_script_leaves_other_tables_alone():
    page = PAGE.read_text("utf-8") + "\n| Column | Ignored if |\n|---|---|\n| `hours` | 8 |\n"
    assert with_table(page.replace("Its name.", "Out of date.")) == page


def test_the_section_names_exactly_the_columns_that_may_be_ignored():
    named = set(re.findall(r"`(\w+)`", section())) & FIELDS.keys() - {"machines"}
    assert named == {field.name for field in FIELDS.values() if field.ambiguous}


@pytest.mark.parametrize(("header", "column", "key"), DOUBTFUL)
def test_each_case_is_ignored_with_a_warning(read, header, column, key):
    rows = [f"{name},30,{cell}" for name, cell in zip("ABC", column.split(","), strict=True)]
    table = " / ".join([f"Station,CT,{header}", *rows])
    with pytest.warns(LineWarning, match=f"{header}: ignored, since"):
        line = read(table)
    assert line == read("Station,CT / A,30 / B,30 / C,30")
    with warnings.catch_warnings(action="ignore"):
        for doubt in line.doubts:
            assert all(read(table, answers={doubt.id: each}) != line for each in doubt.choices)


def test_a_quantity_is_read_beside_a_column_of_machines(read):
    line = read("Station,CT,Machines,Quantity / A,30,1,2 / B,30,1,")
    assert line.stations[0].quantity == 2

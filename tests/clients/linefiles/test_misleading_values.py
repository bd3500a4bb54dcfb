"""Values that mislead under a known header raise a doubt, and one choice gives the true line."""

import pytest

from bufferplan import InvalidInput
from tests.support.line_files import lenient

pytestmark = lenient

COLUMNS = {
    "Station": "Saw Turn Mill Drill Wash",
    "CT [s]": "48 50 60 40 36",
    "MTBF [min]": "240 90 120 300 900",
    "MTTR [min]": "6 8 12 5 10",
    "Buffer": "20 10 10 30 -",
}
PRODUCTS = {"Products": "A:200;B:100 - - - -"}


def table(changes):
    columns = [[header, *cells.split()] for header, cells in (COLUMNS | changes).items() if cells]
    return " / ".join(",".join(row) for row in zip(*columns, strict=True))


def availability(cells):
    return {"MTBF [min]": "", "Availability": cells}


@pytest.mark.parametrize(
    ("written", "id", "choice", "meant"),
    [
        ({"CT [s]": "48 50 6.1 40 36"}, "pace:mill", "times-10", {"CT [s]": "48 50 61 40 36"}),
        ({"CT [s]": "48 98 158 198 234"}, "times:ct-s", "running-total", {}),
        ({"CT [s]": "4 5 720 4 5"}, "pace:mill", "parts-per-h", {"CT [s]": "4 5 5 4 5"}),
        (
            {"CT [s]": "1200 1000 1500 1200 1000"},
            "units:failures",
            "parts-per-min",
            {"CT [s]": "0.05 0.06 0.04 0.05 0.06"},
        ),
        ({"MTBF [min]": "240 90 120 300 15"}, "failure:wash", "mtbf-in-h", {}),
        ({"MTTR [min]": "6 8 0.2 5 10"}, "value:mill:mttr", "in-h", {}),
        ({"MTTR [min]": "6 0 8 5 10"}, "zero:mttr-min", "usual", {"MTTR [min]": "6 8 8 5 10"}),
        ({"Buffer": "", "Buffer [trays]": "2 1 1 3 -"}, "holds:buffer-trays", "times-10", {}),
        ({"Pallets": "1 - - - -"}, "pallets", "ignore", {}),
        (
            availability("3% 8% 9% 1% 2%"),
            "share:availability",
            "downtime",
            availability("97% 92% 91% 99% 98%"),
        ),
        ({"Scrap": "100% 98% 100% 99% 100%"}, "share:scrap", "yield", {"Scrap": "0 2% 0 1% 0"}),
        ({"Rework": "97% 98% 99% 99% 98%"}, "share:rework", "yield", {"Rework": "3% 2% 1% 1% 2%"}),
        (
            {"Batch size": "- - 100 - -"},
            "pace:mill",
            "per-part",
            {"Batch size": "- - 100 - -", "CT [s]": "48 50 6000 40 36"},
        ),
        (
            PRODUCTS | {"Changeover [h]": "10 20 30 10 15"},
            "units:changeover-h",
            "in-min",
            PRODUCTS | {"Changeover [min]": "10 20 30 10 15"},
        ),
        (
            PRODUCTS | {"Changeover [s]": "10 20 30 10 15"},
            "units:changeover-s",
            "in-min",
            PRODUCTS | {"Changeover [min]": "10 20 30 10 15"},
        ),
        (
            {"Transfer time [min]": "60 30 30 90 -"},
            "units:transfer-time-min",
            "in-s",
            {"Transfer time [s]": "60 30 30 90 -"},
        ),
        (
            {"Station": "Saw Turn Mill-1 Mill-2 Wash", "CT [s]": "48 50 60 60 36"}
            | {"MTBF [min]": "", "MTTR [min]": ""},
            "parallel:mill",
            "parallel",
            {"Station": "Saw Turn Mill Wash", "CT [s]": "48 50 60 36", "Machines": "1 1 2 1"}
            | {"MTBF [min]": "", "MTTR [min]": "", "Buffer": "20 10 30 -"},
        ),
    ],
)
def test_a_choice_gives_the_line_that_was_meant(read, written, id, choice, meant):
    try:
        doubt = read(table(written)).doubts[0]
    except InvalidInput as error:
        [doubt] = error.doubts
    assert doubt.id == id
    assert choice in (doubt.taken, *doubt.choices)
    assert read(table(written), answers={id: choice}, strict=True) == read(table(meant))


def test_a_takt_that_is_the_same_everywhere_is_asked_about(read):
    assert not read(table({"CT [s]": "65 65 65 65 65"})).doubts
    assert not read(table({"CT [s]": "", "Takt [s]": COLUMNS["CT [s]"]})).doubts
    [doubt] = read(table({"CT [s]": "", "Takt [s]": "65 65 65 65 65"})).doubts
    assert doubt.id == "times:takt-s"


def test_a_scrap_column_near_one_is_likeliest_a_yield(read):
    with pytest.raises(InvalidInput) as refusal:
        read(table({"Rejects": "1 0.98 1 0.99 1"}))
    assert [doubt.taken for doubt in refusal.value.doubts] == ["yield"]


def test_all_times_that_are_already_shared_among_machines_are_asked_about(read):
    line = read(table({"Machines": "1 2 3 1 1"}))
    assert {doubt.id for doubt in line.doubts} == {"pace:turn", "pace:mill"}


def test_the_effect_is_that_of_the_likeliest_choice(read):
    [doubt] = read("Station,CT [s] / Cut,36 / Drill,120 / Rinse,30").doubts
    assert "at most 30.0 parts/h as read, and 90.0 if 3 machines work" in doubt.effect

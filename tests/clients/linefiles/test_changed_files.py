"""A clean file is changed as planners' files differ. It gives the same line, or a doubt there."""

import random
import string
import sys

import pytest

from bufferplan import InvalidInput, Line, Station
from bufferplan.linefiles.words.headers import NAMES
from bufferplan_api.line_fields import FIELDS
from tests.support.line_files import lenient
from tests.support.spreadsheets import Sheet, workbook

pytestmark = lenient

STATIONS = ["Saw", "Lathe", "Mill", "Drill", "Hone", "Wash", "Gauge", "Pack"]
PLANNERS = {
    "station": "Machine",
    "cycle_time": "Cycle time",
    "mtbf": "MTBF",
    "mttr": "Repair time",
    "buffer": "Buffer size",
    "machines": "No of machines",
    "scrap": "Reject rate",
}
SECONDS = {"s": 1, "min": 60, "h": 3600}


class File:
    """A random clean line, and its workbook as columns that can be changed."""

    def __init__(self, rng, headers):
        self.rng, count, takt = rng, rng.randint(4, 8), rng.randint(20, 90)
        machines = [rng.choice([1, 1, 1, 2, 3]) for _ in range(count)]
        self.columns = {
            "station": STATIONS[:count],
            "cycle_time": [round(takt * each * rng.uniform(0.8, 1.1)) for each in machines],
            "machines": [*machines],
            "mtbf": [rng.randint(80, 240) for _ in range(count)],
            "mttr": [rng.randint(4, 12) for _ in range(count)],
            "scrap": [rng.choice([0, 0.5, 1, 2]) for _ in range(count - 1)] + [1.5],
            "buffer": [rng.randint(2, 12) for _ in range(count - 1)] + [None],
        }
        self.line = Line(
            [
                Station(
                    name, time, machines=k, mtbf=60 * up, mttr=60 * down, scrap=s / 100, buffer=b
                )
                for name, time, k, up, down, s, b in zip(*self.columns.values(), strict=True)
            ],
            time_unit="second",
        )
        self.names = {key: headers.get(key, key) for key in self.columns}
        self.units = {"cycle_time": "s", "mtbf": "min", "mttr": "min", "scrap": "%"}
        self.moved, self.link, self.totals = [], self.names["station"], []

    def word(self):
        return "Zq" + "".join(self.rng.choices(string.ascii_lowercase, k=5))

    def rows(self, keys):
        header = [self.names[k] + (f" [{self.units[k]}]" if k in self.units else "") for k in keys]
        return [header, *map(list, zip(*(self.columns[key] for key in keys), strict=True))]

    def content(self):
        own = [key for key in self.columns if key not in self.moved]
        sheets = [Sheet([*self.rows(own), *self.totals], "Data")]
        if self.moved:
            rows = self.rows(["station", *self.moved])
            rows[0][0] = self.link
            sheets.append(Sheet(rows, "Moved"))
        return workbook(*sheets)


# Each change returns the words of which a doubt's place or question must have one.


def rename_a_header(file):
    key = file.rng.choice(list(file.columns))
    if key == "machines" and set(file.columns[key]) == {1}:
        key = "buffer"
    file.names[key] = file.word()
    if file.rng.random() < 0.5:
        file.units.pop(key, None)
    return [file.names[key]]


def change_a_unit(file):
    key = file.rng.choice(["cycle_time", "mtbf", "mttr"])
    old, column = file.units[key], file.columns[key]
    new = file.rng.choice([unit for unit in SECONDS if unit != old])
    factor, how = SECONDS[old] / SECONDS[new], file.rng.choice(["cell", "header", "word", "both"])
    if how == "cell":
        column[row := file.rng.randrange(len(column))] *= factor
        return [f"({STATIONS[row]})"]
    file.units[key] = file.word() if how == "word" else new
    if how == "both" and factor > 1:
        file.columns[key] = [round(value * factor) for value in column]
    return [file.names[key]]


def move_to_another_sheet(file):
    file.moved = file.rng.choice([["buffer"], ["mtbf", "mttr"], ["machines", "scrap"], ["mttr"]])
    if file.rng.random() < 0.5:
        file.link = file.word()
        file.names |= {key: file.word() for key in file.moved}
    return ["Moved"]


def add_a_total(file):
    label = file.rng.choice([file.word(), "Total"])
    summed = file.rng.choice([["cycle_time"], ["cycle_time", "buffer"], list(file.columns)[1:]])
    row = [
        sum(filter(None, cells)) if key in summed else None
        for key, cells in list(file.columns.items())[1:]
    ]
    file.totals.append([label, *row])
    return [label]


@pytest.fixture(params=["with words", "without words"])
def headers(request, monkeypatch):
    """The headers to write. Without words, the readers know only the columns' own names."""
    if request.param == "with words":
        yield PLANNERS
        return
    modules = [m for name, m in sys.modules.items() if name.startswith("bufferplan.linefiles")]
    members = [(module, *each) for module in modules for each in vars(module).items()]
    for name in set(NAMES) - {key.replace("_", "") for key in FIELDS}:
        monkeypatch.delitem(NAMES, name)
    for module, name, value in members:
        if isinstance(value, frozenset):
            monkeypatch.setattr(module, name, value & {None})
    caches = [value for _, _, value in members if hasattr(value, "cache_clear")]
    for cache in caches:
        cache.cache_clear()
    yield {}
    monkeypatch.undo()
    for cache in caches:
        cache.cache_clear()


def test_the_word_lists_can_be_emptied(read, headers):
    line = read("station,cycle_time,Puffer / A,3,4 / B,3,")
    assert line.buffers == ((4,) if headers else None)


@pytest.mark.parametrize(
    "change", [rename_a_header, change_a_unit, move_to_another_sheet, add_a_total]
)
@pytest.mark.parametrize("seed", range(6))
def test_a_changed_file_gives_the_same_line_or_a_doubt_at_that_place(read, headers, change, seed):
    file = File(random.Random(f"{change.__name__} {seed} {bool(headers)}"), headers)
    clean = read(file.content(), "line.xlsx")
    assert (clean, clean.doubts) == (file.line, ())
    words = change(file)
    try:
        line = read(file.content(), "line.xlsx")
        doubts = line.doubts
    except InvalidInput as error:
        line, doubts = None, error.doubts
    said = [f"{doubt.place} {doubt.question}" for doubt in doubts]
    assert line == file.line or any(word in text for word in words for text in said)

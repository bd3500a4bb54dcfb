"""Random lines in random layouts, units, formats and encodings are never read as another line."""

import csv
import io
import random
from dataclasses import replace
from itertools import pairwise

import pytest

from bufferplan import InvalidInput, Line, Station, read_line, write_line
from tests.support.line_files import lenient
from tests.support.spreadsheets import workbook

NAMES = {
    "cp1252": "Säge Fräse Prüfung Ölbad Wäscher Härten",
    "cp1251": "Резка Сверловка Окраска Сборка Контроль Упаковка",
    "gbk": "下料 钻孔 喷涂 总装 检验 包装",
    "cp932": "プレス 穴あけ 塗装 組立 検査 梱包",
    "utf-16": "Cut Säge Резка 钻孔 プレス 도장",
    "utf-8": "Cut Säge Резка 钻孔 プレス 도장",
}
UNITS = {1: ["s", "sec", "Sekunden"], 60: ["min", "minutes"], 3_600: ["h", "hours"]}
HEADERS = {
    "cycle_time": ["CT", "Cycle time", "Taktzeit", "cycle_time_mean"],
    "mtbf": ["MTBF", "MTTF", "Time between failures"],
    "mttr": ["MTTR", "Repair time", "avg_mttr"],
}
LAYOUTS = ["rows", "machines", "buffer rows", "before", "side table", "total"]
#: What a file may leave open, and the words that its refusal must have.
FLAWS = {"a unit is missing": "has no unit", "buffers differ": "has one buffer"}


def random_line(rng, names):
    stations = []
    for name in rng.sample(names, rng.randint(2, 6)):
        times = {"mtbf": rng.randint(4, 90) * 180, "mttr": rng.randint(2, 40) * 18}
        failures = times if not stations or rng.random() < 0.7 else {}
        cycle = rng.choice([9, 18, 22.5, 36, 45, 72, 90])
        stations.append(Station(name, cycle, machines=rng.choice([1, 1, 2, 3]), **failures))
    return Line(stations, time_unit="second").with_buffers(
        [rng.randint(0, 9) for _ in stations[1:]]
    )


class Planner:
    """Writes a line down with habits of their own."""

    def __init__(self, rng, form):
        self.rng, self.form, self.layout = rng, form, rng.choice(LAYOUTS)
        self.is_turned = self.layout != "side table" and rng.random() < 0.3
        places = ["header", "suffix", "above", "below", "cell", *["format"] * (form != "csv")]
        self.unit_place, self.never = rng.choice(places), rng.choice([None, "-", 0, "n/a"])
        self.flaw = rng.choice([None] * 8 + list(FLAWS))

    def time_column(self, key, stations):
        """Its header, its unit if that stands in a row of its own, and its cells."""
        rng, place = self.rng, self.unit_place
        seconds = rng.choice(list(UNITS))
        header, unit = rng.choice(HEADERS[key]), rng.choice(UNITS[seconds])
        numbers = [(time := getattr(each, key)) and time / seconds for each in stations]
        if key == "mtbf" and rng.random() < 0.3:
            unit, numbers = "cycles", [s.mtbf and s.mtbf / s.cycle_time for s in stations]
        elif key == "cycle_time" and place != "suffix" and rng.random() < 0.3:
            header, unit = "Speed", "bottles/h"
            numbers = [3_600 / each.cycle_time for each in stations]
        if key == "mttr" and self.flaw == "a unit is missing":
            place = None
        cell = {"cell": lambda n: f"{n!r} {unit}", "format": lambda n: (n, f'0.0" {unit}"')}
        cells = [cell.get(place, float)(n) if n else self.never for n in numbers]
        header += {"header": f" ({unit})", "suffix": f"_{unit}"}.get(place, "")
        return [header, unit if place in ("above", "below") else None, *cells]

    def sheets(self, line):
        rng, stations = self.rng, list(line.stations)
        if self.layout == "machines":
            stations = [each for each in stations for _ in range(each.machines)]
        twins = [n for n, each in enumerate(stations) if each.machines > 1 and each.buffer]
        if self.flaw == "buffers differ" and self.layout == "machines" and twins:
            stations[twins[0]] = replace(stations[twins[0]], buffer=stations[twins[0]].buffer * 2)
        elif self.flaw == "buffers differ":
            self.flaw = None
        buffers = [each.buffer for each in stations]
        columns = [self.time_column(key, stations) for key in HEADERS]
        if self.layout == "machines":
            columns.append(["Machine", None, *(f"No. {n}" for n in range(len(stations)))])
        else:
            columns.append(["Machines", None, *(each.machines for each in stations)])
        if self.layout == "before":
            columns.append(["Buffer before", None, None, *buffers[:-1]])
        elif self.layout in ("rows", "machines", "total"):
            columns.append(["Buffer", None, *buffers])
        rng.shuffle(columns)
        names = ["Station", None, *(each.name for each in stations)]
        header, units, *body = map(list, zip(names, *columns, strict=True))
        if self.layout == "buffer rows":
            header.append("Capacity")
            for n, slots in reversed(list(enumerate(buffers[:-1], 1))):
                body.insert(n, [f"Buffer {n}", *[None] * len(columns), slots])
        if self.layout == "total":
            body.append(["Total", *[None] * len(columns)])
            body[-1][header.index("Buffer")] = sum(buffers[:-1])
        head = {"above": [units, header], "below": [header, units]}.get(self.unit_place, [header])
        rows = [row + [None] * (len(header) - len(row)) for row in head + body]
        rows = list(map(list, zip(*rows, strict=True))) if self.is_turned else rows
        sheets = [rng.choice([[], [["Plan for hall 2"], []]]) + rows]
        if self.layout == "side table":
            gaps = [[a.name, b.name, a.buffer] for a, b in pairwise(stations)]
            sheets.append([["From", "To", "Capacity"], *rng.sample(gaps, len(gaps))])
        return sheets

    def content(self, line, encoding):
        sheets = self.sheets(line)
        if self.form != "csv":
            return workbook(*sheets, form=self.form, from_1904=self.rng.random() < 0.5)
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.rng.choice(",\t"))
        writer.writerows(row for sheet in sheets for row in [*sheet, []])
        return text.getvalue().encode(encoding)


@lenient
@pytest.mark.parametrize("seed", range(200))
def test_a_line_is_read_back_or_refused_by_its_cause(tmp_path, seed):
    rng = random.Random(seed)
    planner = Planner(rng, rng.choice(["csv"] * 5 + ["xlsx", "xls", "ods"]))
    encoding = rng.choice(list(NAMES))
    line = random_line(rng, NAMES[encoding].split())
    (path := tmp_path / f"line.{planner.form}").write_bytes(planner.content(line, encoding))
    if planner.flaw:
        with pytest.raises(InvalidInput, match=FLAWS[planner.flaw]):
            read_line(path)
        return
    assert read_line(path) == line
    line = line.with_buffers([rng.randint(0, 9) for _ in line.buffers])
    copy = tmp_path / f"copy.{planner.form.replace('xls', 'xlsx')[:4]}"
    write_line(line, copy, like=path)
    assert read_line(copy) == line

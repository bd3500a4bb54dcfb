import datetime
import io
import json
import random
import warnings
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from bufferplan import Distribution, InvalidInput, Line, LineWarning, Station, read_line, write_line
from tests.support.line_files import lenient
from tests.support.lines import ROOT, random_line, random_slots
from tests.support.spreadsheets import FORMATS, Sheet, workbook

FILES = ROOT / "tests/data/planner-files"
CLEAN = Line(
    [
        Station("Saw", 42.5, mtbf=11_400, mttr=600, buffer=2),
        Station("Lathe", 45, mtbf=5_400, mttr=600, buffer=2),
        Station("Washer", 38, buffer=2),
        Station("Grinder", 47.5, mtbf=17_640, mttr=360, buffer=2),
        Station("Gauge", 30, mtbf=28_800, mttr=1_200),
    ],
    time_unit="second",
)
SAVED = {
    "clean.csv": ("utf-8", ","),
    "german-excel.csv": ("cp1252", ";"),
    "availability.txt": ("utf-16", "\t"),
    "units-in-cells.csv": ("utf-8-sig", ","),
}


def unnamed(line):
    return replace(line, stations=[replace(station, name="") for station in line.stations])


@lenient
@pytest.mark.parametrize("name", SAVED)
def test_every_planners_file_and_its_workbook_is_the_clean_line(read, name):
    assert unnamed(read_line(FILES / name)) == unnamed(CLEAN)
    encoding, separator = SAVED[name]
    table = pd.read_csv(
        FILES / name,
        sep=separator,
        encoding=encoding,
        header=None,
        dtype=str,
        keep_default_na=False,
    )
    assert read(workbook(table.values.tolist()), "line.xlsx") == read_line(FILES / name)


def test_names_keep_their_letters(read):
    assert read_line(FILES / "german-excel.csv").stations[0].name == "Säge"
    for encoding in ("mac_roman", "cp850", "utf-16-be", "utf-32"):
        assert (
            read("station,ct\nPrüfung,1\nSäge,2\n".encode(encoding)).stations[0].name == "Prüfung"
        )
    cyrillic = "station,ct\nШлиф,1\n".encode("cp1251")
    with pytest.warns(LineWarning, match="--encoding"):
        read(cyrillic)
    assert read(cyrillic, encoding="cp1251").stations[0].name == "Шлиф"


def test_a_workbook_with_percent_and_time_cells_and_a_totals_row(read):
    rows = [
        ["Line 3"],
        [],
        [None, "Operation", "CT", "Availability (%)", "MTTR", "Buffer"],
        [
            None,
            "Saw",
            (datetime.time(0, 0, 42, 500_000), "mm:ss.0"),
            (0.95, "0%"),
            (datetime.time(0, 10), "h:mm"),
            2.0,
        ],
        [None, "Lathe", "45 s", 90, (datetime.timedelta(minutes=10), "[h]:mm:ss"), 2],
        [None, "Washer", "38 s", (1, "0%"), "-", 2],
        [None, "Grinder", "47,5 s", "98 %", "6 min", 2],
        [None, "Gauge", "0:00:30", (0.96, "0.0%"), (20 / 1440, "[mm]:ss"), None],
        [None, "Total", "=SUM(C4:C8)", None, None, "=SUM(F4:F8)"],
    ]
    with pytest.warns(LineWarning, match="sheet S2, row 9: taken for a totals row"):
        assert read(workbook([["Notes"]], rows), "line.xlsx") == CLEAN


def test_workbook_traps(read):
    rows = [["station", "ct", "machines"], ["A", 1, 2], ["B", 2]]
    assert [
        s.machines for s in read(workbook(Sheet(rows, merged=["C2:C3"])), "l.xlsx").stations
    ] == [2, 2]
    with pytest.raises(InvalidInput, match="S1, S2 could each be the line"):
        read(workbook(rows, rows[:2]), "l.xlsx")
    assert len(read(workbook(rows, rows[:2]), "l.xlsx", sheet="s2").stations) == 1
    with pytest.raises(InvalidInput, match="Its sheets: S1"):
        read(workbook(rows), "l.xlsx", sheet="Plan")
    with pytest.raises(InvalidInput, match="formula saved without its result"):
        read(workbook([rows[0], ["A", 1, "=1+1"]]), "l.xlsx")
    with pytest.raises(InvalidInput, match="not a number"):
        read(workbook([rows[0], ["A", (datetime.datetime(2026, 5, 1), "d-mmm")]]), "l.xlsx")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Parts per hour\n80", {"cycle_time": 45}),
        ("rate [pcs/min]\n2", {"cycle_time": 30}),
        ("Stück/h;MTTF [h];MTTR in min\n80;2;1,5", {"cycle_time": 45, "mtbf": 7_200, "mttr": 90}),
        ("cycle_time_s,Std Dev (s)\n40,10", {"cycle_time": Distribution(40, cv=0.25)}),
        (
            "Poste;Temps de cycle (s);Écart-type (s);Rebut %\nA;40;4;2,5",
            {"cycle_time": Distribution(40, cv=0.1), "scrap": 0.025},
        ),
        ("Estación;Tiempo de ciclo (seg);Máquinas\nA;40;2,0", {"cycle_time": 40, "machines": 2}),
        (
            "station,ct,mtbf,mttr\n,s,h,min\nA,40,1,5",
            {"cycle_time": 40, "mtbf": 3_600, "mttr": 300},
        ),
        (
            "ct [mm:ss],mtbf,mttr\n1:30,1 h 30 min,0.1h",
            {"cycle_time": 90, "mtbf": 5_400, "mttr": 360},
        ),
        ("ct,mtbf,availability\n1,90,0.9", {"mtbf": 90, "mttr": 10}),
        ("ct,failure_rate,repair_rate\n1,0,0.5", {"mtbf": None, "mttr": None}),
        ("ct;mtbf;mttr\n1,5;1.200;1 000", {"cycle_time": 1.5, "mtbf": 1_200, "mttr": 1_000}),
        ('ct,mtbf,mttr\n1.125,"1,200.5",1e1', {"cycle_time": 1.125, "mtbf": 1_200.5, "mttr": 10}),
        (
            "sep=;\rct;distribution;cv\r2;Log-Normal;30%",
            {"cycle_time": Distribution(2, "lognormal", cv=0.3)},
        ),
        ("samples [min]\n1 2; 3", {"cycle_time": Distribution(samples=[60, 120, 180])}),
        (
            "ct [min],distribution\n4,geometric",
            {"cycle_time": Distribution(240, "geometric", cv=0.75**0.5)},
        ),
        ("Parts per hour [pcs/h]\n80", {"cycle_time": 45}),
        ("ct [min],scrap\nmin,%\n2,5", {"cycle_time": 120, "scrap": 0.05}),
        ("station,ct\n,-\nA,2", {"cycle_time": 2}),
        ("station,ct\nN/A,1", {"name": "N/A"}),
    ],
)
def test_ways_to_write_a_station(read, text, expected):
    [station] = read(text).stations
    assert {key: getattr(station, key) for key in expected} == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('station,ct\nA,"1,200"', r"row 2 \(A\), ct: '1,200' could be 1200 or 1.2"),
        ("station;ct\nA;1.200", "could be 1200 or 1.2"),
        ("ct [s],mtbf,mttr [s]\n1,50,5", r"row 2, mtbf: has no unit, but ct \[s\] has"),
        ("ct\n1 s\n2", "row 3, ct: has no unit"),
        ("CT,Taktzeit\n1,1", "row 1, Taktzeit: a second column for cycle_time, beside CT"),
        ("ct,rate\n2,2", "rate: disagrees with cycle_time"),
        ("ct,mtbf,mttr,availability\n1,90,10,80%", "give 90.0%"),
        ("ct,availability\n1,90%", "mttr: missing, but availability is set"),
        ("station,ct,mtbf\nPress,1,9", r"row 2 \(Press\), mttr: missing, but mtbf is set"),
        ("ct,availability %,mttr\n1,0.9,1", "could be 90% or 0.9%"),
        ("ct\n1:30", "could be hours and minutes"),
        ("ct [shifts]\n1", "the unit 'shifts' is not known"),
        ("ct,buffer (min)\n1,2\n1,", "the unit 'min' is not known for buffer"),
        ("ct\n5 kg", "unit that is not known"),
        ("ct\nnan", "not a number"),
        ("ct\n1e999", "out of range"),
        ("ct,buffer\n1,2.5\n1,", "not a whole number"),
        ("ct,buffer\n1,\n1,3", "move it up a row"),
        ("station,ct\nA,1,5", "more cells than the header"),
        ('station,ct\n"A,1\nB,2\nC,3', "quotation mark is not closed"),
        ("station,ct\nA,1\nTotal,1\nB,2", "totals row among the stations"),
        ("station,ct,cv,distribution\nA,1,0.5,exponential", "cv: must be 1 for exponential"),
        ("ct,blocking\n1,bas\n1,bbs-po", "the whole line has one"),
        ("station,duration\nA,1", "no column gives the cycle time"),
        ("station,ct\n", "not 0"),
        ("", "is empty"),
    ],
)
@lenient
def test_what_is_ambiguous_or_wrong_is_named(read, text, message):
    with pytest.raises(InvalidInput, match=message):
        read(text)


def test_all_errors_come_at_once(read):
    with pytest.raises(InvalidInput) as caught:
        read("station,ct,machines,scrap\nA,-1,1,0\n\nB,1,0,1\nC,fast,1,0\nD,,1,0")
    places = [place.split(", ", 1)[1] for place, _ in caught.value.problems]
    assert places == [
        "row 2 (A), ct",
        "row 4 (B), machines",
        "row 4 (B), scrap",
        "row 5 (C), ct",
        "row 6 (D), ct",
    ]


def test_options_settle_what_a_file_leaves_open(read):
    assert read('ct\n"1,200"', decimal=",").stations[0].cycle_time == 1.2
    assert read('ct\n"1,200"', decimal=".").stations[0].cycle_time == 1_200
    columns = {"Dauer": "cycle_time", "CT": "ignore", "Stop": "mttr [min]"}
    line = read("Dauer (s),CT,mtbf [h],Stop\n40,99,1,2", columns=columns)
    assert line.stations[0] == Station("M1", 40, mtbf=3_600, mttr=120)
    with pytest.raises(InvalidInput, match="no column 'dauer' to map"):
        read("ct\n1", columns={"Dauer": "mtbf"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ct,mtfb\n1,2", "mtfb: not a known column.*nearest known is mt"),
        ("ct,buffr size\n1,2", "nearest known is buffer"),
        ("ct,buffer\n1,2\n1,\n1,", "row 3, buffer: empty, and taken as 0"),
        ("ct,buffer\n1,2\n1,2", "row 3, buffer: ignored"),
        ("station,ct\nA,1\nB,2\n,3", "row 4: taken for a totals row"),
        (",ct\n0,1", "column 1: this column has no header"),
    ],
)
def test_nothing_is_passed_over_in_silence(read, text, message):
    with pytest.warns(LineWarning, match=message):
        read(text)


def test_json_yaml_frames_and_dicts(read):
    frame = pd.read_csv(FILES / "clean.csv")
    records = json.loads(frame.to_json(orient="records"))
    assert (
        read_line(frame)
        == read_line(frame.set_index("station"))
        == read_line(frame.convert_dtypes())
        == CLEAN
    )
    assert (
        read_line(records)
        == read_line(frame.to_dict("records"))
        == read(json.dumps(records), "l.json")
        == CLEAN
    )
    text = """
    blocking: bbs-po
    time_unit: min
    stations:
      - &usual {station: no, cycle_time: 1.125, repair_samples: [1, 2], mtbf: 1 h}
      - {<<: *usual, station: 010}
    """
    usual = Station("no", 67.5, mtbf=3_600, mttr=Distribution(samples=[60, 120]))
    assert read(text, "l.yaml") == Line(
        [usual, replace(usual, name="010")], blocking="bbs-po", time_unit="second"
    )


def test_files_past_a_limit_are_refused(read):
    bomb = "a0: &a0 [x, x]\n" + "".join(
        f"a{n}: &a{n} [{f'*a{n - 1}, ' * 30}]\n" for n in range(1, 7)
    )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 40_000_000)
    for name, content in [
        ("l.csv", "ct\n" + "1\n" * 5_000_000),
        ("l.csv", "ct\n" + "1\n" * 6_000),
        ("l.csv", "ct" + ",x" * 300),
        ("l.json", "[" * 100_000),
        ("l.yaml", "[" * 100_000),
        ("l.yaml", bomb),
        ("l.yaml", "&a [*a]"),
        ("l.xlsx", packed.getvalue()),
    ]:
        with pytest.raises(InvalidInput, match="limit"):
            read(content, name)
    for name, content in [("l.json", '[{"ct": 1, "ct": 2}]'), ("l.yaml", "- {ct: 1, ct: 2}")]:
        with pytest.raises(InvalidInput, match="given twice"):
            read(content, name)


@lenient
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("seed", range(15))
def test_a_written_line_reads_in_again(tmp_path, suffix, seed):
    rng = random.Random(seed)
    line = random_line(rng, general=True)
    names = ["=1+1", "<b>x</b>", "'@x", 'a,"b";c', "-5", "Größe"]
    stations = [
        replace(station, name=name) for station, name in zip(line.stations, names, strict=False)
    ]
    line = replace(line, stations=stations, time_unit=rng.choice([None, "second"]))
    line = line.with_buffers(random_slots(rng, line))
    write_line(line, path := tmp_path / f"line.{suffix}")
    assert read_line(path) == line
    if suffix == "xlsx":
        assert openpyxl.load_workbook(path).active["A2"].data_type == "s"
    else:
        assert "\n'=1+1," in path.read_text("utf-8-sig")


@lenient
@pytest.mark.parametrize("seed", range(200))
def test_random_lines_in_random_dialects_read_back_equal(read, seed):
    rng = random.Random(seed)
    stations = []
    for number in range(rng.randint(2, 6)):
        failing = (
            {"mtbf": rng.randint(1, 900) * 90, "mttr": rng.randint(1, 90) * 9}
            if rng.random() < 0.7
            else {}
        )
        name = rng.choice(["Säge", "Op, left", 'The "big" one', "Four;2"]) + str(number)
        stations.append(
            Station(name, rng.randint(1, 99) * 2.25, scrap=rng.choice([0, 0.025]), **failing)
        )
    # One time with a single decimal, which shows what the file's decimal mark is.
    stations[0] = replace(stations[0], cycle_time=4.5)
    line = Line(stations, time_unit="second").with_buffers(
        [rng.randint(0, 9) for _ in stations[1:]]
    )

    stations = line.stations

    separator, mark = rng.choice(",;\t|"), rng.choice(".,")
    case, none = rng.choice([str.lower, str.upper, str.title]), rng.choice(["", "-", "n/a"])

    def number(value):
        return f"{value:.10g}".replace(".", mark)

    columns = {
        rng.choice(["station", "Machine", "Opération", "Maschine"]): [s.name for s in stations]
    }
    for key, headers in {
        "cycle_time": ["CT", "Taktzeit", "cycle_time"],
        "mtbf": ["MTBF", "MTTF"],
        "mttr": ["MTTR", "repair time"],
    }.items():
        (unit, seconds), in_header = (
            rng.choice([("s", 1), ("min", 60), ("cmin", 0.6)]),
            rng.random() < 0.5,
        )
        unit, seconds = ("s", 1) if key == "cycle_time" else (unit, seconds)
        header = (
            rng.choice(headers) + rng.choice([f" ({unit})", f" [{unit}]", f"_{unit}"]) * in_header
        )
        times = [getattr(station, key) for station in stations]
        columns[header] = [
            none if t is None else number(t / seconds) + f" {unit}" * (not in_header) for t in times
        ]
    columns["Scrap"] = [number(s.scrap * 100) + "%" for s in stations]
    columns["Buffer"] = [
        none if s.buffer is None else f"{s.buffer}{rng.choice(['', f'{mark}0'])}" for s in stations
    ]
    order = rng.sample(list(columns), len(columns))
    rows = [
        [case(header) for header in order],
        *zip(*(columns[header] for header in order), strict=True),
    ]
    rows[:0] = rng.choice([[], [["Plan for line 3"], []]])
    rows.insert(-1, rng.choice([[], [""] * len(order)]))
    quoted = [
        ['"' + c.replace('"', '""') + '"' if set(c) & set(f'"{separator}') else c for c in row]
        for row in rows
    ]
    text = rng.choice(["\n", "\r\n", "\r"]).join(separator.join(row) for row in quoted)
    assert read(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))) == line


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "xls", "ods", "json", "yaml"])
def test_random_and_damaged_bytes_get_an_error_and_never_a_traceback(read, suffix):
    rng = random.Random(suffix)
    records = pd.read_csv(FILES / "clean.csv").to_json(orient="records").encode()
    valid = {
        "csv": (FILES / "units-in-cells.csv").read_bytes(),
        **{form: workbook([["ct"], [1]], form=form) for form in FORMATS},
    }.get(suffix, records)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LineWarning)
        for _ in range(60 if suffix in ("xls", "ods") else 150):
            with pytest.raises(InvalidInput):
                read(rng.randbytes(rng.choice([1, 20, 2_000])), f"l.{suffix}")
            damaged = bytearray(valid)
            for _ in range(rng.randint(1, 4)):
                damaged[rng.randrange(len(damaged))] = rng.choice(b'0019-+.,;:e%"[]{}\n\t \xff\\*&')
            try:
                assert read(bytes(damaged), f"l.{suffix}").stations
            except InvalidInput as error:
                assert f"l.{suffix}" in str(error)

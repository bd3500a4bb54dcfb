# ruff: noqa: RUF001
"""Units, wherever they are written, and the trade's words."""

import pytest

from bufferplan import Distribution, InvalidInput, Line, LineWarning, Station, read_line
from tests.support.line_files import BODY, LINE, TABLE, lenient
from tests.support.spreadsheets import Sheet, cells, workbook

BARE = "Station,Cycle time,MTBF,MTTR,Buffer"


@pytest.mark.parametrize(
    "header",
    [
        "name,cycle_time_s,mtbf_min,mttr_min,buffer",
        "name,cycleTimeSec,mtbfMinutes,MTTRMin,bufferSize",
        "Station,Avg. cycle time in seconds,MTBF/ min,Mean repair time [mins],Buffer (pcs)",
        "Station,ct_mean_s,mtbf_avg_min,mttr_mean_min,buffer",
        'Station,"CT (mean, s)",MTBF (avg) (min),MTTR (min.),Buffer size (parts)',
        "Station,Seconds per part,Minutes between failures,Minutes to repair,Buffer",
        "Station,Ideal cycle time (s/pc),Time between failures (min),Repair (min),Output buffer",
        "Station,Taktzeit /Cycle time (s),MTBF in Minuten,Ø Reparaturzeit [Min],Puffer",
        "工位,节拍（秒）,平均故障间隔（分钟）,平均修复时间（分钟）,缓存",
        "工程,サイクルタイム(秒),MTBF(分),MTTR(分),バッファ",
        "Станция,Время цикла (с),Наработка на отказ (мин),Время ремонта (мин),Буфер (шт)",
        'Станция,"Время цикла, с","MTBF, мин","MTTR, мин",Буфер',
        "İstasyon,Çevrim süresi (sn),MTBF (dk),MTTR (dk),Tampon",
        f",s,min,min,pcs / {BARE}",
        f"Unit,[sec],[min],[min],[-] / {BARE}",
        f"Line 4 / ,(s),(min),(min), /  / {BARE}",
        f"{BARE} / -,s,min,min,parts",
        f"{BARE} / Einheit,in Sek.,in Min.,in Min.,Stück",
        f"Cycle times in seconds; MTBF and MTTR in minutes /  / {BARE}",
        f'"# Cycle time in s, all other times in min" / {BARE}',
        "Time unit:,min / Station,CT (s),MTBF,MTTR,Buffer",
        "Line 4 (all times in minutes unless noted) / Station,CT (s),MTBF,MTTR,Buffer",
        ",Process (s),Failures (min),, / Station,Cycle time,MTBF,MTTR,Buffer",
        ",,Breakdowns,, / Station,Cycle time,MTBF,MTTR,Buffer / ,s,min,min,",
        "Station,Cycle time,Reliability,,Buffer / ,s,MTBF (min),MTTR (min),size",
        "Station,Cycle,Mean time,,Buffer / name,time [s],between failures [min],to repair [min],",
        "Details,Values,,, / Station,CT (s),MTBF (min),MTTR (min),Buffer",
    ],
)
def test_a_header_gives_its_units_in_any_place(read, header):
    assert read(f"{header} / {BODY}") == LINE


@pytest.mark.parametrize(
    "table",
    [
        f"{BARE} / {BODY} /  / Note: cycle time in s. Failure data in minutes.",
        "Station,CT,Unit,MTBF,Unit,MTTR,Unit,Buffer / Cut,30,s,2,h,7,min,5 / "
        "Drill,0.6,min,90,min,240,s,0 / Rinse,24,s,,,,,3 / Polish,40,s,3,h,0.2,h,",
        "Station,CT,MTBF,MTTR,Buffer,Time unit / Cut,0.5,120,7,5,min / Drill,36,5400,240,0,s / "
        "Rinse,24,,,3,s / Polish,40,10800,720,,s",
        f"{BARE} / Cut,３０ s,２ h,７分,５ / Drill,36\u2033,1:30 h,4',0 / Rinse,24秒,,,3 / "
        "Polish,0：00：40,3 Std.,12 min,",
        "Station,CT (s),MTBF (cycles),MTTR (min),Buffer / Cut,30,240,7,5 / Drill,36,150,4,0 / "
        "Rinse,24,,,3 / Polish,40,270,12,",
        "Station,CT (s),MCBF,MTTR (min),Buffer / Cut,30,240,7,5 / Drill,36,150,4,0 / "
        "Rinse,24,never,-,3 / Polish,40,270,12,",
        "Station,JPH,Parts between failures,MTTR (min),Buffer / Cut,120,240,7,5 / "
        "Drill,100,150,4,0 / Rinse,150,∞,0,3 / Polish,90,270,12,unlimited",
        "Station,Speed (cans/hour),MTBF,MTTR (min),Buffer / Cut,120,240 cycles,7,5 / "
        "Drill,100,1.5 h,4,0 / Rinse,2.5 bpm,0,0,3 / Polish,1.5 cans/min,270 strokes,12,",
        "Station,Flaschen pro Stunde,MTBF (min),MTTR (min),Buffer,Max buffer / "
        "Cut,120,120,7,5,no limit / Drill,100,90,4,0,∞ / Rinse,150,0,5,3,unbegrenzt / "
        "Polish,90,180,12,,Inf",
        "Station,Capacity (pcs/h),MTBF (no. of cycles),MTTR: min,Buffer / Cut,120,240,7,5 / "
        "Drill,100,150,4,0 / Rinse,150,,,3 / Polish,90,270,12,",
        "Station,Rate [h⁻¹],MTBF (operating hours),MTTR (1/100 min),Buffer / Cut,120,2,700,5 / "
        "Drill,100 gears/h,1.5,400,0 / Rinse,150,,,3 / Polish,90,3,1200,",
        TABLE.replace("CT (s)", "Speed (s/part)").replace("24,,", "24,0,"),
    ],
)
def test_units_and_the_trades_words_among_the_cells(read, table):
    assert read(table) == LINE


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("ct_mean,ct_std / 40,4", Distribution(40, cv=0.1)),
        ("CT,CT std / 40,4", Distribution(40, cv=0.1)),
        ("Avg CT (min),Std CT (s) / 1,6", Distribution(60, cv=0.1)),
        ("ct_avg_min,ct_std_min / 1,0.1", Distribution(60, cv=0.1)),
        ("ct_min,ct_sd_min / 1,0.1", Distribution(60, cv=0.1)),
        ("CT (mean),CT (std) / 40,4", Distribution(40, cv=0.1)),
        ("Cycle time (s), / mean,std / 40,4", Distribution(40, cv=0.1)),
        ("Taktzeit Mittelwert (s),Taktzeit Std.abw. (s) / 40,4", Distribution(40, cv=0.1)),
        ("Std cycle time (min) / 2", 120),
        ("ct_min / 2", 120),
        ("Taktzeit [Std] / 0.5", 1_800),
        *(
            (
                f"{header},dist / 30,40,53,triangular",
                Distribution(40, "triangular", minimum=30, maximum=53),
            )
            for header in [
                "CT min,CT mean,CT max",
                "ct_min,ct,ct_max",
                "CT (min),CT (avg),CT (max)",
                "Min CT (s),CT (s),Max CT (s)",
                "ct_min_s,ct_mean_s,ct_max_s",
                "CT min. [s],CT avg. [s],CT max. [s]",
                "time_min,time_avg,time_max",
                "Cycle time [s],,, / Min,Mean,Max",
            ]
        ),
        (
            "CT min (min),CT (min),CT max (min),dist / 1,2,3,uniform",
            Distribution(120, "uniform", minimum=60, maximum=180),
        ),
        ("CT min,CT max,dist / 30,50,uniform", Distribution(40, "uniform", minimum=30, maximum=50)),
        (
            "CT min,CT most likely,CT max / 30,37,53",
            Distribution(40, "triangular", minimum=30, maximum=53),
        ),
    ],
)
def test_a_suffix_is_read_beside_its_siblings(read, table, expected):
    assert read(table).stations[0].cycle_time == expected


def test_statistics_of_failures_are_not_units(read):
    table = "ct_s,mtbf_std,mttr_mean_min,mttr_std_min / 40,2,10,5"
    [station] = read(table).stations
    assert (station.mtbf, station.mttr) == (7_200, Distribution(600, cv=0.5))


def test_a_minimum_of_a_rate_is_not_a_rate_per_minute(read):
    with pytest.warns(LineWarning, match="Rate m(in|ax): not a known column"):
        assert read("Rate min,Rate mean,Rate max / 1,2,4").stations[0].cycle_time == 0.5


@pytest.mark.parametrize(
    "headers",
    ["t_sec,gap_min,stop_m", "durSeconds,Minutes running,stop in min", "t (s),gap [min],fix/min"],
)
def test_a_mapped_header_keeps_its_own_unit(read, headers):
    columns = dict(zip(headers.split(","), ["cycle_time", "mtbf", "mttr"], strict=True))
    assert read(f"Station,{headers},Buffer / {BODY}", columns=columns) == LINE


def test_a_word_of_a_mapped_header_is_not_always_a_unit(read):
    columns = {"Second pass": "cycle_time", "Variant H": "mtbf", "Cycle stop": "mttr"}
    line = read(f"{','.join(columns)} / 2,90,10", columns=columns)
    assert line == Line([Station("M1", 2, mtbf=90, mttr=10)])


def test_a_mapped_minimum_is_not_in_minutes(read):
    columns = {"t_min": "min_time", "t": "cycle_time", "t_max": "max_time"}
    line = read("t_min,t,t_max,dist / 1,2,3,uniform", columns=columns)
    assert (line.stations[0].cycle_time.minimum, line.time_unit) == (1, None)


def test_a_document_nests_its_statistics_and_units():
    stations = [
        {"name": "A", "cycle_time": {"mean": 1, "std": 0.1, "unit": "min"}},
        {"name": "B", "cycle_time": 50, "failures": {"mtbf": {"value": 2, "unit": "h"}, "mttr": 5}},
    ]
    first, second = read_line(
        {"units": {"cycle_time": "s", "mttr": "min"}, "stations": stations}
    ).stations
    assert first.cycle_time == Distribution(60, cv=0.1)
    assert (second.cycle_time, second.mtbf, second.mttr) == (50, 7_200, 300)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (f",s,min,, / {BARE} / {BODY}", "MTTR: has no unit"),
        (f",s,shifts,min, / {BARE} / {BODY}", "MTBF.*has no unit"),
        (f"{BARE} / ,s,shifts,min, / {BODY}", "the unit 'shifts' is not known"),
        (f"Cycle time in seconds / {BARE} / {BODY}", "MTBF: has no unit"),
        (f",Processing (s),,, / {BARE} / {BODY}", "MTBF: has no unit"),
        ("CT (s),MTBF (h),MTTR (min) / s,min,min / 1,2,3", "names two units"),
        (",h, / CT (s),MTBF (min),MTTR (min) / 1,2,3", "names two units"),
        (f",s,min,min, / Hall 2 / {BARE} / {BODY}", "names a unit, but not for which column"),
        ("cycle_time_std / 4", "std could be hours"),
        ("CT mean (s),CT std / 40,4", "CT std: has no unit"),
        ("CT (cycles) / 4", "the unit 'cycles' is not known"),
        ("Speed (m/min) / 4", "the unit 'm/min' is not known"),
        ("Speed / 600 bottles/min / 610 bottles/min / 25 cases/min", "counts by the case"),
        ("CT [mm:ss] / 1.45", "a plain number, but the header says mm:ss"),
        ("CT [mm:ss] / 01:45:00 / 01:20:00", "but the header says mm:ss"),
        ("ct,mtbf,mttr,availability / 1,0,5,90%", "never fails, but another column disagrees"),
        ("ct,buffer / 1,unlimited / 1,", "a number of slots that it will never fill"),
    ],
)
@lenient
def test_a_unit_is_never_guessed(read, table, message):
    with pytest.raises(InvalidInput, match=message):
        read(table)


def test_a_repair_that_takes_no_time_never_stops_the_station(read):
    with pytest.warns(LineWarning, match="0, so the station is taken never to stop"):
        assert read(TABLE.replace("24,,", "24,500,0")) == LINE


def formatted(rows, *forms):
    head, *body = cells(rows)
    return [head, *([row[0], *zip(row[1:], forms, strict=True)] for row in body)]


@pytest.mark.parametrize(
    "forms",
    [('0.0" s"', '0" min"', '0" min"', '0" pcs"'), ('General" Sek."', '#,##0"分"', '0"m"', "0")],
)
def test_a_number_format_gives_the_unit(read_book, forms):
    assert read_book(formatted(f"{BARE} / {BODY}", *forms)) == LINE


def test_excels_other_ways_to_spell_a_format(read):
    forms = (r"0.0\ \s", r"0\ \m\i\n;[Red]\-0", '[$-407]#,##0_ "min"_)', "0.00E+00")
    assert read(workbook(formatted(f"{BARE} / {BODY}", *forms)), "line.xlsx") == LINE


def test_a_format_that_disagrees_with_its_header_is_named(read_book):
    with pytest.warns(LineWarning, match="its format says min, and the header s"):
        assert read_book([["CT (s)"], [(2, '0" min"')]]).stations[0].cycle_time == 120


def test_a_percent_sign_in_a_format_does_not_scale(read_book):
    rows = [["ct", "scrap"], [1, (0.5, '0.0" %"')], [1, (0.02, "0%")]]
    assert [station.scrap for station in read_book(rows).stations] == [0.005, 0.02]


def clock(hours, minutes, seconds=0, form="h:mm"):
    return (hours * 3600 + minutes * 60 + seconds) / 86_400, form


@pytest.mark.parametrize("from_1904", [False, True])
def test_time_cells_mean_the_same_in_both_date_systems(read_book, from_1904):
    rows = [
        ["CT", "MTBF", "MTTR"],
        [clock(0, 1, 5, "mm:ss"), clock(30, 0, form="h:mm:ss"), clock(0, 10)],
        [clock(0, 0, 50, "h:mm:ss"), clock(49, 30, form="[h]:mm"), clock(1, 15, form="[mm]:ss")],
    ]
    stations = read_book(rows, from_1904=from_1904).stations
    times = [(s.cycle_time, s.mtbf, s.mttr) for s in stations]
    assert times == [(65, 108_000, 600), (50, 178_200, 4_500)]


@pytest.mark.filterwarnings("ignore:.*times as long for a part")
def test_minutes_and_seconds_that_were_stored_as_hours_and_minutes(read_book):
    typed = [[clock(2, 10)], [clock(0, 55)], [clock(24, 5, form="[h]:mm:ss")]]
    with pytest.warns(LineWarning, match="2:10 is stored as 2 h 10 min, but read as mm:ss"):
        stations = read_book([["CT (m:ss)"], *typed]).stations
    assert [station.cycle_time for station in stations] == [130, 55, 1_445]
    assert read_book([["CT (h:mm)"], *typed[:2]]).stations[0].cycle_time == 7_800
    with pytest.raises(InvalidInput, match=r"put \[mm:ss\] in the header"):
        read_book([["CT (min)"], *typed[:2]])
    with pytest.raises(InvalidInput, match="the header says mm:ss"):
        read_book([["CT [mm:ss]"], [clock(2, 10, form="h:mm:ss")]])
    with pytest.warns(LineWarning, match="and read so"):
        read_book([["CT"], *typed[:2]])


def test_a_group_merged_over_its_columns(read_book):
    rows = cells(f"Plan,,,, / Station,CT (s),Stops in minutes,,Buffer / ,,MTBF,MTTR, / {BODY}")
    assert read_book(Sheet(rows, merged=["A1:E1", "A2:A3", "B2:B3", "C2:D2", "E2:E3"])) == LINE


def test_a_group_says_whose_spread_it_is(read):
    table = "Station,Cycle time (s),,MTBF (h),Repair (min), / ,mean,cv,,mean,cv / A,30,0.1,2,7,2"
    [station] = read(table).stations
    assert (station.cycle_time, station.mttr) == (Distribution(30, cv=0.1), Distribution(420, cv=2))
    with pytest.warns(LineWarning, match="Breakdowns CV: not a known column"):
        line = read(",Breakdowns,, / CT,MTBF,MTTR,CV / 1,90,10,2")
    assert line.stations[0].cycle_time == 1

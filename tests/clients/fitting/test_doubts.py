# ruff: noqa: E501
"""A changed log gives the same fit or a doubt at the change, and every choice can be taken."""

import io
import random
import re
from datetime import timedelta

import openpyxl
import pytest

import bufferplan
from bufferplan import InvalidInput, Line, Station
from bufferplan.fitting import procedure
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.logs import headers, reason_words
from bufferplan.fitting.results import RefusedLog
from bufferplan.linefiles.remarks import slug
from tests.support.kept_logs import MONDAY, figures, history, period, truth
from tests.support.lines import ROOT

UNKNOWN = "Qwzx"
LINE = Line([Station("Saw", 30), Station("Mill", 30)], time_unit="second")


def table(header, spells, **texts):
    texts = {"jam": "Jam", "belt": "Belt"} | texts
    rows = [
        {
            "station": each.machine,
            "start": each.start,
            "end": each.end,
            "date": each.start.date(),
            "duration [s]": each.seconds,
            "duration": each.seconds,
            "reason": texts[each.kind],
            "state": texts[each.kind],
            "planned": "yes" if each.kind == "x" else "no",
        }
        for each in spells
        if each.kind in texts
    ]
    return [header, *([row[title] for title in header] for row in rows)]


def plain(spells=None, **texts):
    return table(["station", "start", "end", "reason"], spells or history(1), **texts)


@pytest.fixture
def source(tmp_path):
    """A table as a list of dicts, or several as a workbook."""

    def made(content):
        if isinstance(content, list):
            return [dict(zip(content[0], row, strict=True)) for row in content[1:]]
        book, saved = openpyxl.Workbook(), io.BytesIO()
        for name, rows in content.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(saved)
        (tmp_path / "log.xlsx").write_bytes(saved.getvalue())
        return tmp_path / "log.xlsx"

    return made


def read(log, line=None, **options):
    return procedure.read(log, line, Choices.of(options))


def doubts_of(log, line=None, **options):
    try:
        return {each.id: each for each in read(log, line, **options).doubts}
    except InvalidInput as error:
        return {each.id: each for each in error.doubts}


def clean_log(rng):
    """A table, and its true figures."""
    spells = history(rng.randrange(10**6), days=1, x=900)
    header, texts = rng.choice(
        [
            (["station", "start", "end", "reason"], {"x": "Changeover"}),
            (["station", "start", "duration [s]", "reason"], {"x": "Lunch"}),
            (["date", "station", "duration [s]", "reason"], {"x": "Lunch"}),
            (["station", "start", "end", "reason", "planned"], {"x": "Greasing"}),
            (["start", "station", "state"], {"x": "Idle", "run": "Running"}),
        ]
    )
    return table(header, spells, **texts), truth(spells)


def rename(rows, rng):
    at = rng.randrange(len(rows[0]))
    return [[*rows[0][:at], UNKNOWN, *rows[0][at + 1 :]], *rows[1:]], slug(UNKNOWN)


def change_unit(rows, rng):
    if "duration [s]" not in rows[0]:
        return rows, "nowhere"
    at, size = rows[0].index("duration [s]"), rng.choice([60, 3600])
    title = rng.choice(["duration [s]", "duration", f"duration [{'min' if size == 60 else 'h'}]"])
    changed = [[*row[:at], row[at] / size, *row[at + 1 :]] for row in rows[1:]]
    return [[*rows[0][:at], title, *rows[0][at + 1 :]], *changed], "unit:duration"


def move(rows, rng):
    at = rng.randrange(5, len(rows) - 5)
    header = rng.choice([rows[:1], []])
    return {"One": rows[:at], "Two": header + rows[at:]}, "sheets"


def add_total(rows, rng):
    total = []
    for title, *cells in zip(*rows, strict=True):
        summed = {"start": min, "date": max, "end": max, "duration [s]": sum}.get(title)
        total.append(summed(cells) if summed and rng.random() < 0.8 else None)
    total[rows[0].index("station")] = rng.choice(["Total", UNKNOWN])
    return [*rows, total], "total"


@pytest.fixture(params=["with words", "without words"])
def has_words(request, monkeypatch):
    if request.param == "without words":
        for module in (headers, reason_words):
            for name, words in list(vars(module).items()):
                if name.isupper() and name not in ("YES", "NO"):
                    monkeypatch.setattr(module, name, emptied(words))
        monkeypatch.setattr(headers.names, "name_rank", lambda _: 2)
    headers.heading.cache_clear()
    yield request.param == "with words"
    headers.heading.cache_clear()


def emptied(words):
    if isinstance(words, dict):
        return {key: emptied(each) for key, each in words.items()}
    if isinstance(words, re.Pattern):
        return re.compile("(?!)")
    return frozenset() if isinstance(words, frozenset) else words


@pytest.mark.parametrize("change", [rename, change_unit, move, add_total])
def test_a_changed_log_gives_the_same_fit_or_a_doubt_there(client, source, has_words, change):
    for seed in range(12 if change is rename else 5):
        rng = random.Random(seed)
        rows, expected = clean_log(rng)
        changed, place = change(rows, rng)
        log, options = source(changed), period(1) | {"min_stops": 999, "shortest": 0}
        if not has_words:
            # What the words gave is now given by the user, but not what the change touched.
            kept = rows[0] if change is move else [t for t in rows[0] if t in changed[0]]
            texts = {cell for row in rows for cell in row if isinstance(cell, str)}
            kinds = {
                "Changeover": "planned",
                "Lunch": "planned",
                "Idle": "waiting",
                "Running": "running",
            }
            if not (change is rename and {"reason", "state"} & set(rows[0]) - set(kept)):
                options["reasons"] = {text: kind for text, kind in kinds.items() if text in texts}
            options["columns"] = {title: title.split()[0] for title in kept if "[" not in title}
        if any(place in id for id in doubts_of(log, **options)):
            continue
        found = figures(client.fit(log, **options))
        assert found == {k: pytest.approx(v, rel=1e-3) for k, v in expected.items()}, seed


def test_without_any_words_a_log_is_not_misread_in_silence(client, source, has_words):
    for seed in range(6):
        rows, expected = clean_log(random.Random(seed))
        doubts = doubts_of(source(rows), shortest=0, **period(1))
        assert not (doubts and has_words), seed
        if not doubts:
            found = figures(client.fit(source(rows), min_stops=999, shortest=0, **period(1)))
            assert found == {k: pytest.approx(v, rel=1e-3) for k, v in expected.items()}, seed


def test_the_sample_log_raises_no_doubt():
    sample = ROOT / "examples" / "stop-log"
    assert read(sample / "stops.csv", bufferplan.read_line(sample / "line.csv")).doubts == ()


def test_a_column_of_remarks_raises_no_doubt(source):
    rows = [[*row, f"seen by the fitter at pallet {n}"] for n, row in enumerate(plain())]
    rows[0][-1] = UNKNOWN
    assert doubts_of(source(rows)) == {}


def with_column(rows, title, cell):
    rng = random.Random(0)
    return [[*rows[0], title], *([*row, cell(row, rng)] for row in rows[1:])]


def renamed(rows, old, new=UNKNOWN):
    return [[new if each == old else each for each in rows[0]], *rows[1:]]


def at(day, hours=0.0):
    return MONDAY + timedelta(day, round(3600 * hours) + 7)


def written_as(rows, form):
    return [
        rows[0],
        *(
            [m, f"{s - timedelta(10):{form}}", f"{e - timedelta(10):{form}}", r]
            for m, s, e, r in rows[1:]
        ),
    ]


LONG = history(2, days=8)
BY_DURATION = table(["station", "start", "duration [s]", "reason"], history(1))
TOTAL = sum(row[2] for row in BY_DURATION[1:])
DAYS = [["date", "station", "duration [min]"]]
DAYS += [[at(day).date(), name, 20 + 7 * day % 31] for day in range(14) for name in ("Saw", "Mill")]
WHOLE_MINUTES = [
    each._replace(end=each.end + timedelta(0, 240), kind="jam")
    for each in history(3, 20, 60, jam=600, belt=600)
    if each.machine == "Saw" and each.kind != "run"
]
IN_PHASES = [plain()[0]] + [
    row
    for machine, start, end, reason in plain()[1:]
    for middle in [start + (end - start) / 2]
    for row in ([machine, start, middle, reason], [machine, middle, end, "Repair"])
]
#: For each doubt, a log that raises it, and the options with which it does.
DOUBTFUL = {
    "column:qwzx": (renamed(plain(), "station"), {}),
    "column:qwzx ": (renamed(plain(), "end"), {}),
    "column:qwzx  ": (with_column(plain(), UNKNOWN, lambda _, rng: rng.choice(["X", ""])), {}),
    "column:qwzx   ": (with_column(plain(), UNKNOWN, lambda _, rng: rng.choice("PQ")), {}),
    "column:qwzx    ": (renamed(plain(), "reason"), {}),
    "column:qzxw": (renamed(plain(run="Running"), "reason", "Qzxw"), {}),
    "column:wxzq": ([["station", "start", "Wxzq"], *([m, s.timestamp(), e.timestamp()] for m, s, e, _ in plain()[1:])], {}),
    "unit:duration": (renamed(BY_DURATION, "duration [s]", "duration"), {}),
    "unit:duration-min": (renamed(BY_DURATION, "duration [s]", "duration [min]"), {}),
    "duration:duration-s": (with_column(plain(), "duration [s]", lambda r, _: (r[2] - r[1]).seconds // 2), {}),
    "column:repair-s": (with_column(BY_DURATION, "Repair [s]", lambda _, rng: rng.randrange(99)), {}),
    "column:stops": (with_column(table(["date", "duration [s]"], history(1)), "Stops", lambda _, rng: rng.randint(1, 4)), {}),
    "column:cell": (with_column(renamed(plain(), "station", "Asset"), "Cell", lambda _, rng: rng.choice("PQ")), {}),
    "swapped-dates": ([plain()[0], *(["Saw", f"2026-0{m}-04 08:00", f"2026-0{m}-04 08:10", "Jam"] for m in (6, 7, 8))], {}),
    "total": ([*BY_DURATION, [UNKNOWN, at(0), TOTAL, ""]], {}),
    "sheets": ({"April": plain()[:60], "May": plain()[:1] + plain()[60:]}, {}),
    "sheet-names": ({m: [r[1:] for r in plain() if r[0] in (m, "station")] for m in ("Saw", "Mill")}, {"answers": {"sheets": "all"}}),
    "line:line": (with_column(plain(), "Line", lambda _, rng: rng.choice(["L 1", "L 2"])), {}),
    "date-order": (written_as(plain(), "%d/%m/%Y %T"), {"hours": "always"}),
    "station": ([row[1:] for row in plain()], {"line": LINE}),
    "station:sow": ([*plain(), ["Sow", at(1), at(1, 0.1), "Jam"]], {"line": LINE}),
    "running": (table(["start", "station", "state"], history(1), run="Drift"), {}),
    "running ": (plain(run="Drift"), {}),
    "hours": ([row for row in plain(LONG) if row[1] == "start" or 6 <= row[1].hour < 18], {}),
    "hours ": (table(["date", "station", "duration [s]"], history(1)), {}),
    "outside-hours": (plain(), {"line": Line([Station(m, 30, hours="06:00-18:00") for m in ("Saw", "Mill")], time_unit="second")}),
    "gaps": ([r for r in plain(LONG) if r[1] == "start" or not at(3) < r[1] < at(5)], {}),
    "gaps ": ([r for r in plain(LONG) if r[1] == "start" or r[1] < at(5)], period(8)),
    "station:line-1": ([*plain(), *(["Line 1", *row[1:]] for row in plain()[1:])], {}),
    "station:line": ([*plain(), *(["Line", *row[1:]] for row in plain()[1:])], {"line": LINE}),
    "phases": (IN_PHASES, {}),
    "column:closed-out": (with_column(plain(), "Closed out", lambda r, rng: r[2] + timedelta(0, rng.randrange(9_000))), {}),
    "column:reported": (with_column(plain(), "Reported", lambda r, rng: r[1] - timedelta(0, rng.randrange(900))), {}),
    "column:time": ([["station", "Time", "duration [s]"], *([m, e, (e - s).seconds] for m, s, e, _ in plain(history(1, belt=1_500))[1:])], {}),
    "hours:time-of-day": (plain(), {"hours": "2 shifts"}),
    "reason:setup-error": (plain(history(1, x=900), x="Setup error"), {}),
    "silent:mill": ([r for r in plain(LONG) if r[0] != "Mill" or r[1] < at(4)], {}),
    "long-stops:saw": ([*plain(), ["Saw", at(4), at(5), "Belt"]], {"hours": "always"}),
    "reason:kahvi": ([*plain(LONG), *(["Saw", at(d, 9), at(d, 9.3), "Kahvi"] for d in range(8))], {}),
    "reason:vaihto": (plain(history(1, x=3_000), x="Vaihto"), {}),
    "reason:jam": (plain(history(1, jam=20_000)), {"hours": "always"}),
    "reason:no-data": (plain(history(1, x=900), x="No data"), {}),
    "availability:saw": (table(["station", "start", "end"], history(1, jam=20_000)), {"hours": "always"}),
    "daily-sums": (DAYS, {"hours": "always"}),
    "short-stops": (plain(WHOLE_MINUTES), {}),
    "repeated-hour": ([plain()[0], ["Saw", "2026-10-25 00:10", "2026-10-25 00:15", "Jam"], ["Saw", "2026-10-25 02:50", "2026-10-25 03:05", "Jam"]], {"timezone": "Europe/Berlin"}),
}  # fmt: skip


@pytest.mark.parametrize("name", DOUBTFUL)
def test_each_choice_works_and_closes_its_doubt(source, name):
    id, (content, options) = name.strip(), DOUBTFUL[name]
    log = source(content)
    if id != "short-stops":
        options = options | {"shortest": 0}  # the search for a cut-off takes most of the time
    doubt = doubts_of(log, **options)[id]
    assert doubt.effect
    assert "?" in doubt.question
    for choice in (doubt.taken, *doubt.choices):
        assert re.fullmatch(r"[\w:+-]+", choice)
        answers = options.get("answers", {}) | {id: choice}
        assert id not in [each.id for each in read(log, **options | {"answers": answers}).doubts]
    with pytest.raises(InvalidInput, match="is no choice"):
        read(log, **options | {"answers": options.get("answers", {}) | {id: "perhaps"}})


@pytest.mark.parametrize(
    ("name", "flag"),
    [
        ("hours", {"hours": "06:00-18:00"}),
        ("reason:vaihto", {"reasons": {"Vaihto": "failure"}}),
        ("short-stops", {"shortest": 0}),
        ("column:qwzx", {"columns": {UNKNOWN: "station"}}),
        ("station:sow", {"stations": {"Sow": "whole line"}}),
    ],
)
def test_a_flag_settles_its_doubt(source, name, flag):
    content, options = DOUBTFUL[name]
    assert read(source(content), **options, **flag).doubts == ()


@pytest.mark.parametrize(
    "rows",
    [
        DOUBTFUL["station:line-1"][0],
        IN_PHASES,
        [
            ["station", "start", "Planned min", "Unplanned min", "reason"],
            *([m, s, 0, (e - s).seconds / 60, r] for m, s, e, r in plain()[1:]),
            ["Saw", at(3, 23.99), 0.1, 0, "Jam"],
        ],
    ],
    ids=["repeated", "phases", "planned minutes"],
)
def test_each_stop_counts_once(client, source, rows):
    found = figures(client.fit(source(rows), min_stops=999, shortest=0, **period()))
    assert found == {k: pytest.approx(v, rel=1e-3) for k, v in truth(history(1)).items()}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (["Time", "Tag", "Value"], lambda runs: [int(runs)]),
        (["Time", "Machine", "Event", "Reason"], lambda runs: ["Start" if runs else "Stop", "Jam"]),
    ],
)
def test_a_signal_is_read_once_its_doubts_are_answered(client, source, header, cells):
    rows = [header, *([s.start, s.machine, *cells(s.kind == "run")] for s in history(1))]
    options = period() | {"min_stops": 999, "shortest": 0, "answers": {}}
    while doubts := doubts_of(source(rows), **options):
        options["answers"] |= {id: each.taken for id, each in doubts.items()}
    found = figures(client.fit(source(rows), **options))
    assert found == {k: pytest.approx(v, rel=1e-3) for k, v in truth(history(1)).items()}


def test_a_column_of_states_for_each_machine_is_refused_with_flags_that_work(source):
    spells = [each for each in history(1) if each.machine == "Saw"]
    states = ["Running" if each.kind == "run" else "Down" for each in spells]
    rows = [["Time", "Saw", "Mill", "Drill"]]
    rows += [[s.start, states[n], states[n // 2], states[n // 3]] for n, s in enumerate(spells)]
    with pytest.raises(InvalidInput, match="for each machine") as refusal:
        read(source(rows))
    columns = dict(re.findall(r'--column "(\w+)=(\w+)"', str(refusal.value)))
    assert columns == {"Saw": "state", "Mill": "ignore", "Drill": "ignore"}
    assert read(source(rows), columns=columns, shortest=0, **period()).doubts == ()


@pytest.mark.parametrize(("spread", "expected"), [(0.9, []), (0.25, ["reason:e7"])])
def test_long_rare_stops_are_doubted_only_if_their_lengths_are_even(source, spread, expected):
    rng, rows = random.Random(0), [plain()[0]]
    now = MONDAY
    while now < at(14):
        now += timedelta(0, round(rng.expovariate(1 / 3_000)))
        is_long = rng.random() < 0.1
        length = 1_500 * rng.lognormvariate(0, spread) if is_long else rng.expovariate(1 / 90)
        end = now + timedelta(0, round(length))
        rows.append(["Saw", now, end, "E7" if is_long else rng.choice(["E1", "E2"])])
        now = end
    assert list(doubts_of(source(rows), shortest=0, **period(14))) == expected


@pytest.mark.parametrize("typed", ["Mo-Fr 6-22 Uhr", "weekdays 6am to 10pm"])
def test_hours_are_read_as_people_type_them(client, source, typed):
    found = client.fit(source(plain()), hours=typed, min_stops=999, shortest=0)
    assert (found.hours, found.doubts) == ("Mon-Fri 06:00-22:00", ())


def test_a_log_in_whole_minutes_gets_unseen_stops_only_when_asked(client, source):
    log = source(plain(WHOLE_MINUTES))
    for answers, is_added in (({}, False), ({"short-stops": "add"}, True)):
        modes = [m for s in client.fit(log, answers=answers).stations for m in s.modes]
        assert any(each.unseen_stops for each in modes) == is_added


def test_strict_refuses_before_any_simulation_and_says_how_the_log_was_read(source):
    log = source(DOUBTFUL["reason:vaihto"][0])
    with pytest.raises(RefusedLog, match="reason:vaihto") as refusal:
        procedure.fit(None, log, LINE.with_buffers([3]), None, Choices(strict=True), lambda _: None)
    assert "'reason' as reason" in refusal.value.reading
    assert {each.name for each in refusal.value.reasons} == {"Jam", "Belt", "Vaihto"}

"""The log reader: a log is fitted and reported on, or it is bad input."""

import warnings
from contextlib import contextmanager
from datetime import datetime

import bufferplan
from tests.fuzzing import mutations
from tests.fuzzing.line_files import as_file, rows_of
from tests.support.lines import ROOT

EXAMPLE = ROOT / "examples/stop-log"
FORMATS = ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p", "%Y-%m-%dT%H:%M:%S+02:00"]
WORDS = ["Start", "End", "Duration [min]", "State", "Date", "Category", "Line", "Starved", "Break"]
OPTIONS = {
    "date_order": ["dmy", "mdy", "ymd"],
    "timezone": ["Europe/Berlin", "Pacific/Apia", "UTC", "+02:00", "Europe"],
    "log_timezone": ["UTC", "Asia/Kolkata"],
    "since": ["2026-04-07", "2030-01-01"],
    "until": ["2026-04-08 12:00", "2001-01-01"],
    "hours": ["Mon-Fri 06:00-22:00", "Sun 01:00-01:01"],
    "shortest": ["60 s", "9 h", 0, 1e300],
    "min_stops": [1, 2, 10**9],
    "decimal": [",", "."],
}


def table(rng, form):
    """A stretch of the example, in one of the layouts that exports have."""
    first = rng.randint(1, 2_000)
    stops = [
        (station, datetime.fromisoformat(start), datetime.fromisoformat(end), reason)
        for station, start, end, reason in rows_of(EXAMPLE / "stops.csv")[first:]
        if end
    ][: rng.choice([1, 10, 30, 60, 150])]
    layouts = {
        "Machine,Start,End,Reason": lambda s, a, b, r: [[s, f"{a:{form}}", f"{b:{form}}", r]],
        "Machine,Start,Duration [s],Reason": lambda s, a, b, r: [
            [s, f"{a:{form}}", (b - a).total_seconds(), r]
        ],
        "Machine,Date,From,To,Reason": lambda s, a, b, r: [[s, a.date(), a.time(), b.time(), r]],
        "Machine,Time,State,Reason": lambda s, a, b, r: [
            [s, f"{a:{form}}", rng.choice(["Held", "Aborted", "Suspended", 9]), r],
            [s, f"{b:{form}}", "Execute", ""],
        ],
    }
    header = rng.choice(list(layouts))
    rows = [row for stop in stops for row in layouts[header](*stop)]
    return [header.split(","), *([str(cell) for cell in row] for row in rows)]


@contextmanager
def target(directory):
    line = bufferplan.read_line(EXAMPLE / "line.csv")

    def case(rng):
        dates = rng.choice(FORMATS)
        form, content = as_file(rng, mutations.spoiled_rows(rng, table(rng, dates), WORDS))
        (path := directory / f"log.{form}").write_bytes(content)
        options = {
            name: rng.choice(OPTIONS[name] if rng.random() < 0.8 else mutations.WORDS)
            for name in rng.sample(list(OPTIONS), rng.choice([0, 0, 1, 2]))
        }
        order = "mdy" if dates.startswith("%m") else "dmy"
        options = {"date_order": order, "resamples": 0, "parts": 300, "warmup": 30} | options
        if rng.random() < 0.3:
            options |= {"line": line, "produced": rng.choice([None, 1, 300, 3_000, 1e15])}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bufferplan.LineWarning)
            try:
                fit = client.fit(path, **options)
            except bufferplan.InvalidInput:
                return "refused"
            if rng.random() < 0.2:
                client.write_report(directory / "fit.html", fit)
        return "fitted"

    with bufferplan.connect(database=f"sqlite:///{directory}/sessions.db") as client:
        yield case

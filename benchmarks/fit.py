"""`bufferplan fit` on long logs: its time and its memory."""

import json
import os
import random
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import bufferplan
from benchmarks.tables import Row, missed, rounded
from bufferplan import Line, Station
from tests.support import stop_logs
from tests.support.servers import COMMAND, Servers

_HOURS = "Mon-Fri 06:00-10:00; 10:30-22:00"
_NAMES = [f"Op {10 * n}" for n in range(1, 9)]
#: Each reason's share of the rows, and the median of its lengths.
_REASONS = {"Jam": (60, 20), "Tool": (15, 60), "Drive": (2, 400), "Starved": (12, 40)}
_SIZES = 100_000, 1_000_000


def _write_log(path: Path, count: int) -> None:
    """Each station stops about every 20 minutes, so a million rows are some ten years."""
    rng, shifts = random.Random(1), stop_logs.Shifts(_HOURS)
    clocks, weights = dict.fromkeys(_NAMES, 0.0), [share for share, _ in _REASONS.values()]
    with path.open("w", encoding="utf-8") as file:
        file.write("Machine,Start,End,Reason,Comment\n")
        for _ in range(count):
            name = min(clocks, key=clocks.__getitem__)
            [reason] = rng.choices(list(_REASONS), weights)
            start = clocks[name] + rng.expovariate(1 / 1_200)
            clocks[name] = start + _REASONS[reason][1] * rng.lognormvariate(0, 1)
            times = [stop_logs.moment(shifts.calendar(each)) for each in (start, clocks[name])]
            file.write(f"{name},{times[0]},{times[1]},{reason},noted by operator {start:.0f}\n")


def _measured(count: int, *arguments: object) -> tuple[float, float]:
    """The whole command's seconds, and its greatest memory in MiB."""
    started = time.perf_counter()
    command = [*COMMAND, "fit", *map(str, arguments), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    assert sum(result["rows"].values()) == count
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def long_logs(servers: Servers) -> Iterator[Row]:
    yield (
        "`bufferplan fit`",
        *(f"{size:,} rows" for size in _SIZES),
        "Ratio",
        "Peak memory",
    )
    with tempfile.TemporaryDirectory() as name:
        directory = Path(name)
        stations = [Station(each, 30, hours=_HOURS) for each in _NAMES]
        line = Line(stations, time_unit="second").with_buffers([5] * (len(_NAMES) - 1))
        bufferplan.write_line(line, directory / "line.csv")
        for size in _SIZES:
            _write_log(directory / f"{size}.csv", size)
        whole = ["--line", directory / "line.csv", "--database", servers.sqlite]
        whole += ["--output", directory / "fitted.xlsx", "--report", directory / "fit.html"]
        for title, flags in {"The log alone": [], "With a line and a report": whole}.items():
            (short, _), (long, memory) = (
                _measured(size, directory / f"{size}.csv", *flags) for size in _SIZES
            )
            yield (
                title,
                f"{rounded(short)} s",
                f"{rounded(long)} s",
                rounded(long / short) + missed(long / short, at_most=12),
                f"{memory:,.0f} MiB{missed(memory, at_most=1_024)}",
            )


TABLES = {"long logs": long_logs}

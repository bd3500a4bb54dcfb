"""Work that would not end is refused, long work shows progress, and a signal ends any of it."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from datetime import datetime, timedelta

import pytest

from bufferplan import InvalidInput, Line, Station
from tests.support.servers import COMMAND, until

PATIENCE = 30  # seconds, for what takes a few on a busy machine, and else many minutes
LINE = "station,cycle_time [s],mtbf [s],mttr [s],buffer\nSaw,40,30,20,3\nLathe,45,30,20,\n"
LONG = ["line.csv", "--parts", "20000000", "--replications", "64"]


def log_of(shares):
    """Three stations, whose every hour is filled in these shares by rows with these reasons."""
    rows = []
    for number, station in enumerate(["Saw", "Lathe", "Gauge"]):
        for hour in range(48):
            start = datetime(2026, 3, 13, 0, 7 * number, 11) + timedelta(hours=hour)
            for reason, share in shares.items():
                end = start + timedelta(hours=share)
                rows.append({"station": station, "start": start, "end": end, "reason": reason})
                start = end
    return rows


def plain_line(slots):
    stations = [Station("Saw", 40), Station("Lathe", 45), Station("Gauge", 38)]
    return Line(stations, time_unit="second").with_buffers([slots, slots])


@pytest.mark.parametrize("produced", [None, 20])
def test_a_log_whose_failures_fill_the_time_is_refused_with_their_reasons(client, produced):
    log = log_of({"Code 7": 0.9, "Jam": 0.09})
    with pytest.raises(InvalidInput, match=r'never up.*--reason "Code 7=running"'):
        client.fit(log, plain_line(3), produced=produced, resamples=0, parts=2_000)
    reasons = {"Code 7": "running"}
    found = client.fit(log, plain_line(3), reasons=reasons, resamples=0, parts=2_000)
    assert [station.stops for station in found.stations] == [48] * 3


def test_a_log_whose_stations_together_leave_no_time_is_refused(client):
    with pytest.raises(InvalidInput, match=r"would almost never run.*'Jam' 7\d%"):
        client.fit(log_of({"Jam": 0.75}), plain_line(0), resamples=0, parts=2_000)


def test_a_count_far_too_small_for_the_stops_is_refused(client):
    with pytest.raises(InvalidInput, match="produced: with only 3 parts"):
        client.fit(log_of({"Jam": 0.1}), plain_line(3), produced=3, resamples=0, parts=2_000)


@pytest.mark.parametrize("clock", ["operating", "time"])
def test_the_services_refuse_a_line_that_is_almost_never_up(client, clock):
    saw = Station("Saw", 40, mtbf=2, mttr=5_000, failure_clock=clock)
    line = Line([saw, Station("Lathe", 45)], time_unit="second")
    with pytest.raises(InvalidInput, match=r"Saw is almost never up.* 0\.04% of the time"):
        client.evaluate(line, [3], parts=200)
    with pytest.raises(InvalidInput, match="Saw is almost never up"):
        client.optimize(line, 3, parts=200)


def test_a_station_with_long_but_rare_stops_is_still_simulated(client):
    line = Line([Station("Saw", 1, mtbf=10, mttr=990)], time_unit="second")
    assert client.evaluate(line, []).throughput.mean == pytest.approx(3600 / 100, rel=0.01)


@contextmanager
def started(directory, command, **options):
    """The process, and a function that gives its stderr so far."""
    (directory / "line.csv").write_text(LINE)
    errors = directory / "stderr"
    with (
        errors.open("w") as file,
        subprocess.Popen(command, cwd=directory, stdout=file, stderr=file, **options) as process,
    ):
        try:
            yield process, errors.read_text
        finally:
            process.kill()


@pytest.mark.slow
@pytest.mark.parametrize("command", ["evaluate", "optimize"])
@pytest.mark.parametrize(("stop", "compiles"), [(signal.SIGINT, False), (signal.SIGTERM, True)])
def test_long_work_shows_progress_and_ends_on_a_signal(tmp_path, command, stop, compiles):
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(tmp_path)} if compiles else {})
    with started(tmp_path, [*COMMAND, command, *LONG], env=environment) as (process, said):
        until(lambda: " s so far)" in said(), PATIENCE)
        process.send_signal(stop)
        assert process.wait(PATIENCE) in (1, 130)
        assert "Traceback" not in said()


#: Ways in which a library may keep KeyboardInterrupt from ending the command.
OBSTACLES = {
    "raised in a finalizer": """
class Finalized:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
        time.sleep(1)
def before(): Finalized()
""",
    "caught": """
def before():
    try:
        signal.raise_signal(signal.SIGTERM)
        time.sleep(1)
    except KeyboardInterrupt:
        pass
""",
    "the exit waits for a thread": """
def before():
    threading.Thread(target=time.sleep, args=[1000]).start()
    signal.raise_signal(signal.SIGTERM)
""",
    "ignored by the parent": """
signal.signal(signal.SIGINT, signal.SIG_IGN)
def before(): signal.raise_signal(signal.SIGINT)
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_a_signal_ends_a_command_even_if_its_exception_is_held_up(tmp_path, obstacle):
    code = f"""
import signal, threading, time, bufferplan.cli
{OBSTACLES[obstacle]}
evaluate = bufferplan.Client.evaluate
bufferplan.Client.evaluate = lambda *given, **named: before() or evaluate(*given, **named)
bufferplan.cli.main()
"""
    with started(tmp_path, [sys.executable, "-c", code, "evaluate", *LONG]) as (process, said):
        assert process.wait(PATIENCE) == 130
        assert "Traceback" not in said()

"""`fit` with the doubts of a log and of its line. The command runs in this process."""

import io
import json
import sys
from contextlib import nullcontext
from pathlib import Path

import openpyxl
import pytest

from bufferplan import cli, read_line
from bufferplan.cli import doubts, options
from tests.support.line_files import lenient, text
from tests.support.spreadsheets import Sheet, cells, workbook

pytestmark = lenient

LINE = "station,cycle_time [s],hours / Saw,30,7:00-3:30 / Mill,31,7:00-3:30"
STOPS = [
    f"{name},2026-04-0{day} {hour}:00:10,2026-04-0{day} {hour}:0{day - 4}:{hour + 20},{reason}"
    for day in (6, 7, 8)
    for hour, name, reason in (
        (10, "Saw", "Jam"),
        (11, "Mill", "Tool"),
        (12, "Saw", "Starved"),
        (13 + day % 2, "Mill", "Jam"),
    )
]
DAYS_LONG = """
Mill,2026-04-09 08:00:10,2026-04-09 08:05:20,Jam
Mill,2026-04-09 09:00:10,2026-04-09 09:03:20,Jam
Mill,2026-04-09 10:00:10,2026-04-10 11:00:20,Tool"""
FIT = ("fit", "log.csv", "--line", "line.csv", "--produced", "2000")


@pytest.fixture
def command(client, tmp_path, monkeypatch, capsys):
    """Gives the exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(options.Servers, "connect", lambda _: nullcontext(client))
    Path("line.csv").write_text(text(LINE))
    Path("log.csv").write_text("\n".join(["Machine,Start,End,Reason", *STOPS]))

    def command(*arguments, typed=None):
        monkeypatch.setattr(sys, "argv", ["bufferplan", *arguments])
        if typed is not None:
            monkeypatch.setattr(doubts, "check_terminal", lambda: None)
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(typed.encode())))
        with pytest.raises(SystemExit) as ended:
            cli._run()
        return ended.value.code, *capsys.readouterr()

    return command


def open_ids(command, *flags):
    code, out, err = command(*FIT, "--json", *flags)
    assert code == 0, err
    return [each["id"] for each in json.loads(out)["doubts"]]


def test_the_answer_and_the_report_begin_with_the_lines_doubt(command):
    code, out, _ = command(*FIT, "--report", "fit.html")
    assert (code, out.partition(",")[0]) == (0, "1 open doubt")
    assert "--answer clock:hours=24-hour" in out
    page = Path("fit.html").read_text()
    assert page.index("12-hour clock") < page.index("<h1>")
    assert open_ids(command) == ["clock:hours"]


def test_each_answer_goes_to_the_file_that_has_its_doubt(command):
    Path("log.csv").write_text(Path("log.csv").read_text() + DAYS_LONG)
    assert open_ids(command) == ["long-stops:mill", "clock:hours"]
    assert open_ids(command, "--answer", "long-stops:mill=planned") == ["clock:hours"]
    both = "--answer", "clock:hours=12-hour", "--answer", "long-stops:mill=planned"
    assert open_ids(command, "--strict", *both) == []


def test_an_answer_that_fits_neither_file_is_refused(command):
    code, _, err = command(*FIT, "--answer", "clock:hours=13-hour")
    assert (code, "Choose from 12-hour, 24-hour" in err) == (2, True)
    code, _, err = command(*FIT, "--answer", "colour=red")
    assert (code, "neither the log nor the line has a doubt 'colour'" in err) == (2, True)


def test_the_logs_settings_hold_its_flags_and_can_make_the_line_strict(command):
    settings = "line: line.csv\nproduced: 2000\nreasons: {Tool: planned}\nstrict: true\n"
    Path("log.bufferplan.yaml").write_text(settings)
    code, _, err = command("fit", "log.csv")
    assert (code, "every doubt needs an answer" in err, "check --ask" in err) == (2, True, False)
    Path("line.bufferplan.yaml").write_text("answers: {'clock:hours': 12-hour}")
    code, out, _ = command("fit", "log.csv", "--json")
    assert (code, json.loads(out)["rows"]["planned"]) == (0, 3)


def test_a_refusal_first_shows_the_columns_and_the_reasons(command):
    code, out, err = command(*FIT[:-1], "1e9")
    assert (code, out) == (2, "")
    before = err.partition("error: --produced")[0]
    assert "'Machine' as station" in before
    assert ["Starved", "starved"] in [row.split()[:2] for row in before.splitlines()]


def test_the_filled_workbook_reads_without_the_flags_that_its_original_needed(command):
    line = cells(LINE.replace("cycle_time [s]", "Zz"))
    Path("line.xlsx").write_bytes(workbook(line, Sheet([["Keep me"]], "Notes")))
    flags = "--line-column", "Zz=cycle_time [s]", "--answer", "clock:hours=12-hour", "--strict"
    code, _, err = command(*FIT[:3], "line.xlsx", *FIT[4:], *flags, "--output", "fitted.xlsx")
    assert code == 0, err
    assert openpyxl.load_workbook("fitted.xlsx").sheetnames == ["S1", "Notes", "Failures"]
    saw = read_line("fitted.xlsx", strict=True).stations[0]
    # It makes 2,000 parts of 30 s between three stops.
    assert saw.failures[0].mtbf.mean == pytest.approx(2000 * 30 / 3, rel=1e-4)


def test_asking_saves_each_files_answers_beside_it(command):
    Path("log.csv").write_text(Path("log.csv").read_text() + DAYS_LONG)
    code, out, err = command(*FIT, "--ask", typed="1\n1\n")
    assert (code, "open doubt" in out) == (0, False), err
    assert "clock:hours: 12-hour" in Path("line.bufferplan.yaml").read_text()
    assert "long-stops:mill: " in Path("log.bufferplan.yaml").read_text()
    assert open_ids(command, "--strict") == []

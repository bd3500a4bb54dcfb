"""Doubts and their answers on the command line, in sessions and in reports."""

import html
import json
import os
import re
import select
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import bufferplan
from bufferplan import Doubt, InvalidInput, cli
from bufferplan.rpc import encode
from bufferplan.ui import uploads
from bufferplan_api import limits, wire
from bufferplan_api.v1.line_pb2 import Doubt as DoubtMessage
from bufferplan_api.validation import doubts_violations
from tests.support.doubtful import AS_DECIMALS, AS_THOUSANDS, CLOCK, POINT, PRICED, REFUSED
from tests.support.servers import COMMAND

SHORT = ("--parts", "400", "--replications", "2")
PLAIN = "station,cycle_time [s],cv,buffer\nSaw,30,0.5,2\nDrill,32,0.5,2\nPack,31,0.5,\n"
DOUBT = Doubt(
    "station:saw",
    "a.csv, row 2",
    "Is <b>Saw</b> two machines?",
    "one",
    ("two",),
    "It matters.",
    {"one": "it is one machine", "two": "it is two machines"},
)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, client):
    """The command in this process, in a directory with line.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli.options.Servers, "connect", lambda _: _Borrowed(client))
    Path("line.csv").write_text(PRICED)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["bufferplan", *arguments])
        with pytest.raises(SystemExit) as end:
            cli._run()
        out, err = capsys.readouterr()
        document = json.loads(out) if out and "--json" in arguments else None
        return SimpleNamespace(code=end.value.code, out=out, err=err, json=document)

    return run


class _Borrowed:
    """Services that are running already, which a command must not close."""

    def __init__(self, client):
        self._client = client

    def __enter__(self):
        return self._client

    def __exit__(self, *exception):
        pass


def ids(document):
    return [each["id"] for each in document["doubts"]]


def test_an_answer_begins_with_the_doubt_and_each_answer_that_it_offers_works(run):
    done = run("check", "line.csv")
    assert done.out.startswith("1 open doubt")
    assert done.err.count("warning: line.csv, row 2") == 1
    offered = re.findall(r"--answer (\S+=\S+)", done.out)
    for answer, twin in zip(offered, (AS_THOUSANDS, AS_DECIMALS), strict=True):
        Path("twin.csv").write_text(twin)
        answered = run("check", "line.csv", "--answer", answer, "--strict", "--json")
        assert answered.json == run("check", "twin.csv", "--json").json
        assert (answered.json["doubts"], "warning" in answered.err) == ([], False)


def test_a_script_gets_the_warning_that_it_knows_once(run):
    Path("line.csv").write_text("station,cycle_time [s],buffer\nA,30,2\nB,31,\nC,30,0\nD,30,\n")
    for form in ([], ["--json"]):
        done = run("check", "line.csv", *form)
        warned = re.findall("warning: (.*)", done.err)
        assert warned == ["line.csv, row 3 (B), buffer: empty, and taken as 0 slots."]
        assert "Does it mean no slots too?" in done.out


def test_strict_and_answers_that_do_not_fit_are_bad_input(run):
    done = run("optimize", "line.csv", "--strict")
    assert (done.code, done.out, done.err.count("thousands separator")) == (2, "", 1)
    assert done.err.index("error: --strict") < done.err.index(f"--answer {POINT}=decimals")
    for answer in (f"{POINT}=hundreds", "column:none=ignore", "no-choice"):
        done = run("check", "line.csv", "--answer", answer)
        assert (done.code, "error: --answer: " in done.err) == (2, True)


def test_a_session_keeps_its_doubts_for_its_answer_and_its_report(run):
    detached = run("optimize", "line.csv", "--detach", *SHORT)
    assert re.fullmatch(r"sessions/\w+\n", detached.out)
    assert "warning: line.csv, row 2" in detached.err
    name, [doubt] = detached.out.strip(), run("check", "line.csv", "--json").json["doubts"]
    Path("line.csv").unlink()
    assert run("sessions", "watch", name).out.startswith("1 open doubt")
    assert run("sessions", "show", name, "--json").json["doubts"] == [doubt]


def test_two_versions_have_their_own_settings_and_share_the_answers(run):
    Path("other.csv").write_text(PRICED)
    Path("clean.csv").write_text(AS_DECIMALS)
    compare = ("--against", "other.csv", "--json", *SHORT)
    both = run("evaluate", "line.csv", *compare).json
    assert [each["place"].partition(",")[0] for each in both["doubts"]] == ["line.csv", "other.csv"]

    answered = run("evaluate", "clean.csv", *compare, "--answer", f"{POINT}=decimals").json
    assert (answered["doubts"], answered["difference"]["throughput"]["mean"]) == ([], 0)
    assert run("evaluate", "clean.csv", *compare, "--answer", "column:none=ignore").code == 2

    Path("other.bufferplan.yaml").write_text(f"answers: {{'{POINT}': decimals}}")
    saved = run("evaluate", "line.csv", *compare)
    assert [each["place"].partition(",")[0] for each in saved.json["doubts"]] == ["line.csv"]
    assert "Using the settings in other.bufferplan.yaml" in saved.err


def test_the_question_comes_from_the_settings_unless_a_flag_or_variable_has_it(run, monkeypatch):
    Path("line.csv").write_text(PLAIN)
    Path("line.bufferplan.yaml").write_text(
        "margin: 2\nholding-cost: 0.5\nslots: 3\nseed: 5\nparts: 400\nreplications: 2\n"
        "labels: {plant: a, shift: early}\nbuffers: [0, 9]\nmax_slots: 4\nmax-iterations: 3\n"
    )
    saved = run("optimize", "line.csv", "--json").json
    assert (saved["slots"], saved["margin"], saved["search_run"]["seed"]) == (3, 2, 5)

    monkeypatch.setenv("BUFFERPLAN_SEED", "1")  # the default, but given
    given = run("optimize", "line.csv", "--json", "--target", "50", "--label", "plant=b").json
    assert (given["target"], "margin" in given, given["search_run"]["seed"]) == (50, False, 1)
    assert given["labels"] == {"plant": "b", "shift": "early"}
    assert run("evaluate", "line.csv", "--json").json["results"][0]["allocation"] == [0, 9]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("slotz: 3", "not known. Did you mean slots?"),
        ("colour: red", "not known."),
        ("slots: many", "must be a whole number"),
        ("slots: -3", "must be from 0"),
        ("max-lead-time: soon", "'soon' is not a time"),
        ("threads: 2", "not allowed"),
        ("report: x.html", "not allowed"),
    ],
)
def test_a_bad_setting_is_refused_with_its_file_and_key(run, text, cause):
    Path("s.yaml").write_text(text)
    done = run("optimize", "line.csv", "--settings", "s.yaml")
    assert done.code == 2
    assert f"error: s.yaml, {text.partition(':')[0]}: {cause}" in done.err


def test_a_copy_does_not_raise_the_answered_doubts_again(run):
    done = run(
        "evaluate", "line.csv", "--answer", f"{POINT}=decimals", "--output", "new.csv", *SHORT
    )
    assert "Wrote new.bufferplan.yaml" in done.err
    Path("twin.csv").write_text(AS_DECIMALS)
    assert run("check", "new.csv", "--json").json == run("check", "twin.csv", "--json").json


def test_the_workbench_is_given_the_files_settings_and_answers(run, monkeypatch):
    def started(connection, listen, given):
        opened.append(uploads.read(given))
        raise KeyboardInterrupt

    opened = []
    monkeypatch.setattr(cli.ui.hosting, "workbench", started)
    Path("line.csv").write_text(REFUSED)
    Path("line.bufferplan.yaml").write_text(f"answers: {{'{CLOCK}': 'mm:ss'}}\nblocking: bbs-po")
    assert (
        run("ui", "line.csv", "--strict").code == run("ui", "line.csv", "--answer", "a=b").code == 2
    )
    run("ui", "line.csv", "--answer", f"{POINT}=decimals")
    Path("twin.csv").write_text(AS_DECIMALS)
    twin = replace(bufferplan.read_line("twin.csv"), blocking="bbs-po")
    assert [each.line for each in opened] == [encode.line_message(twin)]


def test_asking_is_refused_without_a_terminal(run):
    done = run("check", "line.csv", "--ask")
    assert (done.code, done.out) == (2, "")
    assert "--ask: needs a terminal" in done.err


def on_a_terminal(arguments, *typed):
    """The exit code and the screen. Each text is typed at a prompt, and None is Ctrl-C."""
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    env = os.environ | {"NO_COLOR": "1", "TERM": "dumb", "COLUMNS": "200"}
    command = [*COMMAND, *arguments]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=env) as process:
        os.close(theirs)
        screen, answered = b"", 0
        try:
            while select.select([ours], [], [], 60)[0] and (more := os.read(ours, 4096)):
                screen += more
                if screen.count(b"q stops): ") > answered:
                    if typed[answered] is None:
                        time.sleep(0.1)  # as a person would, so that the command waits by now
                        process.send_signal(signal.SIGINT)
                    else:
                        os.write(ours, f"{typed[answered]}\n".encode())
                    answered += 1
        except OSError:  # the command has ended
            process.wait(60)
        finally:
            process.kill()
            os.close(ours)
    return process.returncode, screen.decode()


def test_a_refused_file_shows_its_doubts_and_is_rescued_on_a_terminal(run):
    Path("line.csv").write_text(REFUSED)
    refused = run("check", "line.csv")
    assert (refused.code, refused.out) == (2, "")
    assert refused.err.rindex("error: ") < refused.err.index(f"--answer {CLOCK}=mm:ss")

    code, screen = on_a_terminal(["check", "line.csv", "--ask"], "7", "", None)
    assert (code, "none of the choices" in screen, "Saved 1 answer" in screen) == (130, True, True)
    saved = Path("line.bufferplan.yaml").read_text()
    assert re.fullmatch(rf"answers:\n  # .*'5:00'.*\?\n  {CLOCK}: mm:ss\n", saved)

    code, screen = on_a_terminal(["check", "line.csv", "--ask"], "s")
    # Once when it is asked, and once above the answer, but not as a warning too.
    assert (code, screen.count("Is '1.200'"), "'5:00'" in screen) == (0, 2, False)

    named = ["check", "line.csv", "--ask", "--strict", "--settings", "new.yaml"]
    assert on_a_terminal(named, "1", "2")[0] == 0
    Path("twin.csv").write_text(AS_DECIMALS)
    assert bufferplan.read_line("line.csv", settings="new.yaml") == bufferplan.read_line("twin.csv")


@pytest.fixture
def line(tmp_path):
    (tmp_path / "plain.csv").write_text(PLAIN)
    return bufferplan.read_line(tmp_path / "plain.csv")


def test_doubts_change_no_answer_and_begin_the_report(client, line, tmp_path):
    search = {"parts": 400, "replications": 2, "request_id": "with doubts"}
    plan = client.optimize(replace(line, doubts=[DOUBT]), **search)
    assert client.submit(line, **search).name == plan.session
    without = client.optimize(line, parts=400, replications=2)
    assert (plan.allocation, plan.replications) == (without.allocation, without.replications)
    assert (plan.line.doubts, without.line.doubts) == ((DOUBT,), ())

    difference = client.evaluate_against(line, plan.line, parts=400, replications=2)
    client.write_report(tmp_path / "report.html", difference)
    page = (tmp_path / "report.html").read_text()
    assert page.index(html.escape(DOUBT.question)) < page.index("<h1>")


def test_a_client_keeps_the_doubts_that_an_older_server_refuses(client, line, monkeypatch):
    call = client._call

    def as_released(method, request):
        if method == "CreateSession" and request.session.problem.doubts:
            raise InvalidInput(("problem", f"{wire.NOT_KNOWN}: field 17 of Problem."))
        return call(method, request)

    monkeypatch.setattr(client, "_call", as_released)
    plan = client.optimize(replace(line, doubts=[DOUBT]), parts=400, replications=2)
    assert plan.line.doubts == (DOUBT,)


def test_a_server_limits_doubts_and_the_sdk_stays_within_that():
    long = replace(DOUBT, question="?" * 5_000)
    for doubts in ([DOUBT] * 500, [long] * 500):
        sent = encode.doubt_messages(doubts)
        assert (len(sent) > 40, list(doubts_violations(sent, "doubts"))) == (True, [])
        assert list(doubts_violations([*sent, sent[0]], "doubts"))
    too_long = DoubtMessage(id="a", taken="b", question="?" * (limits.MAX_DOUBT_LENGTH + 1))
    assert [each.field for each in doubts_violations([too_long], "doubts")] == ["doubts[0]"]

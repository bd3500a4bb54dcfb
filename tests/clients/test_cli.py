import json
import os
import pty
import signal
import subprocess

import pytest

import bufferplan
from tests.support.lines import CASES, EXAMPLES, ROOT
from tests.support.servers import COMMAND, free_port, run, run_json, until

CASE_9 = CASES / "seong-09.csv"
MAIN_JOB = ["optimize", CASE_9, "--slots", 10, "--algorithm", "liba"]
SESSION_KEYS = {
    "session",
    "state",
    "algorithm",
    "initial_allocation",
    "allocation",
    "throughput",
    "iterations",
    "simulated_cycles",
}
NAMES = ["<b>x</b>", "[red]x", "=1+1", ":smile:"]


@pytest.fixture
def hostile(tmp_path):
    path = tmp_path / "line.csv"
    path.write_text(
        "station,ct [s],cv,buffer\n"
        + "".join(f"{name},40,0.3,{2 * (n < 3)}\n" for n, name in enumerate(NAMES))
    )
    return path


def test_the_main_job_embedded_and_on_two_servers(servers):
    evaluator = servers.evaluator()
    optimizer = servers.optimizer([evaluator])
    for flags, iterations, total in (([], 5, 5), (["--start", "seong"], 8, 13)):
        embedded = run_json(*MAIN_JOB, *flags)
        remote = run_json(*MAIN_JOB, *flags, "--optimizer", optimizer.target)
        assert embedded.keys() >= SESSION_KEYS
        assert (embedded["state"], embedded["allocation"], embedded["iterations"]) == (
            "succeeded",
            [0, 7, 3],
            iterations,
        )
        assert all(remote[key] == embedded[key] for key in SESSION_KEYS - {"session"})
        assert optimizer.metric("bufferplan_iterations_total", algorithm="liba") == total
    assert evaluator.metric("bufferplan_evaluations_total", scope="subline") > 0
    assert optimizer.metric("bufferplan_sessions", state="succeeded") == 2


def test_enumerate_states_its_count():
    printed = run("optimize", CASE_9, "--slots", 10, "--algorithm", "enumerate").stdout
    assert "Allocation: 0,7,3" in printed
    assert "tried all 66 allocations" in printed


def test_json_keys():
    results = run_json("evaluate", CASE_9, "--buffers", "0,7,3", "--buffers", "2,5,3", "--details")[
        "results"
    ]
    assert results[0].keys() >= {
        "allocation",
        "throughput",
        "replications",
        "wip",
        "lead_time",
        "stations",
    }
    assert (
        results[0]["throughput"].keys()
        == results[0]["wip"].keys()
        == {"mean", "half_width", "unit"}
    )
    assert results[0]["stations"][0].keys() == {"name", "working", "starved", "blocked", "down"}
    assert results[1]["difference"]["mean"] + results[1]["difference"]["half_width"] < 0
    compared = run_json(
        "compare", CASE_9, "--slots", 10, "--algorithms", "liba,ssa", "--option", "liba.step=2"
    )
    assert [each["algorithm"] for each in compared["results"] if each.keys() >= SESSION_KEYS] == [
        "liba",
        "ssa",
    ]
    points = run_json("frontier", CASE_9, "--max-slots", 2)["points"]
    assert [(p["slots"], sum(p["allocation"]), p["throughput"]["unit"]) for p in points] == [
        (n, n, "parts/time unit") for n in range(3)
    ]


def test_sessions_from_detach_to_delete(tmp_path):
    env = {
        "env": os.environ
        | {"BUFFERPLAN_DATABASE": f"sqlite:///{tmp_path}/s.db", "BUFFERPLAN_SEED": "7"}
    }
    detached = run_json(*MAIN_JOB, "--detach", "--label", "plant=a", **env)
    name = detached["session"]
    assert detached.keys() == {"session", "state", "doubts"}
    watched = run_json("sessions", "watch", name, **env)
    assert (watched["state"], watched["search_run"]["seed"]) == ("succeeded", 7)
    assert run_json("sessions", "list", "--label", "plant=a", **env) == {"sessions": [watched]}
    assert "Giver" in run("sessions", "show", name.split("/")[1], "--trace", **env).stdout
    assert name in run("sessions", "list", **env).stdout
    assert run("sessions", "delete", name, **env).returncode == 0
    assert run("sessions", "show", name, **env).returncode == 2

    name = run_json(*MAIN_JOB, "--parts", 10**8, "--detach", **env)["session"]
    assert run_json("sessions", "cancel", name, **env)["state"] == "cancelled"
    assert run("sessions", "watch", name, **env).returncode == 1


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGKILL])
def test_embedded_runs_share_a_file_and_an_interrupted_one_resumes(tmp_path, interruption):
    url = f"sqlite:///{tmp_path}/shared.db"
    job = [
        "optimize",
        CASES / "long-10.csv",
        "--slots",
        60,
        "--algorithm",
        "liba",
        "--parts",
        9_000,
        "--database",
        url,
        "--json",
    ]
    first, second = (
        subprocess.Popen(
            [*COMMAND, *map(str, job), "--label", f"run={n}"],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        for n in (1, 2)
    )
    with bufferplan.connect(database=url) as client:
        [session] = until(
            lambda: [s for s in client.sessions(labels={"run": "1"}) if s.iterations > 5]
        )
        first.send_signal(interruption)
        _, said = first.communicate()
        expected = json.loads(second.communicate()[0])
        assert not client.get(session.name).done
    if interruption == signal.SIGINT:
        assert (first.returncode, said.splitlines(keepends=True)[-1]) == (
            1,
            f"error: Interrupted. To resume: bufferplan sessions watch {session.name}\n",
        )
    resumed = run_json("sessions", "watch", session.name, "--database", url)
    assert all(resumed[key] == expected[key] for key in SESSION_KEYS - {"session"})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["evaluate", "absent.csv"], "absent.csv: cannot be read"),
        (["evaluate", CASE_9], "--buffers: missing"),
        (["evaluate", CASE_9, "--buffers", "1,2"], "--buffers: 4 stations have 3 buffers"),
        (["evaluate", CASE_9, "--buffers", "a,b"], "--buffers"),
        (["evaluate", CASE_9, "--buffers", "1,1,1", "--blocking", "x"], "--blocking"),
        (["check", CASE_9, "--blocking", "x"], "--blocking"),
        (["evaluate", CASE_9, "--buffers", "1,1,1", "--precision", "0.1"], "Add the % sign"),
        ([*MAIN_JOB, "--parts", 10, "--warmup", 10], "--warmup"),
        ([*MAIN_JOB, "--seed", 10**30], "--seed"),
        ([*MAIN_JOB, "--option", "step=1.5"], "--option step"),
        ([*MAIN_JOB, "--report", "absent/x.html"], "no directory"),
        ([*MAIN_JOB, "--output", CASE_9], "is the input file"),
        ([*MAIN_JOB, "--optimizer", "http://localhost"], "not a gRPC target"),
        (["optimize", CASE_9, "--target", 0.7], "the bottleneck, M3"),
        (["compare", CASE_9, "--slots", 10, "--algorithms", "liba,magic"], "'magic' is not known"),
        (["template", CASE_9], "already exists"),
        (["serve", "evaluator", "--database", "x"], "does not apply"),
        (["serve", "--listen", "nowhere"], "not HOST:PORT"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_exits_with_2_and_names_the_cause(arguments, words):
    done = run(*arguments, timeout=120)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("flag", ["--optimizer", "--evaluator"])
def test_a_server_that_is_not_there_exits_with_1(flag):
    target = f"127.0.0.1:{free_port()}"
    done = run(*MAIN_JOB, flag, target, timeout=60)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith(f"error: {target} is unavailable")


def test_names_stay_text_in_the_terminal_the_page_and_the_sheet(hostile, tmp_path):
    done = run(
        "optimize", hostile, "--report", tmp_path / "r.html", "--output", tmp_path / "new.xlsx"
    )
    for text in (
        done.stdout,
        run("check", hostile).stdout,
        run("evaluate", hostile, "--details").stdout,
    ):
        assert all(name in text for name in NAMES)
    page = (tmp_path / "r.html").read_text()
    assert ("&lt;b&gt;x&lt;/b&gt;" in page, "<b>x</b>" in page) == (True, False)
    written = bufferplan.read_line(tmp_path / "new.xlsx")
    assert [station.name for station in written.stations] == NAMES
    assert f"Allocation: {','.join(map(str, written.buffers))}" in done.stdout


def test_progress_is_live_on_a_terminal_and_rare_in_a_pipe():
    said, *later = run(*MAIN_JOB).stderr.splitlines()
    assert all(each.endswith(" s so far)") for each in later)  # on a slow machine
    assert said.startswith(f"Read {CASE_9}: 4 stations")
    screen, terminal = pty.openpty()
    command = [*COMMAND, "optimize", EXAMPLES / "gearbox.csv"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(terminal)
        shown = b""
        with open(screen, "rb", buffering=0) as reader:
            try:
                while chunk := reader.read(4096):
                    shown += chunk
            except OSError:  # how Linux says that the other end has closed
                pass
    assert b"gradient, running" in shown


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_template_is_a_valid_line(tmp_path, suffix):
    path = tmp_path / f"new.{suffix}"
    assert run("template", path).returncode == 0
    checked = run_json("check", path)
    assert (checked["bottleneck"], checked["warnings"]) == ("Weld", [])
    assert checked["unlimited_throughput"] == pytest.approx(3600 / 85 * 2 * 0.9 * 0.98)


def test_check_shows_defaults_and_warns_of_slips(tmp_path):
    (tmp_path / "l.csv").write_text("station,ct,cv,mtbf,mttr\nA,1,0.2,5,50\nB,1,,,\nC,60,,,\n")
    done = run("check", tmp_path / "l.csv")
    assert ("lognormal, cv 0.2" in done.stdout, "50 exponential" in done.stdout) == (True, True)
    assert "row 2 (A), mtbf: its MTTR is above its MTBF" in done.stderr
    assert "row 4 (C), ct: its cycle time is 60 times" in done.stderr
    assert "Owner" in run("check", ROOT / "tests/data/planner-files/availability.txt").stderr

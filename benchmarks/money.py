"""The questions about money, and improve, against a plain search of the same line."""

import tempfile
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import bufferplan
from benchmarks.real_lines import Commands
from benchmarks.tables import Row
from bufferplan.rpc.decode import line as decoded
from bufferplan.rpc.encode import line_message
from bufferplan_api.v1.optimizer_pb2 import ImproveOptions
from bufferplan_theory.changes import changed_line, changes_of
from tests.support.lines import costed, real
from tests.support.servers import Servers

_PLAIN = "`optimize`"


def questions(servers: Servers) -> Iterator[Row]:
    plain, commands = real("machining-30"), Commands(servers)
    line = costed(plain)
    budget = sum(station.slot_cost * station.buffer for station in line.stations[:-1])
    prices = ("--margin", 30, "--holding-cost", 0.2, "--payback-hours", 4_000)
    yield "Question", "Result", "CPU seconds", "Relative CPU time"
    with tempfile.TemporaryDirectory() as directory:
        bufferplan.write_line(line, file := Path(directory, "costed.csv"))
        today = commands.run(_PLAIN, "optimize", file)["today"]
        rate, wip = (today[name]["mean"] for name in ("throughput", "wip"))
        yield commands.row(_PLAIN, "")

        def gain(found: dict) -> str:
            return f"{found['today']['gain']['mean'] / rate:+.1%} throughput"

        def profit(found: dict) -> str:
            return f"{found['profit']['mean'] / found['today']['profit']['mean'] - 1:+.1%} profit"

        for name, arguments, outcome in (
            ("`--budget` of today's cost", ["--budget", budget], gain),
            (
                "`--target` of today's throughput",
                ["--target", rate],
                lambda found: f"{found['cost'] / budget:.0%} of today's cost",
            ),
            ("The most profit", prices, profit),
            ("`--max-wip` of 70% of today's", ["--max-wip", 0.7 * wip], gain),
            ("The same, with `--budget`", ["--max-wip", 0.7 * wip, "--budget", budget], gain),
        ):
            found = commands.run(name, "optimize", file, *arguments)
            yield commands.row(name, outcome(found), _PLAIN, 3)
        found = commands.run("`frontier --budget`", "frontier", file, "--budget", budget)
        yield commands.row("`frontier --budget`", f"{len(found['points'])} points", _PLAIN, 3)
        found = commands.run("`improve`", "improve", file, *prices)
    outcome = f"{_in_a_full_trial(servers, plain, found)} of its top five are confirmed"
    yield commands.row("`improve`", outcome, _PLAIN, 3)


def _in_a_full_trial(servers: Servers, line: bufferplan.Line, found: dict) -> int:
    """Every change is evaluated on other seeds. One that ties with the fifth counts."""
    message, gains = line_message(line), {}
    with bufferplan.connect(evaluator=servers.evaluator().target) as client:
        run = asdict(replace(bufferplan.RunSettings(**found["check_run"]), replications=16, seed=5))
        today = client.evaluate(line, **run)
        for change in changes_of(message, ImproveOptions()):
            trial = client.evaluate(decoded(changed_line(message, change)), **run)
            key = change.kind.replace("_", "-"), line.stations[change.station].name
            gains[key] = trial.gain_over(today)
    fifth = sorted(gains.values(), key=lambda gain: -gain.mean)[4]
    firsts = (gains[each["kind"], each["station"]] for each in found["improvements"][:5])
    return sum(gain.high >= fifth.low for gain in firsts)


TABLES = {"money": questions}

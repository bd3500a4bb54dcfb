"""Lines of the kinds that plants have: the engine against SimPy, and whole commands."""

import json
import resource
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial

import bufferplan
from benchmarks.engine import medians, one_core
from benchmarks.peers import plain_simpy
from benchmarks.search import gap
from benchmarks.tables import Row, duration, missed, rounded
from bufferplan import Line
from bufferplan.rpc.encode import line_message
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.work import cycles_per_part
from tests.support.lines import CASES, NETWORKS, PLANTS, REAL, ROOT, network, plant, real
from tests.support.servers import Servers, run

_BATCH, _REPLICATIONS, _CYCLES, _PEER_CYCLES = 32, 8, 400_000, 40_000


def _batch(line: Line) -> list[list[int]]:
    """Today's buffers, with up to three slots more here and there."""
    today = line.buffers or ()
    return [[size + (n >> 2 * (i % 3) & 3) for i, size in enumerate(today)] for n in range(_BATCH)]


def batches(servers: Servers) -> Iterator[Row]:
    machining = real("machining-30")
    without_scrap = replace(machining, stations=[replace(s, scrap=0) for s in machining.stations])
    lines = {"machining-30": (machining, 1_500), "machining-30, no scrap": (without_scrap, 5_000)}
    lines |= {name: (plant(name), None if name == "repairers" else 1_000) for name in PLANTS}
    yield "Line", "SimPy, ns per cycle", "bufferplan, ns per cycle", "Speed, with SimPy as 1"
    with (
        one_core(),
        bufferplan.connect(evaluator=servers.evaluator("--threads", 1).target) as client,
    ):
        for name, (line, target) in lines.items():
            message, batch = line_message(replace(line, repairers=None)), _batch(line)
            each = cycles_per_part(LineFacts.of(message))
            parts = round(_CYCLES / each / (1 if target else 20))
            settings = {"replications": _REPLICATIONS, "parts": parts, "warmup": 0}
            ours = partial(client.evaluate_batch, line, batch, **settings)
            # On a line with hours, that count is of the most parts that its whole days could give.
            [*_, last] = results = ours()
            cycles = sum(result.simulated_cycles for result in results)
            if LineFacts.of(message).period:
                cycles *= last.throughput.mean / LineFacts.of(message).upper_bound
            few = round(_PEER_CYCLES / each)
            times = medians({"ours": ours, "peer": partial(plain_simpy, message, batch[0], few)}, 5)
            cost, peer = times["ours"] / cycles * 1e9, times["peer"] / (few * each) * 1e9
            speed = rounded(peer / cost) + missed(peer / cost, at_least=target)
            yield name, rounded(peer), rounded(cost), speed


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class Commands:
    """Runs whole commands, and remembers the CPU time of each by a name."""

    def __init__(self, servers: Servers) -> None:
        self._database, self._costs = servers.sqlite, dict[str, float]()
        servers.evaluator().stop()  # which has compiled every engine

    def run(self, name: str, *arguments: object) -> dict:
        before = _cpu_seconds()
        done = run(*arguments, "--json", "--database", self._database, timeout=900)
        done.check_returncode()
        self._costs[name] = _cpu_seconds() - before
        return json.loads(done.stdout)

    def row(self, name: str, outcome: str, base: str = "", target: float | None = None) -> Row:
        """The target is the most CPU time that it should take, as a multiple of the base's."""
        compared = ""
        if base:
            ratio = self._costs[name] / self._costs[base]
            compared = f"{ratio:.1f} times {base}{missed(ratio, at_most=target)}"
        return name, outcome, duration(self._costs[name]), compared


def commands(servers: Servers) -> Iterator[Row]:
    timed = Commands(servers)
    command, row = timed.run, timed.row

    def file(name: str) -> object:
        return ROOT / f"examples/lines/{name}.csv"

    def precision(estimate: dict) -> str:
        return f"Throughput to ±{estimate['half_width'] / estimate['mean']:.2%}"

    yield "Command and line", "Result", "CPU seconds", "Relative CPU time"
    for name, slots in (("long-30", 240), ("long-100", 1_000)):
        command(name, "optimize", CASES / f"{name}.csv", "--slots", slots)
        yield row(name, "")
    with bufferplan.connect(database=servers.sqlite) as client:
        for name, base, target in (
            ("machining-30-plain", "", None),
            ("machining-30", "machining-30-plain", 4),
            ("machining-100", "long-100", 4),
            ("bottling", "long-30", 2),
        ):
            found, outcome = command(name, "optimize", file(name)), ""
            if name in REAL:
                best, settings = REAL[name]["best_known_allocation"], found["check_run"]
                outcome = gap(client, real(name), found["allocation"], best, settings)
                outcome += " against the best known"
            elif base:
                peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
                outcome = f"At most {peak:,.0f} MiB of memory"
            yield row(name, outcome, base, target)
    found = command("engine-plant", "optimize", ROOT / "examples/plants/engine-plant.json")
    gain = found["today"]["gain"]["mean"] / found["today"]["throughput"]["mean"]
    yield row("engine-plant", f"{gain:+.1%} against today's buffers", "long-30", 10)
    command("shifts-14", "optimize", ROOT / "examples/plants/shifts-14.json")
    yield row("shifts-14", "")
    found = command("gearbox-plant", "optimize", ROOT / "examples/networks/gearbox-plant.json")
    with bufferplan.connect(database=servers.sqlite) as client:
        best, settings = NETWORKS["gearbox-plant"]["best_known_allocation"], found["check_run"]
        outcome = gap(client, network("gearbox-plant"), found["allocation"], best, settings)
    yield row("gearbox-plant", f"{outcome} against the best known", "machining-30", 5)
    for name in ("bottling", "tempelmeier-a", "tempelmeier-c"):
        [result] = command(f"`evaluate` {name}", "evaluate", file(name))["results"]
        target = 1 if name == "bottling" else None
        yield row(f"`evaluate` {name}", precision(result["throughput"]), "long-30", target)
    for name in ("tempelmeier-a", "tempelmeier-c"):
        known, title = REAL[name], f"`--target` {name}"
        slots = command(title, "optimize", file(name), "--target", known["target"])["slots"]
        command("a search for that total", "optimize", file(name), "--slots", slots)
        outcome = f"{slots} slots; the fewest known are {known['fewest_known_slots']}"
        yield row(title, outcome, "a search for that total", 3)
    found = command("`frontier` long-100", "frontier", CASES / "long-100.csv", "--max-slots", 1_000)
    yield row("`frontier` long-100", f"{len(found['points'])} points", "long-100", 6)


def control_variates(servers: Servers) -> Iterator[Row]:
    yield "Line", "Half-width without", "Half-width with", "Variance is divided by"
    with bufferplan.connect(evaluator=servers.evaluator().target) as client:
        for name in REAL:
            settings = asdict(client.evaluate(real(name)).run) | {"replications": 160}
            plain, corrected = (
                client.evaluate(real(name), **settings | {"control_variates": on}).throughput
                for on in (False, True)
            )
            widths = (f"{each.half_width / each.mean:.2%}" for each in (plain, corrected))
            yield name, *widths, rounded((plain.half_width / corrected.half_width) ** 2)


TABLES = {"control variates": control_variates, "real batches": batches, "real commands": commands}

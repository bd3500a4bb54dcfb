"""gradient, against LIBA, Optuna and the best allocations known."""

import random
from collections.abc import Iterator

import optuna

import bufferplan
from benchmarks.tables import Row, duration, missed, percent_change, rounded
from bufferplan import Client, Line, Station
from bufferplan.results import Allocation
from optimizer_service.problem.space import round_shares
from tests.support.lines import EXAMPLES, EXPECTED, case
from tests.support.servers import Servers


def gain(
    client: Client, line: Line, allocation: Allocation, rival: Allocation, run: dict | None = None
) -> tuple[float, float]:
    """The share of a rival's throughput that is gained, and its half-width, on new seeds."""
    settings = (run or {}) | {"seed": 2_024, "replications": 96}
    ours, theirs = client.evaluate_batch(line, [allocation, rival], **settings)
    more, base = ours.gain_over(theirs), theirs.throughput.mean
    return more.mean / base, more.half_width / base


def gap(
    client: Client, line: Line, allocation: Allocation, rival: Allocation, run: dict | None = None
) -> str:
    return percent_change(*gain(client, line, allocation, rival, run))


def quality(servers: Servers) -> Iterator[Row]:
    yield "Line", "Throughput against the best known", "Iterations", "Seconds"
    with bufferplan.connect(servers.both().target) as client:
        for name, known in EXPECTED.items():
            if best := known.get("best_known_allocation"):
                plan = client.optimize(*case(name))
                yield (
                    name,
                    gap(client, plan.line, plan.allocation, best),
                    plan.iterations,
                    duration(plan.seconds),
                )


def against_liba(servers: Servers) -> Iterator[Row]:
    line, slots = case("long-30")
    with bufferplan.connect(servers.both().target) as client:
        liba, ours = (client.optimize(line, slots, algorithm=name) for name in ("liba", "gradient"))
        lead = gap(client, line, ours.allocation, liba.allocation)
    ratio = liba.simulated_cycles / ours.simulated_cycles
    yield "On long-30", "`liba`", "`gradient`"
    yield "Throughput against LIBA's", "", lead
    yield "Iterations", f"{liba.iterations:,}", f"{ours.iterations:,}"
    yield "Billions of cycles", *(rounded(plan.simulated_cycles / 1e9) for plan in (liba, ours))
    yield "Times fewer cycles than LIBA", "", rounded(ratio) + missed(ratio, at_least=10)
    yield "Seconds", rounded(liba.seconds), rounded(ours.seconds)


def generated(stations: int) -> Line:
    rng = random.Random(stations)
    return Line(
        [
            Station("", rng.uniform(0.75, 1.05), mtbf=rng.uniform(70, 270), mttr=rng.uniform(6, 25))
            for _ in range(stations)
        ]
    )


def with_optuna(client: Client, line: Line, slots: int, timeout: float) -> tuple[Allocation, int]:
    """Its default sampler, on a weight for each buffer."""

    def allocation(weights: list[float]) -> Allocation:
        return round_shares([slots * weight / sum(weights) for weight in weights], slots)

    def throughput(trial: optuna.Trial) -> float:
        weights = [trial.suggest_float(f"b{i}", 1e-3, 1) for i in range(len(line.stations) - 1)]
        return client.evaluate(line, allocation(weights), replications=10).throughput.mean

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=1))
    study.optimize(throughput, timeout=timeout)
    return allocation(list(study.best_params.values())), len(study.trials)


def growth(servers: Servers) -> Iterator[Row]:
    problems = {name: case(name) for name in ("long-10", "long-30", "long-100")}
    problems["300 generated stations"] = generated(300), 3_000
    problems["10 stations with machines, scrap and the time clock"] = (
        bufferplan.read_line(EXAMPLES / "assembly.csv"),
        27,
    )
    yield (
        "Line",
        "Slots",
        "Seconds",
        "Iterations",
        "Peak memory",
        "Optuna's throughput against `gradient`'s",
        "Optuna's trials",
    )
    for name, (line, slots) in problems.items():
        server = servers.both()
        with bufferplan.connect(server.target) as client:
            plan = client.optimize(line, slots)
            peak = server.peak_mib()
            rival, trials = with_optuna(client, line, slots, plan.seconds)
            behind = gap(client, line, rival, plan.allocation)
        server.stop()
        yield (
            name,
            f"{slots:,}",
            rounded(plan.seconds),
            f"{plan.iterations:,}",
            f"{peak:.0f} MiB",
            behind,
            trials,
        )


TABLES = {"quality": quality, "against LIBA": against_liba, "growth of a search": growth}

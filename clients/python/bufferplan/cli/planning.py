"""evaluate, optimize, frontier and compare."""

from dataclasses import dataclass
from typing import Annotated, Any

from bufferplan.cli import display, documents
from bufferplan.cli.console import busy, say, show, show_json, warn
from bufferplan.cli.following import Trace, follow, following
from bufferplan.cli.options import Outputs, Run, Search, Servers, Source, allocation, flag
from bufferplan.client import HEURISTICS
from bufferplan.errors import InvalidInput
from bufferplan.summaries.answers import best_evaluation, best_plan

Slots = Annotated[int | None, flag("slots", "The slots to allocate. [default: today's total]")]


@dataclass(frozen=True)
class OneSession:
    algorithm: Annotated[
        str, flag("algorithm", f"One of {', '.join(HEURISTICS)} and enumerate.", "NAME")
    ] = "gradient"
    request_id: Annotated[
        str | None,
        flag("request-id", "Repeating a command with its id gives the same session.", "ID"),
    ] = None
    detach: Annotated[bool, flag("detach", "Start the session, print its name, and return.")] = (
        False
    )
    trace: Trace = False


def evaluate(
    source: Source,
    run: Run,
    outputs: Outputs,
    servers: Servers,
    buffers: Annotated[
        list[str] | None, flag("buffers", "An allocation. Repeatable. [default: today's]", "0,7,3")
    ] = None,
    details: Annotated[bool, flag("details", "Also show why the line loses output.")] = False,
    engine: Annotated[str, flag("engine", "The simulator.", "auto|simpy")] = "auto",
) -> None:
    """Estimate the throughput of one or more allocations."""
    line, settings = source.read(), run.settings()
    outputs.check(source)
    batch = [allocation(text, "--buffers") for text in buffers or ()]
    with servers.connect() as client:
        with busy("Simulating"):
            if batch:
                results = client.evaluate_batch(
                    line, batch, details=details, engine=engine, **settings
                )
            else:
                results = [client.evaluate(line, details=details, engine=engine, **settings)]
        if outputs.json:
            show_json(documents.evaluations(results))
        else:
            display.show_evaluations(results)
        warn(results[0].warnings)
        outputs.write(client, results, line, best_evaluation(results).allocation)


def optimize(
    source: Source,
    one: OneSession,
    search: Search,
    run: Run,
    outputs: Outputs,
    servers: Servers,
    slots: Slots = None,
    target: Annotated[
        float | None, flag("target", "Find the fewest slots that reach this.", "THROUGHPUT")
    ] = None,
) -> None:
    """Find where the slots should go, or how few reach a target."""
    _run_session({"slots": slots, "target": target}, source, one, search, run, outputs, servers)


def frontier(
    source: Source,
    one: OneSession,
    search: Search,
    run: Run,
    outputs: Outputs,
    servers: Servers,
    max_slots: Annotated[int, flag("max-slots", "The largest total.")],
) -> None:
    """Find the best throughput for each total of slots."""
    _run_session({"max_slots": max_slots}, source, one, search, run, outputs, servers)


def _run_session(
    goal: dict[str, Any],
    source: Source,
    one: OneSession,
    search: Search,
    run: Run,
    outputs: Outputs,
    servers: Servers,
) -> None:
    line = source.read()
    outputs.check(source)
    if one.detach and (outputs.report or outputs.output or one.trace):
        cause = "there is no result yet. Give --report, --output or --trace to `sessions watch`."
        raise InvalidInput(("--detach", cause))
    settings: dict[str, Any] = {
        "algorithm": one.algorithm,
        "options": search.options(),
        "request_id": one.request_id,
    }
    with servers.connect() as client:
        session = client.submit(line, **goal, **settings, **search.settings(run))
        if not one.detach:
            follow(client, session, outputs, one.trace)
            return
        if outputs.json:
            show_json({"session": session.name, "state": session.state})
        else:
            show(session.name)
        if not servers.optimizer:
            say(f"No optimizer is named, so it waits for: bufferplan sessions watch {session.name}")


def compare(
    source: Source,
    search: Search,
    run: Run,
    outputs: Outputs,
    servers: Servers,
    slots: Slots = None,
    algorithms: Annotated[str, flag("algorithms", "Which to run.", "A,B,...")] = ",".join(
        HEURISTICS
    ),
) -> None:
    """Run several algorithms on common random numbers. Write an --option as liba.step=2."""
    line = source.read()
    outputs.check(source)
    options: dict[str, dict[str, Any]] = {}
    for key, value in search.options().items():
        algorithm, dot, name = key.partition(".")
        if not dot:
            raise InvalidInput(("--option", f"name the algorithm too, as in liba.{key}."))
        options.setdefault(algorithm, {})[name] = value
    given = [name.strip() for name in algorithms.split(",") if name.strip()]
    names = (
        HEURISTICS if tuple(given) == HEURISTICS else given
    )  # the default suits itself to a line
    with servers.connect() as client:
        with following() as progress:
            contenders = client.compare(
                line, slots, names, options=options, on_progress=progress, **search.settings(run)
            )
        if outputs.json:
            show_json(documents.comparison(contenders, list(progress.sessions.values())))
        else:
            display.show_comparison(contenders)
        best = best_plan(contenders)
        warn(best.warnings)
        outputs.write(client, contenders, line, best.allocation)

"""evaluate, optimize, frontier, improve and compare."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from bufferplan.cli import display, documents
from bufferplan.cli.console import busy, say, show, show_json, warn
from bufferplan.cli.following import Trace, follow, following
from bufferplan.cli.money import Budget, Limits, Prices, Sizes
from bufferplan.cli.options import (
    Json,
    Labels,
    Report,
    Run,
    Search,
    Servers,
    allocation,
    flag,
    pairs,
)
from bufferplan.cli.outputs import Outputs
from bufferplan.cli.source import Source
from bufferplan.client import HEURISTICS
from bufferplan.errors import InvalidInput
from bufferplan.summaries.answers import best_evaluation, best_plan

_COMPARE_FLAGS = {"algorithm": "--algorithms"}

Slots = Annotated[int | None, flag("slots", "How many slots to place. [default: today's total]")]


Algorithm = Annotated[
    str, flag("algorithm", f"One of {', '.join(HEURISTICS)} and enumerate.", "NAME")
]


@dataclass(frozen=True)
class OneSession:
    request_id: Annotated[
        str | None,
        flag("request-id", "Makes a retry safe: the same ID gives the same session.", "ID"),
    ] = None
    detach: Annotated[
        bool, flag("detach", "Start the search, print its session's name, and exit.")
    ] = False
    trace: Trace = False


def evaluate(
    source: Source,
    run: Run,
    outputs: Outputs,
    servers: Servers,
    buffers: Annotated[
        list[str] | None,
        flag(
            "buffers", "The slots of each buffer. Repeat it to compare. [default: today's]", "0,7,3"
        ),
    ] = None,
    details: Annotated[
        bool, flag("details", "Also show waiting times, buffer levels and bottlenecks.")
    ] = False,
    engine: Annotated[
        str, flag("engine", "simpy is a slow reference model, for checking.", "auto|simpy")
    ] = "auto",
    against: Annotated[
        Path | None,
        flag("against", "Compare with another version of the line, in this file.", "OTHER"),
    ] = None,
) -> None:
    """Simulate a line with given buffers.

    It can also compare several allocations, or two versions of the line.
    """
    source, other_source = source.with_other(against) if against else (source, None)
    line, settings = source.read(), run.settings()
    outputs.check(source)
    batch = [allocation(text, "--buffers") for text in buffers or ()]
    if other_source:
        if len(batch) > 1:
            raise InvalidInput(("--against", "compares one allocation. Give --buffers once."))
        other = other_source.read()
        source.tell(other_source, on_stdout=not outputs.json)
        with servers.connect() as client:
            with busy("Simulating"):
                found = client.evaluate_against(
                    line, other, *batch, details=details, engine=engine, **settings
                )
            if outputs.json:
                show_json(documents.difference(found))
            else:
                display.show_difference(found)
            warn(found.evaluation.warnings)
            outputs.write(client, found, line, found.evaluation.allocation)
        return
    source.tell(on_stdout=not outputs.json)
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
    prices: Prices,
    limits: Limits,
    one: OneSession,
    search: Search,
    run: Run,
    outputs: Outputs,
    servers: Servers,
    slots: Slots = None,
    budget: Budget = None,
    target: Annotated[
        float | None,
        flag(
            "target", "Find the fewest or cheapest slots that reach this throughput.", "THROUGHPUT"
        ),
    ] = None,
    algorithm: Algorithm = "gradient",
) -> None:
    """Find where the slots should go.

    Give a number of --slots, a --budget, a --target throughput, or a --margin for the most profit.
    With none of them, today's slots are redistributed.
    """
    question = {"slots": slots, "budget": budget, "target": target, "algorithm": algorithm}
    _run_session(
        question | _search_settings(source, prices, limits, search, run),
        source,
        one,
        outputs,
        servers,
    )


def frontier(
    source: Source,
    prices: Prices,
    limits: Limits,
    one: OneSession,
    search: Search,
    run: Run,
    outputs: Outputs,
    servers: Servers,
    max_slots: Annotated[int | None, flag("max-slots", "Go up to this many slots.")] = None,
    budget: Budget = None,
    algorithm: Algorithm = "gradient",
) -> None:
    """Show what more slots would gain.

    It finds the best allocation for each number of slots, or for each cost if slots have one.
    """
    if (max_slots is None) == (budget is None):
        raise InvalidInput(("--max-slots", "give either this or --budget."))
    question = {"max_slots": max_slots, "max_cost": budget, "algorithm": algorithm}
    _run_session(
        question | _search_settings(source, prices, limits, search, run),
        source,
        one,
        outputs,
        servers,
    )


def improve(
    source: Source,
    sizes: Sizes,
    prices: Prices,
    one: OneSession,
    run: Run,
    servers: Servers,
    max_seconds: Annotated[
        float | None, flag("max-seconds", "Stop after this long, with the best so far.")
    ] = None,
    label: Labels = None,
    json: Json = False,
    report: Report = None,
) -> None:
    """Rank other ways to raise throughput.

    It tries faster stations, shorter repairs, rarer failures, more machines and the like.
    """
    question: dict[str, Any] = {"improve": sizes.settings(), "max_seconds": max_seconds}
    question |= {**prices.settings(), **run.settings(), "labels": pairs(label, "--label")}
    _run_session(question, source, one, Outputs(json, report), servers)


def _search_settings(
    source: Source, prices: Prices, limits: Limits, search: Search, run: Run
) -> dict[str, Any]:
    settings = {**prices.settings(), **limits.settings(source.read()), **search.settings(run)}
    return settings | {"options": search.options()}


def _run_session(
    question: dict[str, Any], source: Source, one: OneSession, outputs: Outputs, servers: Servers
) -> None:
    line = source.read()
    outputs.check(source)
    if one.detach and (outputs.report or outputs.output or one.trace):
        cause = "there is no result yet. Give --report, --output or --trace to `sessions watch`."
        raise InvalidInput(("--detach", cause))
    source.tell(on_stdout=not (outputs.json or one.detach))
    with servers.connect() as client:
        session = client.submit(line, **question, request_id=one.request_id)
        if not one.detach:
            follow(client, session, outputs, one.trace)
            return
        if outputs.json:
            doubts = documents.doubts(line)
            show_json({"session": session.name, "state": session.state, "doubts": doubts})
        else:
            show(session.name)
        if not servers.optimizer:
            say(f"Without --optimizer, it waits for: bufferplan sessions watch {session.name}")


def compare(
    source: Source,
    search: Search,
    run: Run,
    outputs: Outputs,
    servers: Servers,
    slots: Slots = None,
    algorithms: Annotated[
        str, flag("algorithms", "The algorithms to compare.", "A,B,...")
    ] = ",".join(HEURISTICS),
) -> None:
    """Compare search algorithms on one line.

    All use the same random numbers. An --option names its algorithm, as in liba.step=2.
    """
    line = source.read()
    outputs.check(source)
    options: dict[str, dict[str, Any]] = {}
    for key, value in search.options().items():
        algorithm, dot, name = key.partition(".")
        if not dot:
            raise InvalidInput(("--option", f"name the algorithm too, as in liba.{key}."))
        options.setdefault(algorithm, {})[name] = value
    given = [name.strip() for name in algorithms.split(",") if name.strip()]
    # Given HEURISTICS itself, the SDK leaves out those that cannot search this line.
    names = HEURISTICS if tuple(given) == HEURISTICS else given
    source.tell(on_stdout=not outputs.json)
    with servers.connect() as client:
        try:
            with following() as progress:
                settings = search.settings(run)
                contenders = client.compare(
                    line, slots, names, options=options, on_progress=progress, **settings
                )
        except InvalidInput as error:  # the service sees one algorithm at a time
            named = ((_COMPARE_FLAGS.get(place, place), cause) for place, cause in error.problems)
            raise InvalidInput(*named) from None
        if outputs.json:
            show_json(documents.comparison(contenders, list(progress.sessions.values())))
        else:
            display.show_comparison(contenders)
        best = best_plan(contenders)
        warn(best.warnings)
        outputs.write(client, contenders, line, best.allocation)

"""The simulations that a report runs, for its pictures and its list of other improvements."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from contextvars import Context
from dataclasses import asdict, replace
from typing import Protocol

from bufferplan.errors import AccessDenied, BufferplanError
from bufferplan.line import Line
from bufferplan.results import Allocation, Baseline, Evaluation, Plan, RunSettings, Session, Step
from bufferplan.summaries.assumptions import Inspection
from bufferplan.summaries.decision import keeps_today

_DETAIL_REPLICATIONS = 8  # shares of time are shown to a percent, which these few give
_IMPROVEMENTS, _IMPROVEMENT_REPLICATIONS, _IMPROVEMENT_EFFORT = 5, 16, 0.5


class Services(Protocol):
    @property
    def evaluate_batch(self) -> Callable[..., list[Evaluation]]: ...

    @property
    def submit(self) -> Callable[..., Session]: ...

    def wait(self, name: str) -> Plan: ...

    def delete(self, name: str) -> None: ...

    def steps(self, name: str) -> Iterator[Step]: ...


def advised(plan: Plan) -> Plan | Baseline:
    """What a report describes: the plan, or today's buffers if the verdict is to keep those."""
    return plan.today if plan.today and keeps_today(plan) else plan


def evaluations(
    client: Services, line: Line, allocations: list[Allocation], run: RunSettings
) -> list[Evaluation]:
    """Of allocations that nobody asked for, so that one which locks the line is no error."""
    # An older server would refuse the flag, and has no line that needs it.
    can_lock = Inspection(line).facts.can_lock
    return client.evaluate_batch(line, allocations, allow_deadlock=can_lock, **asdict(run))


def detailed(client: Services, line: Line, allocation: Allocation, run: RunSettings) -> Evaluation:
    run = replace(run, replications=min(run.replications, _DETAIL_REPLICATIONS))
    return client.evaluate_batch(line, [allocation], details=True, **asdict(run))[0]


def improvements(client: Services, plan: Plan, allocation: Allocation) -> Plan:
    """The best other changes, with these buffers. The session that finds them is deleted."""
    count = min(plan.check_run.replications, _IMPROVEMENT_REPLICATIONS)
    try:
        session = client.submit(
            plan.line.with_buffers(allocation),
            improve={"top": _IMPROVEMENTS},
            options={"effort": _IMPROVEMENT_EFFORT},
            margin=plan.margin,
            holding_cost=plan.holding_cost,
            **asdict(replace(plan.check_run, replications=count)),
        )
    except AccessDenied:  # its own words name the server's address, which a report should not
        raise AccessDenied(
            "that needs a new session, which a read-only token may not start. "
            "Ask for the report with a token that may write."
        ) from None
    try:
        return client.wait(session.name)
    finally:
        with suppress(BufferplanError):
            Context().run(client.delete, session.name)  # out of reach of the caller's cancelling

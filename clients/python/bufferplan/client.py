"""The SDK's client: evaluations, searches and their sessions, fits and reports."""

import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any, Self, Unpack

from bufferplan.doubts import Doubt
from bufferplan.errors import InvalidInput
from bufferplan.fitting.choices import Choices, FitOptions
from bufferplan.fitting.results import Fit
from bufferplan.line import Line
from bufferplan.linefiles.settings import READING_KEYS, Settings
from bufferplan.results import (
    Contender,
    Difference,
    Estimate,
    Evaluation,
    Plan,
    Session,
    SessionEnded,
    Step,
)
from bufferplan.rpc import decode, encode
from bufferplan.rpc.connection import Connection
from bufferplan.rpc.encode import (
    Changes,
    ImproveOptions,
    RunOptions,
    SearchOptions,
    SessionOptions,
    filled,
)
from bufferplan_api import wire
from bufferplan_api.v1 import evaluator_pb2
from bufferplan_api.v1 import optimizer_pb2 as pb
from bufferplan_channels import Credentials
from bufferplan_theory.admission import line_violations
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.statistics import leader, paired

OnProgress = Callable[[Session], object]

HEURISTICS = ("gradient", "liba", "seva", "non-seva", "non-seva-small", "ssa")
_NO_LIBA = "liba is left out: it cuts a line in two, which needs stations in series and no pallets."


def connect(
    optimizer: str | None = None,
    *,
    evaluator: str | None = None,
    database: str | None = None,
    credentials: Credentials | None = None,
    patience: float = 300,
) -> "Client":
    """A client of the optimizer at "host:port", or of services inside this process.

    `evaluator` takes evaluations directly, and serves an embedded optimizer. `database` is the URL
    at which an embedded optimizer keeps its sessions. Once a server has answered, calls and
    watches are retried through outages of up to `patience` seconds.
    """
    return Client(
        Connection(optimizer, evaluator, database, credentials or Credentials(), patience)
    )


class Client:
    """Made by `connect`. Threads can share one."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        #: By a session's name, the doubts that its server could not keep in full.
        self._unkept_doubts: dict[str, Sequence[Doubt]] = {}
        weakref.finalize(self, connection.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Remote sessions go on. Embedded ones pause, until they are watched or waited for."""
        self._connection.close()

    def evaluate(
        self,
        line: Line,
        allocation: Sequence[int] | None = None,
        *,
        details: bool = False,
        engine: str = "auto",
        **run: Unpack[RunOptions],
    ) -> Evaluation:
        """The throughput of an allocation, or of today's buffers."""
        allocation = _or_todays(line, allocation)
        return self.evaluate_batch(line, [allocation], details=details, engine=engine, **run)[0]

    def evaluate_batch(
        self,
        line: Line,
        allocations: Iterable[Sequence[int]],
        *,
        details: bool = False,
        bottlenecks: bool = True,
        engine: str = "auto",
        allow_deadlock: bool = False,
        **run: Unpack[RunOptions],
    ) -> list[Evaluation]:
        """Several allocations on common random numbers, far faster than one by one.

        `bottlenecks=False` leaves those out of the details, and with them most of their cost.
        With `allow_deadlock`, an allocation that locks the line is no error, but has a `deadlock`.
        """
        request = encode.evaluate_request(line, allocations, details, engine, run)
        request.skip_bottlenecks = request.details and not bottlenecks
        encode.filled(request, "", allow_deadlock=allow_deadlock)
        return decode.evaluations(line, request, self._evaluate(request))

    def evaluate_against(
        self,
        line: Line,
        other: Line,
        allocation: Sequence[int] | None = None,
        *,
        details: bool = False,
        engine: str = "auto",
        **run: Unpack[RunOptions],
    ) -> Difference:
        """A line against another version of it, on common random numbers.

        The other has its own buffers. If it gives none, it has the same as the line.
        """
        slots = _or_todays(line, allocation)
        request = encode.evaluate_request(line, [slots], details, engine, run)
        if isinstance(other, Line) and other.buffers is None:
            with suppress(InvalidInput):  # it has more or fewer buffers, which the service reports
                other = other.with_buffers(slots)
        request.against.CopyFrom(encode.line_message(other, "against"))
        request.flow = True
        response = self._evaluate(request)
        return decode.difference(decode.evaluations(line, request, response)[0], other, response)

    def optimize(
        self,
        line: Line,
        slots: int | None = None,
        *,
        target: float | None = None,
        budget: float | None = None,
        on_progress: OnProgress | None = None,
        **settings: Unpack[SessionOptions],
    ) -> Plan:
        """The best allocation of `slots` or within a `budget`, or the cheapest for a `target`.

        With none of them, today's total is redistributed. With a `margin`, the best is the most
        profitable, and the total is open unless one of them is given.
        """
        session = self.submit(line, slots, target=target, budget=budget, **settings)
        return self.wait(session.name, on_progress=on_progress)

    def frontier(
        self,
        line: Line,
        max_slots: int | None = None,
        *,
        max_cost: float | None = None,
        on_progress: OnProgress | None = None,
        **settings: Unpack[SessionOptions],
    ) -> Plan:
        """The plan for `max_slots` or `max_cost`, whose `points` are the best for less, too."""
        if max_slots is None and max_cost is None:
            raise InvalidInput(("frontier_max_slots", "missing. Give the most slots, or a budget."))
        session = self.submit(line, max_slots=max_slots, max_cost=max_cost, **settings)
        return self.wait(session.name, on_progress=on_progress)

    def improve(
        self,
        line: Line,
        *,
        on_progress: OnProgress | None = None,
        **settings: Unpack[ImproveOptions],
    ) -> Plan:
        """Today's buffers as a plan, whose `improvements` rank what else could be done."""
        rest: dict[str, Any] = dict(settings)
        changes: Any = {name: rest.pop(name, None) for name in Changes.__annotations__}
        session = self.submit(line, improve=changes, **rest)
        return self.wait(session.name, on_progress=on_progress)

    def compare(
        self,
        line: Line,
        slots: int | None = None,
        algorithms: Sequence[str] = HEURISTICS,
        *,
        options: Mapping[str, Mapping[str, Any]] | None = None,
        on_progress: OnProgress | None = None,
        **settings: Unpack[SearchOptions],
    ) -> list[Contender]:
        """Several algorithms on common random numbers, each against the best on fresh seeds.

        `options` holds each algorithm's own, by its name. The default algorithms leave out LIBA
        unless the stations are in series and have no pallets. The plans' warnings then say so.
        """
        options, notes = options or {}, tuple[str, ...]()
        if algorithms is HEURISTICS and "liba" not in options and not _has_sub_lines(line):
            algorithms, notes = [name for name in HEURISTICS if name != "liba"], (_NO_LIBA,)
        if isinstance(algorithms, str) or not algorithms or len(set(algorithms)) < len(algorithms):
            raise InvalidInput(("algorithms", "list one or more, each once."))
        if unknown := [name for name in options if name not in algorithms]:
            raise InvalidInput(("options", f"{unknown[0]!r} is not among the algorithms compared."))
        goal = {"slots": slots}
        requests = [
            encode.create_request(
                line, goal, {**settings, "algorithm": a, "options": options.get(a)}
            )
            for a in algorithms
        ]
        for request in requests:  # so that an error in the last shows before the first has run
            self._send(pb.CreateSessionRequest(session=request.session, validate_only=True))
        # One at a time, so that their times are comparable.
        plans = [self.wait(self._create(r, line).name, on_progress=on_progress) for r in requests]
        plans = [replace(plan, warnings=(*plan.warnings, *notes)) for plan in plans]
        best = plans[leader([plan.replications for plan in plans])]
        return [_contender(plan, best) for plan in plans]

    def submit(
        self,
        line: Line,
        slots: int | None = None,
        *,
        target: float | None = None,
        budget: float | None = None,
        max_slots: int | None = None,
        max_cost: float | None = None,
        improve: Changes | None = None,
        **settings: Unpack[SessionOptions],
    ) -> Session:
        """Start a search, and return without waiting for it.

        It is that of `optimize`; of `frontier`, given `max_slots` or `max_cost`; or of `improve`,
        given the sizes of its changes, or `{}` for the defaults.
        """
        goal = {
            "slots": slots,
            "target_throughput": target,
            "max_cost": budget,
            "frontier_max_slots": max_slots,
            "frontier_max_cost": max_cost,
            "improve": improve,
        }
        return self._create(encode.create_request(line, goal, settings), line)

    def wait(self, name: str, *, on_progress: OnProgress | None = None) -> Plan:
        """A session's plan, when it has one. Raises SessionEnded if it fails or is cancelled."""
        for session in self.watch(name):
            if on_progress:
                on_progress(session)
        if session.plan is None:
            raise SessionEnded(session)
        return session.plan

    def watch(self, name: str) -> Iterator[Session]:
        """The session now, and after each change until it is done."""
        transport = self._connection.optimizer()
        request = pb.WatchSessionRequest(name=_full(name))
        for response in transport.stream(transport.optimizer.WatchSession, request):
            request.after_step = response.steps[-1].number if response.steps else request.after_step
            session = self._session(response.session)
            yield session
            if session.done:
                return

    def get(self, name: str) -> Session:
        return self._session(self._call("GetSession", pb.GetSessionRequest(name=_full(name))))

    def sessions(
        self, *, labels: Mapping[str, str] | None = None, state: str | None = None
    ) -> Iterator[Session]:
        """Those with all of these labels and in this state, newest first."""
        request = filled(pb.ListSessionsRequest(), "", labels=labels, state=state)
        for page in self._pages("ListSessions", request):
            yield from map(self._session, page.sessions)

    def steps(self, name: str) -> Iterator[Step]:
        """The trace of a session's search."""
        for page in self._pages("ListSteps", pb.ListStepsRequest(parent=_full(name))):
            yield from map(decode.step, page.steps)

    def cancel(self, name: str) -> Session:
        """Stop a session, which keeps its best so far."""
        return self._session(self._call("CancelSession", pb.CancelSessionRequest(name=_full(name))))

    def delete(self, name: str) -> None:
        self._call("DeleteSession", pb.DeleteSessionRequest(name=_full(name)))

    def prune(
        self,
        older_than: timedelta,
        *,
        labels: Mapping[str, str] | None = None,
        state: str | None = None,
        dry_run: bool = False,
    ) -> int:
        """Delete the sessions that ended so long ago, and say how many there were.

        With `state="queued"`, it deletes those that have waited so long. A dry run only counts.
        """
        if not isinstance(older_than, timedelta):
            raise InvalidInput(("older_than", "must be a timedelta, such as timedelta(days=90)."))
        request = filled(pb.PruneSessionsRequest(), "", labels=labels, state=state, dry_run=dry_run)
        request.older_than.seconds, request.older_than.nanos = (
            older_than // timedelta(seconds=1),
            older_than.microseconds * 1000,
        )
        transport = self._connection.optimizer()
        return int(transport.call(transport.optimizer.PruneSessions, request, timeout=None).count)

    def fit(
        self,
        log: str | Path | Iterable[Mapping[str, Any]] | Any,
        line: Line | None = None,
        *,
        produced: float | None = None,
        settings: str | Path | None = None,
        on_progress: Callable[[str], object] | None = None,
        **options: Unpack[FitOptions],
    ) -> Fit:
        """Failure modes from a log of stops: a file, a pandas DataFrame, or a list of dicts.

        `line` has the cycle times, buffers and hours, and the result's `line` has the modes too.
        `produced` is the good parts made in the log's period; without it, they are simulated.
        Options that are not given come from the YAML file `settings`, or else from
        NAME.bufferplan.yaml beside the log, if there is one.
        """
        from bufferplan.fitting.procedure import fit

        saved, given = Settings.of(log, settings), {"produced": produced, **options}
        saved.check_keys(READING_KEYS, others_allowed=True)
        found = saved.under(given, {"produced": float, **FitOptions.__annotations__})
        with saved.named_in_errors([name for name, value in given.items() if value is not None]):
            produced = found.pop("produced")
            choices = Choices.of(found)
            return fit(self, log, line, produced, choices, on_progress or (lambda _: None))

    def write_report(
        self,
        path: str | Path,
        result: Plan | Fit | Difference | Sequence[Evaluation] | Sequence[Contender],
    ) -> None:
        """Write a self-contained HTML page. It simulates a little more, for the pictures."""
        from bufferplan.fitting import report
        from bufferplan.reports import write_report

        if isinstance(result, Fit):
            report.write_report(Path(path), result)
        else:
            write_report(self, Path(path), result)

    def _evaluate(self, request: evaluator_pb2.EvaluateRequest) -> Any:
        transport = self._connection.evaluator()
        return transport.call(transport.evaluator.Evaluate, request, timeout=None)

    def _create(self, request: pb.CreateSessionRequest, line: Line) -> Session:
        request.request_id = request.request_id or str(uuid.uuid4())  # makes our own retries safe
        self._connection.check_evaluator()
        message = self._send(request)
        if decode.doubts(message.problem.doubts) != line.doubts:
            self._unkept_doubts[message.name] = line.doubts
        return self._session(message)

    def _send(self, request: pb.CreateSessionRequest) -> Any:
        """An older server refuses doubts, which change no answer. It is asked again without."""
        try:
            return self._call("CreateSession", request)
        except InvalidInput as error:
            if not (request.session.problem.doubts and wire.NOT_KNOWN in str(error)):
                raise
        request.session.problem.ClearField("doubts")
        return self._call("CreateSession", request)

    def _session(self, message: pb.Session) -> Session:
        return decode.session(message, self._unkept_doubts.get(message.name, ()))

    def _call(self, method: str, request: Any) -> Any:
        transport = self._connection.optimizer()
        return transport.call(getattr(transport.optimizer, method), request)

    def _pages(self, method: str, request: Any) -> Iterator[Any]:
        while True:
            page = self._call(method, request)
            yield page
            request.page_token = page.next_page_token
            if not request.page_token:
                return


def _contender(plan: Plan, best: Plan) -> Contender:
    difference = Estimate(*paired(plan.replications, best.replications), best.throughput.unit)
    if plan.allocation == best.allocation:
        return Contender(plan, difference, "best")
    return Contender(plan, difference, "worse" if difference.high < 0 else "tied")


def _or_todays(line: Line, allocation: Sequence[int] | None) -> Sequence[int]:
    slots = getattr(line, "buffers", ()) if allocation is None else allocation
    if slots is None:
        cause = "missing, and the line does not give today's size of every buffer."
        raise InvalidInput(("allocation", cause))
    return slots


def _has_sub_lines(line: Line) -> bool:
    """True of a line that is not valid, which the service is left to refuse."""
    message = encode.line_message(line)
    return any(line_violations(message)) or LineFacts.of(message).has_sub_lines


def _full(name: str) -> str:
    name = name.encode(errors="replace").decode()
    return name if name.startswith("sessions/") else f"sessions/{name}"

"""OptimizerService."""

import asyncio
import base64
import re
import time
from collections.abc import AsyncIterator, Iterator, Mapping
from typing import Any

from google.protobuf.empty_pb2 import Empty

from bufferplan_api import limits
from bufferplan_api.errors import ApiError, Violation, invalid, quoted, refuse
from bufferplan_api.v1 import optimizer_pb2 as pb
from bufferplan_api.v1 import optimizer_pb2_grpc
from bufferplan_api.validation import doubts_violations, enum_violations, range_violations
from optimizer_service.problem.question import Question
from optimizer_service.runner import Runner
from optimizer_service.store.sessions import UNFINISHED, SessionStore
from optimizer_service.versions import first_progress

_STEPS_PER_PAGE = 500


class Optimizer(optimizer_pb2_grpc.OptimizerServiceServicer):
    def __init__(self, store: SessionStore, runner: Runner) -> None:
        self._store, self._runner = store, runner
        self._closing = False

    def close(self) -> None:
        """End the watch streams, so that their clients move to another replica."""
        self._closing = True

    async def CreateSession(
        self, request: pb.CreateSessionRequest, context: Any = None
    ) -> pb.Session:
        session = await asyncio.to_thread(self._create, request)
        if session.name:
            self._runner.invite(session.name)
        return session

    def _create(self, request: pb.CreateSessionRequest) -> pb.Session:
        refuse(_label_violations("session.labels", request.session.labels))
        refuse(_text_violations("request_id", request.request_id))
        doubts = request.session.problem.doubts
        refuse(doubts_violations(doubts, "session.problem.doubts"))
        question = Question(request.session.problem, "session.problem")
        session = pb.Session(labels=request.session.labels, problem=request.session.problem)
        session.problem.algorithm = question.algorithm_name
        if session.ByteSize() - pb.Problem(doubts=doubts).ByteSize() > limits.MAX_SESSION_BYTES:
            raise invalid("session", f"larger than {limits.MAX_SESSION_BYTES:,} bytes.")
        if request.validate_only:
            return session
        return self._store.create(session, first_progress(question), request.request_id)

    async def GetSession(self, request: pb.GetSessionRequest, context: Any = None) -> pb.Session:
        return await asyncio.to_thread(self._store.get, _name(request.name))

    async def ListSessions(
        self, request: pb.ListSessionsRequest, context: Any = None
    ) -> pb.ListSessionsResponse:
        refuse(_label_violations("labels", request.labels))
        refuse(enum_violations("state", request.state, pb.SessionState))
        size, before = _page_size(request.page_size, 50, 1_000), _position(request.page_token, "s")
        page, last = await asyncio.to_thread(
            self._store.page, size, before, request.labels, request.state
        )
        return pb.ListSessionsResponse(sessions=page, next_page_token=_token(last, "s"))

    async def ListSteps(
        self, request: pb.ListStepsRequest, context: Any = None
    ) -> pb.ListStepsResponse:
        name, after = _name(request.parent, "parent"), _position(request.page_token, "t") or 0
        size = _page_size(request.page_size, _STEPS_PER_PAGE, _STEPS_PER_PAGE)
        steps, more = await asyncio.to_thread(self._store.steps, name, min(after, 2**31 - 1), size)
        token = _token(steps[-1].number if more else None, "t")
        return pb.ListStepsResponse(steps=steps, next_page_token=token)

    async def WatchSession(
        self, request: pb.WatchSessionRequest, context: Any = None
    ) -> AsyncIterator[pb.WatchSessionResponse]:
        name, after, seen = _name(request.name), request.after_step, 0
        refuse(range_violations("after_step", after, 0, 2**31 - 1))
        # An embedded optimizer resumes an interrupted session when someone watches it.
        self._runner.invite(name)
        started, restarts = time.monotonic(), None
        while not self._closing:
            revision = await asyncio.to_thread(self._store.revision, name)
            if revision != seen:
                # The session first: if it has ended, all of its steps are there to be read.
                session = await asyncio.to_thread(self._store.get, name)
                if restarts not in (None, session.progress.restarts):
                    after = 0
                restarts, more = session.progress.restarts, True
                while more:
                    steps, more = await asyncio.to_thread(
                        self._store.steps, name, after, _STEPS_PER_PAGE
                    )
                    after = steps[-1].number if steps else after
                    yield pb.WatchSessionResponse(session=session, steps=steps)
                if session.state not in UNFINISHED:
                    self._runner.drop(name)
                    return
                seen = revision
            # Replicas share only the store, so it is polled, and most often at first.
            await asyncio.sleep(min(0.02 + (time.monotonic() - started) / 20, 0.25))
        raise ApiError("UNAVAILABLE", "This optimizer is shutting down. Watch again.")

    async def CancelSession(
        self, request: pb.CancelSessionRequest, context: Any = None
    ) -> pb.Session:
        session = await asyncio.to_thread(self._store.cancel, _name(request.name))
        self._runner.drop(session.name)
        return session

    async def DeleteSession(self, request: pb.DeleteSessionRequest, context: Any = None) -> Empty:
        await asyncio.to_thread(self._store.delete, _name(request.name))
        self._runner.drop(request.name)
        return Empty()

    async def PruneSessions(
        self, request: pb.PruneSessionsRequest, context: Any = None
    ) -> pb.PruneSessionsResponse:
        refuse(_prune_violations(request))
        seconds = request.older_than.seconds + request.older_than.nanos / 1e9
        which = (seconds, request.labels, request.state)
        if request.dry_run:
            count = await asyncio.to_thread(self._store.count_old, *which)
            return pb.PruneSessionsResponse(count=count)
        response = pb.PruneSessionsResponse()
        while count := await asyncio.to_thread(self._store.delete_some_old, *which):
            response.count += count
        return response


def _prune_violations(request: pb.PruneSessionsRequest) -> Iterator[Violation]:
    age = request.older_than
    if not request.HasField("older_than"):
        yield Violation("older_than", "missing. Give 0 seconds to remove sessions of any age.")
    elif not (0 <= age.seconds <= limits.MAX_AGE_DAYS * 86_400 and 0 <= age.nanos < 10**9):
        yield Violation("older_than", f"must be from 0 to {limits.MAX_AGE_DAYS:,} days.")
    yield from _label_violations("labels", request.labels)
    yield from enum_violations("state", request.state, pb.SessionState)
    if request.state == pb.SESSION_STATE_RUNNING:
        yield Violation("state", "a running session is not pruned. Cancel or delete it.")


def _name(name: str, field: str = "name") -> str:
    if not re.fullmatch(r"sessions/[\w-]{1,63}", name, re.ASCII):
        raise invalid(field, f"{quoted(name)} is not a session's name, such as sessions/3fa85f64.")
    return name


def _label_violations(field: str, labels: Mapping[str, str]) -> Iterator[Violation]:
    if len(labels) > limits.MAX_LABELS:
        yield Violation(field, f"{len(labels):,} labels, and the limit is {limits.MAX_LABELS}.")
    for key, value in labels.items():
        if not key or "=" in key:
            yield Violation(field, f"{quoted(key)} cannot be a key: it is empty or holds an =.")
        for text in (key, value):
            yield from _text_violations(f"{field}[{quoted(key)}]", text)


def _text_violations(field: str, text: str) -> Iterator[Violation]:
    if len(text) > limits.MAX_LABEL_LENGTH:
        yield Violation(field, f"longer than {limits.MAX_LABEL_LENGTH} characters.")
    elif re.search(r"[\x00-\x1f\x7f]", text):
        yield Violation(field, "holds a control character.")


def _page_size(asked: int, default: int, most: int) -> int:
    if asked < 0:
        raise invalid("page_size", f"must be 0 or more, not {asked}.")
    return min(asked or default, most)


def _token(position: int | None, kind: str) -> str:
    return "" if position is None else base64.b16encode(f"{kind}{position}".encode()).decode()


def _position(token: str, kind: str) -> int | None:
    if not token:
        return None
    try:
        if found := re.fullmatch(kind + "([0-9]{1,18})", base64.b16decode(token).decode()):
            return int(found[1])
    except ValueError:
        pass
    raise invalid("page_token", "not one that this list gave out.")

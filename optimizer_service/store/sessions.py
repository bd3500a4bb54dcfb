"""Sessions as callers see them. Any replica can do all of this, for any session."""

import secrets
from collections.abc import Iterator, Mapping
from typing import Any

import sqlalchemy as sa

from bufferplan_api import first_release
from bufferplan_api.errors import ApiError
from bufferplan_api.v1.optimizer_pb2 import (
    SESSION_STATE_CANCELLED,
    SESSION_STATE_FAILED,
    SESSION_STATE_QUEUED,
    SESSION_STATE_RUNNING,
    Progress,
    Session,
    Step,
)
from optimizer_service.store.database import Database
from optimizer_service.store.schema import labels, sessions, steps

UNFINISHED = (SESSION_STATE_QUEUED, SESSION_STATE_RUNNING)
_PAGE_BYTES = 2 * 2**20  # a page must fit gRPC's default limit of 4 MiB
_PRUNED_AT_ONCE = 20  # sessions, so that no transaction is long
_INTERRUPTED = "Interrupted. It goes on when a server takes it up, or when it is watched."


class SessionStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        # A killed replica could not hand its session back, but its lease has run out.
        lapsed = (sessions.c.state == SESSION_STATE_RUNNING) & (sessions.c.lease_end < database.now)
        self._state = sa.case((lapsed, SESSION_STATE_QUEUED), else_=sessions.c.state)
        message = sa.case((lapsed, _INTERRUPTED), else_=sessions.c.state_message)
        shown = {
            "state": self._state.label("state"),
            "state_message": message.label("state_message"),
        }
        self._columns = [shown.get(column.name, column) for column in sessions.c]

    def create(self, request: Session, progress: Progress, request_id: str) -> Session:
        """Queue a session of this problem and labels, or return the one `request_id` made."""
        now, name = self._database.now, f"sessions/{secrets.token_hex(8)}"
        insert = sa.insert(sessions).values(
            name=name,
            request_id=request_id or None,
            request=request.SerializeToString(),
            state=SESSION_STATE_QUEUED,
            state_message="",
            progress=progress.SerializeToString(),
            revision=1,
            epoch=0,
            lease_end=0,
            create_time=now,
            update_time=now,
        )
        try:
            with self._database.writing() as connection:
                row = connection.execute(insert.returning(sessions)).one()
                pairs = request.labels.items()
                if rows := [{"session_id": row.id, "key": k, "value": v} for k, v in pairs]:
                    connection.execute(sa.insert(labels), rows)
            return session_of(row)
        except sa.exc.IntegrityError:
            with self._database.reading() as connection:
                query = sa.select(*self._columns).where(sessions.c.request_id == request_id)
                earlier = connection.execute(query).one_or_none()
        if earlier is None:
            raise ApiError("UNAVAILABLE", "The request met another at the same moment. Try again.")
        if _question(Session.FromString(earlier.request)) != _question(request):
            raise ApiError(
                "ALREADY_EXISTS",
                f"request_id: already used for {earlier.name}, with another problem or other "
                "labels. Use a new id for a new request.",
            )
        return session_of(earlier)

    def get(self, name: str) -> Session:
        with self._database.reading() as connection:
            return session_of(_find(connection, name, *self._columns))

    def revision(self, name: str) -> int:
        with self._database.reading() as connection:
            return int(_find(connection, name, sessions.c.revision).revision)

    def page(
        self, size: int, before: int | None, having: Mapping[str, str], state: int
    ) -> tuple[list[Session], int | None]:
        """Sessions, newest first, and where the next page starts if there is one."""
        query = sa.select(sessions.c.id, sa.func.length(sessions.c.request).label("size"))
        query = query.add_columns(
            sa.func.length(sessions.c.result), sa.func.length(sessions.c.progress)
        )
        if before is not None:
            query = query.where(sessions.c.id < before)
        query = query.where(*self._matching(having, state))
        newest_first = sessions.c.id.desc()
        with self._database.reading() as connection:
            found = connection.execute(query.order_by(newest_first).limit(size + 1)).all()
            count = _fitting([sum(filter(None, row[1:])) for row in found[:size]])
            chosen = sessions.c.id.in_([row.id for row in found[:count]])
            rows = connection.execute(
                sa.select(*self._columns).where(chosen).order_by(newest_first)
            )
            return list(map(session_of, rows)), found[count - 1].id if count < len(found) else None

    def steps(self, name: str, after: int, size: int) -> tuple[list[Step], bool]:
        """The steps after this number, and whether there are more."""
        with self._database.reading() as connection:
            session_id = _find(connection, name, sessions.c.id).id
            query = sa.select(steps.c.step).where(steps.c.session_id == session_id)
            query = query.where(steps.c.number > after).order_by(steps.c.number).limit(size + 1)
            found = connection.execute(query).scalars().all()
        count = _fitting([len(step) for step in found[:size]])
        return [Step.FromString(step) for step in found[:count]], count < len(found)

    def cancel(self, name: str) -> Session:
        update = sa.update(sessions).where(
            sessions.c.name == name, sessions.c.state.in_(UNFINISHED)
        )
        with self._database.writing() as connection:
            connection.execute(
                update.values(
                    state=SESSION_STATE_CANCELLED, state_message="", **touched(self._database)
                )
            )
            return session_of(_find(connection, name, *self._columns))

    def delete(self, name: str) -> None:
        with self._database.writing() as connection:
            session_id = _find(connection, name, sessions.c.id).id
            connection.execute(sa.delete(sessions).where(sessions.c.id == session_id))

    def count_old(self, seconds: float, having: Mapping[str, str], state: int) -> int:
        query = sa.select(sa.func.count()).select_from(sessions)
        with self._database.reading() as connection:
            return connection.execute(query.where(*self._old(seconds, having, state))).scalar_one()

    def delete_some_old(self, seconds: float, having: Mapping[str, str], state: int) -> int:
        """How many it deleted, which is 0 only when none is left."""
        some = sa.select(sessions.c.id).where(*self._old(seconds, having, state))
        some = some.limit(_PRUNED_AT_ONCE).with_for_update(skip_locked=True)
        with self._database.writing() as connection:
            ids = connection.execute(some).scalars().all()
            connection.execute(sa.delete(sessions).where(sessions.c.id.in_(ids)))
        return len(ids)

    def count_by_state(self) -> dict[int, int]:
        states = sa.select(self._state.label("state")).subquery()
        query = sa.select(states.c.state, sa.func.count()).group_by(states.c.state)
        with self._database.reading() as connection:
            return {row[0]: row[1] for row in connection.execute(query)}

    def _matching(self, having: Mapping[str, str], state: int) -> Iterator[sa.ColumnElement[bool]]:
        if state:  # the first can use the index
            yield sessions.c.state.in_(UNFINISHED if state in UNFINISHED else [state])
            yield self._state == state
        for key, value in having.items():
            tagged = (labels.c.key == key) & (labels.c.value == value)
            yield sessions.c.id.in_(sa.select(labels.c.session_id).where(tagged))

    def _old(
        self, seconds: float, having: Mapping[str, str], state: int
    ) -> Iterator[sa.ColumnElement[bool]]:
        yield sessions.c.update_time <= self._database.now - seconds
        yield from self._matching(having, state)
        if not state:
            yield sessions.c.state.not_in(UNFINISHED)


def touched(database: Database) -> dict[str, Any]:
    """The values that go with any change that watchers should see."""
    return {"revision": sessions.c.revision + 1, "update_time": database.now}


def session_of(row: Any) -> Session:
    session = Session.FromString(row.request)
    session.name, session.state, session.state_message = row.name, row.state, row.state_message
    session.create_time.FromMilliseconds(round(row.create_time * 1000))
    session.update_time.FromMilliseconds(round(row.update_time * 1000))
    session.progress.MergeFromString(row.progress)
    if row.result is not None:
        session.result.MergeFromString(row.result)
        if field := first_release.ignored_in_session(session):
            session.ClearField("result")
            session.state = SESSION_STATE_FAILED
            session.state_message = (
                f"An optimizer of release 1.0.0 took this session over, and did not know {field}. "
                "Its answer was to another question. Stop that optimizer, and submit it again."
            )
    return session


def _question(request: Session) -> Session:
    """Without the doubts, whose wording may change between a request and its retry."""
    question = Session()
    question.CopyFrom(request)
    question.problem.ClearField("doubts")
    return question


def _find(connection: sa.Connection, name: str, *what: Any) -> Any:
    row = connection.execute(sa.select(*what).where(sessions.c.name == name)).one_or_none()
    if row is None:
        raise ApiError("NOT_FOUND", f"There is no session {name}.")
    return row


def _fitting(sizes: list[int]) -> int:
    """How many of these make a page: at least one, if there is any."""
    total = 0
    for count, size in enumerate(sizes):
        total += size
        if count and total > _PAGE_BYTES:
            return count
    return len(sizes)

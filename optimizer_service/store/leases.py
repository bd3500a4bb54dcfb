"""Sessions as their owners see them.

A replica owns a session while it renews a lease on the database's clock. Each change of owner
raises the session's epoch, and every write checks it, so an owner that has been replaced, even
without knowing, writes nothing.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from bufferplan_api.v1.evaluator_pb2 import EvaluateResponse, Evaluation
from bufferplan_api.v1.optimizer_pb2 import (
    SESSION_STATE_FAILED,
    SESSION_STATE_QUEUED,
    SESSION_STATE_RUNNING,
    SESSION_STATE_SUCCEEDED,
    Progress,
    Session,
)
from optimizer_service.driver import KEY_BYTES, Entry
from optimizer_service.store.database import Database
from optimizer_service.store.schema import batches, sessions, steps
from optimizer_service.store.sessions import UNFINISHED, session_of, touched


class LeaseLost(Exception):
    """The session was cancelled, deleted or taken over."""


@dataclass(frozen=True)
class Lease:
    id: int
    epoch: int
    session: Session = field(compare=False)  # as it was when claimed


class LeaseStore:
    def __init__(self, database: Database, seconds: float) -> None:
        self._database, self.seconds = database, seconds

    def claim(
        self, most: int, but: Collection[int] = (), only: Collection[str] | None = None
    ) -> list[Lease]:
        """Take the oldest sessions that are queued or orphaned, of those named if any are."""
        now = self._database.now
        free = sa.select(sessions.c.id).where(
            sessions.c.state.in_(UNFINISHED),
            sessions.c.lease_end < now,
            sessions.c.id.not_in(but),
            sa.true() if only is None else sessions.c.name.in_(only),
        )
        free = free.order_by(sessions.c.id).limit(most)
        with self._database.reading() as connection:  # an idle replica takes no write lock
            if not connection.execute(free).first():
                return []
        with self._database.writing() as connection:
            ids = connection.execute(free.with_for_update(skip_locked=True)).scalars().all()
            update = sa.update(sessions).where(sessions.c.id.in_(ids))
            update = update.values(
                state=SESSION_STATE_RUNNING,
                state_message="",
                epoch=sessions.c.epoch + 1,
                lease_end=now + self.seconds,
                **touched(self._database),
            )
            rows = connection.execute(update.returning(sessions)).all()
        return [Lease(row.id, row.epoch, session_of(row)) for row in sorted(rows)]

    def renew(self, leases: Collection[Lease]) -> list[Lease]:
        """Extend these leases, and return those that have been lost."""
        held = sa.select(sessions.c.id).where(sa.or_(*map(_held, leases)))
        # A locked row must not hold up the others. If our own write has it, that renews it.
        free = sessions.c.id.in_(held.with_for_update(skip_locked=True))
        update = sa.update(sessions).where(free).values(lease_end=self._database.now + self.seconds)
        with self._database.writing() as connection:
            connection.execute(update)
            kept = set(connection.execute(held).scalars())
        return [lease for lease in leases if lease.id not in kept]

    def evaluations(self, lease: Lease) -> tuple[dict[bytes, Evaluation], int]:
        """All that the session has stored, by key, and the number of its batches."""
        with self._database.reading() as connection:
            rows = connection.execute(sa.select(batches).where(batches.c.session_id == lease.id))
            stored = rows.all()
        return {
            row.probes[index * KEY_BYTES : (index + 1) * KEY_BYTES]: evaluation
            for row in stored
            for index, evaluation in enumerate(
                EvaluateResponse.FromString(row.evaluations).evaluations
            )
        }, len(stored)

    def write(self, lease: Lease, entry: Entry, batch_number: int) -> None:
        """Store an entry, all or nothing. Safe to repeat when a commit's outcome is not known."""
        values: dict[str, Any] = {"progress": entry.progress.SerializeToString()}
        if entry.result is not None:
            values |= {"state": SESSION_STATE_SUCCEEDED, "result": entry.result.SerializeToString()}
        evaluations = EvaluateResponse(evaluations=entry.evaluations.values()).SerializeToString()
        batch = {"number": batch_number, "probes": b"".join(entry.evaluations)}
        additions: dict[sa.Table, list[dict[str, Any]]] = {
            batches: [batch | {"evaluations": evaluations}] if entry.evaluations else [],
            steps: [{"number": s.number, "step": s.SerializeToString()} for s in entry.steps],
        }
        with self._database.writing() as connection:
            self._update(connection, lease, **values)
            for table, rows in additions.items():
                if rows:
                    insert = self._database.insert_new(table)
                    connection.execute(insert, [row | {"session_id": lease.id} for row in rows])

    def restart(self, lease: Lease, progress: Progress) -> None:
        """Drop the session's evaluations and steps and give it this progress, all or nothing."""
        with self._database.writing() as connection:
            self._update(connection, lease, progress=progress.SerializeToString())
            for table in (batches, steps):
                connection.execute(sa.delete(table).where(table.c.session_id == lease.id))

    def say(self, lease: Lease, message: str) -> None:
        """Say why the session is waiting. Its next write clears this."""
        self._change(lease, state_message=message)

    def fail(self, lease: Lease, message: str) -> None:
        self._change(lease, state=SESSION_STATE_FAILED, state_message=message)

    def release(self, lease: Lease, message: str = "") -> None:
        """Hand the session back, for any replica to take at once."""
        self._change(lease, state=SESSION_STATE_QUEUED, lease_end=0, state_message=message)

    def _change(self, lease: Lease, **values: Any) -> None:
        with self._database.writing() as connection:
            self._update(connection, lease, **values)

    def _update(self, connection: sa.Connection, lease: Lease, **values: Any) -> None:
        # PostgreSQL's text cannot hold NUL, and a message may quote a station's name.
        values["state_message"] = self._database.storable(values.get("state_message", ""))
        values.setdefault("lease_end", self._database.now + self.seconds)
        update = sa.update(sessions).where(_held(lease)).values(**values, **touched(self._database))
        if not connection.execute(update).rowcount:
            raise LeaseLost


def _held(lease: Lease) -> sa.ColumnElement[bool]:
    return sa.and_(
        sessions.c.id == lease.id,
        sessions.c.epoch == lease.epoch,
        sessions.c.state == SESSION_STATE_RUNNING,
    )

"""Sessions, with their labels, evaluations and steps."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    identifier = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    required: dict[str, Any] = {
        "request": sa.LargeBinary(),
        "state": sa.Integer(),
        "state_message": sa.Text(),
        "progress": sa.LargeBinary(),
        "revision": sa.Integer(),
        "epoch": sa.Integer(),
        "lease_end": sa.Double(),
        "create_time": sa.Double(),
        "update_time": sa.Double(),
    }
    op.create_table(
        "sessions",
        sa.Column("id", identifier, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        sa.Column("request_id", sa.Text, unique=True),
        sa.Column("result", sa.LargeBinary),
        *(sa.Column(name, kind, nullable=False) for name, kind in required.items()),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_sessions_state", "sessions", ["state"])
    for table, key, key_type, columns, column_type in (
        ("labels", "key", sa.Text, ["value"], sa.Text),
        ("batches", "number", sa.Integer, ["probes", "evaluations"], sa.LargeBinary),
        ("steps", "number", sa.Integer, ["step"], sa.LargeBinary),
    ):
        session = sa.ForeignKey("sessions.id", ondelete="CASCADE")
        op.create_table(
            table,
            sa.Column("session_id", identifier, session, primary_key=True),
            sa.Column(key, key_type, primary_key=True),
            *(sa.Column(name, column_type, nullable=False) for name in columns),
        )
    op.create_index("ix_labels_key_value", "labels", ["key", "value"])

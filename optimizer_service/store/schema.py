"""The tables. A change here needs a migration, and a fixture in tests/data/databases/.

Columns of bytes hold serialised messages of bufferplan_api.v1, which stay readable as it grows.
"""

import sqlalchemy as sa

#: The latest migration.
VERSION = "0001"

metadata = sa.MetaData()
_Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _of_session() -> sa.Column[int]:
    reference = sa.ForeignKey("sessions.id", ondelete="CASCADE")
    return sa.Column("session_id", _Id, reference, primary_key=True)


sessions = sa.Table(
    "sessions",
    metadata,
    sa.Column("id", _Id, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("request_id", sa.Text, unique=True),
    sa.Column("request", sa.LargeBinary, nullable=False),  # a Session: its problem and labels
    sa.Column("state", sa.Integer, nullable=False, index=True),
    sa.Column("state_message", sa.Text, nullable=False),
    sa.Column("progress", sa.LargeBinary, nullable=False),
    sa.Column("result", sa.LargeBinary),
    sa.Column("revision", sa.Integer, nullable=False),  # rises with each change a watcher can see
    sa.Column("epoch", sa.Integer, nullable=False),  # rises with each change of owner
    # Seconds since 1970, on the database's clock.
    sa.Column("lease_end", sa.Double, nullable=False),
    sa.Column("create_time", sa.Double, nullable=False),
    sa.Column("update_time", sa.Double, nullable=False),
    sqlite_autoincrement=True,  # or a new session could take a deleted one's id, and its writes
)

labels = sa.Table(
    "labels",
    metadata,
    _of_session(),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
    sa.Index("ix_labels_key_value", "key", "value"),
)

batches = sa.Table(
    "batches",
    metadata,
    _of_session(),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("probes", sa.LargeBinary, nullable=False),  # the key of each evaluation, end to end
    sa.Column("evaluations", sa.LargeBinary, nullable=False),  # an EvaluateResponse
)

steps = sa.Table(
    "steps",
    metadata,
    _of_session(),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("step", sa.LargeBinary, nullable=False),
)

"""Jobs, the lines that they suggest, and the stages that led to those."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("session_id", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("box", sa.JSON, nullable=False),
        sa.Column("line_ids", sa.JSON),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("progress", sa.Float, nullable=False),
        sa.Column("found", sa.Integer, nullable=False),
        sa.Column("message", sa.Text),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_jobs"),
        _in_a_session("jobs"),
        sa.Index("ix_jobs_session_id", "session_id"),
    )
    op.create_table(
        "suggestions",
        sa.Column("session_id", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("confidence", sa.Float, nullable=False),
        sa.Column("reach_px", sa.Float, nullable=False),
        sa.Column("line", sa.JSON, nullable=False),
        *_bounds(),
        sa.PrimaryKeyConstraint("session_id", "id", name="pk_suggestions"),
        _in_a_session("suggestions"),
    )
    op.create_table(
        "stages",
        sa.Column("session_id", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("paths", sa.JSON, nullable=False),
        *_bounds(),
        sa.PrimaryKeyConstraint("session_id", "id", name="pk_stages"),
        _in_a_session("stages"),
    )


def _bounds() -> list[sa.Column[float]]:
    return [sa.Column(name, sa.Float, nullable=False) for name in ("x0", "y0", "x1", "y1")]


def _in_a_session(table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(
        ["session_id"], ["sessions.id"], name=f"fk_{table}_session_id", ondelete="CASCADE"
    )

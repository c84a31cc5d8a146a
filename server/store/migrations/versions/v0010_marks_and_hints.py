"""Marks on the ground, such as what was swept; doubtful suggestions; and a search's setting."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.create_table(
        "marks",
        sa.Column("session_id", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("points", sa.JSON, nullable=False),
        sa.Column("author", sa.Text),
        *(sa.Column(name, sa.Float, nullable=False) for name in ("x0", "y0", "x1", "y1")),
        sa.PrimaryKeyConstraint("session_id", "id", name="pk_marks"),
        sa.ForeignKeyConstraint(
            ["session_id"], ["sessions.id"], "fk_marks_session_id", ondelete="CASCADE"
        ),
    )
    op.create_index("ix_marks_session_id_kind", "marks", ["session_id", "kind"])
    op.add_column("edits", sa.Column("marks", sa.JSON(none_as_null=True)))
    op.add_column("jobs", sa.Column("setting", sa.JSON(none_as_null=True)))
    op.add_column("suggestions", sa.Column("boldness", sa.JSON(none_as_null=True)))
    op.add_column(
        "suggestions", sa.Column("is_hint", sa.Boolean, nullable=False, server_default=sa.false())
    )

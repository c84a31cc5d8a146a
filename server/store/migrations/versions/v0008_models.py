"""The models that a session or a project has learned, and the jobs that learn them."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    _create(
        "models",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("report", sa.Text),
        sa.Column("held_back", sa.JSON, nullable=False),
        sa.Column("is_used", sa.Boolean, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    _create(
        "learning_jobs",
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("progress", sa.Float, nullable=False),
        sa.Column("message", sa.Text),
    )


def _create(table: str, *columns: sa.schema.SchemaItem) -> None:
    owners = {"session_id": "sessions.id", "project_id": "projects.id"}
    op.create_table(
        table,
        sa.Column("id", sa.Text, nullable=False),
        *(sa.Column(name, sa.Text) for name in owners),
        sa.Column("created_at", sa.DateTime, nullable=False),
        *columns,
        sa.PrimaryKeyConstraint("id", name=f"pk_{table}"),
        *(
            sa.ForeignKeyConstraint([name], [target], f"fk_{table}_{name}", ondelete="CASCADE")
            for name, target in owners.items()
        ),
    )
    for name in owners:
        op.create_index(f"ix_{table}_{name}", table, [name])

"""Projects: many images, each with one session, and classes and roles for all of them."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "projects",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("instructions", sa.Text, nullable=False),
        sa.Column("classes", sa.JSON, nullable=False),
        sa.Column("deleted_at", sa.DateTime),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_projects"),
    )
    op.create_table(
        "project_members",
        sa.Column("project_id", sa.Text, nullable=False),
        sa.Column("person_id", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("project_id", "person_id", name="pk_project_members"),
        _cascading("project_members", "project_id", "projects.id"),
        _cascading("project_members", "person_id", "people.id"),
    )
    op.create_table(
        "project_jobs",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("project_id", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("progress", sa.Float, nullable=False),
        sa.Column("found", sa.Integer, nullable=False),
        sa.Column("message", sa.Text),
        sa.Column("since", sa.DateTime, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_project_jobs"),
        _cascading("project_jobs", "project_id", "projects.id"),
    )
    op.create_index("ix_project_jobs_project_id", "project_jobs", ["project_id"])
    op.add_column("sessions", sa.Column("project_id", sa.Text))
    op.add_column("sessions", sa.Column("lengths", sa.JSON(none_as_null=True)))
    op.create_index("ix_sessions_project_id", "sessions", ["project_id"])
    op.add_column("images", sa.Column("footprint", sa.JSON(none_as_null=True)))


def _cascading(table: str, column: str, target: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [target], f"fk_{table}_{column}", ondelete="CASCADE")

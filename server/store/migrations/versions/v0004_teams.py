"""People and their keys, roles, authors, the bin, work areas and comments."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    _people()
    _teamwork()
    op.add_column("images", sa.Column("owner_id", sa.Text))
    op.add_column("images", sa.Column("deleted_at", sa.DateTime))
    op.add_column("sessions", sa.Column("deleted_at", sa.DateTime))
    op.add_column("edits", sa.Column("author", sa.Text))
    op.add_column("edits", sa.Column("summary", sa.JSON))
    op.create_index(
        "ix_edits_session_id_author_revision", "edits", ["session_id", "author", "revision"]
    )


def _people() -> None:
    op.create_table(
        "people",
        sa.Column("id", sa.Text),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("folded_name", sa.Text, nullable=False),
        sa.Column("password_hash", sa.Text),
        sa.Column("is_admin", sa.Boolean, nullable=False),
        sa.Column("is_disabled", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_people"),
        sa.UniqueConstraint("folded_name", name="uq_people_folded_name"),
    )
    op.create_table(
        "keys",
        sa.Column("id", sa.Text),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("person_id", sa.Text),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("grants", sa.JSON),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("expires_at", sa.DateTime),
        sa.PrimaryKeyConstraint("id", name="pk_keys"),
        sa.UniqueConstraint("digest", name="uq_keys_digest"),
        _belongs("keys", "person_id", "people"),
    )
    op.create_table(
        "secrets",
        sa.Column("name", sa.Text),
        sa.Column("value", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_secrets"),
    )


def _teamwork() -> None:
    op.create_table(
        "members",
        sa.Column("session_id", sa.Text),
        sa.Column("person_id", sa.Text),
        sa.Column("role", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("session_id", "person_id", name="pk_members"),
        _belongs("members", "session_id", "sessions"),
        _belongs("members", "person_id", "people"),
    )
    op.create_table(
        "areas",
        sa.Column("session_id", sa.Text),
        sa.Column("number", sa.Integer, autoincrement=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("person", sa.Text),
        sa.Column("touched_at", sa.DateTime, nullable=False),
        *(sa.Column(name, sa.Float, nullable=False) for name in ("x0", "y0", "x1", "y1")),
        sa.PrimaryKeyConstraint("session_id", "number", name="pk_areas"),
        _belongs("areas", "session_id", "sessions"),
    )
    op.create_table(
        "comments",
        sa.Column("session_id", sa.Text),
        sa.Column("id", sa.Text),
        sa.Column("author", sa.Text),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("x", sa.Float, nullable=False),
        sa.Column("y", sa.Float, nullable=False),
        sa.Column("resolved_by", sa.Text),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("session_id", "id", name="pk_comments"),
        _belongs("comments", "session_id", "sessions"),
    )


def _belongs(table: str, column: str, parent: str) -> sa.ForeignKeyConstraint:
    name = f"fk_{table}_{column}"
    return sa.ForeignKeyConstraint([column], [f"{parent}.id"], name=name, ondelete="CASCADE")

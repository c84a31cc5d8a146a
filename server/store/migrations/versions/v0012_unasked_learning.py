"""What is needed to learn unasked: a switch, a queue, and what each model has been taught."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    owners = {"session_id": "sessions.id", "project_id": "projects.id"}
    op.create_table(
        "learning_states",
        sa.Column("id", sa.Text, nullable=False),
        *(sa.Column(name, sa.Text) for name in owners),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("is_on", sa.Boolean, nullable=False),
        sa.Column("seen", sa.JSON, nullable=False),
        sa.Column("paused_until", sa.DateTime),
        sa.PrimaryKeyConstraint("id", name="pk_learning_states"),
        *(
            sa.ForeignKeyConstraint([name], [to], f"fk_learning_states_{name}", ondelete="CASCADE")
            for name, to in owners.items()
        ),
    )
    for name in owners:
        op.create_index(f"ix_learning_states_{name}", "learning_states", [name])

    op.add_column("sessions", sa.Column("traced_on", sa.JSON(none_as_null=True)))
    op.add_column("sessions", sa.Column("unchecked_since", sa.DateTime))
    op.create_index("ix_sessions_unchecked_since", "sessions", ["unchecked_since"])
    op.add_column("models", sa.Column("taught", sa.JSON(none_as_null=True)))
    op.add_column("models", sa.Column("previous_id", sa.Text))
    op.add_column("learning_jobs", sa.Column("shown", sa.JSON(none_as_null=True)))
    op.add_column("learning_jobs", sa.Column("seconds_left", sa.Float))
    for table, name in (
        ("models", "is_unasked"),
        ("models", "is_chosen"),
        ("learning_jobs", "is_unasked"),
        ("learning_jobs", "is_overruled"),
    ):
        op.add_column(table, sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false()))
    _fill_in_taught()


def _fill_in_taught() -> None:
    """Take each learned model to have been taught the edits that are older than it."""
    connection, taught = op.get_bind(), dict[str, dict[str, int]]()
    query = """
        SELECT models.id, sessions.id, MAX(edits.revision) FROM models
        JOIN sessions ON sessions.id = models.session_id OR sessions.project_id = models.project_id
        JOIN edits ON edits.session_id = sessions.id AND edits.created_at <= models.created_at
        WHERE models.report IS NOT NULL
        GROUP BY models.id, sessions.id
    """
    for model_id, session_id, last in connection.execute(sa.text(query)):
        taught.setdefault(model_id, {})[session_id] = last
    models = sa.table("models", sa.column("id"), sa.column("taught", sa.JSON))
    for model_id, revisions in taught.items():
        connection.execute(models.update().where(models.c.id == model_id).values(taught=revisions))

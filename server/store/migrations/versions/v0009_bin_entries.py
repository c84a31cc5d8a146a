"""A deleted session or image names its entry of the bin. Until now, equal times implied that."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("images", sa.Column("bin_entry_id", sa.Text))
    op.add_column("sessions", sa.Column("bin_entry_id", sa.Text))
    op.create_index("ix_sessions_bin_entry_id", "sessions", ["bin_entry_id"])
    op.execute(
        """
        UPDATE sessions SET bin_entry_id = COALESCE(
            (SELECT projects.id FROM projects
             WHERE projects.id = sessions.project_id AND projects.deleted_at = sessions.deleted_at),
            (SELECT images.id FROM images
             WHERE images.id = sessions.image_id AND images.deleted_at = sessions.deleted_at),
            sessions.id
        )
        WHERE deleted_at IS NOT NULL
        """
    )
    op.execute(
        """
        UPDATE images SET bin_entry_id = id
        WHERE deleted_at IS NOT NULL
        AND deleted_at NOT IN (SELECT deleted_at FROM projects WHERE deleted_at IS NOT NULL)
        """
    )

"""What an image has to tell people once, such as that its georeference was corrected."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("images", sa.Column("notice", sa.Text))

"""An image can be a layer of another: a second picture of its ground, on its grid."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("images", sa.Column("layer_of", sa.Text))
    op.create_index("ix_images_layer_of", "images", ["layer_of"])

"""Classes, the order of an import's lines, and the spatial index of the lines."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_BOUNDS = "x0", "y0", "x1", "y1"


def upgrade() -> None:
    op.add_column("sessions", sa.Column("classes", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("edits", sa.Column("classes", sa.JSON))
    op.add_column("lines", sa.Column("position", sa.Integer, nullable=False, server_default="0"))
    op.add_column("lines", sa.Column("cell", sa.BigInteger, nullable=False, server_default="-1"))
    for name in _BOUNDS:
        op.add_column("lines", sa.Column(name, sa.Float, nullable=False, server_default="0"))
    _index_the_lines()
    op.create_index("ix_lines_session_id_cell", "lines", ["session_id", "cell"])


def _index_the_lines() -> None:
    others = [sa.Column[object](name) for name in ("session_id", "id", "cell", *_BOUNDS)]
    lines, connection = sa.table("lines", sa.column("line", sa.JSON), *others), op.get_bind()
    for session_id, line_id, line in connection.execute(
        sa.select(lines.c.session_id, lines.c.id, lines.c.line)
    ).all():
        if line:
            xs, ys = zip(*line["points"], strict=True)
            box = dict(zip(_BOUNDS, (min(xs), min(ys), max(xs), max(ys)), strict=True))
            this = lines.update().filter_by(session_id=session_id, id=line_id)
            connection.execute(this.values(cell=_cell(**box), **box))


def _cell(x0: float, y0: float, x1: float, y1: float) -> int:
    """As store/grid_index.py had it at this revision."""
    grid = next(grid for grid in range(13) if max(x1 - x0, y1 - y0) <= 128 * 4**grid)
    column, row = (int(at // (128 * 4**grid)) + 2**24 for at in (x0, y0))
    return (grid * 2**25 + column) * 2**25 + row

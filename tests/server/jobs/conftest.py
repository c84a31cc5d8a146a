import uuid
from contextlib import closing

import pytest

from faintline.server.api.edit_requests import edit_from
from faintline.server.store import edits, records
from faintline.server.store.database import Database
from faintline.server.store.tables import ImageRow, LineRow


class Store:
    """A real database with no server, so that a test decides what happens when."""

    def __init__(self, database):
        self.database, self.reading, self.writing = database, database.reading, database.writing

    def add_session(self, project_id=None):
        image = ImageRow(id=records.new_id(), name="a", source="a", status="ready")
        image.georeference = {"width": 50_000, "height": 50_000}
        image.width = image.height = 50_000
        with self.writing() as transaction:
            transaction.add(image)
            session = records.add_session(transaction, image.id)
            session.project_id = project_id
        return session.id

    def edit(self, session_id, action, *line_ids, **fields):
        """Return the edit's id, which is also that of a line that it adds."""
        with self.writing() as transaction:
            session = records.session(transaction, session_id)
            rows = (transaction.get_one(LineRow, (session_id, each)) for each in line_ids)
            lines = [{"id": row.id, "version": row.version} for row in rows]
            body = {"id": str(uuid.uuid4()), "action": action, "lines": lines, **fields}
            edit = edit_from(body, records.image(transaction, session.image_id), None)
            return edits.commit(transaction, session, edit)["id"]


@pytest.fixture
def store(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path / 'faintline.sqlite'}")) as database:
        yield Store(database)

"""A release's lines and models are whole once there is unasked learning, and start none of it."""

import sqlite3
from contextlib import closing

import pytest

from faintline.server.store import lines, models
from faintline.server.store.database import Database
from faintline.server.store.tables import LearningStateRow, SessionRow
from tests.rasters import scene, write
from tests.release import RELEASES, release_command
from tests.running import RunningServer


def add_learned_model(data, session):
    """Store the row that the second release stores after learning, which would take minutes."""
    with closing(sqlite3.connect(data / "faintline.sqlite")) as connection, connection:
        connection.execute(
            "INSERT INTO models (id, session_id, created_at, name, report, held_back, is_used, "
            "content) SELECT 'm', ?, MAX(created_at), 'Learned', 'Better.', ?, 1, x'01' FROM edits",
            (session, '{"lines": {"an image": [0, 0, 9, 9]}}'),
        )


@pytest.mark.parametrize("release", RELEASES)
def test_a_release_s_model_stays_in_use_and_knows_which_lines_it_was_taught(tmp_path, release):
    data, has_models = tmp_path / "data", release != RELEASES[0]
    with RunningServer(data, command=release_command(tmp_path / "release", release)) as old:
        session = old.add_session(old.add_image(write(tmp_path / "a.tif", scene())))
        for y in range(10, 60, 10):
            old.edit(session, "add_line", points=[[5, y], [590, y]]).raise_for_status()
            if y == 40 and has_models:
                add_learned_model(data, session)
        before = [line["points"] for line in old.lines(session)]
    with (
        closing(Database(f"sqlite:///{data / 'faintline.sqlite'}")) as database,
        database.reading() as transaction,
    ):
        assert [line["points"] for line in lines.current(transaction, session)] == before
        assert transaction.get(SessionRow, session).unchecked_since is None
        assert transaction.query(LearningStateRow).count() == 0
        assert [
            (each.is_used, each.is_unasked, each.report, each.taught, each.content)
            for each in models.listed(transaction, models.Owner(session))
        ] == [(True, False, "Better.", {session: 4}, b"\x01")] * has_models

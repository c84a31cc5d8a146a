"""Swept ground, dead ends and deleted lines, as edits."""

import io
import json
import zipfile
from contextlib import closing

import pytest
import shapely

from faintline.server.store import marks
from faintline.server.store.database import Database
from tests.backups import copy_by_backup
from tests.rasters import scene, write

WHOLE, WEST = [0, 0, 600, 400], [0, 0, 300, 400]
ROAD = [[20, 100], [300, 100], [560, 100]]


class Session:
    def __init__(self, server, session):
        self.server, self.id = server, session

    def edit(self, action, **fields):
        response = self.server.edit(self.id, action, **fields)
        assert response.ok, response.text
        return response.json()

    def change(self, action, **fields):
        named = [{"id": each["id"], "version": each["version"]} for each in self.lines()[:1]]
        return self.edit(action, lines=named, **fields)

    def lines(self):
        return self.server.lines(self.id)

    def marks(self, kind):
        every = self.server.get(f"/api/sessions/{self.id}").json()["marks"]
        return [each for each in every if each["kind"] == kind]

    def swept(self):
        boxes = [shapely.box(*m["points"][0], *m["points"][1]) for m in self.marks("swept")]
        ground = shapely.union_all(boxes)
        assert ground.area == pytest.approx(sum(box.area for box in boxes))  # none overlaps
        return ground

    def loose_ends(self, query=""):
        found = self.server.get(f"/api/sessions/{self.id}/checks?ends=true{query}").json()
        return [each["points"][0] for each in found["findings"]["loose_end"]]


@pytest.fixture
def work(server, session):
    made = Session(server, session)
    made.edit("add_line", points=ROAD)
    return made


def test_sweeping_adds_up_and_is_undone_and_redone(work):
    outcome = work.edit("sweep", box=WEST)
    assert (outcome["lines"], outcome["marks"]["added"]) == ([], work.marks("swept"))
    work.edit("sweep", box=[200, 100, 900, 300])
    assert work.swept().area == 300 * 400 + 300 * 200
    for action, area in (("undo", 300 * 400), ("undo", 0), ("redo", 300 * 400)):
        work.edit(action)
        assert work.swept().area == area
    work.edit("reopen", box=[0, 0, 100, 400])
    assert work.swept().equals(shapely.box(100, 0, 300, 400))


def test_an_edit_reopens_only_the_ground_that_it_touched_until_it_is_undone(work):
    work.edit("sweep")
    work.edit("add_line", points=[[100, 100], [100, 300]], connect=True)
    reopened = shapely.box(*WHOLE) - work.swept()
    assert reopened.covers(shapely.LineString([(100, 101), (100, 300)]))
    assert reopened.area < 32 * (200 + 64)  # and none of the road that only gained a node
    work.edit("undo")
    assert work.swept().area == 600 * 400


def test_edits_that_move_nothing_reopen_nothing(work):
    work.edit("sweep")
    work.change("describe_lines", name="Elm", width_px=9)
    work.change("reverse_lines")
    work.change("split_line", at=[200, 100])
    assert work.swept().area == 600 * 400


def test_undoing_a_line_reopens_ground_that_was_swept_since(work):
    work.edit("sweep")
    work.edit("undo", of=work.lines()[0]["id"])
    assert not work.swept().intersects(shapely.LineString(ROAD))


def test_going_back_in_the_history_restores_the_marks(work):
    work.edit("sweep", box=WEST)
    revision, then = work.edit("mark_dead_end", at=ROAD[0])["revision"], work.marks("swept")
    work.edit("unmark_dead_end", at=ROAD[0])
    work.change("delete_lines")
    work.edit("sweep")
    work.edit("restore", revision=revision)
    assert (work.marks("swept"), work.marks("deleted"), work.loose_ends()) == (then, [], [ROAD[2]])
    work.edit("undo")
    assert (work.swept().area, len(work.marks("deleted"))) == (600 * 400, 1)


def test_a_dead_end_is_remembered_and_can_be_taken_back(work):
    assert work.loose_ends("&box=0,0,300,400") == [ROAD[0]]
    work.edit("mark_dead_end", at=ROAD[0])
    assert work.loose_ends() == [ROAD[2]]
    work.edit("undo")
    assert work.loose_ends() == [ROAD[0], ROAD[2]]


def test_an_end_at_no_data_is_no_stop(server, tmp_path):
    values = scene()
    values[:, 565:] = 0
    image = server.add_image(write(tmp_path / "cut.tif", values, nodata=0))
    work = Session(server, server.add_session(image))
    work.edit("add_line", points=ROAD)
    assert work.loose_ends() == [ROAD[0]]


def test_a_team_shares_what_was_swept_and_by_whom(team):
    session = team.shared_session()
    Session(team.people["annotator"], session).edit("sweep", box=WEST)
    [mark] = Session(team.people["viewer"], session).marks("swept")
    assert (mark["author"], mark["points"]) == ("Annotator", [WEST[:2], WEST[2:]])
    assert team.people["viewer"].edit(session, "sweep").status_code == 403


def test_swept_ground_is_in_backups_and_is_done_for_learning(own_server, road_file, tmp_path):
    work = Session(own_server, own_server.add_session(own_server.add_image(road_file)))
    work.edit("sweep", box=WEST)
    work.edit("sweep", box=[300, 0, 500, 400])
    copy_by_backup(own_server.data, data := tmp_path / "restored")
    with (
        closing(Database(f"sqlite:///{data / 'faintline.sqlite'}")) as database,
        database.reading() as transaction,
    ):
        assert marks.done_boxes(transaction, [work.id]) == [(0, 0, 500, 400)]


def test_swept_ground_travels_with_a_project_s_archive(server, road):
    path = f"/api/projects/{server.add_project(road)}"
    [item] = server.get(path).json()["sessions"]
    Session(server, item["id"]).edit("sweep", box=WEST)
    with zipfile.ZipFile(io.BytesIO(server.get(f"{path}/export.zip").content)) as archive:
        assert json.loads(archive.read("road.geojson"))["done"] == [WEST]


def test_a_class_gives_its_width_in_metres_and_a_line_can_differ(work):
    def widths():
        return [each["width"][:1] for each in work.lines()]

    def set_width(metres):
        work.edit("set_classes", classes=[{"name": "road", "colour": "#102030", "width": metres}])

    pixel = 7.17  # metres, in 0.0001 degrees of longitude at 50 degrees north
    set_width(2 * pixel)
    work.change("describe_lines", **{"class": "road"})
    work.edit("add_line", points=[[9, 9], [90, 9]], **{"class": "road"})
    work.edit("add_line", points=[[9, 19], [90, 19]])
    assert widths() == [[2], [2], []]
    work.change("describe_lines", width_px=5)
    work.change("split_line", at=ROAD[1])
    assert widths() == [[5], [2], [], [5]]
    set_width(3 * pixel)
    assert widths() == [[3], [3], [], [3]]
    work.edit("undo")
    assert widths() == [[5], [2], [], [5]]
    street = {"name": "street", "colour": "#102030", "width": 2 * pixel}
    work.edit("set_classes", classes=[street], renamed={"road": "street"})
    assert widths() == [[5], [2], [], [5]]


def test_lines_say_whether_they_were_accepted_in_bulk(work):
    work.edit("add_lines", drawn=[{"points": [[9, 9], [90, 9]]}])
    assert [each.get("accepted_in_bulk") for each in work.lines()] == [None, True]

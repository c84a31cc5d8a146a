"""A line exists until its own session is purged, and its owners can reach it."""

import io
import uuid
from contextlib import closing
from dataclasses import dataclass, field

import pytest
import rasterio.shutil
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from faintline.server.app import create_server
from faintline.server.maintenance import backup
from faintline.server.settings import Settings
from faintline.server.store import keys
from faintline.server.store.database import Database
from faintline.server.store.tables import PersonRow
from tests.rasters import DEGREES, ramp, write
from tests.running import until

PEOPLE = "ann", "bob"  # There is also "admin". A person's name is their id.
LINE = [[1, 1], [9, 9]]


class Installation:
    """A team's app in this process, which answers many times as fast as one behind a socket."""

    def __init__(self, folder):
        self.folder, self.settings = folder, Settings(folder, team=True, workers=1)
        rasterio.shutil.copy(
            write(folder / "a.tif", ramp((30, 300)), **DEGREES),
            folder / "b.tif",
            "COG",
            blocksize=256,
        )
        self.pixels, self.tokens = (folder / "b.tif").read_bytes(), {}
        with closing(Database(self.settings.database_url)) as database, database.writing() as t:
            for name in (*PEOPLE, "admin"):
                t.add(PersonRow(id=name, name=name, folded_name=name, is_admin=name == "admin"))
                t.flush()
                self.tokens[name] = keys.make(t, keys.TOKEN, name, None)[0]
        self.server = create_server(self.settings)

    def move_by_a_backup(self):
        backup.back_up(self.settings, self.folder / "all.zip")
        self.server.close()
        self.settings = Settings(self.folder / uuid.uuid4().hex, team=True, workers=1)
        backup.restore(self.settings, self.folder / "all.zip")
        self.server = create_server(self.settings)

    def call(self, who, method, path, expect=None, **options):
        headers = {"Authorization": f"Bearer {self.tokens[who]}"}
        with self.server.app.test_client().open(
            f"/api{path}", method=method, headers=headers, **options
        ) as answer:
            assert answer.status_code in (expect or (200, 201, 204)), (path, answer.text)
            return answer.get_json(silent=True)

    def add_image(self, who):
        file = io.BytesIO(self.pixels), "a.tif"
        return self.call(who, "POST", "/images", data={"file": file})["id"]

    def add_project(self, who):
        return self.call(who, "POST", "/projects", json={"name": "Survey"})["id"]

    def add_session(self, who, image):
        session = self.call(who, "POST", "/sessions", json={"image_id": image})["id"]
        edit = {"id": session, "action": "add_line", "points": LINE}  # The line gets this id.
        self.call(who, "POST", f"/sessions/{session}/edits", json=edit)
        return session

    def move(self, who, session, project, expect=None):
        body = {"session_ids": [session]}
        return self.call(who, "POST", f"/projects/{project}/images", expect, json=body)

    def bin(self, who):
        return {each["id"]: each for each in self.call(who, "GET", "/bin")}

    def listed(self, who):
        """The sessions to which the home page and the projects' pages lead."""
        pages = self.call(who, "GET", "/images?outside_projects=true")
        for project in self.call(who, "GET", "/projects"):
            pages.append(self.call(who, "GET", f"/projects/{project['id']}"))
        return {each["id"]: each["line_count"] for page in pages for each in page["sessions"]}

    def empty(self):
        for path in ("/projects", "/images"):
            for each in self.call("admin", "GET", path):
                self.call("admin", "DELETE", f"{path}/{each['id']}")
        for item in self.bin("admin"):
            self.call("admin", "DELETE", f"/bin/{item}")


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    made = Installation(tmp_path_factory.mktemp("bin"))
    yield made
    made.server.close()


@pytest.fixture
def app(installation):
    yield installation
    installation.empty()


@dataclass
class Session:
    """What the test knows of a session, which has one line."""

    image: str
    owners: set[str] = field(default_factory=set)  # Its project's owner is another.
    project: str | None = None
    entry: str | None = None  # the id of what was deleted to put it in the bin


def pick(choices, number):
    choices = list(choices)
    return choices[number % len(choices)] if choices else None


NUMBER, PERSON = st.integers(0, 11), st.sampled_from(PEOPLE)


class Team(RuleBasedStateMachine):
    def __init__(self, app):
        super().__init__()
        self.app, self.sessions, self.has_moved = app, {}, False
        self.images, self.projects = {}, {}  # the owner of each that is not in the bin
        self.every_owner = {}

    def live(self):
        return [id for id, session in self.sessions.items() if not session.entry]

    def owners(self, session):
        return session.owners | ({self.every_owner[session.project]} if session.project else set())

    def take_out(self, session):
        session.owners, session.project = self.owners(session), None

    def has_room(self, project, image):
        own = (self.sessions[id] for id in self.live())
        return not any((each.project, each.image) == (project, image) for each in own)

    @initialize()
    def share_images_among_projects(self):
        for number, who in enumerate(PEOPLE):
            self.add_image(who)
            self.add_project(who)
            self.add_session(0, who)
            self.move(number, number)
        self.add_session(1, "bob")

    @precondition(lambda self: len(self.images) < 2)
    @rule(who=PERSON)
    def add_image(self, who):
        image = self.app.add_image(who)
        self.every_owner[image] = self.images[image] = who

    @precondition(lambda self: len(self.projects) < 2)
    @rule(who=PERSON)
    def add_project(self, who):
        project = self.app.add_project(who)
        self.every_owner[project] = self.projects[project] = who

    @precondition(lambda self: self.images and len(self.sessions) < 6)
    @rule(number=NUMBER, who=PERSON)
    def add_session(self, number, who):
        session = self.app.add_session("admin", image := pick(self.images, number))
        self.app.call("admin", "PUT", f"/sessions/{session}/members/{who}", json={"role": "owner"})
        self.sessions[session] = Session(image, {who})

    @precondition(lambda self: self.images)
    @rule(number=NUMBER, other=NUMBER)
    def add_or_remove_a_layer(self, number, other):
        layers = f"/images/{pick(self.images, number)}/layers"
        if not (present := self.app.call("admin", "GET", layers)):
            self.app.call("admin", "POST", layers, json={"image_id": pick(self.images, other)})
            until(lambda: self.app.call("admin", "GET", layers)[0]["status"] == "ready")
        for layer in present:
            self.app.call("admin", "DELETE", f"{layers}/{layer['id']}")

    @precondition(lambda self: self.live() and self.projects)
    @rule(number=NUMBER, to=NUMBER)
    def move(self, number, to):
        session = self.sessions[id := pick(self.live(), number)]
        who = self.projects[project := pick(self.projects, to)]
        if who not in self.owners(session):
            self.app.move(who, id, project, [404])
        elif session.project and self.every_owner[session.project] != who:
            self.app.move(who, id, project, [403])
        elif session.project != project and not self.has_room(project, session.image):
            self.app.move(who, id, project, [409])
        else:
            self.app.move(who, id, project)
            if session.project != project:
                self.take_out(session)
                session.project = project

    @precondition(lambda self: self.live())
    @rule(number=NUMBER)
    def take_out_of_its_project(self, number):
        session = self.sessions[id := pick(self.live(), number)]
        if who := self.projects.get(session.project):
            self.app.call(who, "DELETE", f"/projects/{session.project}/images/{id}")
            self.take_out(session)

    def delete(self, who, kind, item):
        self.app.call(who, "DELETE", f"/{kind}/{item}")
        for id in self.live():
            if item in (id, self.sessions[id].image, self.sessions[id].project):
                self.sessions[id].entry = item

    @precondition(lambda self: self.live())
    @rule(number=NUMBER)
    def delete_session(self, number):
        id = pick(self.live(), number)
        self.delete(min(self.owners(self.sessions[id])), "sessions", id)

    @precondition(lambda self: self.images)
    @rule(number=NUMBER)
    def delete_image(self, number):
        image = pick(self.images, number)
        self.delete(self.images[image], "images", image)

    @precondition(lambda self: self.projects)
    @rule(number=NUMBER, as_admin=st.booleans())
    def delete_project(self, number, as_admin):
        project = pick(self.projects, number)
        self.delete("admin" if as_admin else self.projects[project], "projects", project)

    def entry_of(self, who, number):
        """By the order of creation, since the ids differ in each run."""
        listed = self.app.bin(who)
        return pick((id for id in (*self.every_owner, *self.sessions) if id in listed), number)

    @rule(who=st.sampled_from([*PEOPLE, "admin"]), number=NUMBER)
    def restore(self, who, number):
        if not (item := self.entry_of(who, number)):
            return
        self.app.call(who, "POST", f"/bin/{item}/restore")
        back = [each for id, each in self.sessions.items() if item in (id, each.entry)]
        for session in back:
            if session.project and not self.has_room(session.project, session.image):
                self.take_out(session)
            session.entry = None
        for id, session in self.sessions.items():
            if session.entry in [each.image for each in back]:
                session.entry = id

    @rule(number=NUMBER)
    def purge(self, number):
        if not (item := self.entry_of("admin", number)):
            return
        named = [id for id, session in self.sessions.items() if session.entry == item]
        assert self.app.bin("admin")[item]["line_count"] == len(named)
        self.app.call("admin", "DELETE", f"/bin/{item}")
        for id in named:
            del self.sessions[id]
        for session in self.sessions.values():
            if session.project == item:
                self.take_out(session)

    @precondition(lambda self: not self.has_moved and len(self.live()) < len(self.sessions))
    @rule()
    def move_by_a_backup(self):
        self.app.move_by_a_backup()
        self.has_moved = True

    @invariant()
    def owners_can_reach_every_line(self):
        for who in PEOPLE:
            own = {id: each for id, each in self.sessions.items() if who in self.owners(each)}
            assert self.app.listed(who) == {id: 1 for id in own if not own[id].entry}
            binned = self.app.bin(who)
            assert all(id in binned or own[id].entry in binned for id in own if own[id].entry)
        for kind in ("images", "projects"):
            there = {each["id"] for each in self.app.call("admin", "GET", f"/{kind}")}
            setattr(self, kind, {id: who for id, who in self.every_owner.items() if id in there})

    def teardown(self):
        try:
            for who in PEOPLE:
                while binned := self.app.bin(who):
                    self.app.call(who, "POST", f"/bin/{next(iter(binned))}/restore")
                for id, session in self.sessions.items():
                    if who in self.owners(session):
                        [line] = self.app.call(who, "GET", f"/sessions/{id}")["lines"]
                        assert (line["id"], line["points"]) == (id, LINE)
                        self.app.call(who, "GET", f"/images/{session.image}/tiles/0/0/0")
        finally:
            self.app.empty()
        assert list((self.app.settings.data / "images").glob("*")) == []


@pytest.mark.slow
def test_a_line_exists_until_its_own_session_is_purged_and_its_owners_can_reach_it(app):
    chosen = settings(max_examples=6, stateful_step_count=30)
    run_state_machine_as_test(lambda: Team(app), settings=chosen)


@pytest.mark.parametrize("order", [("restore", "purge"), ("purge", "restore")])
def test_purging_a_project_spares_another_on_the_same_image(app, order):
    image, real, trial = app.add_image("ann"), app.add_project("ann"), app.add_project("ann")
    app.move("ann", session := app.add_session("ann", image), real)
    app.move("ann", app.add_session("ann", image), trial)
    for project in (real, trial):
        app.call("ann", "DELETE", f"/projects/{project}")
    assert list(app.bin("ann")) == [trial, real]
    steps = {"restore": ("POST", f"/bin/{real}/restore"), "purge": ("DELETE", f"/bin/{trial}")}
    for step in order:
        app.call("admin", *steps[step])
    assert (app.listed("ann"), app.bin("ann")) == ({session: 1}, {})
    app.call("ann", "GET", f"/images/{image}/tiles/0/0/0")


def test_a_purged_image_keeps_its_files_until_the_last_work_on_it_is_purged(app):
    session = app.add_session("ann", image := app.add_image("ann"))
    for path in (f"/sessions/{session}", f"/images/{image}"):
        app.call("ann", "DELETE", path)
    assert app.bin("ann")[image]["is_needed"]
    folder = app.settings.data / "images" / image
    app.call("admin", "DELETE", f"/bin/{image}")
    assert (list(app.bin("ann")), folder.exists()) == ([session], True)
    app.call("admin", "DELETE", f"/bin/{session}")
    assert (app.bin("ann"), folder.exists()) == ({}, False)


def test_a_session_s_owner_has_no_way_to_take_it_from_another_s_project(app):
    theirs, own = app.add_project("ann"), app.add_project("bob")
    app.move("ann", session := app.add_session("ann", app.add_image("ann")), theirs)
    app.call("ann", "PUT", f"/sessions/{session}/members/bob", json={"role": "owner"})
    app.call("bob", "DELETE", f"/projects/{theirs}/images/{session}", [404])
    assert "owner of that project" in app.move("bob", session, own, [403])["message"]

    # Nor is there a way through the bin.
    app.call("ann", "DELETE", f"/projects/{theirs}")
    app.call("bob", "POST", f"/bin/{session}/restore")
    app.move("bob", session, own, [403])
    app.call("ann", "POST", f"/bin/{theirs}/restore")
    assert app.call("ann", "GET", f"/sessions/{session}")["project_id"] == theirs

"""The rules for learning unasked: when, from what, in which order, and which models stay."""

import queue
from contextlib import closing
from datetime import timedelta

import pytest

from faintline.algorithms.errors import Refused
from faintline.server.jobs.learning_queue import LearningQueue
from faintline.server.jobs.steering import accepted_roads
from faintline.server.jobs.unasked_learning import UnaskedLearning
from faintline.server.store import learning, lessons, lines, models, projects
from faintline.server.store.areas import Areas
from faintline.server.store.database import Database
from faintline.server.store.models import Owner
from faintline.server.store.roles import Role
from faintline.server.store.tables import ImageRow, ModelRow, ProjectRow, SessionRow, now
from faintline.server.system.locks import FileLocks
from faintline.server.system.wakeups import Wakeups
from faintline.server.workers.learning import Taught
from tests import services
from tests.running import until
from tests.server.jobs.conftest import Store


def due(store, after_seconds=11, is_on=True):
    """Return the owners that start learning, and count their lines as learned."""
    found = []
    check = UnaskedLearning(store.database, lambda owner, _: found.append(owner), is_on).check
    check(now() + timedelta(seconds=after_seconds))
    with store.writing() as transaction:
        for owner in found:
            learning.note_seen(
                transaction, owner, lessons.sessions_to_learn_from(transaction, owner)
            )
    return [owner.session_id or owner.project_id for owner in found]


def level(y, length):
    return [[0, y], [length / 2, y], [length, y]]


def trace(store, session, y, length):
    return store.edit(session, "add_line", points=level(y, length))


def accept_in_bulk(store, session, *paths):
    drawn = [{"points": each, "confidence": [0.8] * len(each)} for each in paths]
    edit = store.edit(session, "add_lines", drawn=drawn)
    return [f"{edit}-{number}" for number in range(len(paths))]


def test_it_learns_once_enough_is_new_and_the_edits_have_settled(store):
    trace(store, session := store.add_session(), 10, 1900)
    assert due(store) == []
    trace(store, session, 20, 200)
    assert due(store, after_seconds=-1) == []
    assert (due(store), due(store, 3600)) == ([session], [])
    trace(store, session, 30, 1900)
    assert due(store) == []
    trace(store, session, 40, 200)
    assert due(store) == [session]


def test_much_line_needs_a_quarter_as_much_again(store):
    trace(store, session := store.add_session(), 10, 40_000)
    assert due(store) == [session]
    trace(store, session, 20, 9900)
    assert due(store) == []
    trace(store, session, 30, 200)
    assert due(store) == [session]


def test_a_line_is_new_only_where_it_was_not_before(store):
    line = trace(store, session := store.add_session(), 100, 5000)
    assert due(store) == [session]
    store.edit(session, "describe_lines", line, name="High Street")
    store.edit(session, "add_line", points=[[700, 0], [700, 200]], connect=True)
    store.edit(session, "split_line", line, at=[2500, 100])
    store.edit(session, "redraw_line", line, points=[[0, 900], [0, 100], [2500, 100]])
    assert due(store) == []
    with store.reading() as transaction:
        taught = Taught(1, lessons.replaced_since(transaction, session, 1))
        shares = [taught.new_share(each) for each in lines.current(transaction, session)]
    assert shares == pytest.approx([800 / 3300, 1, 0], abs=0.05)
    store.edit(session, "redraw_line", line, points=level(110, 2500))
    assert due(store) == [session]


@pytest.mark.parametrize(
    ("action", "fields", "is_checked"),
    [
        ("move_vertex", {"at": [1500, 50], "to": [1500, 53]}, True),
        ("vouch", {"points": [[0, 50], [3000, 50]]}, True),
        ("review_lines", {"review": "approved"}, True),
        ("sweep", {"box": [1490, 40, 1510, 60]}, True),
        ("sweep", {"box": [0, 500, 10, 510]}, False),
        ("review_lines", {"review": "returned"}, False),
        ("describe_lines", {"name": "High Street"}, False),
        ("simplify_lines", {}, False),
        ("add_line", {"points": [[3000, 50], [3100, 50]], "join": True}, False),
        ("add_line", {"points": [[3000, 50], [9000, 50]], "join": True}, True),
    ],
)
def test_a_line_from_bulk_counts_and_steers_once_it_is_checked(store, action, fields, is_checked):
    session = store.add_session()
    line, _ = accept_in_bulk(store, session, level(50, 3000), level(200, 3000))
    assert due(store) == []
    store.edit(session, action, line, **fields)
    assert due(store) == [session] * is_checked
    with store.reading() as transaction:
        assert list(map(len, accepted_roads(transaction, session))) == [is_checked, 2 - is_checked]
    store.edit(session, "undo")
    with store.reading() as transaction:
        assert accepted_roads(transaction, session).checked == []


def test_newly_finished_ground_counts_once_however_it_is_marked(store):
    trace(store, session := store.add_session(), 10, 2500)
    assert due(store) == [session]
    store.edit(session, "sweep", box=[0, 0, 400, 400])
    assert due(store) == []
    for status, wanted in (("done", [session]), ("approved", [])):
        with store.writing() as transaction:
            areas = Areas(transaction, session, None, timedelta(days=1))
            areas.cover(ImageRow(width=500, height=500))
            areas.mark_all(status, Role.OWNER)
        assert due(store) == wanted


def test_a_project_learns_once_for_all_its_sessions(store):
    with store.writing() as transaction:
        transaction.add(ProjectRow(id="p", name="Survey", instructions=""))
    for _ in range(5):
        trace(store, store.add_session("p"), 10, 900)
    assert (due(store), due(store)) == (["p"], [])
    trace(store, outside := store.add_session(), 10, 3000)
    assert due(store) == [outside]
    with store.writing() as transaction:
        project, row = projects.project(transaction, "p"), transaction.get(SessionRow, outside)
        projects.move_in(transaction, project, row, None)
    assert due(store) == ["p"]


def test_an_owner_or_the_administrator_can_turn_it_off(store):
    trace(store, session := store.add_session(), 10, 3000)
    assert (due(store, is_on=False), due(store)) == ([], [])
    for is_on in (False, True):
        with store.writing() as transaction:
            learning.switch(transaction, Owner(session), is_on)
        trace(store, session, 20 + is_on, 1)
        assert due(store) == [session] * is_on


def test_going_back_holds_for_half_an_hour_and_until_there_is_enough_new_line(store):
    for y, length, wanted in ((20, 100, 0), (30, 3000, 1)):
        trace(store, session := store.add_session(), 10, 3000)
        with store.writing() as transaction:
            learning.choose_model(transaction, Owner(session), None)
        trace(store, session, y, length)
        assert (due(store, 25 * 60), due(store, 31 * 60)) == ([], [session] * wanted)


def test_unasked_models_push_out_only_each_other(store):
    owner = Owner(store.add_session())

    def add(names, is_unasked):
        for name in names:
            with store.writing() as transaction:
                row = ModelRow(name=name, content=b"", is_unasked=is_unasked)
                models.add(transaction, owner, row)
                (learning.choose_model if name == "c" else models.use)(transaction, owner, row.id)
        with store.reading() as transaction:
            return "".join(each.name for each in reversed(models.listed(transaction, owner)))

    add("AB", is_unasked=False)
    assert add("cdefghijk", is_unasked=True) == "ABcghijk"
    assert add("LMNOP", is_unasked=False) == "ABcLMNOP"
    assert add("qrst", is_unasked=True) == "ABcLMNOPst"
    assert add("U", is_unasked=False) == "cLMNOPtU"


class Servers:
    """Two servers' queues, whose jobs run until they are stopped or the test finishes them."""

    def __init__(self, store, folder):
        self.store, self.started = store, queue.SimpleQueue()
        self.one, self.other = (
            LearningQueue(store.database, FileLocks(folder), Wakeups(), self._learn) for _ in "ab"
        )

    def _learn(self, job):
        self.started.put(job)
        job.wait_for(lambda: None)

    def add_owner(self):
        trace(self.store, session := self.store.add_session(), 10, 3000)
        return Owner(session)

    def finish_next(self):
        job = self.started.get(timeout=60)
        assert self.started.empty()
        job.update(status="done")
        return Owner(job.row.session_id), job.row.is_unasked

    def status(self, owner):
        with self.store.reading() as transaction:
            return learning.latest(transaction, owner).status


@pytest.fixture
def servers(store, tmp_path):
    return Servers(store, tmp_path)


def test_servers_learn_one_thing_at_a_time_and_what_was_asked_for_first(servers):
    a, b, c, d = (servers.add_owner() for _ in range(4))
    servers.one.ask(a, {})
    servers.other.add_unasked(b, None)
    servers.other.add_unasked(c, None)
    servers.other.ask(d, {})
    servers.one.ask(c, {})
    with pytest.raises(Refused, match="already"):
        servers.other.ask(c, {})
    assert list(map(servers.status, (a, b, c, d))) == ["running", "waiting", "waiting", "waiting"]
    assert [servers.finish_next() for _ in "adcb"] == [
        (a, False),
        (d, False),
        (c, False),
        (b, True),
    ]


def test_an_unasked_job_gives_way_and_goes_on_afterwards(servers):
    a, b = servers.add_owner(), servers.add_owner()
    servers.one.add_unasked(a, None)
    servers.started.get(timeout=60)
    assert servers.other.ask(b, {}).status == "waiting"  # until the first server has let go
    servers.one.lifecycle.recover()
    assert [servers.finish_next() for _ in "ba"] == [(b, False), (a, True)]


def test_few_unasked_jobs_wait_however_many_sessions_are_filled(servers):
    owners = [servers.add_owner() for _ in range(12)]
    UnaskedLearning(servers.store.database, servers.one.add_unasked, True).check(
        now() + timedelta(seconds=11)
    )
    with servers.store.reading() as transaction:
        assert sum(bool(learning.latest(transaction, each)) for each in owners) == 1 + 8


def test_a_cancelled_job_is_not_tried_again(store, servers):
    servers.one.add_unasked(owner := servers.add_owner(), None)
    servers.other.cancel(owner)
    trace(store, owner.session_id, 20, 100)
    assert (servers.status(owner), due(store, 3600)) == ("cancelled", [])


def test_an_interrupted_job_is_taken_up_again_but_not_for_ever(store, servers):
    owner = servers.add_owner()
    assert due(store) == [owner.session_id]
    for is_resumed in (True, True, False):
        until(lambda: servers.one.add_unasked(owner, None) or servers.status(owner) == "running")
        servers.started.get(timeout=60)
        servers.one.lifecycle.abandon()
        until(lambda: servers.other.lifecycle.recover() or servers.status(owner) == "interrupted")
        assert due(store) == [owner.session_id] * is_resumed


def test_the_rules_hold_on_postgresql(tmp_path):
    with services.postgresql() as service, closing(Database(service.new_database())) as database:
        session = (store := Store(database)).add_session()
        store.edit(session, "add_line", points=level(5, 10), properties={"odd": "\0"})
        accept_in_bulk(store, session, level(50, 3000))
        assert due(store) == []
        store.edit(session, "sweep", box=[1490, 40, 1510, 60])
        assert due(store) == [session]
        test_a_line_is_new_only_where_it_was_not_before(store)
        test_an_unasked_job_gives_way_and_goes_on_afterwards(Servers(store, tmp_path))

"""A job's life, with two lifecycles on one database and folder standing for two servers."""

import queue
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from faintline.algorithms.errors import Refused
from faintline.server.jobs.lifecycle import Lifecycle, Messages
from faintline.server.jobs.pace import Pace
from faintline.server.store.tables import JobRow
from faintline.server.system.locks import FileLocks
from faintline.server.system.wakeups import Wakeups
from faintline.server.workers.executors import TaskGroup
from tests.running import until


@pytest.fixture
def servers(store, tmp_path):
    messages = Messages("Cancelled.", "Interrupted.", "Sorry.")
    return [
        Lifecycle(JobRow, messages, store.database, FileLocks(tmp_path), Wakeups()) for _ in "ab"
    ]


def start(store, lifecycle, work):
    row = JobRow(session_id=store.add_session(), kind="detect", box=[0, 0, 1, 1])
    return lifecycle.start(lambda _: row, work).id


def outcome(store, folder, job_id):
    """Wait until the job's thread has let go of its lock."""
    until(lambda: not (folder / "holds" / job_id).exists())
    with store.reading() as transaction:
        row = transaction.get(JobRow, job_id)
        return row.status, row.progress, row.message


def test_a_job_ends_with_its_message_or_with_the_cause_of_its_failure(store, servers, tmp_path):
    def refuse(job):
        job.update(progress=0.5)
        raise Refused("No room.")

    jobs = [start(store, servers[0], work) for work in (lambda job: "Found.", refuse)]
    assert [outcome(store, tmp_path, each) for each in jobs] == [
        ("done", 1, "Found."),
        ("failed", 0.5, "No room. Sorry."),
    ]


def test_a_waiting_job_looks_again_only_when_it_is_woken(store, servers, tmp_path):
    checks, answers = queue.SimpleQueue(), iter([None, "Ready."])

    def check():
        checks.put("looked")
        return next(answers)

    job_id = start(store, servers[0], lambda job: job.wait_for(check))
    checks.get(timeout=60)
    with pytest.raises(queue.Empty):
        checks.get(timeout=0.3)
    start(store, servers[0], lambda job: None)
    assert outcome(store, tmp_path, job_id) == ("done", 1, "Ready.")


@pytest.mark.parametrize("is_elsewhere", [False, True])
def test_a_cancel_wakes_jobs_that_wait_for_news_or_for_a_task(
    store, servers, tmp_path, is_elsewhere
):
    with ThreadPoolExecutor(1) as busy:
        busy.submit((free := Event()).wait, 60)

        def wait_for_a_task(job):
            job.on_stop((tasks := TaskGroup(busy)).cancel)
            return tasks.submit(str).result()

        for work in (wait_for_a_task, lambda job: job.wait_for(lambda: None)):
            servers[is_elsewhere].cancel(job_id := start(store, servers[0], work))
            if is_elsewhere:
                servers[0].recover()
            assert outcome(store, tmp_path, job_id) == ("cancelled", 0, "Cancelled.")
        free.set()


def test_another_server_interrupts_a_job_only_once_it_is_abandoned(store, servers, tmp_path):
    here, there = servers
    job_id = start(store, here, lambda job: job.wait_for(lambda: None))
    there.recover()
    here.abandon()
    assert outcome(store, tmp_path, job_id) == ("running", 0, None)
    there.recover()
    assert outcome(store, tmp_path, job_id) == ("interrupted", 0, "Interrupted.")


def test_the_time_left_follows_the_pace_of_the_last_minute():
    pace = Pace()
    assert pace.seconds_left(500, 0.0) is None
    quick = [pace.seconds_left(500 + seconds, seconds / 200) for seconds in range(10, 101, 10)]
    assert (quick[0], quick[-1]) == (190, 100)
    slow = [
        pace.seconds_left(600 + seconds, 0.5 + seconds / 1000) for seconds in range(10, 101, 10)
    ]
    assert slow[-1] == 400
    assert pace.seconds_left(710, 0.01) is None  # It has begun anew.

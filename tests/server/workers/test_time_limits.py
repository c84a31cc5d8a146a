"""A task that hangs is ended, and no other is harmed."""

import os
import queue
import re
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from apiflask import APIFlask

from faintline.algorithms import open_image, track
from faintline.server.api import error_responses
from faintline.server.errors import Failed, TimedOut
from faintline.server.workers import time_limits
from faintline.server.workers.dask_executor import ClusterExecutor
from faintline.server.workers.executors import LocalExecutor
from faintline.server.workers.image_preparation import ImageFolder
from faintline.server.workers.processes import Task
from faintline.server.workers.queries import FindSeed
from faintline.server.workers.shown_image import ShownImage
from faintline.server.workers.tracker_pool import TrackerPool
from faintline.server.workers.tracker_process import RunRequest
from tests import services
from tests.rasters import ROAD, seed_on
from tests.running import has_ended, until
from tests.slow_tasks import advance, hang, report_process_and_hang, write_slowly

# This never lets go of the interpreter's lock, so that no thread of its process could stop it.
ENDLESS = re.match, "(a+)+b", "a" * 99


@pytest.fixture
def executor():
    with closing(LocalExecutor(2, niceness=0)) as made:
        yield made


def check_that_a_hung_task_is_ended(executor, monkeypatch):
    worker = psutil.Process(executor.submit(os.getpid).result())
    monkeypatch.setattr(time_limits, "TASK_SECONDS", 2)
    with pytest.raises(TimedOut, match="no progress for 2 seconds"):
        executor.submit(*ENDLESS).result()
    until(lambda: has_ended(worker))
    monkeypatch.undo()
    assert executor.submit(os.getpid).result() != worker.pid
    with pytest.raises(ZeroDivisionError):
        executor.submit(divmod, 1, 0).result()
    with pytest.raises(BrokenExecutor):
        executor.submit(os._exit, 1).result()


def check_long_tasks(executor):
    """One that advances outlasts its limit. One that hangs takes no worker, and can be stopped."""
    seen, limit = [], time_limits.TimeLimit(3.5, "")
    task = executor.long_task(Task.of(partial(advance, 5), limit))
    assert task.run(seen.append) != os.getpid()
    assert seen[0] == 0 < seen[1] <= seen[-1] < 1

    task, news = executor.long_task(Task.of(partial(report_process_and_hang))), queue.SimpleQueue()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(task.run, news.put)
        try:
            process = psutil.Process(int(news.get(timeout=60)))
            assert executor.submit(abs, -1).result(60) == 1
        finally:
            task.stop()
        assert isinstance(running.exception(60), BrokenExecutor | CancelledError)
    until(lambda: has_ended(process))


def test_a_long_task_runs_beside_the_pool():
    with closing(LocalExecutor(1, niceness=0)) as executor:
        check_long_tasks(executor)


def test_a_hung_worker_is_killed_and_replaced(executor, monkeypatch):
    check_that_a_hung_task_is_ended(executor, monkeypatch)


def test_a_dask_worker_ends_a_hung_task_and_runs_long_ones(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]), os.pathsep)  # for slow_tasks
    with (
        services.dask_scheduler(tmp_path) as scheduler,
        services.dask_worker(tmp_path, scheduler.url),
        closing(ClusterExecutor(scheduler.url)) as executor,
    ):
        check_that_a_hung_task_is_ended(executor, monkeypatch)
        check_long_tasks(executor)


def test_work_that_goes_on_writing_outlasts_its_limit_and_hung_tasks_beside_it(
    executor, tmp_path, monkeypatch
):
    for name in ("TASK_SECONDS", "UPLOAD_SECONDS"):
        monkeypatch.setattr(time_limits, name, 1.5)
    for name in ("busy", "stuck", "incoming"):
        (tmp_path / name).mkdir()
    (upload := tmp_path / "incoming" / "lines.gpkg").touch()
    busy = executor.submit(write_slowly, ImageFolder(tmp_path / "busy"), 4)
    hung = executor.submit(hang, upload), executor.submit(hang, ImageFolder(tmp_path / "stuck"))
    waiting = executor.submit(abs, -1)
    for task, cure in zip(hung, ("The file may be", "The image may be"), strict=True):
        with pytest.raises(TimedOut, match=cure):
            task.result()
    assert (busy.result(), waiting.result()) == ("whole", 1)


def test_a_request_whose_worker_dies_is_told_so(executor):
    error_responses.register(app := APIFlask(__name__))
    app.add_url_rule("/", "die", lambda: executor.submit(os._exit, 1).result())
    answer = app.test_client().get("/")
    assert (answer.status_code, "worker process ended" in answer.text) == (503, True)


@pytest.mark.parametrize(("starved_share", "runs_out"), [(0.99, False), (0, True)])
def test_time_in_which_any_thread_waits_for_a_core_does_not_count(
    tmp_path, monkeypatch, starved_share, runs_out
):
    seconds, threads = [0], [tmp_path / "7" / "task" / name for name in ("7", "8")]
    monkeypatch.setattr(time_limits, "_PROCESSES", tmp_path)
    monkeypatch.setattr(time_limits, "time", SimpleNamespace(monotonic=lambda: seconds[0]))
    clock = time_limits.Clock(7, time_limits.TimeLimit(10, ""))
    for seconds[0] in range(1, 30):
        for thread, share in zip(threads, (0, starved_share), strict=True):
            thread.mkdir(parents=True, exist_ok=True)
            (thread / "schedstat").write_text(f"5 {share * seconds[0] * 1e9:.0f} 1")
        has_run_out = clock.has_run_out()
    assert has_run_out == runs_out


def test_a_larger_upload_gets_longer(tmp_path):
    (upload := tmp_path / "incoming" / "lines.gpkg").parent.mkdir()
    upload.touch()
    os.truncate(upload, 50 * 2**20)
    assert time_limits.limit_for([upload, "lines.gpkg"], 0).seconds == 60 + 50 * 10


def test_a_run_goes_on_with_the_same_steps_when_another_order_hangs_its_process(
    road_file, tmp_path, monkeypatch
):
    os.mkfifo(tmp_path / "stuck.onnx")  # Reading this waits for ever, as on a disk that is away.
    monkeypatch.setattr(time_limits, "STEP_SECONDS", 3)
    view, news = ShownImage(road_file, (1,)), queue.SimpleQueue()
    with open_image(road_file) as image:
        wanted = list(islice(track(image, seed_on(ROAD)), 40))
    with closing(TrackerPool(1, None)) as pool:
        pool.start(RunRequest(view, None, seed_on(ROAD), "auto", {}, False), news.put)
        steps = [news.get(timeout=60).step]
        with pytest.raises(Failed, match="no progress for 3 seconds"):
            pool.ask(FindSeed(view, tmp_path / "stuck.onnx", (5, 5)))
        steps += [news.get(timeout=60).step for _ in wanted[1:]]
    assert steps == wanted

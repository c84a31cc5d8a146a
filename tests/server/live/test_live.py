import math

import numpy as np
import pytest

from faintline.algorithms import METHODS, open_image, track
from faintline.server.settings import MAX_RUNS_PER_SOCKET
from tests.rasters import ROAD, seed_on, write
from tests.running import RunningServer, Socket, until

SEED = seed_on(ROAD)
LONG_SEED = [[10, 32], [60, 32]]


@pytest.fixture(scope="module")
def long_file(tmp_path_factory):
    """A line that takes far longer to follow than any test waits."""
    values = np.random.default_rng(0).integers(60, 90, (64, 240_000), "uint8")
    values[31:33] = 200
    return write(tmp_path_factory.mktemp("long") / "long.tif", values)


@pytest.fixture(scope="module")
def long_session(server, long_file):
    return server.add_session(server.add_image(long_file))


@pytest.fixture
def socket(server):
    with Socket(server) as connected:
        yield connected


def test_the_socket_gives_the_steps_that_python_gives_and_then_a_halt(socket, session, road_file):
    socket.track(session, SEED, method="bayes")
    steps, halt = socket.until_halt()
    with open_image(road_file) as image:
        expected = [
            {"run_id": "run", "index": n, **vars(s), "branches": [], "sight": None}
            for n, s in enumerate(track(image, SEED, "bayes"))
        ]
    assert steps == expected
    assert "Gabor" in halt.pop("sight")["note"]
    assert halt == {
        "run_id": "run",
        "reason": "edge",
        "message": "The line reached the image's edge.",
        "choices": [],
    }


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_and_shows_what_it_sees(server, socket, session, method):
    listed = {each["name"]: each for each in server.get("/api/methods").json()}[method]
    defaults = {each["name"]: each["default"] for each in listed["parameters"]}
    socket.track(session, SEED, method=method, parameters=defaults, explain=True)
    steps, halt = socket.until_halt()
    assert steps
    assert all(event["sight"]["note"] for event in [*steps, halt])


@pytest.mark.slow
def test_a_stop_gets_one_halt_and_nothing_after_it(socket, long_session, session):
    socket.track(long_session, LONG_SEED)
    assert socket.next()[0] == "step"
    socket.emit("stop", {"run_id": "run"})
    socket.emit("stop", {"run_id": "run"})
    assert socket.until_halt()[1]["reason"] == "stopped"
    socket.track(session, SEED, "next")
    steps, halt = socket.until_halt()
    assert {event["run_id"] for event in [*steps, halt]} == {"next"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"points": [[1, 1], [math.nan, 2]]}, "finite"),
        ({"points": [[1, 1], [-1, 2]]}, "outside"),
        ({"points": [[5, 5], [5, 5]]}, "equal"),
        ({"points": [[1, 1], [2, 2]] * 200_000}, "at most"),
        ({"points": "north"}, "list of"),
        ({"method": "magic"}, "no method 'magic'"),
        ({"method": ["bayes"]}, "no method"),
        ({"method": "kalman", "parameters": {"step_px": 99}}, "from 3 to 40"),
        ({"method": "kalman", "parameters": [1]}, "names to numbers"),
        ({"parameters": {"step_px": 9}}, "It has none"),
        ({"session_id": "gone"}, "no such session"),
        ({"session_id": {}}, "session_id"),
    ],
)
def test_a_malformed_run_gets_a_halt_and_the_socket_lives_on(socket, session, change, cause):
    socket.emit("track", {"session_id": session, "run_id": 1, "points": SEED, **change})
    steps, halt = socket.until_halt()
    assert (steps, halt["run_id"], halt["reason"]) == ([], 1, "refused")
    assert cause in halt["message"]
    socket.track(session, SEED)
    assert socket.next()[0] == "step"


@pytest.mark.parametrize("event", ["track", "stop"])
@pytest.mark.parametrize("data", [None, "go", [1], {}, {"run_id": {}}, (1, 2)])
def test_an_event_with_no_run_id_gets_a_halt(socket, event, data):
    socket.emit(event, data)
    assert "run_id" in socket.until_halt()[1]["message"]


def test_runs_past_the_limit_are_refused(socket, long_session):
    for run_id in range(MAX_RUNS_PER_SOCKET + 1):
        socket.track(long_session, LONG_SEED, run_id)
    halt = socket.until_halt()[1]
    assert (halt["run_id"], halt["reason"]) == (MAX_RUNS_PER_SOCKET, "refused")


def test_watchers_hear_of_an_edit_once_it_is_stored(server, socket, session):
    assert socket.client.call("watch", {"session_id": session}) is True
    outcome = server.edit(session, "add_line", points=SEED).json()
    assert socket.next() == ("edit", outcome)


@pytest.fixture(scope="module")
def quiet(tmp_path_factory, long_file):
    """A server whose workers no other file uses, and a session on the long line."""
    with RunningServer(tmp_path_factory.mktemp("quiet")) as server:
        yield server, server.add_session(server.add_image(long_file))


@pytest.mark.slow
def test_a_closed_socket_ends_its_run(quiet):
    server, session = quiet

    def work_done():
        return sum(process.cpu_times().user for process in server.workers())

    with Socket(server) as socket:
        socket.track(session, LONG_SEED)
        started = work_done()
        for _ in range(500):
            socket.next()
        per_500_steps = work_done() - started
    until(lambda: all(process.cpu_percent(0.2) == 0 for process in server.workers()))
    assert work_done() - started < 15 * per_500_steps  # the whole line has over 25,000


@pytest.mark.slow
def test_a_dead_tracker_halts_its_run_and_is_replaced(quiet, long_file):
    server, session = quiet
    with Socket(server) as socket:
        socket.track(session, LONG_SEED)
        socket.next()
        for process in server.workers():
            process.kill()
        assert socket.until_halt()[1]["reason"] == "error"
        server.add_image(long_file)
        socket.track(session, LONG_SEED, "again")
        assert socket.next()[0] == "step"

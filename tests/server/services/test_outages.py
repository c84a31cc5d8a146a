"""The real services stop, hang and come back."""

import os
import signal
import socketserver
import subprocess
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests import services
from tests.rasters import ROAD, seed_on
from tests.running import FAINTLINE, RunningServer, Socket, until
from tests.teams import Person, TeamServer

LINE = {"points": [[1, 1], [9, 9]]}
outages = pytest.mark.parametrize("outage", ["stopped", "frozen"])


@outages
def test_every_request_and_event_is_answered_while_the_database_is_away(tmp_path, outage):
    with (
        services.postgresql() as postgresql,
        TeamServer(tmp_path / "data", "--database", postgresql.new_database()) as server,
    ):
        admin, session = server.admin, server.admin.add_session(server.image)
        with Socket(admin) as watching, Socket(admin) as tracking:
            with getattr(postgresql, outage)(), ThreadPoolExecutor(20) as threads:
                edits = [threads.submit(admin.edit, session, "add_line", **LINE) for _ in range(20)]
                tracking.track(session, seed_on(ROAD))
                assert watching.ask("watch", session_id=session) is None
                halt = tracking.next_of("halt")
                assert (halt["reason"], "database" in halt["message"]) == ("error", True)
                assert {each.result().status_code for each in edits} == {503}
            until(lambda: server.call("GET", "/healthz").ok)
            assert until(lambda: watching.ask("watch", session_id=session))
            assert admin.edit(session, "add_line", **LINE).json() == watching.next_of("edit")
        assert len(admin.lines(session)) == 1
        assert "Traceback" not in server.log.read_text()


@outages
def test_edits_go_on_without_redis_and_clients_are_told_to_catch_up(tmp_path, outage):
    with services.postgresql() as postgresql, services.redis() as redis:
        shared = tmp_path / "data", "--database", postgresql.new_database(), "--redis", redis.url
        with TeamServer(*shared, name="one") as one, TeamServer(*shared, name="other") as other:
            session = one.admin.add_session(one.image)
            with Socket(one.admin) as near, Socket(Person(other, "Admin")) as far:
                assert all(each.ask("watch", session_id=session) for each in (near, far))
                with getattr(redis, outage)():
                    for _ in range(30):  # if each waited for Redis, the test would time out
                        assert one.admin.edit(session, "add_line", **LINE).json() == near.next_of(
                            "edit"
                        )
                    assert one.admin.sign_in("wrong").status_code == 401
                    until(lambda: "Redis does not answer" in one.log.read_text())
                far.next_of("resync")

                def arrives():
                    comment = {"id": str(uuid.uuid4()), "text": "Back", "x": 1, "y": 1}
                    one.admin.call("POST", f"/api/sessions/{session}/comments", json=comment)
                    return "changed" in dict(list(far.events.queue))

                until(arrives)


def test_work_waits_for_a_dask_worker_and_says_so(tmp_path, road_file):
    with (
        services.dask_scheduler(tmp_path) as scheduler,
        RunningServer(tmp_path / "data", "--dask", scheduler.url) as server,
    ):
        image = server.upload(road_file).json()
        until(lambda: "no workers" in str(server.get(f"/api/images/{image['id']}").json()))
        with services.dask_worker(tmp_path, scheduler.url):
            assert server.prepared(image["id"])["status"] == "ready"
        jobs = f"/api/sessions/{server.add_session(image)}/jobs"

        def job_once(status, words=""):
            def settled():
                job = server.get(jobs).json()[0]
                return job["status"] == status and words in (job["message"] or "") and job

            return until(settled)

        server.call("POST", jobs, json={"kind": "detect"})
        job_once("running", "no workers")
        with scheduler.stopped():
            job_once("failed", "cannot be reached")
        server.call("POST", jobs, json={"kind": "detect"})
        job_once("running", "no workers")
        with services.dask_worker(tmp_path, scheduler.url):
            assert [job_once("done")[key] for key in ("found", "message")] == [1, None]


@pytest.mark.parametrize("other", ["silent", "speaking"])
def test_a_server_that_cannot_be_made_ends_with_one_message(tmp_path, other):
    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.sendall(b"220 ready\r\n") if other == "speaking" else self.request.recv(1)

    listener = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=listener.serve_forever, daemon=True).start()
    not_dask = f"tcp://127.0.0.1:{listener.server_address[1]}"
    command = [
        FAINTLINE,
        "serve",
        "--no-browser",
        "--port",
        "0",
        "--data",
        tmp_path,
        "--dask",
        not_dask,
    ]
    result = subprocess.run(command, capture_output=True, text=True, timeout=100)
    listener.shutdown()
    listener.server_close()
    assert (result.returncode, result.stdout) == (1, "")
    assert (
        result.stderr
        == f"Error: The Dask scheduler at {not_dask} cannot be reached. Check --dask.\n"
    )


def test_a_full_disk_refuses_changes_and_loses_nothing(tmp_path, road_file):
    data, mount = (
        tmp_path / "data",
        'mount -t tmpfs -o size=8m small "$0" && touch "$0/sample-was-made"',
    )
    on_a_small_disk = "unshare", "-rm", "sh", "-c", f'{mount} && exec "$@"', data, FAINTLINE
    if subprocess.run("unshare -rm true", shell=True).returncode:
        pytest.skip("This system lets no user mount a small disk.")
    with RunningServer(data, command=on_a_small_disk) as server:
        session = server.add_session(server.add_image(road_file))
        kept = server.edit(session, "add_line", **LINE).json()["lines"]
        filler = Path(f"/proc/{server.process.pid}/root{data}/filler")
        with pytest.raises(OSError, match="No space"):
            filler.write_bytes(bytes(2**23))
        edit = {"id": str(uuid.uuid4()), "points": [[5, 1], [5, 50]]}
        for refused in (server.edit(session, "add_line", **edit), server.upload(road_file)):
            assert (refused.status_code, "disk" in refused.json()["message"]) == (507, True)
        assert server.lines(session) == kept
        assert len(server.get(f"/api/sessions/{session}/export.geojson").json()["features"]) == 1
        filler.unlink()
        assert server.edit(session, "add_line", **edit).ok


@pytest.mark.parametrize("prefix", [(), ("nohup",)])
def test_closing_the_terminal_ends_the_server_unless_under_nohup(tmp_path, prefix):
    command = "env", "--default-signal=HUP", "setsid", *prefix, FAINTLINE
    with RunningServer(tmp_path / "data", command=command) as server:
        before = server.descendants()
        os.killpg(server.process.pid, signal.SIGHUP)  # as a shell does, to the whole job
        if prefix:
            with pytest.raises(subprocess.TimeoutExpired):
                server.process.wait(2)
            assert server.get("/healthz").ok
            assert before[0].is_running()
        else:
            assert server.process.wait(60) == 0
            server.start()

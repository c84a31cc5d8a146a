"""A client that goes silent gives up its place. One that is only slow keeps it."""

import socket
import sys
import time

import pytest

from faintline.server.settings import MAX_UPLOADS
from tests.running import FAINTLINE, RunningServer, Socket, until

UNDER_WERKZEUG = (
    "from faintline.server import cli; from faintline.server.hosting import startup;"
    "startup.run_gunicorn = startup.run_werkzeug; cli.main()"
)
PART = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.tif"\r\n\r\n'
UPGRADE = (
    b"GET /socket.io/?EIO=4&transport=websocket HTTP/1.1\r\nHost: localhost\r\n"
    b"Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


@pytest.fixture(
    scope="module",
    params=[[FAINTLINE], [sys.executable, "-c", UNDER_WERKZEUG]],
    ids=["gunicorn", "werkzeug"],
)
def impatient(request, tmp_path_factory):
    options = "--idle-seconds", "3", "--sockets", "2"
    with RunningServer(tmp_path_factory.mktemp("data"), *options, command=request.param) as server:
        yield server


def sending(server, data):
    connection = socket.create_connection(("127.0.0.1", int(server.port)), timeout=60)
    connection.sendall(data)
    return connection


def upload_head(length):
    return (
        b"POST /api/images HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n"
        b"Content-Type: multipart/form-data; boundary=b\r\n\r\n" % length
    )


def test_stalled_uploads_free_their_places(impatient, road_file):
    stalled = [sending(impatient, upload_head(10**6) + PART) for _ in range(MAX_UPLOADS)]
    until(lambda: len(list(impatient.data.glob("incoming/*"))) == MAX_UPLOADS)
    assert impatient.call("POST", "/api/images").status_code == 429
    for connection in stalled:
        with connection:
            assert b" 400 " in connection.recv(100)
    assert impatient.add_image(road_file)


def test_a_slow_upload_that_moves_is_not_cut(impatient, road_file):
    body = PART + road_file.read_bytes() + b"\r\n--b--\r\n"
    with sending(impatient, upload_head(len(body))) as connection:
        for byte in body[:8]:
            connection.sendall(bytes([byte]))
            time.sleep(0.5)
        connection.sendall(body[8:])
        assert b" 201 " in connection.recv(100)


def test_silent_sockets_and_half_a_request_are_closed_and_a_live_socket_is_not(impatient):
    with Socket(impatient) as live:
        for connection in [sending(impatient, data) for data in (UPGRADE, b"GET / HTTP/1.1\r\nHo")]:
            with connection:
                while connection.recv(4096):
                    pass

        def is_admitted():
            with sending(impatient, UPGRADE) as connection:
                return b" 101 " in connection.recv(100)

        until(is_admitted)
        assert live.ask("watch", session_id="none") is False

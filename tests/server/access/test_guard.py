from contextlib import ExitStack, closing

import pytest
import websocket

from faintline.server.settings import MAX_SOCKETS

PATHS = ["/", "/api/images", "/static/pages/editor.js", "/socket.io/?EIO=4&transport=polling"]


def open_socket(server, **options):
    url = server.url.replace("http", "ws") + "/socket.io/?EIO=4&transport=websocket"
    return closing(websocket.create_connection(url, timeout=60, **options))


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "evil.example"},
        {"Host": "localhost.evil.example"},
        {"Host": "127.0.0.1.evil.example:80"},
        {"Host": "evil.example", "Origin": "http://evil.example"},
        {"Origin": "http://evil.example"},
        {"Origin": "http://evil.example", "X-Forwarded-Host": "evil.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(server, path, headers):
    response = server.call("GET", path, headers=headers)
    assert response.status_code == 403
    assert "is refused" in response.json()["message"]


@pytest.mark.parametrize("host", ["localhost:9000", "127.0.0.1", "[::1]:8642"])
def test_loopback_is_let_in_under_any_name_and_port(server, host):
    assert server.get("/healthz", headers={"Host": host, "Origin": f"http://{host}"}).ok


@pytest.mark.parametrize("options", [{"origin": "http://evil.example"}, {"host": "evil.example"}])
def test_a_foreign_websocket_is_refused(server, options):
    with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
        open_socket(server, **options)


def test_sockets_past_the_limit_are_refused_and_http_still_answers(own_server):
    with ExitStack() as sockets:
        for _ in range(MAX_SOCKETS):
            sockets.enter_context(open_socket(own_server))
        with pytest.raises(websocket.WebSocketBadStatusException, match="503"):
            open_socket(own_server)
        assert own_server.get("/healthz").json() == {"status": "ok"}

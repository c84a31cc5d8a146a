"""The system's own Firefox, over WebDriver BiDi. Playwright drives only its own build of it."""

import json
import shutil
from contextlib import closing, contextmanager
from itertools import count

import websocket

from tests.running import until
from tests.services import free_port, running

ENTER, DOWN = "\ue007", "\ue015"  # as WebDriver names these keys


class Tab:
    def __init__(self, connection):
        self._connection, self._ids, self.errors = connection, count(), []
        self._send("session.new", capabilities={})
        self._send("session.subscribe", events=["log.entryAdded"])
        self._context = self._send("browsingContext.create", type="tab")["context"]
        self.send("browsingContext.setViewport", viewport={"width": 1280, "height": 800})

    def _send(self, method, **params):
        self._connection.send(
            json.dumps({"id": next(self._ids), "method": method, "params": params})
        )
        while (answer := json.loads(self._connection.recv()))["type"] == "event":
            if answer["params"]["level"] == "error":
                self.errors.append(answer["params"]["text"])
        assert answer["type"] == "success", answer
        return answer["result"]

    def send(self, method, **params):
        return self._send(method, context=self._context, **params)

    def open(self, url):
        self.send("browsingContext.navigate", url=url, wait="complete")

    def value(self, expression):
        script = {"expression": f"JSON.stringify(({expression}) ?? null)", "awaitPromise": False}
        result = self._send("script.evaluate", target={"context": self._context}, **script)
        return json.loads(result["result"]["value"])

    def text(self, selector):
        return self.value(f"document.querySelector('{selector}')?.textContent") or ""

    def wait_for(self, selector, words=""):
        found = f"document.querySelector('{selector}')?.textContent.includes('{words}')"
        until(lambda: self.value(found))

    def _act(self, kind, *actions):
        self.send("input.performActions", actions=[{"type": kind, "id": kind, "actions": actions}])

    def click_at(self, x, y, button=0):
        presses = ({"type": each, "button": button} for each in ("pointerDown", "pointerUp"))
        self._act("pointer", {"type": "pointerMove", "x": round(x), "y": round(y)}, *presses)

    def box(self, selector):
        box = self.value(f"document.querySelector('{selector}').getBoundingClientRect()")
        return box["x"], box["y"], box["width"], box["height"]

    def click(self, selector):
        x, y, width, height = self.box(selector)
        self.click_at(x + width / 2, y + height / 2)

    def press(self, key):
        self._act("key", *({"type": each, "value": key} for each in ("keyDown", "keyUp")))


@contextmanager
def firefox(folder):
    """Gives a tab. Downloads go into the folder."""
    (profile := folder / "profile").mkdir()
    preferences = {
        "browser.download.folderList": 2,
        "browser.download.dir": str(folder),
        "network.dns.disabled": True,  # so it calls nobody but the server
        "network.captive-portal-service.enabled": False,
        "network.connectivity-service.enabled": False,
    }
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});" for k, v in preferences.items())
    (profile / "user.js").write_text("\n".join(lines))
    program, port = shutil.which("firefox-esr") or shutil.which("firefox"), free_port()
    options = "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", port
    with running(program, *options, port=port):

        def connected():
            try:
                address = f"ws://127.0.0.1:{port}/session"
                return websocket.create_connection(address, 60, suppress_origin=True)
            except websocket.WebSocketBadStatusException:  # it is still starting
                return None

        with closing(until(connected)) as connection:
            yield Tab(connection)

"""One real thing of every kind that a route can name, on a team's server."""

import json
import uuid

from faintline.algorithms.model.files import SHIPPED
from tests.rasters import ROAD, in_degrees
from tests.running import until

LINE = [[1, 1], [50, 40], [90, 90]]


class RealIds:
    """Each method makes a thing for the path parameter of its name, and gives that thing's id."""

    def __init__(self, server):
        self._server, self._admin, self._made = server, server.admin, {}

    def __getitem__(self, name):
        assert hasattr(self, name), f"A route takes `{name}`. Add a method for it to RealIds."
        if name not in self._made:
            self._made[name] = getattr(self, name)()
        return self._made[name]

    def forget(self, name):
        self._made.pop(name, None)

    def _call(self, method, path, **options):
        path = path.format_map(self)
        answer = self._admin.call(method, f"/api{path}", **options)
        assert answer.ok, (path, answer.text)
        return answer.json() if answer.content else None

    def image_id(self):
        return self._server.image["id"]

    def layer_id(self):
        body = {"image_id": self["image_id"]}
        layers = self._call("GET", "/images/{image_id}/layers")
        layer = layers[0] if layers else self._call("POST", "/images/{image_id}/layers", json=body)
        return self._admin.prepared(layer["id"])["id"]

    def session_id(self):
        session = self._server.shared_session()
        self._admin.edit(session, "add_line", points=LINE).raise_for_status()
        return session

    def project_id(self):
        return self._server.shared_project(self._server.image)

    def member_id(self):
        """A session in the project."""
        body = {"image_ids": [self["image_id"]]}
        session = self._call("POST", "/projects/{project_id}/images", json=body)["sessions"][0][
            "id"
        ]
        self._admin.edit(session, "add_line", points=LINE).raise_for_status()
        return session

    def item_id(self):
        """An entry of the bin."""
        self._call("DELETE", f"/sessions/{(session := self.session_id())}")
        return session

    def person_id(self):
        return self._server.newcomer().id

    def token_id(self):
        return self._admin.script().token_id

    def invitation_id(self):
        return self._call("POST", "/invitations", json={})["id"]

    def secret(self):
        return self._call("POST", "/invitations", json={})["url"].rpartition("/")[2]

    def job_id(self, kind="extract"):
        job = self._call("POST", "/sessions/{session_id}/jobs", json={"kind": kind})["id"]
        until(lambda: self._call("GET", "/sessions/{session_id}/jobs/" + job)["status"] == "done")
        return job

    def suggestion_id(self):
        if not self._call("GET", "/sessions/{session_id}/suggestions"):
            self.job_id("link")
        return self._call("GET", "/sessions/{session_id}/suggestions")[0]["id"]

    def comment_id(self):
        body = {"id": str(uuid.uuid4()), "text": "Look", "x": 1, "y": 1}
        return self._call("POST", "/sessions/{session_id}/comments", json=body)["id"]

    def session_model_id(self):
        return self._call("POST", "/sessions/{session_id}/models", files=self.file("models"))["id"]

    def project_model_id(self):
        return self._call("POST", "/projects/{project_id}/models", files=self.file("models"))["id"]

    def number(self):
        """Of a work area."""
        grid = {"columns": 2, "rows": 2, "replace": True}
        return self._call("PUT", "/sessions/{session_id}/areas", json=grid)[0]["number"]

    def fetch_id(self):
        """This server fetches nothing, so the id is that of an image which was not fetched."""
        return self["image_id"]

    def z(self):
        return 0

    x = y = z

    def lines(self, session):
        listed = self._admin.lines(session)[:2]
        return [{"id": each["id"], "version": each["version"]} for each in listed]

    def file(self, last_word):
        """The upload that suits a route which ends in this word, if there is one."""
        road = {"type": "LineString", "coordinates": in_degrees(ROAD[::200] + 50)}
        contents = {"models": SHIPPED.read_bytes, "import": lambda: json.dumps(road)}
        return {"file": ("a", contents[last_word]())} if last_word in contents else None

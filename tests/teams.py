"""A real team's server, and people to call it."""

import re
import uuid
from functools import cached_property

from tests.rasters import DEGREES, scene, write
from tests.running import Caller, RunningServer

PASSWORD = "a long énough password"
ROLES = ("viewer", "annotator", "reviewer", "owner")


class Person(Caller):
    def __init__(self, server, name, link=None):
        super().__init__(server.url)
        self.name = name
        self.sign_in(link=link and link.rsplit("/", 1)[-1]).raise_for_status()

    def sign_in(self, password=PASSWORD, link=None):
        body = {"name": self.name, "password": password} | ({"link": link} if link else {})
        response = self.call("POST", "/api/sign-in", json=body)
        if response.ok:
            self.id = response.json()["id"]
            self.http.headers["X-CSRF-Token"] = response.json()["csrf_token"]
        return response

    def script(self):
        """A caller with a token of this person's."""
        made = self.call("POST", "/api/me/tokens", json={"label": "A script"}).json()
        caller = Caller(self.url)
        caller.token_id, caller.http.headers["Authorization"] = (
            made["id"],
            f"Bearer {made['token']}",
        )
        return caller

    def give(self, session, person, role):
        url = f"/api/sessions/{session}/members/{person.id}"
        self.call("PUT" if role else "DELETE", url, json={"role": role}).raise_for_status()


class TeamServer(RunningServer):
    def __init__(self, data, *arguments, **options):
        super().__init__(data, "--team", *arguments, **options)

    @property
    def first_link(self):
        return re.search(r"\S+/join/\S+", self.log.read_text())[0]

    @cached_property
    def admin(self):
        return Person(self, "Admin", self.first_link)

    def newcomer(self, name=None, **invitation):
        link = self.admin.call("POST", "/api/invitations", json=invitation).json()["url"]
        return Person(self, name or f"Person {uuid.uuid4().hex[:6]}", link)

    @cached_property
    def people(self):
        """One for each role, and named for it."""
        return {role: self.newcomer(role.title()) for role in ROLES}

    @cached_property
    def image(self):
        return self.admin.add_image(write(self.data.with_suffix(".tif"), scene(), **DEGREES))

    def shared_session(self, image=None):
        session = self.admin.add_session(image or self.image)
        for role, person in self.people.items():
            self.admin.give(session, person, role)
        return session

    def shared_project(self, *images):
        project = self.admin.add_project(*images)
        for role, person in self.people.items():
            url = f"/api/projects/{project}/members/{person.id}"
            self.admin.call("PUT", url, json={"role": role}).raise_for_status()
        return project

"""Who has which role in a session or a project."""

from collections.abc import Callable

from apiflask import APIBlueprint, Schema, fields, validators

from ..access import gate
from ..store import members, people
from ..store.database import Database
from ..store.roles import ROLES, Role
from ..store.tables import Json
from ..system.announcements import Announce
from .schemas import description


class RoleChange(Schema):
    role = fields.String(required=True, validate=validators.OneOf(ROLES))


class Member(RoleChange):
    id = fields.String()
    name = fields.String()


class Members(Schema):
    role = fields.String(
        metadata=description("The caller's role. An administrator is always an owner.")
    )
    members = fields.List(fields.Nested(Member))


def routes(database: Database, announce: Announce, recheck: Callable[[], None]) -> APIBlueprint:
    api = APIBlueprint("members", __name__, url_prefix="/api")

    def give(session_id: str, person_id: str, role: Role | None) -> None:
        with database.writing() as transaction:
            members.give(transaction, session_id, people.person(transaction, person_id).id, role)
        recheck()
        announce("changed", {"session_id": session_id, "what": "members"})

    @api.get("/sessions/<session_id>/members")
    @api.output(Members)
    def list_members(session_id: str) -> Json:
        """List the people who have a role."""
        with database.reading() as transaction:
            return {"role": gate.role().label, "members": members.of(transaction, session_id)}

    @api.put("/sessions/<session_id>/members/<person_id>")
    @api.input(RoleChange, arg_name="change")
    @api.output({}, 204)
    def set_role(session_id: str, person_id: str, change: Json) -> None:
        """Give a person a role."""
        give(session_id, person_id, Role.from_label(change["role"]))

    @api.delete("/sessions/<session_id>/members/<person_id>")
    @api.output({}, 204)
    def remove_member(session_id: str, person_id: str) -> None:
        """Take a person's role away. Their lines stay."""
        give(session_id, person_id, None)

    def give_in_project(project_id: str, person_id: str, role: Role | None) -> None:
        with database.writing() as transaction:
            person = people.person(transaction, person_id)
            members.give_in_project(transaction, project_id, person.id, role)
        recheck()

    @api.get("/projects/<project_id>/members")
    @api.output(Members)
    def list_project_members(project_id: str) -> Json:
        """List the people who have a role in all of a project's sessions."""
        with database.reading() as transaction:
            return {
                "role": gate.role().label,
                "members": members.of_project(transaction, project_id),
            }

    @api.put("/projects/<project_id>/members/<person_id>")
    @api.input(RoleChange, arg_name="change")
    @api.output({}, 204)
    def set_project_role(project_id: str, person_id: str, change: Json) -> None:
        """Give a person a role in a project."""
        give_in_project(project_id, person_id, Role.from_label(change["role"]))

    @api.delete("/projects/<project_id>/members/<person_id>")
    @api.output({}, 204)
    def remove_project_member(project_id: str, person_id: str) -> None:
        """Take a person's role in a project away. Their lines stay."""
        give_in_project(project_id, person_id, None)

    return api

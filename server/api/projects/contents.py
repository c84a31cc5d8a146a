"""Make, read, change and delete a project, and say which images it holds."""

from collections import Counter
from collections.abc import Callable

from apiflask import APIBlueprint
from flask import Response, jsonify
from sqlalchemy import select

from faintline.algorithms.network.graph import Network

from ...access import gate
from ...errors import Forbidden, NotFound
from ...settings import Settings
from ...store import bin, members, progress, projects, records
from ...store.areas import STATUSES
from ...store.database import Database, Transaction
from ...store.jobs import latest_of_project
from ...store.roles import Role
from ...store.tables import ImageRow, Json, ProjectRow, SessionRow
from ...system.announcements import Announce
from ..listing import find_page
from . import schemas

_SESSIONS_AT_ONCE = 50  # per transaction, so that people's edits are not held up


def routes(
    settings: Settings, database: Database, announce: Announce, recheck: Callable[[], None]
) -> APIBlueprint:
    api = APIBlueprint("projects", __name__, url_prefix="/api/projects")

    def summary(transaction: Transaction, row: ProjectRow) -> tuple[Json, list[progress.Item]]:
        items = progress.items(transaction, row.id, settings.claim_patience)
        counts = dict.fromkeys(STATUSES, 0) | Counter(each.status for each in items)
        role = members.role_in_project(transaction, gate.person(), row.id)
        return {
            "id": row.id,
            "name": row.name,
            "role": role and role.label,
            "counts": counts,
        }, items

    def answer(project_id: str, asked: Json | None = None) -> Response:
        """Return a project as JSON.

        The schema is bypassed, since it would take most of the time.
        """
        asked = asked or {}
        with database.reading() as transaction:
            row = projects.project(transaction, project_id)
            about, items = summary(transaction, row)
            job = latest_of_project(transaction, project_id)
            placed = (
                select(ImageRow.id, ImageRow.footprint)
                .join(SessionRow)
                .where(projects.is_in_project(row.id))
            )
            footprints = (
                dict(transaction.execute(placed).tuples().all())
                if asked.get("footprints")
                else None
            )
        page, match_count = find_page(
            (each for each in items if asked.get("status", each.status) == each.status),
            lambda each: f"{each.name} {each.person or ''}",
            {"limit": schemas.LISTED_BY_DEFAULT, **asked},
        )
        listed = [each._asdict() for each in page]
        for each in listed:
            del each["holders"]
            each |= {"footprint": footprints[each["image_id"]]} if footprints else {}
        return jsonify(
            **about,
            instructions=row.instructions,
            classes=row.classes,
            job=job and schemas.ProjectJob().dump(job),
            matches=match_count,
            sessions=listed,
        )

    @api.get("")
    @api.output(schemas.ProjectSummary(many=True))
    def list_projects() -> list[Json]:
        """List the projects, newest first."""
        with database.reading() as transaction:
            rows = projects.visible_to(transaction, gate.person())
            return [summary(transaction, row)[0] for row in rows]

    @api.post("")
    @api.input(schemas.NewProject, arg_name="new")
    @api.output(schemas.Project, 201)
    def add_project(new: Json) -> Response:
        """Make a project, with the caller as its owner."""
        with database.writing() as transaction:
            row = projects.add(transaction, new["name"].strip(), new["instructions"], gate.person())
        response = answer(row.id)
        response.status_code = 201
        return response

    @api.get("/<project_id>")
    @api.input(schemas.Filter, "query", arg_name="asked")
    @api.output(schemas.Project)
    def get_project(project_id: str, asked: Json) -> Response:
        """Get a project, with its images sorted by name. It lists 200 unless `limit` is given."""
        return answer(project_id, asked)

    @api.patch("/<project_id>")
    @api.input(schemas.ProjectChange, arg_name="change")
    @api.output(schemas.Project)
    def change_project(project_id: str, change: Json) -> Response:
        """Change the name, the instructions, or the classes of all its sessions."""
        if "classes" in change:
            classes = [{"key": None, **each} for each in change["classes"]]
            set_classes(project_id, classes, change.get("renamed", {}))
        with database.writing() as transaction:
            row = projects.project(transaction, project_id)
            row.name = change.get("name", row.name).strip()
            row.instructions = change.get("instructions", row.instructions)
        return answer(project_id)

    def set_classes(project_id: str, classes: list[Json], renamed: Json) -> None:
        """Change the classes of a project and of all its sessions.

        The project's own row changes last, so that an interrupted request can be repeated.
        """
        with database.writing() as transaction:
            row = projects.project(transaction, project_id)
            action = projects.class_change(row, classes, renamed)
            action.apply(Network([]))  # raises Refused if the classes are not valid
            session_ids = projects.begin_class_change(transaction, row, classes)
        for first in range(0, len(session_ids), _SESSIONS_AT_ONCE):
            some = session_ids[first : first + _SESSIONS_AT_ONCE]
            with database.writing() as transaction:
                outcomes = projects.change_classes(transaction, some, action, gate.person().name)
            for outcome in outcomes:
                announce("edit", outcome)
        with database.writing() as transaction:
            projects.project(transaction, project_id).classes = classes

    @api.delete("/<project_id>")
    @api.output({}, 204)
    def delete_project(project_id: str) -> None:
        """Put a project in the bin, with its sessions and the caller's images that only it uses."""
        with database.writing() as transaction:
            bin.put_project(transaction, projects.project(transaction, project_id), gate.person())
        recheck()

    @api.post("/<project_id>/images")
    @api.input(schemas.Additions, arg_name="new")
    @api.output(schemas.Project)
    def add_images(project_id: str, new: Json) -> Response:
        """Make a session for each of `image_ids`, and move in those of `session_ids`."""
        me = gate.person()
        with database.writing() as transaction:
            row, outcomes = projects.project(transaction, project_id), []
            for session_id in new["session_ids"]:
                gate.require(Role.OWNER, members.role_in(transaction, me, session_id))
                session = records.session(transaction, session_id)
                _check_may_take_out(transaction, session)
                outcomes.append(projects.move_in(transaction, row, session, me.name))
            for image_id in new["image_ids"]:
                gate.require(Role.OWNER, members.role_on(transaction, me, image_id), "image")
            projects.add_images(transaction, row, new["image_ids"])
        for outcome in filter(None, outcomes):
            announce("edit", outcome)
        recheck()
        return answer(project_id)

    @api.delete("/<project_id>/images/<member_id>")
    @api.output({}, 204)
    def remove_image(project_id: str, member_id: str) -> None:
        """Take a session, by its id, out of the project. It keeps its lines and its owners."""
        with database.writing() as transaction:
            if (session := records.session(transaction, member_id)).project_id != project_id:
                raise NotFound("The project has no such session.")
            projects.take_out(transaction, session)
            if person_id := gate.person().id:
                members.give(transaction, session.id, person_id, Role.OWNER)
        recheck()

    return api


def _check_may_take_out(transaction: Transaction, session: SessionRow) -> None:
    """Raise Forbidden if the session is in a project that the caller does not own."""
    if not session.project_id:
        return
    own = select(ProjectRow.id).filter_by(id=session.project_id)
    if not transaction.scalar(own.where(members.owns_project(gate.person()))):
        raise Forbidden(
            f"The session {session.name} is in another project. "
            "Only an owner of that project can move it out."
        )

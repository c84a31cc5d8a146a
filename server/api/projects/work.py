"""Hand a project's images out, mark how far each is, search them all, and sum their lines."""

from apiflask import APIBlueprint

from faintline.algorithms.errors import Refused
from faintline.algorithms.georeference.georeference import Georeference

from ...access import gate, identity
from ...jobs.project_runner import ProjectJobRunner
from ...settings import Settings
from ...store import progress, projects, records
from ...store.areas import Areas
from ...store.database import Database
from ...store.roles import Role
from ...store.tables import Json, ProjectJobRow
from ...store.totals import totals
from ...system.announcements import Announce
from ...workers import network_tasks
from . import schemas


def routes(
    settings: Settings,
    database: Database,
    jobs: ProjectJobRunner,
    workers: network_tasks.NetworkTaskPool,
    announce: Announce,
) -> APIBlueprint:
    api = APIBlueprint("project_work", __name__, url_prefix="/api")
    patience = settings.claim_patience

    @api.post("/projects/<project_id>/next")
    @api.input(schemas.Next, "query", arg_name="asked")
    @api.output(schemas.ProjectImage)
    def claim_next(project_id: str, asked: Json) -> Json:
        """Claim the next image to work on. With `review`, find one that is done."""
        with database.writing() as transaction:
            projects.project(transaction, project_id)
            if asked["review"]:
                gate.require(Role.REVIEWER, gate.role(), "project")
                return progress.next_to_review(
                    progress.items(transaction, project_id, patience)
                )._asdict()
            item = progress.claim_next(transaction, project_id, gate.person().name, patience)
        announce("changed", {"session_id": item.id, "what": "areas"})
        return item._asdict()

    @api.get("/sessions/<session_id>/status")
    @api.output(schemas.Status)
    def get_status(session_id: str) -> Json:
        """Get the status of a whole image, which follows from its work areas."""
        with database.reading() as transaction:
            records.session(transaction, session_id)
            return {"status": Areas(transaction, session_id, None, patience).overall()}

    @api.put("/sessions/<session_id>/status")
    @api.input(schemas.Status, arg_name="change")
    @api.output(schemas.Status)
    def set_status(session_id: str, change: Json) -> Json:
        """Claim a whole image, release it, mark it done, approve it or return it."""
        with database.writing() as transaction:
            session = records.session(transaction, session_id)
            if not session.project_id and identity.is_a_team():
                raise Refused("The session is in no project. Mark its work areas one by one.")
            areas = Areas(transaction, session_id, gate.person().name, patience)
            areas.cover(records.image(transaction, session.image_id))
            areas.mark_all(change["status"], gate.role())
            status = areas.overall()
        announce("changed", {"session_id": session_id, "what": "areas"})
        return {"status": status}

    @api.get("/projects/<project_id>/lengths")
    @api.output(schemas.Totals)
    def measure_lines(project_id: str) -> Json:
        """Sum the lengths of the lines by class, and by who last changed them."""

        def measure(text: str, georeference: Georeference) -> list[list[object]]:
            return workers.run(len(text), network_tasks.measure_groups, text, georeference)

        with database.reading() as transaction:
            projects.project(transaction, project_id)
        return totals(database, project_id, measure)

    @api.post("/projects/<project_id>/jobs")
    @api.input(schemas.NewProjectJob, arg_name="new")
    @api.output(schemas.ProjectJob, 201)
    def start_job(project_id: str, new: Json) -> ProjectJobRow:
        """Search every image that is not done, in the background."""
        return jobs.start(project_id, new["kind"])

    @api.post("/projects/<project_id>/jobs/cancel")
    @api.output({}, 204)
    def cancel_job(project_id: str) -> None:
        """Stop the project's job. What it has found is kept."""
        jobs.cancel(project_id)

    return api

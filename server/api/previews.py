"""Routes that ask the learned model about a click: for a seed, or for a path."""

from pathlib import Path

from apiflask import APIBlueprint

from faintline.algorithms.geometry import Point, checked_points
from faintline.algorithms.tracking.auto.connect import checked_reach

from ..access import gate
from ..errors import BadRequest
from ..images.catalogue import Catalogue
from ..images.model_files import ModelFiles
from ..store import members, records
from ..store.database import Database
from ..store.models import Owner
from ..store.roles import Role
from ..store.tables import Json
from ..workers.queries import FindPath, FindSeed
from ..workers.shown_image import ShownImage
from ..workers.tracker_pool import TrackerPool
from . import schemas


def routes(
    database: Database, catalogue: Catalogue, models: ModelFiles, trackers: TrackerPool
) -> APIBlueprint:
    api = APIBlueprint("previews", __name__, url_prefix="/api/images/<image_id>")

    def read_query(
        image_id: str, asked: Json, points: list[object]
    ) -> tuple[ShownImage, Path | None, list[Point]]:
        model = models.default
        with database.reading() as transaction:
            image = records.image(transaction, image_id)
            shown = catalogue.shown_image(
                transaction, image, asked.get("layer"), asked.get("bands")
            )
            if session_id := asked.get("session_id"):
                gate.require(Role.VIEWER, members.role_in(transaction, gate.person(), session_id))
                model = models.in_use(
                    transaction, Owner.of(records.session(transaction, session_id))
                )
        return shown, model, checked_points(points, image.width, image.height)

    @api.post("/connect")
    @api.input(schemas.Connect, arg_name="body")
    @api.output(schemas.Points)
    def connect(image_id: str, body: Json) -> Json:
        """Find the path of a line from the last of `points` to `to`, both ends included."""
        if not isinstance(body["points"], list) or not body["points"]:
            raise BadRequest("points must be a list of one or more [x, y] pairs.")
        shown, model, (*line, to) = read_query(image_id, body, [*body["points"], body["to"]])
        checked_reach(line[-1], to)
        return {"points": trackers.ask(FindPath(shown, model, line, to))}

    @api.post("/seed")
    @api.input(schemas.Click, arg_name="click")
    @api.output(schemas.Points)
    def seed(image_id: str, click: Json) -> Json:
        """Find two points that seed the clicked line.

        There are none if its direction is unclear.
        """
        shown, model, [point] = read_query(image_id, click, [(click["x"], click["y"])])
        return {"points": trackers.ask(FindSeed(shown, model, point))}

    return api

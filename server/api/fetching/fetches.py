"""Start, watch, cancel and repeat fetches."""

import shutil
from collections.abc import Callable

from apiflask import APIBlueprint

from ...access import gate
from ...errors import Busy, NoSpace
from ...images.catalogue import Catalogue
from ...images.preparation_queue import PreparationQueue
from ...images.web_services import WebServices
from ...settings import MAX_WAITING_FETCHES
from ...store import bin, fetches, projects, records
from ...store.database import Database, Transaction
from ...store.tables import Json, ProjectRow
from ...workers.fetching import pause, write_order
from . import schemas
from .choosing import address_of, plan_order

_IMAGES_AT_ONCE = 50  # per transaction, so that people's edits are not held up


def routes(
    database: Database,
    catalogue: Catalogue,
    queue: PreparationQueue,
    services: WebServices,
    recheck: Callable[[], None],
) -> APIBlueprint:
    api = APIBlueprint("fetches", __name__, url_prefix="/api/fetches")

    def describe(transaction: Transaction, fetch_id: str) -> Json:
        rows = fetches.images_of(transaction, fetch_id, gate.person())
        waiting = [row for row in rows if row.status == "preparing"]
        failed = [row for row in rows if row.status == "failed"]
        sessions = records.sessions_of(transaction, rows[0].id) if len(rows) > 1 else []
        held = (
            transaction.get(ProjectRow, each.project_id) for each in sessions if each.project_id
        )
        project = next((each for each in held if each and not each.deleted_at), None)
        under_way = sum(catalogue.folder(row.id).progress() for row in waiting)
        return {
            "id": fetch_id,
            "name": (project or rows[0]).name,
            "image_ids": [row.id for row in rows],
            "project_id": project and project.id,
            "waiting": len(waiting),
            "failed": len(failed),
            "progress": (len(rows) - len(waiting) + under_way) / len(rows),
            "message": failed[0].message if failed else None,
        }

    @api.get("")
    @api.output(schemas.Fetch(many=True))
    def list_fetches() -> list[Json]:
        """List the caller's fetches that are under way, or in which an image has failed."""
        with database.reading() as transaction:
            fetch_ids = fetches.unfinished_ids(transaction, gate.person())
            return [describe(transaction, each) for each in fetch_ids]

    @api.post("")
    @api.input(schemas.Order, arg_name="order")
    @api.output(schemas.Fetch, 201)
    def start_fetch(order: Json) -> Json:
        """Fetch an area from the web, as an image, as a project of tiles, or as a layer."""
        (whole, base), me = plan_order(database, services, order), gate.person()
        plans = whole.split() if order["as_project"] else [whole]
        for plan in plans:
            plan.check_size()
        if whole.byte_count > shutil.disk_usage(catalogue.data).free:
            raise NoSpace("The area does not fit on the data folder's disk. Choose a smaller one.")
        with database.writing() as transaction:
            if fetches.count_waiting(transaction) + len(plans) > MAX_WAITING_FETCHES:
                raise Busy(f"{MAX_WAITING_FETCHES:,} images can wait to be fetched. Try later.")
            project = projects.add(transaction, whole.name, "", me) if order["as_project"] else None
        fetch_id, address = records.new_id(), address_of(order)
        for first in range(0, len(plans), _IMAGES_AT_ONCE):
            some = plans[first : first + _IMAGES_AT_ONCE]
            rows = [fetches.new_row(fetch_id, plan, me, base) for plan in some]
            with catalogue.creating([row.id for row in rows]) as folders:
                for folder, plan in zip(folders, some, strict=True):
                    write_order(folder, address, plan)
                with database.writing() as transaction:
                    transaction.add_all(rows)
                    if project:
                        projects.add_images(transaction, project, [row.id for row in rows])
        queue.resume()
        with database.reading() as transaction:
            return describe(transaction, fetch_id) | {"project_id": project and project.id}

    @api.post("/<fetch_id>/retry")
    @api.output(schemas.Fetch)
    def retry_fetch(fetch_id: str) -> Json:
        """Retry a fetch's failed images. What they had already downloaded is reused."""
        with database.writing() as transaction:
            for row in fetches.images_of(transaction, fetch_id, gate.person()):
                if row.status == "failed":
                    row.status, row.message = "preparing", None
            answer = describe(transaction, fetch_id)
        queue.resume()
        return answer

    @api.delete("/<fetch_id>")
    @api.output({}, 204)
    def cancel_fetch(fetch_id: str) -> None:
        """Remove a fetch's images that are not ready. An image that has work goes to the bin."""
        unused = []
        with database.writing() as transaction:
            rows = fetches.images_of(transaction, fetch_id, gate.person())
            for row in (each for each in rows if each.status != "ready"):
                unused += [] if fetches.has_work(transaction, row.id) else [row.id]
                bin.put(transaction, row)  # This stops the queue from starting the image at once.
                pause(catalogue.folder(row.id))
        recheck()
        for image_id in unused:
            catalogue.delete(image_id)

    return api

"""Take a whole project's lines in from one file, and out to one."""

import math
import uuid
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, replace

from apiflask import APIBlueprint, fields, validators
from flask import Response, request
from sqlalchemy import select

from faintline.algorithms.errors import NoGeoreference
from faintline.algorithms.exchange.distributing import Target, distribute_lines
from faintline.algorithms.exchange.exporting import DEGREES, Choices
from faintline.algorithms.exchange.features import PIXELS
from faintline.algorithms.exchange.line_sets import LineSet
from faintline.algorithms.exchange.training_archive import write_archive

from ...errors import NotFound, NotReady
from ...images.catalogue import Catalogue
from ...settings import Settings
from ...store import lines, progress, projects, records
from ...store.areas import APPROVED, DONE
from ...store.database import Database, Transaction
from ...store.exports import Snapshot, take_snapshot
from ...store.tables import ImageRow, Json, SessionRow
from ...system.announcements import Announce
from ...workers.network_tasks import NetworkTaskPool
from .. import exchange, uploads
from ..downloads import temporary_download
from ..schemas import description

_AT_LEAST = {DONE: (DONE, APPROVED), APPROVED: (APPROVED,)}


class ProjectExport(exchange.Export):
    crs = fields.String(validate=validators.OneOf([DEGREES, PIXELS]))
    status = fields.String(
        validate=validators.OneOf(list(_AT_LEAST)),
        metadata=description("Export only the images with this status; done includes approved."),
    )


class ProjectImport(exchange.Report):
    images = fields.Integer(metadata=description("How many images got lines."))


def routes(
    settings: Settings,
    database: Database,
    catalogue: Catalogue,
    workers: NetworkTaskPool,
    announce: Announce,
) -> APIBlueprint:
    api = APIBlueprint("project_exchange", __name__, url_prefix="/api/projects/<project_id>")

    @api.post("/import")
    @api.input(exchange.ImportOptions(exclude=["id"]), "query", arg_name="options")
    @api.output(ProjectImport)
    def import_lines(project_id: str, options: Json) -> Json:
        """Give each image the lines of a file that lie on it. Sending it again is harmless."""
        with uploads.upload_slot(), catalogue.staging() as folder:
            path, name = uploads.receive_lines(request, folder)
            with database.reading() as transaction:
                sessions = _sessions_of(transaction, projects.project(transaction, project_id).id)
            targets = [
                Target(image.name, records.georeference_of(image), image.footprint, key)
                for image, key in sessions.values()
            ]
            how = exchange.how_to_read(options)
            found, rest = workers.run(math.inf, distribute_lines, path, name, targets, *how)
        session_ids = list(sessions)
        taken = [
            exchange.commit_import(database, announce, session_ids[index], each, uuid.uuid4())[0]
            for index, each in found.items()
        ]
        rest = replace(
            rest, problems=[*rest.problems, *(p for each in taken for p in each.problems)]
        )
        if not (counts := [len(each.lines) for each in taken if each.lines]):
            raise exchange.nothing_taken(name, rest)
        notes = dict.fromkeys(note for each in (rest, *taken) for note in each.notes)
        left = list(map(asdict, rest.left))
        return {"imported": sum(counts), "images": len(counts), "left": left, "notes": list(notes)}

    def with_pixels(snapshot: Snapshot, image: ImageRow, notes: list[str]) -> Snapshot:
        try:
            return replace(
                snapshot, image=replace(snapshot.image, pixels=catalogue.pixels_of(image))
            )
        except NotReady as error:
            notes.append(f"The archive lacks the pixels of {image.name}. {error}")
            return snapshot

    def offer(ending: str, summary: str) -> None:
        is_archive = ending == "zip"

        def export(project_id: str, options: Json) -> Response:
            with database.reading() as transaction:
                row = projects.project(transaction, project_id)
                items = progress.items(transaction, project_id, settings.claim_patience)
                sessions = _sessions_of(transaction, project_id)
            if wanted := _AT_LEAST.get(options.get("status", "")):
                items = [each for each in items if each.status in wanted]
            choices, notes = exchange.choices_from(options), list[str]()
            if not any(image.footprint for image, _ in sessions.values()):
                if ending == "osm":
                    raise NoGeoreference("No image has a place on the Earth. OSM needs degrees.")
                choices = replace(choices, crs=PIXELS)
            with temporary_download(ending) as download:
                for item in (each for each in items if each.line_count or is_archive):
                    image, key = sessions[item.id]
                    with suppress(NotFound):  # It was deleted meanwhile.
                        with database.reading() as transaction:
                            snapshot = take_snapshot(transaction, item.id, ending, key)
                        download.images.add(
                            with_pixels(snapshot, image, notes) if is_archive else snapshot
                        )
                if is_archive:
                    write_archive(download.path, download.images, choices)
                    return download.send(exchange.file_name(row.name, ending, Choices()), notes)
                source = LineSet(download.images, lines.classes_of(row.classes), is_project=True)
                notes = download.write(workers, source, choices)
                return download.send(exchange.file_name(row.name, ending, choices), notes)

        exchange.add_export_route(api, ending, summary, ProjectExport, export)

    offer("geojson", "Download all the lines. Each has the property `image`.")
    offer("gpkg", "Download all the lines as a GeoPackage.")
    offer("osm", "Download all the lines for JOSM, to add them to OpenStreetMap.")
    offer("zip", "Download each image with its lines and their mask, for `faintline train`.")
    return api


def _sessions_of(transaction: Transaction, project_id: str) -> dict[str, tuple[ImageRow, str]]:
    """Return each session's image and export key, by the session's id.

    An export names an image by its key. That is the image's id, which stays valid in another
    project. If several sessions share an image, each uses its own id instead.
    """
    query = select(SessionRow.id, ImageRow).join(ImageRow).where(projects.is_in_project(project_id))
    rows = transaction.execute(query).all()
    counts = Counter(image.id for _, image in rows)
    return {id: (image, image.id if counts[image.id] == 1 else id) for id, image in rows}

"""Take a whole project's lines in from one file, and out to one."""

import math
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict, replace
from pathlib import Path

from apiflask import APIBlueprint, fields, validators
from flask import Response, request, send_file
from sqlalchemy import select

from faintline.algorithms.errors import Refused
from faintline.algorithms.exchange import collecting
from faintline.algorithms.exchange.distributing import Target, distributed
from faintline.algorithms.exchange.exporting import DEGREES, Choices
from faintline.algorithms.exchange.features import PIXELS
from faintline.algorithms.exchange.formats import MEDIA_TYPES
from faintline.algorithms.exchange.importing import Imported, fitted_to, without_reviews
from faintline.algorithms.network.actions import AddLines
from faintline.algorithms.network.line import lines_from

from ...access import gate
from ...errors import NoSpace, NotFound, NotReady
from ...images.catalogue import Catalogue
from ...jobs.runner import Announce
from ...settings import Settings
from ...store import edits, lines, progress, projects, records
from ...store.areas import APPROVED, DONE
from ...store.database import Database
from ...store.roles import Role
from ...store.tables import ImageRow, Json, SessionRow
from ...workers.network_tasks import NetworkTaskPool
from .. import exchange, uploads
from ..schemas import described

_AT_LEAST = {DONE: (DONE, APPROVED), APPROVED: (APPROVED,)}


class ProjectExport(exchange.Export):
    crs = fields.String(validate=validators.OneOf([DEGREES, PIXELS]))
    status = fields.String(
        validate=validators.OneOf(list(_AT_LEAST)),
        metadata=described("Only the images that are at least this far."),
    )


class ProjectImport(exchange.Report):
    images = fields.Integer(metadata=described("How many got lines."))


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
                own = projects.holds(projects.project(transaction, project_id).id)
                rows = transaction.execute(
                    select(SessionRow.id, ImageRow).join(ImageRow).where(own)
                ).all()
            targets = [Target(i.name, records.georeference_of(i), i.footprint) for _, i in rows]
            how = exchange.how_to_read(options)
            found, rest = workers.run(math.inf, distributed, path, name, targets, *how)
        taken = [add(rows[index].id, each) for index, each in found.items()]
        rest = replace(
            rest, problems=[*rest.problems, *(p for each in taken for p in each.problems)]
        )
        if not (counts := [len(each.lines) for each in taken if each.lines]):
            raise Refused(f"Nothing of {name} was taken. {rest.left[0].reason}")
        notes = dict.fromkeys(note for each in (rest, *taken) for note in each.notes)
        left = list(map(asdict, rest.left))
        return {"imported": sum(counts), "images": len(counts), "left": left, "notes": list(notes)}

    def add(session_id: str, found: Imported) -> Imported:
        edit_id = uuid.uuid4()
        found = found if gate.role() >= Role.REVIEWER else without_reviews(found)
        with database.writing() as transaction:
            session = records.session(transaction, session_id)
            stored = lines.StoredLines(transaction, session)
            if not (found := fitted_to(stored.network, found, edit_id)).lines:
                return found
            action = AddLines(found.lines, found.classes)
            edit = edits.Edit(str(edit_id), "import", "", gate.person().name, action)
            outcome = edits.commit(transaction, session, edit, stored)
        announce("edit", outcome)
        return found

    def traced(items: list[progress.Item], notes: list[str] | None) -> Iterator[collecting.Traced]:
        """With `notes`, each has its pixels too, or a note that says why not."""
        for item in items:
            pixels = None
            with suppress(NotFound):  # it was deleted meanwhile
                with database.reading() as transaction:
                    session, image = (
                        records.session(transaction, item.id),
                        records.image(transaction, item.image_id),
                    )
                    own = lines_from(lines.as_text(transaction, item.id))
                if notes is not None:
                    try:
                        pixels = catalogue.pixels_of(image)
                    except NotReady as error:
                        notes.append(f"The archive lacks the pixels of {image.name}. {error}")
                classes = lines.classes_of(session.classes)
                yield collecting.Traced(
                    image.name, records.georeference_of(image), own, classes, pixels
                )

    def write(project_id: str, ending: str, options: Json, folder: Path) -> tuple[str, list[str]]:
        """Into the file `export`. Gives its name for the person, and notes."""
        with database.reading() as transaction:
            row = projects.project(transaction, project_id)
            every = progress.items(transaction, project_id, settings.claim_patience)
            wanted = _AT_LEAST.get(options.get("status", ""))
            items = [each for each in every if not wanted or each.status in wanted]
            placed = (
                select(ImageRow.id)
                .join(SessionRow)
                .where(projects.holds(project_id), ImageRow.footprint.is_not(None))
            )
            has_a_place = transaction.scalar(placed.limit(1))
        choices, notes = exchange.choices_from(options), list[str]()
        if ending == "zip":
            collecting.write_archive(folder / "export", traced(items, notes), choices)
            return exchange.file_name(row.name, ending, Choices()), notes
        choices = choices if has_a_place else replace(choices, crs=PIXELS)
        path = folder / ("export" if ending == "geojson" else "lines.geojson")
        images = traced([each for each in items if each.line_count], None)
        notes = collecting.write_geojson(path, images, choices, lines.classes_of(row.classes))
        if ending == "gpkg":
            workers.run(
                math.inf, collecting.as_geopackage, path, folder / "export", choices.crs == PIXELS
            )
        return exchange.file_name(row.name, ending, choices), notes

    def offer(ending: str, summary: str) -> None:
        def export(project_id: str, options: Json) -> Response:
            # It is whole on the disk before it is sent, so that a failure is an error, and not
            # a file that is cut off.
            with ExitStack() as held:
                folder = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="faintline-")))
                try:
                    name, notes = write(project_id, ending, options, folder)
                except OSError as error:
                    raise NoSpace(f"The export could not be written: {error.strerror}.") from error
                answer = send_file(folder / "export", MEDIA_TYPES[ending], True, name, etag=False)
                answer.headers[exchange.NOTES_HEADER] = exchange.as_a_header(notes[:20])
                answer.direct_passthrough = False  # or nothing would be called when it closes
                answer.call_on_close(held.pop_all().close)
            return answer

        exchange.add_export_route(api, ending, summary, ProjectExport, export)

    offer("geojson", "Download all the lines. Each has the property `image`.")
    offer("gpkg", "Download all the lines as a GeoPackage.")
    offer("zip", "Download each image with its lines and their mask, for `faintline train`.")
    return api

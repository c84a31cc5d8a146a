"""Take a session's lines in from a file, and out to one. A project's routes use the same steps."""

import hashlib
import math
import re
import uuid
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from apiflask import APIBlueprint, Schema, fields, validators
from flask import Response, jsonify, request

from faintline.algorithms.errors import Refused
from faintline.algorithms.exchange import formats
from faintline.algorithms.exchange.attributes import LABELS
from faintline.algorithms.exchange.exporting import DEGREES, TOLERANCES_PX, Choices
from faintline.algorithms.exchange.features import MAP, PIXELS
from faintline.algorithms.exchange.formats import MEDIA_TYPES
from faintline.algorithms.exchange.importing import (
    Imported,
    fit_to_network,
    read_lines,
    without_reviews,
)
from faintline.algorithms.exchange.line_sets import LineSet
from faintline.algorithms.network.actions import AddLines

from ..access import gate
from ..images.catalogue import Catalogue
from ..store import edits, lines, records
from ..store.database import Database
from ..store.exports import take_snapshot
from ..store.roles import Role
from ..store.tables import Json
from ..system.announcements import Announce
from ..workers import network_tasks
from . import schemas, uploads
from .downloads import temporary_download
from .edit_requests import EditOutcome
from .schemas import description


class Export(Schema):
    crs = fields.String(
        metadata=description(f"{DEGREES}, {PIXELS}, {MAP} for the image's own, or any CRS.")
    )
    geometry = fields.String(
        validate=validators.OneOf(["line", "surface"]),
        metadata=description("surface gives polygons, made from the lines' widths."),
    )
    classes = fields.List(
        fields.String(),
        data_key="class",
        metadata=description(
            "Export only these classes. An empty name selects the lines with no class."
        ),
    )
    split = fields.Boolean(metadata=description("Cut the lines at every junction."))
    new_only = fields.Boolean(metadata=description("Leave out the ways that OpenStreetMap has."))
    simplify = fields.Float(
        validate=validators.Range(*TOLERANCES_PX),
        metadata=description("Simplify the lines with this tolerance in pixels. Junctions stay."),
    )
    width = fields.Float(
        validate=validators.Range(1, 1000),
        metadata=description("In a mask, the pixels across a line that has no measured width."),
    )


class ImportOptions(Schema):
    id = fields.UUID(
        metadata=description("The edit's id. Sending the file again with the same id is harmless.")
    )
    crs = fields.String(metadata=description("Overrides the file's CRS: a code, pixel or image."))
    swap = fields.Boolean(metadata=description("The file has latitude or y first."))
    outlines = fields.Boolean(metadata=description("Take polygons as their outlines."))
    name_column = fields.String(
        metadata=description(
            "The column with the lines' names; `name` by default, or empty for none."
        )
    )
    class_column = fields.String(
        metadata=description(
            "The column with the lines' classes; `class` by default, or empty for none."
        )
    )


class Left(Schema):
    reason = fields.String()
    count = fields.Integer()
    features = fields.List(
        fields.Integer(),
        metadata=description("The numbers of the first 20 such features, counted from 1."),
    )


class Report(Schema):
    imported = fields.Integer(metadata=description("How many lines were taken."))
    left = fields.List(fields.Nested(Left))
    notes = fields.List(fields.String())


class ImportReport(EditOutcome, Report):
    columns = fields.List(fields.String(), metadata=description("The names of the file's columns."))
    name_column = fields.String(allow_none=True)
    class_column = fields.String(allow_none=True)
    has_unused_polygons = fields.Boolean()


def routes(
    database: Database,
    catalogue: Catalogue,
    workers: network_tasks.NetworkTaskPool,
    announce: Announce,
) -> APIBlueprint:
    api = APIBlueprint("exchange", __name__, url_prefix="/api/sessions/<session_id>")

    @api.post("/import")
    @api.input(ImportOptions, "query", arg_name="options")
    @api.output(ImportReport)
    def import_lines(session_id: str, options: Json) -> Response:
        """Add the lines of a file, such as a GeoJSON or a GeoPackage, as one edit."""
        with uploads.upload_slot(), catalogue.staging() as folder:
            path, name = uploads.receive_lines(request, folder)
            with database.reading() as transaction:
                session = records.session(transaction, session_id)
                image = records.image(transaction, session.image_id)
            data, how = path.read_bytes(), how_to_read(options)
            digest = hashlib.sha256(ascii(how).encode() + data).hexdigest()
            size = len(data) if formats.is_json(data) else math.inf
            found = workers.run(size, read_lines, path, name, records.georeference_of(image), *how)
        edit_id = options.get("id") or uuid.uuid4()
        found, outcome = commit_import(database, announce, session_id, found, edit_id, digest)
        if outcome is None:
            raise nothing_taken(name, found)
        return jsonify(outcome | _report(found, len(outcome["lines"])))

    def offer(ending: str, summary: str) -> None:
        def export(session_id: str, options: Json) -> Response:
            with temporary_download(ending) as download:
                with database.reading() as transaction:
                    title = records.session(transaction, session_id).name
                    snapshot = take_snapshot(transaction, session_id, ending)
                image = snapshot.image
                choices = choices_from(options).for_image(image.georeference)
                download.images.add(snapshot)
                notes = download.write(workers, LineSet(download.images, image.classes), choices)
                return download.send(file_name(f"{image.name} - {title}", ending, choices), notes)

        add_export_route(api, ending, summary, Export, export)

    offer("geojson", "Download the lines, in degrees if the image has a place on the Earth.")
    offer("gpkg", "Download the lines as a GeoPackage.")
    offer("zip", "Download the lines as a zipped Shapefile.")
    offer("kml", "Download the lines as KML.")
    offer("gpx", "Download the lines as GPX tracks.")
    offer("osm", "Download the lines for JOSM, to add them to OpenStreetMap.")
    offer("tif", "Download the lines as a mask on the image's grid.")
    return api


def commit_import(
    database: Database,
    announce: Announce,
    session_id: str,
    found: Imported,
    edit_id: uuid.UUID,
    digest: str = "",
) -> tuple[Imported, Json | None]:
    """Add a file's lines to a session as one edit, and tell its watchers.

    Returns:
        What was taken and what was left, and the edit's answer, or None if no line was new.
    """
    if gate.role() < Role.REVIEWER:
        found = without_reviews(found)
    edit = edits.Edit(str(edit_id), "import", digest, gate.person().name)
    with database.writing() as transaction:
        session = records.session(transaction, session_id)
        if not (outcome := edits.earlier_outcome(transaction, session, edit)):
            stored = lines.StoredLines(transaction, session)
            if not (found := fit_to_network(stored.network, found, edit_id)).lines:
                return found, None
            edit = replace(edit, action=AddLines(found.lines, found.classes))
            outcome = edits.commit(transaction, session, edit, stored)
    announce("edit", outcome)
    return found, outcome


def nothing_taken(name: str, found: Imported) -> Refused:
    return Refused(f"Nothing of {name} was taken. {found.left[0].reason}")


def add_export_route(
    api: APIBlueprint,
    ending: str,
    summary: str,
    options: type[Schema],
    export: Callable[..., Response],
) -> None:
    view = api.doc(summary=summary, responses=schemas.binary(MEDIA_TYPES[ending]))(export)
    view = api.input(options, "query", arg_name="options")(view)
    api.get(f"/export.{ending}", endpoint=f"export_{ending}")(view)


def _report(found: Imported, count: int) -> Json:
    return {
        "imported": count,
        "left": list(map(asdict, found.left)),
        "notes": list(found.notes),
        "columns": list(found.columns),
        **{f"{label}_column": column for label, column in found.labels.items()},
        "has_unused_polygons": found.has_unused_polygons,
    }


def how_to_read(options: Json) -> tuple[Any, ...]:
    """Return the last arguments of `read_lines`.

    They are part of the edit's digest. The ones that the first release lacked are included only if
    they are given, so that its digests stay the same.
    """
    how = options.get("crs") or None, options.get("swap", False)
    labels = {label: options[key] for label in LABELS if (key := f"{label}_column") in options}
    return (
        (*how, options.get("outlines", False), labels) if labels or options.get("outlines") else how
    )


def choices_from(options: Json) -> Choices:
    return Choices(
        options.get("crs") or DEGREES,
        options.get("geometry") == "surface",
        options.get("classes"),
        options.get("split", False),
        options.get("width", Choices.width_px),
        options.get("simplify"),
        options.get("new_only", False),
    )


def file_name(title: str, ending: str, choices: Choices) -> str:
    name = re.sub(r'[\s<>:"/\\|?*]+', " ", title).strip(". ")[:100]
    kind = " surfaces" * choices.as_surfaces + " (pixels)" * (choices.crs == PIXELS)
    return f"{name}{' mask' if ending == 'tif' else kind}.{ending}"

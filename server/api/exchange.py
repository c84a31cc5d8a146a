"""Take a session's lines in from a file, and out to one."""

import hashlib
import io
import json
import math
import re
import tempfile
import uuid
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from apiflask import APIBlueprint, Schema, fields, validators
from flask import Response, jsonify, request, send_file

from faintline.algorithms.errors import Refused
from faintline.algorithms.exchange import formats
from faintline.algorithms.exchange.attributes import LABELS
from faintline.algorithms.exchange.exporting import DEGREES, TOLERANCES_PX, Choices
from faintline.algorithms.exchange.features import MAP, PIXELS
from faintline.algorithms.exchange.formats import MEDIA_TYPES
from faintline.algorithms.exchange.importing import Imported, fitted_to, read_lines, without_reviews
from faintline.algorithms.network.actions import AddLines

from ..access import gate
from ..images.catalogue import Catalogue
from ..jobs.runner import Announce
from ..store import edits, lines, records
from ..store.database import Database
from ..store.roles import Role
from ..store.tables import Json
from ..workers import network_tasks
from . import schemas, uploads
from .edit_requests import EditOutcome
from .schemas import described

NOTES_HEADER = "Faintline-Notes"
_MOST_HEADER_BYTES = 3000  # nginx takes 4 kB for all of an answer's headers


class Export(Schema):
    crs = fields.String(
        metadata=described(f"{DEGREES}, {PIXELS}, {MAP} for the image's own, or any CRS.")
    )
    geometry = fields.String(
        validate=validators.OneOf(["line", "surface"]),
        metadata=described("surface: polygons, from the lines' widths."),
    )
    classes = fields.List(
        fields.String(),
        data_key="class",
        metadata=described("Only these classes. An empty one is for the lines that have none."),
    )
    split = fields.Boolean(metadata=described("Cut the lines at every junction."))
    simplify = fields.Float(
        validate=validators.Range(*TOLERANCES_PX),
        metadata=described("Thin the lines to this many pixels. Junctions stay."),
    )
    width = fields.Float(
        validate=validators.Range(1, 1000),
        metadata=described("In a mask, the pixels across a line that has no measured width."),
    )


class ImportOptions(Schema):
    id = fields.UUID(metadata=described("The edit's. Sending the file again with it is harmless."))
    crs = fields.String(metadata=described("In place of the file's: a code, pixel or image."))
    swap = fields.Boolean(metadata=described("The file has latitude or y first."))
    outlines = fields.Boolean(metadata=described("Take polygons as their outlines."))
    name_column = fields.String(metadata=described("Empty for none. By default, `name`."))
    class_column = fields.String(metadata=described("Empty for none. By default, `class`."))


class Left(Schema):
    reason = fields.String()
    count = fields.Integer()
    features = fields.List(fields.Integer(), metadata=described("The first 20, counted from 1."))


class Report(Schema):
    imported = fields.Integer(metadata=described("How many lines were taken."))
    left = fields.List(fields.Nested(Left))
    notes = fields.List(fields.String())


class ImportReport(EditOutcome, Report):
    columns = fields.List(fields.String(), metadata=described("The file's."))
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
        """Add the lines of a GeoJSON, GeoPackage, Shapefile, KML, GPX or DXF, as one edit."""
        with uploads.upload_slot(), catalogue.staging() as folder:
            path, name = uploads.receive_lines(request, folder)
            with database.reading() as transaction:
                session = records.session(transaction, session_id)
                image = records.image(transaction, session.image_id)
            data, how = path.read_bytes(), how_to_read(options)
            digest = hashlib.sha256(ascii(how).encode() + data).hexdigest()
            size = len(data) if formats.is_json(data) else math.inf
            found = workers.run(size, read_lines, path, name, records.georeference_of(image), *how)
        if gate.role() < Role.REVIEWER:
            found = without_reviews(found)
        edit_id = options.get("id") or uuid.uuid4()
        edit = edits.Edit(str(edit_id), "import", digest, gate.person().name)
        with database.writing() as transaction:
            session = records.session(transaction, session_id)
            if not (outcome := edits.repeated(transaction, session, edit)):
                stored = lines.StoredLines(transaction, session)
                found = fitted_to(stored.network, found, edit_id)
                if not found.lines:
                    raise Refused(f"Nothing of {name} was taken. {found.left[0].reason}")
                edit = replace(edit, action=AddLines(found.lines, found.classes))
                outcome = edits.commit(transaction, session, edit, stored)
        announce("edit", outcome)
        return jsonify(outcome | _report(found, len(outcome["lines"])))

    def offer(ending: str, summary: str) -> None:
        def export(session_id: str, options: Json) -> Response:
            with database.reading() as transaction:
                session = records.session(transaction, session_id)
                image = records.image(transaction, session.image_id)
                text = lines.as_text(transaction, session_id)
            georeference = records.georeference_of(image)
            choices = choices_from(options).for_image(georeference)
            what = ending, text, lines.classes_of(session.classes), georeference, choices
            # Not in the data folder: when that is full, people want their work more than ever.
            with tempfile.TemporaryDirectory(prefix="faintline-") as folder:
                size = len(text) if ending == "geojson" else math.inf
                notes = workers.run(size, network_tasks.export, Path(folder, "export"), *what)
                content = io.BytesIO(Path(folder, "export").read_bytes())
            name = file_name(f"{image.name} - {session.name}", ending, choices)
            answer = send_file(content, MEDIA_TYPES[ending], as_attachment=True, download_name=name)
            answer.headers[NOTES_HEADER] = as_a_header(notes)
            return answer

        add_export_route(api, ending, summary, Export, export)

    offer("geojson", "Download the lines, in degrees if the image has a place on the Earth.")
    offer("gpkg", "Download the lines as a GeoPackage.")
    offer("zip", "Download the lines as a zipped Shapefile.")
    offer("kml", "Download the lines as KML.")
    offer("gpx", "Download the lines as GPX tracks.")
    offer("tif", "Download the lines as a mask on the image's grid.")
    return api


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
    """The last arguments of `read_lines`. They are part of the edit's digest, so those that the
    first release lacked are there only if they are given."""
    how = options.get("crs") or None, options.get("swap", False)
    labels = {label: options[key] for label in LABELS if (key := f"{label}_column") in options}
    return (
        (*how, options.get("outlines", False), labels) if labels or options.get("outlines") else how
    )


def as_a_header(notes: list[str]) -> str:
    """A JSON array, in ASCII. Notes that name many columns are cut to fit."""
    longest = _MOST_HEADER_BYTES
    while (
        len(text := json.dumps([n if len(n) <= longest else f"{n[:longest]}…" for n in notes]))
        > _MOST_HEADER_BYTES
    ):
        longest //= 2
    return text


def choices_from(options: Json) -> Choices:
    return Choices(
        options.get("crs") or DEGREES,
        options.get("geometry") == "surface",
        options.get("classes"),
        options.get("split", False),
        options.get("width", Choices.width_px),
        options.get("simplify"),
    )


def file_name(title: str, ending: str, choices: Choices) -> str:
    name = re.sub(r'[\s<>:"/\\|?*]+', " ", title).strip(". ")[:100]
    kind = " surfaces" * choices.as_surfaces + " (pixels)" * (choices.crs == PIXELS)
    return f"{name}{' mask' if ending == 'tif' else kind}.{ending}"

"""Learn a model from the lines of a session or a project, and choose, download or upload one."""

import io
import math

from apiflask import APIBlueprint, Schema, fields
from flask import Response, request, send_file

from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.model.files import MAX_BYTES

from ..access import gate, identity
from ..images.catalogue import Catalogue
from ..images.model_files import ModelFiles
from ..jobs import examples
from ..jobs.learning_queue import LearningQueue
from ..jobs.lifecycle import RUNNING, WAITING
from ..settings import MAX_NAME_CHARACTERS, Settings
from ..store import learning, members, models, projects, records
from ..store.database import Database, Transaction
from ..store.models import Owner
from ..store.roles import Role
from ..store.tables import TIME_FORMAT, Json, LearningJobRow, ModelRow
from ..workers import network_tasks
from . import uploads
from .exchange import file_name
from .schemas import InView, binary, description, plain_text

_ONNX = "application/octet-stream"


class LearnedModel(Schema):
    id = fields.String()
    name = fields.String()
    report = fields.String(allow_none=True, metadata=description("How it did in its trial."))
    is_used = fields.Boolean()
    is_unasked = fields.Boolean(metadata=description("The server learned it by itself."))
    previous_id = fields.String(
        allow_none=True, metadata=description("The model that was in use when it was added.")
    )
    created_at = fields.DateTime(TIME_FORMAT)


class LearningJob(Schema):
    id = fields.String()
    status = fields.String(metadata=description("running, done, cancelled, interrupted or failed"))
    progress = fields.Float()
    message = fields.String(allow_none=True)
    is_waiting = fields.Boolean(metadata=description("It counts as running, and waits its turn."))
    is_unasked = fields.Boolean(metadata=description("The server started it by itself."))
    seconds_left = fields.Float(allow_none=True, metadata=description("At its present pace."))


class Learning(Schema):
    readiness = fields.Float(
        metadata=description("From 0 to 1, which is enough line to learn from.")
    )
    role = fields.String(allow_none=True, metadata=description("Where the models belong."))
    job = fields.Nested(LearningJob, allow_none=True, metadata=description("The last one."))
    models = fields.List(fields.Nested(LearnedModel), metadata=description("The newest first."))
    learns_unasked = fields.Boolean(
        allow_none=True, metadata=description("null: that is turned off for the whole server.")
    )


class LearningChange(Schema):
    learns_unasked = fields.Boolean(required=True)


class ModelChoice(Schema):
    id = fields.String(
        required=True,
        allow_none=True,
        validate=plain_text,
        metadata=description("null: the shipped."),
    )


def routes(
    kind: str,
    settings: Settings,
    database: Database,
    catalogue: Catalogue,
    files: ModelFiles,
    jobs: LearningQueue,
    workers: network_tasks.NetworkTaskPool,
) -> APIBlueprint:
    """`kind` is session or project. A session in a project stands for that project."""
    api = APIBlueprint(f"{kind}_learning", __name__, url_prefix=f"/api/{kind}s/<{kind}_id>")

    def owner_of(transaction: Transaction, place: dict[str, str], needed: Role | None) -> Owner:
        if "project_id" in place:
            return Owner(project_id=projects.project(transaction, place["project_id"]).id)
        owner = Owner.of(records.session(transaction, place["session_id"]))
        if needed:
            gate.require(needed, _role(transaction, owner), "project")
        return owner

    @api.get("/learning")
    @api.output(Learning)
    def get_learning(**place: str) -> Json:
        """List the learned models, and say how the last learning went."""
        with database.reading() as transaction:
            owner = owner_of(transaction, place, None)
            role, job = _role(transaction, owner), learning.latest(transaction, owner)
            is_on = learning.state_of(transaction, owner).is_on
            return {
                "readiness": examples.readiness(transaction, owner),
                "role": role.label if role is not None else None,
                "job": job and _as_json(job),
                "models": models.listed(transaction, owner),
                "learns_unasked": None if settings.no_unasked_learning else is_on,
            }

    @api.patch("/learning")
    @api.input(LearningChange, arg_name="change")
    @api.output({}, 204)
    def change_learning(change: Json, **place: str) -> None:
        """Turn unasked learning on or off."""
        with database.reading() as transaction:
            owner = owner_of(transaction, place, Role.OWNER)
        jobs.switch_unasked(owner, change["learns_unasked"])

    if kind == "session":

        @api.put("/learning/view")
        @api.input(InView, arg_name="shown")
        @api.output({}, 204)
        def set_view(shown: Json, session_id: str) -> None:
            """Say which layer and bands the session's lines are drawn on, for unasked learning."""
            with database.reading() as transaction:
                image = records.image(
                    transaction, records.session(transaction, session_id).image_id
                )
                catalogue.shown_image(transaction, image, shown.get("layer"), shown.get("bands"))
            learning.note_view(database, session_id, shown)

    @api.post("/learning")
    @api.input(InView, arg_name="shown")
    @api.output(LearningJob, 201)
    def start_learning(shown: Json, **place: str) -> Json:
        """Learn from the accepted lines, in the background. A model that is kept is then used."""
        with database.reading() as transaction:
            owner = owner_of(transaction, place, Role.ANNOTATOR)
        return _as_json(jobs.ask(owner, shown))

    @api.post("/learning/cancel")
    @api.output({}, 204)
    def cancel_learning(**place: str) -> None:
        """Stop learning. The model in use stays."""
        with database.reading() as transaction:
            owner = owner_of(transaction, place, Role.ANNOTATOR)
        jobs.cancel(owner)

    @api.put("/model")
    @api.input(ModelChoice, arg_name="choice")
    @api.output({}, 204)
    def choose_model(choice: Json, **place: str) -> None:
        """Choose the model that everybody here uses."""
        with database.writing() as transaction:
            learning.choose_model(
                transaction, owner_of(transaction, place, Role.OWNER), choice["id"]
            )

    @api.post("/models")
    @api.output(LearnedModel, 201)
    def upload_model(**place: str) -> ModelRow:
        """Use a model's file, sent as multipart form data in the field `file`."""
        with uploads.upload_slot(), catalogue.staging() as folder:
            path, name = uploads.receive_one(
                request, folder, MAX_BYTES, "It is no faintline model."
            )
            name = name[:MAX_NAME_CHARACTERS]
            with database.reading() as transaction:
                owner_of(transaction, place, Role.OWNER)
            content = workers.run(math.inf, network_tasks.sanitize_model, path, name, files.default)
        with database.writing(is_slow=True) as transaction:
            owner = owner_of(transaction, place, Role.OWNER)
            models.add(transaction, owner, row := ModelRow(name=name, content=content))
            learning.choose_model(transaction, owner, row.id)
        return row

    @api.get("/models/<model_id>")
    @api.doc(responses=binary(_ONNX))
    def download_model(model_id: str, **place: str) -> Response:
        """Download a model, for another project, for `--model` or for `load_model`."""
        with database.reading() as transaction:
            row = models.find(transaction, owner_of(transaction, place, Role.VIEWER), model_id)
            content = io.BytesIO(row.content)
        stem = f"{row.name} {row.created_at:%Y-%m-%d %H%M}" if row.report else row.name
        name = file_name(stem.removesuffix(".onnx"), "onnx", Choices())
        return send_file(content, _ONNX, as_attachment=True, download_name=name)

    return api


def _as_json(job: LearningJobRow) -> Json:
    """A waiting job is given as running, since clients ask until the status is something else."""
    return {name: getattr(job, name) for name in ("id", "progress", "message", "is_unasked")} | {
        "status": RUNNING if job.status == WAITING else job.status,
        "is_waiting": job.status == WAITING,
        "seconds_left": job.seconds_left if job.status == RUNNING else None,
    }


def _role(transaction: Transaction, owner: Owner) -> Role | None:
    """A role in one session gives no say over its whole project."""
    if owner.project_id and identity.is_a_team():
        return members.role_in_project(transaction, gate.person(), owner.project_id)
    return gate.role()

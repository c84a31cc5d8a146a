"""Put the server together."""

from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from wsgiref.types import WSGIEnvironment

from apiflask import APIBlueprint, APIFlask
from flask import Response, request
from flask_limiter import Limiter
from flask_limiter.util import get_remote_address
from flask_socketio import SocketIO
from werkzeug.middleware.proxy_fix import ProxyFix

from . import pages
from .access import gate, identity
from .api import (
    accounts,
    areas,
    assistance,
    bin,
    comments,
    detection,
    exchange,
    failures,
    images,
    log,
    members,
    methods,
    people,
    sessions,
    tiles,
)
from .catalogue import Catalogue
from .guard import Guard
from .jobs import Jobs
from .live.events import Events
from .settings import MOST_EVENT_BYTES, MOST_JSON_BYTES, WORKER_PROCESSES, Settings
from .store.database import Database
from .work.chores import Chores
from .work.processes import LocalExecutor
from .work.tracker_pool import TrackerPool

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


@dataclass(frozen=True)
class Server:
    """The WSGI app, and what must be closed after it."""

    app: APIFlask
    database: Database
    executor: LocalExecutor
    trackers: TrackerPool
    chores: Chores
    events: Events

    def close(self) -> None:
        self.events.close()
        self.trackers.close()
        self.chores.close()
        self.executor.shutdown(cancel_futures=True)
        self.database.close()


def create_server(settings: Settings) -> Server:
    database = Database(settings.database_url)
    catalogue = Catalogue(settings.data, database)
    executor = LocalExecutor(WORKER_PROCESSES)
    catalogue.recover(executor)
    trackers = TrackerPool(WORKER_PROCESSES, settings.model)
    chores = Chores()

    app = _new_app()
    socket = SocketIO(
        app,
        async_mode="threading",
        async_handlers=False,
        max_http_buffer_size=MOST_EVENT_BYTES,
        cors_allowed_origins=[],  # the guard checks Origin; this would trust forwarded headers
    )
    events = Events(socket, database, catalogue, trackers)
    jobs = Jobs(settings, database, catalogue, executor, events.announce)
    jobs.recover()
    for blueprint in (
        pages.routes(settings, database),
        images.routes(database, catalogue, executor, events.recheck),
        assistance.routes(database, catalogue, trackers),
        methods.routes(),
        tiles.routes(database, catalogue),
        sessions.routes(database, chores, events.recheck),
        log.routes(settings, database, events.announce),
        exchange.routes(database, catalogue, chores, events.announce),
        detection.routes(database, jobs, events.announce),
        bin.routes(database, catalogue),
        *(_open_to_a_team(app, settings, database, events) if settings.team else ()),
    ):
        app.register_blueprint(blueprint)
    _shield(app, settings)
    return Server(app, database, executor, trackers, chores, events)


def _new_app() -> APIFlask:
    app = APIFlask(
        __name__,
        title="faintline",
        version=version("faintline"),
        spec_path="/api/openapi.json",
        docs_path=None,  # that page would load from a CDN
        static_folder=str(files("faintline.static")),
        static_url_path="/static",
        template_folder=str(files("faintline.templates")),
    )
    app.config.update(MAX_CONTENT_LENGTH=MOST_JSON_BYTES, VALIDATION_ERROR_STATUS_CODE=400)
    app.json.sort_keys = False  # type: ignore[attr-defined]  # properties keep their order
    failures.register(app)
    app.spec_processor(images.describe_upload)
    app.after_request(_with_safe_headers)
    return app


def _open_to_a_team(
    app: APIFlask, settings: Settings, database: Database, events: Events
) -> list[APIBlueprint]:
    identity.install(app, settings, database)
    gate.install(app, database)
    limiter = Limiter(get_remote_address, app=app, storage_uri="memory://")
    app.config["SECURITY_SCHEMES"] = {"token": {"type": "http", "scheme": "bearer"}}
    events.keep_up_a_team()
    return [
        accounts.routes(settings, database, limiter, events.recheck),
        people.routes(settings, database, events.recheck),
        members.routes(database, events.announce, events.recheck),
        areas.routes(settings, database, events.announce),
        comments.routes(database, events.announce),
    ]


def _shield(app: APIFlask, settings: Settings) -> None:
    def is_known(environ: WSGIEnvironment) -> bool:
        with app.request_context(dict(environ)):
            return identity.visitor() is not None

    guarded = Guard(app.wsgi_app, settings, is_known)
    # Each proxy adds to X-Forwarded-For, and sets the other two anew.
    outermost = (
        ProxyFix(guarded, settings.proxies, x_proto=1, x_host=1) if settings.proxies else guarded
    )
    app.wsgi_app = outermost  # type: ignore[method-assign]


def _with_safe_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    if request.is_secure:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    if response.status_code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response

"""Put the server together."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from importlib.resources import files
from wsgiref.types import WSGIEnvironment

from apiflask import APIBlueprint, APIFlask
from flask import Response, request
from flask_socketio import SocketIO
from werkzeug.middleware.proxy_fix import ProxyFix

from faintline.algorithms.version import __version__

from .access import gate, identity
from .access.guard import Guard
from .api import (
    accounts,
    alignment,
    areas,
    bin,
    checks,
    comments,
    detection,
    edits,
    error_responses,
    exchange,
    images,
    learning,
    members,
    methods,
    pages,
    people,
    previews,
    sessions,
    tiles,
)
from .api.fetching import choosing, fetches
from .api.path_prefix import under_prefix
from .api.projects import contents as project_contents
from .api.projects import exchange as project_exchange
from .api.projects import work as project_work
from .images.catalogue import Catalogue
from .images.model_files import ModelFiles
from .images.preparation_queue import PreparationQueue
from .images.web_services import WebServices, policy_of
from .jobs.background import BackgroundJobs
from .live.events import Events
from .services import clients
from .settings import MAX_EVENT_BYTES, MAX_JSON_BYTES, Settings
from .store.database import Database
from .system import logs
from .system.periodic_tasks import PeriodicTasks
from .workers.executors import limit_gdal_cache
from .workers.network_tasks import NetworkTaskPool
from .workers.tracker_pool import TrackerPool

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}
# Python asks the system for media types, and Windows's registry can give text/plain for a script.
_MEDIA_TYPES = {
    "js": "text/javascript; charset=utf-8",
    "css": "text/css; charset=utf-8",
    "svg": "image/svg+xml",
}
_SWEEP_SECONDS, _WORKER_CHECK_SECONDS = 3, 1
_LAST_REQUESTS_SECONDS = 5


@dataclass(frozen=True)
class Server:
    app: APIFlask
    close: Callable[[], None]  # lets the requests that are under way finish first


def create_server(settings: Settings) -> Server:
    limit_gdal_cache()
    app = _new_app(settings)
    database = Database(settings.database_url)
    catalogue, models = Catalogue(settings.data, database), ModelFiles(settings)
    models.sweep()
    executor, network_pool, periodic = (
        clients.executor(settings),
        NetworkTaskPool(),
        PeriodicTasks(),
    )
    trackers = TrackerPool(settings.workers, settings.model)
    web_services = WebServices(policy_of(settings))
    team_id = identity.install(app, settings, database) if settings.team else ""
    socket = SocketIO(
        app,
        async_mode="threading",
        async_handlers=False,
        # Pings keep an open socket from being closed as idle.
        ping_interval=0.4 * settings.idle_seconds,
        max_http_buffer_size=MAX_EVENT_BYTES,
        # The guard checks Origin instead, because this check would trust forwarded headers.
        cors_allowed_origins=[],
        # Without loggers, these libraries would add handlers of their own.
        logger=logging.getLogger("socketio"),
        engineio_logger=logging.getLogger("engineio"),
        client_manager=clients.socket_manager(settings, team_id),
    )
    events = Events(socket, database, catalogue, models, trackers)
    jobs = BackgroundJobs(settings, database, catalogue, models, executor, events.announce)
    preparation_queue = PreparationQueue(
        database, catalogue, executor, policy_of(settings), jobs.wakeups.notify
    )
    for blueprint in (
        pages.routes(settings, database),
        *images.routes(database, catalogue, preparation_queue, events.recheck),
        previews.routes(database, catalogue, models, trackers),
        choosing.routes(database, catalogue, web_services, network_pool),
        fetches.routes(database, catalogue, preparation_queue, web_services, events.recheck),
        methods.routes(),
        tiles.routes(database, catalogue),
        sessions.routes(database, network_pool, events.recheck),
        checks.routes(database, catalogue, network_pool),
        edits.routes(settings, database, events.announce),
        exchange.routes(database, catalogue, network_pool, events.announce),
        detection.routes(database, jobs.searches, jobs.chances, events.announce),
        alignment.routes(database, catalogue, models, network_pool),
        *(
            learning.routes(
                kind, settings, database, catalogue, models, jobs.learning, network_pool
            )
            for kind in ("session", "project")
        ),
        project_contents.routes(settings, database, events.announce, events.recheck),
        project_work.routes(settings, database, jobs.projects, network_pool, events.announce),
        project_exchange.routes(settings, database, catalogue, network_pool, events.announce),
        bin.routes(database, catalogue),
        *(_open_to_a_team(app, settings, database, events, team_id) if settings.team else ()),
    ):
        app.register_blueprint(blueprint)
    guard = _shield(app, settings)

    bin.delete_unneeded_images(database, catalogue)
    for mend in (catalogue.sweep, jobs.recover):
        mend()
        periodic.every(_SWEEP_SECONDS, mend)
    periodic.every(_WORKER_CHECK_SECONDS, jobs.report_on_workers)
    periodic.every(_SWEEP_SECONDS, jobs.unasked.check)
    periodic.every(_SWEEP_SECONDS, preparation_queue.resume, at_once=True)
    periodic.every(_SWEEP_SECONDS, web_services.forget_old)
    if settings.team:
        events.add_team_tasks(periodic)
    closing = ExitStack()  # The callbacks run in reverse order.
    for step in (
        database.close,
        trackers.close,
        network_pool.close,
        executor.close,
        preparation_queue.close,
        periodic.close,
    ):
        closing.callback(step)
    closing.callback(guard.close, _LAST_REQUESTS_SECONDS)
    closing.callback(jobs.learning.close)
    closing.callback(events.halt_all_runs)
    return Server(app, closing.close)


def _new_app(settings: Settings) -> APIFlask:
    app = APIFlask(
        __name__,
        title="faintline",
        version=__version__,
        spec_path="/api/openapi.json",
        docs_path=None,  # the docs page would load from a CDN
        static_folder=str(files("faintline.static")),
        static_url_path="/static",
        template_folder=str(files("faintline.templates")),
    )
    app.config.update(MAX_CONTENT_LENGTH=MAX_JSON_BYTES, VALIDATION_ERROR_STATUS_CODE=400)
    if settings.url:
        app.servers = [{"url": settings.url}]
    app.json.sort_keys = False  # type: ignore[attr-defined]  # properties keep their order
    error_responses.register(app)
    logs.note_requests(app)
    app.spec_processor(images.describe_upload)
    app.after_request(_with_safe_headers)
    return app


def _open_to_a_team(
    app: APIFlask, settings: Settings, database: Database, events: Events, team_id: str
) -> list[APIBlueprint]:
    gate.install(app, database)
    limits = clients.sign_in_limits(settings, team_id)
    app.config["SECURITY_SCHEMES"] = {"token": {"type": "http", "scheme": "bearer"}}
    blueprints = [
        accounts.routes(settings, database, limits, events.recheck),
        people.routes(settings, database, events.recheck),
        members.routes(database, events.announce, events.recheck),
        areas.routes(settings, database, events.announce),
        comments.routes(database, events.announce),
    ]
    if settings.oidc_issuer:
        from .api import sign_on  # It needs the extra `oidc`.

        blueprints.append(sign_on.routes(settings, database, limits, events.recheck))
    return blueprints


def _shield(app: APIFlask, settings: Settings) -> Guard:
    def is_known(environ: WSGIEnvironment) -> bool:
        with app.request_context(dict(environ)):
            return identity.visitor() is not None

    guarded = Guard(app.wsgi_app, settings, is_known)
    mounted = under_prefix(guarded, settings.path_prefix)
    # Each proxy adds to X-Forwarded-For, and sets the other two anew.
    outermost = (
        ProxyFix(mounted, settings.proxies, x_proto=1, x_host=1) if settings.proxies else mounted
    )
    app.wsgi_app = outermost  # type: ignore[method-assign, assignment]
    return guarded


def _with_safe_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    if request.endpoint == "static" and response.status_code < 400:
        ending = request.path.rpartition(".")[2]
        response.content_type = _MEDIA_TYPES.get(ending, response.content_type)
    # The header binds the whole host, which is not faintline's when it is under a path.
    if request.is_secure and not request.script_root:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    if response.status_code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response

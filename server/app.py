"""Put the server together."""

from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files

from apiflask import APIFlask
from flask import Response
from flask_socketio import SocketIO

from . import pages
from .api import assistance, detection, exchange, failures, images, methods, sessions, tiles
from .catalogue import Catalogue
from .guard import Guard
from .jobs import Jobs
from .live import events
from .settings import MOST_EVENT_BYTES, MOST_JSON_BYTES, WORKER_PROCESSES, Settings
from .store.database import Database
from .work.chores import Chores
from .work.processes import LocalExecutor
from .work.tracker_pool import TrackerPool

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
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

    def close(self) -> None:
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
    socket = SocketIO(
        app, async_mode="threading", async_handlers=False, max_http_buffer_size=MOST_EVENT_BYTES
    )
    announce = events.register(socket, database, catalogue, trackers)
    jobs = Jobs(settings, database, catalogue, executor, announce)
    jobs.recover()
    failures.register(app)
    app.register_blueprint(pages.routes(database))
    app.register_blueprint(images.routes(database, catalogue, executor))
    app.register_blueprint(assistance.routes(database, catalogue, trackers))
    app.register_blueprint(methods.routes())
    app.register_blueprint(tiles.routes(database, catalogue))
    app.register_blueprint(sessions.routes(database, chores, announce))
    app.register_blueprint(exchange.routes(database, catalogue, chores, announce))
    app.register_blueprint(detection.routes(database, jobs, announce))
    app.spec_processor(images.describe_upload)
    app.after_request(_with_safe_headers)
    app.wsgi_app = Guard(app.wsgi_app)  # type: ignore[method-assign]
    return Server(app, database, executor, trackers, chores)


def _with_safe_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response

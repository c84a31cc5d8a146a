"""The socket's events. docs/api.md describes them."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from flask import request
from flask_socketio import SocketIO, join_room

from faintline.algorithms import FaintlineError, Halt
from faintline.algorithms.geometry import checked_line
from faintline.algorithms.tracking.methods import method_named

from ..access import identity, rules
from ..errors import BadRequest, Unreachable
from ..images.catalogue import Catalogue
from ..images.model_files import ModelFiles
from ..store import learning, records
from ..store.database import Database
from ..store.models import Owner
from ..store.tables import Json
from ..system.periodic_tasks import PeriodicTasks
from ..workers.tracker_pool import TrackerPool
from ..workers.tracker_process import HaltEvent, RunRequest
from .admission import Admission
from .presence import Presence
from .runs import RunId, Runs

log = logging.getLogger(__name__)

_MAX_ID_CHARACTERS = 128
_FAILED = HaltEvent(
    "error", "The run could not start; the server's log says why. Your line is kept."
)
_STOPPED = HaltEvent(Halt.STOPPED.value, Halt.STOPPED.message)
_PRESENCE_SECONDS = 0.1
# This catches changes of access made by the shell or another server, and keys that expire.
_RECHECK_SECONDS = 1.0


class Events:
    def __init__(
        self,
        socket: SocketIO,
        database: Database,
        catalogue: Catalogue,
        models: ModelFiles,
        trackers: TrackerPool,
    ) -> None:
        self._socket, self._database, self._catalogue = socket, database, catalogue
        self._models = models
        self._runs = Runs(trackers, self._send)
        self._admission = Admission(database, self._close)
        self._presence = Presence(self.announce)
        self.recheck = self._admission.recheck
        for name in ("connect", "disconnect", "watch", "present", "track", "stop"):
            socket.on_event(name, getattr(self, f"_on_{name}"))

    def announce(self, event: str, data: Json) -> None:
        """Send an event to a session's watchers. Call it only after the change is committed."""
        self._socket.emit(event, data, to=_room(data["session_id"]))

    def add_team_tasks(self, periodic: PeriodicTasks) -> None:
        periodic.every(_PRESENCE_SECONDS, self._presence.broadcast)
        periodic.every(_RECHECK_SECONDS, self.recheck)

    def halt_all_runs(self) -> None:
        self._runs.end_every_one(HaltEvent("error", "The server has stopped. Your line is kept."))

    def _on_connect(self, *_: object) -> bool:
        with suppress(Unreachable):
            if person := identity.visitor():
                self._admission.arrive(_sid(), person)
                return True
        return False

    def _on_disconnect(self, *_: object) -> None:
        self._runs.end_all(_sid(), _STOPPED)
        self._presence.leave(_sid())
        self._admission.leave(_sid())

    def _on_watch(self, data: Any = None, *_: object) -> bool | None:
        def watch() -> None:
            session_id = _session_id(data)
            person = self._admission.require(_sid(), session_id, rules.EVENTS["watch"])
            join_room(_room(session_id))
            if person.name:
                here = self._presence.enter(session_id, _sid(), person.name)
                self._send(_sid(), "presence", here)

        return _acknowledgement(watch)

    def _on_present(self, data: Any = None, *_: object) -> bool | None:
        def update() -> None:
            # No role is checked: the socket must already be watching, which needs the same role. So
            # this does not wait for the database.
            self._presence.update(_session_id(data), _sid(), data)

        return _acknowledgement(update)

    def _on_track(self, data: Any = None, *_: object) -> None:
        run_id = None
        try:
            run_id = _run_id(data)
            if self._runs.is_running(_sid(), run_id):
                raise BadRequest("This run_id was in use. Give each run a new one.")
            self._admission.require(_sid(), _session_id(data), rules.EVENTS["track"])
            self._runs.start(_sid(), run_id, self._request_from(data))
            with suppress(FaintlineError):  # The run has begun, and needs no database to go on.
                learning.note_view(self._database, _session_id(data), data)
        except Unreachable as error:
            self._runs.refuse(_sid(), run_id, HaltEvent("error", str(error)))
        except FaintlineError as error:
            self._runs.refuse(_sid(), run_id, HaltEvent("refused", str(error)))
        except Exception:
            log.exception("A run could not start")
            self._runs.refuse(_sid(), run_id, _FAILED)

    def _on_stop(self, data: Any = None, *_: object) -> None:
        """Stop a run. No role is needed, since a socket can stop only the runs that it started."""
        try:
            self._runs.end(_sid(), _run_id(data), _STOPPED)
        except BadRequest as error:
            self._runs.refuse(_sid(), None, HaltEvent("refused", str(error)))

    def _request_from(self, data: Json) -> RunRequest:
        method = method_named("auto" if data.get("method") is None else data["method"])
        parameters = vars(method.options_from(data.get("parameters")))
        with self._database.reading() as transaction:
            session = records.session(transaction, _session_id(data))
            image = records.image(transaction, session.image_id)
            points = checked_line(data.get("points"), image.width, image.height)
            shown = self._catalogue.shown_image(
                transaction, image, data.get("layer"), data.get("bands")
            )
            model = self._models.in_use(transaction, Owner.of(session))
        return RunRequest(shown, model, points, method.name, parameters, bool(data.get("explain")))

    def _send(self, socket: str, event: str, data: Json) -> None:
        self._socket.emit(event, data, to=socket, ignore_queue=True)

    def _close(self, socket: str) -> None:
        """Disconnect a socket, and close its transport too, which the client could keep open."""
        server = self._socket.server
        connection = server.eio.sockets.get(server.manager.eio_sid_from_sid(socket, "/"))
        server.disconnect(socket, ignore_queue=True)
        if connection:
            connection.close(wait=False)


def _acknowledgement(handle: Callable[[], None]) -> bool | None:
    """Run a handler, and return whether it was allowed, or None if the server cannot tell now."""
    try:
        handle()
    except Unreachable:
        return None
    except FaintlineError:
        return False
    except Exception:
        log.exception("An event failed")
        return None
    return True


def _sid() -> str:
    return str(request.sid)  # type: ignore[attr-defined]


def _room(session_id: str) -> str:
    return f"session:{session_id}"


def _run_id(data: Any) -> RunId:
    run_id = data.get("run_id") if isinstance(data, dict) else None
    if isinstance(run_id, str | int) and len(str(run_id)) <= _MAX_ID_CHARACTERS:
        return run_id
    raise BadRequest(
        f"The event must be an object with a run_id of up to {_MAX_ID_CHARACTERS} characters."
    )


def _session_id(data: Any) -> str:
    session_id = data.get("session_id") if isinstance(data, dict) else None
    if isinstance(session_id, str) and session_id.isprintable():
        return session_id
    raise BadRequest("The event must have a session_id, as text.")

"""The socket's events. docs/api.md describes them."""

from contextlib import suppress
from typing import Any

from flask import request
from flask_socketio import SocketIO, join_room

from faintline.algorithms import FaintlineError, Halt
from faintline.algorithms.geometry import checked_line
from faintline.algorithms.tracking.methods import method_named

from ..catalogue import Catalogue
from ..errors import BadRequest
from ..jobs import Announce
from ..store import records
from ..store.database import Database
from ..store.tables import Json
from ..work.tracker_pool import TrackerPool
from ..work.tracking import Ending, Order
from .runs import RunId, Runs

_MOST_ID_CHARACTERS = 128
_STOPPED = Ending(Halt.STOPPED.value, Halt.STOPPED.message)


def register(
    socket: SocketIO, database: Database, catalogue: Catalogue, trackers: TrackerPool
) -> Announce:
    """Returns the function that tells a session's watchers of something that is committed."""
    runs = Runs(trackers, lambda sid, event, data: socket.emit(event, data, to=sid))

    def order_from(data: Json) -> Order:
        method = method_named("auto" if data.get("method") is None else data["method"])
        parameters = vars(method.options_from(data.get("parameters")))
        with database.reading() as transaction:
            session = records.session(transaction, _session_id(data))
            image = records.image(transaction, session.image_id)
        points = checked_line(data.get("points"), image.width, image.height)
        records.appearance_of(image)  # raises unless the image is ready
        tiled = catalogue.folder(image.id).tiled
        return Order(tiled, points, method.name, parameters, bool(data.get("explain")))

    def track(data: Any = None, *_: object) -> None:
        run_id = None
        try:
            run_id = _run_id(data)
            if runs.is_running(_sid(), run_id):
                raise BadRequest("This run_id was in use. Give each run a new one.")
            runs.start(_sid(), run_id, order_from(data))
        except FaintlineError as error:
            runs.refuse(_sid(), run_id, str(error))

    def stop(data: Any = None, *_: object) -> None:
        try:
            runs.end(_sid(), _run_id(data), _STOPPED)
        except BadRequest as error:
            runs.refuse(_sid(), None, str(error))

    def watch(data: Any = None, *_: object) -> bool:
        with suppress(FaintlineError), database.reading() as transaction:
            join_room(_room(records.session(transaction, _session_id(data)).id))
            return True
        return False

    socket.on_event("track", track)
    socket.on_event("stop", stop)
    socket.on_event("watch", watch)
    socket.on_event("disconnect", lambda *_: runs.end_all(_sid(), _STOPPED))
    return lambda event, data: socket.emit(event, data, to=_room(data["session_id"]))


def _sid() -> str:
    return str(request.sid)  # type: ignore[attr-defined]


def _room(session_id: str) -> str:
    return f"session:{session_id}"


def _run_id(data: Any) -> RunId:
    run_id = data.get("run_id") if isinstance(data, dict) else None
    if isinstance(run_id, str | int) and len(str(run_id)) <= _MOST_ID_CHARACTERS:
        return run_id
    raise BadRequest(
        f"The event must be an object with a run_id of up to {_MOST_ID_CHARACTERS} characters."
    )


def _session_id(data: Any) -> str:
    session_id = data.get("session_id") if isinstance(data, dict) else None
    if isinstance(session_id, str) and session_id.isprintable():
        return session_id
    raise BadRequest("The event must have a session_id, as text.")

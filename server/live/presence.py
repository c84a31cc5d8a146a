"""Who is in a session: their pointers, their views and the lines that they are tracing.

Updates are gathered, and sent to a session as one event several times a second. So the cost grows
with the number of people, and not with its square. Each server reports its own sockets.
"""

import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..errors import BadRequest
from ..store.tables import Json

MAX_TRACK_POINTS = 2000
# Everybody is announced again this often. Clients drop a person of whom they hear nothing, as when
# a server dies.
_REMIND_SECONDS = 5
_MAX_COORDINATE = 1e9


@dataclass
class _Visitor:
    name: str
    # Others see this id, because the socket's own id must stay secret.
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    pointer: list[float] | None = None
    view: list[float] | None = None
    track: list[list[float]] = field(default_factory=list)
    told: int = 0  # how many points of the track the others have been sent
    has_news: bool = True

    def news(self, keep: int) -> Json:
        about = {name: getattr(self, name) for name in ("id", "name", "pointer", "view")}
        return about | {"track": {"keep": keep, "points": self.track[keep:]}}


class Presence:
    def __init__(self, announce: Callable[[str, Json], None]) -> None:
        self._announce = announce
        self._visitors: dict[tuple[str, str], _Visitor] = {}  # by session and socket
        self._left: list[tuple[str, str]] = []
        self._reminded = 0.0
        self._lock = threading.Lock()

    def enter(self, session_id: str, socket: str, name: str) -> Json:
        """Add a person to a session, and return the event that tells them who is there."""
        with self._lock:
            you = self._visitors.setdefault((session_id, socket), _Visitor(name))
            here = [v.news(0) for (at, _), v in self._visitors.items() if at == session_id]
        return {"session_id": session_id, "you": you.id, "people": here, "left": []}

    def leave(self, socket: str) -> None:
        with self._lock:
            for key in [key for key in self._visitors if key[1] == socket]:
                self._left.append((key[0], self._visitors.pop(key).id))

    def update(self, session_id: str, socket: str, data: Json) -> None:
        pointer, view = _numbers(data.get("pointer"), 2), _numbers(data.get("view"), 3)
        track = data.get("track") and _track(data["track"])
        with self._lock:
            if not (visitor := self._visitors.get((session_id, socket))):
                raise BadRequest("Watch the session first.")
            visitor.pointer, visitor.view, visitor.has_news = pointer, view, True
            if track:
                keep, points = track
                visitor.told = min(visitor.told, keep)
                visitor.track = [*visitor.track[:keep], *points][:MAX_TRACK_POINTS]

    def broadcast(self) -> None:
        events: dict[str, Json] = defaultdict(lambda: {"people": [], "left": []})
        with self._lock:
            if is_reminding := time.monotonic() - self._reminded > _REMIND_SECONDS:
                self._reminded = time.monotonic()
            for (session_id, _), visitor in self._visitors.items():
                if visitor.has_news or is_reminding:
                    events[session_id]["people"].append(visitor.news(visitor.told))
                    visitor.told, visitor.has_news = len(visitor.track), False
            for session_id, visitor_id in self._left:
                events[session_id]["left"].append(visitor_id)
            self._left.clear()
        for session_id, event in events.items():
            self._announce("presence", {"session_id": session_id, **event})


def _numbers(value: Any, count: int) -> list[float] | None:
    if value is None:
        return None
    is_right = isinstance(value, list) and len(value) == count
    if not is_right or not all(type(v) in (int, float) and abs(v) < _MAX_COORDINATE for v in value):
        raise BadRequest(f"Give {count} numbers.")
    return [round(each, 3) for each in value]


def _track(value: Any) -> tuple[int, list[list[float]]]:
    match value:
        case {"keep": int(keep), "points": list(points)} if keep >= 0 and all(points):
            return keep, [_numbers(point, 2) or [] for point in points[:MAX_TRACK_POINTS]]
    raise BadRequest("A track has `keep`, a count, and the `points` that follow those.")

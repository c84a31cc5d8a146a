"""Track who is behind each socket, and close a socket whose key or role has been taken away."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from ..access import gate
from ..errors import SignedOut
from ..store import keys, members, records
from ..store.database import Database
from ..store.roles import ALONE, Person, Role


@dataclass
class _Connection:
    person: Person
    used: dict[str, Role] = field(default_factory=dict)  # the highest role used in each session


class Admission:
    def __init__(self, database: Database, close: Callable[[str], None]) -> None:
        self._database, self._close = database, close
        self._connections: dict[str, _Connection] = {}
        self._lock = threading.Lock()

    def arrive(self, socket: str, person: Person) -> None:
        self._connections[socket] = _Connection(person)

    def leave(self, socket: str) -> None:
        self._connections.pop(socket, None)

    def require(self, socket: str, session_id: str | None, needed: Role = Role.VIEWER) -> Person:
        """Return the socket's person, after checking their key and role as they are now.

        Raises SignedOut if the key is no longer valid. `gate.require` raises if the role is too
        low.
        """
        connection = self._connections.get(socket)
        with self._database.reading() as transaction:
            if connection and connection.person is ALONE:
                if session_id is not None:
                    records.session(transaction, session_id)
                return ALONE
            key_id = connection and connection.person.key_id
            person = keys.holders(transaction, [key_id]).get(key_id) if key_id else None
            if not connection or not person:
                raise SignedOut(gate.SIGN_IN_FIRST)
            if session_id is not None:
                gate.require(needed, members.role_in(transaction, person, session_id))
                connection.used[session_id] = max(needed, connection.used.get(session_id, needed))
        return person

    def recheck(self) -> None:
        connections = {
            socket: g for socket, g in self._connections.copy().items() if g.person.key_id
        }
        if not connections:
            return
        with self._lock, self._database.reading() as transaction:
            holders = keys.holders(
                transaction, {g.person.key_id or "" for g in connections.values()}
            )
            shut_out = [
                socket
                for socket, connection in connections.items()
                if not (person := holders.get(connection.person.key_id))
                or any(
                    (members.role_in(transaction, person, session_id) or 0) < used
                    for session_id, used in connection.used.copy().items()
                )
            ]
        for socket in shut_out:
            self._close(socket)

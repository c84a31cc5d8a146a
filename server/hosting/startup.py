"""Take the data folder and the port, and run the app under a web server."""

import os
import socket
import struct
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from ..errors import CannotStart
from ..images.catalogue import Catalogue
from ..images.georeference_upgrade import upgrade_georeferences
from ..services import clients
from ..settings import Settings
from ..store import people, records
from ..store.database import Database
from ..system import logs
from ..system.folder_lock import PATIENCE_SECONDS, lock_data_folder
from .web_servers import run_gunicorn, run_werkzeug


def serve(
    settings: Settings, images: Sequence[Path], on_ready: Callable[[str, str | None], None]
) -> None:
    """Run until interrupted.

    `on_ready` gets the address of the page to show first, and the link that makes a team's first
    administrator, while there is none.
    """
    settings.check_for_serving()
    logs.configure(settings)
    clients.check(settings)
    with lock_data_folder(settings) as claim, _listening(settings) as listener:
        with closing(Database(settings.database_url)) as database:
            page = _add_images(settings, database, images)
            with database.writing() as transaction:
                secret = people.first_link(transaction) if settings.team else None
        if settings.redis:
            claim.release()
        address = settings.url or _address_of(listener)
        link = secret and settings.link_to(secret, address)
        # gunicorn forks, which Windows cannot do and macOS's system libraries do not survive.
        run = run_gunicorn if sys.platform == "linux" else run_werkzeug
        run(settings, listener, lambda: on_ready(address + page, link))


def _address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _listening(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            listener = socket.create_server((settings.host, settings.port), family=family)
        except OSError as error:
            if time.monotonic() > deadline:
                raise CannotStart(
                    f"Port {settings.port} cannot be used: {os.strerror(error.errno or 0)}. "
                    "Choose another with --port."
                ) from error
            time.sleep(0.1)
        else:
            _set_options(listener, settings.idle_seconds)
            return listener


def _set_options(listener: socket.socket, idle_seconds: int) -> None:
    """Set options that every connection inherits, for headers, bodies and WebSockets alike."""
    # Nagle's algorithm would hold back small messages, such as steps.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # The operating system's time-out is used, because with Python's a WebSocket can send only part
    # of a message.
    is_windows, milliseconds = sys.platform == "win32", 1000 * idle_seconds
    timeout = struct.pack("L", milliseconds) if is_windows else struct.pack("ll", idle_seconds, 0)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, timeout)
    if hasattr(socket, "TCP_USER_TIMEOUT"):  # for a client that has stopped reading
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, milliseconds)


def _add_images(settings: Settings, database: Database, images: Sequence[Path]) -> str:
    """Add the sample and the named files, and return the path of the page to open first.

    With exactly one file, that is its latest session.
    """
    catalogue = Catalogue(settings.data, database)
    upgrade_georeferences(database, catalogue)
    rows = [catalogue.open_in_place(path) for path in images]
    catalogue.add_sample_once()
    if len(rows) != 1:
        return "/"
    with database.writing() as transaction:
        sessions = records.sessions_of(transaction, rows[0].id)
        latest = max(sessions, key=lambda session: session.updated_at, default=None)
        return f"/sessions/{(latest or records.add_session(transaction, rows[0].id)).id}"

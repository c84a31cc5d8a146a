"""Take the data folder and the port, and run the app under a web server."""

import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from flask import Flask
from werkzeug.serving import make_server

from faintline.algorithms.processes import exit_after

from . import logs, services
from .app import Server, create_server
from .catalogue import Catalogue
from .errors import CannotStart
from .folder import PATIENCE_SECONDS, claimed
from .georeference_upgrade import upgrade_georeferences
from .settings import HTTP_THREADS, Settings
from .store import people, records
from .store.database import Database


def serve(
    settings: Settings, images: Sequence[Path], on_ready: Callable[[str, str | None], None]
) -> None:
    """Run until interrupted.

    `on_ready` gets the address of the page to show first, and the link that makes a team's first
    administrator, while there is none.
    """
    settings.check_for_serving()
    logs.configure(settings)
    services.check(settings)
    with claimed(settings) as claim, _listening(settings) as listener:
        with closing(Database(settings.database_url)) as database:
            page = _stock(settings, database, images)
            with database.writing() as transaction:
                secret = people.first_link(transaction) if settings.team else None
        if settings.redis:
            claim.release()
        address = settings.url or _address_of(listener)
        link = secret and settings.link_to(secret, address)
        # gunicorn forks, which Windows cannot do and macOS's system libraries do not survive.
        run = _run_gunicorn if sys.platform == "linux" else _run_werkzeug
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
            # Nagle's algorithm would hold back small messages, such as steps. Clients inherit this.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener


def _stock(settings: Settings, database: Database, images: Sequence[Path]) -> str:
    """Add the sample and the named files. One named file opens straight in its latest session."""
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


def _run_werkzeug(settings: Settings, listener: socket.socket, ready: Callable[[], None]) -> None:
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    _close_on_sigterm(made := create_server(settings))
    host, port = listener.getsockname()[:2]
    server = make_server(host, port, made.app, threaded=True, fd=listener.fileno())
    threading.Thread(target=ready, daemon=True).start()
    server.serve_forever()
    _leave()


def _run_gunicorn(settings: Settings, listener: socket.socket, ready: Callable[[], None]) -> None:
    from gunicorn.app.base import BaseApplication  # it cannot be imported on Windows

    master_ended, held_by_master = os.pipe()

    def begin(_master: object, _worker: object) -> None:
        """Without this, `kill -9` would leave the worker serving, and holding the port."""
        os.close(held_by_master)
        exit_after(lambda: os.read(master_ended, 1))

    servers: list[Server] = []

    def greet(worker: Any) -> None:
        _close_on_sigterm(servers[0])
        if worker.age == 1:  # and not again for a replacement
            threading.Thread(target=ready, daemon=True).start()

    def end(_master: object, worker: Any) -> None:
        if worker.pid == os.getpid():  # gunicorn calls this in the master too
            _leave()

    options = {
        "bind": f"fd://{os.dup(listener.fileno())}",
        "workers": 1,
        "worker_class": "gthread",
        "threads": settings.sockets + HTTP_THREADS,
        "forwarded_allow_ips": "",  # or it would believe any program on this machine
        "loglevel": "warning",
        "graceful_timeout": 9,  # within the 10 s that Docker gives
        "timeout": 0,  # or a laptop's sleep would count as a hang
        "control_socket_disable": True,
        "post_fork": begin,
        "post_worker_init": greet,
        "worker_int": _leave,
        "worker_exit": end,
    }

    class Application(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> Flask:
            servers.append(create_server(settings))
            return servers[0].app

    Application().run()


def _close_on_sigterm(server: Server) -> None:
    def close() -> None:
        try:
            server.close()
            logging.getLogger(__name__).info("Stopped")
        finally:
            _leave()

    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=close).start())


def _leave(_worker: object = None) -> None:
    """End at once, without waiting for open sockets. Whatever was confirmed is on the disk."""
    os._exit(0)

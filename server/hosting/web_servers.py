"""Run the app under gunicorn, or under Werkzeug where forking is missing or unsafe."""

import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from flask import Flask
from werkzeug.serving import make_server

from faintline.algorithms import FaintlineError
from faintline.algorithms.parallel.processes import exit_after

from ..app import Server, create_server
from ..settings import HTTP_THREADS, Settings

log = logging.getLogger(__name__)

# This is longer than a proxy keeps a connection, which could otherwise send a request on one that
# is being closed.
KEEP_ALIVE_SECONDS = 75


def run_werkzeug(settings: Settings, listener: socket.socket, ready: Callable[[], None]) -> None:
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    hangup = [signal.SIGHUP] if _ends_with_its_terminal() else []
    _close_on([signal.SIGTERM, *hangup], made := create_server(settings))
    host, port = listener.getsockname()[:2]
    server = make_server(host, port, made.app, threaded=True, fd=listener.fileno())
    threading.Thread(target=ready, daemon=True).start()
    server.serve_forever()
    _leave()


def run_gunicorn(settings: Settings, listener: socket.socket, ready: Callable[[], None]) -> None:
    from gunicorn.app.base import BaseApplication  # gunicorn cannot be imported on Windows.
    from gunicorn.arbiter import Arbiter

    master_ended, held_by_master = os.pipe()
    # A worker that cannot make the app writes its error to this pipe.
    failures, failure_writer = os.pipe()
    os.set_blocking(failures, False)
    ends_on_hangup, servers = _ends_with_its_terminal(), list[Server]()

    def begin(_master: object, _worker: object) -> None:
        """End the worker when the master dies, or `kill -9` would leave it holding the port."""
        os.close(held_by_master)
        exit_after(lambda: os.read(master_ended, 1))

    def greet(worker: Any) -> None:
        _close_on([signal.SIGTERM], servers[0])
        if worker.age == 1:  # only the first worker, not a replacement
            threading.Thread(target=ready, daemon=True).start()

    def end(_master: object, worker: Any) -> None:
        if worker.pid == os.getpid():  # gunicorn calls this in the master too
            _leave()

    def give_up_after_a_failure(_master: object, _worker: object) -> None:
        with suppress(BlockingIOError):
            sys.exit(f"Error: {os.read(failures, 2**16).decode(errors='replace')}")

    options = {
        "bind": f"fd://{os.dup(listener.fileno())}",
        "workers": 1,
        "worker_class": "gthread",
        "threads": settings.sockets + HTTP_THREADS,
        # Otherwise gunicorn trusts forwarded headers from any program on this machine.
        "forwarded_allow_ips": "",
        "loglevel": "warning",
        "graceful_timeout": 9,  # within the 10 s that Docker gives
        "timeout": 0,  # or a laptop's sleep would count as a hang
        "keepalive": KEEP_ALIVE_SECONDS,
        "control_socket_disable": True,
        "post_fork": begin,
        "post_worker_init": greet,
        "worker_int": _leave,
        "worker_exit": end,
        "child_exit": give_up_after_a_failure,
    }

    class Application(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> Flask:
            signal.signal(signal.SIGHUP, signal.SIG_IGN)  # Only the master handles SIGHUP.
            try:
                servers.append(create_server(settings))
            except Exception as error:
                if not isinstance(error, FaintlineError):
                    log.exception("The server could not start")
                os.write(
                    failure_writer, (str(error) or repr(error)).encode(errors="replace")[:4000]
                )
                _leave()
            return servers[0].app

    class Master(Arbiter):  # type: ignore[misc]
        def handle_hup(self) -> None:
            """Stop on SIGHUP, unless under `nohup`. gunicorn's default is to reload."""
            if ends_on_hangup:
                self.handle_term()

    Master(Application()).run()


def _ends_with_its_terminal() -> bool:
    """Whether SIGHUP should stop the server. Under `nohup` it is ignored."""
    return hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN


def _close_on(signals: list[signal.Signals], server: Server) -> None:
    def close() -> None:
        try:
            server.close()
            log.info("Stopped")
        finally:
            _leave()

    for each in signals:
        signal.signal(each, lambda *_: threading.Thread(target=close).start())


def _leave(_worker: object = None) -> None:
    """End at once, without waiting for open sockets. Whatever was confirmed is on the disk."""
    os._exit(0)

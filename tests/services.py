"""Real PostgreSQL, Redis and Dask, on loopback, each in processes of its own."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import uuid
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from tests.running import until

DASK = str(Path(sys.executable).with_name("dask"))
_ON_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@contextmanager
def running(*command, port=None, stop=signal.SIGKILL, **options):
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, **options)

        def is_up():
            assert process.poll() is None, (log.seek(0), log.read())
            return not port or is_listening(port)

        try:
            until(is_up)
            yield process
        finally:
            process.send_signal(stop)
            process.wait()


class Service(ExitStack):
    """One that can be taken away for a while."""

    def __init__(self, url, *command, **options):
        super().__init__()
        self.url, self._command, self._options = url, command, options

    def __enter__(self):
        self.process = self.enter_context(running(*self._command, **self._options))
        return self

    @contextmanager
    def stopped(self):
        self.close()
        yield
        self.__enter__()

    @contextmanager
    def frozen(self):
        """Its port stays open, and nothing answers."""
        (main := psutil.Process(self.process.pid)).suspend()
        processes = [main, *main.children(recursive=True)]
        try:
            for each in processes:
                with suppress(psutil.NoSuchProcess):
                    each.suspend()
            yield
        finally:
            for each in processes:
                with suppress(psutil.NoSuchProcess):
                    each.resume()


class PostgreSQL(Service):
    def new_database(self):
        """Gives its URL."""

        def connected():
            with suppress(psycopg.OperationalError):
                return psycopg.connect(f"{self.url}/postgres", autocommit=True)

        name = f"test_{uuid.uuid4().hex}"
        with until(connected) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{self.url}/{name}"


@contextmanager
def postgresql():
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    programs, port = Path(initdb).resolve().parent, free_port()
    with tempfile.TemporaryDirectory() as folder:
        as_whom = {"cwd": folder}
        if os.geteuid() == 0:  # which PostgreSQL refuses to be
            shutil.chown(folder, "nobody")
            as_whom["user"] = "nobody"
        making = programs / "initdb", "-D", folder, "-U", "test", "-A", "trust", "-E", "UTF8", "-N"
        subprocess.run([*making, "--locale=C"], check=True, capture_output=True, **as_whom)
        command = programs / "postgres", "-D", folder, "-p", port, "-h", "127.0.0.1", "-k", ""
        url = f"postgresql://test@127.0.0.1:{port}"
        with PostgreSQL(url, *command, port=port, stop=signal.SIGINT, **as_whom) as service:
            yield service


def redis():
    port = free_port()
    command = "redis-server", "--bind", "127.0.0.1", "--port", port, "--save", ""
    return Service(f"redis://127.0.0.1:{port}", *command, port=port)


def dask_scheduler(folder):
    port = free_port()
    command = DASK, "scheduler", "--port", port, *_ON_LOOPBACK
    return Service(f"tcp://127.0.0.1:{port}", *command, port=port, cwd=folder)


def dask_worker(folder, scheduler):
    command = DASK, "worker", scheduler, "--nthreads", 1, "--no-nanny", "--local-directory", folder
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    return running(*command, *_ON_LOOPBACK, cwd=folder, env=environment)


@contextmanager
def dask(folder):
    """Gives the scheduler's address, and the processes of two workers."""
    with (
        dask_scheduler(folder) as scheduler,
        dask_worker(folder, scheduler.url) as one,
        dask_worker(folder, scheduler.url) as other,
    ):
        yield scheduler.url, [one, other]

"""Real PostgreSQL, Redis and Dask, on loopback, each in processes of its own."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg

from tests.running import until

DASK = str(Path(sys.executable).with_name("dask"))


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


@contextmanager
def postgresql():
    """Gives a function that makes an empty database, and gives its URL."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    programs, port = Path(initdb).resolve().parent, free_port()
    with tempfile.TemporaryDirectory() as folder:
        as_whom = {"cwd": folder}
        if os.geteuid() == 0:  # which PostgreSQL refuses to be
            shutil.chown(folder, "nobody")
            as_whom["user"] = "nobody"
        making = [
            programs / "initdb",
            "-D",
            folder,
            "-U",
            "test",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "-N",
        ]
        subprocess.run([*making, "--locale=C"], check=True, capture_output=True, **as_whom)
        command = programs / "postgres", "-D", folder, "-p", port, "-h", "127.0.0.1", "-k", ""
        address = f"postgresql://test@127.0.0.1:{port}"

        def connected():
            with suppress(psycopg.OperationalError):
                return psycopg.connect(f"{address}/postgres", autocommit=True)

        def new_database():
            name = f"test_{uuid.uuid4().hex}"
            with until(connected) as connection:
                connection.execute(f"CREATE DATABASE {name}")
            return f"{address}/{name}"

        with running(*command, port=port, stop=signal.SIGINT, **as_whom):
            yield new_database


@contextmanager
def redis():
    port = free_port()
    with running("redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", port=port):
        yield f"redis://127.0.0.1:{port}"


@contextmanager
def dask(folder):
    """Gives the scheduler's address, and the processes of two workers."""
    port, loopback = (
        free_port(),
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    address, place = (
        f"tcp://127.0.0.1:{port}",
        {"cwd": folder, "env": {**os.environ, "OPENBLAS_NUM_THREADS": "1"}},
    )
    worker = (
        DASK,
        "worker",
        address,
        "--nthreads",
        1,
        "--no-nanny",
        "--local-directory",
        folder,
        *loopback,
    )
    with (
        running(DASK, "scheduler", "--port", port, *loopback, port=port, **place),
        running(*worker, **place) as one,
        running(*worker, **place) as other,
    ):
        yield address, [one, other]

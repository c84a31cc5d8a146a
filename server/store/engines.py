"""Connect to SQLite or PostgreSQL, so that both begin a transaction alike and neither can hang."""

import sqlite3
import time
from collections.abc import Generator
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

from ..errors import CannotStart

MIN_SQLITE_VERSION = 3, 26
MAX_CONNECTIONS = 20  # to PostgreSQL, from one server

_WRITERS_LOCK = 0x6661696E74  # any number, so long as all servers use the same
_CONNECT_SECONDS = 5
# How long to wait for PostgreSQL: in a statement, behind another writer, and in a slow task.
_ANSWER_SECONDS, _LOCK_SECONDS, _SLOW_SECONDS = 8, 20, 900


def sqlite_engine(address: URL) -> Engine:
    if sqlite3.sqlite_version_info < MIN_SQLITE_VERSION:
        raise CannotStart(
            f"This Python has SQLite {sqlite3.sqlite_version}, and faintline needs "
            f"{'.'.join(map(str, MIN_SQLITE_VERSION))} or newer. Install a newer Python."
        )
    engine = create_engine(address, connect_args={"timeout": 30}, pool_size=16, max_overflow=-1)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        # The driver's own BEGIN is turned off, because it comes late, and never for reads.
        connection.isolation_level = None
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A writer locks at once. If it began as a reader, it would fail when another wrote first.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if _is(connection, "writes") else "BEGIN")

    return engine


def postgresql_engine(address: URL) -> Engine:
    try:
        import psycopg
    except ImportError as error:
        raise CannotStart(
            "--database needs an extra. In a clone, run: pip install '.[postgresql]'"
        ) from error

    class TimedConnection(psycopg.Connection[Any]):
        """A connection that times out by itself, since a frozen PostgreSQL enforces no time-out."""

        patience: float = _ANSWER_SECONDS

        def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
            return super().wait(self._timed(gen), *arguments, **options)

        def _timed(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
            """Wrap an exchange with the server, and fail if the server is silent for too long.

            psycopg resumes this several times a second, with whether the socket is ready.
            """
            ready, last_heard = None, time.monotonic()
            while True:
                try:
                    wanted = exchange.send(ready)
                except StopIteration as end:
                    return end.value
                if ready := (yield wanted):
                    last_heard = time.monotonic()
                elif time.monotonic() - last_heard > self.patience:
                    self.pgconn.finish()
                    raise psycopg.OperationalError(f"no answer in {self.patience} s")

    engine = create_engine(
        address.set(drivername="postgresql+psycopg"),
        connect_args={
            "connect_timeout": _CONNECT_SECONDS,
            "client_encoding": "utf8",
            "keepalives_idle": 10,
        },
        pool_size=MAX_CONNECTIONS,
        max_overflow=0,
        pool_timeout=_ANSWER_SECONDS,
        pool_pre_ping=True,
    )

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, arguments: Any, options: Any) -> Any:
        return TimedConnection.connect(*arguments, **options)

    @event.listens_for(engine, "checkin")
    def reset(connection: TimedConnection | None, _record: object) -> None:
        if connection:
            connection.patience = _ANSWER_SECONDS

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if not _is(connection, "writes"):
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            return
        timed: Any = connection.connection.driver_connection
        is_slow = _is(connection, "slow")
        lock_seconds = _SLOW_SECONDS if is_slow else _LOCK_SECONDS
        timed.patience = lock_seconds + 2
        # A server whose machine dies in the midst of a write must not hold up the others for long.
        connection.exec_driver_sql(
            "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; "
            "SET LOCAL idle_in_transaction_session_timeout = '5min'; "
            f"SET LOCAL lock_timeout = '{lock_seconds}s'; "
            f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})"
        )
        timed.patience = _SLOW_SECONDS if is_slow else _ANSWER_SECONDS

    return engine


def _is(connection: Connection, option: str) -> bool:
    return bool(connection.get_execution_options().get(option))

"""Open the database, bring its schema up to date, and hand out transactions."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import DatabaseError
from sqlalchemy.orm import Session as Transaction

from ..errors import CannotStart
from ..settings import Settings

__all__ = ["Database", "Transaction", "opened"]

MOST_CONNECTIONS = 20  # to PostgreSQL, from one server
_WRITERS_LOCK = 0x6661696E74  # any number, so long as all servers use the same


class Database:
    def __init__(self, url: str) -> None:
        address = make_url(url)
        is_sqlite = address.get_backend_name() == "sqlite"
        self.name = address.database if is_sqlite else address.set(query={}).render_as_string()
        self.engine = _sqlite(address) if is_sqlite else _postgresql(address)
        self._writer = self.engine.execution_options(writes=True)
        self._turn = threading.Lock()  # SQLite's own way to wait is to sleep and look again
        self._migrate()

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        """One consistent view, which blocks nobody."""
        with Transaction(self.engine) as transaction:
            yield transaction

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        """Writers take turns, on all servers. When the block ends, its work is on the disk."""
        with (
            self._turn,
            Transaction(self._writer, expire_on_commit=False) as transaction,
            transaction.begin(),
        ):
            yield transaction

    def close(self) -> None:
        self.engine.dispose()

    def _migrate(self) -> None:
        config = Config()
        scripts = str(Path(__file__).parent / "migrations")
        config.set_main_option("script_location", scripts.replace("%", "%%"))
        try:
            with self._writer.begin() as connection:
                config.attributes["connection"] = connection
                command.upgrade(config, "head")
        except CommandError as error:
            raise CannotStart(
                f"{self.name} was written by a newer faintline. Upgrade faintline to open it."
            ) from error
        except DatabaseError as error:
            cause = str(error.orig).partition("\n")[0].rstrip(".")
            raise CannotStart(f"{self.name} cannot be opened: {cause}.") from error


def opened(settings: Settings) -> Database:
    """For a command that reads a data folder, and must not make one."""
    settings.check_the_database()
    if not (settings.data.is_dir() if settings.database else settings.database_file.is_file()):
        raise CannotStart(
            f"{settings.data} is not a faintline data folder. Name the right one with --data."
        )
    return Database(settings.database_url)


def _sqlite(address: URL) -> Engine:
    engine = create_engine(address, connect_args={"timeout": 30}, pool_size=16, max_overflow=-1)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        connection.isolation_level = None  # the driver would begin late, and not at all for reads
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A writer that began as a reader would fail at once if another wrote meanwhile.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if _writes(connection) else "BEGIN")

    return engine


def _postgresql(address: URL) -> Engine:
    try:
        engine = create_engine(
            address.set(drivername="postgresql+psycopg"),
            connect_args={"connect_timeout": 5, "client_encoding": "utf8", "keepalives_idle": 10},
            pool_size=MOST_CONNECTIONS,
            max_overflow=0,
            pool_pre_ping=True,
        )
    except ImportError as error:
        raise CannotStart(
            "--database needs an extra. In a clone, run: pip install '.[postgresql]'"
        ) from error

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A server whose machine dies in the midst of a write must not hold up the others for long.
        connection.exec_driver_sql(
            "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; "
            "SET LOCAL idle_in_transaction_session_timeout = '5min'; "
            f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})"
            if _writes(connection)
            else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
        )

    return engine


def _writes(connection: Connection) -> bool:
    return bool(connection.get_execution_options().get("writes"))

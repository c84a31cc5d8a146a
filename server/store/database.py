"""Open the database, bring its schema up to date, and hand out transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Connection, create_engine, event
from sqlalchemy.exc import DatabaseError
from sqlalchemy.orm import Session as Transaction

from ..errors import CannotStart
from ..settings import Settings

__all__ = ["Database", "Transaction", "opened"]


class Database:
    def __init__(self, url: str) -> None:
        self.engine = create_engine(url, connect_args={"timeout": 30}, max_overflow=-1)
        event.listen(self.engine, "connect", _configure)
        event.listen(self.engine, "begin", _begin)
        self._writer = self.engine.execution_options(writes=True)
        self.name = self.engine.url.database
        self._migrate()

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        """One consistent view, which blocks nobody."""
        with Transaction(self.engine) as transaction:
            yield transaction

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        """Writers take turns. When the block ends, its work is on the disk."""
        with Transaction(self._writer, expire_on_commit=False) as transaction, transaction.begin():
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
            raise CannotStart(f"{self.name} cannot be opened: {error.orig}.") from error


def opened(settings: Settings) -> Database:
    """For a command that reads a data folder, and must not make one."""
    if not settings.database_file.is_file():
        raise CannotStart(
            f"{settings.data} is not a faintline data folder. Name the right one with --data."
        )
    return Database(settings.database_url)


def _configure(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # the driver would begin late, and not at all for reads
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")


def _begin(connection: Connection) -> None:
    # A writer that began as a reader would fail at once if another wrote meanwhile, and not wait.
    writes = connection.get_execution_options().get("writes")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

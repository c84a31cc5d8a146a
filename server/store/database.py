"""Open the database, bring its schema up to date, and hand out transactions."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import make_url
from sqlalchemy.exc import DatabaseError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.orm import Session as Transaction

from ..errors import DISK_FULL, CannotStart, NoSpace, Unreachable
from ..settings import Settings
from .engines import postgresql_engine, sqlite_engine

__all__ = ["Database", "Transaction", "open_database"]

log = logging.getLogger(__name__)

_AWAY = "The database does not answer. What was saved is safe: try again soon."
_CANNOT_WRITE = "SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE", "53100"
_QUIET_SECONDS = 10  # after one failure is logged, others are not for this long


class Database:
    """A migrated database. Its transactions raise Unreachable or NoSpace if it fails."""

    def __init__(self, url: str) -> None:
        address = make_url(url)
        is_sqlite = address.get_backend_name() == "sqlite"
        self.name = address.database if is_sqlite else address.set(query={}).render_as_string()
        self.engine = sqlite_engine(address) if is_sqlite else postgresql_engine(address)
        self._writer = self.engine.execution_options(writes=True)
        self._slow_writer = self._writer.execution_options(slow=True)
        # Writers queue on this lock, because SQLite waits for its own by sleeping and polling.
        self._turn = threading.Lock()
        self._failed_at = self._logged_at = -float("inf")
        self._migrate()

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        """Yield a transaction that reads one consistent snapshot, and blocks nobody."""
        with self._translate_errors(), Transaction(self.engine) as transaction:
            yield transaction

    @contextmanager
    def writing(self, *, is_slow: bool = False) -> Iterator[Transaction]:
        """Yield a transaction that writes. When the block ends, its work is on the disk.

        Writers take turns, across all servers. `is_slow` is for a statement that may take minutes,
        such as deleting a large session.
        """
        asked_at, engine = time.monotonic(), self._slow_writer if is_slow else self._writer
        with self._turn:
            # If the database failed while this writer waited, give up at once. Otherwise each
            # writer in the queue would wait for its own time-out.
            if self._failed_at > asked_at:
                raise Unreachable(_AWAY)
            with (
                self._translate_errors(),
                Transaction(engine, expire_on_commit=False) as transaction,
                transaction.begin(),
            ):
                yield transaction

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        try:
            yield
        except (OperationalError, PoolTimeout) as error:
            cause = getattr(error, "orig", error)
            code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None)
            if code in _CANNOT_WRITE:
                raise NoSpace(DISK_FULL) from error
            self._failed_at = time.monotonic()
            if self._failed_at - self._logged_at > _QUIET_SECONDS:
                self._logged_at = self._failed_at
                log.error("The database failed: %s", cause)
            raise Unreachable(_AWAY) from error

    def close(self) -> None:
        self.engine.dispose()

    def _migrate(self) -> None:
        config = Config()
        scripts = str(Path(__file__).parent / "migrations")
        config.set_main_option("script_location", scripts.replace("%", "%%"))
        try:
            with self._slow_writer.begin() as connection:
                config.attributes["connection"] = connection
                command.upgrade(config, "head")
        except CommandError as error:
            raise CannotStart(
                f"{self.name} was written by a newer faintline. Upgrade faintline to open it."
            ) from error
        except DatabaseError as error:
            cause = str(error.orig).partition("\n")[0].rstrip(".")
            raise CannotStart(f"{self.name} cannot be opened: {cause}.") from error


def open_database(settings: Settings) -> Database:
    """Open the database of an existing data folder. Raises CannotStart rather than create one."""
    settings.check_the_database()
    if not (settings.data.is_dir() if settings.database else settings.database_file.is_file()):
        raise CannotStart(
            f"{settings.data} is not a faintline data folder. Name the right one with --data."
        )
    return Database(settings.database_url)

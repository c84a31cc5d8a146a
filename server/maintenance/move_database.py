"""Move a data folder's SQLite database to PostgreSQL."""

from contextlib import closing
from dataclasses import replace

from sqlalchemy import func, select

from ..errors import CannotStart
from ..settings import Settings
from ..store.copying import copy_all
from ..store.database import Database, open_database
from ..store.tables import Table
from ..system.folder_lock import lock_data_folder


def move(settings: Settings) -> int:
    """Copy the database, and return the number of rows. The SQLite file is kept, renamed."""
    if not settings.database:
        raise CannotStart("Say where to, with --database postgresql://…")
    local = replace(settings, database=None, redis=None)
    with (
        closing(open_database(local)) as source,
        lock_data_folder(local),
        closing(Database(settings.database_url)) as target,
    ):
        count = copy_all(source, target)
        if _sizes(source) != _sizes(target):
            raise CannotStart(
                f"{target.name} was changed during the move. Empty it, and try again."
            )
        source.close()  # Closing folds the write-ahead log into the file.
        settings.database_file.rename(settings.moved_file)
    return count


def _sizes(database: Database) -> list[int | None]:
    with database.reading() as transaction:
        counts = (select(func.count()).select_from(each) for each in Table.metadata.sorted_tables)
        return list(map(transaction.scalar, counts))

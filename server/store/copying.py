"""Copy a whole database, as it is at one moment, into an empty one."""

from sqlalchemy import insert, literal, select

from ..errors import CannotStart
from .database import Database, Transaction
from .tables import ModelRow, Table

_ROWS_AT_ONCE = 500


def copy_all(source: Database, target: Database) -> int:
    """Copy every table in one transaction, and return the number of rows.

    The target gets all of it or nothing. Raises CannotStart if the target has data.
    """
    count = 0
    with source.reading() as reader, target.writing(is_slow=True) as writer:
        if not is_empty(writer):
            raise CannotStart(f"{target.name} has data in it already. Use a new, empty one.")
        for each in Table.metadata.sorted_tables:
            # A server that was once started on the target has stored its secret there.
            writer.execute(each.delete())
            # A model's row holds megabytes.
            at_once = 1 if each is ModelRow.__table__ else _ROWS_AT_ONCE
            rows = reader.execute(select(each).execution_options(yield_per=at_once))
            for some in rows.mappings().partitions():
                writer.execute(insert(each), [dict(row) for row in some])
                count += len(some)
    return count


def is_empty(transaction: Transaction) -> bool:
    tables = (Table.metadata.tables[name] for name in ("images", "people", "projects"))
    return not any(transaction.scalar(select(literal(1)).select_from(t).limit(1)) for t in tables)

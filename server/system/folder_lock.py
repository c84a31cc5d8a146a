"""The lock that keeps two servers from using one data folder unawares."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from ..errors import CannotStart
from ..settings import Settings

PATIENCE_SECONDS = 2  # a server that was just killed takes a moment to let go
_OTHERS_START_SECONDS = 120


@contextmanager
def lock_data_folder(settings: Settings) -> Iterator[FileLock]:
    """Hold the data folder's lock, and yield it. Raises CannotStart if it cannot be taken.

    Servers that share a Redis need the lock only while they start.
    """
    data = settings.data
    lock = FileLock(data / "lock")
    try:
        data.mkdir(0o700, parents=True, exist_ok=True)
        lock.acquire(timeout=_OTHERS_START_SECONDS if settings.redis else PATIENCE_SECONDS)
    except Timeout as error:
        cure = "Give both --redis" if settings.database else "Use that one"
        raise CannotStart(
            f"Another faintline is serving {data}. {cure}, stop it, or choose another --data."
        ) from error
    except OSError as error:
        raise CannotStart(
            f"{data} cannot be the data folder: {error.strerror}. Choose another with --data."
        ) from error
    yield lock
    # This is not in a `finally`, because gunicorn's forked worker would run that when it exits.
    lock.release()

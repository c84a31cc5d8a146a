"""Read a whole file that must not be too large."""

from pathlib import Path

from ..errors import FaintlineError


def read_at_most(path: Path, max_bytes: int, error: type[FaintlineError]) -> bytes | None:
    """Return a file's bytes, or None if it is too large. Raise `error` if it cannot be read."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as cause:
        raise error(f"{path.name} cannot be read: {cause.strerror}.") from cause
    return data if len(data) <= max_bytes else None

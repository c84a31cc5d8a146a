"""Notice a full disk, which GDAL does not always report."""

import errno
import os
from pathlib import Path

_PROBE_BYTES = 2**20


def is_a_full_disk(error: BaseException) -> bool:
    """Whether the error says that a disk, a quota or the largest size of a file is used up."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_room_after(path: Path) -> None:
    """Raise OSError unless a file that has just been written could still grow.

    GDAL writes a file's last blocks as it closes it. If that fails, it raises nothing, and the
    blocks read as no-data. A disk that stopped those writes stops this one too.
    """
    size = path.stat().st_size
    try:
        with path.open("ab") as file:
            file.write(os.urandom(_PROBE_BYTES))  # a file system could compress zeros away
    finally:
        os.truncate(path, size)

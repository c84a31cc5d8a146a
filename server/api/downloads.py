"""Write an export to a temporary file, and send it."""

import json
import math
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from flask import Response, send_file

from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.exchange.formats import MEDIA_TYPES
from faintline.algorithms.exchange.line_sets import LineSet

from ..errors import NoSpace
from ..store.exports import SnapshotFile
from ..workers import network_tasks

NOTES_HEADER = "Faintline-Notes"
_MAX_HEADER_BYTES = 3000  # nginx allows 4 kB for all of a response's headers.
_MAX_NOTES = 20


class Download:
    """An export in a temporary folder.

    The file is complete before it is sent, so a failure gives an error and never a truncated file.
    """

    def __init__(self, ending: str, cleanup: ExitStack) -> None:
        self._ending, self._cleanup = ending, cleanup
        # The file is not written in the data folder, so that people can still export their work
        # when that disk is full.
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="faintline-")))
        self.path, self.images = folder / "export", SnapshotFile(folder / "snapshots")

    def write(
        self, workers: network_tasks.NetworkTaskPool, source: LineSet, choices: Choices
    ) -> list[str]:
        """Write the file, and return what a person should know about it."""
        size = self.images.size if self._ending == "geojson" else math.inf
        return workers.run(size, network_tasks.export, self.path, self._ending, source, choices)

    def send(self, name: str, notes: list[str]) -> Response:
        """Return the response that sends the file. The file is deleted once it has been sent."""
        answer = send_file(self.path, MEDIA_TYPES[self._ending], True, name, etag=False)
        answer.headers[NOTES_HEADER] = _as_header(notes[:_MAX_NOTES])
        answer.direct_passthrough = False  # or `call_on_close` would be skipped
        answer.call_on_close(self._cleanup.pop_all().close)
        return answer


@contextmanager
def temporary_download(ending: str) -> Iterator[Download]:
    """Yield a download whose files are deleted at the end of the block, unless it was sent.

    Raises:
        NoSpace: The system's temporary folder cannot take the files.
    """
    with ExitStack() as cleanup:
        try:
            yield Download(ending, cleanup)
        except OSError as error:
            raise NoSpace(f"The export could not be written: {error.strerror}.") from error


def _as_header(notes: list[str]) -> str:
    """Return the notes as an ASCII JSON array, with long ones cut so that it fits in a header."""
    longest = _MAX_HEADER_BYTES
    while (
        len(text := json.dumps([n if len(n) <= longest else f"{n[:longest]}…" for n in notes]))
        > _MAX_HEADER_BYTES
    ):
        longest //= 2
    return text

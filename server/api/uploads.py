"""Receive files, straight to the disk."""

import re
import shutil
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from flask import Request
from werkzeug.exceptions import ClientDisconnected, HTTPException, RequestEntityTooLarge
from werkzeug.formparser import FormDataParser
from werkzeug.wsgi import get_input_stream

from faintline.algorithms.exchange import formats
from faintline.algorithms.georeference import sidecars

from ..errors import BadRequest, Busy, NoSpace, TooLarge
from ..settings import MOST_UPLOAD_BYTES, MOST_UPLOAD_FILES, MOST_UPLOADS

_MOST_NAME_BYTES = 250
_FRAMING_BYTES = 2**16
_TOO_LARGE = (
    f"The upload is past the limit of {MOST_UPLOAD_BYTES // 2**30} GiB in {MOST_UPLOAD_FILES} "
    "files. Open a larger file where it lies, with `faintline serve FILE`."
)


_places = threading.BoundedSemaphore(MOST_UPLOADS)


@contextmanager
def upload_slot() -> Iterator[None]:
    if not _places.acquire(blocking=False):
        raise Busy(f"{MOST_UPLOADS} uploads are under way, which is the limit. Try again soon.")
    try:
        yield
    finally:
        _places.release()


def receive(request: Request, folder: Path) -> tuple[Path, str]:
    """Fill `folder`. Returns the image's path in it, and the name that the person knows it by."""
    length = request.content_length or 0
    if length > MOST_UPLOAD_BYTES:
        raise TooLarge(_TOO_LARGE)
    if length > shutil.disk_usage(folder).free:
        raise NoSpace("The upload does not fit on the data folder's disk. Free some space first.")
    given = _stream_to(request, folder, MOST_UPLOAD_BYTES, _TOO_LARGE)

    not_images = (*sidecars.ENDINGS, *sidecars.UNUSED_ENDINGS)
    images = [name for name in given if not name.lower().endswith(not_images)]
    if not images:
        raise BadRequest(
            f"{next(iter(given.values()))} is not an image. Send a sidecar together with its image."
        )
    if len(images) > 1:
        raise BadRequest(f"Send one image at a time, not {' and '.join(images[:2])} together.")
    [image] = images
    for name in given:
        is_a_sidecar = name.lower().endswith(tuple(sidecars.ENDINGS))
        if is_a_sidecar and not sidecars.belonging_to(image, [name]):
            raise BadRequest(
                f"{given[name]} does not belong to {given[image]}. A sidecar has its image's name, "
                "and a world file an ending to match: scene.jpg goes with scene.prj, and with "
                "scene.jgw or scene.wld. Rename it, or leave it out."
            )
    return folder / image, given[image]


def receive_lines(request: Request, folder: Path) -> tuple[Path, str]:
    """The one file of an import, and its name."""
    too_large = f"The file is past the limit of {formats.MOST_BYTES // 2**20} MB. Split it."
    if (request.content_length or 0) > formats.MOST_BYTES + _FRAMING_BYTES:
        raise TooLarge(too_large)
    given = _stream_to(request, folder, formats.MOST_BYTES + _FRAMING_BYTES, too_large)
    if len(given) > 1:
        raise BadRequest("Send one file at a time. Zip the parts of a Shapefile together.")
    [(stored, name)] = given.items()
    return folder / stored, name


def _stream_to(request: Request, folder: Path, most_bytes: int, too_large: str) -> dict[str, str]:
    """The names on the disk, each with the name that it came under."""
    given: dict[str, str] = {}
    with ExitStack() as opened:

        def open_part(filename: str | None, **_: object) -> IO[bytes]:
            name = re.sub(r"[\x00-\x1f\x7f-\x9f]", "", re.split(r"[/\\]", filename or "")[-1])
            stored = _safe(name)
            if stored.casefold() in map(str.casefold, given):
                raise BadRequest(f"The upload has two files named {name}. Send each once.")
            given[stored] = name or stored
            return opened.enter_context((folder / stored).open("x+b"))

        body = get_input_stream(request.environ, max_content_length=most_bytes)
        parser = FormDataParser(
            stream_factory=open_part,  # type: ignore[arg-type]
            max_form_memory_size=2**20,
            max_form_parts=MOST_UPLOAD_FILES,
            silent=False,
        )
        try:
            with _drained(body):
                *_, files = parser.parse(
                    body, request.mimetype, request.content_length, dict(request.mimetype_params)
                )
        except RequestEntityTooLarge as error:
            raise TooLarge(too_large) from error
        except (ValueError, ClientDisconnected) as error:
            raise BadRequest("The upload is cut off or malformed. Send it again.") from error
    if set(files) != {"file"}:
        raise BadRequest("Send it as multipart form data, in a field named `file`.")
    return given


@contextmanager
def _drained(body: IO[bytes]) -> Iterator[None]:
    """A body left unread breaks the connection, and the client may never see why it was refused."""
    has_stalled = False
    try:
        yield
    except ClientDisconnected:
        has_stalled = True
        raise
    finally:
        with suppress(OSError, HTTPException):
            while not has_stalled and body.read(2**16):
                pass


def _safe(name: str) -> str:
    """A name that every file system takes. An image and its sidecars are changed alike."""
    name = re.sub(r'[<>:"|?*]', "_", unicodedata.normalize("NFC", name)).strip(". ") or "image"
    if len(name.encode()) > _MOST_NAME_BYTES:
        start, dot, rest = name.partition(".")
        name = start[:40] + dot + rest[-20:]
    return name

"""Stream the files of a request straight to the disk."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from flask import Request
from werkzeug.exceptions import ClientDisconnected, HTTPException, RequestEntityTooLarge
from werkzeug.formparser import FormDataParser
from werkzeug.wsgi import get_input_stream

from faintline.algorithms.imagery.deliveries.archives import MAX_FILES, safe_path

from ..errors import BadRequest, TooLarge


def stream_to(request: Request, folder: Path, max_bytes: int, too_large: str) -> dict[Path, str]:
    """Write a request's files into a folder, keeping their relative paths.

    Returns the name that each file was sent under, by its path on the disk.
    """
    given: dict[Path, str] = {}
    taken: set[str] = set()
    with ExitStack() as current:

        def open_part(filename: str | None, **_: object) -> IO[bytes]:
            current.close()  # thousands of tiles cannot all be open at once
            name = re.sub(r"[\x00-\x1f\x7f-\x9f]", "", re.split(r"[/\\]", filename or "")[-1])
            path = folder / safe_path(filename or "")
            try:
                if str(path).casefold() in taken:
                    raise FileExistsError
                path.parent.mkdir(parents=True, exist_ok=True)
                file = current.enter_context(path.open("x+b"))
            except (FileExistsError, NotADirectoryError):
                raise BadRequest(
                    f"The upload has two files named {name}. Send each once."
                ) from None
            taken.add(str(path).casefold())
            given[path] = name or path.name
            return file

        body = get_input_stream(request.environ, max_content_length=max_bytes)
        parser = FormDataParser(
            stream_factory=open_part,  # type: ignore[arg-type]
            max_form_memory_size=2**20,
            max_form_parts=MAX_FILES,
            silent=False,
        )
        try:
            with _drain_afterwards(body):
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
def _drain_afterwards(body: IO[bytes]) -> Iterator[None]:
    """Read the rest of a request's body after the block, unless the client has gone.

    A body that is left unread breaks the connection, and the client may never see the error.
    """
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

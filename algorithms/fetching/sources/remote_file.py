"""Let GDAL read a GeoTIFF on the web through our own client, range by range."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import rasterio
from rasterio.abc import FileContainer
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader

from ...errors import FetchFailed
from ...gdal import isolated
from ..http.client import MAX_ANSWER_BYTES, Client
from ..http.transport import Response
from ..http.urls import host_of
from .tiff import SIGNATURES

PAGE_BYTES = 2**15  # the size fetched around a byte that was not prefetched, such as the header's
Span = tuple[int, int]  # the first byte, and the one after the last

_NAME = "remote.tif"
_MAX_RANGE_BYTES = 16 * 2**20  # of several blocks in one request


def remember_start(client: Client, url: str, response: Response) -> bytes:
    """Keep the answer to a request for a file's first page. Raises FetchFailed unless it is a TIFF.

    Returns the file's version and that page, or all of the file if the server knows no ranges.
    """
    if response.status not in (200, 206) or not response.body.startswith(SIGNATURES):
        raise client.explain(response, "a GeoTIFF")
    if response.is_cut_short:
        raise FetchFailed(
            f"{host_of(url)} cannot send parts of a file, and this one is past "
            f"{MAX_ANSWER_BYTES >> 20} MB. Download it, and open it as a file."
        )
    start = _version(response).encode() + b"\n" + response.body
    client.cache.put(url, start)
    return start


class RemoteFile:
    """The bytes of a file on the web, for one thread. All come through the client's cache."""

    def __init__(self, client: Client, url: str) -> None:
        self._client, self._url = client, url
        start = client.cache.get(url)
        start = start or remember_start(client, url, client.request(url, (0, PAGE_BYTES)))
        version, _, first_page = start.partition(b"\n")
        self._version, self.size = version.decode(), int(version.split()[0])
        self._held = {(0, len(first_page)): first_page}
        # A failed read's error, which cannot be raised through GDAL.
        self.error: Exception | None = None

    @contextmanager
    def open(self, overview: int | None = None) -> Iterator[DatasetReader]:
        """Open the file, or one of its overviews. A failure to read it raises FetchFailed."""
        try:
            with isolated(), ExitStack() as held:
                options: dict[str, Any] = {"driver": "GTiff", "sharing": False}
                dataset = held.enter_context(rasterio.open(_NAME, opener=_Folder(self), **options))
                # GDAL would open the path or the URL in this tag as soon as it needs an overview.
                if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
                    raise FetchFailed("The GeoTIFF refers to another file for its overviews.")
                if overview is not None:
                    held.close()
                    options["overview_level"] = overview
                    dataset = held.enter_context(
                        rasterio.open(_NAME, opener=_Folder(self), **options)
                    )
                yield dataset
        except RasterioError:
            damaged = FetchFailed(f"The GeoTIFF at {host_of(self._url)} is cut off or damaged.")
            raise self.error or damaged from None
        if self.error:
            raise self.error

    def prefetch(self, spans: Sequence[Span]) -> None:
        """Fetch the spans that are not at hand, with one request for those that adjoin."""
        runs: list[list[Span]] = []
        for first, end in sorted(spans):
            span = first, min(end, self.size)
            if first >= self.size or self._find(*span) or self._load(span):
                continue
            if runs and runs[-1][-1][1] >= first and end - runs[-1][0][0] <= _MAX_RANGE_BYTES:
                runs[-1].append(span)
            else:
                runs.append([span])
        for run in runs:
            start = run[0][0]
            body = self._request((start, max(end for _, end in run)))
            for span in run:
                self._held[span] = body[span[0] - start : span[1] - start]
                self._client.cache.put(self._key(span), self._held[span])

    def read(self, first: int, end: int) -> bytes:
        parts = []
        while first < min(end, self.size):
            if not (span := self._find(first, first + 1)):
                pages = range(first - first % PAGE_BYTES, end, PAGE_BYTES)
                self.prefetch([(page, page + PAGE_BYTES) for page in pages])
                continue
            parts.append(self._held[span][first - span[0] : end - span[0]])
            first = span[1]
        return b"".join(parts)

    def _find(self, first: int, end: int) -> Span | None:
        return next((span for span in self._held if span[0] <= first and end <= span[1]), None)

    def _load(self, span: Span) -> bool:
        if kept := self._client.cache.get(self._key(span)):
            self._held[span] = kept
        return bool(kept)

    def _key(self, span: Span) -> str:
        return f"{self._version} {span} {self._url}"

    def _request(self, span: Span) -> bytes:
        response = self._client.request(self._url, span)
        if response.status != 206 or response.is_cut_short:
            raise self._client.explain(response, "a part of the GeoTIFF")
        if _version(response) != self._version:
            raise FetchFailed(f"The file at {host_of(self._url)} has changed. Fetch it anew.")
        is_at_start = response.headers.get("Content-Range", "").startswith(f"bytes {span[0]}-")
        if not is_at_start or len(response.body) != span[1] - span[0]:
            raise FetchFailed(f"{host_of(self._url)} sent another part of the file than was asked.")
        return response.body


def _version(response: Response) -> str:
    """Return the size and the ETag, which tell a file from one that has replaced it."""
    total = re.search(r"/(\d{1,18})$", response.headers.get("Content-Range", ""))
    if response.status == 206 and not total:
        raise FetchFailed(f"{host_of(response.url)} does not say how large the file is.")
    size = total[1] if total and response.status == 206 else len(response.body)
    return f"{size} {response.headers.get('ETag', '')!a}"


class _Handle(io.RawIOBase):
    def __init__(self, file: RemoteFile) -> None:
        self._file, self._position = file, 0

    def read(self, size: int = -1) -> bytes:
        end = self._file.size if size < 0 else self._position + size
        try:
            data = b"" if self._file.error else self._file.read(self._position, end)
        except Exception as error:
            self._file.error, data = error, b""
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._file.size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position


class _Folder(FileContainer):  # type: ignore[misc]
    """A folder that holds the one file, and no sidecars."""

    def __init__(self, file: RemoteFile) -> None:
        self._file = file

    def open(self, path: str, mode: str = "r", **_: Any) -> _Handle:
        if not self.isfile(path):
            raise FileNotFoundError(path)
        return _Handle(self._file)

    def isfile(self, path: str) -> bool:
        return path == _NAME

    def isdir(self, path: str) -> bool:
        return False

    def ls(self, path: str) -> list[str]:
        return []

    def mtime(self, path: str) -> int:
        return 0

    def size(self, path: str) -> int:
        return self._file.size if self.isfile(path) else 0

    def rm(self, path: str) -> None:
        raise PermissionError(path)

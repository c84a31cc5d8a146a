"""Read zip and tar files from outside, in a bounded amount of memory.

The standard library trusts an archive. It reads a zip's whole directory and a tar's whole extended
header, and it expands a chunk of bzip2 or LZMA fully before it looks at the size that was stated.
Here every such read has a limit, so the caller need only check the sizes that the members state.
"""

import bz2
import copy
import errno
import gzip
import io
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

from .errors import FaintlineError

MAX_DIRECTORY_BYTES = 8 * 2**20  # of a zip's list of members
MAX_HEADER_BYTES = 2**16  # of one member of a tar, with its long names and attributes
MAX_ALL_HEADERS_BYTES = 2**26
MAX_DICTIONARY_BYTES = 2**27  # of LZMA; `xz -9` takes half of this
_CHUNK_BYTES = 2**16
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, struct.error)
_UNPACK_IT = "Unpack it yourself first"
# Before Python 3.11.10, the time to parse a tar's header grows with the square of such a run.
_LONG_NUMBER = re.compile(rb"(?<!\d)\d{256}")

_Decompressor = bz2.BZ2Decompressor | lzma.LZMADecompressor


class BadArchive(FaintlineError):
    """An archive cannot be read. The message lacks its subject: put the file's name before it."""


class ArchiveTooLarge(BadArchive):
    """A part of an archive is past a limit."""


def open_zip(file: IO[bytes]) -> zipfile.ZipFile:
    """Read a zip's directory. Read its members with `zip_chunks`, never with its own methods.

    Raises:
        BadArchive: The zip is damaged, or its directory is past the limit.
    """
    with _reading():
        return zipfile.ZipFile(_ZipSource(file))


def zip_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Yield a member's content in small pieces, and never more than its `file_size`.

    Raises:
        BadArchive: The member is damaged, has a password, or is packed in an unknown way.
    """
    if member.flag_bits & 1:
        raise BadArchive(f"has a password. {_UNPACK_IT}.")
    with _reading():
        if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            with archive.open(member) as content:
                yield from _read_verified(content.read, member)
            return
        if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
            raise NotImplementedError
        # Described as stored and without a checksum, the member reads as its compressed bytes.
        packed = copy.copy(member)
        packed.compress_type, packed.file_size = zipfile.ZIP_STORED, member.compress_size
        del packed.CRC
        with archive.open(packed) as source:
            is_bzip2 = member.compress_type == zipfile.ZIP_BZIP2
            decompressor = bz2.BZ2Decompressor() if is_bzip2 else _zip_lzma(source, member)
            yield from _read_verified(
                _DecompressingReader(source, lambda: decompressor).read, member
            )


def tar_members(
    file: IO[bytes], max_bytes: int
) -> Iterator[tuple[tarfile.TarInfo, Iterator[bytes]]]:
    """Yield each member of a plain, gzip, bzip2 or xz tar, with its content in small pieces.

    The content can be read only until the next member is asked for. It is empty for all but files.

    Args:
        file: The archive, at its start.
        max_bytes: How much content the archive may hold, including what is not read.

    Raises:
        BadArchive: The tar is damaged, or is past a limit.
    """

    def chunks(member: tarfile.TarInfo) -> Iterator[bytes]:
        with _reading():
            if member.isfile() and (content := archive.extractfile(member)):
                while chunk := content.read(_CHUNK_BYTES):
                    yield chunk

    with _reading():
        source = _TarSource(_uncompressed(file), max_bytes + MAX_ALL_HEADERS_BYTES)
        with source.header():
            archive = tarfile.TarFile(fileobj=source)
        while True:
            with source.header():
                member = archive.next()
            if member is None:
                return
            if member.size < 0:
                raise tarfile.HeaderError
            if len(archive.pax_headers) > 100:  # global attributes are copied for each member
                raise _header_too_large()
            yield member, chunks(member)
            # Tarfile keeps every member, so free these.
            member.pax_headers, member.sparse = {}, None


@contextmanager
def _reading() -> Iterator[None]:
    """Turn the many errors of the standard library into BadArchive. A disk's own errors pass."""
    try:
        yield
    except NotImplementedError as error:
        raise BadArchive(f"is packed in an unknown way. {_UNPACK_IT}.") from error
    except (*_DAMAGE, EOFError, ValueError, IndexError, OverflowError, OSError) as error:
        # gzip and bzip2 report damage as an OSError without a number, and a bad offset is EINVAL.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        if "Memory usage limit" in str(error):
            raise _dictionary_too_large() from error
        raise BadArchive("is cut off or damaged. Copy or download it again.") from error


def _read_verified(read: Callable[[int], bytes], member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Yield a member's stated number of bytes, and check them against its checksum."""
    left, checksum = member.file_size, 0
    while left and (chunk := read(min(left, _CHUNK_BYTES))):
        left, checksum = left - len(chunk), zlib.crc32(chunk, checksum)
        yield chunk
    if left or checksum != member.CRC:
        raise zipfile.BadZipFile


def _zip_lzma(source: IO[bytes], member: zipfile.ZipInfo) -> lzma.LZMADecompressor:
    """Read the header of an LZMA member, as section 5.8.8 of the zip specification lays it out."""
    _version, _length, bits, dictionary_bytes = struct.unpack("<HHBI", source.read(9))
    dictionary_bytes = max(min(dictionary_bytes, member.file_size), 4096)
    if dictionary_bytes > MAX_DICTIONARY_BYTES:
        raise _dictionary_too_large()
    options = {"lc": bits % 9, "lp": bits // 9 % 5, "pb": bits // 45, "dict_size": dictionary_bytes}
    return lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA1, **options}])


def _uncompressed(file: IO[bytes]) -> Callable[[int], bytes]:
    head = file.read(262)
    file.seek(0)
    if head[257:] == b"ustar":
        return file.read
    if head.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file).read
    if head.startswith(b"BZh"):
        return _DecompressingReader(file, bz2.BZ2Decompressor).read
    return _DecompressingReader(
        file, lambda: lzma.LZMADecompressor(memlimit=MAX_DICTIONARY_BYTES)
    ).read


def _dictionary_too_large() -> ArchiveTooLarge:
    limit = MAX_DICTIONARY_BYTES // 2**20
    return ArchiveTooLarge(f"is packed with a dictionary past {limit} MiB. {_UNPACK_IT}.")


def _header_too_large() -> ArchiveTooLarge:
    return ArchiveTooLarge(
        f"has headers past the limit of {MAX_HEADER_BYTES // 2**10} KiB each, or of "
        f"{MAX_ALL_HEADERS_BYTES // 2**20} MiB in all. {_UNPACK_IT}."
    )


class _DecompressingReader:
    """A reader of concatenated compressed streams, which expands only as much as is read."""

    def __init__(self, source: IO[bytes], new_decompressor: Callable[[], _Decompressor]) -> None:
        self._source, self._new_decompressor = source, new_decompressor
        self._decompressor = new_decompressor()

    def read(self, size: int) -> bytes:
        """Return between one and `size` bytes, or none at the end."""
        while True:
            packed = b""
            if self._decompressor.eof:
                packed = self._decompressor.unused_data or self._source.read(_CHUNK_BYTES)
                if not packed:
                    return b""
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input and not (packed := self._source.read(_CHUNK_BYTES)):
                raise EOFError
            if chunk := self._decompressor.decompress(packed, size):
                return chunk


class _ZipSource(io.RawIOBase):
    """A file that refuses a large read. Only a zip's directory is read in one piece."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def read(self, size: int = -1) -> bytes:
        if size > MAX_DIRECTORY_BYTES:
            limit = MAX_DIRECTORY_BYTES // 2**20
            raise ArchiveTooLarge(f"has a list of entries past {limit} MiB. {_UNPACK_IT}.")
        return self._file.read(size)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def seekable(self) -> bool:
        return True


class _TarSource(io.RawIOBase):
    """A tar's bytes, which can only be read forwards. It counts those that are read as headers."""

    def __init__(self, read: Callable[[int], bytes], max_bytes: int) -> None:
        self._read, self._max_bytes = read, max_bytes
        self._position = self._all_headers_bytes = 0
        self._header_bytes: int | None = None

    @contextmanager
    def header(self) -> Iterator[None]:
        """Count what is read in this block as one member's header."""
        self._header_bytes = 0
        yield
        self._header_bytes = None

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            raise tarfile.HeaderError
        if self._header_bytes is None:
            return b"".join(self._chunks(size))
        self._header_bytes += size
        self._all_headers_bytes += size
        if self._header_bytes > MAX_HEADER_BYTES or self._all_headers_bytes > MAX_ALL_HEADERS_BYTES:
            raise _header_too_large()
        if _LONG_NUMBER.search(data := b"".join(self._chunks(size))):
            raise tarfile.ReadError
        return data

    def seek(self, offset: int, whence: int = 0) -> int:
        if offset < self._position:
            raise tarfile.ReadError
        for _ in self._chunks(offset - self._position):
            pass
        return self._position

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        return True

    def _chunks(self, size: int) -> Iterator[bytes]:
        end = self._position + size
        if end > self._max_bytes:
            raise ArchiveTooLarge(f"holds more than its members state. {_UNPACK_IT}.")
        while self._position < end and (
            chunk := self._read(min(end - self._position, _CHUNK_BYTES))
        ):
            self._position += len(chunk)
            yield chunk

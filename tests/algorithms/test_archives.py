"""An archive cannot make its reader spend memory, whatever it states."""

import bz2
import gzip
import io
import lzma
import struct
import tarfile
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest

from faintline.algorithms import UnreadableImage, open_image
from faintline.algorithms.archives import BadArchive, open_zip, tar_members, zip_chunks

CONTENT = np.random.default_rng(0).integers(0, 4, 200_000, "uint8").tobytes()
LARGE = 24 * 2**20
METHODS = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
PACKERS = [bytes, gzip.compress, bz2.compress, lzma.compress]


def zipped(content, method):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method, compresslevel=1) as archive:
        archive.writestr("a.tif", content)
    return file.getvalue()


def header(kind=tarfile.REGTYPE, size=0):
    entry = tarfile.TarInfo("a.tif")
    entry.type, entry.size = kind, size
    return entry.tobuf(tarfile.GNU_FORMAT)


def false_size(method):
    data = bytearray(zipped(bytes(LARGE), method))
    struct.pack_into("<I", data, data.rindex(b"PK\1\2") + 24, 100)
    return data


def long_directory():
    data = zipped(b"", zipfile.ZIP_STORED)
    start, end = data.index(b"PK\1\2"), data.index(b"PK\5\6")
    directory = data[start:end] * 200_000
    return (
        data[:start]
        + directory
        + data[end : end + 12]
        + struct.pack("<IIH", len(directory), start, 0)
    )


def endless_sparse_map():
    first = bytearray(header(tarfile.GNUTYPE_SPARSE))
    first[482], first[148:156] = 1, b" " * 8
    first[148:156] = b"%06o\0 " % sum(first)
    return gzip.compress(first + (b"00000000001\0" * 42 + b"\1" + bytes(7)) * 20_000, 1)


def large_xz_dictionary():
    data = bytearray(lzma.compress(header()))
    data[16] = 38  # 2 GiB
    struct.pack_into("<I", data, 20, zlib.crc32(data[12:20]))
    return data


def extended(kind, pack=gzip.compress):
    return pack(header(kind, LARGE) + bytes(LARGE), 1)


BOMBS = {
    "bzip2.zip": (lambda: false_size(zipfile.ZIP_BZIP2), "damaged"),
    "lzma.zip": (lambda: false_size(zipfile.ZIP_LZMA), "damaged"),
    "deflate.zip": (lambda: false_size(zipfile.ZIP_DEFLATED), "damaged"),
    "directory.zip": (long_directory, "list of entries"),
    "pax.tar.gz": (lambda: extended(tarfile.XHDTYPE), "headers past"),
    "global.tar.bz2": (lambda: extended(tarfile.XGLTYPE, bz2.compress), "headers past"),
    "name.tar.gz": (lambda: extended(tarfile.GNUTYPE_LONGNAME), "headers past"),
    "link.tar.gz": (lambda: extended(tarfile.GNUTYPE_LONGLINK), "headers past"),
    "chain.tar": (lambda: header(tarfile.XHDTYPE) * 3000, "headers past"),
    "digits.tar": (lambda: header(tarfile.XHDTYPE, 60_000) + b"1" * 61_000, "damaged"),
    "negative.tar": (lambda: header() + header(size=-512), "damaged"),
    "sparse.tar.gz": (endless_sparse_map, "headers past"),
    "dictionary.tar.xz": (large_xz_dictionary, "dictionary"),
    "zeros.tar.bz2": (lambda: bz2.compress(header() + bytes(LARGE), 1), "damaged|empty"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", BOMBS)
def test_an_archive_is_refused_before_it_takes_memory(tmp_path, name):
    make, cause = BOMBS[name]
    (tmp_path / name).write_bytes(make())
    tracemalloc.start()
    try:
        with pytest.raises(UnreadableImage, match=cause):
            open_image(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < LARGE / 4
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", METHODS)
def test_a_zip_gives_its_content_and_notices_a_changed_byte(method):
    def content_of(data):
        archive = open_zip(io.BytesIO(data))
        return b"".join(zip_chunks(archive, archive.infolist()[0]))

    data = bytearray(zipped(CONTENT, method))
    assert content_of(data) == CONTENT
    data[len(data) // 2] ^= 1
    with pytest.raises(BadArchive, match="damaged"):
        content_of(data)


@pytest.mark.slow
@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("form", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_a_tar_gives_long_names_and_content_even_from_several_streams(pack, form):
    names = ["Straße/" * 40 + "a.tif", "b.tif"]
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w", format=form) as archive:
        for name in names:
            (entry := tarfile.TarInfo(name)).size = len(CONTENT)
            archive.addfile(entry, io.BytesIO(CONTENT))
    data = pack(file.getvalue()[:70_000]) + pack(file.getvalue()[70_000:])
    members = tar_members(io.BytesIO(data), 2**20)
    assert {entry.name: b"".join(chunks) for entry, chunks in members} == dict.fromkeys(
        names, CONTENT
    )
    with pytest.raises(BadArchive, match="cut off"):
        list(tar_members(io.BytesIO(data[: len(data) // 2]), 2**20))

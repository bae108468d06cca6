"""From a path or a stream to its bytes, decompressed."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

from qplus.core.errors import QPlusError
from qplus.io.atomic import expanded
from qplus.io.limits import Limits

Source: TypeAlias = str | os.PathLike[str] | IO[Any]

#: How an HDF5 file starts.
HDF5 = b"\x89HDF\r\n"
_CHUNK = 2**22
# A stream that unpacks to more than this is measured before any more of it is kept.
_KEEP_UNMEASURED = 2**28
_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")


def is_source(data: Any) -> bool:
    """Tell a path or a stream from data in memory."""
    return isinstance(data, str | os.PathLike | io.IOBase)


def path_of(source: Source) -> Path | None:
    """Return the source's path, or None for a stream or '-'."""
    if isinstance(source, str | os.PathLike) and str(source) != "-":
        return expanded(source)
    return None


def unpacked_name(source: Source) -> str:
    """Return the file's name, less any suffix of compression."""
    path = path_of(source)
    if path is None:
        return "stdin" if str(source) == "-" else "stream"
    return path.stem if path.suffix.lower() in _PACKED_SUFFIXES else path.name


def load(source: Source, limits: Limits) -> bytes | Path:
    """Return the contents, refusing more than the limit.

    For an ordinary HDF5 file, which need not be read whole, return its path.
    """
    data = _raw(source, limits)
    if isinstance(data, Path):
        return data
    for magic, opener in _OPENERS.items():
        if data.startswith(magic):
            return _unpack(data, opener, limits)
    if data.startswith(b"PK\x03\x04"):
        return _unzip(data, limits)
    return data


def _raw(source: Source, limits: Limits) -> bytes | Path:
    path = path_of(source)
    if path is None:
        stream = source if hasattr(source, "read") else sys.stdin.buffer
        return b"".join(_chunks(stream, limits))
    try:
        if path.is_dir():
            raise QPlusError("It is a folder. Name the catalog file inside it.")
        with path.open("rb") as file:
            if not path.is_file():
                return b"".join(_chunks(file, limits))
            if file.read(len(HDF5)) == HDF5:
                return path
        limits.check_size(path.stat().st_size)
        return path.read_bytes()
    except FileNotFoundError:
        raise QPlusError("There is no such file. Check the path.") from None
    except OSError as error:
        raise QPlusError(f"{error.strerror}. Check the path.") from error


def _chunks(stream: Any, limits: Limits) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        limits.check_size(size)
        yield chunk.encode() if isinstance(chunk, str) else chunk


def _unpack(data: bytes, opener: Callable[[IO[bytes]], Any], limits: Limits) -> bytes:
    try:
        with opener(io.BytesIO(data)) as stream:
            kept, count = [], 0
            for count, chunk in enumerate(_chunks(stream, limits), start=1):
                if count * _CHUNK <= _KEEP_UNMEASURED:
                    kept.append(chunk)
            if len(kept) == count:
                return b"".join(kept)
            stream.seek(0)
            return stream.read()
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        raise QPlusError(
            f"Its compression is damaged ({error}). Fetch it again."
        ) from error


def _unzip(data: bytes, limits: Limits) -> bytes:
    """Return an archive's only file, or a workbook as it is."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_size(sum(member.file_size for member in archive.infolist()))
            names = archive.namelist()
            if "xl/workbook.xml" in names:
                return data
            files = [n for n in names if not (n.endswith("/") or "__MACOSX" in n)]
            if len(files) == 1:
                return archive.read(files[0])
    except (RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise QPlusError(
            f"This zip archive does not open ({error}). Unpack it."
        ) from error
    raise QPlusError(
        "It is an archive of several files. Unpack it; if it is a spreadsheet, save it "
        "as xlsx or CSV."
    )

"""Takes a file's content out of its compression and its archive, in memory and within a limit."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from .errors import FileError, ReadError

MAX_BYTES = 2**30
MAX_MEMBERS = 10_000
MAX_LAYERS = 4  # such as a gzipped file in a gzipped tar archive, which is three
SUFFIXES = (".gz", ".bz2", ".xz", ".tgz", ".tbz2", ".txz", ".tar", ".zip")
ZIP_SIGN = b"PK\x03\x04"

_COMPRESSIONS: dict[str, tuple[bytes, Callable[..., IO[bytes] | io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_NOT_READ = {b"\x28\xb5\x2f\xfd": "Zstandard", b"7z\xbc\xaf": "7-Zip", b"Rar!\x1a": "RAR"}
_DAMAGE = (
    *(EOFError, OSError, ValueError, MemoryError, OverflowError, NotImplementedError),
    *(zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, RecursionError),
)
_CLUTTER = re.compile(r"(^|/)(\.[^/.]|__MACOSX/|(readme|licen[cs]e)[^/]*$)", re.IGNORECASE)


class Content(NamedTuple):
    name: str  # of the innermost file, without the suffixes of its packing
    data: bytes


def unpacked(path: Path) -> Content:
    """The packing is told by the content, so a wrong or missing suffix does no harm."""
    try:
        check_bytes(path, path.stat().st_size)
        with path.open("rb") as file:
            name, data = path.name, _limited(path, file)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError) as error:
        raise FileError(path, str(error.strerror)) from None
    except (OSError, MemoryError) as error:  # not a FileError, for which a folder leaves a file out
        raise ReadError.of(path, error) from None
    for _ in range(MAX_LAYERS + 1):
        if (packing := _packing(path, data)) is None:
            return Content(plain_name(name), data)
        try:
            if packing in _COMPRESSIONS:
                data = _limited(path, _COMPRESSIONS[packing][1](io.BytesIO(data)))
            elif member := (_from_tar if packing == "tar" else _from_zip)(path, data):
                name, data = member
            else:
                return Content(plain_name(name), data)
        except FileError:
            raise
        except _DAMAGE:
            raise FileError(path, f"the {packing} data is truncated or damaged") from None
    raise FileError(path, f"the content is packed more than {MAX_LAYERS} times over")


def plain_name(name: str) -> str:
    while name.lower().endswith(SUFFIXES):
        name = name.rpartition(".")[0]
    return name


def check_bytes(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise FileError(path, "the content is larger than the limit of 1 GiB")


def checked_zip(path: Path, data: bytes) -> zipfile.ZipFile:
    """A zip archive whose members, read by `zip_member`, together keep to the limit."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    _check_count(path, len(members))
    check_bytes(path, sum(member.file_size for member in members))
    for member in members:
        if member.flag_bits & 1:
            raise FileError(path, "the archive has a password; unpack it first")
        # Python unpacks the other methods without regard to the size that a member declares.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise FileError(path, "only zip's usual compression, Deflate, is read; unpack it first")
    return archive


def zip_member(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)


def _packing(path: Path, data: bytes) -> str | None:
    for sign, name in _NOT_READ.items():
        if data.startswith(sign):
            raise FileError(path, f"{name} is not read; unpack it, or use gzip, bzip2, xz or zip")
    if data.startswith(ZIP_SIGN):
        return "zip"
    if data[257:265] in (b"ustar\x0000", b"ustar  \0"):
        return "tar"
    return next((name for name, (sign, _) in _COMPRESSIONS.items() if re.match(sign, data)), None)


def _limited(path: Path, stream: IO[bytes] | io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while block := stream.read(2**24):
        check_bytes(path, content.tell() + len(block))
        content.write(block)
    return content.getvalue()


def _check_count(path: Path, count: int) -> None:
    if count > MAX_MEMBERS:
        raise FileError(path, f"the archive has more than the limit of {MAX_MEMBERS:,} files")


def _from_tar(path: Path, data: bytes) -> Content:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        files = {}
        for count, member in enumerate(archive, 1):
            _check_count(path, count)
            if member.isfile():  # a link is never followed
                files[member.name] = member
        name = _chosen(path, list(files))
        check_bytes(path, files[name].size)
        stream = archive.extractfile(files[name])
        assert stream is not None
        return Content(PurePosixPath(name).name, _limited(path, stream))


def _from_zip(path: Path, data: bytes) -> Content | None:
    """None for NumPy's files and for spreadsheets, which are zip archives for their own readers."""
    archive = checked_zip(path, data)
    names = [name for name in archive.namelist() if not name.endswith("/")]
    if {"[Content_Types].xml", "mimetype"} & set(names) or all(n.endswith(".npy") for n in names):
        return None
    name = _chosen(path, names)
    return Content(PurePosixPath(name).name, zip_member(archive, name))


def _chosen(path: Path, names: list[str]) -> str:
    """The only file, or SuiteSparse's NAME.mtx, beside which lie NAME_b.mtx and the like."""
    names = [name for name in names if not _CLUTTER.search(name)]
    if not names:
        raise FileError(path, "the archive holds no file with data")
    first, *others = sorted(names, key=lambda name: len(PurePosixPath(name).name))
    main = PurePosixPath(first)
    companions = (PurePosixPath(name).name.startswith(f"{main.stem}_") for name in others)
    if others and not (main.suffix.lower() in (".mtx", ".rb") and all(companions)):
        listed = ", ".join(names[:4]) + (", ..." if len(names) > 4 else "")
        message = f"the archive holds {len(names)} files ({listed}); unpack it and give the folder"
        raise FileError(path, message)
    return first

"""Writing files so that a reader, or a crash, never meets half of one."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import ReadError

UNFINISHED = ".unfinished-"


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yields a scratch path that takes the place of `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f"{UNFINISHED}{uuid.uuid4().hex}")
    try:
        yield scratch
        publish(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def publish(scratch: Path, path: Path) -> None:
    with scratch.open("rb+") as file:
        os.fsync(file.fileno())
    scratch.replace(path)


def write_text(path: Path, text: str) -> None:
    with atomically(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """A file that is absent is the caller's matter. Any other refusal raises ReadError."""
    try:
        yield
    except (FileNotFoundError, NotADirectoryError, ReadError):
        raise
    except (OSError, MemoryError) as error:
        raise ReadError.of(path, error) from None


def names_in(folder: Path) -> list[str]:
    """Sorted. `Path.glob` would take a folder that cannot be read for an empty one."""
    try:
        with reading(folder):
            return sorted(os.listdir(folder))
    except (FileNotFoundError, NotADirectoryError):
        return []


def files_in(folder: Path, suffix: str) -> list[Path]:
    return [folder / name for name in names_in(folder) if name.endswith(suffix)]


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

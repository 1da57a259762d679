"""The one place where files that people wrote are decoded."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

import yaml

from .model.errors import InputError

MAX_BYTES = 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and spreadsheets put in place of plain characters.
_LOOKALIKES = {0xA0: " ", 0x202F: " ", 0x2212: "-", 0xFEFF: None, 0x200B: None, 0x1A: None}


class FileError(InputError):
    """Bad input with the file and, where there is one, the line."""

    def __init__(self, path: Path | str, message: str, line: int | None = None) -> None:
        super().__init__(path, message, line)

    def __str__(self) -> str:
        path, message, line = self.args
        return f"{path}, line {line}: {message}" if line else f"{path}: {message}"


def read_bytes(path: Path) -> bytes:
    """The content, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
        data = bytearray()
        too_large = path.stat().st_size > MAX_BYTES
        with gzip.open(path) if packed else path.open("rb") as file:
            while not too_large and (block := file.read(2**24)):
                data += block
                too_large = len(data) > MAX_BYTES
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FileError(path, "the gzip data is truncated or damaged") from None
    except OSError as error:
        raise FileError(path, error.strerror or str(error)) from None
    if too_large:
        raise FileError(path, "the content is larger than the limit of 1 GiB")
    return bytes(data)


def read_text(path: Path) -> str:
    """The text with plain newlines, whatever encoding it was saved in."""
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:4096]
    if encoding is None and b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 50:
            raise FileError(path, "this is not a text file")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise FileError(path, f"the {encoding.upper()} text is truncated or damaged") from None
        text = data.decode("cp1252", "replace")
    if not text.isascii() or "\x1a" in text:
        text = text.translate(_LOOKALIKES)
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def read_yaml_text(path: Path) -> str:
    """Valid YAML. Tabs, which YAML forbids and editors insert, become spaces."""
    text = read_text(path)
    for attempt in (text, text.replace("\t", "  ")):
        try:
            for _ in yaml.parse(attempt, yaml.SafeLoader):
                pass
            return attempt
        except yaml.YAMLError as error:
            failure = error
    mark = getattr(failure, "problem_mark", None)
    problem = getattr(failure, "problem", None) or str(failure).partition("\n")[0]
    raise FileError(path, f"this is not valid YAML: {problem}", mark.line + 1 if mark else None)

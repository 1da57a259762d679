"""The one place where files that people wrote are decoded."""

import codecs
import re
from pathlib import Path

import yaml

from .errors import FileError
from .nesting import MAX_REPEATED, check_yaml
from .unpacking import unpacked

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD = 4096  # bytes that decide the encoding
_PADDING: dict[tuple[bool, ...], str] = {  # which of every four bytes are zero
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
# What word processors and spreadsheets put in place of plain characters.
_LOOKALIKES = {
    **dict.fromkeys((0x0C, 0xA0, *range(0x2000, 0x200B), 0x202F, 0x3000), " "),
    **dict.fromkeys((0x85, 0x2028, 0x2029), "\n"),
    **dict.fromkeys((0x1A, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF)),
    0x2212: "-",
}


def read_bytes(path: Path) -> bytes:
    """The content, unpacked if it is compressed or in an archive."""
    return unpacked(path).data


def read_text(path: Path) -> str:
    """The text with plain newlines, whatever encoding it was saved in."""
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:_HEAD]:
        encoding = _unmarked_encoding(path, data[:_HEAD])
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise FileError(path, f"the {encoding.upper()} text is truncated or damaged") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = plain_characters(text)
    # Python on Windows often writes \r\r\n.
    return re.sub(r"\r{1,3}\n|\r", "\n", text) if "\r" in text else text


def plain_characters(text: str) -> str:
    plain = text.isascii() and "\x1a" not in text and "\f" not in text
    return text if plain else text.translate(_LOOKALIKES)


def _unmarked_encoding(path: Path, head: bytes) -> str:
    """UTF-16 and UTF-32 pad digits and Latin letters with zeros, always in the same places."""
    shares = [head[i::4].count(0) / max(len(head) / 4, 1) for i in range(4)]
    padded = tuple(share >= 1 / 2 for share in shares)
    if padded in _PADDING and min(shares) <= 1 / 25:
        return _PADDING[padded]
    raise FileError(path, "this is not a text file: it holds a NUL character")


def read_yaml_text(path: Path) -> str:
    return valid_yaml(path, read_text(path))


def valid_yaml(path: Path, text: str, max_repeated: int = MAX_REPEATED) -> str:
    """Valid YAML of bounded extent. Tabs, which YAML forbids and editors insert, become spaces."""
    for attempt in (text, text.replace("\t", "  ")):
        try:
            check_yaml(path, attempt, max_repeated)
            return attempt
        except yaml.YAMLError as error:
            failure = error
    mark = getattr(failure, "problem_mark", None)
    problem = getattr(failure, "problem", None) or str(failure).partition("\n")[0]
    raise FileError(path, f"this is not valid YAML: {problem}", mark.line + 1 if mark else None)

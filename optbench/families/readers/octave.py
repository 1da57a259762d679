"""Octave's text format, which its `save` writes by default."""

import math
import re
from pathlib import Path

import numpy as np
from scipy import sparse

from ...model.linalg import Vector
from ...support.errors import FileError
from ...support.nesting import check_depth
from ...support.text import read_text
from ...support.unpacking import check_bytes
from .numbers import MAX_DIM, MAX_ENTRIES, check_size, is_prose, spaced_number
from .stored import CELLS, COMPLEX, NOTHING, OBJECT, STRUCTS, Stored, Value, member

_KEYWORD = re.compile(r"\s*[#%]\s*(\w+)\s*:\s*(.*?)\s*$")


def read_octave(path: Path) -> Stored:
    reader, stored = _Reader(path), Stored(path)
    while reader.seek_name():
        reader.read_variable(stored, struct="", depth=1)
    if not stored.values:
        message = "this is no MAT file, nor Octave's text with '# name:' lines; save it with -v7"
        raise FileError(path, f"{message}, or set problem.format=csv for a table saved with -ascii")
    return stored


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path, self.lines = path, read_text(path).split("\n")
        self.at = 0  # the lines read so far, and so the number of the last one
        self.generated = 0  # entries of ranges, which take no room in the file

    def error(self, message: str) -> FileError:
        return FileError(self.path, message, min(self.at, len(self.lines)))

    def _peek(self) -> tuple[str, str]:
        """The keyword on the next line that is not blank, and its value."""
        while self.at < len(self.lines) and not self.lines[self.at].strip():
            self.at += 1
        found = _KEYWORD.match(self.lines[self.at]) if self.at < len(self.lines) else None
        return (found[1].lower(), found[2]) if found else ("", "")

    def seek_name(self) -> bool:
        while self._peek()[0] != "name" and self.at < len(self.lines):
            self.at += 1
        return self.at < len(self.lines)

    def _take(self, keyword: str) -> str:
        found, value = self._peek()
        self.at += 1
        if found != keyword:
            raise self.error(f"the file is truncated or damaged: '# {keyword}:' should come here")
        return value

    def _size(self, text: str, limit: int = MAX_DIM) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", text):
            raise self.error(f"'{text[:40]}' is not a size")
        check_size(self.path, "rows, columns or entries", int(text), limit, self.at)
        return int(text)

    def _shape(self) -> tuple[tuple[int, ...], str]:
        """And the order of the entries: by rows, or after `ndims` by columns."""
        if self._peek()[0] != "ndims":
            return (self._size(self._take("rows")), self._size(self._take("columns"))), "C"
        count = self._size(self._take("ndims"))
        check_depth(self.path, count, self.at)
        self._peek()
        self.at += 1
        sizes = " ".join(self.lines[self.at - 1 : self.at]).split()
        if len(sizes) != count:
            raise self.error("the file is truncated or damaged: the sizes should come here")
        return tuple(map(self._size, sizes)), "F"

    def _numbers(self, count: int) -> Vector:
        """All up to the next variable."""
        check_size(self.path, "entries", count, MAX_ENTRIES, self.at)
        found: list[float] = []
        while self._peek()[0] != "name" and self.at < len(self.lines):
            words = re.split("[#%]", self.lines[self.at])[0].split()
            self.at += 1
            if len(found) == count and is_prose(words):
                continue
            found += [
                math.nan
                if word.lower() in ("nan", "na")
                else spaced_number(word, self.path, self.at, infinite=True)
                for word in words
            ]
        if len(found) != count:
            cause = "the file is truncated" if self.at == len(self.lines) else "the size is wrong"
            raise self.error(f"{cause}: a variable has {len(found):,} of {count:,} numbers")
        return np.array(found)

    def read_variable(self, stored: Stored, struct: str, depth: int) -> None:
        check_depth(self.path, depth, self.at)
        if not self.seek_name():
            raise self.error(f"the file is truncated: it ends inside {struct or 'a variable'}")
        name, line = member(struct, self._take("name")), self.at
        kind = " ".join(self._take("type").lower().split()).removeprefix("global ")
        if kind == "scalar struct":
            if self._peek()[0] == "ndims":
                self._shape()
            for _ in range(self._size(self._take("length"))):
                self.read_variable(stored, name, depth + 1)
        elif kind in ("struct", "cell"):
            count = math.prod(self._shape()[0])
            length = self._size(self._take("length")) if kind == "struct" else count
            items = [self._item(depth) for _ in range(length)]
            if kind == "cell" and all(isinstance(item, str) for item in items):
                stored.add(name, " ".join(map(str, items)), line)
            else:
                stored.add(name, (CELLS if kind == "cell" else STRUCTS) if count else NOTHING, line)
        elif kind == "function handle":
            while self._peek()[0] not in ("name", "length") and self.at < len(self.lines):
                self.at += 1
            if self._peek()[0] == "length":  # the variables that it captured
                for _ in range(self._size(self._take("length"))):
                    self._item(depth)
            stored.add(name, OBJECT, line)
        else:
            stored.add(name, self._value(name, kind), line)

    def _item(self, depth: int) -> Value:
        inside = Stored(self.path)
        self.read_variable(inside, "", depth + 1)
        return next(iter(inside.values.values())) if len(inside.values) == 1 else OBJECT

    def _value(self, name: str, kind: str) -> Value:
        words = kind.replace("_", " ").split() or [""]
        if words[-1] == "string":
            return self._text()
        if "complex" in words:
            return COMPLEX
        if words[-1] in ("scalar", "bool"):
            return self._numbers(1).reshape(())
        if words[-1] == "range":
            return self._range()
        if words[-1] != "matrix" or "permutation" in words:
            raise self.error(f"{name} is of Octave's type '{kind[:40]}', which is not read")
        if "sparse" in words:
            return self._sparse()
        shape, order = self._shape()
        if "diagonal" in words and len(shape) == 2:
            at = np.arange(min(shape))
            return sparse.coo_array((self._numbers(len(at)), (at, at)), shape)
        entries = self._numbers(math.prod(shape))
        return (
            entries.reshape(shape, order="F" if order == "F" else "C") if entries.size else NOTHING
        )

    def _text(self) -> str:
        rows = []
        for _ in range(self._size(self._take("elements")) if self._peek()[0] == "elements" else 0):
            left = self._size(self._take("length"))
            while left > 0 and self.at < len(self.lines):  # it may hold line breaks
                rows.append(self.lines[self.at])
                left -= len(rows[-1].encode(errors="replace")) + 1
                self.at += 1
        return " ".join(rows)

    def _range(self) -> Vector:
        start, stop, step = map(float, self._numbers(3))
        steps = (stop - start) / step if step else math.nan
        if not math.isfinite(steps):
            raise self.error("the range has no end")
        count = max(math.floor(steps * (1 + 1e-15)) + 1, 0)  # 0:0.1:0.3 has four entries
        self.generated += count
        check_bytes(self.path, 8 * self.generated)
        return start + step * np.arange(count)

    def _sparse(self) -> Value:
        count = self._size(self._take("nnz"), MAX_ENTRIES)
        shape = (self._size(self._take("rows")), self._size(self._take("columns")))
        table = self._numbers(3 * count).reshape(-1, 3)
        places = table[:, :2]
        if not ((places >= 1) & (places <= shape) & (places == np.floor(places))).all():
            raise self.error("an index of the sparse matrix lies outside it")
        return sparse.coo_array((table[:, 2], tuple(places.T.astype(int) - 1)), shape)

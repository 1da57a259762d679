"""Named arrays in YAML or JSON, typed by hand or dumped by a program."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ...support.errors import FileError
from ...support.nesting import load_json
from ...support.text import read_text, valid_yaml
from .array_names import has_meaning
from .numbers import MAX_ENTRIES, MISSING, check_size, is_number, number
from .stored import NOTHING, Stored, Unreadable, Value, member

MAX_REPEATED = 500_000  # a dump writes equal rows of a matrix as aliases
_NULLS = ("null", "~", "none")
_OBJECT = Unreadable("is a Python object, not a number; dump an array's .tolist()")
# A // comment, or the fence that comes along from Markdown.
_AROUND = re.compile(r"^(```\w*|[ \t]*//.*)$", re.MULTILINE)
_TITLE = re.compile(r"([^\W\d]+)[^:=<>\[{\n]*+\n")


class _Word(str):
    line: int


class _Row(list[Any]):
    line: int


class _Fault(Exception):
    """Its arguments are the reason and the value at fault."""


def read_yaml(path: Path) -> Stored:
    """From the node tree, which has line numbers and does not take 1e-3 for text."""
    try:
        root = yaml.compose(valid_yaml(path, _text(path), MAX_REPEATED), yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise FileError(path, f"this is not one YAML document: {error}".splitlines()[0]) from None
    return _stored(path, root and _tree(path, root))


def read_json(path: Path) -> Stored:
    try:
        tree = load_json(
            path,
            _text(path),
            parse_int=float,
            object_pairs_hook=lambda pairs: _mapping(path, pairs),
        )
    except json.JSONDecodeError as error:
        try:
            return read_yaml(path)  # which allows comments, single quotes and a last comma
        except FileError:
            ended = not error.doc[error.pos :].strip()
            cause = "the file is truncated" if ended else f"this is not valid JSON: {error.msg}"
            raise FileError(path, cause, error.lineno) from None
    return _stored(path, tree)


def _text(path: Path) -> str:
    """Without a title, unless that may be a key which lacks its colon."""
    text = _AROUND.sub("", read_text(path))
    title = _TITLE.match(text)
    return text[title.end() - 1 :] if title and not has_meaning(title[1]) else text


def _line(value: object) -> int | None:
    return getattr(value, "line", None)


def _mapping(path: Path, pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    mapping = {}
    for key, value in pairs:
        if not isinstance(key, str):
            raise FileError(path, "a key must be a name", _line(key))
        if key in mapping:
            raise FileError(path, f"{key} is given twice", _line(key))
        mapping[key] = value
    return mapping


def _tree(path: Path, node: yaml.Node) -> object:
    if "python/object" in node.tag:
        return _OBJECT
    if isinstance(node, yaml.MappingNode):
        return _mapping(path, [(_tree(path, key), _tree(path, item)) for key, item in node.value])
    is_word = isinstance(node, yaml.ScalarNode)
    tree = _Word(node.value) if is_word else _Row(_tree(path, item) for item in node.value)
    tree.line = node.start_mark.line + 1
    return tree


def _stored(path: Path, tree: object) -> Stored:
    if isinstance(tree, list) and len(tree) == 1 and isinstance(tree[0], dict):
        tree = tree[0]
    if isinstance(tree, list) and any(isinstance(item, dict) for item in tree):
        raise FileError(path, "this is a list of records; save one QP to a file, or a table as CSV")
    if not isinstance(tree, dict | list):
        raise FileError(path, "a QP is a mapping with keys such as Q, c, A and b")
    stored = Stored(path, typed=True)
    _add(stored, "", tree, None)
    return stored


def _add(stored: Stored, name: str, tree: object, line: int | None) -> None:
    if isinstance(tree, dict):
        for key, item in tree.items():
            _add(stored, member(name, key.strip()), item, _line(key))
        return
    try:
        stored.add(name, _value(stored.path, tree), line)
    except _Fault as fault:
        reason, culprit = fault.args
        stored.add(name, Unreadable(reason), _line(culprit) or line)


def _value(path: Path, tree: object) -> Value:
    if tree is None or (isinstance(tree, str) and tree.strip().lower() in _NULLS):
        return NOTHING
    if isinstance(tree, _Word) and not tree.strip():
        raise _Fault("cannot be read: a value is missing; write null if there is none", tree)
    level, shape = [tree], []
    while level and isinstance(first := level[0], list):
        for row in level:
            if not isinstance(row, list) or len(row) != len(first):
                raise _Fault("has rows that differ in length", row)
        shape.append(len(first))
        check_size(path, "entries", len(level) * len(first), MAX_ENTRIES, _line(first))
        level = [item for row in level if isinstance(row, list) for item in row]
    if level and all(map(_is_text, level)):
        return " ".join(map(str, level))
    entries = [item if isinstance(item, float) else _entry(path, item) for item in level]
    array = np.array(entries, float).reshape(shape)
    if None in entries:
        return np.ma.array(array, mask=[entry is None for entry in entries])
    return array


def _is_text(item: object) -> bool:
    if isinstance(item, str):
        return not is_number(item.strip()) and item.strip().lower() not in (*MISSING, *_NULLS)
    return isinstance(item, bool)


def _entry(path: Path, item: object) -> float | None:
    if isinstance(item, Unreadable):
        raise _Fault(item.reason, item)
    if isinstance(item, list | dict):
        raise _Fault("must be a number, a list of numbers or a list of rows", item)
    text = str(item).strip()
    if text.lower() in _NULLS:
        return None
    try:
        return number(text, path, None, infinite=True)
    except FileError as error:
        raise _Fault(f"cannot be read: {error.args[1]}", item) from None

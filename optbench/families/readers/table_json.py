"""Tables in JSON, in the forms that pandas' `to_json` and R's jsonlite write."""

import json
import re
from pathlib import Path
from typing import Any

from ...support.errors import FileError
from ...support.nesting import load_json
from ...support.text import read_text
from .cells import Exact, is_whole, unquoted
from .numbers import MAX_ENTRIES, check_size
from .table import Column, Table

# Spares the JSON of a large QP from being parsed twice.
_MAY_BE_TABLE = re.compile(r'\s*(\[\s*\{|\{\s*"(columns|schema|[^"]*"\s*:\s*[^\[\s]))')
_OF_A_PROGRAM = {"Q", "P", "H", "lb", "ub", "lower", "upper"}


def read_json_table(path: Path) -> Table | None:
    """None if the file holds something else."""
    text = read_text(path)
    tree = _parsed(path, text) if _MAY_BE_TABLE.match(text) else None
    index: object = ()
    if isinstance(tree, dict) and tree.keys() == {"schema", "data"}:
        index = tree["schema"].get("primaryKey") if isinstance(tree["schema"], dict) else ()
        tree = tree["data"]
    elif isinstance(tree, dict) and tree.keys() - {"index"} == {"columns", "data"}:
        tree = _from_split(path, tree["columns"], tree["data"])
    elif isinstance(tree, dict):
        tree = _from_nested(path, tree)
    if not (isinstance(tree, list) and len(tree) > 1 and all(map(_is_record, tree))):
        return None
    names = list(dict.fromkeys(name for record in tree for name in record))
    check_size(path, "cells", len(names) * len(tree), MAX_ENTRIES)
    index = [*(index if isinstance(index, list) else ()), "_row"]  # the last is jsonlite's
    columns = [
        Column((name,) * bool(name), [_cell(record.get(name)) for record in tree], name in index)
        for name in names
    ]
    return Table(str(path), columns)


def _parsed(path: Path, text: str) -> Any:
    hooks = {"parse_int": Exact, "parse_float": Exact, "parse_constant": str}
    try:
        return load_json(path, text, **hooks)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            return None
    records = []
    for line, record in enumerate(text.split("\n"), 1):  # JSON Lines
        try:
            records += [load_json(path, record, **hooks)] if record.strip() else []
        except json.JSONDecodeError as error:
            if not records:
                return None
            raise FileError(path, f"this is not valid JSON: {error.msg}", line) from None
    return records


def _is_record(item: object) -> bool:
    return isinstance(item, dict) and not any(isinstance(v, list | dict) for v in item.values())


def _from_split(path: Path, names: object, rows: object) -> list[dict[str, object]] | None:
    if not (isinstance(names, list) and isinstance(rows, list)):
        return None
    names = [" ".join(map(str, name)) if isinstance(name, list) else str(name) for name in names]
    if len(set(names)) < len(names):
        raise FileError(path, "two columns have the same name")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(names):
            raise FileError(path, f"row {number} does not have {len(names)} values")
    return [dict(zip(names, row, strict=True)) for row in rows]


def _from_nested(path: Path, tree: dict[str, Any]) -> list[dict[str, object]] | None:
    """Columns of rows, or rows of columns: the rows are what is numbered."""
    parts = list(tree.values())
    if len(parts) < 2 or not all(map(_is_record, parts)) or tree.keys() & _OF_A_PROGRAM:
        return None
    if len(parts[0]) < 2 or any(part.keys() != parts[0].keys() for part in parts):
        return None
    outer, inner = (all(map(is_whole, keys)) for keys in (tree, parts[0]))
    if outer == inner:
        message = "rows cannot be told from columns; save the table with orient='split', or as CSV"
        raise FileError(path, message)
    return parts if outer else [{name: tree[name][row] for name in tree} for row in parts[0]]


def _cell(value: object) -> str:
    if isinstance(value, Exact):
        return value
    return "" if value is None else unquoted(str(value))

"""Limits on YAML and JSON, in which a few lines can stand for more than any machine holds."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from .errors import FileError

MAX_DEPTH = 32
MAX_REPEATED = 10_000  # values that a config's aliases stand for; Hydra copies each many times
# PyYAML lets Python's own errors out, for a date such as 2020-13-01 or a tag such as `!!bool x`.
YAML_ERRORS = (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError)


def check_depth(path: Path | str, depth: int, line: int | None = None) -> None:
    if depth > MAX_DEPTH:
        raise FileError(path, f"values are nested deeper than the limit of {MAX_DEPTH}", line)


def check_brackets(place: Path | str, text: str, line: int | None = None) -> None:
    """For text that a recursive parser is about to read."""
    depth = 0
    for bracket in re.findall(r"[][(){}]", text):
        depth = depth + 1 if bracket in "([{" else max(depth - 1, 0)
        check_depth(place, depth, line)


@dataclass
class _Extent:
    """Of a value with its aliases written out."""

    anchor: str | None = None
    values: int = 1
    depth: int = 0


def check_yaml(path: Path | str, text: str, max_repeated: int = MAX_REPEATED) -> None:
    """Walks the parser's events, so nothing is built. Invalid YAML raises YAMLError."""
    opened, repeated = [_Extent()], 0
    anchored: dict[str | None, _Extent] = {}
    for event in yaml.parse(text, yaml.SafeLoader):
        line = event.start_mark.line + 1 if event.start_mark else None
        if isinstance(event, yaml.CollectionStartEvent):
            check_depth(path, len(opened), line)
            opened.append(_Extent(event.anchor, depth=1))
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            done = opened.pop()
        elif isinstance(event, yaml.ScalarEvent):
            done = _Extent(event.anchor)
            if "${" in event.value:
                check_brackets(path, event.value, line)
        elif isinstance(event, yaml.AliasEvent):
            if any(outer.anchor == event.anchor for outer in opened):
                raise FileError(path, f"the alias *{event.anchor} contains itself", line)
            if event.anchor not in anchored:
                raise FileError(path, f"the alias *{event.anchor} has no anchor above it", line)
            done = anchored[event.anchor]
            check_depth(path, len(opened) - 1 + done.depth, line)
            if (repeated := repeated + done.values) > max_repeated:
                message = f"aliases stand for more than the limit of {max_repeated:,} values"
                raise FileError(path, message, line)
        else:
            continue
        anchored[done.anchor] = done
        opened[-1].values += done.values
        opened[-1].depth = max(opened[-1].depth, done.depth + 1)


def load_yaml(path: Path | str, text: str) -> Any:
    """As `yaml.safe_load`, within the limits, and raising only FileError."""
    try:
        check_yaml(path, text)
        return yaml.safe_load(text)
    except FileError:
        raise
    except YAML_ERRORS as error:
        raise FileError(path, f"this is not valid YAML: {' '.join(str(error).split())}") from None


def load_json(path: Path | str, text: str, **hooks: Callable[..., object]) -> Any:
    """As `json.loads`, within the limit on depth. Invalid JSON raises JSONDecodeError."""
    try:
        tree = json.loads(text, **hooks)  # type: ignore[arg-type]
    except RecursionError:
        check_depth(path, MAX_DEPTH + 1)
    level, depth = [tree], 0
    while level := [value for value in level if isinstance(value, list | dict)]:
        check_depth(path, depth := depth + 1)
        level = [inner for value in level for inner in _inside(value)]
    return tree


def _inside(value: list[object] | dict[str, object]) -> Iterable[object]:
    return value.values() if isinstance(value, dict) else value

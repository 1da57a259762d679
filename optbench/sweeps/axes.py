"""Turns Hydra's override grammar, and the grids of experiment files, into axes."""

import math
import os
import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Glob, QuotedString, RangeSweep
from hydra.errors import HydraException

from ..support.config import ConfigValue, as_text, flatten
from ..support.errors import InputError
from ..support.nesting import check_brackets
from .references import LITERAL_KEYS

# Values that Hydra's grammar may refuse, or misread as numbers: 2/(L+mu), a file called 007.
TEXT_KEYS = (
    "step",
    "store",
    "experiment",
    "problem.path",
    "problem.function",
    "problem.target",
    "problem.source",
    "problem.method",
    "problem.step",
    "method.source",
    "tracking.uri",
    "tracking.experiment",
    "executor.address",
)
PATH_KEYS = ("store", "problem.path", "problem.source", "problem.method", "method.source")
VECTOR_KEYS = ("problem.x0", "problem.x_star", "problem.eigenvalues")
Options = Callable[[str], list[str]]  # the options of a group, for glob()


@dataclass(frozen=True)
class _Range(Sequence[float]):
    """In decimal arithmetic, so that range(0.1,0.4,0.1) is 0.1, 0.2 and 0.3."""

    start: Decimal
    step: Decimal
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, at: int) -> float:  # type: ignore[override]
        return float(self.start + range(self.size)[at] * self.step)


@dataclass
class Axis:
    """The values of one key. A range is never expanded, and may be too long for `len`."""

    size: int
    values: Sequence[ConfigValue]

    @classmethod
    def of(cls, values: list[ConfigValue]) -> "Axis":
        return cls(len(values), values)

    @property
    def listed(self) -> list[ConfigValue]:
        """The values that were written out."""
        return self.values if isinstance(self.values, list) else []


Grid = dict[str, Axis]


def parse_overrides(overrides: Iterable[str], options: Options) -> Grid:
    grid: Grid = {}
    for override in overrides:
        key, equals, text = override.partition("=")
        key = key.strip().lstrip("+")
        if not equals or not re.fullmatch(r"[\w./-]+", key):
            raise InputError(f"'{override}' is not an override; write key=value")
        grid[key] = parse_axis(key, text, options)
    return grid


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()


def parse_axis(key: str, text: str, options: Options) -> Axis:
    if key in LITERAL_KEYS and not re.fullmatch(r"null|'[^']*'|\"[^\"]*\"", text):
        return Axis.of([text])
    if key == "problem.path" and os.path.exists(text):
        return Axis.of([as_text(text)])
    check_brackets(key, text)
    try:
        override = _parser().parse_override(f"{key}={text}")
    except (HydraException, ValueError) as error:  # the second for thousands of digits
        if key in TEXT_KEYS and not re.match(r"\s*(range|choice|glob|interval|sort)\(", text):
            return _with_names_as_text(key, _split_outside_brackets(text))
        cause = str(error).partition("\n")[0]
        raise InputError(f"the value of {key} could not be read: {text} ({cause})") from None
    value: ConfigValue = override.value()
    if isinstance(value, RangeSweep):
        return _range(key, value)
    if isinstance(value, Glob):
        values: list[ConfigValue] = value.filter(options(key))
        if not values:
            raise InputError(f"{key}={text} matches nothing")
    elif isinstance(value, ChoiceSweep):
        values = [_plain(choice) for choice in value.list]
    elif override.is_sweep_override():
        raise InputError(f"{key}={text} needs a sweeper: add hydra/sweeper=optuna, or use range()")
    else:
        values = [value]
    spelled = _split_outside_brackets(text)
    if key in TEXT_KEYS and key != "step" and len(spelled) == len(values):
        values = [
            v if v is None or isinstance(v, str) else s
            for v, s in zip(values, spelled, strict=True)
        ]
    return _with_names_as_text(key, values)


def _is_found_as_typed(key: str, value: ConfigValue) -> bool:
    """Whether what looks like a reference is part of the name of a file or a folder."""
    if key not in PATH_KEYS or not isinstance(value, str) or "${" not in value:
        return False
    last = value.rindex("${")
    name_end = re.compile(r"/|$|:\w+$").search(value, last)
    return name_end is not None and os.path.lexists(os.path.expanduser(value[: name_end.start()]))


def _with_names_as_text(key: str, values: list[ConfigValue]) -> Axis:
    return Axis.of([as_text(v) if _is_found_as_typed(key, v) else v for v in values])


def _plain(value: ConfigValue) -> ConfigValue:
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    if isinstance(value, dict):
        return {_plain(key): _plain(entry) for key, entry in value.items()}
    return value.text if isinstance(value, QuotedString) else value


def _split_outside_brackets(text: str) -> list[str]:
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


def _range(key: str, sweep: RangeSweep) -> Axis:
    given = (sweep.start, sweep.stop, sweep.step)
    start, stop, step = (Decimal(repr(number)) for number in given)
    if not (start.is_finite() and stop.is_finite() and step.is_finite() and step):
        raise InputError(f"the range of {key} needs finite ends and a step that is not zero")
    size = math.ceil((stop - start) / step)
    if size <= 0:
        raise InputError(f"the range of {key} is empty")
    if all(isinstance(number, int) for number in given):
        return Axis(size, range(int(start), int(stop), int(step)))
    return Axis(size, _Range(start, step, size))


def parse_grid(entry: object, options: Options) -> Grid:
    """One grid of an experiment: a mapping, or overrides as on the command line."""
    if isinstance(entry, str):
        try:
            return parse_overrides(shlex.split(entry), options)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"the grid '{entry}' could not be read: {error}") from None
    if isinstance(entry, list):
        return parse_overrides(map(str, entry), options)
    if not isinstance(entry, Mapping):
        raise InputError(f"each grid must be a mapping of keys to values, not {entry!r}")
    grid = {}
    for key, value in flatten(entry).items():
        key = key.lstrip("+")
        if isinstance(value, str):
            grid[key] = parse_axis(key, value, options)
        elif isinstance(value, list) and not value:
            raise InputError(f"{key} is an empty list")
        elif isinstance(value, list) and (key not in VECTOR_KEYS or isinstance(value[0], list)):
            grid[key] = _with_names_as_text(key, value)
        else:
            grid[key] = Axis.of([value])
    return grid

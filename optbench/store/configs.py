"""The configs of many runs as columns of codes, with no dict for each run."""

import json
import math
import re
from array import array
from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..methods import METHODS
from ..support.config import Config, option_defaults
from . import parts
from .run_ids import RunIds
from .store import Store

DRAWS = ("seed", "repeat")
NO_REPEAT = -1  # of a method without randomness
LACKING = math.nan  # the value of a key that a run does not have, as pandas would fill it in
MAX_REMEMBERED = 20_000  # texts. One that was forgotten only costs a second parsing
_DRAWS = re.compile(r', "seed": (\d+)(?:, "repeat": (\d+))?(?=, "stop\.)')
Numbers = NDArray[np.integer]


def read_config(text: str) -> Config:
    """A stored config, with the keys that its method has gained since.

    A new key is null by default, and null means what the method did without it.
    """
    config: Config = json.loads(text)
    if (name := config.get("method.name")) in (*METHODS, "python"):
        for key, default in option_defaults("method", name).items():
            if default is None:
                config.setdefault(f"method.{key}", None)
    return config


def without_draws(text: str) -> tuple[str, int, int]:
    """A stored config's text less its seed and its repeat, and those two."""
    if found := _DRAWS.search(text):
        rest = text[: found.start()] + text[found.end() :]
        if '"repeat": ' not in rest:
            return rest, int(found[1]), int(found[2] or NO_REPEAT)
    config = json.loads(text)
    seed, repeat = config.pop("seed"), config.pop("repeat", NO_REPEAT)
    return json.dumps(config), seed, repeat


class Coded(NamedTuple):
    values: list[Any]
    codes: Numbers


def numbered(columns: Iterable[NDArray], length: int) -> tuple[Numbers, Numbers]:
    """Where each distinct row first stands, in order, and each row's place in that list."""
    codes, first = np.zeros(length, np.intp), np.arange(min(length, 1))
    for column in columns:
        values, own = np.unique(column, return_inverse=True)
        if len(values) > 1:
            _, first, codes = np.unique(codes * len(values) + own, True, True)
    return np.sort(first), first.argsort().argsort()[codes]


class _Key:
    """A key's value in each kind. Most keys have only one, and need no codes."""

    def __init__(self, first: Any) -> None:
        self.values, self.codes = [first], array("i")
        self._numbers = {_spelling(first): 0}

    def set(self, kind: int, value: Any) -> None:
        number = self._numbers.setdefault(_spelling(value), len(self.values))
        if number == len(self.values):
            self.values.append(value)
        if len(self.values) > 1:
            self.codes.extend([0] * (kind - len(self.codes)) + [number])


def _spelling(value: Any) -> str:
    """Unlike equality, it tells 1 from 1.0 and from true."""
    return json.dumps(value, sort_keys=True) if isinstance(value, dict) else repr(value)


class ConfigColumns:
    """Runs of one kind differ only in their seed and their repeat."""

    def __init__(self, store: Store, run_ids: RunIds) -> None:
        self._keys: dict[str, _Key] = {}
        self._count = 0
        self._kinds = np.empty(len(run_ids), np.int32)
        self.seeds, self.repeats = np.empty((2, len(run_ids)), np.int64)
        known: dict[str, int] = {}
        for part, rows, at in store.index.by_part(run_ids):
            stored = parts.read_table(part, ["config"])[0].to_pylist()
            split = (without_draws(stored[row]) for row in rows.tolist())
            texts, self.seeds[at], self.repeats[at] = zip(*split, strict=True)
            if len(known) > MAX_REMEMBERED:
                known.clear()
            for text in texts:
                if text not in known:
                    known[text] = self._add(read_config(text))
            self._kinds[at] = [known[text] for text in texts]

    def _add(self, config: Config) -> int:
        kind = self._count
        for key, value in config.items():
            if key not in self._keys:
                self._keys[key] = _Key(LACKING if kind else value)
        for key, column in self._keys.items():
            column.set(kind, config.get(key, LACKING))
        self._count += 1
        return kind

    def __len__(self) -> int:
        return len(self._kinds)

    def only(self, at: NDArray) -> "ConfigColumns":
        some = copy(self)
        some._kinds, some.seeds, some.repeats = self._kinds[at], self.seeds[at], self.repeats[at]
        return some

    def present_keys(self) -> list[str]:
        """Those that some run has, besides the DRAWS."""
        kinds = np.flatnonzero(np.bincount(self._kinds))
        used = ((key, np.unique(self._codes(key, kinds))) for key in self._keys)
        return [
            key
            for key, codes in used
            if any(self._keys[key].values[code] is not LACKING for code in codes)
        ]

    def may_vary(self, key: str) -> bool:
        return key in self._keys and bool(self._keys[key].codes)

    def _codes(self, key: str, kinds: Numbers) -> Numbers:
        codes = self._keys[key].codes
        return np.frombuffer(codes, np.intc)[kinds] if codes else np.zeros(len(kinds), np.intc)

    def grouped(self, keys: Sequence[str]) -> tuple[Numbers, Numbers]:
        """The first run with each combination of these keys' values, and each run's combination."""
        first = np.full(self._count, len(self))
        np.minimum.at(first, self._kinds, np.arange(len(self)))
        kinds = first.argsort()[: np.count_nonzero(first < len(self))]
        varying = filter(self.may_vary, keys)
        leading, codes = numbered((self._codes(key, kinds) for key in varying), len(kinds))
        by_kind = np.empty(self._count, np.int32)
        by_kind[kinds] = codes
        return first[kinds[leading]], by_kind[self._kinds]

    def values(self, key: str, at: Numbers) -> list[Any]:
        if key not in self._keys:
            return [LACKING] * len(at)
        return [self._keys[key].values[code] for code in self._codes(key, self._kinds[at]).tolist()]

    def configs(self, keys: Sequence[str], at: Numbers) -> list[Config]:
        """Some keys of some runs."""
        rows = zip(*(self.values(key, at) for key in keys), strict=True)
        return [{k: v for k, v in zip(keys, row, strict=True) if v is not LACKING} for row in rows]

    def coded(self, key: str) -> Coded:
        """The key's values in the order of their first run, and each run's place among them."""
        first, codes = self.grouped([key])
        return Coded(self.values(key, first), codes)

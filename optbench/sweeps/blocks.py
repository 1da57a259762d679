"""A block of a grid: one choice of options, and the axes that apply to it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from ..engine.catalogue import ADVERSARY
from ..support.config import Config
from .axes import Grid
from .references import LITERAL_KEYS, has_reference, resolved
from .settings import TYPES
from .spec import Share, Shares
from .specifier import REMEMBERED, Specifier

# The first words of the keys that may differ within a block, for each share that they decide.
DECIDED_BY = {
    "problem": ("problem",),
    "method": ("method",),
    "stepping": ("step", "line_search"),
    "seed": ("seed",),
    "repeat": ("repeat",),
    "limits": ("stop", "pep"),
}


@dataclass(eq=False)
class Block:
    """Its runs are numbered like an odometer's readings: the last axis turns fastest."""

    base: Config
    axes: Grid
    joint: str | None = None  # the axis whose values each set several keys

    @cached_property
    def size(self) -> int:
        return math.prod(axis.size for axis in self.axes.values())

    @cached_property
    def strides(self) -> dict[str, int]:
        sizes = [axis.size for axis in self.axes.values()]
        return {key: math.prod(sizes[at + 1 :]) for at, key in enumerate(self.axes)}

    def config(self, number: int) -> Config:
        config = self.base | {
            key: axis.values[number // self.strides[key] % axis.size]
            for key, axis in self.axes.items()
        }
        return config | config[self.joint] if self.joint else config

    @cached_property
    def is_coupled(self) -> bool:
        """Whether one share of a run may depend on the keys of another."""
        fixed = [v for key, v in self.base.items() if key not in (*TYPES, *LITERAL_KEYS)]
        listed = [axis.listed for axis in self.axes.values()]
        jointly_set = self.axes[self.joint].values[0] if self.joint else ()
        return (
            self.base["problem.name"] == ADVERSARY
            or has_reference([fixed, listed])
            or not all(key.startswith("problem.") for key in jointly_set)
        )

    def first_alike(self, share: str, numbers: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each run, the first one that has the same such share."""
        first = np.zeros_like(numbers)
        for key, axis in self.axes.items():
            if key.partition(".")[0] in DECIDED_BY[share]:
                first += numbers // self.strides[key] % axis.size * self.strides[key]
        return first


class Sharer:
    """Gives the shares of runs by their numbers, and checks each share once."""

    def __init__(self, specify: Specifier) -> None:
        self._specify = specify
        self._share: Callable[[Block, str, int], Share] = lru_cache(REMEMBERED)(self._checked)

    def _checked(self, block: Block, share: str, number: int) -> Share:
        return getattr(self._specify, share)(block.config(number))

    def __call__(self, block: Block, numbers: NDArray[np.int64]) -> Iterator[Shares]:
        if block.is_coupled:
            return (self._specify.shares(resolved(block.config(n))) for n in numbers.tolist())
        columns = (
            map(partial(self._share, block, share), block.first_alike(share, numbers).tolist())
            for share in Shares._fields
        )
        return map(Shares, *columns)

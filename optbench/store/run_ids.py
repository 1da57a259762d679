"""A list of run ids in one array, since a million Python strings take five times the memory."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import overload

import numpy as np
from numpy.typing import NDArray

Packed = NDArray[np.bytes_]
BATCH = 10_000  # ids that are unpacked at a time


class RunIds(Sequence[str]):
    """Equal to any sequence of the same ids in the same order."""

    def __init__(self, packed: Packed) -> None:
        self.packed = packed

    @classmethod
    def of(cls, run_ids: Iterable[str]) -> "RunIds":
        if isinstance(run_ids, RunIds):
            return run_ids
        return cls(np.array([run.encode(errors="replace") for run in run_ids], np.bytes_))

    @classmethod
    def chained(cls, lists: Iterable[Iterable[str]]) -> "RunIds":
        return cls(np.concatenate([np.empty(0, "S1"), *(cls.of(each).packed for each in lists)]))

    @classmethod
    def joined(cls, lists: Iterable[Iterable[str]]) -> "RunIds":
        """Each id once, where it first stands."""
        packed = cls.chained(lists).packed
        return cls(packed[np.sort(np.unique(packed, return_index=True)[1])])

    def __len__(self) -> int:
        return len(self.packed)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice | NDArray) -> "RunIds": ...
    def __getitem__(self, at: int | slice | NDArray) -> "str | RunIds":
        found = self.packed[at]
        return RunIds(found) if isinstance(found, np.ndarray) else found.decode()

    def __iter__(self) -> Iterator[str]:
        for start in range(0, len(self), BATCH):
            yield from map(bytes.decode, self.packed[start : start + BATCH].tolist())

    def __contains__(self, run: object) -> bool:
        return isinstance(run, str) and bool((self.packed == run.encode()).any())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, list | tuple | RunIds):
            return NotImplemented
        return np.array_equal(self.packed, RunIds.of(other).packed)

    def __repr__(self) -> str:
        return f"<{len(self):,} run ids, {self._digest}>"

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(np.ascontiguousarray(self.packed).data).hexdigest()

    def among(self, others: Iterable[str]) -> NDArray[np.bool_]:
        """For each id, whether it is one of the others."""
        known = np.sort(RunIds.of(others).packed)
        if not len(known):
            return np.zeros(len(self), bool)
        return known[known.searchsorted(self.packed).clip(max=len(known) - 1)] == self.packed

    def starting(self, start: str) -> "RunIds":
        return self[np.strings.startswith(self.packed, start.encode(errors="replace"))]

    def has_the_runs_of(self, other: Iterable[str]) -> bool:
        """The same ids, in any order."""
        other = RunIds.of(other)
        return self == other or np.array_equal(np.unique(self.packed), np.unique(other.packed))

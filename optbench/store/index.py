"""Which part holds each run, in sorted arrays that take 25 bytes a run."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .run_ids import BATCH, Packed, RunIds

ABSENT = -1
_PLACE = np.dtype([("part", "i4"), ("row", "i4"), ("failed", "?")])


class Location(NamedTuple):
    part: Path
    row: int
    failed: bool


class Contents(NamedTuple):
    """What a part holds, row by row."""

    part: Path
    run_ids: RunIds
    failed: NDArray[np.bool_]


class Held(NamedTuple):
    """Those of some runs that one part holds."""

    part: Path
    rows: NDArray[np.int32]
    positions: NDArray[np.intp]  # among the runs that were asked for


class Index(Mapping[str, Location]):
    def __init__(self) -> None:
        self._parts: list[Path] = []
        self._ids: Packed = np.empty(0, "S16")
        self._places = np.empty(0, _PLACE)

    def __len__(self) -> int:
        return len(self._ids)

    def __iter__(self) -> Iterator[str]:
        return iter(self.run_ids)

    def __getitem__(self, run: str) -> Location:
        key = run.encode(errors="replace")
        at = self._ids.searchsorted(key)
        if at == len(self) or self._ids[at] != key:
            raise KeyError(run)
        part, row, failed = self._places[at].item()
        return Location(self._parts[part], row, failed)

    @property
    def run_ids(self) -> RunIds:
        """Sorted."""
        return RunIds(self._ids)

    def add(self, contents: Sequence[Contents]) -> None:
        """A run that stands twice counts where it was seen first, unless it failed there."""
        if not contents:
            return
        ids = np.concatenate([each.run_ids.packed for each in contents])
        sizes = [len(each.run_ids) for each in contents]
        places = np.empty(len(ids), _PLACE)
        places["part"] = np.repeat(np.arange(len(sizes), dtype="i4") + len(self._parts), sizes)
        places["row"] = np.concatenate([np.arange(size, dtype="i4") for size in sizes])
        places["failed"] = np.concatenate([each.failed for each in contents])
        self._parts += [each.part for each in contents]
        order = np.lexsort((places["failed"], ids))
        ids, places = ids[order], places[order]
        del order
        wanted = np.ones(len(ids), bool)
        wanted[1:] = ids[1:] != ids[:-1]
        at = self._find(ids)
        known = np.flatnonzero(wanted & (at != ABSENT))
        redone = known[self._places["failed"][at[known]]]
        self._places[at[redone]] = places[redone]
        wanted[known] = False
        self._insert(ids[wanted], places[wanted])

    def _insert(self, ids: Packed, places: NDArray) -> None:
        if not len(self):
            self._ids, self._places = ids, places
            return
        known = self._ids.astype(np.promote_types(ids.dtype, self._ids.dtype), copy=False)
        before = known.searchsorted(ids)
        self._ids = np.insert(known, before, ids)
        self._places = np.insert(self._places, before, places)

    def drop(self, parts: Collection[Path]) -> None:
        numbers = [number for number, part in enumerate(self._parts) if part in parts]
        kept = ~np.isin(self._places["part"], numbers)
        self._ids, self._places = self._ids[kept], self._places[kept]

    def _find(self, ids: Packed) -> NDArray[np.int32]:
        found = np.full(len(ids), ABSENT, np.int32)
        for start in range(0, len(ids) if len(self) else 0, BATCH):
            some = ids[start : start + BATCH]
            at = self._ids.searchsorted(some).clip(max=len(self) - 1)
            found[start : start + BATCH] = np.where(self._ids[at] == some, at, ABSENT)
        return found

    def has(self, run_ids: Iterable[str]) -> NDArray[np.bool_]:
        return self._find(RunIds.of(run_ids).packed) != ABSENT

    def has_sound(self, run_ids: Iterable[str]) -> NDArray[np.bool_]:
        """For each run, whether it is here and did not fail."""
        at = self._find(RunIds.of(run_ids).packed)
        sound = at != ABSENT
        sound[sound] = ~self._places["failed"][at[sound]]
        return sound

    def holders(self, run_ids: Iterable[str]) -> set[Path]:
        at = self._find(RunIds.of(run_ids).packed)
        return {self._parts[number] for number in np.unique(self._places["part"][at[at >= 0]])}

    def by_part(self, run_ids: Iterable[str]) -> list[Held]:
        """The parts in the order of their first run, and in each the runs in the given order."""
        at = self._find(RunIds.of(run_ids).packed)
        if not len(self):
            return []
        owners = self._places["part"][at]
        owners[at == ABSENT] = len(self._parts)
        ends = np.bincount(owners, minlength=len(self._parts)).cumsum()[: len(self._parts)]
        order = np.argsort(owners, kind="stable")
        del owners
        groups = [
            Held(part, self._places["row"][at[positions]], positions)
            for part, positions in zip(self._parts, np.split(order, ends), strict=False)
            if len(positions)
        ]
        return sorted(groups, key=lambda held: held.positions[0])

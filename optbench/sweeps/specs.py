"""The distinct runs of a plan. Only their ids are kept, and a spec is made when it is due."""

import binascii
import hashlib
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import overload

import numpy as np
from numpy.typing import NDArray

from ..store.run_ids import RunIds
from .blocks import Block, Sharer
from .progress import progress_bar
from .spec import ID_BYTES, RunSpec, Shares, spec_of

Numbers = NDArray[np.int32]
BATCH = 2000  # runs whose shares are looked up together
NAME_BYTES = 3  # of the hash in a default name
USERS_PROBLEMS = ("file", "python")


@dataclass(frozen=True, eq=False)
class Specs(Sequence[RunSpec]):
    """Some of a grid's runs, in some order."""

    shares_at: Callable[[Numbers], Iterator[Shares]]
    numbers: Numbers  # in the grid
    # These two have an entry for every number of the grid.
    instances: NDArray[np.uint32]  # a hash of the problem and the seed
    inputs: NDArray[np.integer]  # a number for each of a user's problems and objects, or 0

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[RunSpec]:
        return map(spec_of, self.shares_at(self.numbers))

    @overload
    def __getitem__(self, at: int) -> RunSpec: ...
    @overload
    def __getitem__(self, at: slice | NDArray) -> "Specs": ...
    def __getitem__(self, at: int | slice | NDArray) -> "RunSpec | Specs":
        if isinstance(at, int):
            return next(iter(self[np.array([at])]))
        return replace(self, numbers=self.numbers[at])

    def by_instance(self) -> "Specs":
        """Grouped, so that a worker builds each problem once, and otherwise in order."""
        first = np.full(len(self), -1, np.int32)  # by instance, the place of its first run
        instances = self.instances[self.numbers]
        known = np.sort(instances)
        for begin in range(0, len(self), BATCH):
            at = known.searchsorted(instances[begin : begin + BATCH])
            new, places = np.unique(at, return_index=True)
            first[new] = np.where(first[new] < 0, begin + places, first[new])
            instances[begin : begin + BATCH] = first[at]
        return self[np.argsort(instances, kind="stable")]

    def one_for_each_input(self) -> "Specs":
        """Enough runs to try every file, function and object of the user's."""
        own = self[(self.inputs != 0)[self.numbers]]
        return own[np.unique(self.inputs[own.numbers], return_index=True)[1]]


def distinct_runs(
    shares_at: Callable[[Numbers], Iterator[Shares]], size: int, progress: bool = False
) -> tuple[Specs, RunIds, str]:
    """Checks every run. Gives the distinct ones, their ids, and a name for the grid.

    The name is the same for the same grid, in any order and with any version of the code.
    """
    digests, hashes, instances, inputs = bytearray(), array("I"), array("I"), array("i")
    problems, methods = set(), set()
    numbered: dict[object, int] = {None: 0}
    for shares in _every_run(shares_at, size, progress):
        problem, method, text = shares.problem, shares.method, shares.text
        digests += shares.digest(text)
        hashes.append(int.from_bytes(hashlib.sha256(text.encode()).digest()[-NAME_BYTES:]))
        instances.append(hash((problem.members[0], shares.seed.members[0])) % 2**32)
        inputs.append(numbered.setdefault(_users_input(shares), len(numbered)))
        problems.add(problem.config["problem"])
        methods.add(method.config["method"])
    ids = np.frombuffer(digests, f"u{ID_BYTES}")
    kept = _first_of_each(ids)
    small = np.asarray(inputs).astype(np.min_scalar_type(len(numbered)))
    specs = Specs(shares_at, kept, np.asarray(instances), small)
    distinct = ids if len(kept) == size else ids[kept]
    run_ids = RunIds(np.frombuffer(binascii.hexlify(distinct.data), f"S{2 * ID_BYTES}"))
    words = [
        "+".join(sorted(names)) if len(names) <= 2 else f"{len(names)}_{group}"
        for group, names in (("problems", problems), ("methods", methods))
    ]
    total = int(np.asarray(hashes)[kept].sum(dtype=np.uint64)) % 256**NAME_BYTES
    return specs, run_ids, f"{'-'.join(words)}-{total:06x}"


def _first_of_each(ids: NDArray[np.uint64]) -> Numbers:
    ordered = np.sort(ids)
    if (ordered[1:] != ordered[:-1]).all():  # as is usual; `unique` takes four times the memory
        return np.arange(len(ids), dtype=np.int32)
    return np.sort(np.unique(ids, return_index=True)[1]).astype(np.int32)


def _every_run(
    shares_at: Callable[[Numbers], Iterator[Shares]], size: int, progress: bool
) -> Iterator[Shares]:
    with progress_bar(size, "checking the grid", progress, delay=2) as bar:
        for begin in range(0, size, BATCH):
            batch = np.arange(begin, min(begin + BATCH, size), dtype=np.int32)
            yield from shares_at(batch)
            bar.update(len(batch))


def _users_input(shares: Shares) -> int | None:
    """A passed method counts too, as a cluster's workers may lack a library that it needs."""
    problem, parcel = shares.problem, shares.method.parcel
    own = problem.parcel or problem.config["problem.name"] in USERS_PROBLEMS
    if not (own or parcel):
        return None
    return hash((problem.members[0] if own else None, parcel and parcel.source))


def across(blocks: Sequence[Block], sharer: Sharer) -> Callable[[Numbers], Iterator[Shares]]:
    """Gives the shares of runs that are numbered through all the blocks."""
    starts = np.cumsum([0, *(block.size for block in blocks)])

    def shares_at(numbers: Numbers) -> Iterator[Shares]:
        for begin in range(0, len(numbers), BATCH):
            batch = numbers[begin : begin + BATCH]
            owners = starts.searchsorted(batch, "right") - 1
            columns = {
                owner: sharer(blocks[owner], batch[owners == owner] - starts[owner])
                for owner in np.unique(owners).tolist()
            }
            yield from (next(columns[owner]) for owner in owners.tolist())

    return shares_at

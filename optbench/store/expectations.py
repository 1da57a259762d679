"""Gathers the stored repeats of each configuration, and judges its bounds in expectation.

Nothing is saved, so a verdict is always that of the runs at hand. The terminal reads these too,
so nothing here imports pandas.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..support.config import Config
from ..theory.audit import NO_BOUND, VIOLATED
from ..theory.expectation import Judgement
from ..theory.repeats import Contribution, contribution, judge_all
from . import parts
from .record import CONFIGURATION, Record
from .run_ids import RunIds
from .store import Store

FIELDS = (CONFIGURATION, "config", "status", "checks", "samples")


@dataclass
class Expectation:
    """One theorem against the repeats of one configuration."""

    configuration: str
    run_ids: list[str]
    config: Config  # without `repeat`
    check: Record  # of one repeat, for what it says of the theorem
    judgement: Judgement
    place: int = 0  # of its first run, among the runs that were asked for

    @property
    def theorem(self) -> str:
        return self.check["theorem"]

    @property
    def verdict(self) -> str:
        return self.judgement.verdict


def configurations_of(store: Store, run_ids: Iterable[str]) -> RunIds:
    """Each run's configuration. It is empty for a deterministic run, or one that is not stored."""
    asked = RunIds.of(run_ids)
    owners = np.zeros(len(asked), "S1")
    for part, rows, positions in store.index.by_part(asked):
        own = RunIds.of(parts.read_table(part, [CONFIGURATION])[0].to_pylist()).packed
        owners = owners.astype(np.promote_types(own.dtype, owners.dtype), copy=False)
        owners[positions] = own[rows]
    return RunIds(owners)


def expectations_of(store: Store, run_ids: Iterable[str]) -> list[Expectation]:
    """In the order of the runs."""
    return sorted(each_expectation(store, run_ids), key=lambda found: found.place)


def each_expectation(store: Store, run_ids: Iterable[str]) -> Iterator[Expectation]:
    """For a sweep that has too many to keep. Those of one configuration follow each other.

    Each part is read once, and a configuration is let go as soon as it is whole.
    """
    asked = RunIds.of(run_ids)
    owners = configurations_of(store, asked).packed
    places = np.flatnonzero(owners != b"")
    places = places[np.sort(np.unique(asked.packed[places], return_index=True)[1])]
    _, groups, sizes = np.unique(owners[places], return_inverse=True, return_counts=True)
    del owners
    waiting: dict[str, list[tuple[str, int, Contribution]]] = defaultdict(list)
    described: dict[str, list[Record]] = defaultdict(list)
    for part, rows, positions in store.index.by_part(asked[places]):
        stored = parts.read_table(part, ["run_id", *FIELDS]).to_pylist()
        for number, at in zip(rows.tolist(), positions.tolist(), strict=True):
            row = stored[number]
            owner = row[CONFIGURATION]
            checks = [check for check in row["checks"] if check["kind"] == "expectation"]
            described[owner] = max(described[owner], checks, key=len)
            own = contribution(row["status"], checks, row["samples"])
            waiting[owner].append((row["run_id"], int(places[at]), own))
            if len(waiting[owner]) == sizes[groups[at]]:
                yield from _judged(row, described.pop(owner), waiting.pop(owner))


def _judged(
    row: Record, checks: list[Record], repeats: list[tuple[str, int, Contribution]]
) -> Iterator[Expectation]:
    config = json.loads(row["config"])
    del config["repeat"]
    places, runs = zip(*sorted((place, run) for run, place, _ in repeats), strict=True)
    run_ids = list(runs)
    # In one order whatever the sweep's, since a sum depends on it in its last digit.
    ordered = [own for _, _, own in sorted(repeats)]
    for check, judgement in zip(checks, judge_all(ordered), strict=True):
        yield Expectation(row[CONFIGURATION], run_ids, config, check, judgement, places[0])


def worth_telling(expectations: Iterable[Expectation]) -> Iterator[Expectation]:
    """Those whose theorem applies. Where none does, a configuration's first stays, to say why."""
    for _, members in groupby(expectations, lambda found: found.configuration):
        own = list(members)
        yield from [found for found in own if found.judgement.applies] or own[:1]


def verdicts_of(expectations: Iterable[Expectation]) -> dict[str, str]:
    """Configuration -> its verdict on the mean, where a bound was broken or held."""
    judged = (found for found in expectations if found.verdict != NO_BOUND)
    worst_last = sorted(judged, key=lambda found: found.verdict == VIOLATED)
    return {found.configuration: found.verdict for found in worst_last}

"""Reads a run's random draws from its calls, so that the reference can be given the same.

Correct code has many shapes: it may ask for a gradient before or after it yields, keep a table,
or look at the full gradient for its own ends. So there are several readings, and any may fit.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...model.errors import Stalled
from ..call_log import Calls, LoggingOracle

Draw = tuple[int, ...]


@dataclass
class Draws:
    """An entry for each step. `unread` has the steps whose draw is only a guess."""

    indices: list[Draw]
    coins: list[bool] = field(default_factory=list)
    unread: frozenset[int] = frozenset()


class Replay:
    """Stands in for the reference's generator."""

    def __init__(self, draws: Draws) -> None:
        self._indices, self._coins = iter(draws.indices), iter(draws.coins)

    def integers(self, count: int, size: int | None = None) -> int | Draw:
        if (drawn := next(self._indices, None)) is None:
            raise Stalled("the run has no further draw")
        return drawn[0] if size is None else drawn

    def random(self) -> float:
        return 0.0 if next(self._coins, False) else 1.0


def coordinates(log: LoggingOracle, steps: int) -> Draws:
    return Draws([(int(candidates[0]),) for candidates in log.moved[:steps]])


def term_readings(log: LoggingOracle, steps: int, batch: int, coin: bool) -> Iterator[Draws]:
    seen: list[Draws] = []
    for lag in (1, 0):  # a step's calls follow its iterate, or come just before it
        calls, points = log.calls[lag : steps + lag], log.points[:steps]
        asked = [_sampled(c, at, log.terms, batch) for c, at in zip(calls, points, strict=True)]
        unread = frozenset(k for k, each in enumerate(asked) if not _is_plain(each, batch))
        for end in (np.s_[:batch], np.s_[-batch:]):
            indices = [tuple(each[end]) or (0,) for each in asked]
            for coins in _coin_readings(log, steps, lag) if coin else [[]]:
                if (draws := Draws(indices, coins, unread)) not in seen:
                    seen.append(draws)
                    yield draws


def _sampled(calls: Calls, point: int, count: int, batch: int) -> list[int]:
    """The terms that were asked for at the iterate, less any sweep over all of them."""
    asked = calls.terms.get(point) or [i for each in calls.terms.values() for i in each]
    while len(asked) >= count + batch and len(tally := Counter(asked)) == count:
        asked = list((tally - Counter(range(count))).elements())
    return asked


def _is_plain(asked: list[int], batch: int) -> bool:
    """Of two terms, one is the first and one the last, and each has its reading."""
    return 0 < len(asked) <= batch or (batch == 1 and 0 < len(set(asked)) <= 2)


def _coin_readings(log: LoggingOracle, steps: int, lag: int) -> Iterator[list[bool]]:
    """Whether step k made x_k the anchor: a full gradient there says so, as does a later visit."""
    count, points = log.terms, log.points
    for delay in (lag, lag + 1):
        pairs = list(zip(log.calls[delay:], points[:steps], strict=False))
        yield [at in calls.gradients for calls, at in pairs]
        yield [len(set(calls.terms.get(at, ()))) == count for calls, at in pairs]
    yield [
        at in calls.terms and calls.terms.keys() <= {at, following}
        for calls, at, following in zip(
            log.calls[lag + 1 :], points[:steps], points[1:], strict=False
        )
    ]

"""Compares a random method with its reference: the same steps from the same draws, fairly drawn."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ...model.trace import Status
from ...theory.facts import Unknown
from ..call_log import LoggingOracle
from ..driver import Driven
from ..setup import Setup
from . import fairness
from .draws import Draw, Draws, Replay, coordinates, term_readings

Outcome: TypeAlias = tuple[int | None, str]  # the first k that differs, if any, and the reason
Compare: TypeAlias = Callable[[Setup, Driven], Outcome]


def compare_by_chance(reference: Setup, driven: Driven, compare: Compare) -> Outcome:
    """It differs only if no reading of its draws fits. Raises Unknown."""
    log = driven.log
    assert log is not None
    if not log.points:
        raise Unknown("it asked for too many terms before its first iterate")
    driven = _with_every_iterate(driven, log)
    steps, doubts, faults = len(driven.trace) - 1, [], []
    for draws in _readings(reference, log, steps):
        replayed = replace(reference, new_rng=partial(Replay, draws) if draws else None)
        try:
            k, reason = compare(replayed, driven)
            if k is None and draws is not None:
                k, reason = _with_fairness(reason, reference, log, draws)
        except Unknown as doubt:
            doubts.append(doubt)
            continue
        if k is None:
            return None, reason
        if draws is not None:
            unread = min(draws.unread, default=k)
            faults.append((k, unread >= k, reason, unread))
    if doubts:
        raise doubts[0]
    k, sure, reason, unread = max(faults, key=lambda fault: fault[:2])
    if not sure:
        raise Unknown(f"its calls of f.term_gradient do not show what it drew at k = {unread}")
    return k, reason


def _readings(reference: Setup, log: LoggingOracle, steps: int) -> Iterator[Draws | None]:
    yield None  # it may use its generator just as the reference does
    kinds = reference.method.draws
    if "variable" in kinds:
        yield coordinates(log, steps)
    else:
        batch = reference.parameters.get("batch", 1)
        assert isinstance(batch, int)
        yield from term_readings(log, steps, batch, coin="coin" in kinds)


def _with_every_iterate(driven: Driven, log: LoggingOracle) -> Driven:
    """A row for each logged iterate, which repeats the latest measurement."""
    trace = driven.trace
    count = min(len(log.points), trace.iterations + 1)
    rows = np.searchsorted(trace.k, np.arange(count), side="right") - 1
    columns = {name: values[rows] for name, values in trace.columns.items() if name != "k"}
    status = trace.status if count > trace.iterations else Status.MAX_ITER
    log.sketch.shorten(count)
    return driven._replace(trace=replace(trace, columns=columns, status=status), sketch=log.sketch)


def _with_fairness(same: str, reference: Setup, log: LoggingOracle, draws: Draws) -> Outcome:
    """The steps are the reference's. Raises Unknown for draws that its theorems do not cover."""
    name, steps = reference.method.name, len(draws.indices)
    if "variable" in reference.method.draws:
        count, what, moved = log.dim, "variable", log.moved[:steps]
        known: list[Draw] = [(int(each[0]),) for each in moved if len(each) == 1]
        open_to = [each for each in moved if len(each) > 1]
        ordered = known[: next((k for k, each in enumerate(moved) if len(each) > 1), None)]
    else:
        count, what, open_to = log.terms, "term", []
        ordered = known = [draw for k, draw in enumerate(draws.indices) if k not in draws.unread]
        if 2 * len(known) < steps:
            raise Unknown(f"its steps are {name}'s, but its calls do not show what it drew")
        batch = reference.parameters.get("batch", 1)
        if known and len(known[0]) != batch:
            return 1, f"its batch has size {len(known[0])}, and {name}'s has {batch}"
    if pattern := fairness.without_replacement(ordered, count, what):
        raise Unknown(f"its steps are {name}'s, but {pattern}, and {name}'s draws are independent")
    sure = [index for draw in known for index in draw]
    fault = fairness.uneven(sure, open_to, count, what)
    if "coin" in reference.method.draws:
        fault = fault or fairness.biased(_telling(draws.coins, log.points), 1 / count)
        if not fault and (pattern := fairness.periodic(draws.coins[1:], 1 / count)):
            raise Unknown(f"its steps are {name}'s, but {pattern}")
    if fault:
        return steps, f"its steps are {name}'s, but not its draws: {fault}"
    return None, f"{same}, given its own draws, which show no bias"


def _telling(coins: list[bool], points: list[int]) -> list[bool]:
    """Where the method stays at a point, or returns to one, its calls do not show the coin."""
    first: dict[int, int] = {}
    for k, point in enumerate(points):
        first.setdefault(point, k)
    return [
        coin
        for k, coin in enumerate(coins[1:-1], 1)
        if first[points[k]] == k and points[k + 1] != points[k]
    ]

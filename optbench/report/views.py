"""The page's filters, and the choices of them for which its answers are worked out beforehand.

There are too many choices to take all. Every setting comes first, then each with one more
filter, then with two, until an allowance is spent. The page says when it lacks a choice.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

HIDE = "hide"  # the name under which the page's address lists the methods that are switched off
OUTCOMES = ("status", "agreement", "verdict")
MAX_DEPTH = 6  # filters at once, besides the setting
TRIES_PER_VIEW = 20  # most combinations choose no run, or the same runs as another
Mask: TypeAlias = NDArray[np.bool_]
Choice: TypeAlias = tuple[str, str]  # a filter's name and its value


class Column(NamedTuple):
    """A level is None for runs that lack the key. A filter on it lets those through."""

    levels: Sequence[str | None]
    codes: Sequence[int]


class Allowance(NamedTuple):
    views: int
    runs: int  # of all views together


class View(NamedTuple):
    choices: tuple[Choice, ...]
    chosen: Mask


def masks_of(filters: Mapping[str, Column], methods: Column) -> dict[Choice, Mask]:
    """The runs that each choice lets through, with the choices most worth having first."""
    masks = {}
    if len(methods.levels) > 1:
        for code, method in enumerate(methods.levels):
            masks[HIDE, str(method)] = np.array(methods.codes) != code
    by_size = sorted(filters, key=lambda name: (name != "problem", len(filters[name].levels)))
    for name in by_size:
        levels, codes = filters[name].levels, np.array(filters[name].codes)
        lacking = np.array([level is None for level in levels])[codes]
        for code, level in enumerate(levels):
            if level is not None:
                masks[name, level] = masks.get((name, level), lacking) | (codes == code)
    return {choice: mask for choice, mask in masks.items() if not mask.all()}


def views_of(masks: Mapping[Choice, Mask], runs: int, allowance: Allowance) -> Iterator[View]:
    """The first is the view of all runs."""
    views, spent = 0, 0
    tries = range(TRIES_PER_VIEW * allowance.views)
    for _, choices in zip(tries, _combinations(list(masks)), strict=False):
        chosen = np.logical_and.reduce([np.ones(runs, bool), *(masks[c] for c in choices)])
        if chosen.any():
            yield View(choices, chosen)
            views, spent = views + 1, spent + int(chosen.sum())
        # However large the sweep, the filter on a setting has to work.
        only_setting = all(name.startswith("stop.") for name, _ in choices)
        if views >= allowance.views or (spent >= allowance.runs and not only_setting):
            return


def _combinations(choices: list[Choice]) -> Iterator[tuple[Choice, ...]]:
    keys = dict.fromkeys(name for name, _ in choices if name.startswith("stop."))
    options = [[None, *(choice for choice in choices if choice[0] == key)] for key in keys]
    others = [choice for choice in choices if choice[0] not in keys]
    for depth in range(MAX_DEPTH + 1):
        for extra in combinations(others, depth):
            names = [name for name, _ in extra if name != HIDE]
            if len(set(names)) == len(names):
                for setting in product(*options):
                    yield (*filter(None, setting), *extra)

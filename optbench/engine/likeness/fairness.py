"""Whether draws look uniform and independent. Each test gives its objection, or nothing."""

from collections.abc import Sequence

import numpy as np

from .draws import Draw

UNFAIR = 1e-9  # how unlikely fair draws must be to look so, before a run is called violated
PATTERNED = 1e-6  # the same, before it is left unjudged


def uneven(sure: Sequence[int], open_to: Sequence[np.ndarray], count: int, what: str) -> str:
    """`sure` are the draws that are known. Each of the others is one of an entry of `open_to`."""
    total = len(sure) + len(open_to)
    least = np.bincount(np.array(sure, int), minlength=count)
    most = least.copy()
    for candidates in open_to:
        most[candidates] += 1
    rare, common = int(most.argmin()), int(least.argmax())
    for index, times, side in ((common, least[common], 1), (rare, most[rare], -1)):
        if (
            side * (times - total / count) > 0
            and 2 * count * _tail(times, total, 1 / count) < UNFAIR
        ):
            share = f"about {total / count:.3g} are due"
            return f"{times} of its {total} draws are {what} {index}, where {share}"
    low, high = np.flatnonzero(most)[[0, -1]] if total else (0, count - 1)
    if total * np.log((high - low + 1) / count) + np.log(count - high + low) < np.log(UNFAIR):
        return f"its {total} draws all lie from {low} to {high}, and there are {count} {what}s"
    return ""


def without_replacement(draws: Sequence[Draw], count: int, what: str) -> str:
    """Draws that never repeat within a pass. A batch alone may be free of repeats."""
    if not draws or (batch := len(draws[0])) > count // 2:
        return ""
    per_pass, log_chance = count // batch, 0.0
    for first in range(0, len(draws), per_pass):
        block = [index for draw in draws[first : first + per_pass] for index in draw]
        if len(set(block)) < len(block):
            return ""
        places = np.arange(len(block))
        log_chance += np.log((count - places) / (count - places % batch)).sum()
    return f"it takes no {what} twice in a pass" if log_chance < np.log(PATTERNED) else ""


def biased(coins: Sequence[bool], chance: float) -> str:
    heads, total = sum(coins), len(coins)
    if 2 * _tail(heads, total, chance) >= UNFAIR:
        return ""
    return f"it moves w in {heads} of {total} steps, where about {total * chance:.3g} are due"


def periodic(coins: Sequence[bool], chance: float) -> str:
    gaps = np.diff(np.flatnonzero(coins))
    if len(set(gaps)) != 1 or chance ** (len(gaps) - 1) >= PATTERNED:
        return ""
    return f"it moves w every {gaps[0]} steps, and not at random"


def _tail(times: int, total: int, chance: float) -> float:
    """The binomial tail on the side of the mean where `times` lies."""
    from scipy.special import bdtr, bdtrc

    if times > total * chance:
        return float(bdtrc(times - 1, total, chance))
    return float(bdtr(times, total, chance)) if total else 1.0

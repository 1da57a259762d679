"""Holds a user's stochastic method to its bounds in expectation."""

from collections.abc import Callable, Mapping

from ..engine.solution import Solution
from ..theory.audit import HOLDS, VIOLATED
from ..theory.repeats import contribution, judge_all

REPEATS = 30


def judged_means(
    firsts: Mapping[str, Solution], run: Callable[[str, int], Solution]
) -> tuple[dict[str, str], list[str]]:
    """The theorems that are broken, each with its first example, and those that are kept.

    `firsts` has repeat 0 on each problem, and `run(problem, repeat)` gives the others.
    """
    broken: dict[str, str] = {}
    held = set()
    for name, first in firsts.items():
        checks = [check for check in first.audit.checks if check["kind"] == "expectation"]
        if not any(check["applies"] for check in checks):
            continue
        runs = [first, *(run(name, repeat) for repeat in range(1, REPEATS))]
        parts = [contribution(each.status, each.audit.checks, each.audit.samples) for each in runs]
        for check, judgement in zip(checks, judge_all(parts), strict=True):
            if judgement.verdict == VIOLATED:
                example = f"{check['statement']}, on {name}: {judgement.reason}"
                broken.setdefault(check["theorem"], example)
            elif judgement.verdict == HOLDS:
                held.add(check["theorem"])
    return broken, sorted(held - broken.keys())

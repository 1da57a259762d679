"""Lines up the audits of a configuration's repeats, theorem by theorem."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from .expectation import Judgement, Repeat, judge
from .sample import Sample


class Contribution(NamedTuple):
    """Of one run, to each of its bounds in expectation. One that was never audited has none."""

    status: str
    repeats: list[Repeat]


def contribution(
    status: str, checks: Iterable[Mapping[str, Any]], samples: Iterable[Mapping[str, Any]]
) -> Contribution:
    """From a run's audit, fresh or stored."""
    remaining = map(_compact, samples)
    repeats = [
        Repeat(status, next(remaining))
        if check["applies"]
        else Repeat(status, None, check["reason"])
        for check in checks
        if check["kind"] == "expectation"
    ]
    return Contribution(status, repeats)


def _compact(sample: Mapping[str, Any]) -> Sample:
    """A store gives lists, which take four times the memory."""
    arrays = {name: np.array(values) for name, values in sample.items() if type(values) is list}
    return cast(Sample, {**sample, **arrays})


def judge_all(runs: Sequence[Contribution]) -> list[Judgement]:
    """A theorem is known by its place, since two may share a name."""
    return [
        judge([run.repeats[place] if run.repeats else Repeat(run.status, None) for run in runs])
        for place in range(max(len(run.repeats) for run in runs))
    ]

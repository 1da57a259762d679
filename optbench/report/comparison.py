"""Matches the runs of two sweeps and says what changed."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..engine.recorder import COUNTS
from ..model.errors import InputError, unknown_name
from ..store.labels import run_name
from ..store.results import Results

CHANGES = ("worse", "slower", "changed", "better", "faster", "same")
REGRESSIONS = ("worse", "slower")
RANK = {"converged": 0, "max_iter": 1, "timeout": 1, "stalled": 1, "diverged": 2, "skipped": 3,
        "failed": 4}  # fmt: skip
RESIDUAL_FACTOR = 2.0  # between unfinished runs, a smaller change of the residual is none
RESIDUAL_FLOOR = 1e-10
Run = Mapping[str, Any]


@dataclass
class Comparison:
    pairs: pd.DataFrame  # run, change, detail, a, b
    only_a: list[str]
    only_b: list[str]
    ignored: list[str]
    by: str

    @property
    def regressed(self) -> bool:
        return bool(self.pairs.change.isin(REGRESSIONS).any())

    @property
    def summary(self) -> str:
        counts = self.pairs.change.value_counts()
        words = [f"{counts[change]:,} {change}" for change in CHANGES if change in counts]
        alone = [
            f"{len(runs):,} only in {side}"
            for side, runs in (("A", self.only_a), ("B", self.only_b))
            if runs
        ]
        return "; ".join([f"{len(self.pairs):,} runs matched: {', '.join(words)}", *alone])


def compare(
    a: Results,
    b: Results,
    by: str = "iterations",
    tolerance: float = 0.05,
    ignore: Collection[str] = (),
) -> Comparison:
    known = {key for side in (a, b) for config in side.configs.values() for key in config}
    for key in set(ignore) - known - {key.partition(".")[0] for key in known}:
        raise unknown_name("key", key, known)
    ignored = {key for key in known for name in ignore if key == name or key.startswith(f"{name}.")}
    ignored |= {key for key in known if _is_the_difference(key, a, b)}
    if "step" in ignored:
        ignored |= {
            key
            for key in known
            if key.startswith("line_search.") and _fixed(key, a) and _fixed(key, b)
        }
    left, right = _keyed(a, ignored), _keyed(b, ignored)
    rows = [
        (run_name(b.configs[right[key]["run_id"]]), *_judge(old, right[key], by, tolerance),
         _cost(old, by), _cost(right[key], by))
        for key, old in left.items()
        if key in right
    ]  # fmt: skip
    if not rows:
        apart = sorted(key for key in known - ignored if _values(key, a) != _values(key, b))[:6]
        raise InputError(
            f"the two sides have no runs in common: they differ in {', '.join(apart)}; --ignore "
            "KEY matches without a key"
        )
    rows.sort(key=lambda row: CHANGES.index(row[1]))
    only = [
        [run_name(side.configs[run["run_id"]]) for key, run in own.items() if key not in other]
        for side, own, other in ((a, left, right), (b, right, left))
    ]
    pairs = pd.DataFrame(rows, columns=["run", "change", "detail", "a", "b"])
    return Comparison(pairs, only[0], only[1], sorted(ignored), by)


def _values(key: str, side: Results) -> set[str]:
    return {repr(config[key]) for config in side.configs.values() if key in config}


def _fixed(key: str, side: Results) -> bool:
    return len(_values(key, side)) <= 1


def _is_the_difference(key: str, a: Results, b: Results) -> bool:
    """A setting of the solver that has one value on each side is what is being compared."""
    if key.startswith(("problem", "seed", "stop.tol", "stop.metric")) or not (
        _fixed(key, a) and _fixed(key, b)
    ):
        return False
    if not (_values(key, a) and _values(key, b)) and not key.startswith("pep."):
        owner = "step" if key.startswith("line_search.") else "method"
        return key != owner and _is_the_difference(owner, a, b)
    return _values(key, a) != _values(key, b)


def _keyed(side: Results, ignored: set[str]) -> dict[str, Run]:
    keyed = {}
    for run in side.runs.to_dict("records"):
        config = side.configs[run["run_id"]]
        key = json.dumps({k: v for k, v in config.items() if k not in ignored}, sort_keys=True)
        if key in keyed:
            raise InputError(
                f"without {', '.join(sorted(ignored))}, two runs of one side look alike"
            )
        keyed[key] = run
    return keyed


def _cost(run: Run, by: str) -> float:
    return float(sum(run[name] for name in COUNTS) if by == "calls" else run[by])


def _judge(old: Run, new: Run, by: str, tolerance: float) -> tuple[str, str]:
    findings = []
    if old["verdict"] != new["verdict"]:
        change = {new["verdict"]: "worse", old["verdict"]: "better"}.get("violated", "changed")
        findings.append((change, f"verdict {old['verdict']} -> {new['verdict']}"))
    if old["status"] != new["status"]:
        rise = RANK[new["status"]] - RANK[old["status"]]
        change = "worse" if rise > 0 else "better" if rise < 0 else "changed"
        findings.append((change, f"status {old['status']} -> {new['status']}"))
    before, after = _cost(old, by), _cost(new, by)
    if old["status"] == new["status"] == "converged":
        if max(before, after) > (1 + tolerance) * min(before, after):
            findings.append(
                ("slower" if after > before else "faster", f"{by} {before:g} -> {after:g}")
            )
    elif RANK[old["status"]] == RANK[new["status"]] == 1:
        low, high = sorted(max(run["kkt"], RESIDUAL_FLOOR) for run in (old, new))
        if high > RESIDUAL_FACTOR * low:
            detail = f"final residual {old['kkt']:.2g} -> {new['kkt']:.2g}"
            findings.append(("slower" if new["kkt"] > old["kkt"] else "faster", detail))
    order = (*REGRESSIONS, "better", "faster", "changed", "same")
    verdict = min((change for change, _ in findings), key=order.index, default="same")
    return verdict, "; ".join(detail for _, detail in findings)

"""Matches the runs of two sweeps and says what changed."""

import json
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import pandas as pd

from ..model.trace import COUNTS
from ..store.labels import run_name
from ..store.record import Record
from ..store.results import StoredRuns
from ..support.errors import InputError, unknown_name
from ..theory.predictions.agreement import NO_PREDICTION
from ..user.sources import is_passed
from .pairing import PARAMETERS, TASK, Pairing, pair
from .templates import new_environment

CHANGES = ("worse", "slower", "changed", "better", "faster", "same")
REGRESSIONS = ("worse", "slower")
RANK = {
    "converged": 0,
    "finished": 1,
    "max_iter": 1,
    "timeout": 1,
    "stalled": 1,
    "diverged": 2,
    "skipped": 3,
    "failed": 4,
}
RESIDUAL_FACTOR = 2.0  # between unfinished runs, a smaller change of the residual is none
RESIDUAL_FLOOR = 1e-10
# Seeds changed in the same way if their details are equal without these.
PARTICULARS = re.compile(r"agreement [^;]*(; )?|[0-9][0-9.e+-]*")


@dataclass
class Comparison:
    pairs: pd.DataFrame  # run, change, detail, a, b
    only_a: list[str]
    only_b: list[str]
    ignored: list[str]
    by: str
    ambiguity: str = ""  # why some runs were left without a partner that they might have had
    edited: list[str] = field(default_factory=list)  # the user's functions and files that differ
    repeated: bool = False  # whether some run stands for several repeats

    @property
    def regressed(self) -> bool:
        return bool(self.pairs.change.isin(REGRESSIONS).any())

    @property
    def ignored_briefly(self) -> list[str]:
        """Where the methods differ, it goes without saying that their keys do."""
        implied = PARAMETERS if "method" in self.ignored else ()
        return [key for key in self.ignored if not key.startswith(implied)]

    @property
    def summary(self) -> str:
        counts = self.pairs.change.value_counts()
        words = [f"{counts[change]:,} {change}" for change in CHANGES if change in counts]
        alone = [
            f"{len(runs):,} only in {side}"
            for side, runs in (("A", self.only_a), ("B", self.only_b))
            if runs
        ]
        alone += ["repeats count as one run, their median"] * self.repeated
        return "; ".join([f"{len(self.pairs):,} runs matched: {', '.join(words)}", *alone])

    @property
    def over_seeds(self) -> pd.DataFrame:
        """The middle pair of each set of seeds that changed in one way, and a count of `seeds`."""
        pairs = self.pairs.assign(
            setting=self.pairs.run.str.rpartition(" seed=")[0],
            way=self.pairs.detail.str.replace(PARTICULARS, "", regex=True),
            ratio=self.pairs.b / self.pairs.a,
        )
        totals, counts = pairs.setting.value_counts(), {}
        for _, alike in pairs.groupby(["change", "setting", "way"], sort=False):
            middle = alike.sort_values("ratio", kind="stable").index[len(alike) // 2]
            counts[middle] = f"{len(alike)} of {totals[pairs.setting[middle]]}"
        return self.pairs.loc[list(counts)].assign(seeds=list(counts.values()))


def compare(
    a: StoredRuns,
    b: StoredRuns,
    by: str = "iterations",
    tolerance: float = 0.05,
    ignore: Collection[str] = (),
) -> Comparison:
    known = {key for side in (a, b) for config in side.configs.values() for key in config}
    for key in set(ignore) - known - {key.partition(".")[0] for key in known}:
        raise unknown_name("key", key, known)
    known.discard("repeat")  # repeats are compared together
    ignored = {key for key in known for name in ignore if key == name or key.startswith(f"{name}.")}
    ignored |= {key for key in known if _is_the_difference(key, a, b)}
    if "step" in ignored:
        ignored |= {
            key
            for key in known
            if key.startswith("line_search.") and _fixed(key, a) and _fixed(key, b)
        }
    found = pair(a, b, ignored)
    if not found.pairs:
        raise InputError(_why_no_pairs(a, b, known - ignored, found))
    rows = [
        (
            run_name(new.config),
            *_judge(old.row, new.row, by, tolerance),
            _cost(old.row, by),
            _cost(new.row, by),
        )
        for old, new in found.pairs
    ]
    rows.sort(key=lambda row: CHANGES.index(row[1]))
    only = [[run_name(run.config) for run in side] for side in (found.only_a, found.only_b)]
    pairs = pd.DataFrame(rows, columns=["run", "change", "detail", "a", "b"])
    return Comparison(
        pairs,
        only_a=only[0],
        only_b=only[1],
        ignored=sorted(ignored | found.waived),
        by=by,
        ambiguity=found.ambiguity,
        edited=_edited(a, b),
        repeated=any(run.row["repeats"] > 1 for both in found.pairs for run in both),
    )


def _edited(a: StoredRuns, b: StoredRuns) -> list[str]:
    old, new = _input_digests(a), _input_digests(b)
    names = (name for name in old.keys() & new.keys() if old[name] != new[name])
    return sorted(name.partition(":")[2] if is_passed(name) else name for name in names)


def _input_digests(side: StoredRuns) -> dict[str, set[str]]:
    digests = defaultdict(set)
    for inputs in set(side.table(["inputs"]).column(0).to_pylist()):
        for name, digest in json.loads(inputs).items():
            digests[name].add(digest)
    return digests


def _why_no_pairs(a: StoredRuns, b: StoredRuns, keys: set[str], found: Pairing) -> str:
    if found.ambiguity:
        return f"the runs cannot be paired: {found.ambiguity}; give that side a single setting"
    methods = [sorted(set(side.runs.method_label)) for side in (a, b)]
    if not set(methods[0]) & set(methods[1]) and max(map(len, methods)) > 1:
        return (
            f"the two sides have no runs in common: A has {', '.join(methods[0])} and B has "
            f"{', '.join(methods[1])}, so it is unclear which methods to pair; give each side "
            "one method, or say with @implements which one yours is"
        )
    apart = sorted(key for key in keys if _values(key, a) != _values(key, b))[:6]
    return (
        f"the two sides have no runs in common: they differ in {', '.join(apart)}; --ignore "
        "KEY matches without a key"
    )


def _values(key: str, side: StoredRuns) -> set[str]:
    return {repr(config[key]) for config in side.configs.values() if key in config}


def _fixed(key: str, side: StoredRuns) -> bool:
    return len(_values(key, side)) <= 1


def _is_the_difference(key: str, a: StoredRuns, b: StoredRuns) -> bool:
    """A setting of the solver that has one value on each side is what is being compared."""
    defines_the_task = key.startswith(TASK)
    if defines_the_task or not (_fixed(key, a) and _fixed(key, b)):
        return False
    if not (_values(key, a) and _values(key, b)) and not key.startswith("pep."):
        owner = "step" if key.startswith("line_search.") else "method"
        return key != owner and _is_the_difference(owner, a, b)
    return _values(key, a) != _values(key, b)


def _cost(run: Record, by: str) -> float:
    field = "solver_iterations" if by == "iterations" else by
    return float(sum(run[name] for name in COUNTS) if by == "calls" else run[field])


def _judge(old: Record, new: Record, by: str, tolerance: float) -> tuple[str, str]:
    findings = []
    if old["verdict"] != new["verdict"]:
        change = {new["verdict"]: "worse", old["verdict"]: "better"}.get("violated", "changed")
        findings.append((change, f"verdict {old['verdict']} -> {new['verdict']}"))
    if old["status"] != new["status"]:
        rise = RANK[new["status"]] - RANK[old["status"]]
        change = "worse" if rise > 0 else "better" if rise < 0 else "changed"
        findings.append((change, f"status {old['status']} -> {new['status']}"))
    elif bool(old["lost"]) != bool(new["lost"]):
        lost = " -> ".join(f"{run['lost']:,} of {run['repeats']:,}" for run in (old, new))
        findings.append(("worse" if new["lost"] else "better", f"diverged or failed: {lost}"))
    # Each side is held against the prediction for its own code, so a change is no regression.
    words = old["agreement"], new["agreement"]
    if words[0] != words[1] and NO_PREDICTION not in words:
        findings.append(("changed", f"agreement {words[0]} -> {words[1]}"))
    before, after = _cost(old, by), _cost(new, by)
    if old["status"] == new["status"] == "converged":
        if max(before, after) > (1 + tolerance) * min(before, after):
            change = "slower" if after > before else "faster"
            findings.append((change, f"{by} {before:g} -> {after:g}"))
    elif RANK[old["status"]] == RANK[new["status"]] == 1:
        low, high = sorted(max(run["kkt"], RESIDUAL_FLOOR) for run in (old, new))
        if high > RESIDUAL_FACTOR * low:
            detail = f"final residual {old['kkt']:.2g} -> {new['kkt']:.2g}"
            findings.append(("slower" if new["kkt"] > old["kkt"] else "faster", detail))
    order = (*REGRESSIONS, "better", "faster", "changed", "same")
    verdict = min((change for change, _ in findings), key=order.index, default="same")
    return verdict, "; ".join(detail for _, detail in findings)


def comparison_page(comparison: Comparison, a: str, b: str) -> str:
    return new_environment().get_template("comparison.html").render(found=comparison, a=a, b=b)

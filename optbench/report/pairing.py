"""Finds each run's partner in another sweep. A run with two possible partners gets none."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import product

from ..methods import METHODS
from ..store.expectations import verdicts_of
from ..store.labels import run_name, title
from ..store.record import CONFIGURATION, Record
from ..store.results import StoredRuns
from ..support.config import Config
from ..support.errors import InputError
from ..theory.audit import HOLDS, NO_BOUND, VIOLATED

TASK = ("problem", "seed", "stop.tol", "stop.metric")  # how the keys start that say what is solved
IDENTITY = ("method", "method.name", "method.source", "method.implements")
LOST = ("diverged", "failed")
PARAMETERS = ("method.", "line_search.")  # of these keys, a method has only those that it reads


@dataclass(frozen=True, eq=False)
class Run:
    config: Config
    row: Record


@dataclass
class Pairing:
    only_a: list[Run]
    only_b: list[Run]
    pairs: list[tuple[Run, Run]] = field(default_factory=list)
    waived: set[str] = field(default_factory=set)  # keys in which two partners differ
    ambiguity: str = ""

    def take(self, pairs: list[tuple[Run, Run]]) -> None:
        self.pairs += pairs
        paired = {run for both in pairs for run in both}
        self.only_a = [run for run in self.only_a if run not in paired]
        self.only_b = [run for run in self.only_b if run not in paired]
        self.waived.update(key for both in pairs for key in _differences(both))


def pair(a: StoredRuns, b: StoredRuns, ignored: set[str]) -> Pairing:
    """Equal configs first, then those equal in the keys that both have, then `auto` spelled out."""
    left, right = _keyed(a, ignored), _keyed(b, ignored)
    found = Pairing(list(left.values()), list(right.values()))
    found.take([(run, right[key]) for key, run in left.items() if key in right])
    doubtful: set[Run] = set()
    for by_meaning in (False, True):
        candidates = list(_candidates(found, ignored, by_meaning))
        claims = Counter(run for olds, news in candidates for run in (*olds, *news))
        sure = []
        for olds, news in candidates:
            runs = (*olds, *news)
            if len(runs) == 2 and all(claims[run] == 1 and run not in doubtful for run in runs):
                sure.append((olds[0], news[0]))
            else:
                doubtful.update(runs)
                found.ambiguity = found.ambiguity or _ambiguity(olds, news, candidates)
        found.take(sure)
    return found


def _keyed(side: StoredRuns, ignored: set[str]) -> dict[str, Run]:
    keyed = {}
    for row in _one_for_each_configuration(side):
        config = {k: v for k, v in side.configs[row["run_id"]].items() if k != "repeat"}
        key = json.dumps({k: v for k, v in config.items() if k not in ignored}, sort_keys=True)
        if key in keyed:
            raise InputError(
                f"without {', '.join(sorted(ignored))}, two runs of one side look alike"
            )
        keyed[key] = Run(config, row)
    return keyed


def _one_for_each_configuration(side: StoredRuns) -> Iterator[Record]:
    """The median repeat stands for all, since two single repeats differ by chance.

    Its row gains `repeats` and `lost`, and has the verdict of them all.
    """
    repeats, on_means = defaultdict(list), verdicts_of(side.judged_means)
    for row in side.runs.to_dict("records"):
        repeats[row[CONFIGURATION] or row["run_id"]].append(row)
    for configuration, rows in repeats.items():
        median = sorted(rows, key=_shortfall)[len(rows) // 2]
        verdicts = {on_means.get(configuration), *(row["verdict"] for row in rows)}
        yield median | {
            "verdict": next((word for word in (VIOLATED, HOLDS) if word in verdicts), NO_BOUND),
            "repeats": len(rows),
            "lost": sum(row["status"] in LOST for row in rows),
        }


def _shortfall(row: Record) -> tuple[int, float, int]:
    if row["status"] == "converged":
        return 0, row["iterations"], row["repeat"]
    lost = row["status"] in LOST or math.isnan(row["kkt"])
    return (2, 0.0, row["repeat"]) if lost else (1, row["kkt"], row["repeat"])


def _method(run: Run) -> str:
    return json.dumps([run.config.get(key) for key in IDENTITY])


def _shapes(runs: list[Run]) -> list[list[Run]]:
    """Groups with one method and the same keys."""
    groups = defaultdict(list)
    for run in runs:
        groups[_method(run), frozenset(run.config)].append(run)
    return list(groups.values())


def _related(old: Config, new: Config, ignored: set[str]) -> bool:
    """Whether they are one method, a user's version of the other, or the only two there are."""
    if "method" in ignored or title(old, "method") == title(new, "method"):
        return True
    if old["method.name"] == new["method.name"] == "python":
        return "method.source" in ignored  # each side has a single function
    return old.get("method.implements") == new["method"] or (
        new.get("method.implements") == old["method"]
    )


Candidates = tuple[list[Run], list[Run]]  # each of these runs of A could be with each of B


def _candidates(found: Pairing, ignored: set[str], by_meaning: bool) -> Iterator[Candidates]:
    for olds, news in product(_shapes(found.only_a), _shapes(found.only_b)):
        old, new = olds[0].config, news[0].config
        if not _related(old, new, ignored):
            continue
        one_sided = {key for key in old.keys() ^ new.keys() if key.startswith(PARAMETERS)}
        keys = sorted((old.keys() | new.keys()) - one_sided - ignored - set(IDENTITY))
        groups: dict[str, Candidates] = defaultdict(lambda: ([], []))
        for side, runs in enumerate((olds, news)):
            for run in runs:
                config = run.config | ({"step": _step_taken(run)} if by_meaning else {})
                groups[json.dumps([config.get(k) for k in keys], sort_keys=True)][side].append(run)
        yield from filter(all, groups.values())


def _step_taken(run: Run) -> str:
    """The same for `auto` and for what it stood for in this run."""
    config, row = run.config, run.row
    if math.isfinite(row["step_value"]):
        return f"{row['step_value']:.12g}"
    method = METHODS.get(config.get("method.implements") or config["method.name"])
    if config["step"] == "auto" and method:
        return method.auto_step(knows_L=row["L"] > 0)
    return config["step"]


def _differences(runs: Iterable[Run]) -> list[str]:
    configs = [run.config for run in runs]
    keys = {key for config in configs for key in config}
    return sorted(key for key in keys if any(c.get(key) != configs[0].get(key) for c in configs))


def _ambiguity(olds: list[Run], news: list[Run], candidates: list[Candidates]) -> str:
    for side, run in ((1, olds[0]), (0, news[0])):
        rivals = [rival for both in candidates if run in both[1 - side] for rival in both[side]]
        if len(rivals) > 1:
            keys = _differences(rivals)
            return (
                f"'{run_name(run.config)}' fits {len(rivals)} runs of {'AB'[side]}, which differ "
                f"in {'method' if 'method' in keys else ', '.join(keys)}"
            )
    return ""

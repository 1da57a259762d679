"""Is a bound in expectation ever called violated wrongly, and are real slips caught?

    python -m benchmarks.expectations [GROUPS] [SEED]

A group is one instance and one method, with its repeats. The theorems are true, so any `violated`
of a built-in method is false. A slip is a method with one mistake, which claims the right theorem.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import optbench
from optbench.methods import METHODS
from optbench.theory.expectation import CONCLUSIVE, Judgement, log10_evidence
from optbench.theory.repeats import contribution, judge_all
from optbench.theory.sample import checkpoints

STOCHASTIC = ("sgd", "saga", "svrg", "random_coordinate")
REPEATS, SLIP_REPEATS = 12, 30
SLIP_INSTANCES, SLIP_ITERATIONS = 4, 1500
SGD_STEPS = ("auto", "0.1/L_max", "diminishing")


class Group(NamedTuple):
    family: str
    settings: dict[str, Any]
    method: str | Callable[..., object]
    options: dict[str, Any]
    repeats: range


def judged(group: Group) -> Judgement:
    """Of the theorem that applies, if one does."""
    problem, runs = optbench.make_problem(group.family, **group.settings), []
    for repeat in group.repeats:
        run = optbench.solve(problem, group.method, repeat=repeat, **group.options)
        runs.append(contribution(str(run.status), run.audit.checks, run.audit.samples))
    return max(judge_all(runs), key=lambda found: found.applies, default=Judgement(len(runs)))


def drawn(seed: int, index: int) -> Group:
    """Hard cases are frequent: bounds that are attained, heavy tails, and runs down to rounding."""
    rng, method = np.random.default_rng([seed, index]), STOCHASTIC[index % len(STOCHASTIC)]

    def pick(*options: Any) -> Any:
        return options[rng.integers(len(options))]

    dim, family = pick(1, 2, 3, 6), pick("least_squares", "least_squares", "logistic")
    settings = {"seed": index, "dim": dim, "samples": dim + pick(1, 2, 10, 40)}
    settings["ridge"] = pick(0.01, 0.3, 10.0)
    if family == "least_squares":
        settings |= {"kappa": 1.0 if dim == 1 else pick(1.0, 5.0, 100.0), "noise": pick(0, 0.1, 5)}
    if method == "random_coordinate" and pick(True, False):  # the mean equals the bound
        family, settings = "quadratic", {"seed": index, "dim": pick(2, 5, 30), "kappa": 1.0}
    settings |= {"scale": pick(1.0, 1.0, 1e-6, 1e6), "shift": pick(0.0, 0.0, 1e3)}
    options = {"max_iter": pick(5, 40, 150, 600), "tol": pick(0.0, 0.0, 1e-8, 1e-2)}
    if method == "sgd":
        options |= {"step": pick(*SGD_STEPS), "batch": pick(1, 1, 4)}
    # Repeats of their own, or every group would have the same luck.
    return Group(family, settings, method, options, range(index * REPEATS, (index + 1) * REPEATS))


def _sgd(length: float = 1.0, share: float = 1.0, sign: float = 1.0) -> Callable[..., object]:
    def sgd(f: Any, x: Any, step: float, rng: Any) -> Iterator[Any]:
        while True:
            yield x
            x = x - sign * length * step * f.term_gradient(x, rng.integers(int(share * f.terms)))

    return sgd


def _saga(uses_mean: bool = True, updates_mean: bool = True) -> Callable[..., object]:
    def saga(f: Any, x: Any, step: float, rng: Any) -> Iterator[Any]:
        stored = np.array([f.term_gradient(x, i) for i in range(f.terms)])
        mean = stored.mean(axis=0)
        while True:
            yield x
            i = rng.integers(f.terms)
            change = f.term_gradient(x, i) - stored[i]
            x = x - step * (change + uses_mean * mean)
            stored[i] += change
            mean = mean + updates_mean * change / f.terms

    return saga


def _svrg(moves: bool = True, same_term: bool = True) -> Callable[..., object]:
    def svrg(f: Any, x: Any, step: float, rng: Any) -> Iterator[Any]:
        anchor, full = x, f.gradient(x)
        while True:
            yield x
            i, other = rng.integers(f.terms, size=2)
            old = f.term_gradient(anchor, i if same_term else other)
            estimate = f.term_gradient(x, i) - old + full
            if moves and rng.random() < 1 / f.terms:
                anchor, full = x, f.gradient(x)
            x = x - step * estimate

    return svrg


def _coordinate(omitted: int = 0, length: float = 1.0) -> Callable[..., object]:
    def coordinate(f: Any, x: Any, rng: Any) -> Iterator[Any]:
        while True:
            yield x
            j, x = rng.integers(f.dim - omitted), x.copy()
            x[j] -= length * f.partial(x, j) / f.coordinate_L[j]

    return coordinate


# Name -> the method that it is meant to be, its maker, and the mistake. The first four have none.
SLIPS: dict[str, tuple[str, Callable[..., Any], dict[str, Any]]] = {
    "sgd, correct": ("sgd", _sgd, {}),
    "saga, correct": ("saga", _saga, {}),
    "svrg, correct": ("svrg", _svrg, {}),
    "random_coordinate, correct": ("random_coordinate", _coordinate, {}),
    "sgd uphill": ("sgd", _sgd, {"sign": -1.0}),
    "sgd with its gradient times m": ("sgd", _sgd, {"length": 12.0}),
    "sgd with its gradient over m": ("sgd", _sgd, {"length": 1 / 12}),
    "sgd on half of the terms": ("sgd", _sgd, {"share": 0.5}),
    "saga without its mean": ("saga", _saga, {"uses_mean": False}),
    "saga with a stale mean": ("saga", _saga, {"updates_mean": False}),
    "svrg whose anchor stays": ("svrg", _svrg, {"moves": False}),
    "svrg with two different terms": ("svrg", _svrg, {"same_term": False}),
    "random_coordinate without the last one": ("random_coordinate", _coordinate, {"omitted": 1}),
    "random_coordinate with twice the step": ("random_coordinate", _coordinate, {"length": 2.0}),
}


def slipped(name: str, instance: int, repeats: int = SLIP_REPEATS) -> Group:
    meant, make, mistake = SLIPS[name]
    method = optbench.claims(*METHODS[meant].theorems)(make(**mistake))
    settings = {"seed": instance, "dim": 3, "samples": 12, "kappa": 2.0, "ridge": 1.0}
    options: dict[str, Any] = {"max_iter": SLIP_ITERATIONS}
    if METHODS[meant].steps:
        options["step"] = "0.05/L_max" if meant == "sgd" else METHODS[meant].auto
    return Group("least_squares", settings, method, options, range(repeats))


def power(excess: float, trials: int = 1000, repeats: int = 50) -> float:
    """How often an exponential ratio of that mean, at one iteration of a run's many, is refuted."""
    rng, chances = np.random.default_rng(0), len(checkpoints(1000)) + 1
    found = [log10_evidence(rng.exponential(excess, (repeats, 1)), chances) for _ in range(trials)]
    return float(np.mean(np.array(found) > np.log10(CONCLUSIVE)))


def _sound(place: tuple[int, int]) -> Judgement:
    return judged(drawn(*place))


def _slip(place: tuple[str, int]) -> str:
    return judged(slipped(*place)).verdict


def main(groups: int = 1000, seed: int = 0) -> int:
    counts, largest = {method: Counter[str]() for method in STOCHASTIC}, -np.inf
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        places = [(seed, index) for index in range(groups)]
        for place, found in zip(places, pool.map(_sound, places, chunksize=10), strict=True):
            counts[str(drawn(*place).method)][found.verdict] += 1
            largest = np.fmax(largest, found.log10_evidence)
            if found.verdict == "violated":
                print("false alarm:", drawn(*place), found.reason, flush=True)
        for method, verdicts in counts.items():
            print(f"{method}: {dict(verdicts.most_common())}")
        wrong = sum(verdicts["violated"] for verdicts in counts.values())
        print(f"false `violated`: {wrong} of {groups:,}; the largest evidence: {10**largest:.3g}")
        for name, (_, _, mistake) in SLIPS.items():
            verdicts = Counter(pool.map(_slip, [(name, at) for at in range(SLIP_INSTANCES)]))
            wrong += 0 if mistake else verdicts["violated"]
            print(f"{name}: {dict(verdicts.most_common())}", flush=True)
    for excess in (1, 2, 3, 4):
        print(f"50 exponential ratios of mean {excess}: {power(excess):.1%} refuted")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3])))

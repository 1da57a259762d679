"""How much measuring f adds to a stochastic run on a big table.

python -m benchmarks.measuring_overhead
"""

from collections import deque
from collections.abc import Callable
from itertools import islice
from time import process_time

import numpy as np
from scipy import sparse

import optbench
from optbench.engine.measure import Meter
from optbench.families.regression import logistic_regression
from optbench.methods.sgd import sgd
from optbench.methods.steps.rules import FixedStep
from optbench.model.linalg import Matrix

PASSES = 2


def tables() -> dict[str, Matrix]:
    rng, rows, filled = np.random.default_rng(0), 100_000, 20
    entries = rng.standard_normal(rows * filled), rng.integers(5_000, size=rows * filled)
    return {
        "dense 100,000 x 100": rng.standard_normal((rows, 100)),
        "sparse 100,000 x 5,000": sparse.csr_array((*entries, filled * np.arange(rows + 1))),
    }


def timed(work: Callable[[], object]) -> float:
    started = process_time()
    work()
    return process_time() - started


def report(name: str, features: Matrix) -> None:
    rng, (rows, dim) = np.random.default_rng(1), features.shape
    labels = np.sign(features @ rng.standard_normal(dim) + rng.standard_normal(rows))
    problem, steps, runs = logistic_regression(features, labels, 1e-3), PASSES * rows, []
    f = optbench.Oracle(problem)
    iterates = sgd(f, problem.x0, FixedStep(0.5 / f.L_max), rng, batch=1)
    bare = timed(lambda: deque(islice(iterates, steps), maxlen=0))
    problem.trusted = True  # as a family's is
    whole = timed(lambda: runs.append(optbench.solve(problem, "sgd", max_iter=steps)))
    meter = Meter(problem)
    once = timed(lambda: [meter(runs[0].x[None], [None]) for _ in range(10)]) / 10
    measured = len(runs[0].raw)
    print(
        f"{name}: {steps:,} steps take {bare:.2f} s bare and {whole:.2f} s in solve, of which "
        f"{measured} measurements take {measured * once:.2f} s; "
        f"measuring every step would take {steps * once:,.0f} s"
    )


if __name__ == "__main__":
    for each in tables().items():
        report(*each)

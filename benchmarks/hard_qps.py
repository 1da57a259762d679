"""Times the opening of large QPs of the hard kinds: python -m benchmarks.hard_qps [FILE ...]"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from optbench import Problem, make_problem
from optbench.families.given_program import program_problem
from tests import hard_programs as hard

LOOK_ALIKES = {
    "LISWET7": lambda: hard.convex_fit(10_000, lambda t: np.sin(np.pi * t)),
    "YAO": lambda: hard.pinned_convex_fit(2000),
    "CONT-200": lambda: hard.boundary_control(200),
    "CONT-300": lambda: hard.boundary_control(300, cost=0),
    "AUG2DQP": lambda: hard.grid_flow(100, 2, low=0),
    "CVXQP1_L": lambda: hard.scattered(10_000, 5000),
    "CVXQP3_L": lambda: hard.scattered(10_000, 7500),
    "BOYD1": lambda: hard.dense_rows(93_000),
    "EXDATA": lambda: hard.kernel_machine(1500),
    "HUES-MOD": lambda: hard.two_moments(10_000),
    "Netlib": lambda: hard.degenerate(1500, seed=3, decades=2.5)[0],
}


def report(name: str, opened: Callable[[], Problem]) -> None:
    started = time.process_time()
    problem = opened()
    seconds = time.process_time() - started
    print(f"{name}: n = {problem.dim:,}, f* = {problem.f_star}, {seconds:.1f} s", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["OPTBENCH_CACHE"] = cache
        for path in sys.argv[1:]:
            report(os.path.basename(path), partial(make_problem, "file", path=path))
        for kind, build in LOOK_ALIKES.items():
            report(f"like {kind}", partial(program_problem, build()))

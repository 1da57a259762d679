"""The reference grid beside the alternatives: whole processes, cold stores, medians.

python -m benchmarks.speed BASELINES [--benchopt COMMAND] [--repeats N]

BASELINES is a folder with hydra_mlflow.py and benchopt_grid/, the same grid for those tools.
The certificates of proved rates stay in the user's cache from the first repeat on, except in the
line "new proofs".
"""

import argparse
import shutil
import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from .measuring import OPTBENCH, timed, until_output

GRID = (
    f"{OPTBENCH} run problem=quadratic problem.dim=50 problem.kappa=10,100,1000,10000 seed=0,1 "
    "method=gd,heavy_ball,nesterov_sc step=0.2/L,0.4/L,0.6/L,0.8/L,1/L stop.max_iter=1000 "
    "stop.tol=0"
)
STOCK = (
    f"{sys.executable} hydra_mlflow.py -m kappa=10,100,1000,10000 method=gd,heavy_ball,nesterov_sc "
    "step=0.2,0.4,0.6,0.8,1.0 seed=0,1 points=32"
)
FIRST_TABLES = {
    "first table, tracked": f"{OPTBENCH} run",
    "first table, untracked": f"{OPTBENCH} run tracking.enabled=false",
}
RATIOS = [
    ("Hydra + MLflow", "optbench", "at least 2.5"),
    ("optbench", "bare MLflow calls", "at most 1.1"),
    ("benchopt, every iterate", "optbench, tracking off", "at least 10"),
    ("benchopt, 18 points", "optbench, tracking off", "at least 3"),
    ("benchopt, every iterate", "optbench, tracking off, new proofs", "none"),
    ("benchopt, every iterate, cached", "optbench, cached", "at least 6"),
    ("first table, tracked", "first table, untracked", "about 1"),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baselines", type=Path)
    parser.add_argument("--benchopt", default="benchopt")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    benchopt = f"{options.benchopt} run benchopt_grid --no-plot --no-timeout"
    contenders = {
        "optbench": (GRID, {}, True),
        "bare MLflow calls": (
            f"{sys.executable} {Path(__file__).with_name('bare_mlflow.py')}",
            {},
            False,
        ),
        "Hydra + MLflow": (STOCK, {}, False),
        "optbench, tracking off": (f"{GRID} tracking.enabled=false", {}, False),
        "optbench, tracking off, new proofs": (
            f"{GRID} tracking.enabled=false",
            {"OPTBENCH_CACHE": "empty_cache"},
            False,
        ),
        "benchopt, every iterate": (f"{benchopt} -n 1000 -j 2", {"EVERY_ITERATE": "1"}, True),
        "benchopt, 18 points": (f"{benchopt} -n 17", {}, False),
    }
    times = defaultdict(list)
    for _ in range(options.repeats):
        for name, (command, variables, again) in contenders.items():
            with tempfile.TemporaryDirectory() as scratch:
                folder = Path(shutil.copytree(options.baselines, Path(scratch, "grid")))
                for label in (name, f"{name}, cached")[: 1 + again]:
                    times[label].append(timed(command, folder, **variables))
        for name, command in FIRST_TABLES.items():
            with tempfile.TemporaryDirectory() as scratch:
                times[name].append(until_output(command, Path(scratch)))
    medians = {name: statistics.median(values) for name, values in times.items()}
    for name, values in times.items():
        print(f"{name}: {medians[name]:.2f} s ({min(values):.2f} to {max(values):.2f})")
    for slow, fast, target in RATIOS:
        print(f"{slow} / {fast} = {medians[slow] / medians[fast]:.2f} (target: {target})")


if __name__ == "__main__":
    main()

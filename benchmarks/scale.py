"""A million runs and what is made of them, a long run, and a large problem.

python -m benchmarks.scale [runs] [dask] [sizes] [--most RUNS] [--keep FOLDER]
"""

import argparse
import shlex
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from playwright.sync_api import sync_playwright
from scipy import io, sparse

from .browser import launch
from .measuring import OPTBENCH, Usage, watched

RUN = f"{OPTBENCH} run tracking.enabled=false"
LONG = "problem.kappa=1e6 stop.max_iter=1000000 stop.tol=0"
SMALL_RUNS = "problem.dim=3 method=newton stop.tol=range(0.001,0.051,0.001)"
RUNS_A_SEED = 50
COUNTS = (10_000, 100_000, 1_000_000)


def sweep(folder: Path, count: int, executor: str) -> Usage:
    grid = f"{SMALL_RUNS} seed=range({count // RUNS_A_SEED}) executor={executor}"
    usage = watched(f"{RUN} {grid} store={executor}_{count}", folder, helpers=False)
    each = 1000 * usage.seconds / count
    print(f"{count:,} runs, {executor}: {each:.2f} ms a run, driver {usage.driver_mb:.0f} MB")
    return usage


def growth(folder: Path, counts: list[int], executor: str) -> None:
    for small, large in pairwise(sweep(folder, count, executor) for count in counts):
        print(
            f"  time a run grew {large.seconds / small.seconds / 10:.2f}x, "
            f"the driver's memory {large.driver_mb / small.driver_mb:.2f}x"
        )


def views(folder: Path, store: str) -> None:
    python = f"{shlex.quote(sys.executable)} -c"
    for label, command in (
        ("load", f"{python} \"import optbench; optbench.load('{store}')\""),
        ("load and .runs", f"{python} \"import optbench; optbench.load('{store}').runs\""),
        ("export", f"{OPTBENCH} export --store {store} --out runs.parquet"),
        ("report", f"{OPTBENCH} report --store {store} --out report"),
    ):
        usage = watched(command, folder, helpers=False)
        print(f"{store}, {label}: {usage.seconds:.0f} s, {usage.driver_mb:.0f} MB")
    page = folder / "report/index.html"
    with sync_playwright() as playwright:
        tab = launch(playwright).new_context(offline=True).new_page()
        begun = time.perf_counter()
        tab.goto(page.as_uri())
        tab.wait_for_selector("body[data-ready]")
        seconds = time.perf_counter() - begun
    print(f"{store}, the page: {page.stat().st_size / 1e6:.1f} MB, drawn after {seconds:.1f} s")


def large_runs(folder: Path) -> None:
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(317, 317))
    io.mmwrite(folder / "grid.mtx", sparse.kronsum(line, line), symmetry="symmetric")
    for label, overrides in (
        ("1,000,000 iterations", LONG),
        ("the same with MLflow", f"{LONG} store=tracked tracking.enabled=true"),
        (
            "gd and cg on 100,489 variables",
            "problem=file problem.path=grid.mtx method=gd,cg stop.tol=0",
        ),
    ):
        usage = watched(f"{RUN} {overrides}", folder)
        print(
            f"{label}: {usage.seconds:.0f} s, driver {usage.driver_mb:.0f} MB, "
            f"all processes {usage.total_mb:.0f} MB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["runs", "dask", "sizes"])
    parser.add_argument("--most", type=int, default=COUNTS[-1])
    parser.add_argument("--keep", type=Path, help="an empty folder for the stores")
    options = parser.parse_args()
    counts = [count for count in COUNTS if count <= options.most]
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).absolute()
        if "runs" in options.parts:
            growth(folder, counts, "local")
            views(folder, f"local_{counts[-1]}")
        if "dask" in options.parts:
            growth(folder, counts, "dask")
        if "sizes" in options.parts:
            large_runs(folder)


if __name__ == "__main__":
    main()

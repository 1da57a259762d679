"""Many runs, a long run, a large problem, and the page of a large sweep.

python -m benchmarks.scale
"""

import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright
from scipy import io, sparse

import optbench

from .browser import launch
from .measuring import OPTBENCH, Usage, timed, watched

RUN = f"{OPTBENCH} run tracking.enabled=false"
LONG = "problem.kappa=1e6 stop.max_iter=1000000 stop.tol=0"
GRID = "problem.kappa=10,100,1000,10000 method=gd,nesterov_sc step=0.2/L,0.4/L,0.6/L,0.8/L,1/L"


def many_runs(folder: Path, count: int) -> Usage:
    command = f"{RUN} {GRID} seed=range({count // 40}) store=runs_{count}"
    begun, usage = time.time(), watched(command, folder)
    finished = optbench.load(folder / f"runs_{count}").table(["finished"])[0].to_numpy()
    first = finished.min() / 1000 - begun
    print(f"{count:,} runs: {1000 * usage.seconds / count:.1f} ms a run, driver "
          f"{usage.driver_mb:.0f} MB, first run done after {first:.1f} s")  # fmt: skip
    return usage


def large_page(folder: Path) -> None:
    seconds = timed(f"{OPTBENCH} report --store runs_10000 --out report", folder)
    page = folder / "report/index.html"
    with sync_playwright() as playwright:
        tab = launch(playwright).new_context(offline=True).new_page()
        begun = time.perf_counter()
        tab.goto(page.as_uri())
        tab.wait_for_selector("body[data-ready]")
        print(f"its report: written in {seconds:.0f} s, {page.stat().st_size / 1e6:.1f} MB, "
              f"drawn after {time.perf_counter() - begun:.1f} s")  # fmt: skip


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        small, large = (many_runs(folder, count) for count in (1000, 10_000))
        print(f"time a run grows {large.seconds / small.seconds / 10:.2f}x, "
              f"the driver's memory {large.driver_mb / small.driver_mb:.2f}x")  # fmt: skip
        large_page(folder)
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
            print(f"{label}: {usage.seconds:.0f} s, driver {usage.driver_mb:.0f} MB, "
                  f"all processes {usage.total_mb:.0f} MB")  # fmt: skip


if __name__ == "__main__":
    main()

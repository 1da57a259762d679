import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

import optbench

from .support import EXAMPLES, OFF, cli, moody, numbers_of, parts, sweep, write

RUNS = (
    "run_id problem method step seed status reason iterations f f_star gap distance seconds "
    "regime rate_empirical rate_theory verdict problem.kappa stop.tol"
)


@pytest.mark.slow
def test_a_sweep_from_end_to_end():
    line = f"run -m {OFF} name=first method=gd,uzawa step=1/L,3/L"
    output = cli(line).stdout
    assert "4 computed, 0 cached" in output and "uzawa needs constraints" in output
    assert "measured rate" in output and "results: runs" in output
    before = {part: part.stat().st_mtime_ns for part in parts()}
    assert "0 computed, 4 cached" in cli(line).stdout
    assert {part: part.stat().st_mtime_ns for part in parts()} == before

    results = optbench.load("runs", sweep="first")
    assert set(RUNS.split()) <= set(results.runs)
    assert list(results.runs.status) == ["converged", "diverged", "skipped", "skipped"]
    good, lost, skipped, _ = results.runs.run_id
    direct = optbench.solve("quadratic", "gd", "1/L")
    pd.testing.assert_frame_equal(
        *(t.drop(columns="seconds") for t in (results.trace(good), direct.trace))
    )
    assert (results.x(good) == direct.x).all()
    assert results.trace(lost).gap.iloc[-1] > 1e30
    assert results.trace(skipped).empty
    assert set(results.checks.run_id) == {good, lost}
    assert {"code", "numpy", "blas", "cpu"} <= set(results.provenance(good)["environment"])
    assert "first" in cli("list sweeps").stdout


@pytest.mark.slow
def test_a_wider_grid_computes_only_what_is_new():
    sweep("seed=0,1")
    assert "1 computed, 2 cached" in cli(f"run {OFF} seed=0,1,2").stdout
    assert len(optbench.load("runs")) == 3


@pytest.mark.slow
def test_every_failure_is_listed_and_tried_again():
    line = f"run {OFF} {moody()} problem.mood=fine,raises seed=0,1"
    output = cli(line, expect=1).stdout
    assert "bad luck 0 (moody.py, line 9)" in output and "bad luck 1" in output
    assert "chatter" not in output
    assert list(optbench.load("runs").runs.status) == ["converged"] * 2 + ["failed"] * 2
    Path("mended").touch()
    assert "2 computed, 2 cached" in cli(line).stdout
    assert list(optbench.load("runs").runs.status) == ["converged"] * 4


def test_workers_use_one_blas_thread():
    results = sweep("jobs=2")
    assert results.provenance(results.run_ids[0])["environment"]["blas_threads"] == "1"


@pytest.mark.slow
def test_serial_and_pooled_sweeps_agree():
    grid = "problem=quadratic,box_qp problem.dim=150 method=cg,fista,osqp seed=0,1"
    assert numbers_of(sweep(f"{grid} jobs=1 store=a")) == numbers_of(
        sweep(f"{grid} jobs=3 store=b")
    )


def test_cfg_prints_and_runs_nothing():
    output = cli("run --cfg job problem.kappa=5 tracking.uri=http://me:secret@127.0.0.1:1").stdout
    assert yaml.safe_load(output)["problem"]["kappa"] == 5
    assert "secret" not in output and not Path("runs").exists()


@pytest.mark.parametrize(
    "words",
    [
        "--help",
        "run --help",
        "list",
        "list methods",
        "list problems",
        "list steps",
        "list theorems",
        "list experiments",
    ],
)
def test_help_and_list_stay_light(words):
    command = [sys.executable, "-X", "importtime", "-m", "optbench", *words.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert len(done.stdout) > 300
    assert "mlflow" not in done.stderr and "seaborn" not in done.stderr


@pytest.mark.slow
def test_a_false_claim_of_success_is_flagged():
    output = cli(f"run {OFF} problem=rosenbrock method=scipy_lbfgsb method.tol=0.1,null").stdout
    assert "false claim: scipy_lbfgsb tol=0.1" in output
    assert list(optbench.load("runs").runs.false_claim) == [True, False]


@pytest.mark.slow
def test_a_bad_file_stops_the_sweep_before_it_starts():
    write("set/good.qps", (EXAMPLES / "blend.qps").read_text())
    write("set/short.qps", (EXAMPLES / "blend.qps").read_text()[:-8])
    error = cli(f"run {OFF} problem=file problem.path=set method=primal_dual", expect=2).stderr
    assert "short.qps, line 13" in error and not Path("runs").exists()


@pytest.mark.slow
def test_export():
    results = sweep("problem=rosenbrock,box_qp problem.dim=2 problem.x0=[0,0] method=fista,uzawa")
    for what, rows in (
        ("runs", 4),
        ("checks", len(results.checks)),
        ("traces", sum(map(len, results.traces()))),
    ):
        cli(f"export {what} --out {what}.parquet")
        cli(f"export {what} --out {what}.csv")
        exact, text = (
            pd.read_parquet(f"{what}.parquet"),
            pd.read_csv(f"{what}.csv"),
        )
        assert len(exact) == len(text) == rows
        assert list(exact) == list(text)
    assert list(text.gap) == pytest.approx(list(exact.gap), rel=1e-12, abs=0, nan_ok=True)
    assert cli("export").stdout == Path("runs.csv").read_text()

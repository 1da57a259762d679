import shutil
from pathlib import Path

import pytest

import optbench
from optbench.report.comparison import compare

from .support import EXAMPLES, cli, files_of, sweep, write

METHOD = """
    import optbench
    claim = optbench.Theorem("own", "e_k <= 0.9^k R", "distance", lambda c: 0.9**c.k * c.R)
    @optbench.claims(claim)
    def descend(f, x):
        while True:
            yield x
            x = x - {gain} / f.L * f.gradient(x)
"""
OWN = "method=python method.source=own.py:descend"


@pytest.mark.slow
def test_two_sweeps_of_one_store():
    sweep("name=quick step=1/L seed=0,1")
    sweep("name=slow step=0.5/L seed=0,1,2")
    output = cli("compare quick slow", expect=1).stdout
    assert "2 runs matched: 2 slower; 1 only in B" in output and "without: step" in output
    assert "B has regressions" in Path("runs/reports/compare.html").read_text()
    assert "2 faster" in cli("compare runs:slow runs:quick").stdout
    assert "2 same" in cli("compare quick slow --tolerance 2").stdout
    sweep("name=apart step=0.2/L stop.tol=0.1 seed=0,1")
    assert (
        "no runs in common: they differ in stop.tol" in cli("compare quick apart", expect=2).stderr
    )


@pytest.mark.slow
def test_two_stores_around_an_edit():
    for store, gain in (("before", 1), ("after", 0.98)):
        write("own.py", METHOD.format(gain=gain))
        sweep(
            f"{OWN} problem.eigenvalues=[1,10] problem.x0=[1,0] problem.x_star=[0,0] store={store}"
        )
    assert "verdict holds -> violated" in cli("compare before after", expect=1).stdout
    assert not compare(optbench.load("after"), optbench.load("before")).regressed


@pytest.mark.slow
def test_reproduce_matches_and_leaves_the_store_alone(monkeypatch):
    shutil.copy(EXAMPLES / "blend.qps", ".")
    results = sweep(
        "name=s problem=quadratic,file problem.path=blend.qps method=gd,fista step=1/L,3/L"
    )
    before, store = files_of("runs"), Path("runs").absolute()
    assert "8 of 8 runs match exactly" in cli("reproduce --sweep s").stdout
    monkeypatch.chdir(store)
    assert "1 of 1 runs match" in cli(f"reproduce {results.run_ids[-1][:8]} --store .").stdout
    assert files_of(store) == before


@pytest.mark.slow
def test_reproduce_names_what_changed(monkeypatch):
    write("own.py", METHOD.format(gain=1))
    with monkeypatch.context() as other:
        write("older/osqp-0.1.dist-info/METADATA", "Name: osqp\nVersion: 0.1\n")
        other.syspath_prepend("older")
        sweep(OWN)
    write("own.py", METHOD.format(gain=1.1))
    output = cli("reproduce", expect=1).stdout
    assert "iterations 170 ->" in output
    assert "own.py: the file has changed" in output and "osqp: 0.1 ->" in output

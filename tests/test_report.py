import csv
import shutil
import xml.etree.ElementTree as xml
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import optbench
from optbench.report.contests import (
    contests,
    data_profile,
    performance_profile,
)
from optbench.report.curves import kept_indices
from optbench.report.figures import figures_of
from optbench.report.figures.conditioning import slopes
from optbench.report.formats import latex_text
from optbench.report.ranking import shifted_geometric_mean
from optbench.report.study import Study

from .support import EXAMPLES, OFF, cli, files_of, moody, sweep, told, write

INF = np.inf


def drawn(results):
    figures = {figure.name: figure for figure in figures_of(Study(results))}
    for panel in (panel for figure in figures.values() for panel in figure.panels):
        assert panel.cells or any(np.isfinite(series.y).any() for series in panel.series)
    return figures


@pytest.mark.slow
def test_the_tour():
    assert "report:  runs/reports/tour/index.html" in cli(f"run experiment=tour {OFF}").stdout
    results = optbench.load("runs")
    assert "failed" not in set(results.runs.status) and "violated" not in set(results.runs.verdict)
    figures = drawn(results)
    assert {
        "convergence",
        "step_size",
        "conditioning",
        "predictions",
        "rates",
        "stability",
        "paths",
        "bounds",
        "performance_profile",
        "data_profile",
    } <= set(figures)
    written = {path.name for path in Path("runs/reports/tour/figures").iterdir()}
    assert written == {f"{name}.{kind}" for name in figures for kind in ("pdf", "svg", "png")}
    measured = next(s for s in figures["step_size"].panels[0].series if s.kind == "points")
    assert measured.x[measured.y.argmin()] == approx(2 / (1 + 1 / 4))
    assert list(measured.y > 1) == list(measured.x > 2)
    fitted = slopes(Study(results)).set_index("solver").slope
    assert list(fitted[["gd", "nesterov_sc", "heavy_ball"]]) == approx([1, 0.5, 0.5], abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "step_size",
        "line_search",
        "acceleration",
        "newton",
        "constrained",
        "textbook",
        "rosenbrock",
        "conditioning",
        "predictions",
    ],
)
def test_each_experiment_runs_clean(name):
    results = sweep(f"experiment={name} report=false")
    assert "failed" not in set(results.runs.status) and "violated" not in set(results.runs.verdict)
    assert "convergence" in drawn(results)
    if name == "predictions":
        assert (results.runs.agreement == "agrees").mean() >= 0.9
    if name == "textbook":
        assert list(results.runs.iterations[[1, 2, 3, 4, 5, 6, 8]]) == [62, 28, 13, 62, 684, 709, 7]


def test_profiles_worked_by_hand():
    costs = np.array([[10, 20], [30, 10], [8, INF], [INF, INF]])
    first, second = performance_profile(costs)
    assert [list(part) for part in first] == [[1, 3], [0.5, 0.75]]
    assert [list(part) for part in second] == [[1, 2], [0.25, 0.5]]
    first, second = data_profile(costs, dims=np.array([1, 9, 3, 5]))
    assert [list(part) for part in first] == [[2, 3, 5], [0.25, 0.5, 0.75]]
    assert [list(part) for part in second] == [[1, 10], [0.25, 0.5]]
    assert shifted_geometric_mean(np.array([0, 30]), 10) == approx(10)


@pytest.mark.slow
def test_failures_count_as_failures():
    results = sweep("step=0.05,0.001 problem.kappa=10,100 stop.max_iter=500")
    (contest,) = contests(Study(results).runs)
    assert np.isfinite(contest.costs("k").values).tolist() == [[True, False], [False, False]]
    assert "gd at step 0.05 won" in told(results) and "solving 1 of 2" in told(results)


@given(st.lists(st.floats(-300, 300), min_size=1, max_size=600))
def test_thinning_keeps_the_ends_and_the_extremes(logs):
    gap = 10.0 ** np.array(logs)
    kept = kept_indices({"f": gap, "gap": gap, "distance": gap[::-1]}, 24)
    assert len(kept) <= 48 and {0, len(gap) - 1} <= set(kept)
    for values in (gap, gap[::-1]):
        assert (values[kept].min(), values[kept].max()) == (values.min(), values.max())


@pytest.mark.slow
def test_the_same_store_gives_the_same_bytes_wherever_it_is():
    sweep("problem.dim=2 method=gd,cg")
    cli("report")
    first = files_of("runs/reports/all")
    shutil.move("runs", "elsewhere")
    cli("report --store elsewhere --out again")
    assert files_of("again") == first


@pytest.mark.slow
@pytest.mark.parametrize(
    ("grid", "sentence"),
    [
        ("", "gd at step 1/L took 170 oracle calls"),
        ("step=3/L,1e200", "every run diverged"),
        ("problem=saddle method=newton", "No optimum is known for saddle"),
        ("method=uzawa", "uzawa needs constraints"),
        ("step=1e-12,1/L stop.metric=step_norm", "gd at step 1/L won"),
        ("stop.max_iter=0", "no run reached the tolerance"),
        ("problem.eigenvalues=[1,1] problem.x_star=[0,0] problem.x0=[0,0]", "start already meets"),
        ("{moody} problem.mood=dies", "signal 9"),
    ],
)
def test_a_thin_sweep_gives_a_sensible_report(grid, sentence):
    results = sweep(grid.format(moody=moody()))
    assert sentence in results.report().read_text()
    assert bool(drawn(results)) == (results.runs.status[0] not in ("skipped", "failed"))


@pytest.mark.slow
def test_a_broken_bound_leads_the_findings():
    write(
        "liar.py",
        """
        import dataclasses, optbench
        problem = dataclasses.replace(optbench.make_problem("quadratic"), mu=3.0)
    """,
    )
    assert "violated: gd" in cli(f"run {OFF} problem=python problem.source=liar.py:problem").stdout
    assert "gd_contraction (e_k <= max" in told(optbench.load("runs"))


@pytest.mark.slow
def test_names_stay_text():
    name = '=<b>_a&"b" $x$ 5%.csv'
    shutil.copy(EXAMPLES / "drying.csv", name)
    folder = (
        optbench.sweep([OFF, "problem=file", f"problem.path={name}", f"name={name}"])
        .report()
        .parent
    )
    assert "<b>_a" not in (folder / "index.html").read_text()
    assert name in "".join(xml.parse(folder / "figures/convergence.svg").getroot().itertext())
    with (folder / "tables/verdicts.csv").open() as file:
        assert next(csv.DictReader(file))["problem"] == f"'{name}"
    latex = (folder / "tables/verdicts.tex").read_text()
    assert (
        r"=\textless{}b\textgreater{}\_a\&\texttt{\char34}b\texttt{\char34} \$x\$ 5\%.csv" in latex
    )
    assert latex_text(r"\input{x}") == r"\textbackslash{}input\{x\}"
    cli("export --out runs.csv")
    assert pd.read_csv("runs.csv")["problem.path"][0] == f"'{name}"

"""What the figures draw as predicted and guaranteed, against closed forms."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import optbench
from optbench.report.agreement import explanations
from optbench.report.figures import figures_of
from optbench.report.findings import findings_of
from optbench.report.study import Study

from .support import EXAMPLES, OFF, ROOT, cli, sweep, write

DIAGONAL = "problem.eigenvalues=[1,10] problem.x_star=[0,0] problem.x0=[3,1]"


def figure(results, name):
    return next(found for found in figures_of(Study(results)) if found.name == name)


def labelled(panel, start):
    return [series for series in panel.series if series.label.startswith(start)]


def one(panel, start):
    (series,) = labelled(panel, start)
    return series


def on_the_face(name):
    """The eigenvalues of Q over the variables that no bound holds at x*."""
    problem = optbench.make_problem(name)
    free = np.abs(problem.gradient(problem.x_star)) < 1e-9
    return np.linalg.eigvalsh(problem.hessian(problem.x_star)[np.ix_(free, free)])


@pytest.mark.slow
def test_the_exact_curve_of_gradient_descent_does_not_move_the_axes():
    results = sweep("problem.eigenvalues=[1,10] problem.x_star=[1,1] problem.x0=[4,2] stop.tol=0")
    (panel,) = figure(results, "convergence").panels
    curve = one(panel, "predicted curve")
    k = curve.x
    assert curve.y == approx((9 * 0.81**k + 10 * 0.0**k) / 2, rel=1e-6, abs=0)
    assert panel.y_range[0] > 1e-40 and not labelled(panel, "predicted slope")


@pytest.mark.slow
def test_the_best_step_of_gradient_descent_need_not_have_been_run():
    (panel,) = figure(sweep(f"{DIAGONAL} step=0.3/L,0.6/L,1/L"), "step_size").panels
    curve = one(panel, "predicted")
    assert curve.y == approx(np.maximum(abs(1 - curve.x / 10), abs(1 - curve.x)))
    assert one(panel, "best step: 1.818/L").x == approx(2 / (1 + 1 / 10), rel=1e-6)
    assert one(panel, "guaranteed").y == approx([0.97, 0.94, 0.9])


@pytest.mark.slow
def test_the_best_projected_step_is_that_of_the_active_face():
    results = sweep("problem=box_qp method=projected_gradient step=0.5/L,1/L,1.5/L")
    (panel,) = figure(results, "step_size").panels
    low, *_, high = on_the_face("box_qp")
    assert one(panel, "best step near x*").x == approx(10 * 2 / (low + high), rel=1e-5)
    assert one(panel, "guaranteed").y == approx([0.95, 0.9, 0.85])


@pytest.mark.slow
def test_a_users_method_gets_its_curve_and_best_step():
    own = f"method=python method.source={EXAMPLES / 'relaxed.py'}:relaxed"
    (panel,) = figure(sweep(f"{DIAGONAL} {own} step=0.4/L,0.8/L,1.6/L"), "step_size").panels
    assert one(panel, "best step").x == approx(2 / 1.1 / 1.5, rel=1e-6)
    assert one(panel, "unstable beyond").x == approx(2 / 1.5)


@pytest.mark.slow
def test_newtons_best_step_is_one_and_not_in_units_of_l():
    (panel,) = figure(sweep("problem=logistic method=newton step=0.3,0.6,1.4"), "step_size").panels
    assert panel.x_label == "step t" and one(panel, "best step").x == approx(1, rel=1e-5)


@pytest.mark.slow
def test_momentum_makes_a_range_of_steps_best():
    results = sweep(f"{DIAGONAL} method=heavy_ball method.beta=0.49 step=0.5/L,1/L,2/L")
    (panel,) = figure(results, "step_size").panels
    ends = [series.x[0] for series in labelled(panel, "best step")]
    assert ends == approx([10 * (1 - 0.7) ** 2, (1 + 0.7) ** 2], rel=1e-4)


@pytest.mark.slow
def test_a_step_that_does_more_than_multiply_is_predicted_only_where_it_was_run():
    write(
        "own.py",
        """
        def squared(f, x, step):
            while True:
                yield x
                x = x - step**2 * f.gradient(x)
        """,
    )
    results = sweep(f"{DIAGONAL} method=python method.source=own.py:squared step=0.2,0.3,0.4")
    (panel,) = figure(results, "step_size").panels
    assert one(panel, "predicted at the steps run").y == approx([0.96, 0.91, 0.84])
    assert one(panel, "best of the steps run").x == approx(4)


@pytest.mark.slow
def test_a_slope_lies_on_a_projected_run_and_is_squared_for_the_gap():
    results = sweep("problem=box_qp method=projected_gradient")
    rate, trace = 1 - on_the_face("box_qp")[0] / 10, results.trace(results.run_ids[0])
    for name, quantity, power in (("distance", "distance", 1), ("convergence", "gap", 2)):
        (panel,) = figure(results, name).panels
        slope = one(panel, "predicted slope")
        assert slope.y[1:] / slope.y[:-1] == approx(rate**power)
        late = int(results.runs.rate_from[0]) + 5
        assert slope.y[slope.x == late] == approx(trace[quantity][late], rel=0.05, abs=0)
        assert one(panel, "active set settled").x == results.runs.active_set_settled[0]


@pytest.mark.slow
def test_a_slope_rests_on_the_end_of_a_curve_that_bends_late():
    results = sweep("problem=box_qp method=uzawa step=0.5/L")
    slope = one(figure(results, "distance").panels[0], "predicted slope")
    distance = results.trace(results.run_ids[0]).distance
    assert slope.y[-1] == approx(distance[slope.x[-1]], rel=0.1, abs=0)


@pytest.mark.slow
def test_the_gap_of_a_dual_method_is_not_squared():
    results = sweep("problem=simplex_qp method=uzawa")
    slope = one(figure(results, "convergence").panels[0], "predicted slope")
    gap = results.trace(results.run_ids[0]).gap.abs().to_numpy()
    assert slope.y[-50:] == approx(gap[slope.x[-50:].astype(int)], rel=0.02, abs=0)


@pytest.mark.slow
def test_frank_wolfes_slope_is_a_power_of_k():
    (panel,) = figure(sweep("problem=box_qp method=frank_wolfe"), "predictions").panels
    slope = one(panel, "predicted slope: k^-2")
    assert panel.log_x and np.ptp(np.log(slope.y * (slope.x - 1) ** 2)) < 1e-9


@pytest.mark.slow
def test_rates_counts_every_run_and_labels_its_axes_with_rates():
    results = sweep("problem.kappa=10,1000 step=1/L,armijo stop.max_iter=30000")
    rates = figure(results, "rates")
    square, close_up, guarantee = rates.panels
    assert "2 of 4 runs" in square.title and "2 no_prediction" in rates.caption
    assert {"agrees: 2", "no prediction: 2"} <= {s.label.split(" (")[0] for s in rates.legend()}
    assert square.series[-1].x == approx(-np.log10([0.9, 0.999]))
    assert all(10**-at == approx(float(label)) for at, label in square.x_ticks)
    assert sorted(set(one(close_up, "within 2%").y)) == [0.98, 1.02]
    assert guarantee.x_label == "guaranteed rate"


@pytest.mark.slow
def test_a_rate_that_no_theorem_promises_is_not_called_a_guarantee():
    output = cli(f"run {OFF} problem=rosenbrock step=0.5/L,0.7/L,1/L report=true name=r").stdout
    assert output.splitlines()[1].split()[-2:] == ["-", "no_bound"]
    assert "too_short: " in output and "against the predictions: 3 too_short" in output
    results = optbench.load("runs")
    assert results.runs.rate_theory.notna().all()
    assert not labelled(figure(results, "step_size").panels[0], "guaranteed")
    assert pd.read_csv("runs/reports/r/tables/runs.csv")["guaranteed rate"].isna().all()


@pytest.mark.slow
def test_the_terminal_tells_the_prediction_from_the_guarantee():
    header, row = cli(f"run {OFF} problem=box_qp method=projected_gradient").stdout.splitlines()[:2]
    assert header.split()[-4:] == ["predicted", "agreement", "guaranteed", "verdict"]
    predicted, *rest = row.split()[-4:]
    assert float(predicted) == approx(1 - on_the_face("box_qp")[0] / 10, abs=1e-6)
    assert rest == ["agrees", "0.9", "holds"]


@pytest.mark.parametrize(("word", "count", "lines"), [("slower", 3, 3), ("too_short", 500, 1)])
def test_remarks_do_not_flood(word, count, lines):
    runs = [
        {
            "run_id": str(n),
            "agreement": word,
            "agreement_reason": f"it needs about {n:,} iterations",
            "iterations_needed": n,
        }
        for n in range(1000, 1000 + count)
    ]
    assert len(explanations(runs, word, lambda run: run["run_id"])) == lines


@pytest.mark.slow
def test_a_store_without_predictions_still_serves():
    shutil.copytree(ROOT / "tests/stores/format_1", "old")
    results = optbench.load("old")
    assert "an earlier release" in " ".join(f.text for f in findings_of(Study(results)))
    assert {panel.x_label for panel in figure(results, "rates").panels} == {"guaranteed rate"}
    assert "no_prediction" in cli("export --store old").stdout
    assert "differs" not in cli("reproduce --store old --rtol 1e-6").stdout

import inspect
import math
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import optbench
from optbench import InputError, make_problem, solve
from optbench.families.given_program import program_problem
from optbench.methods import METHODS
from optbench.methods.outside.protocol import Claim
from optbench.model.trace import Iterate
from optbench.report.entries import Effort
from optbench.report.ranking import rankings_of
from optbench.report.scorecard import scores_of
from optbench.report.study import Study
from optbench.sweeps.plan import plan

from . import hard_programs as hard
from .support import OFF, cli, sweep, write

QP_SOLVERS = ["piqp", "highs", "clarabel", "osqp"]
OUTSIDE = [name for name, method in METHODS.items() if method.outside]


@pytest.mark.parametrize("family", ["quadratic", "box_qp", "simplex_qp", "polyhedral_qp", "lp"])
@pytest.mark.parametrize("method", ["piqp", "highs"])
def test_they_reach_the_planted_optimum(method, family):
    found = solve(family, method)
    assert found.status == "converged" and abs(found.gap) < 1e-7
    assert found.trace.solver_success.iloc[-1] == 1


@pytest.mark.parametrize("method", ["piqp", "highs"])
def test_scaled_and_repeated_bounds_keep_their_multipliers(method):
    G, h = np.array([[2.0, 0], [1, 0], [0, -4], [0, -1]]), [2.0, 3, 40, -2]
    objective = optbench.Quadratic(np.eye(2), np.array([5.0, 0]), np.zeros(2))
    problem = objective.problem([0, 0], L=1, mu=1, constraints=optbench.Constraints(2, G=G, h=h))
    found = solve(problem, method)
    assert np.allclose(found.x, [1, 2])
    assert np.allclose(found.raw.last.multipliers.inequality, [2, 0, 0, 2], atol=1e-6)


@pytest.mark.parametrize("method", ["piqp", "highs"])
def test_they_end_in_the_right_status_without_a_solution(method):
    both = hard.program(np.eye(2), [0, 0], np.ones((2, 2)), [2, -np.inf], [np.inf, 1])
    assert "infeasible" in solve(program_problem(both), method).reason
    downhill = hard.program(np.zeros((2, 2)), [-1, 0], np.ones((1, 2)), 1, np.inf)
    assert solve(program_problem(downhill), method).status == "diverged"
    assert solve("polyhedral_qp", method, max_iter=2).status == "max_iter"


@pytest.mark.parametrize("method", OUTSIDE)
def test_a_setting_reaches_the_solver_and_an_unknown_one_is_refused(method):
    family = "polyhedral_qp" if method in QP_SOLVERS else "rosenbrock"
    family = "lasso" if method == "sklearn_lasso" else family
    key = METHODS[method].settings.limits["stop.max_iter"][0]
    found = solve(family, method, settings={key: 2})
    assert found.status == "max_iter" and found.solver_iterations <= 3
    with pytest.raises(InputError, match=rf"method\.settings\.{key}x.*{key}"):
        solve(family, method, settings={f"{key}x": 2})
    for bad in ("many", 2.5, -1, True):
        with pytest.raises(InputError, match=rf"method\.settings\.{key}"):
            solve(family, method, settings={key: bad})


@pytest.mark.parametrize(
    "words",
    [
        "method=osqp method.settings.rho=1,-1",
        "method=osqp method.settings.polishing=maybe",
        "method=osqp method.settings=3",
        "method=osqp method.settings={rhoo:3}",
        "method=piqp method.settings.tau=7",
        "method=piqp method.settings.kkt_solver=magic",
        "method=highs method.settings.presolve=perhaps",
        "method=clarabel method.settings.direct_solve_method=magic",
        "method=scipy_bfgs method.settings.c1=0.95",
        "method=clarabel,gd method.settings.rho=1",
        "method=gd method.settings.rho=1",
    ],
)
def test_a_bad_setting_stops_the_plan(words):
    with pytest.raises(InputError, match=r"method\.settings"):
        plan(words.split())


def test_scipys_options_are_all_there():
    from scipy.optimize import _minimize as inner

    ours = {"fun", "func", "x0", "args", "jac", "grad", "hess", "hessp", "bounds", "constraints"}
    ours |= {"callback", "unknown_options"}
    names = {"newton_cg": "newtoncg", "trust_constr": "trustregion_constr"}
    for name in (name.removeprefix("scipy_") for name in OUTSIDE if name.startswith("scipy_")):
        theirs = inspect.signature(getattr(inner, f"_minimize_{names.get(name, name)}")).parameters
        assert METHODS[f"scipy_{name}"].settings.types.keys() == theirs.keys() - ours


@pytest.mark.slow
def test_a_key_goes_to_the_methods_that_know_it():
    results = sweep("problem=box_qp method=osqp,piqp,fista method.settings.rho=null,0.01,1")
    runs = results.runs.set_index(["method", "method.settings.rho"])
    assert len(runs) == 5
    assert runs.solver_iterations["osqp", 0.01] != runs.solver_iterations["osqp", 1]
    names = {"osqp", "osqp settings.rho=0.01", "osqp settings.rho=1", "piqp", "fista"}
    assert set(results.ranking().solver) == names


def test_every_spelling_of_a_setting_is_the_same_run():
    write("conf/method/tuned.yaml", "name: osqp\nsettings:\n  rho: 1\n  alpha: 1")
    write("mine.yaml", "method:\n  name: osqp\n  settings:\n    rho: 1.0")
    spellings = ["method.settings.rho=1", "+method.settings.rho=1.0", "method.settings={rho:1}"]
    plans = [["method=osqp", word] for word in spellings] + [["experiment=mine.yaml"]]
    assert len({spec.run_id for words in plans for spec in plan(words).specs}) == 1
    (spec,) = plan(["method=tuned", "method.settings.rho=2"], ["conf"]).specs
    assert (spec.config["method.settings.rho"], spec.config["method.settings.alpha"]) == (2, 1)


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("osqp", {"eps_abs": 1e-2}),
        ("clarabel", {"tol_gap_abs": 1e-2, "tol_feas": 1e-2}),
        ("piqp", {"eps_abs": 1e-2, "eps_duality_gap_abs": 1e-2}),
        ("scipy_slsqp", {"ftol": 1e-2}),
    ],
)
def test_a_users_tolerance_is_not_tightened(method, settings):
    found = solve("polyhedral_qp", method, settings=settings)
    assert found.status == "finished" and found.kkt > 1e-8 and "solver_attempts" not in found.trace


def test_a_first_claim_that_was_false_stays_on_record():
    problem = make_problem("box_qp")

    def hasty(f, x, report, budget):
        report(x)
        point = problem.x_star + (1e-3 if budget.tol > 1e-11 else 0)
        return Claim(True, "solved", answer=Iterate(point, solver_iterations=1))

    found = solve(problem, replace(METHODS["osqp"], function=hasty))
    assert found.status == "converged" and found.trace.solver_attempts.iloc[-1] == 2


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_an_interrupted_osqp_raises():
    # Its first line of progress shows that it has taken over the signal.
    script = (
        "import optbench; optbench.solve('lp', 'osqp', "
        "settings=dict(verbose=True, check_termination=0, max_iter=10**9, adaptive_rho=0))"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-u", "-c", script], **pipes) as child:
        try:
            next(line for line in child.stdout if line.split()[:1] == ["200"])
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


@pytest.mark.slow
def test_the_experiment_gives_its_tables_for_a_folder():
    for name, side in (("a", 1), ("b", 2)):
        write(f"mine/{name}.yaml", f"Q: [[2, 0], [0, 1]]\nc: [1, 1]\nA: [[1, 1]]\nb: [{side}]")
    write("mine/empty.yaml", "Q: [[1, 0], [0, 1]]\nA: [[1, 1], [1, 1]]\nb: [1, 2]")
    output = cli(f"run {OFF} experiment=qp_solvers problem.path=mine stop.max_iter=999").stdout
    folder = Path("runs/reports/qp_solvers")
    for title in ("Problems solved (%)", "Claims of success that were true", "Time relative"):
        assert title in output and title in (folder / "index.html").read_text("utf-8")
    solved = pd.read_csv(folder / "tables/qp_solved.csv", index_col="solver")
    assert list(solved) == ["stop.tol=0.001", "stop.tol=1e-06", "stop.tol=1e-09"]
    assert set(solved.index) == set(QP_SOLVERS) and np.allclose(solved, 200 / 3)
    assert np.allclose(pd.read_csv(folder / "tables/qp_claims.csv", index_col="solver"), 100)


@pytest.mark.slow
def test_the_scores_follow_their_definitions():
    runs = Study(sweep("problem=box_qp method=osqp,piqp seed=0,1,2,3 stop.seconds=30")).runs
    efforts = [
        Effort(True, seconds=10, claimed=True),
        Effort(True, seconds=0, claimed=True, asked_again=True),
        Effort(False, seconds=1, claimed=True),
        Effort(False, seconds=1),
    ]
    entries = [
        replace(e, effort=efforts[e.seed] if e.solver == "osqp" else Effort(True, seconds=2))
        for e in runs.entry
    ]
    scores = {score.name: dict(score.rows) for score in scores_of(rankings_of(entries))}
    mean = (20 * 10 * 40 * 40) ** 0.25 - 10
    assert scores["qp_solved"] == {"piqp": 100, "osqp": 50}
    assert scores["qp_claims"]["osqp"] == pytest.approx(100 / 3)
    assert math.isnan(scores["qp_claims"]["piqp"])
    assert scores["qp_seconds"] == pytest.approx({"piqp": 2, "osqp": mean})
    assert scores["qp_relative_time"] == pytest.approx({"piqp": 1, "osqp": mean / 2})


@pytest.mark.parametrize("method", ["osqp", "clarabel", "piqp", "highs"])
def test_a_solver_is_called_even_where_the_start_is_optimal(method):
    form = optbench.Quadratic(np.eye(2), np.zeros(2), np.zeros(2))
    run = optbench.solve(form.problem([1, 1], mu=1, feasible_set=optbench.Box([1, 1], 2)), method)
    assert run.status == "converged" and run.trace.solver_success.iloc[-1] == 1

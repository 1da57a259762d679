"""Rates proved for the class: their values, their verification, and their place in a run."""

import json
from dataclasses import replace
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import optbench
from optbench import Problem, make_problem, solve
from optbench.engine.door import admitted
from optbench.engine.method_code import code_of
from optbench.methods import METHODS
from optbench.model.oracle import Oracle
from optbench.report.figures import figures_of
from optbench.report.study import Study
from optbench.report.tables import tables_of
from optbench.sweeps import reproduction
from optbench.theory.proofs import memory, prove_rate, quadratic_rate
from optbench.theory.reading.probe import Unreadable

from .support import sweep


def code(method, kappa=10.0, step="auto", L=1.0, **parameters):
    problem = Problem(lambda x: L * x @ x / 2, lambda x: L * x, [1.0], L=L, mu=L / kappa)
    settings = {"line_search": {}, "stop": {}, "pep_iterations": 0}
    return code_of(admitted(problem, method, parameters=parameters, step=step, **settings))


def check_of(run):
    return run.checks.set_index("theorem").loc["proved_rate"]


def descent(f, x, step):
    while True:
        yield x
        x = x - step * f.gradient(x)


def extragradient(f, x, step):
    while True:
        yield x
        x = f.project(x - step * f.gradient(f.project(x - step * f.gradient(x))))


def projected_nesterov(f, x, step):
    beta, previous = (f.L**0.5 - f.mu**0.5) / (f.L**0.5 + f.mu**0.5), x
    while True:
        yield x
        y = x + beta * (x - previous)
        previous, x = x, f.project(y - step * f.gradient(y))


def long_memory(f, x, step):
    a = b = c = x
    while True:
        yield x
        x, a, b, c = x - step * f.gradient(x) + 0.3 * (x - a) + 0.1 * (a - c), x, a, b


def bold_start(f, x, step):
    for length in (6, 4):
        yield x
        x = x - length * step * f.gradient(x)
    yield from descent(f, x, step)


def yields_late(f, x, step):
    while True:
        x = x - step * f.gradient(x)
        yield x


def changes_late(f, x, step, *, at: int = 100):
    for k in range(10**9):
        yield x
        x = x - (step if k < at else step / 50) * f.gradient(x)


def chebyshev_cycle(f, x):
    nodes = (f.L + f.mu) / 2 + (f.L - f.mu) / 2 * np.cos(np.pi * (np.arange(4) + 0.5) / 4)
    while True:
        for node in nodes:
            yield x
            x = x - f.gradient(x) / node


def signs(f, x, step):
    while True:
        yield x
        x = x - step * np.sign(f.gradient(x))


@pytest.mark.parametrize("L", [1e-12, 10.0, 1e12])
@pytest.mark.parametrize(
    ("method", "step", "quadratic", "proved"),
    [
        ("gd", "1/L", 0.9, 0.9),
        ("gd", "optimal", 0.818182, 0.818182),
        ("nesterov_sc", "auto", 0.683772, 0.75182),
        ("heavy_ball", "auto", 0.519494, 0.8604),
        ("triple_momentum", "auto", 0.683772, 0.68378),
    ],
)
def test_the_rates_at_kappa_ten(method, step, quadratic, proved, L):
    read = code(method, step=step, L=L)
    assert quadratic_rate(read) == approx(quadratic, abs=1e-6)
    proof = prove_rate(read)
    assert proof.rate == approx(proved, abs=1e-4) and proof.rate >= quadratic_rate(read)
    assert proof.lyapunov.verify() and not proof.reason


@pytest.mark.parametrize(
    ("method", "step", "gain"),
    [("gd", "1/L", 1e-4), ("gd", "optimal", 2 / 10001), ("triple_momentum", "auto", 1e-2)],
)
def test_one_less_the_rate_is_accurate_at_kappa_ten_thousand(method, step, gain):
    assert gain * (1 - 1e-3) < 1 - prove_rate(code(method, 1e4, step)).rate < gain


def test_known_constants_are_found():
    assert prove_rate(code("gd")).constant == approx(1, abs=1e-3)
    assert prove_rate(code("triple_momentum", 100)).constant == approx(10, rel=1e-3)
    projected = prove_rate(code("projected_gradient"), projects=True)
    assert (projected.rate, projected.constant) == approx((0.9, 1), abs=1e-4)


@pytest.mark.parametrize("method", ["gd", "nesterov_sc", "heavy_ball", "triple_momentum"])
def test_kappa_one(method):
    assert quadratic_rate(code(method, 1)) == approx(0, abs=1e-6)
    assert prove_rate(code(method, 1)).rate < 1e-3


def test_the_worst_quadratic_may_lie_inside_the_interval():
    def two_steps(f, x):
        while True:
            yield x
            x = x - f.gradient(x) / f.L
            x = x - f.gradient(x) / f.mu

    assert quadratic_rate(code(two_steps, 3)) == approx(1 / 3, abs=1e-9)
    assert prove_rate(code(two_steps, 1.5)).rate >= 1 / 24


def test_quadratic_rates_of_changing_coefficients():
    assert quadratic_rate(code("nesterov")) == approx(0.9**0.5, abs=1e-5)
    assert quadratic_rate(code("fista"), projects=True) == approx(0.9**0.5, abs=1e-5)
    assert quadratic_rate(code(chebyshev_cycle)) == approx(np.cosh(4 * np.arccosh(11 / 9)) ** -0.25)
    for method in (signs, changes_late):
        with pytest.raises(Unreadable):
            quadratic_rate(code(method))


@pytest.mark.parametrize(
    ("arguments", "projects", "reason"),
    [
        (("heavy_ball", 25), False, "no Lyapunov function"),
        (("gd", np.inf), False, "mu = 0"),
        (("gd", 10, "2.2/L"), False, "diverges on a quadratic of the class, by 1.2"),
        (("gd", 10, "2/L"), False, "does not fall"),
        (("nesterov",), False, "change with k"),
        ((changes_late,), False, "near k = 101"),
        ((signs,), False, "not fixed combinations"),
        (("newton",), False, "second derivatives, so"),
        (("gd",), True, "never projects"),
    ],
)
def test_why_nothing_is_proved(arguments, projects, reason):
    proof = prove_rate(code(*arguments), projects)
    assert np.isnan([proof.rate, proof.constant]).all() and proof.lyapunov is None
    assert reason in proof.reason


def test_a_method_may_plan_for_its_budget():
    def planned(f, x, step, *, last=1.0):
        for length in [1 - 1 / f.budget] * (f.budget - 1) + [last * (1 - 1 / f.budget)]:
            yield x
            x = x - length * step * f.gradient(x)
        yield x

    assert prove_rate(code(planned)).rate == approx(0.9001, abs=2e-5)
    assert "near k = 1000" in prove_rate(code(planned, last=3.0)).reason


def test_verification_refuses_what_is_not_a_proof():
    found = prove_rate(code("nesterov_sc")).lyapunov
    first, *others = found.multipliers
    for change in (
        {"rate": found.rate - 1e-3},
        {"constant": found.constant * 0.99},
        {"P": -found.P},
        {"P": found.P * np.nan},
        {"p": found.p + 1},
        {"multipliers": (-first, *others)},
        {"multipliers": (first,)},
        {"argument": replace(found.argument, ratio=0.09)},
    ):
        assert not replace(found, **change).verify()


def test_a_damaged_cache_proves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("OPTBENCH_CACHE", str(tmp_path / "proofs"))
    monkeypatch.setattr(memory, "_stored", {})
    rate = prove_rate(code("nesterov_sc", 7.0)).rate
    assert prove_rate(code("nesterov_sc", 7.0, L=1e3)).rate == rate
    (entry,) = (tmp_path / "proofs").iterdir()
    entry.write_text(json.dumps(json.loads(entry.read_text()) | {"rate": 0.1}))
    memory._stored.clear()
    assert prove_rate(code("nesterov_sc", 7.0, L=1e6)).rate == approx(rate, abs=1e-4)


def kinked(rng, kappa, dim, **facts):
    """Each coordinate's curvature jumps between 1 and kappa, at drawn distances from 0."""
    edges = np.sort(10 ** rng.uniform(-3, 0.5, (2, 3, dim)), axis=1)
    steep = rng.random((2, dim)) < 0.5

    def gradient(x):
        inner = [np.minimum(abs(x), np.where(x > 0, *edges[:, j])) for j in range(3)]
        bands = inner[0] - inner[1] + inner[2]
        return x + (kappa - 1) * np.sign(x) * np.where(
            np.where(x > 0, *steep), bands, abs(x) - bands
        )

    return Problem(lambda x: 0.0, gradient, rng.normal(size=dim), L=kappa, mu=1.0, **facts)


def worst_ratio(proof, read, problem, x_star):
    iterates = islice(read.start(Oracle(problem), problem.x0.copy()), 80)
    errors = np.array([np.linalg.norm(x - x_star) for x in iterates])
    bound = proof.constant * proof.rate ** np.arange(80) * np.linalg.norm(problem.x0 - x_star)
    return ((errors - 1e-12) / bound).max()


@pytest.mark.slow
@pytest.mark.parametrize("kappa", [1.0, 2.0, 10.0, 300.0])
@pytest.mark.parametrize(
    ("method", "step"),
    [
        ("gd", "optimal"),
        ("nesterov_sc", "auto"),
        ("heavy_ball", "0.3/L"),
        ("triple_momentum", "auto"),
        (extragradient, "0.5/L"),
        (long_memory, "1/L"),
        (bold_start, "1/L"),
        (yields_late, "1/L"),
    ],
)
def test_no_real_run_breaks_a_proof(method, step, kappa):
    read, rng = code(method, kappa, step, L=kappa), np.random.default_rng(0)
    proof = prove_rate(read)
    assert proof.rate >= quadratic_rate(read)
    problems = [make_problem("softplus", kappa=kappa), make_problem("piecewise", kappa=kappa)]
    for curvature in (1.0, kappa, *rng.uniform(1, kappa, 3)):
        problems.append(
            Problem(lambda x: 0.0, lambda x, c=curvature: c * x, [1.0], L=kappa, mu=1, x_star=[0])
        )
    problems += [kinked(rng, kappa, 1 + n % 2, x_star=np.zeros(1 + n % 2)) for n in range(8)]
    assert max(worst_ratio(proof, read, p, p.x_star) for p in problems) <= 1


def test_the_constant_covers_a_special_start():
    assert prove_rate(code(bold_start)).constant >= 5 * 3 / 0.9001**2


@pytest.mark.parametrize("family", ["box_qp", "ball_qp", "simplex_qp"])
@pytest.mark.parametrize(
    ("method", "step"),
    [("projected_gradient", "optimal"), (extragradient, "0.5/L"), (projected_nesterov, "1/L")],
)
def test_projected_methods_keep_to_their_proofs(family, method, step):
    for seed in range(3):
        problem = make_problem(family, seed=seed, dim=6, x0=[5.0, -4.0, 3.0, 5.1, 4.8, 0.0])
        run = solve(problem, method, step, tol=0, max_iter=200)
        assert check_of(run).verdict == "holds" and run.rate_quadratic <= run.rate_proved < 1


@pytest.mark.parametrize(
    ("method", "step", "projects"),
    [
        ("triple_momentum", "auto", False),
        (bold_start, "1/L", False),
        (projected_nesterov, "1/L", True),
    ],
)
def test_pepit_finds_nothing_worse(method, step, projects):
    PEP = pytest.importorskip("PEPit").PEP
    from PEPit.functions import ConvexIndicatorFunction, SmoothStronglyConvexFunction
    from PEPit.primitive_steps import proximal_step

    read = code(method, step=step)
    proof = prove_rate(read, projects)
    for k in (1, 2, 5):
        program = PEP()
        f = program.declare_function(SmoothStronglyConvexFunction, L=1.0, mu=0.1)
        region = program.declare_function(ConvexIndicatorFunction, D=np.inf)
        x_star, x0 = (f + region if projects else f).stationary_point(), program.set_initial_point()
        program.set_initial_condition((x0 - x_star) ** 2 <= 1)
        oracle = SimpleNamespace(L=1.0, mu=0.1, gradient=f.gradient)
        oracle.project = lambda x, region=region: proximal_step(x, region, 1.0)[0]
        *_, x = islice(read.start(oracle, x0), k + 1)
        program.set_performance_metric((x - x_star) ** 2)
        assert program.solve(verbose=0, solver="CLARABEL") ** 0.5 <= proof.constant * proof.rate**k


def test_a_gradient_step_after_the_projection_has_no_bound_in_r():
    def leaves_the_set(f, x, step):
        while True:
            yield x
            x = f.project(x)
            x = x - step * f.gradient(x)

    assert "gradient at x*" in prove_rate(code(leaves_the_set), projects=True).reason


def test_the_check_is_a_certificate_with_its_numbers():
    run = solve("quadratic", descent, "1/L")
    check = check_of(run)
    assert (check.kind, check.verdict, run.verdict) == ("certificate", "holds", "no_bound")
    assert "C = 1.0001 and rate = 0.90001" in check.statement
    assert (run.rate_proved, run.rate_quadratic) == approx((0.9, 0.9), abs=1e-4)
    assert np.isnan(run.rate_theory) and (run.trace.distance <= run.trace.proved_bound).all()
    assert solve("quadratic", "nesterov_sc").rate_theory == approx(0.8269, abs=1e-4)


@pytest.mark.slow
def test_it_can_be_turned_off_and_needs_the_class():
    for run in (solve("quadratic", prove=False), solve("huber"), solve("rosenbrock", max_iter=9)):
        assert np.isnan(run.rate_proved) and "proved_rate" not in set(run.checks.theorem)
    on, off = (sweep(f"pep.rate={value} name={value}") for value in ("true", "false"))
    assert "pep.rate" not in on.runs and on.runs.rate_proved[0] == approx(0.9, abs=1e-4)
    assert list(off.runs["pep.rate"]) == [False] and off.runs.rate_proved.isna().all()


def overstated():
    scales = np.array([0.2, 10.0])
    return Problem(
        lambda x: x @ (scales * x) / 2, lambda x: scales * x, [1, 1], L=10, mu=1, x_star=[0, 0]
    )


def test_rounding_is_allowed_for_where_the_first_iterate_is_the_minimiser():
    run = solve(make_problem("quadratic", kappa=1, scale=0.3), yields_late, tol=0, max_iter=30)
    assert run.rate_proved < 1e-3 and run.verdict != "violated"


def test_a_wrong_constant_is_violated():
    run = solve(overstated(), descent, "1/L")
    assert run.verdict == "violated" and "L, mu, x* or the gradient" in check_of(run).reason


def test_other_code_than_was_proved_is_not_judged():
    def slows_near_the_end(f, x, step):
        while True:
            yield x
            g = f.gradient(x)
            x = x - (step / 50 if np.linalg.norm(g) < 1e-9 else step) * g

    def by_dimension(f, x, step):
        yield from descent(f, x, 1.5 * step if f.dim == 1000 else step)

    for problem, method in (
        ("quadratic", slows_near_the_end),
        (make_problem("quadratic", dim=1000, rotate=False), by_dimension),
    ):
        run = solve(problem, method, "1/L", tol=0, max_iter=600)
        assert run.verdict == "no_bound" and check_of(run).reason.startswith("not judged")
        assert np.isnan([run.rate_proved, run.rate_quadratic]).all()


@pytest.mark.parametrize("at", [26, 100, 1500])
def test_a_late_change_is_not_violated(at):
    run = solve(make_problem("quadratic", kappa=100), changes_late, at=at, tol=0, max_iter=2000)
    assert run.verdict == "no_bound" and np.isnan(run.rate_proved)


@pytest.mark.parametrize("method", [name for name, m in METHODS.items() if m.stationary])
def test_a_method_that_is_said_to_be_stationary_keeps_to_its_recurrence(method):
    trusted = code(method)
    followed = replace(trusted, stationary=False, _memory={})
    assert trusted.stationary
    assert quadratic_rate(followed, iterations=4096) == quadratic_rate(trusted, iterations=4096)


def test_a_schedule_or_other_code_is_not_taken_for_stationary(monkeypatch):
    assert not code("gd", step="silver").stationary
    monkeypatch.setitem(METHODS, "gd", replace(METHODS["gd"], function=changes_late))
    with pytest.raises(Unreadable, match="leaves the recurrence"):
        quadratic_rate(code("gd", at=100), iterations=200)


def test_an_old_store_opens_and_the_new_check_is_no_difference():
    old = optbench.load(Path(__file__).with_name("stores") / "format_1")
    assert old.runs[["rate_proved", "rate_quadratic"]].isna().all(axis=None)
    run_id = old.runs.run_id[0]
    (row,) = old.store.rows([run_id], ["inputs", "environment", *reproduction.JUDGEMENTS])
    new = row | {f"trace.{name}": column.to_numpy() for name, column in old.trace(run_id).items()}
    new |= {"verdict": "violated", "environment": json.dumps({"code": "other"})}
    for theorem, differs in (("proved_rate", False), ("gd_contraction", True)):
        outcome = reproduction.Reproduction()
        checks = [{"theorem": theorem, "verdict": "violated"}]
        reproduction._compare(old, row, new | {"checks": checks}, 0.0, outcome)
        assert bool(outcome.different) == differs


def test_heavy_ball_cycles_on_the_piecewise_quadratic():
    run = solve("piecewise", "heavy_ball", max_iter=300)
    # Lessard, Recht and Packard's cycle
    assert sorted(run.trace.distance[-3:]) == approx(np.array([792, 2208, 2592]) / 1225)
    assert run.verdict == "no_bound" and run.rate_quadratic == approx(2 / 3)


@pytest.mark.slow
def test_the_certificates_experiment():
    results = sweep("experiment=certificates report=false jobs=1")
    assert "failed" not in set(results.runs.status) and "violated" not in set(results.runs.verdict)
    study = Study(results)
    figures = {figure.name: figure for figure in figures_of(study)}
    *rates, failure, _ = figures["certificates"].panels
    labels = {panel.title: {series.label for series in panel.series} for panel in rates}
    assert list(labels) == ["gd", "nesterov_sc", "heavy_ball", "triple_momentum"]
    assert [name for name in labels if "no proof found" in labels[name]] == ["heavy_ball"]
    assert "textbook, for quadratics only" in labels["heavy_ball"]
    assert failure.title.startswith("heavy_ball does not converge on piecewise")
    for name in ("distance", "predictions"):
        assert any(s.label.startswith("proved") for s in figures[name].legend())
    (theorems,) = (table.frame for table in tables_of(study) if table.name == "theorems")
    assert list(theorems.theorem).count("proved_rate") == 1

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq, nnls

import optbench
from optbench.families import candidates
from optbench.families.given_program import program_problem
from optbench.model.kkt_system import factor_kkt
from optbench.model.linalg import factor_entries
from optbench.model.spectrum import extreme_eigenvalues

from . import hard_programs as hard

PUBLISHED = {"CONT-101": 0.19552733, "DTOC3": 235.26248, "KSIP": 0.57579794, "LISWET1": 36.122402}


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLISHED)
def test_the_hard_public_files_have_their_published_optima(data, name):
    problem = optbench.make_problem("file", path=str(data / "qps_hard" / f"{name}.QPS.gz"))
    assert problem.f_star == pytest.approx(PUBLISHED[name], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "published"),
    [
        (lambda: hard.convex_fit(10_000, lambda t: np.cos(4 * np.pi * t)), 1736.9274),  # LISWET12
        (lambda: hard.grid_flow(100, 2), 1687411.8),  # AUG2D
        (lambda: hard.grid_flow(10, 3), 554.06773),  # AUG3D
        (lambda: hard.boundary_control(50), -4.5638509),  # CONT-050
        (lambda: hard.scattered(1000, 750), 1362828.7),  # CVXQP3_M
        (lambda: hard.cycle(10_000), 5.2089583e10),  # POWELL20
        (lambda: hard.docking(2000), 1.1160008),  # UBH1
    ],
)
def test_problems_built_from_their_definitions_have_the_published_optima(build, published):
    assert program_problem(build()).f_star == pytest.approx(published, rel=1e-6)


def test_a_convex_fit_agrees_with_least_squares_on_hinges():
    program = hard.convex_fit(300, np.sqrt)
    t = np.arange(302.0)
    hinges = np.column_stack([t**0, -(t**0), -t, np.maximum(t[:, None] - t[:-1], 0)])
    distance = nnls(hinges, -program.c, maxiter=10_000)[1]
    assert program_problem(program).f_star == pytest.approx(distance**2 / 2, rel=1e-8)


def test_a_dense_row_agrees_with_its_dual():
    program = hard.dense_rows(5000, m=1)
    a, d = program.A.toarray()[0], program.Q.diagonal()

    def point(price):
        return np.maximum((price * a - program.c) / d, 0)

    x = point(brentq(lambda price: a @ point(price) - program.row_low[0], -1e9, 1e9, xtol=1e-14))
    assert program_problem(program).f_star == pytest.approx(x @ (d * x / 2 + program.c), rel=1e-8)


@pytest.mark.parametrize(("seed", "decades"), [(1, 1), (1, 2), (2, 3)])
def test_a_degenerate_badly_scaled_program_has_its_planted_minimum(seed, decades):
    program, minimum = hard.degenerate(300, seed, decades)
    assert program_problem(program).f_star == pytest.approx(minimum, rel=1e-8)


@pytest.mark.parametrize(("error", "status"), [(0.0, "gave up"), (1e-4, "solved")])
def test_the_point_is_judged_and_not_the_status(monkeypatch, tmp_path, error, status):
    def lying(solve):
        def answer(*problem, **options):
            found = solve(*problem, **options)
            return found._replace(x=found.x + error, status=status)

        return answer

    monkeypatch.setenv("OPTBENCH_CACHE", str(tmp_path))
    monkeypatch.setattr("optbench.families.reference.polished", lambda *_: iter(()))
    for name in ("solve_with_piqp", "solve_with_clarabel"):
        monkeypatch.setattr(candidates, name, lying(getattr(candidates, name)))
    found = program_problem(hard.program(np.eye(2), [0, 0], np.ones((1, 2)), 2, 2)).f_star
    assert found == (None if error else pytest.approx(1))


def test_the_system_is_solved_without_pivoting_despite_flat_directions():
    program = hard.docking(100)
    Q, A, n = program.Q + sparse.diags_array(np.isfinite(program.low) * 1.0), program.A, 909
    x, nu = np.cos(np.arange(n)), np.sin(np.arange(A.shape[0]))
    solve = factor_kkt(Q, sparse.csr_array((0, n)), np.zeros(0), A, pivoting=False)
    found, _, weights = solve(Q @ x + A.T @ nu, np.zeros(0), A @ x)
    assert np.allclose(found, x, atol=1e-6) and np.allclose(weights, nu, atol=1e-6)


def test_the_fill_of_a_factor_is_known_beforehand():
    chain = hard.differences(50, 1)
    assert factor_entries(chain.T @ chain) == 49
    assert factor_entries(sparse.csr_array(np.ones((20, 20)))) == 20 * 19 // 2


@pytest.mark.parametrize(("rest", "ends"), [(2.0, (1, 3)), (0.0, (0, 3)), (5.0, (1, 5))])
def test_the_spectrum_of_a_small_block_in_a_large_matrix(rest, ends):
    Q = sparse.block_diag([rest * sparse.eye_array(3000), np.array([[2.0, 1], [1, 2]])])
    low, high = extreme_eigenvalues(Q)
    assert low <= ends[0] and high >= ends[1] and (low, high) == pytest.approx(ends)


def test_a_support_vector_machine_has_the_minimum_that_slsqp_finds():
    problem = program_problem(hard.kernel_machine(15))
    found = optbench.solve(problem, "scipy_slsqp")
    assert problem.f_star == pytest.approx(found.f, rel=1e-7)

"""CPLEX's LP format, and GLPK's ways with MPS."""

import highspy
import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from optbench import InputError, make_problem
from optbench.families.readers.lp import read_lp

from .support import write

# Each is min |x - (1, 2.5)|^2 with x + y <= 2 and x, y >= 0.
CPLEX = r"""\ENCODING=ISO-8859-1
Minimize
 obj: - 2 x - 5 y + [ 2 x ^2
      + 2 y ^2 ] / 2 + 7.25
Subject To
 c1: x + y <= 2
Bounds
 0 <= x <= 9
End
"""
GUROBI = """Maximize
  2 x[0] + 5 x[1,a] - 7.25 Constant + [ - 2 x[0] ^2 - 2 x[1,a] * x[1,a] ] / 2
Subject To
 r[0]: x[0] + x[1,a]
   <= 2
Bounds
 Constant = 1
Generals
End
"""
GLPK = r"""\* Problem: m *\
Minimize
 cost: - 2 gen - 5 max + [2 gen^2 + 2 max^2]/2
\* constant term = 7.25 *\
Subject To
 bound: + gen + max - ~r_1 = -1
Bounds
 0 <= ~r_1 <= 3
 gen free
 max >= -Inf
End
"""
BY_HAND = """Max profit, a title
min
net cost, 1st-year: -2x-5y-[-2x*x-2y^2]/2+7.25
s.t. -1 <= x + y + 1 =< 3
end
"""


def load(path):
    return make_problem("file", path=str(path))


@pytest.mark.parametrize("text", [CPLEX, GUROBI, GLPK, BY_HAND])
def test_each_writer_in_each_form(text):
    for name, form, how in (
        ("a.lp", text, {}),
        ("a.LP", text.upper(), {"encoding": "utf-16", "newline": "\r\n"}),
        ("a.txt", text.lower().replace("\n", "\n\n"), {"encoding": "utf-8-sig", "newline": "\r"}),
    ):
        problem = load(write(name, form, **how))
        assert problem.x_star[:2] == approx([0.25, 1.75])
        assert problem.f_star == approx(1.125)


@pytest.mark.parametrize("seed", range(8))
def test_what_highs_writes_has_the_optimum_that_highs_finds(seed):
    rng, n, highs = np.random.default_rng(seed), 7, highspy.Highs()
    highs.silent()
    sign = (-1) ** seed
    highs.addVars(n, rng.choice([-np.inf, -2, 0], n), rng.choice([0, 1.5, np.inf], n))
    highs.changeColsCost(n, np.arange(n), rng.standard_normal(n))
    for low, high in ((-1, 2), (0, 0), (-np.inf, 1e-3), (-0.5, np.inf)):
        highs.addRow(low, high, 4, rng.permutation(n)[:4], rng.standard_normal(4))
    root = rng.standard_normal((n, n))
    Q = sparse.csc_array(sign * np.tril(root @ root.T + np.eye(n)))
    highs.passHessian(n, Q.nnz, highspy.HessianFormat.kTriangular, Q.indptr, Q.indices, Q.data)
    highs.changeObjectiveSense(highspy.ObjSense(sign))
    highs.changeObjectiveOffset(3.5)
    highs.run()
    for name in ("a.lp", "a.mps"):
        highs.writeModel(name)
        assert load(name).f_star == approx(sign * highs.getObjectiveValue(), rel=1e-6)


def test_bounds_are_read_as_highs_reads_them():
    bounds = "a <= 4\n-1 <= b\nc = 2\nd free\n-inf <= e <= -3\nf >= -1e1\nf <= +infinity\n"
    path = write("a.lp", f"min\n a + b + c + d + e + f + g\nst\n a + g > 1\nbounds\n{bounds}end\n")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    theirs, ours = highs.getLp(), read_lp(path)
    assert (list(ours.low), list(ours.high)) == (theirs.col_lower_, theirs.col_upper_)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("End\n", "", "line 8: the file is truncated"),
        ("End", "Binaries\n x\nEnd", "line 10: integer variables"),
        ("End", "Semi-Continuous\n x\nEnd", "line 10: integer variables"),
        ("End", "SOS\n s: S1 :: x:1 y:2\nEnd", "'SOS' is not supported"),
        ("End", "End\n y <= 1", "line 10: .* after End"),
        ("x + y <=", "[ x ^2 ] <=", "line 6: quadratic constraints"),
        ("x + y <=", "x = 1 -> y <=", "indicator constraints"),
        ("x + y <= 2", "x <= 2 - y", "line 6: .*right-hand side"),
        ("x + y <= 2", "x y <= 2", "line 6: .* not 'y'"),
        ("] / 2", "]", "line 4: .* must end with"),
        ("x ^2", "x ^3", "only squares"),
        ("- 2 x", "- 2.0D+00 x", "line 3: .*exponent"),
        ("Subject To\n", "", "line 5: .*Subject To should come here"),
        ("Minimize", "min: 2 x;", "lp_solve"),
    ],
)
def test_a_bad_file_names_its_fault(old, new, message):
    with pytest.raises(InputError, match=message):
        load(write("a.lp", CPLEX.replace(old, new)))


def test_glpk_gives_the_constant_of_an_mps_file_the_other_sign():
    text = "ROWS\n N z\nCOLUMNS\n x z 1 $ a remark\nRHS\n RHS1 z 7.5\nENDATA\n"
    assert load(write("a.mps", text)).f_star == approx(-7.5)
    header = "* Problem:\n* Class:      LP\n* Rows:       1\n"
    assert load(write("a.mps", header + text)).f_star == approx(7.5)

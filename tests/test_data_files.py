"""Matrices and tables."""

import csv

import numpy as np
import pytest
from pytest import approx
from scipy import io, sparse

from optbench import InputError, make_problem, solve
from optbench.model.spectrum import extreme_eigenvalues

from .support import EXAMPLES, write

CHAIN, DRYING = ((EXAMPLES / name).read_text() for name in ("chain.mtx", "drying.csv"))
TABLE = np.loadtxt(EXAMPLES / "drying.csv", delimiter=",", skiprows=1)
FIT = np.linalg.lstsq(TABLE[:, :3], TABLE[:, 3])[0]
HEADER, *ROWS = DRYING.splitlines()


def load(path, **settings):
    return make_problem("file", path=str(path), **settings)


def test_the_published_spectra(data):
    with (data / "mtx/spectra.csv").open() as file:
        for row in csv.DictReader(file):
            problem = load(data / f"mtx/{row['name']}.mtx")
            assert (problem.mu, problem.L) == approx(
                (float(row["min_eig"]), float(row["max_eig"])), rel=1e-6
            )


def test_heart_scale(data):
    problem = load(data / "tables/heart_scale", model="logistic", ridge=0.01)
    assert problem.f_star == approx(0.3787752433389694, abs=1e-15)
    with pytest.raises(InputError, match="needs two classes, but the target has 3"):
        load(data / "tables/iris.scale", model="logistic")


def test_a_table_without_full_rank(data):
    problem = load(data / "tables/agaricus.txt.test", model="least_squares")
    assert problem.mu == 0
    assert solve(problem, "cg", metric="distance", tol=1e-6).status == "converged"


@pytest.mark.parametrize("sides", [(20_000,), (60, 60), (14, 14, 14)])
def test_sparse_eigenvalues_are_close_and_on_the_safe_side(sides):
    Q = sparse.csr_array((1, 1))
    for n in sides:
        Q = sparse.kronsum(
            Q, sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
        )
    lowest = sum(4 * np.sin(np.pi / (2 * n + 2)) ** 2 for n in sides)
    low, high = extreme_eigenvalues(sparse.csr_array(Q))
    assert lowest * (1 - 1e-4) <= low <= lowest
    assert 0 <= high - (4 * len(sides) - lowest) <= 1e-6


def test_a_large_matrix_stays_sparse():
    io.mmwrite(
        "a.mtx", sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(20_000,) * 2)
    )
    problem = load("a.mtx")
    assert sparse.issparse(problem.quadratic.Q)
    assert solve(problem, "cg").verdict == "holds"


@pytest.mark.parametrize("matrix", [np.array, sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_each_layout_that_scipy_writes(matrix, symmetry):
    Q = np.array([[4.0, 1, 0], [1, 3, 0.5], [0, 0.5, 2]])
    io.mmwrite("a.mtx", matrix(Q), symmetry=symmetry)
    assert (load("a.mtx").quadratic.Q == Q).all()


def test_a_matrix_as_people_save_it():
    text = CHAIN.replace("2.0", "0.2D+01").replace("1 -1.0", "1\t-1,0\n").replace("Four", "Fünf")
    problem = load(write("a.MTX", text, encoding="latin-1", newline="\r\n"))
    assert (problem.mu, problem.L) == approx(2 - 2 * np.cos(np.array([1, 4]) * np.pi / 5))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 4 2.0\n", "", "line 9: the file is truncated"),
        ("3 3 2.0", "3 3", "line 8: a value is missing"),
        ("3 3 2.0", "3 3 NaN", "line 8: a value is missing"),
        ("3 3 2.0", "5 3 2.0", "line 8: an index"),
        ("3 3 2.0", "3 3 0.5", "indefinite"),
        ("symmetric", "general", "not symmetric"),
        ("4 4 7", "1000000000000 1000000000000 7", "line 3: 1,000,000,000,000 rows are above"),
    ],
)
def test_a_bad_matrix_names_its_fault(old, new, message):
    with pytest.raises(InputError, match=f"a.mtx.*{message}"):
        load(write("a.mtx", CHAIN.replace(old, new)))


@pytest.mark.parametrize(
    ("text", "how"),
    [
        (DRYING, {"encoding": "utf-8-sig", "newline": "\r\n"}),
        (DRYING.replace(",", "\t"), {"encoding": "utf-16"}),
        (
            DRYING.replace(",", ";").replace(".", ",").replace("temp", "°temp"),
            {"encoding": "latin-1"},
        ),
        (f"Drying times, 2026\n\n{DRYING}\n\n", {}),
        (f"Drying times,,,\n,,,\n{DRYING},,,\n", {}),
        (f"sep=;\n{DRYING.replace(',', ';')}", {}),
        ("\n".join(ROWS), {}),
        ("\n".join(["0,1,2,3", *ROWS]), {}),
        ("\n".join([",0,1,2,3", *(f"{i % 3},{row}" for i, row in enumerate(ROWS))]), {}),
        (
            "\n".join(
                ['"a" "b" "c" "y"', *(f'"{i}" ' + r.replace(",", " ") for i, r in enumerate(ROWS))]
            ),
            {},
        ),
        (f"# {DRYING.replace(',', ' ')}", {}),
        (f"# made by me, 2024, v2, 3\n{DRYING}", {}),
        (DRYING.replace(",", " ").replace(".", ","), {}),
        (DRYING.replace(",", "   "), {}),
        (DRYING.replace("\n", ",\n").replace("18.5", "1.85D+01"), {}),
        ("\n".join([f",{HEADER}", *(f"{i},{row}" for i, row in enumerate(ROWS))]), {}),
    ],
)
def test_a_table_as_people_save_it(text, how):
    assert load(write("a.csv", text, **how)).x_star == approx(FIT)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", DRYING.replace("0.55", ""), "line 3: a value is missing in column 'humidity'"),
        ("a.csv", DRYING.replace("0.62", "NA"), "line 2: a value is missing"),
        ("a.csv", "\n".join(ROWS).replace("18.5", ""), "line 1: a value is missing"),
        ("a.csv", DRYING.replace("0.55", "damp"), "line 3: 'damp' is not a number"),
        ("a.csv", DRYING[:-10], "line 9: the row has 2 of 4 values"),
        ("a.csv", "a;b\n1,234;5\n2,345;6\n", "line 2: '1,234' is ambiguous"),
        ("a.csv", "", "no table"),
        ("a.csv", "1,#DIV/0!,3\n4,5,6\n", "line 1: '#DIV/0!' is not a number"),
        ("a.csv", "2019,2020,2021\n4,5,6\n", "line 1: .* set problem.header"),
        ("a.libsvm", "1,2 1:0.5\n", "line 1: '1,2' is several labels"),
        ("a.libsvm", "1 1:0.5\n-1 1:2 2:\n", "line 2: a value is missing"),
        ("a.libsvm", "1 1:0.5\n-1 1000000000000:2\n", "line 2: .* above the limit"),
    ],
)
def test_a_bad_table_names_its_fault(name, text, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load(write(name, text))


def test_the_target_the_ridge_and_standardising():
    features = (TABLE[:, 1:] - TABLE[:, 1:].mean(axis=0)) / TABLE[:, 1:].std(axis=0)
    A = np.column_stack([features, np.ones(8)])
    expected = np.linalg.solve(A.T @ A / 8 + 0.3 * np.eye(4), A.T @ TABLE[:, 0] / 8)
    for target in ("temperature", 1):
        problem = load(
            EXAMPLES / "drying.csv", target=target, ridge=0.3, standardise=True, intercept=True
        )
        assert problem.x_star == approx(expected)
    with pytest.raises(InputError, match="did you mean 'hours'"):
        load(EXAMPLES / "drying.csv", target="hour")


def test_text_labels_and_libsvm_give_the_same_classifier():
    table = load(write("a.csv", "u,v,class\n1,0,yes\n0,2,no\n1,1,no\n2,0,yes\n"))
    listed = load(write("b.txt", "1 1:1\n0 2:2\n\n0 1:1 2:1 # a remark\n1 1:2\n"))
    assert table.x_star == approx(listed.x_star)
    assert table.x_star[0] > 0 > table.x_star[1]

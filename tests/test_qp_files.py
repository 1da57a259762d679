import csv
import gzip
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import io, sparse

from optbench import InputError, make_problem, solve
from optbench.families.given_program import program_problem
from optbench.families.readers.mps import read_mps

from .support import EXAMPLES, write

BLEND = (EXAMPLES / "blend.qps").read_text()
ARRAYS = {
    "P": 2 * np.eye(2),
    "q": [-2, -5],
    "r": 7.25,
    "A": [[1, 1], [1, 0], [0, 1]],
    "l": [-1e20, 0, 0],
    "u": [2, 1e20, 1e20],
}


def load(path):
    return make_problem("file", path=str(path))


def published(data):
    with (data / "qps/optima.csv").open() as file:
        return {row["name"]: float(row["published_optimum"]) for row in csv.DictReader(file)}


@pytest.mark.slow
def test_the_published_optima(data):
    optima, files = published(data), [*data.glob("qps/*.QPS"), *data.glob("mat/*.mat")]
    assert len(files) == 27
    for path in files:
        problem, expected = load(path), approx(optima[path.stem], rel=1e-6, abs=1e-6)
        assert problem.f_star == expected, path
        assert solve(problem, "primal_dual").f == expected, path
        assert ("slightly non-convex" in problem.note) == (path.stem == "VALUES")


@pytest.mark.parametrize("name", ["QAFIRO", "DUALC1", "QPCBLEND", "CVXQP1_S"])
def test_bad_scaling_changes_no_optimum(data, name):
    p, rng = read_mps(data / f"qps/{name}.QPS"), np.random.default_rng(0)
    columns, rows = (10 ** rng.uniform(-3, 3, size) for size in p.A.shape[::-1])
    D, E = sparse.diags_array(columns), sparse.diags_array(rows)
    p.Q, p.c, p.A = D @ p.Q @ D, columns * p.c, E @ p.A @ D
    p.low, p.high, p.row_low, p.row_high = (
        p.low / columns,
        p.high / columns,
        rows * p.row_low,
        rows * p.row_high,
    )
    assert program_problem(p).f_star == approx(published(data)[name], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.QPS", BLEND.encode("utf-8-sig")),
        ("a.Sif", BLEND.replace("\n", "\r\n").encode("utf-16")),
        ("a.mps", BLEND.encode("utf-16-le")),
        ("latin 1.mps", BLEND.replace("supply", "réserv").encode("latin-1")),
        ("a.qps.gz", gzip.compress(BLEND.encode())),
        ("no_extension", BLEND.encode()),
        ("fortran.qps", BLEND.replace("  -7.25", "-.725D1").encode()),
        ("tabs.qps", "\n\n".join("\t".join(line.split()) for line in BLEND.splitlines()).encode()),
        ("spaces.qps", BLEND.replace("supply", "su  ly").replace(" x  ", " x 1").encode()),
        (
            "digits.qps",
            BLEND.replace("supply", "1").replace("cost", "2").replace(" x ", " 1 ").encode(),
        ),
    ],
)
def test_qps_as_people_save_it(name, content):
    Path(name).write_bytes(content)
    assert load(name).x_star == approx([0.25, 1.75])
    assert load(name).f_star == approx(1.125)


def test_the_corners_of_the_format():
    program = read_mps(
        write(
            "a.mps",
            """
        NAME
        OBJSENSE
            MAX
        ROWS
         N obj
         N spare
         G g
         L l
         E up
         E down
        COLUMNS
         a obj 1 g 1
         b l 1 up 1
         c down 1 spare 9
         d obj 2
        RHS
         rhs g 1 l 2
         rhs up 3 down 4
         other g 99
        RANGES
         r g -10 l 10
         r up 10 down -10
        BOUNDS
         MI set a
         UP set b -1
         UP set c 0
         LO set d 1
         PL set d
        QMATRIX
         a a -2
         a b -1
         b a -1
        ENDATA
    """,
        )
    )
    assert (list(program.row_low), list(program.row_high)) == ([1, -8, 3, -6], [11, 2, 13, 4])
    assert list(program.low) == [-np.inf, -np.inf, 0, 1]
    assert list(program.high) == [np.inf, -1, 0, np.inf]
    assert list(program.c) == [-1, 0, 0, -2]
    assert program.Q.toarray()[:2, :2].tolist() == [[2, 1], [1, 0]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA\n", "", "line 13: the file is truncated"),
        ("-5.0", "    ", "line 8: a name or a value is missing"),
        ("-5.0", "five", "line 8: 'five' is not a number"),
        ("COLUMNS\n", "COLUMNS\n    M  'MARKER'  'INTORG'\n", "line 7: integer variables"),
        ("QUADOBJ", "BOUNDS\n BV b x\nQUADOBJ", "line 12: integer variables"),
        ("QUADOBJ", "BOUNDS\n UP b x\nQUADOBJ", "line 12: a value is missing"),
        ("QUADOBJ\n", "QMATRIX\n    x y 1\n", "not symmetric"),
        ("QUADOBJ", "ENDATA\nQUADOBJ", "line 12: a section follows ENDATA"),
        ("QUADOBJ", "QCMATRIX supply", "QCMATRIX is not supported"),
        ("    y         y  ", "    z         y  ", "line 13: 'z' is not a variable"),
    ],
)
def test_a_bad_qps_file_names_its_fault(old, new, message):
    with pytest.raises(InputError, match=f"bad.qps.*{message}"):
        load(write("bad.qps", BLEND.replace(old, new)))


def test_mat_npz_and_yaml_give_the_same_problem():
    io.savemat("a.mat", ARRAYS | {"P": sparse.csc_array(ARRAYS["P"])})
    np.savez("a.npz", **ARRAYS)
    parts = {"P_data": [2, 2], "P_indices": [0, 1], "P_indptr": [0, 1, 2], "P_shape": [2, 2]}
    np.savez("sparse.npz", **parts, **{key: v for key, v in ARRAYS.items() if key != "P"})
    write(
        "a.yaml",
        "Q:\n\t- [2, 0]\n\t- [0, 2e0]\nc: [-2, -5]\nconstant: 725e-2\nG: [[1, 1]]\n"
        "h: [2]\nlower: 0\nupper: [.inf, null]\n",
        encoding="utf-16",
    )
    for name in ("a.mat", "a.npz", "sparse.npz", "a.yaml"):
        assert load(name).f_star == approx(1.125), name


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def test_reading_executes_nothing():
    np.savez("a.npz", **ARRAYS | {"P": np.array([Trap()])})
    Path("b.npz").write_bytes(pickle.dumps(Trap()))
    write("c.yaml", "Q: !!python/object/apply:os.mkdir [sprung]\n")
    for name, message in (("a.npz", "pickled"), ("b.npz", "damaged"), ("c.yaml", "not a number")):
        with pytest.raises(InputError, match=message):
            load(name)
    assert not Path("sprung").exists()


def test_an_array_that_claims_too_much_is_refused():
    with zipfile.ZipFile("a.npz", "w") as archive, archive.open("P.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(InputError, match="above the limit"):
        load("a.npz")


def test_a_truncated_binary_file():
    io.savemat("a.mat", ARRAYS)
    Path("a.mat").write_bytes(Path("a.mat").read_bytes()[:200])
    Path("a.qps.gz").write_bytes(gzip.compress(BLEND.encode())[:60])
    for name in ("a.mat", "a.qps.gz"):
        with pytest.raises(InputError, match="truncated"):
            load(name)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Q: [[1]]\nG: [[2], [-2]]\nh: [-1, -1]", "infeasible"),
        ("c: [-1]\nlower: 0", "unbounded"),
        ("Q: [[1, 0], [0, 0]]\nc: [0, 1e-9]", "no theorem is judged"),
        ("Q: [[1e5, 0], [0, -1]]\nlower: -100\nupper: 100", "no optimum is known"),
        ("Q: [[1, 0], [0, -1]]\nlower: -1\nupper: 1", "non-convex"),
    ],
)
def test_an_optimum_that_cannot_be_verified_is_not_used(text, note):
    problem = load(write("a.yaml", text))
    assert problem.f_star is None and note in problem.note
    assert solve(problem, "projected_gradient", 0.1).verdict == "no_bound"


@pytest.mark.parametrize("method", ["projected_gradient", "osqp", "clarabel", "scipy_slsqp"])
@pytest.mark.parametrize(
    "text",
    [
        "Q: [[0,0],[0,1]]\nc: [1e9,-3]\nlower: 0",
        "Q: [[2,0],[0,2]]\nc: [-2,-2]\nG: [[1e-9,1e-9]]\nh: [1e-9]",
    ],
)
def test_bad_scaling_makes_no_false_convergence(method, text):
    run = solve(load(write("a.yaml", text)), method)
    assert run.status != "converged" or abs(run.gap) < 1e-5


def test_quadprogs_names_and_arrays_that_are_not_used():
    io.savemat(
        "a.mat",
        {
            "H": 2 * np.eye(2),
            "f": [-2, -5],
            "A": [[1, 1]],
            "b": [9],
            "Aeq": [[1, -1]],
            "beq": [0],
            "lb": [],
            "weights": [1, 2],
        },
    )
    assert load("a.mat").x_star == approx([1.75, 1.75])
    assert "not used: weights" in load("a.mat").note
    with pytest.raises(InputError, match="line 2: l needs A"):
        load(write("a.yaml", "Q: [[2]]\nl: 2"))


def test_pulps_mark_of_a_maximisation():
    text = "*SENSE:Maximize\nROWS\n N z\nCOLUMNS\n x z 3\nBOUNDS\n UP b x 10\n UP B x 1\nENDATA\n"
    problem = load(write("a.mps", text))
    assert problem.f_star == approx(-30) and "set 'B' is not used" in problem.note

"""QPs as named arrays: each solver's names, in each container."""

import json
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from pytest import approx
from scipy import io, sparse
from scipy.optimize import linprog

from optbench import InputError, make_problem

from .support import write

# min |x - (1, 2.5)|^2 - 7.25 has its minimum inside x + y <= 9, and on x + y <= 2.
H, F, ROW = [[2, 0], [0, 2]], [-2, -5], [[1, 1]]
FREE, ON_TWO, ON_NINE = [1, 2.5], [0.25, 1.75], [3.75, 5.25]


def load(path, **settings):
    return make_problem("file", path=str(path), **settings)


def as_matlab(value):
    if isinstance(value, dict):
        return {key: as_matlab(item) for key, item in value.items()}
    return value if isinstance(value, str) else np.atleast_2d([] if value is None else value)


def save_v73(name, arrays):
    def add(group, key, value):
        if isinstance(value, dict):
            node, kind = group.create_group(key), "struct"
            for field, item in value.items():
                add(node, field, item)
        elif isinstance(value, str):
            node, kind = group.create_dataset(key, data=[[ord(c)] for c in value]), "char"
        elif sparse.issparse(value):
            node, kind = group.create_group(key), "double"
            node.update(data=value.data, ir=value.indices, jc=value.indptr)
            node.attrs["MATLAB_sparse"] = value.shape[0]
        else:
            data = value.T if value.size else np.zeros(2, "u8")
            node, kind = group.create_dataset(key, data=data, compression="gzip"), "double"
            node.attrs.update({} if value.size else {"MATLAB_empty": 1})
        node.attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in arrays.items():
            add(file, key, value)


def octave_text(arrays):
    text = ""
    for name, value in arrays.items():
        text += f"# name: {name}\n# type: "
        if isinstance(value, dict):
            text += f"scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}\n{octave_text(value)}"
        elif isinstance(value, str):
            text += f"sq_string\n# elements: 1\n# length: {len(value)}\n{value}\n\n"
        else:
            text += "matrix\n# rows: {}\n# columns: {}\n".format(*value.shape)
            text += "".join(" ".join(str(float(v)) for v in row) + "\n" for row in value)
    return text


def flat(arrays, prefix=""):
    for key, value in arrays.items():
        yield from (
            flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]
        )


SAVERS = {
    "a.mat": lambda name, arrays: io.savemat(name, as_matlab(arrays), do_compression=True),
    "v73.mat": lambda name, arrays: save_v73(name, as_matlab(arrays)),
    "octave.mat": lambda name, arrays: write(name, octave_text(as_matlab(arrays))),
    "a.npz": lambda name, arrays: np.savez(name, **dict(flat(arrays))),
    "a.json": lambda name, arrays: write(name, json.dumps(arrays)),
    "a.yaml": lambda name, arrays: write(name, yaml.safe_dump(arrays)),
}


def saved(arrays):
    for name, save in SAVERS.items():
        save(name, arrays)
        yield name


@pytest.mark.parametrize(
    ("arrays", "x"),
    [
        ({"H": H, "f": F, "A": ROW, "b": 9}, FREE),
        ({"h": H, "f": F, "a": ROW, "b": 2, "aeq": None, "beq": None}, ON_TWO),
        ({"H": H, "F": F, "AEQ": ROW, "BEQ": 9, "LB": None}, ON_NINE),
        ({"H": None, "f": F, "A": ROW, "b": 9, "lb": 0, "ub": 1}, [1, 1]),
        ({"H": H, "f": F, "Aineq": [[1], [1]], "bineq": 2, "solver": "quadprog"}, ON_TWO),
        ({"P": H, "q": F, "G": None, "h": None, "A": [1, 1], "b": [9]}, ON_NINE),
        ({"p": H, "q": F, "g": ROW, "h": 2}, ON_TWO),
        ({"P": H, "Q": F, "G": ROW, "H": 2}, ON_TWO),
        ({"Q": H, "C": F, "G": ROW, "H": 2}, ON_TWO),
        ({"Q": H, "p": F, "G": ROW, "h": 9}, FREE),
        ({"P": [[2, 1], [0, 2]], "q": [-3, -3], "A": ROW, "l": -np.inf, "u": 9}, [1, 1]),
        ({"H": H, "g": F, "A": ROW, "lbA": 9, "ubA": 10, "nWSR": 10}, ON_NINE),
        ({"H": H, "G": F, "LB": [0, 0], "UB": [2, 2]}, [1, 2]),
        ({"H": H, "g": F, "A": ROW, "b": 9, "C": [[1, 0]], "u": 1}, [1, 8]),
        ({"Dmat": H, "dvec": [2, 5], "Amat": [[1, 1], [1, 0]], "bvec": [2, 1], "meq": 1}, [1, 1]),
        ({"G": H, "a": [2, 5], "C": [[1], [1]], "b": [9], "meq": 0}, ON_NINE),
        ({"Q": [[-2, 0], [0, -2]], "c": [2, 5], "sense": "Maximize"}, FREE),
        ({"c": [2, 5], "lb": 0, "ub": 1, "maximize": 1, "integrality": [0, 0]}, [1, 1]),
        ({"w": {"qp": {"H": H, "f": F}, "lambda": {"lower": [7, 7]}}, "ub": 2}, [1, 2]),
        ({"objective": {"Q": H, "c": F}, "ineq": {"A": ROW, "b": 9}}, FREE),
        ({"H": 2, "f": -6, "A": [[1], [2]], "b": [9, 4]}, [2]),
        ({"P": 2, "q": -6, "G": 1, "h": 1}, [1]),
    ],
)
def test_each_solvers_names(arrays, x):
    for name in saved(arrays):
        assert load(name).x_star == approx(x, abs=1e-7), name


@pytest.mark.parametrize("key", ["r", "c0", "CONST", "offset", "c"])
def test_the_constant(key):
    for name in saved({"P": H, "q": F, key: 7.5}):
        assert load(name).f_star == approx(0.25), name


@pytest.mark.parametrize("bounds", [{}, {"bounds": [-1, 3]}, {"bounds": [[None, 2], [1, None]]}])
def test_scipys_linprog(bounds):
    arrays = {"c": [1, -2], "A_ub": [[1, 1], [-1, 1]], "b_ub": [4, 7]} | bounds
    assert load(write("a.json", json.dumps(arrays))).f_star == approx(linprog(**arrays).fun)


@pytest.mark.parametrize(
    ("more", "x"),
    [
        ({"A": ROW, "b": 9}, FREE),
        ({"M": ROW, "side": 2}, ON_TWO),
    ],
)
def test_the_key_that_a_refusal_names_settles_it(more, x):
    rename = [f"{old}:{new}" for old, new in zip(more, "Gh", strict=True)]
    for name in saved({"qp": {"H": H, "c": F} | more}):
        with pytest.raises(InputError, match=r"problem\.rename"):
            load(name)
        assert load(name, rename=rename).x_star == approx(x)
        assert load(name, drop=list(more)).x_star == approx(FREE)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"Q": H, "c": F, "shift": 3}, "unknown key 'shift'.*problem.drop"),
        ({"Q": H, "lin": F}, "unknown key 'lin'"),
        ({"Q": H, "m": F}, "unknown key 'm'"),
        ({"Q": H, "c": F, "A": ROW, "b": 1, "signs": "<"}, "unknown key 'signs'"),
        ({"Q": H, "c": F, "soft": {"A": ROW, "b": 1}}, "unknown key 'soft.A'"),
        ({"f": F, "intcon": 2, "lb": 0}, "integer variables"),
        ({"c": F, "vtype": "CB"}, "integer variables"),
        ({"c": F, "sense": "<"}, "sense must be min or max"),
        ({"H": [[2, 1], [0, 2]], "f": F}, "not symmetric.*H:P"),
        ({"H": H, "f": F, "g": F}, "two names for c"),
        ({"H": H, "f": F, "dvec": F}, "no place for 'dvec'"),
        ({"H": H, "f": F, "Aeq": ROW}, "Aeq needs its right-hand side"),
        ({"H": H, "f": F, "lb": [0, 0, 0]}, "lb has 3 entries, but 2"),
        ({"one": {"Q": H}, "two": {"Q": H}}, "several problems"),
        ({"A": H, "b": F}, "no objective.*among: A, b"),
    ],
)
def test_nothing_that_may_matter_is_dropped(arrays, message):
    for name in saved(arrays):
        with pytest.raises(InputError, match=message):
            load(name)


def test_sparse_matrices_keep_their_orientation():
    A = sparse.csc_array([[1.0, 1], [0, 1]])
    rest = {"P": H, "q": F, "u": [2, 9]}
    save_v73("v73.mat", as_matlab(rest) | {"A": A})
    io.savemat("v4.mat", as_matlab(rest) | {"A": A}, format="4")
    triplets = "# name: A\n# type: sparse matrix\n# nnz: 3\n# rows: 2\n# columns: 2\n"
    write("octave.mat", octave_text(as_matlab(rest)) + triplets + "1 1 1\n1 2 1\n2 2 1\n")
    np.savez("coo.npz", **rest, A_row=[0, 0, 1], A_col=[0, 1, 1], A_data=A.data, A_shape=[2, 2])
    parts = {key: getattr(A, key).tolist() for key in ("data", "indices", "indptr")}
    write("csc.json", json.dumps(rest | {"A": parts | {"shape": [2, 2], "format": "csc"}}))
    for name in ("v73.mat", "v4.mat", "octave.mat", "coo.npz", "csc.json"):
        assert load(name).x_star == approx(ON_TWO), name


def test_octaves_special_types():
    text = """
        # name: H
        # type: diagonal matrix
        # rows: 2
        # columns: 2
        2
        2
        # name: note
        # type: string
        # elements: 1
        # length: 12
        a
        # name: lb
        # name: f
        # type: double_range
        # base, limit, increment
        -2 -6 -3
        # name: A
        # type: global int32 matrix
        # ndims: 2
         2 2
         1
         0
         1
         1
        # name: b
        # type: float matrix
        # rows: 1
        # columns: 2
         2 Inf
    """
    assert load(write("no_extension", text)).x_star == approx(ON_TWO)


@pytest.mark.parametrize("form", ["My QP, 2026\n\n{}", "```json\n{}\n```", "// Mine\n{}"])
@pytest.mark.parametrize("name", ["a.json", "a.yaml"])
def test_what_stands_around_a_pasted_problem(name, form):
    assert load(write(name, form.format(json.dumps({"Q": H, "c": F})))).x_star == approx(FREE)


def test_a_lone_matrix():
    Q = np.array([[2.0, 1], [1, 2]])
    np.save("a.npy", Q)
    write("a.json", json.dumps(Q.tolist()))
    suite_sparse = {"A": sparse.csc_array(Q), "title": "t", "id": 7, "b": [1, 2]}
    io.savemat("a.mat", {"Problem": suite_sparse})
    for layout in ("csr", "csc", "coo", "bsr", "dia"):
        sparse.save_npz(f"{layout}.npz", sparse.csr_array(Q).asformat(layout))
    for path in Path().iterdir():
        for named in (path, Path("no_extension")):
            named.write_bytes(path.read_bytes())
            assert (load(named).mu, load(named).L) == approx((1, 3)), path
    np.save("a.npy", np.ones((3, 2)))
    with pytest.raises(InputError, match="is 3 x 2, but a quadratic needs a square"):
        load("a.npy")


@pytest.mark.parametrize("item", [sparse.csc_matrix(ROW), [None], {"a": None}, 0])
def test_only_none_is_taken_for_none(item):
    held = np.empty((), object)
    held[()] = item
    np.savez("a.npz", P=H, q=F, G=held, h=None)
    with pytest.raises(InputError, match="G is a pickled object"):
        load("a.npz")


def test_v73_reads_no_other_file():
    save_v73("other.mat", as_matlab({"f": F}))
    np.array(F, float).tofile("raw")
    ways = {
        "is a link": lambda file: file.update(f=h5py.ExternalLink("other.mat", "f")),
        "in another file": lambda file: file.create_dataset(
            "f", (2,), "f8", external=[("raw", 0, 16)]
        ).attrs.update(MATLAB_class="double"),
    }
    for message, add in ways.items():
        save_v73("a.mat", as_matlab({"H": H}))
        with h5py.File("a.mat", "a") as file:
            add(file)
        with pytest.raises(InputError, match=message):
            load("a.mat")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"Q": [[1, 2], [2', "the file is truncated"),
        ("a.json", '{"c": [1], "c": [2]}', "c is given twice"),
        ("a.json", '[{"c": [1]}, {"c": [2]}]', "a list of records"),
        ("a.yaml", "maximise\nc: [1]", "not valid YAML"),
        ("a.yaml", "Q:\n- [1, 0]\n- [0, l]", "line 3: Q cannot be read: 'l' is not a number"),
        ("a.yaml", "Q:\n- [1, 0]\n- [0]", "line 3: Q has rows that differ in length"),
        ("a.yaml", "c: [1, null]", "line 1: c has a missing"),
        ("a.yaml", "c: [1]\nlowr: 0", "line 2: unknown key 'lowr' (did you mean 'lower'?)"),
        ("a.yaml", "c: [1]\nlower:", "line 2: lower cannot be read: a value is missing"),
        ("a.yaml", "Q: [[1]]\nb: [1]", "line 2: b needs A"),
        ("a.lp", "\n", "the file is empty"),
        ("a.mat", "1 2\n2 1\n", "no MAT file, nor Octave's text"),
        ("a.mat", "Octave-1-L\0", "Octave's binary format"),
        ("a.mps", "Minimize\n x\nSubject To\n x >= 1\nEnd", "it looks like problem.format=lp"),
    ],
)
def test_a_refusal_names_the_true_cause(name, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(write(name, text))

"""Makes a QP, or a lone matrix, of a file's named arrays. Nothing that may matter is ignored."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ...model.linalg import Matrix, Vector
from ...support.errors import FileError, InputError, unknown_name
from .array_names import SENSE, folded, leaf
from .array_roles import Arrays
from .numbers import INTEGERS
from .program import MAXIMISES, LoneMatrix, Program, symmetric
from .sparse_parts import join_sparse_parts
from .stored import Stored, is_empty

Rows = tuple[Matrix, Vector, Vector]  # the matrix, its lower side and its upper side


def interpret(
    stored: Stored, rename: Sequence[str] = (), drop: Sequence[str] = ()
) -> Program | LoneMatrix:
    join_sparse_parts(stored)
    _apply_choices(stored, rename, drop)
    arrays = Arrays(stored)
    if not any(role in arrays for role in ("Q", "c", "Dmat")):
        return _lone_matrix(arrays)
    _refuse_integers(arrays)
    program = _goldfarb_idnani(arrays) if "Dmat" in arrays else _program(arrays)
    if _maximises(arrays):
        program.Q, program.c, program.constant = -program.Q, -program.c, -program.constant
        stored.notes.append(MAXIMISES)
    arrays.refuse_leftovers()
    program.notes = stored.notes + arrays.note_of_unused()
    return program


def _apply_choices(stored: Stored, rename: Sequence[str], drop: Sequence[str]) -> None:
    def matching(given: str) -> list[str]:
        names = [name for name in stored.values if f"{name}.".startswith(f"{given}.")]
        if names := names or [name for name in stored.values if leaf(name) == given]:
            return names
        raise FileError(stored.path, str(unknown_name("array", given, stored.values)))

    for name in {name for given in drop for name in matching(given)}:
        del stored.values[name]
    moved = []
    for pair in rename:
        old, _, new = (part.strip() for part in pair.partition(":"))
        if not (old and new):
            raise InputError(f"problem.rename takes pairs such as [cost:c], not '{pair}'")
        for name in matching(old):
            struct = name.removesuffix(leaf(name)) if name != old else ""
            inside = name.removeprefix(old) if name.startswith(f"{old}.") else ""
            renamed = new + inside if inside else struct + new
            moved.append((renamed, stored.values.pop(name), stored.lines.get(name)))
    for name, value, line in moved:
        if name in stored.values and is_empty(stored.values[name]):
            del stored.values[name]
        stored.add(name, value, line)


def _lone_matrix(arrays: Arrays) -> LoneMatrix:
    stored = arrays.stored
    names = [n for n, v in stored.values.items() if not (isinstance(v, str) or is_empty(v))]
    if {"Problem.A", "Problem.title"} <= stored.values.keys():  # from SuiteSparse
        names = ["Problem.A"]
    elif len(names) > 1:
        names = [name for name in names if name not in arrays.naming.asides]
    if len(names) != 1:
        listed = ", ".join(list(stored.values)[:8]) or "nothing"
        message = f"there is no objective (Q and c, P and q, or H and f) among: {listed}"
        advice = "say which array is which with problem.rename, or for a table problem.target"
        raise FileError(stored.path, f"{message}; {advice}")
    matrix, label = arrays.numbers(names[0]), names[0] or "the array"
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        shape = " x ".join(map(str, matrix.shape)) or "one number"
        message = f"{label} is {shape}, but a quadratic needs a square matrix"
        raise stored.error(names[0], f"{message}; if it is a table, set problem.target")
    note = "x* is drawn from the seed, so b is not used" if "Problem.b" in stored.values else ""
    return LoneMatrix(symmetric(sparse.csr_array(matrix), label, stored.path), note)


def _refuse_integers(arrays: Arrays) -> None:
    if "integers" in arrays:
        name = arrays.take("integers")
        value = arrays.stored.values[name]
        if isinstance(value, str):
            continuous = set(value.lower().replace("continuous", "c").replace("false", "c")) <= set(
                "c "
            )
        else:
            continuous = not abs(arrays.numbers(name)).sum()
        if not continuous:
            message = f"{INTEGERS} ({name}); problem.drop=[{name}] solves the relaxation"
            raise arrays.stored.error(name, message)


def _maximises(arrays: Arrays) -> bool:
    meanings = {
        "sense": {"min": False, "max": True, "1": False, "-1": True},
        "maximise": {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False},
    }
    meanings["minimise"] = {word: not meant for word, meant in meanings["maximise"].items()}
    for role in filter(arrays.__contains__, meanings):
        word = arrays.word(role)
        word = word[:3] if SENSE.fullmatch(word) else word
        if word not in meanings[role]:
            allowed = "min or max" if role == "sense" else "true or false"
            raise arrays.error(role, f"{arrays.name(role)} must be {allowed}, not '{word[:40]}'")
        return meanings[role][word]
    return False


def _program(arrays: Arrays) -> Program:
    n = arrays.count_variables("Q", "c")
    arrays.refuse_unknown(n)
    _settle_a_and_b(arrays)
    blocks = [
        _rows(arrays, n, "G", "h_l", "h"),
        _rows(arrays, n, "C" if "C" in arrays else "A", "l", "u"),
        _rows(arrays, n, "Aeq", "beq", "beq"),
    ]
    matrices, lows, highs = zip(*blocks, strict=True)
    low, high = _bounds(arrays, n)
    return Program(
        Q=_hessian(arrays, n),
        c=arrays.vector("c", n, 0.0),
        constant=float(arrays.vector("constant", 1, 0.0)[0]),
        A=sparse.vstack(matrices, format="csr"),
        row_low=np.concatenate(lows),
        row_high=np.concatenate(highs),
        low=low,
        high=high,
        x0=arrays.vector("x0", n, 0.0) if "x0" in arrays else None,
    )


def _hessian(arrays: Arrays, n: int) -> Matrix:
    if "Q" not in arrays:
        return sparse.csr_array((n, n))
    Q, name = arrays.matrix("Q", n), arrays.name("Q")
    if sparse.triu(Q, 1).count_nonzero() and not sparse.tril(Q, -1).count_nonzero():
        if folded(leaf(name)) == "h":  # quadprog would halve the entries, and OSQP mirror them
            message = f"{name} is not symmetric; if it is the upper triangle of the Hessian, set"
            raise arrays.error("Q", f"{message} problem.rename=[{name}:P]")
        if not arrays.stored.typed or leaf(name) == "P":
            Q = Q + sparse.triu(Q, 1).T
            arrays.stored.notes.append(f"{name} is read as the upper triangle of the Hessian")
    return symmetric(sparse.csr_array(Q), f"the Hessian {name}", arrays.stored.path)


def _settle_a_and_b(arrays: Arrays) -> None:
    """To MATLAB they are inequalities, and to most others equalities."""
    if "b" not in arrays:
        return
    A, b = arrays.name("A"), arrays.name("b")
    if not A:
        arrays.numbers(b)
        raise arrays.error("b", f"{b} needs A; if it is something else, set problem.rename")
    if ("l" in arrays or "u" in arrays) and "C" not in arrays:
        message = "give b for Ax = b, or l and u for l <= Ax <= u, but not both; for bounds on x"
        raise arrays.error("b", f"{message}, set problem.rename=[l:lower,u:upper]")
    hessian, linear = (folded(leaf(arrays.name(role))) for role in ("Q", "c"))
    has_equalities = arrays.mentions("Aeq") or arrays.mentions("beq")
    has_inequalities = arrays.mentions("G") or "C" in arrays
    as_matlab = linear == "f" and hessian in ("h", "")
    if has_equalities != has_inequalities:
        is_inequality = has_equalities
    elif not has_equalities and (as_matlab or (hessian != "h" and linear != "f")):
        is_inequality = as_matlab
    else:
        is_inequality = None
    roles = ("G", "h") if is_inequality else ("Aeq", "beq")
    if is_inequality is None or any(role in arrays for role in roles):
        raise arrays.error(
            "b",
            f"{A} and {b} may mean Ax <= b or Ax = b; set problem.rename=[{A}:G,{b}:h] for the "
            f"first or problem.rename=[{A}:Aeq,{b}:beq] for the second",
        )
    arrays.recast(dict(zip(("A", "b"), roles, strict=True)))
    if is_inequality:
        arrays.stored.notes.append("read as quadprog does: Ax <= b and Aeq x = beq")
    elif not (has_inequalities or arrays.stored.typed):
        arrays.stored.notes.append(f"{A} and {b} are read as Ax = b")


def _rows(arrays: Arrays, n: int, role: str, lower: str, upper: str) -> Rows:
    sides = [side for side in (lower, upper) if side in arrays]
    if role not in arrays:
        for side in sides:
            name = arrays.name(side)
            message = f"{name} needs {role}; bounds on x are lower and upper (see problem.rename)"
            raise arrays.error(side, message)
        return sparse.csr_array((0, n)), np.empty(0), np.empty(0)
    matrix = arrays.matrix(role, n)
    if not sides:
        wanted = "b, or l and u" if role == "A" else upper
        message = f"{arrays.name(role)} needs its right-hand side: {wanted} (see problem.rename)"
        raise arrays.error(role, message)
    m = matrix.shape[0]
    return matrix, arrays.vector(lower, m, -np.inf), arrays.vector(upper, m, np.inf)


def _bounds(arrays: Arrays, n: int) -> tuple[Vector, Vector]:
    if "bounds" in arrays:
        return arrays.pairs("bounds", n)
    rows = {leaf(arrays.name(role, even_empty=True)) for role in ("G", "Aeq", "A")} - {""}
    as_scipy = rows and rows <= {"A_ub", "A_eq"} and arrays.name("c").endswith("c")
    if as_scipy and not any(map(arrays.mentions, ("Q", "lower", "upper"))):
        arrays.stored.notes.append("read as SciPy's linprog does: without bounds, x >= 0")
        return np.zeros(n), np.full(n, np.inf)
    return arrays.vector("lower", n, -np.inf), arrays.vector("upper", n, np.inf)


def _goldfarb_idnani(arrays: Arrays) -> Program:
    """R's and Python's quadprog: min x'Dx/2 - d'x with A'x >= b, the first meq being equalities."""
    n = arrays.count_variables("Dmat", "dvec")
    arrays.refuse_unknown(n)
    if "factorized" in arrays and arrays.word("factorized") not in ("0", "false"):
        raise arrays.error("factorized", "save the Hessian itself, not the inverse of its factor")
    has_rows = "Amat" in arrays
    A = arrays.matrix("Amat", n, transposed=True) if has_rows else sparse.csr_array((0, n))
    m = A.shape[0]
    b, equalities = arrays.vector("bvec", m, 0.0), arrays.vector("meq", 1, 0.0)[0]
    if not 0 <= equalities <= m or equalities % 1:
        raise arrays.error("meq", f"meq must be a whole number from 0 to {m}")
    arrays.stored.notes.append("read as R's quadprog does: min x'Dx/2 - d'x with A'x >= b")
    return Program(
        Q=symmetric(arrays.matrix("Dmat", n), "the Hessian", arrays.stored.path),
        c=-arrays.vector("dvec", n, 0.0),
        constant=float(arrays.vector("constant", 1, 0.0)[0]),
        A=A,
        row_low=b,
        row_high=np.where(np.arange(m) < equalities, b, np.inf),
        low=arrays.vector("lower", n, -np.inf),
        high=arrays.vector("upper", n, np.inf),
        x0=arrays.vector("x0", n, 0.0) if "x0" in arrays else None,
    )

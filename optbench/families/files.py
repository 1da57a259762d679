"""`problem=file`: a user's QP, matrix or table."""

from pathlib import Path
from typing import Literal

import numpy as np
from numpy.random import Generator

from ..model.linalg import SPARSE_FROM, Matrix, Vector, dense
from ..model.problem import Problem, Quadratic
from ..model.spectrum import clearly_indefinite, curvature_constants
from ..model.statement import joined_notes
from ..support.errors import InputError
from ..support.parameters import Count, NonNegative
from ..support.text import FileError
from .registry import Selection, Settings, family


def _files(settings: Settings) -> list[Settings]:
    from .readers.paths import expand_path

    return [{"path": path} for path in expand_path(settings["path"])]


def _settle(settings: Settings) -> Settings:
    if settings["l1"] is not None and settings["model"] in ("least_squares", "ridge"):
        raise InputError(
            f"problem.model={settings['model']} has no l1 penalty: with problem.l1, "
            "choose lasso, elastic_net or logistic"
        )
    return settings


@family(
    "file",
    settle=_settle,
    scalable=False,
    selection=Selection(("path",), _files),
    self_contained=False,
)
def file(
    rng: Generator,
    *,
    path: str,
    format: Literal[
        "auto",
        "mps",
        "lp",
        "mat",
        "npz",
        "npy",
        "yaml",
        "json",
        "mtx",
        "libsvm",
        "csv",
        "excel",
        "parquet",
    ],
    rename: list[str] | None,
    model: Literal["auto", "least_squares", "ridge", "logistic", "lasso", "elastic_net"],
    ridge: NonNegative | None,
    l1: NonNegative | None,
    target: str | None,
    standardise: bool,
    intercept: bool,
    header: bool | Count | None,
    index: bool | None,
    drop: list[str] | str | None,
    sheet: str | None,
    decimal: Literal["auto", "point", "comma"],
) -> Problem:
    """Your own QP (QPS, LP, MAT, NPZ, YAML, JSON), matrix or table (CSV, Excel, LIBSVM...)."""
    from .given_program import program_problem
    from .given_table import PENALISED, table_problem
    from .readers import paths
    from .readers.program import LoneMatrix, Program
    from .readers.programs import PROGRAM_FORMATS, read_program
    from .readers.table import Reading
    from .readers.tables import read_samples

    place = Path(path)
    kind = (paths.format_of(place) or "csv") if format == "auto" else format
    dropped = [drop] if isinstance(drop, str) else drop or []
    reading = Reading(target, dropped, header, index, decimal, sheet)
    if kind in PROGRAM_FORMATS:
        found = read_program(place, kind, rename or (), reading)
    else:
        found = read_samples(place, kind, reading)
    if isinstance(found, Program | LoneMatrix) and (l1 is not None or model in PENALISED):
        asked = f"problem.model={model}" if l1 is None else "problem.l1"
        held = "a program" if isinstance(found, Program) else "a single matrix"
        raise FileError(place, f"{asked} is for a table of samples, and this file holds {held}")
    if isinstance(found, Program):
        return program_problem(found)
    if isinstance(found, LoneMatrix):
        problem = _matrix_problem(place, found.Q, rng)
        return problem.amended(note=joined_notes(found.note, problem.note))
    return table_problem(place, found, model, ridge, l1, standardise, intercept)


def _matrix_problem(path: Path, Q: Matrix, rng: Generator) -> Problem:
    """(x - x*)'Q(x - x*)/2 from 0, with x* drawn from the seed."""
    n = Q.shape[0]
    low, L, mu = curvature_constants(Q)
    if mu is None and clearly_indefinite(Q, 1e-6):
        raise FileError(
            path,
            f"the matrix is indefinite (lowest eigenvalue about {low:.3g}), so f has no minimum",
        )
    centre: Vector = rng.standard_normal(n)
    objective = Quadratic(dense(Q) if n < SPARSE_FROM else Q, centre, np.zeros(n))
    if mu is None:
        note = f"convexity could not be shown (eigenvalues from {low:.2g}), so no optimum is known"
        return objective.problem(np.zeros(n), L=L, note=note)
    note = "" if mu else "the matrix may be singular: distances are to one minimiser of many"
    return objective.problem(np.zeros(n), L=L, mu=mu, x_star=centre, f_star=0.0, note=note)

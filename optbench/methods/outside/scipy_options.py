"""The `options` of SciPy's solvers. SciPy only warns of one that it does not know."""

from collections.abc import Mapping
from typing import Annotated, Literal

from ...support.parameters import Count, Fraction, NonNegative, Positive, at_least
from ..solver_settings import SolverSettings

_AtLeastOne = Annotated[int, at_least(1)]
_COMMON = {"maxiter": Count, "disp": bool, "workers": int}
_DIFFERENCES = {"eps": Positive, "finite_diff_rel_step": Positive}
_SEARCH = {"c1": Fraction, "c2": Fraction, "return_all": bool}


def _options(tolerances: list[str], others: Mapping[str, object]) -> SolverSettings:
    types = {**_COMMON, **dict.fromkeys(tolerances, NonNegative), **others}
    return SolverSettings(
        lambda: types,
        tolerances,
        {"stop.max_iter": ["maxiter"]},
        accepts=lambda given: given.get("c1", 1e-4) < given.get("c2", 0.9),
    )


BFGS = _options(
    ["gtol", "xrtol"], {**_DIFFERENCES, **_SEARCH, "norm": float, "hess_inv0": list[list[float]]}
)
LBFGSB = _options(
    ["ftol", "gtol"],
    {**_DIFFERENCES, "maxcor": _AtLeastOne, "maxls": _AtLeastOne, "maxfun": Count, "iprint": int},
)
NEWTON_CG = _options(["xtol"], {**_SEARCH, "eps": Positive})
SLSQP = _options(["ftol"], {**_DIFFERENCES, "iprint": int})
TRUST_CONSTR = _options(
    ["gtol", "xtol", "barrier_tol"],
    {
        "sparse_jacobian": bool,
        "verbose": Count,
        "finite_diff_rel_step": Positive,
        "initial_constr_penalty": Positive,
        "initial_tr_radius": Positive,
        "initial_barrier_parameter": Positive,
        "initial_barrier_tolerance": Positive,
        "factorization_method": Literal[
            "NormalEquation", "AugmentedSystem", "QRFactorization", "SVDFactorization"
        ],
    },
)

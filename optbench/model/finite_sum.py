"""An objective that is the mean of its terms."""

import reprlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Self, TypeAlias

import numpy as np

from ..support.errors import InputError
from .linalg import Matrix, Vector, is_sparse
from .linear_model import Indices, LinearModel, Loss
from .numbers import real_array, real_number
from .probes import Probes
from .shapes import Checked, Shaped, checked
from .structure import Part

Terms: TypeAlias = int | np.integer | Sequence[int] | Indices  # one index, or a batch of them

TERM_GRADIENT = "a term's gradient"


@dataclass(frozen=True, eq=False)
class FiniteSum(Part):
    """f is the mean of `terms` functions, and `gradient(x, i)` is the gradient of the i-th.

    L_max: a Lipschitz constant of every term's gradient.
    mu: the strong convexity of every term; 0 says "convex", None "not known to be convex".
    """

    terms: int
    gradient: Callable[[Vector, int], Vector]
    L_max: float | None = None
    mu: float | None = None
    # Of a table's regression, for which batches and sums over all terms need no loop.
    model: LinearModel | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        terms: object = self.terms
        if isinstance(terms, bool) or not isinstance(terms, Integral) or terms < 1:
            shown = terms if isinstance(terms, int | float) else type(terms).__name__
            raise InputError(f"terms is their number, a whole number of at least 1, not {shown}")
        if not callable(self.gradient):
            raise InputError("a FiniteSum needs a function gradient(x, i) of the i-th term")
        vars(self)["terms"] = int(terms)
        for name in ("L_max", "mu"):
            if (constant := getattr(self, name)) is not None:
                vars(self)[name] = constant = real_number(name, constant)
                if not 0 <= constant < np.inf:
                    raise InputError(f"{name} must be finite and not negative, not {constant}")
        if self.L_max is not None and self.mu is not None and self.mu > self.L_max:
            raise InputError(f"the terms' mu = {self.mu} cannot exceed L_max = {self.L_max}")

    def batch(self, terms: object) -> Indices:
        """The indices as an array. Raises InputError."""
        try:
            batch = np.atleast_1d(np.asarray(terms))
        except ValueError:  # lists of unequal lengths
            batch = np.asarray(terms, object)
        if not batch.size:
            raise InputError("f.term_gradient was given an empty batch")
        if batch.dtype.kind not in "iu" or batch.ndim > 1:
            found = f"an array of shape {batch.shape}" if batch.ndim > 1 else reprlib.repr(terms)
            raise InputError(f"f.term_gradient takes a whole number or a list of them, not {found}")
        if batch.min() < 0 or batch.max() >= self.terms:
            wrong = batch[(batch < 0) | (batch >= self.terms)][0]
            raise InputError(f"there is no term {wrong}: they run from 0 to {self.terms - 1}")
        return batch

    def mean_gradient(self, x: Vector, batch: Indices) -> Vector:
        if self.model is not None:
            return self.model.batch_gradient(x, batch)
        return sum((self.gradient(x, i) for i in batch.tolist()), np.zeros(len(x))) / len(batch)

    def gradients(self, x: Vector) -> Iterator[Vector]:
        return (self.gradient(x, i) for i in range(self.terms))

    def mean_square(self, x: Vector, centre: Vector) -> float:
        """The mean of ||g_i(x) - centre||^2."""
        if self.model is not None:
            return self.model.mean_square(self.model.slopes(x), x, centre)
        return float(np.mean([np.sum((g - centre) ** 2) for g in self.gradients(x)]))

    def mean_square_change(self, x: Vector, y: Vector) -> float:
        """The mean of ||g_i(x) - g_i(y)||^2."""
        if (model := self.model) is not None:
            return model.mean_square(model.slopes(x) - model.slopes(y), x - y, np.zeros(len(x)))
        pairs = zip(self.gradients(x), self.gradients(y), strict=True)
        return float(np.mean([np.sum((g - h) ** 2) for g, h in pairs]))

    def scaled(self, factor: float) -> "FiniteSum":
        if self.model is not None:
            return _of_model(replace(self.model, scale=factor * self.model.scale))
        return FiniteSum(
            self.terms,
            lambda x, i: factor * self.gradient(x, i),
            self.L_max and factor * self.L_max,
            self.mu and factor * self.mu,
        )

    def guarded(self, dim: int, shape: tuple[int, ...] | None) -> Self:
        """With a gradient that sees x in the user's shape, and may change it or reuse a buffer."""
        if self.model is not None or isinstance(self.gradient, Checked):
            return self
        gradient = self.gradient if shape is None else Shaped(self.gradient, shape)
        return replace(self, gradient=checked(gradient, TERM_GRADIENT, dim))

    def carried_to(self, value: Callable, gradient: Callable, probes: Probes) -> Self | None:
        def mean(x: Vector) -> Vector:
            return self.guarded(len(x), None).mean_gradient(x, np.arange(self.terms))

        return self if probes.agree(mean, gradient) else None


def regression_terms(features: Matrix, target: Vector, loss: Loss, ridge: float) -> FiniteSum:
    """A term for each row. Sparse features stay sparse."""
    if is_sparse(features):
        features = features.tocsr()
        if not features.has_canonical_format:  # an entry that is listed twice would count once
            features = features.copy()
            features.sum_duplicates()
    return _of_model(LinearModel(features, target, loss, ridge))


def _of_model(model: LinearModel) -> FiniteSum:
    L_max, mu = float(model.term_constants.max()), model.scale * model.ridge
    return FiniteSum(len(model.target), model.gradient, L_max, mu, model=model)


def mean_of_terms(value: Callable[[Vector, int], float], terms: FiniteSum) -> dict[str, Any]:
    """The arguments of the `Problem` whose objective is the mean of the terms."""
    if not callable(value):
        raise InputError("a problem of terms needs a function value(x, i) of the i-th term")
    every = range(terms.terms)

    def mean_value(x: Vector) -> float:
        return float(np.mean([real_number("a term's value", value(x.copy(), i)) for i in every]))

    def mean_gradient(x: Vector) -> Vector:
        each = (real_array(TERM_GRADIENT, terms.gradient(x.copy(), i)) for i in every)
        return sum(each, np.zeros(())) / len(every)

    functions = {"value": mean_value, "gradient": mean_gradient, "finite_sum": terms}
    return functions | {"L": terms.L_max, "mu": terms.mu}


def as_finite_sum(terms: object) -> FiniteSum:
    if not isinstance(terms, FiniteSum):
        found = type(terms).__name__
        raise InputError(f"finite_sum must be an optbench.FiniteSum(terms, gradient), not {found}")
    return terms

"""Your own problem: optbench run problem=python problem.source=problems/valley.py:make"""

import numpy as np

import optbench


def make(dim: int = 5, steepness: float = 10.0, seed: int = 0) -> optbench.Problem:
    """steepness * sum(log cosh(x - centre)) + ||x - centre||^2/2. optbench supplies `seed`."""
    centre = np.random.default_rng(seed).standard_normal(dim)

    def value(x: np.ndarray) -> float:
        z = x - centre
        return steepness * np.sum(np.logaddexp(z, -z) - np.log(2)) + z @ z / 2

    def gradient(x: np.ndarray) -> np.ndarray:
        return steepness * np.tanh(x - centre) + (x - centre)

    def hessian(x: np.ndarray) -> np.ndarray:
        return np.diag(steepness * (1 - np.tanh(x - centre) ** 2) + 1)

    # Only value, gradient and x0 are required. Each further fact lets more theorems be judged.
    return optbench.Problem(
        value=value,
        gradient=gradient,
        x0=np.full(dim, 3.0),
        hessian=hessian,
        L=steepness + 1,
        mu=1.0,
        x_star=centre,
    )

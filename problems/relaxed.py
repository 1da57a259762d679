"""Your own method: optbench run method=python method.source=problems/relaxed.py:relaxed"""

from collections.abc import Iterator

import numpy as np

import optbench
from optbench.theory import hypotheses


def factor(run: optbench.Facts) -> float:
    t = run.parameters.get("omega", 1.5) * run.t
    return max(abs(1 - t * run.mu), abs(1 - t * run.L))


@optbench.claims(
    optbench.Theorem(
        name="relaxed_contraction",
        statement="e_k <= max(|1 - omega t mu|, |1 - omega t L|)^k R",
        quantity="distance",
        bound=lambda run: factor(run) ** run.k * run.R,
        hypotheses=[hypotheses.UNCONSTRAINED, hypotheses.FIXED_STEP, hypotheses.STRONGLY_CONVEX],
        rate=factor,
    )
)
def relaxed(
    f: optbench.Oracle, x: np.ndarray, step: float, omega: float = 1.5
) -> Iterator[np.ndarray]:
    """Gradient descent, over-relaxed by omega. It yields x0, x1, ... and never stops itself."""
    while True:
        yield x
        x = x - omega * step * f.gradient(x)

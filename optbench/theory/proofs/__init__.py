"""A linear rate for every L-smooth, mu-strongly convex function, proved from a method's code."""

from .lyapunov import Lyapunov
from .proof import Proof, prove_rate
from .quadratics import quadratic_rate

__all__ = ["Lyapunov", "Proof", "prove_rate", "quadratic_rate"]

"""Certificates that were found before, by the method's coefficients and mu/L."""

from typing import Any, TypeAlias

import numpy as np

from ...support.cache import cached, content_key
from .lyapunov import Argument, Lyapunov
from .search import best_lyapunov

Stored: TypeAlias = dict[str, Any] | None  # None says that the search found nothing

KEY_DIGITS = 11  # coefficients that agree this far share a certificate, which each one verifies
REMEMBERED = 1024

_stored: dict[str, Stored] = {}


def known_lyapunov(argument: Argument, quadratic: float) -> Lyapunov | None:
    """A stored certificate is verified like a new one, so a damaged cache proves nothing."""
    key, fresh = _key(argument), []

    def search() -> Stored:
        fresh.append(best_lyapunov(argument, quadratic))
        return _plain(fresh[0])

    if key not in _stored:
        if len(_stored) >= REMEMBERED:
            del _stored[next(iter(_stored))]
        _stored[key] = cached(key, search)
    if fresh:
        return fresh[0]
    if (stored := _stored[key]) is None:
        return None
    return _restored(argument, stored) or best_lyapunov(argument, quadratic)


def _key(argument: Argument) -> str:
    parts = (np.asarray(part, float) for part in vars(argument.system).values())
    rounded = (part.round(KEY_DIGITS) + 0.0 for part in parts)  # the sum turns -0 into 0
    return content_key("rate", float(f"{argument.ratio:.{KEY_DIGITS}e}"), *rounded)


def _plain(found: Lyapunov | None) -> Stored:
    if found is None:
        return None
    return {
        "rate": found.rate,
        "constant": found.constant,
        "P": found.P.tolist(),
        "p": found.p.tolist(),
        "multipliers": [part.tolist() for part in found.multipliers],
    }


def _restored(argument: Argument, stored: dict[str, Any]) -> Lyapunov | None:
    try:
        found = Lyapunov(
            argument,
            rate=float(stored["rate"]),
            constant=float(stored["constant"]),
            P=np.array(stored["P"], float),
            p=np.array(stored["p"], float),
            multipliers=tuple(np.array(part, float) for part in stored["multipliers"]),
        )
        return found if found.verify() else None
    except (KeyError, TypeError, ValueError):
        return None

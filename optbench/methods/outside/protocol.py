"""How the harness and an outside solver talk to each other."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

from ...model.linalg import Vector
from ...model.trace import Iterate, Status

Report: TypeAlias = Callable[[Vector | Iterate], None]


class Budget(NamedTuple):
    """The limits of the run, for a solver that cannot be stopped from outside."""

    max_iter: int
    seconds: float | None
    tol: float  # for its own test: tight enough that the harness's test is met first
    settings: Mapping[str, Any] = MappingProxyType({})  # the user's, which win over all of these


class Claim(NamedTuple):
    """`status` is how the run ends if the harness's own test has not ended it.

    A solver that shows only its final point gives it as `answer`.
    """

    success: bool
    message: str
    status: Status = Status.STALLED
    answer: Iterate | None = None

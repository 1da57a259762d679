"""What a method yields and what a run leaves behind."""

from dataclasses import dataclass, field
from enum import StrEnum

from .constraints import Multipliers
from .linalg import Vector


class Status(StrEnum):
    CONVERGED = "converged"
    MAX_ITER = "max_iter"
    TIMEOUT = "timeout"
    STALLED = "stalled"
    DIVERGED = "diverged"
    FAILED = "failed"
    SKIPPED = "skipped"


class Iterate:
    """A point with more to tell. Each keyword becomes a column of the trace."""

    __slots__ = ("columns", "multipliers", "x")

    def __init__(self, x: Vector, multipliers: Multipliers | None = None, **columns: float) -> None:
        if "k" in columns or "run_id" in columns:
            raise ValueError("k and run_id are optbench's own columns; choose another name")
        self.x, self.multipliers, self.columns = x, multipliers, columns


@dataclass
class Trace:
    """One entry of each column for every iteration from k = 0, and how the run ended."""

    status: Status
    reason: str = ""
    columns: dict[str, Vector] = field(default_factory=dict)
    last: Iterate | None = None
    at_rest: bool = False
    claims_success: bool = False
    error: BaseException | None = None

    def __len__(self) -> int:
        return len(self.columns.get("f", ()))

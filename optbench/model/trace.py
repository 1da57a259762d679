"""What a method yields and what a run leaves behind."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from .constraints import Multipliers
from .linalg import EPS, Vector

COUNTS = ("n_value", "n_gradient", "n_hessian")
# Columns that the harness needs while it judges a run, and does not keep.
WORKING_COLUMNS = ("x_norm", "outside", "residual", "residual_error", "active_set")
MAX_CHECKPOINT_DIM = 1_000  # above it no dense decomposition is made, so none would be of use
MEASURED_COLUMNS = frozenset(
    [
        *("f", "gap", "distance", "grad_norm", "kkt", "infeasibility", "dual_distance"),
        *("step_norm", "seconds", "x1", "x2", "gap_bound", "distance_bound", "proved_bound"),
        *("gap_predicted", "distance_predicted", "grad_norm_predicted", "gradient_error"),
        *("distance_squared_predicted", "passes"),
        *COUNTS,
        *WORKING_COLUMNS,
    ]
)


class Status(StrEnum):
    CONVERGED = "converged"
    FINISHED = "finished"
    MAX_ITER = "max_iter"
    TIMEOUT = "timeout"
    STALLED = "stalled"
    DIVERGED = "diverged"
    FAILED = "failed"
    SKIPPED = "skipped"


class Iterate:
    """A point with more to tell. Each keyword becomes a column of the trace.

    optbench measures some columns itself, such as `gap` and `kkt`. A keyword with one of those
    names is stored as `method_gap` or `method_kkt`, and has no say in how the run is judged.
    """

    __slots__ = ("columns", "multipliers", "x")

    def __init__(self, x: Vector, multipliers: Multipliers | None = None, **columns: float) -> None:
        if "k" in columns or "run_id" in columns:
            raise ValueError("k and run_id are optbench's own columns; choose another name")
        self.x, self.multipliers, self.columns = x, multipliers, columns


@dataclass
class Trace:
    """One entry of each column for each measured iteration from k = 0, and how the run ended."""

    status: Status
    reason: str = ""
    columns: dict[str, Vector] = field(default_factory=dict)
    last: Iterate | None = None
    at_rest: bool = False
    interrupted: bool = False  # a call was still running when the time was up
    claims_success: bool = False
    error: BaseException | None = None
    # k -> x_k at ever wider intervals, for the prediction to see which modes are left.
    checkpoints: dict[int, Vector] = field(default_factory=dict)
    settled: int | None = None  # from this k on, the active constraints are those of the solution
    budget: int | None = None  # what the method saw as `f.budget`
    drew: bool = False  # the method took random numbers from its `rng`
    eps: float = EPS  # of the arithmetic in the problem's functions

    @property
    def is_scheduled(self) -> bool:
        """Whether it has rows for some iterations only, as a random method's run does."""
        return "k" in self.columns

    @property
    def k(self) -> Vector:
        """The iteration of each row. Only a run that is measured on a schedule has it stored."""
        return self.columns["k"] if "k" in self.columns else np.arange(len(self), dtype=float)

    @property
    def iterations(self) -> int:
        return int(self.columns["k"][-1]) if "k" in self.columns else max(len(self) - 1, 0)

    @property
    def residuals(self) -> Vector:
        """The optimality residual of each row. Without a `kkt` column it is the gradient's norm."""
        return self.columns.get("kkt", self.columns["grad_norm"])

    def __len__(self) -> int:
        return len(self.columns.get("f", ()))

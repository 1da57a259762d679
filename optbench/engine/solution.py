"""One finished run: its trace, and what the audit, the rate estimator and the diagnosis say."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.linalg import Vector
from ..model.trace import Status, Trace
from ..theory.audit import Audit
from ..theory.rates import Rate
from .diagnostics import Diagnosis
from .recorder import COUNTS

if TYPE_CHECKING:
    import pandas as pd

LEADING_COLUMNS = ("f", "gap", "distance", "grad_norm", "step_size", "seconds", *COUNTS)
SHOWN = ("status", "iterations", "f", "gap", "regime", "rate_empirical", "rate_theory", "verdict")


def trace_frame(columns: dict[str, Vector]) -> "pd.DataFrame":
    import pandas as pd

    names = [*LEADING_COLUMNS, *sorted(columns.keys() - set(LEADING_COLUMNS))]
    frame = pd.DataFrame({name: columns.get(name, np.empty(0)) for name in names})
    frame.insert(0, "k", np.arange(len(frame)))
    return frame.astype(dict.fromkeys(COUNTS, "int64"))


@dataclass(repr=False)
class Solution:
    """What `optbench.solve` returns. Each entry of `summary` is also an attribute."""

    raw: Trace
    audit: Audit = field(default_factory=Audit)
    rate: Rate = field(default_factory=Rate)
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    context: dict[str, Any] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        return self.raw.status

    @property
    def x(self) -> Vector | None:
        return None if self.raw.last is None else self.raw.last.x

    @property
    def trace(self) -> "pd.DataFrame":
        return trace_frame(self.raw.columns)

    @property
    def checks(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [{"worst_ratio": np.nan, "first_violation": None} | c for c in self.audit.checks]
        leading = ["theorem", "verdict", "worst_ratio", "first_violation", "reason", "applies"]
        described = ["kind", "quantity", "statement", "hypotheses", "citation", "tight"]
        return pd.DataFrame(rows, columns=leading + described)

    @property
    def summary(self) -> dict[str, Any]:
        """The run's row of `Results.runs`, less its config."""
        trace, rate, found = self.raw, self.rate, self.diagnosis
        final = {name: float(values[-1]) for name, values in trace.columns.items() if len(values)}
        ratios = [
            c.get("worst_ratio", np.nan) for c in self.audit.checks if c["kind"] == "guarantee"
        ]
        return {
            "status": str(trace.status),
            "reason": trace.reason,
            "iterations": max(len(trace) - 1, 0),
            **{name: final.get(name, np.nan) for name in ("f", "gap", "distance", "grad_norm")},
            "kkt": final.get("kkt", final.get("grad_norm", np.nan)),
            "seconds": final.get("seconds", np.nan),
            **{name: int(final.get(name, 0)) for name in COUNTS},
            "regime": rate.regime,
            "rate_empirical": rate.factor,
            "rate_low": rate.low,
            "rate_high": rate.high,
            "rate_from": rate.first,
            "rate_to": rate.last,
            "exponent": rate.exponent,
            "order": rate.order,
            "rate_theory": self.audit.rate,
            "rate_source": self.audit.rate_source,
            "verdict": self.audit.verdict,
            "worst_ratio": float(np.fmax.reduce([np.nan, *ratios])),
            "point": found.point,
            "stationarity": found.stationarity,
            "infeasibility": found.infeasibility,
            "dual_infeasibility": found.dual_infeasibility,
            "complementarity": found.complementarity,
            "duality_gap": found.duality_gap,
            "n_active": len(found.active),
            "regular": found.regular,
            **self.context,
        }

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and "raw" in vars(self) and name in (summary := self.summary):
            return summary[name]
        raise AttributeError(f"a Solution has no attribute '{name}'")

    def __repr__(self) -> str:
        summary = self.summary
        shown = {name: summary[name] for name in SHOWN}
        entries = (
            f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v!r}" for k, v in shown.items()
        )
        return f"Solution({', '.join(entries)})"

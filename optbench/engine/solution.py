"""One finished run: its trace, and what the audit, the rate estimator and the diagnosis say."""

from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.linalg import Vector
from ..model.trace import COUNTS, Status, Trace
from ..theory.audit import Audit
from ..theory.predictions.agreement import Agreement, compare
from ..theory.predictions.prediction import Prediction
from ..theory.rates import Rate
from .diagnostics import Diagnosis

if TYPE_CHECKING:
    import pandas as pd

LEADING_COLUMNS = ("f", "gap", "distance", "grad_norm", "step_size", "seconds", *COUNTS)
SHOWN = (
    *("status", "iterations", "solver_iterations", "f", "gap", "regime"),
    *("rate_empirical", "rate_predicted", "agreement", "rate_theory", "verdict"),
)


def trace_frame(columns: dict[str, Vector]) -> "pd.DataFrame":
    import pandas as pd

    names = [*LEADING_COLUMNS, *sorted(columns.keys() - {"k", *LEADING_COLUMNS})]
    frame = pd.DataFrame({name: columns.get(name, np.empty(0)) for name in names})
    frame.insert(0, "k", columns.get("k", np.arange(len(frame))))
    return frame.astype(dict.fromkeys(("k", *COUNTS), "int64"))


@dataclass(repr=False)
class Solution:
    """What `optbench.solve` returns. Each entry of `summary` is also an attribute."""

    raw: Trace
    audit: Audit = field(default_factory=Audit)
    rate: Rate = field(default_factory=Rate)
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    context: dict[str, object] = field(default_factory=dict)
    prediction: Prediction = field(default_factory=Prediction)
    comparison: Agreement = field(default_factory=Agreement)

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

        leading = ["theorem", "verdict", "worst_ratio", "first_violation", "reason", "applies"]
        described = ["kind", "quantity", "statement", "hypotheses", "citation", "tight"]
        return pd.DataFrame(self.audit.checks, columns=leading + described)

    @property
    def summary(self) -> dict[str, Any]:
        """The run's row of `Results.runs`, less its config."""
        trace, rate, found = self.raw, self.rate, self.diagnosis
        final = {name: float(values[-1]) for name, values in trace.columns.items() if len(values)}
        ratios = [c["worst_ratio"] for c in self.audit.checks if c["kind"] == "guarantee"]
        steps, own = trace.iterations, final.get("solver_iterations", np.nan)
        return {
            "status": str(trace.status),
            "reason": trace.reason,
            "iterations": steps,
            "solver_iterations": int(own) if np.isfinite(own) else steps,
            **{name: final.get(name, np.nan) for name in ("f", "gap", "distance", "grad_norm")},
            "kkt": final.get("kkt", final.get("grad_norm", np.nan)),
            "gradient_source": "",  # `context` has it, if the run began
            "gradient_error": final.get("gradient_error", 0.0 if final else np.nan),
            "seconds": final.get("seconds", np.nan),
            **{name: int(final.get(name, 0)) for name in COUNTS},
            "passes": final.get("passes", np.nan),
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
            "rate_proved": np.nan,  # `context` has these two, where they were sought
            "rate_quadratic": np.nan,
            "rate_predicted": self.prediction.factor,
            "exponent_predicted": self.prediction.exponent,
            "order_predicted": self.prediction.order,
            "power_predicted": self.prediction.power,
            "noise_floor_predicted": np.nan,  # `context` has it, where it is known
            "prediction_source": self.prediction.source,
            "step_model": self.prediction.step_model,
            "agreement": self.comparison.word,
            "agreement_reason": self.comparison.reason,
            "iterations_needed": self.comparison.iterations_needed,
            "active_set_settled": trace.settled,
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

    def against(self, other: "Solution") -> Agreement:
        """How this run agrees with the prediction for another, such as a run of the right code."""
        if not len(self.raw):
            return self.comparison
        if other.prediction.regime == "none":
            return other.comparison
        if self.raw.is_scheduled:
            return self.comparison
        with np.errstate(all="ignore"):
            return compare(other.prediction, self.raw, self.rate)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and "raw" in vars(self) and name in (summary := self.summary):
            return summary[name]
        raise AttributeError(f"a Solution has no attribute '{name}'")

    def _repr_html_(self) -> str:
        summary = self.summary
        names = (SHOWN[0], "reason", *SHOWN[1:], "agreement_reason")
        values = {name: summary[name] for name in names}
        if values["solver_iterations"] == values["iterations"]:
            del values["solver_iterations"]
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align: left">'
            f"{f'{value:.6g}' if isinstance(value, float) else escape(str(value))}</td></tr>"
            for name, value in values.items()
            if value not in ("", None) and not (isinstance(value, float) and np.isnan(value))
        )
        checks = self.checks
        judged = checks.loc[
            checks.applies.astype(bool), ["theorem", "verdict", "statement", "reason"]
        ]
        theorems = judged.to_html(index=False, na_rep="") if len(judged) else ""
        return f"<table><caption>Solution</caption>{rows}</table>{theorems}"

    def __repr__(self) -> str:
        summary = self.summary
        shown = {name: summary[name] for name in SHOWN}
        entries = (
            f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v!r}" for k, v in shown.items()
        )
        return f"Solution({', '.join(entries)})"

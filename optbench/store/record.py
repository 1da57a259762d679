"""One run, as a worker returns it and a part stores it. docs/store.md describes the fields."""

import json
import time
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

import numpy as np

from ..support.provenance import environment

if TYPE_CHECKING:
    from ..engine.solution import Solution
    from ..support.config import Config

Record: TypeAlias = dict[str, Any]  # some or all fields; the name decides the type
TRACE = "trace."
CONFIGURATION = "configuration_id"  # the repeats of a run share it; empty if it has no randomness

# The summary: name -> Arrow type, in the order of `Results.runs`.
SUMMARY = {
    "status": "string",
    "reason": "string",
    "iterations": "int64",
    "solver_iterations": "int64",
    **dict.fromkeys(("f", "f_star", "gap", "distance", "seconds"), "double"),
    "regime": "string",
    "rate_empirical": "double",
    "rate_predicted": "double",
    "agreement": "string",
    "rate_theory": "double",
    "verdict": "string",
    **dict.fromkeys(("worst_ratio", "grad_norm", "kkt"), "double"),
    **dict.fromkeys(("n_value", "n_gradient", "n_hessian"), "int64"),
    "passes": "double",
    "rate_low": "double",
    "rate_high": "double",
    "rate_from": "int64",
    "rate_to": "int64",
    "rate_source": "string",
    **dict.fromkeys(("rate_proved", "rate_quadratic"), "double"),
    "exponent": "double",
    "order": "double",
    **dict.fromkeys(("exponent_predicted", "order_predicted", "power_predicted"), "double"),
    "noise_floor_predicted": "double",
    **dict.fromkeys(("prediction_source", "agreement_reason", "step_model"), "string"),
    **dict.fromkeys(("iterations_needed", "active_set_settled"), "int64"),
    "point": "string",
    **dict.fromkeys(
        ("stationarity", "infeasibility", "dual_infeasibility", "complementarity", "duality_gap"),
        "double",
    ),
    "n_active": "int64",
    "regular": "bool",
    "dim": "int64",
    **dict.fromkeys(("L", "mu", "step_value", "step_times_L"), "double"),
    "false_claim": "bool",
    "gradient_source": "string",
    "gradient_error": "double",
    "note": "string",
    CONFIGURATION: "string",
}
# What a run has in the fields that its part is too old to hold.
UNRECORDED: Record = {
    **dict.fromkeys(
        ("rate_predicted", "exponent_predicted", "order_predicted", "power_predicted"), np.nan
    ),
    **dict.fromkeys(("rate_proved", "rate_quadratic", "passes", "noise_floor_predicted"), np.nan),
    **dict.fromkeys(("prediction_source", "step_model", CONFIGURATION), ""),
    "samples": [],
    **dict.fromkeys(("iterations_needed", "active_set_settled")),
    "solver_iterations": None,  # parts.read_table works it out from the trace
    "gradient_source": "given",
    "gradient_error": np.nan,
    "agreement": "no_prediction",
    "agreement_reason": "an earlier release stored this run; run it again for a prediction",
}
CHECK = {
    "theorem": "string",
    "verdict": "string",
    "worst_ratio": "double",
    "first_violation": "int64",
    "reason": "string",
    "applies": "bool",
    "kind": "string",
    "quantity": "string",
    "statement": "string",
    "hypotheses": "string",
    "citation": "string",
    "tight": "bool",
}


class TheoremCurve(TypedDict):
    """An entry of the field `curves`, as it is read back."""

    theorem: str
    k: list[int]
    bound: list[float]


@cache
def _environment_text() -> str:
    return json.dumps(environment())


def make_record(
    run_id: str,
    config: "Config",
    inputs: dict[str, str],
    solution: "Solution",
    landscape: bytes | None = None,
    configuration: str = "",
) -> Record:
    summary, checks = {"false_claim": False, "note": ""} | solution.summary, solution.audit.checks
    summary["reason"] = str(summary["reason"]).encode(errors="backslashreplace").decode()
    return {
        "run_id": run_id,
        "config": json.dumps(config),
        "inputs": json.dumps(inputs),
        "environment": _environment_text(),
        "finished": time.time_ns() // 1_000_000,
        **{name: summary.get(name) for name in SUMMARY},
        CONFIGURATION: configuration,
        "samples": solution.audit.samples,
        "checks": [{name: check.get(name) for name in CHECK} for check in checks],
        "curves": [
            {"theorem": c["theorem"], "k": c["curve_k"], "bound": np.array(c["curve_bound"])}
            for c in checks
            if c["applies"]
        ],
        "x": solution.x,
        "landscape": landscape,
        **{TRACE + name: values for name, values in solution.raw.columns.items()},
    }


def size_of(record: Record) -> int:
    """Roughly, in bytes."""
    arrays = sum(value.nbytes for value in record.values() if isinstance(value, np.ndarray))
    return 12_000 + arrays + len(record["landscape"] or b"")

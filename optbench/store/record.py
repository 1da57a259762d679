"""One run, as a worker returns it and a part stores it. docs/store.md describes the fields."""

import json
import time
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..provenance import environment

if TYPE_CHECKING:
    from ..engine.solution import Solution

Record: TypeAlias = dict[str, Any]
TRACE = "trace."

# The summary: name -> Arrow type, in the order of `Results.runs`.
SUMMARY = {
    "status": "string", "reason": "string", "iterations": "int64",
    **dict.fromkeys(("f", "f_star", "gap", "distance", "seconds"), "double"),
    "regime": "string", "rate_empirical": "double", "rate_theory": "double", "verdict": "string",
    **dict.fromkeys(("worst_ratio", "grad_norm", "kkt"), "double"),
    **dict.fromkeys(("n_value", "n_gradient", "n_hessian"), "int64"),
    "rate_low": "double", "rate_high": "double", "rate_from": "int64", "rate_to": "int64",
    "rate_source": "string", "exponent": "double", "order": "double", "point": "string",
    **dict.fromkeys(("stationarity", "infeasibility", "dual_infeasibility", "complementarity",
                     "duality_gap"), "double"),
    "n_active": "int64", "regular": "bool", "dim": "int64",
    **dict.fromkeys(("L", "mu", "step_value", "step_times_L"), "double"),
    "false_claim": "bool", "note": "string",
}  # fmt: skip
CHECK = {
    "theorem": "string", "verdict": "string", "worst_ratio": "double", "first_violation": "int64",
    "reason": "string", "applies": "bool", "kind": "string", "quantity": "string",
    "statement": "string", "hypotheses": "string", "citation": "string", "tight": "bool",
}  # fmt: skip


def make_record(
    run_id: str,
    config: dict[str, Any],
    inputs: dict[str, str],
    solution: "Solution",
    landscape: bytes | None = None,
) -> Record:
    summary, checks = {"false_claim": False, "note": ""} | solution.summary, solution.audit.checks
    summary["reason"] = str(summary["reason"]).encode(errors="backslashreplace").decode()
    return {
        "run_id": run_id,
        "config": json.dumps(config),
        "inputs": json.dumps(inputs),
        "environment": json.dumps(environment()),
        "finished": time.time_ns() // 1_000_000,
        **{name: summary.get(name) for name in SUMMARY},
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

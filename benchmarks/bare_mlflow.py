"""The floor for the reference grid with MLflow: the client calls, and no optimisation."""

import random

from mlflow import MlflowClient
from mlflow.entities import Metric, Param

RUNS, POINTS = 120, 32


def main() -> None:
    client = MlflowClient("sqlite:///mlflow.db")
    for _ in range(RUNS):
        run = client.create_run("0").info.run_id
        curves = ("gap", "grad_norm", "distance")
        metrics = [Metric(name, random.random(), 0, k) for name in curves for k in range(POINTS)]
        names = ("kappa", "seed", "method", "step", "points")
        client.log_batch(run, metrics, [Param(name, "1") for name in names])
        client.set_terminated(run)


if __name__ == "__main__":
    main()

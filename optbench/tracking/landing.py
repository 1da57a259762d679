"""The page of MLflow's UI that lists the latest sweep's runs."""

import json
from typing import NamedTuple

from mlflow import MlflowClient
from mlflow.entities import Run

from .ledger import SUMMED_TAG, SWEEP_TAG, current_tag, search
from .target import Tracking

VIEW = "latest"  # the key of the saved view: a link can carry a filter, but no columns
COLUMNS = ("tags.`solved`", "tags.`status`", "tags.`verdict`")
METRICS = ("iterations", "solver_iterations", "seconds", "gap", "rate_empirical")
GROUP_COLUMNS = ("tags.`statuses`", "tags.`verdicts`")
GROUP_METRICS = ("runs", "mean_iterations", "mean_seconds", "mean_rate_empirical")
# The UI folds children under their parent only when it sorts by time.
ORDER = "tags.`mlflow.runName`"
NAME_WIDTH = 520  # pixels: a name with three settings and an ending


class Landing(NamedTuple):
    sweep: str
    runs: str  # addresses, after the #
    parent: str


def landing(tracking: Tracking) -> Landing | None:
    client = MlflowClient(tracking.client_uri)
    parents = [
        parent
        for experiment in client.search_experiments()
        for parent in search(client, experiment.experiment_id, f"tags.`{SWEEP_TAG}` LIKE '%'")
    ]
    if not parents:
        return None
    parent = max(parents, key=lambda run: run.info.end_time or run.info.start_time)
    experiment, key = parent.info.experiment_id, f"mlflow.sharedViewState.{VIEW}"
    view = json.dumps(_view(client, parent))
    if client.get_experiment(experiment).tags.get(key) != view:
        client.set_experiment_tag(experiment, key, view)
    page, mode = f"/experiments/{experiment}/runs", "workflowType=machine_learning"
    return Landing(
        sweep=parent.data.tags["sweep"],
        runs=f"{page}?viewStateShareKey={VIEW}&{mode}",
        parent=f"{page}/{parent.info.run_id}?{mode}",
    )


def _view(client: MlflowClient, parent: Run) -> dict[str, object]:
    condition = f"tags.`{current_tag(parent.data.tags['sweep'])}` = 'true'"
    if not client.search_runs([parent.info.experiment_id], condition, max_results=1):
        condition = f"tags.`mlflow.parentRunId` = '{parent.info.run_id}'"  # of an earlier release
    summed = SUMMED_TAG in parent.data.tags
    columns, metrics = (GROUP_COLUMNS, GROUP_METRICS) if summed else (COLUMNS, METRICS)
    return {
        "searchFilter": condition,
        "orderByKey": ORDER,
        "orderByAsc": True,
        "selectedColumns": [*columns, *(f"metrics.`{name}`" for name in metrics)],
        "columnOrder": ["attributes.`Run Name`", *columns],
        "columnWidths": {"attributes.`Run Name`": NAME_WIDTH},
    }

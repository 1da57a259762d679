"""A stock Hydra application over the same store, for Hydra's launchers and sweepers.

Each job writes its run to Parquet; MLflow is caught up once, at the end.
"""

import json
import math
import os
import sys
import warnings
from contextlib import chdir
from dataclasses import replace
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from .cli import guarded
from .commands.run import summarise
from .config import CONF
from .model.errors import InputError
from .store.store import Store, StoreWarning
from .sweeps.axes import flatten
from .sweeps.execution import execute
from .sweeps.plan import named_plan
from .sweeps.settings import TYPES, Settings, settings_from
from .sweeps.spec import Specifier
from .tracking.transfer import TrackingError, sync

DEFAULT_NAME = "hydra"
UNFINISHED = 1e9  # an objective that no finished run reaches


class Remember(Callback):
    """Tells `launch` which store and sweep the jobs write to."""

    settings: Settings | None = None

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        Remember.settings = _settings({key: OmegaConf.select(config, key) for key in TYPES})

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        self.on_run_start(config)


def _settings(values: dict[str, Any]) -> Settings:
    settings = settings_from(values, is_experiment=False)
    return replace(settings, name=settings.name or DEFAULT_NAME)


def job(config: DictConfig) -> float:
    """One run. Returns the `objective`, for a sweeper to minimise."""
    runtime = HydraConfig.get().runtime
    values = flatten(OmegaConf.to_container(config, resolve=True))  # type: ignore[arg-type]
    if any(key.startswith("grids") for key in values):
        raise InputError("stock Hydra cannot run `grids`; give the grid as hydra.sweeper.params")
    values |= {group: runtime.choices[group] for group in ("problem", "method")}
    with chdir(runtime.cwd):
        settings = replace(_settings(values), tracking=None, report=False, jobs=1)
        spec = Specifier()(values)
        store = execute(named_plan(settings, [spec]), progress=False, extend=True).store
    key = values["objective"]
    run = next(store.rows([spec.run_id], list({"config", "status", "kkt", key})))
    if key in ("iterations", "seconds") and run["status"] != "converged":
        # Among runs that missed the tolerance, the one that came closest is the best.
        limits = json.loads(run["config"])
        budget = limits["stop.max_iter"] if key == "iterations" else limits["stop.seconds"] or 1e4
        return (budget + 1) * (2 + math.atan(math.log10(_finite(run["kkt"]) + 1e-300) / 10) / 2)
    return _finite(run[key])


def _finite(value: float) -> float:
    return min(abs(value), UNFINISHED) if math.isfinite(value) else UNFINISHED


def launch(arguments: list[str]) -> int:
    words = []
    for word in arguments:
        # Hydra writes its overrides to disk, and a URI may hold a password.
        if word.lstrip("+").startswith("tracking.uri="):
            os.environ["MLFLOW_TRACKING_URI"] = word.partition("=")[2].strip("'\"")
        else:
            words.append(word)
    first = next((i for i, word in enumerate(words) if "=" in word and word[0] != "-"), len(words))
    words.insert(first, "+hydra.callbacks.optbench._target_=optbench.hydra_app.Remember")
    sys.argv[1:], os.environ["HYDRA_FULL_ERROR"] = words, "1"
    try:
        hydra.main(str(CONF), "config", version_base="1.3")(job)()
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(" ".join(str(error).split("\n\n")[0].split())) from None
    finally:
        status = _finish(Remember.settings) if Remember.settings else 0
    return status


def _finish(settings: Settings) -> int:
    if not Store.exists(settings.store):
        return 0
    store = Store(settings.store)
    if (manifest := store.manifests().get(settings.name or "")) is None:
        return 0
    store.scan(manifest.run_ids)
    status = summarise(store, manifest.run_ids)
    print(f"sweep {manifest.name} is in {settings.store}")
    if settings.report:
        from .store.results import Results

        print(f"report: {Results(store, manifest.name).report()}")
    if settings.tracking:
        try:
            sync(settings.tracking, manifest.name)
        except TrackingError as error:
            warnings.warn(f"{error}; `optbench sync` catches it up", StoreWarning, stacklevel=1)
    return status


def main() -> int:
    return guarded(lambda: launch(sys.argv[1:]))


if __name__ == "__main__":
    # Through the import, so that the callback and the jobs see this same module.
    from optbench.hydra_app import main as imported_main

    raise SystemExit(imported_main())

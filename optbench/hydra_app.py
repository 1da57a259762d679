"""A stock Hydra application over the same store, for Hydra's launchers and sweepers.

Each job writes its run to Parquet; MLflow is caught up once, at the end.
"""

import json
import math
import os
import sys
import warnings
from collections import defaultdict
from contextlib import chdir, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from .cli import guarded
from .commands.run import summarise
from .config import CONF
from .files import write_text
from .model.errors import InputError
from .store.store import Store, StoreWarning
from .sweeps.axes import flatten
from .sweeps.composer import composing
from .sweeps.execution import execute
from .sweeps.plan import named_plan
from .sweeps.settings import TYPES, settings_from
from .sweeps.spec import Specifier
from .tracking.target import redacted
from .tracking.transfer import TrackingError, sync

DEFAULT_NAME = "hydra"
RECEIPT = "optbench-run.json"  # in a job's folder: its store, sweep and run
SECRET = "OPTBENCH_TRACKING_URI"
UNFINISHED = 1e9  # an objective that no finished run reaches


class Remember(Callback):
    """Tells `launch` where Hydra puts the jobs' folders, and how the sweep is to be tracked."""

    folder: Path | None = None
    values: ClassVar[dict[str, Any]] = {}

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        Remember.folder = Path(config.hydra.run.dir).absolute()
        Remember.values = {key: OmegaConf.select(config, key) for key in TYPES}

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        self.on_run_start(config)
        Remember.folder = Path(config.hydra.sweep.dir).absolute()


def job(config: DictConfig) -> float:
    """One run. Returns the `objective`, for a sweeper to minimise."""
    runtime = HydraConfig.get().runtime
    values = flatten(OmegaConf.to_container(config, resolve=True))  # type: ignore[arg-type]
    if any(key.startswith("grids") for key in values):
        raise InputError("stock Hydra cannot run `grids`; give the grid as hydra.sweeper.params")
    values |= {group: runtime.choices[group] for group in ("problem", "method")}
    with chdir(runtime.cwd):
        settings = settings_from(values | {"name": values["name"] or DEFAULT_NAME}, False)
        settings = replace(settings, tracking=None, report=False, jobs=1)
        spec = Specifier()(values)
        store = execute(named_plan(settings, [spec]), progress=False, extend=True).store
    receipt = [str(store.path), settings.name, spec.run_id]
    write_text(Path(runtime.output_dir, RECEIPT), json.dumps(receipt))
    key = values["objective"]
    run = next(store.rows([spec.run_id], list({"status", "kkt", key})))
    if key in ("iterations", "seconds") and run["status"] != "converged":
        # Among runs that missed the tolerance, the one that came closest is the best.
        limits = spec.config
        budget = limits["stop.max_iter"] if key == "iterations" else limits["stop.seconds"] or 1e4
        return (budget + 1) * (2 + math.atan(math.log10(_finite(run["kkt"]) + 1e-300) / 10) / 2)
    return _finite(run[key])


def _finite(value: float) -> float:
    return min(abs(value), UNFINISHED) if math.isfinite(value) else UNFINISHED


def _hiding_credentials(words: list[str]) -> list[str]:
    """Hydra copies its config to disk, so a URI with a password goes through the environment."""
    given = {key.lstrip("+"): value for key, _, value in (word.partition("=") for word in words)}
    uri = given.get("tracking.uri", "").strip("'\"")
    if not uri and "experiment" in given:
        folders = [b for a, b in pairwise(words) if a in ("-cd", "--config-dir")]
        with (
            suppress(InputError),
            composing(folders or [given.get("--config-dir", CONF)]) as composer,
        ):
            uri = str(composer.experiment(given["experiment"]).values["tracking.uri"])
    if "${" in uri or ("@" not in uri and redacted(uri) == uri):
        return words
    os.environ[SECRET] = uri
    others = [word for word in words if not word.lstrip("+").startswith("tracking.uri=")]
    return _with_override(others, f"tracking.uri=${{oc.env:{SECRET}}}")


def _with_override(words: list[str], override: str) -> list[str]:
    """Beside the other overrides, as Hydra wants them in one unbroken row."""
    first = next((i for i, word in enumerate(words) if "=" in word and word[0] != "-"), len(words))
    return [*words[:first], override, *words[first:]]


def launch(arguments: list[str]) -> int:
    callback = "+hydra.callbacks.optbench._target_=optbench.hydra_app.Remember"
    sys.argv[1:] = _with_override(_hiding_credentials(arguments), callback)
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        hydra.main(str(CONF), "config", version_base="1.3")(job)()
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(" ".join(str(error).split("\n\n")[0].split())) from None
    finally:
        sweeps = defaultdict(list)
        for receipt in sorted(Remember.folder.rglob(RECEIPT)) if Remember.folder else ():
            store, name, run_id = json.loads(receipt.read_text(encoding="utf-8"))
            sweeps[store, name].append(run_id)
        statuses = [_finish(*sweep, list(dict.fromkeys(runs))) for sweep, runs in sweeps.items()]
    return max(statuses, default=0)


def _finish(path: str, name: str, run_ids: list[str]) -> int:
    settings, store = settings_from(Remember.values | {"store": path}, False), Store(path)
    store.scan(run_ids)
    status = summarise(store, run_ids)
    print(f"sweep {name} is in {path}")
    if settings.report:
        from .store.results import Results

        print(f"report: {Results(store, name).report()}")
    if settings.tracking:
        try:
            sync(settings.tracking, name)
        except TrackingError as error:
            warnings.warn(f"{error}; `optbench sync` catches it up", StoreWarning, stacklevel=1)
    return status


def main() -> int:
    return guarded(lambda: launch(sys.argv[1:]))


if __name__ == "__main__":
    # Through the import, so that the callback and the jobs see this same module.
    from optbench.hydra_app import main as imported_main

    raise SystemExit(imported_main())

"""A stock Hydra application over the same store, for Hydra's launchers and sweepers.

Each job writes its run to Parquet; MLflow is caught up once, at the end.
"""

import json
import math
import os
import sys
import warnings
from argparse import Action, ArgumentParser
from collections import defaultdict
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..store.labels import SETTINGS
from ..store.store import Store, StoreWarning
from ..support.config import CONF, Config, flatten
from ..support.errors import InputError
from ..support.files import write_text
from ..support.nesting import check_brackets
from ..sweeps.axes import parse_axis
from ..sweeps.composer import composing
from ..sweeps.execution import execute
from ..sweeps.overviews import overview_of
from ..sweeps.plan import plan_of_one
from ..sweeps.references import check_references
from ..sweeps.settings import TYPES, settings_from
from ..tracking.credentials import redacted
from ..tracking.transfer import TrackingError, sync
from .exits import guarded
from .summary import summarise

DEFAULT_NAME = "hydra"
RECEIPT = "optbench-run.json"  # in a job's folder: its store, sweep and run
SECRET = "OPTBENCH_TRACKING_URI"
MAX_JOBS = 100_000  # Hydra lists and composes them all first, and each then takes a second
UNFINISHED = 1e9  # an objective that no finished run reaches


class Remember(Callback):
    """Tells `launch` where Hydra puts the jobs' folders, and how the sweep is to be tracked."""

    folder: Path | None = None
    values: ClassVar[Config] = {}

    def on_run_start(self, config: DictConfig, **_: object) -> None:
        Remember.folder = Path(config.hydra.run.dir).absolute()
        with suppress(InputError):  # the job reports it
            _check_references(config)
            Remember.values = {key: OmegaConf.select(config, key) for key in TYPES}

    def on_multirun_start(self, config: DictConfig, **_: object) -> None:
        self.on_run_start(config)
        Remember.folder = Path(config.hydra.sweep.dir).absolute()


def job(config: DictConfig) -> float:
    """One run. Returns the `objective`, for a sweeper to minimise."""
    runtime = HydraConfig.get().runtime
    _check_references(config)
    values = flatten(OmegaConf.to_container(config, resolve=True))  # type: ignore[arg-type]
    if any(key.startswith("grids") for key in values):
        raise InputError("stock Hydra cannot run `grids`; give the grid as hydra.sweeper.params")
    values |= {group: runtime.choices[group] for group in ("problem", "method")}
    with chdir(runtime.cwd):
        settings = settings_from(values | {"name": values["name"] or DEFAULT_NAME}, False)
        settings = replace(settings, tracking=None, report=False, jobs=1)
        planned = plan_of_one(settings, values)
        store = execute(planned, progress=False, extend=True).store
    receipt = [str(store.path), settings.name, *planned.run_ids]
    write_text(Path(runtime.output_dir, RECEIPT), json.dumps(receipt))
    key = values["objective"]
    field = "solver_iterations" if key == "iterations" else key
    run = next(store.rows(planned.run_ids, list({"status", "kkt", field})))
    if key in ("iterations", "seconds") and run["status"] != "converged":
        # Among runs that missed the tolerance, the one that came closest is the best.
        limits = planned.specs[0].config
        budget = limits["stop.max_iter"] if key == "iterations" else limits["stop.seconds"] or 1e4
        return (budget + 1) * (2 + math.atan(math.log10(_finite(run["kkt"]) + 1e-300) / 10) / 2)
    return _finite(run[field])


def _finite(value: float) -> float:
    return min(abs(value), UNFINISHED) if math.isfinite(value) else UNFINISHED


def _folders(words: list[str]) -> list[str]:
    joined = [word.partition("=")[2] for word in words if word.startswith("--config-dir=")]
    return joined + [b for a, b in pairwise(words) if a in ("-cd", "--config-dir")]


def _check_limits(words: list[str]) -> None:
    """Hydra itself would build whatever a file or a range stands for."""
    pairs = (word.partition("=") for word in words if "=" in word and word[0] != "-")
    given = {key.lstrip("+"): text for key, _, text in pairs}
    for key, text in given.items():
        check_brackets(key, text)
    if folders := _folders(words):
        with composing(folders) as composer:
            for key, text in given.items():
                for option in text.split(","):
                    composer.require_sound(key, option)
    if given.get("hydra/sweeper", "basic") == "basic":  # any other draws from a range
        ranges = (parse_axis(key, text, list) for key, text in given.items() if "range(" in text)
        if (jobs := math.prod(axis.size for axis in ranges)) > MAX_JOBS:
            raise InputError(f"the grid has {jobs:,} jobs, and the limit is {MAX_JOBS:,}")


def _check_references(config: DictConfig) -> None:
    tree: Any = OmegaConf.to_container(config)
    check_references(tree, [str(key) for key in tree if key != "hydra"])


def _hiding_credentials(words: list[str]) -> list[str]:
    """Hydra copies its config to disk, so a URI with a password goes through the environment."""
    given = {key.lstrip("+"): value for key, _, value in (word.partition("=") for word in words)}
    uri = given.get("tracking.uri", "").strip("'\"")
    if not uri and "experiment" in given:
        with suppress(InputError), composing(_folders(words)) as composer:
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


@contextmanager
def _help_as_text() -> Iterator[None]:
    """Hydra 1.3 gives argparse an object as one flag's help, which Python 3.14 refuses."""
    add = ArgumentParser.add_argument

    def add_with_text(parser: ArgumentParser, *names: str, **options: Any) -> Action:
        if options.get("help") is not None:
            options["help"] = str(options["help"])
        return add(parser, *names, **options)

    with patch.object(ArgumentParser, "add_argument", add_with_text):
        yield


def launch(arguments: list[str]) -> int:
    _check_limits(arguments)
    callback = "+hydra.callbacks.optbench._target_=optbench.cli.hydra_app.Remember"
    # No config file lists a solver's settings, so Hydra must be told to add them.
    arguments = [f"++{word}" if word.startswith(SETTINGS) else word for word in arguments]
    sys.argv[1:] = _with_override(_hiding_credentials(arguments), callback)
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        with _help_as_text():
            hydra.main(str(CONF), "config", version_base="1.3")(job)()
    except RecursionError:
        raise InputError("a config file includes itself, or is nested too deeply") from None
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
    status = summarise(store, run_ids, say_where=lambda: print(f"sweep {name} is in {path}"))
    if settings.report:
        from ..api.results import Results

        print(f"report: {Results(store, name).report()}")
    if settings.tracking:
        try:
            sync(settings.tracking, overview_of, name)
        except TrackingError as error:
            advice = f"{settings.tracking.sync_command()} catches it up"
            warnings.warn(f"{error}; {advice}", StoreWarning, stacklevel=1)
    return status


def main() -> int:
    return guarded(lambda: launch(sys.argv[1:]))

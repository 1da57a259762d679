"""From overrides to the list of distinct runs."""

import hashlib
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..config import option_defaults, run_defaults
from ..model.errors import InputError, unknown_name
from ..readers.paths import expand_path
from .axes import LITERAL_KEYS, Axis, Grid, flatten, parse_grid, parse_overrides
from .composer import Composer, Experiment, composing
from .settings import TYPES, Settings, settings_from
from .spec import Config, RunSpec, Specifier, kind_of, section

MAX_RUNS = 100_000
NEED_A_FILE = ("file", "python")  # so glob() leaves them out


@dataclass
class Plan:
    name: str
    settings: Settings
    specs: list[RunSpec]


@dataclass
class _Block:
    """One choice of options, and the axes that apply to it."""

    base: Config
    axes: Grid

    @property
    def size(self) -> int:
        return math.prod(axis.size for axis in self.axes.values())

    def configs(self) -> Iterator[Config]:
        for values in product(*(axis.values for axis in self.axes.values())):
            yield self.base | dict(zip(self.axes, values, strict=True))


def plan(overrides: Sequence[str], config_dirs: Sequence[str | Path] = ()) -> Plan:
    with composing(config_dirs) as composer:
        return _Planner(composer, overrides).plan()


def named_plan(settings: Settings, specs: Iterable[RunSpec]) -> Plan:
    distinct = list({spec.run_id: spec for spec in specs}.values())
    return Plan(settings.name or _default_name(distinct), settings, distinct)


def _default_name(specs: list[RunSpec]) -> str:
    """The same for the same grid, in any order and with any version of the code."""
    texts = (json.dumps(spec.config, sort_keys=True).encode() for spec in specs)
    total = sum(int(hashlib.sha256(text).hexdigest(), 16) for text in texts)
    words = []
    for group in ("problem", "method"):
        names = sorted({spec.config[group] for spec in specs})
        words.append("+".join(names) if len(names) <= 2 else f"{len(names)}_{group}s")
    return f"{'-'.join(words)}-{total % 16**6:06x}"


class _Planner:
    def __init__(self, composer: Composer, overrides: Sequence[str]) -> None:
        self._composer, self._specify = composer, Specifier()
        self._typed = parse_overrides(overrides, self._options)
        chosen = _single("experiment", self._typed.pop("experiment", Axis.of([None])))
        self._is_experiment = chosen is not None
        self._experiment: Experiment = composer.experiment(chosen)
        self._known: set[str] = {*TYPES, "executor", "experiment"}
        self._used: set[str] = set()

    def _options(self, group: str) -> list[str]:
        return [name for name in self._composer.options(group) if name not in NEED_A_FILE]

    def plan(self) -> Plan:
        values, defaults = self._experiment.values, run_defaults()
        body = {key: Axis.of([name]) for key, name in self._experiment.choices.items()}
        body |= {
            key: Axis.of([value])
            for key, value in values.items()
            if key not in defaults or value != defaults[key]
        }
        own = [parse_grid(entry, self._options) for entry in self._experiment.grids or [{}]]
        grids = [_chosen(body) | _chosen(grid) | _chosen(self._typed) for grid in own]
        blocks = [block for grid in grids for block in self._blocks(grid)]
        size = sum(block.size for block in blocks)
        if size > MAX_RUNS:
            raise InputError(f"the grid has {size:,} runs, and the limit is {MAX_RUNS:,}; split it")
        for key in sorted({key for grid in grids for key in grid} - self._used - self._known):
            raise unknown_name("key", key, self._known | self._used)
        specs = (self._specify(resolved(raw)) for block in blocks for raw in block.configs())
        return named_plan(self._settings(grids[0], blocks[0]), specs)

    def _settings(self, grid: Grid, block: _Block) -> Settings:
        executor = str(_single("executor", grid["executor"]))
        values = next(block.configs()) | self._composer.layer("executor", executor)
        values |= {key: _single(key, axis) for key, axis in grid.items() if key in TYPES}
        if values.get("executor.address") and values["executor.name"] != "dask":
            raise InputError("executor.address needs executor=dask")
        return settings_from(resolved(values), self._is_experiment)

    def _blocks(self, grid: Grid) -> Iterator[_Block]:
        groups = [key for key in grid if key != "executor" and self._composer.is_group(key)]
        self._used.update(groups)
        if math.prod(grid[group].size for group in groups) > MAX_RUNS:
            raise InputError(f"the grid has more than {MAX_RUNS:,} choices of options; split it")
        for options in product(*(grid[group].values for group in groups)):
            base = run_defaults()
            for group, option in zip(groups, map(str, options), strict=True):
                base |= self._composer.layer(group, option) | {group: option}
            for group in ("problem", "method"):
                kind = base[f"{group}.name"] = kind_of(group, base[group], section(base, group))
                base = flatten({group: option_defaults(group, kind)}) | base
            axes = {key: axis for key, axis in grid.items() if key not in groups}
            for with_sources in self._with_sources(base, axes):
                yield self._block(with_sources, axes)

    def _with_sources(self, base: Config, axes: Grid) -> Iterator[Config]:
        """Which keys a user's function has depends on the function, so sources come first."""
        keys = [f"{g}.source" for g in ("problem", "method") if base[f"{g}.name"] == "python"]
        self._used.update(keys)
        for sources in product(*(axes[key].values if key in axes else [base[key]] for key in keys)):
            chosen = base | dict(zip(keys, sources, strict=True))
            for key in keys:
                group = key.partition(".")[0]
                source = self._specify.source(group, resolved(chosen, key)[key])
                chosen = flatten({group: source.parameters}) | chosen
                if source.takes_any:
                    chosen = {name: None for name in axes if name.startswith(f"{group}.")} | chosen
            yield chosen

    def _block(self, base: Config, axes: Grid) -> _Block:
        self._known.update(base)
        applied = {
            key: axis
            for key, axis in axes.items()
            if key in base and key not in TYPES and key not in ("problem.source", "method.source")
        }
        # A key of the user's own counts where a ${reference} needs it.
        texts = [*base.values(), *(v for a in axes.values() if a.size < 1000 for v in a.values)]
        referenced = set(re.findall(r"\$\{([\w.]+)", repr(texts)))
        applied |= {key: axes[key] for key in referenced & axes.keys() if key not in TYPES}
        self._used.update(applied)
        if base["problem.name"] == "file":
            paths = applied.get("problem.path", Axis.of([base["problem.path"]]))
            if "${" not in repr(paths.values):
                applied["problem.path"] = Axis.of([f for p in paths.values for f in expand_path(p)])
        return _Block(base, applied)


def _chosen(grid: Grid) -> Grid:
    """`method.name=cg` means `method=cg`; otherwise cg would run under gd's label and keys."""
    names = {f"{group}.name": group for group in ("problem", "method")}
    others = {key: axis for key, axis in grid.items() if key not in names}
    return others | {group: grid[key] for key, group in names.items() if key in grid}


def _single(key: str, axis: Axis) -> Any:
    if axis.size != 1:
        raise InputError(f"{key} takes one value for the whole sweep; quote it if it holds a comma")
    return axis.values[0]


def resolved(config: Config, only: str | None = None) -> Config:
    """With every ${reference} replaced, by OmegaConf. A sweep's name stays as it was typed."""
    keys = [
        key
        for key, value in config.items()
        if isinstance(value, str | list | dict) and "${" in str(value) and key not in LITERAL_KEYS
        if only in (None, key)
    ]
    if not keys:
        return config
    try:
        tree = OmegaConf.create(nested({k: v for k, v in config.items() if k not in LITERAL_KEYS}))
        found = {key: OmegaConf.select(tree, key) for key in keys}
        return config | {
            key: OmegaConf.to_container(value, resolve=True)
            if OmegaConf.is_config(value)
            else value
            for key, value in found.items()
        }
    except OmegaConfBaseException as error:
        raise InputError(f"{', '.join(keys)}: {str(error).splitlines()[0]}") from None


def nested(config: Config) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in config.items():
        head, _, rest = key.partition(".")
        if rest:
            if not isinstance(tree.get(head), dict):
                tree[head] = {}
            tree[head][rest] = value
        elif not isinstance(tree.get(key), dict):
            tree[key] = value
    return tree

"""From overrides to the list of distinct runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

from ..engine.catalogue import PROBLEMS
from ..families.registry import Selection
from ..methods import METHODS
from ..store.run_ids import RunIds
from ..support.config import Config, ConfigValue, as_text, flatten, option_defaults, run_defaults
from ..support.errors import InputError, unknown_name
from ..user.parcels import Parcel
from ..user.sources import is_passed
from .axes import Axis, Grid, parse_grid, parse_overrides
from .blocks import Block, Sharer
from .composer import Composer, Experiment, composing
from .passed import options_for
from .references import has_reference, referenced_keys, resolved
from .settings import TYPES, Settings, settings_from
from .spec import section
from .specifier import Specifier, implementing, kind_of
from .specs import Specs, across, distinct_runs

MAX_RUNS = 2_000_000
DECIDE_THE_KEYS = ("problem.source", "method.source", "method.implements")
SETTINGS = "method.settings"
MAX_SELECTIONS = 100_000  # each may look at the disk, so a mistyped range must not get that far
NOT_GLOBBED = ("python", *(name for name, family in PROBLEMS.items() if not family.self_contained))


@dataclass
class Plan:
    name: str
    settings: Settings
    specs: Specs
    run_ids: RunIds
    figures: dict[str, Config] = field(default_factory=dict)  # they change no run


def plan(
    overrides: Sequence[str],
    config_dirs: Sequence[str | Path] = (),
    passed: Mapping[str, object] | None = None,
    progress: bool = False,
) -> Plan:
    """`passed` has the objects that were given for the groups `method` and `problem`."""
    with composing(config_dirs) as composer:
        return _Planner(composer, overrides, passed or {}).plan(progress)


def plan_of_one(settings: Settings, config: Config) -> Plan:
    """A run whose config Hydra has already composed and resolved."""
    shares = Specifier().shares(config)
    specs, run_ids, name = distinct_runs(lambda numbers: (shares for _ in numbers), 1)
    return Plan(settings.name or name, settings, specs, run_ids)


class _Planner:
    def __init__(
        self, composer: Composer, overrides: Sequence[str], passed: Mapping[str, object]
    ) -> None:
        self._composer, self._specify = composer, Specifier()
        self._typed = parse_overrides(overrides, self._options)
        chosen = _single("experiment", self._typed.pop("experiment", Axis.of([None])))
        self._is_experiment = chosen is not None
        self._experiment: Experiment = composer.experiment(chosen)
        self._known: set[str] = {*TYPES, "executor", "experiment"}
        self._used: set[str] = set()
        self._nested: set[str] = set()  # keys that were written inside a mapping
        self._passed: dict[tuple[str, str], Parcel] = {}  # by group and option
        for group, given in passed.items():
            self._add_options(group, given)
        self._specify.admit((group, parcel) for (group, _), parcel in self._passed.items())

    def _add_options(self, group: str, given: object) -> None:
        """They count as typed, beside any that were."""
        options = options_for(group, given, self._composer.options(group))
        self._passed |= {(group, name): parcel for name, parcel in options.items() if parcel}
        self._typed = _chosen(self._typed)
        if (axis := self._typed.get(group, Axis.of([]))).size > MAX_SELECTIONS:
            raise _too_many(group, axis.size)
        typed = axis.values
        chosen = [*typed, *(name for name in options if name not in typed)]
        if f"{group}.source" in self._typed and all(
            (group, str(n)) in self._passed for n in chosen
        ):
            raise InputError(f"{group}.source needs {group}=python in the overrides")
        self._typed[group] = Axis.of(chosen)

    def _layer(self, group: str, option: str) -> Config:
        if parcel := self._passed.get((group, option)):
            return {f"{group}.name": "python", f"{group}.source": parcel.source}
        return self._composer.layer(group, option)

    def _options(self, group: str) -> list[str]:
        return [name for name in self._composer.options(group) if name not in NOT_GLOBBED]

    def plan(self, progress: bool) -> Plan:
        values, defaults = self._experiment.values, run_defaults()
        body = {key: Axis.of([name]) for key, name in self._experiment.choices.items()}
        body |= {
            key: Axis.of([value])
            for key, value in values.items()
            if key not in defaults or value != defaults[key]
        }
        own = [parse_grid(entry, self._options) for entry in self._experiment.grids or [{}]]
        grids = [_chosen(body) | _chosen(grid) | _chosen(self._typed) for grid in own]
        if self._is_experiment and "problem.path" in self._typed:
            grids = _on_files(grids, typed_problem="problem" in _chosen(self._typed))
        blocks = [block for grid in grids for block in self._blocks(grid)]
        size = sum(block.size for block in blocks)
        if size > MAX_RUNS:
            raise InputError(f"the grid has {size:,} runs, and the limit is {MAX_RUNS:,}; split it")
        asked = self._nested.union(*grids)
        for key in sorted(asked - self._used - self._known):
            raise unknown_name("key", key, self._known | self._used)
        self._settings(grids[0], blocks[0], "unnamed")  # refused before the long part
        specs, run_ids, name = distinct_runs(across(blocks, Sharer(self._specify)), size, progress)
        settings = self._settings(grids[0], blocks[0], name)
        return Plan(settings.name or name, settings, specs, run_ids, self._experiment.figures)

    def _settings(self, grid: Grid, block: Block, default_name: str) -> Settings:
        executor = str(_single("executor", grid["executor"]))
        values = block.config(0) | self._composer.layer("executor", executor)
        values |= {key: _single(key, grid[key]) for key in TYPES if key in grid}
        if values.get("executor.address") and values["executor.name"] != "dask":
            raise InputError("executor.address needs executor=dask")
        named = resolved(values | {"name": values["name"] or default_name})
        return settings_from(named | {"name": values["name"]}, self._is_experiment)

    def _blocks(self, grid: Grid) -> Iterator[Block]:
        groups = [key for key in grid if key != "executor" and self._composer.is_group(key)]
        self._used.update(groups)
        if math.prod(grid[group].size for group in groups) > MAX_SELECTIONS:
            raise _too_many(" and ".join(groups), math.prod(grid[group].size for group in groups))
        for options in product(*(grid[group].values for group in groups)):
            base = run_defaults() | {key: _single(key, grid[key]) for key in TYPES if key in grid}
            for group, option in zip(groups, map(str, options), strict=True):
                base |= self._layer(group, option) | {group: option}
            for group in ("problem", "method"):
                kind = base[f"{group}.name"] = kind_of(group, base[group], section(base, group))
                base = flatten({group: option_defaults(group, kind)}) | base
            axes = {key: axis for key, axis in grid.items() if key not in groups}
            for with_sources in self._with_sources(base, axes):
                yield self._block(with_sources, axes)

    def _with_sources(self, base: Config, axes: Grid) -> Iterator[Config]:
        """Which keys a user's function has depends on the function, so sources come first."""
        keys = [f"{g}.source" for g in ("problem", "method") if base[f"{g}.name"] == "python"]
        first = keys + ["method.implements"] * ("method.source" in keys)
        self._used.update(first)
        axes = {
            key: axis for key, axis in axes.items() if not (key in keys and is_passed(base[key]))
        }
        if (count := math.prod(axes[key].size for key in first if key in axes)) > MAX_SELECTIONS:
            raise _too_many(" and ".join(key for key in first if key in axes), count)
        for picks in product(*(axes[key].values if key in axes else [base[key]] for key in first)):
            chosen = base | dict(zip(first, picks, strict=True))
            for key in keys:
                group = key.partition(".")[0]
                source = self._specify.source(group, resolved(chosen, [key])[key])
                if group == "method":
                    meant = resolved(chosen, ["method.implements"])["method.implements"]
                    source = implementing(source, meant)
                chosen = flatten({group: as_text(source.parameters)}) | chosen
                if source.takes_any:
                    chosen = {name: None for name in axes if name.startswith(f"{group}.")} | chosen
            yield chosen

    def _with_solver_settings(self, base: Config, axes: Grid) -> tuple[Config, Grid]:
        """An outside solver has a key under `method.settings` for each setting that it knows."""
        method = METHODS.get(base["method.name"])
        asked = [key for key in axes if f"{key}.".startswith(f"{SETTINGS}.")]
        if not (asked and method and method.settings):
            return base, axes
        whole = axes.get(SETTINGS)
        if whole and whole.size == 1 and isinstance(whole.values[0], Mapping):
            self._used.add(SETTINGS)
            dotted = parse_grid({f"{SETTINGS}.{k}": v for k, v in whole.values[0].items()}, list)
            self._nested.update(dotted)
            axes = dotted | {key: axis for key, axis in axes.items() if key != SETTINGS}
        known = {f"{SETTINGS}.{name}" for name in method.settings.types} | {SETTINGS}
        self._known |= known
        return dict.fromkeys(known & axes.keys()) | base, axes

    def _block(self, base: Config, axes: Grid) -> Block:
        base, axes = self._with_solver_settings(base, axes)
        self._known.update(base)
        applied = {
            key: axis
            for key, axis in axes.items()
            if key in base and key not in TYPES and key not in DECIDE_THE_KEYS
        }
        # A key of the user's own counts where a ${reference} needs it.
        referenced = referenced_keys([*base.values(), *(axis.listed for axis in axes.values())])
        applied |= {key: axes[key] for key in referenced & axes.keys() if key not in TYPES}
        self._used.update(applied)
        family = PROBLEMS.get(base["problem.name"])
        block = Block(base, applied)
        if family and family.selection:
            return _selected(block, family.selection, referenced)
        return block


def _selected(block: Block, selection: Selection, referenced: set[str]) -> Block:
    """With one axis of single problems in place of the keys that choose them."""
    choosing = [f"problem.{key}" for key in selection.keys]
    values = {key: block.axes.get(key, Axis.of([block.base[key]])) for key in choosing}
    if has_reference([axis.listed for axis in values.values()]):
        values |= {key: axis for key, axis in block.axes.items() if key in referenced}
    if (count := math.prod(axis.size for axis in values.values())) > MAX_SELECTIONS:
        raise _too_many(" and ".join(key for key in values if key in block.axes), count)
    members = []
    for picks in product(*(axis.values for axis in values.values())):
        chosen = dict(zip(values, picks, strict=True))
        asked = section(resolved(block.base | chosen, choosing), "problem")
        for member in selection.members({key: asked[key] for key in selection.keys}):
            members.append(chosen | {f"problem.{k}": as_text(v) for k, v in member.items()})
    if not members:
        typed = (
            f"{key}={','.join(map(str, block.axes[key].values))}"
            for key in choosing
            if key in block.axes
        )
        raise InputError(f"no problem has {' and '.join(typed)}")
    joint = choosing[0]
    axes = {key: axis for key, axis in block.axes.items() if key == joint or key not in values}
    return Block(block.base, axes | {joint: Axis.of(members)}, joint)


def _too_many(keys: str, count: int) -> InputError:
    return InputError(f"{count:,} values for {keys} are too many; the limit is {MAX_SELECTIONS:,}")


def _chosen(grid: Grid) -> Grid:
    """`method.name=cg` means `method=cg`; otherwise cg would run under gd's label and keys."""
    names = {f"{group}.name": group for group in ("problem", "method")}
    others = {key: axis for key, axis in grid.items() if key not in names}
    return others | {group: grid[key] for key, group in names.items() if key in grid}


def _on_files(grids: list[Grid], typed_problem: bool) -> list[Grid]:
    """A path given to an experiment that has no files takes the place of its own problems."""
    if typed_problem or any("file" in grid["problem"].listed for grid in grids):
        return grids
    return [grid | {"problem": Axis.of(["file"])} for grid in grids]


def _single(key: str, axis: Axis) -> ConfigValue:
    if axis.size != 1:
        raise InputError(f"{key} takes one value for the whole sweep; quote it if it holds a comma")
    return axis.values[0]

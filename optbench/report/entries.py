"""A run as a ranking sees it: who ran on what, in which setting, and what it spent.

The terminal ranks from these too, so nothing here imports pandas.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from sys import intern
from typing import NamedTuple, TypeAlias

from ..methods import METHODS
from ..model.linalg import Vector
from ..model.trace import COUNTS
from ..store.labels import SETTINGS, Labels, short, titles
from ..store.record import Record
from ..store.solving import NOT_MINIMA, spent
from ..support.config import Config

FIELDS = (
    *("run_id", "status", "point", "kkt", "solver_iterations", "step_value", "false_claim"),
    *("distance", "noise_floor_predicted", "L", "mu"),
)
TRACED = (
    *("k", "f", "kkt", "grad_norm", "seconds", "infeasibility", *COUNTS),
    *("solver_iterations", "solver_success", "solver_attempts"),
)
BUDGETS = ("stop.max_iter", "stop.seconds")
# A run is on its noise floor within this factor, and luck will not close a gap of the next.
ON_FLOOR, BEYOND_LUCK = 10, 100
MAX_SINGLE_FILES = 3  # more files than these are a collection, and are reported together
Setting: TypeAlias = tuple[tuple[str, object], ...]  # the `stop.*` keys that vary, with values


class Effort(NamedTuple):
    """What a run had spent when it solved its problem, or else when it ended."""

    solved: bool = False
    k: float = math.nan  # by the solver's own count
    calls: float = math.nan
    seconds: float = math.nan
    constrained: bool | None = None  # None if the run never began
    claimed: bool = False  # a solver that shows only its final point said "solved" when first asked
    asked_again: bool = False  # because that claim was not true


@dataclass(frozen=True, slots=True)
class Entry:
    """Unlike the labels of a run, these names leave the `stop.*` keys to `setting`."""

    run_id: str
    setting: Setting
    family: str
    shape: str
    case: str
    seed: int
    algorithm: str
    solver: str
    spelled: str  # the solver in a sentence
    status: str
    effort: Effort
    residual: float  # NaN unless the run was still on its way to a minimum
    limit: tuple[str, object] | None  # the budget that ended the run unsolved, and its value
    final_only: bool
    false_claim: bool
    is_file: bool
    is_equation: bool
    tol: float = math.nan
    time_limit: float | None = None
    repeat: int | None = None  # None for a method without randomness
    repeats: int = 1  # that it stands for in a ranking, as their median


def effort_of(columns: Mapping[str, Vector], run: Record, config: Config) -> Effort:
    if not columns:
        return Effort()
    solved, at = spent(columns, run["status"], config["stop.tol"], config["stop.metric"])
    own = columns["solver_iterations"][at] if "solver_iterations" in columns else math.nan
    k = columns["k"][at] if "k" in columns else at
    asked_again = "solver_attempts" in columns
    said_so = "solver_success" in columns and columns["solver_success"][-1] == 1
    return Effort(
        claimed=asked_again or bool(said_so),
        asked_again=asked_again,
        solved=solved and run["point"] not in NOT_MINIMA,
        k=float(own if math.isfinite(own) else k),
        calls=float(sum(columns[name][at] for name in COUNTS)),
        seconds=float(columns["seconds"][at]),
        constrained="infeasibility" in columns,
    )


def entries_of(
    runs: Iterable[Record], configs: Mapping[str, Config], efforts: Mapping[str, Effort]
) -> list[Entry]:
    """`runs` need the FIELDS. `configs` and `efforts` are keyed by run id."""
    roster = Roster(configs)
    return [
        roster.entry(run | configs[own], own, efforts.get(own, Effort()))
        for run in runs
        for own in [run["run_id"]]
    ]


class Roster:
    """The names and the settings of some runs. Those with other seeds or repeats share them."""

    def __init__(self, configs: Mapping[str, Config]) -> None:
        stops = {k: None for config in configs.values() for k in config if k.startswith("stop.")}
        labels = Labels({run: config | stops for run, config in configs.items()})
        self.configs = configs
        self._names = {run: (labels.problem(run), labels.solver(run)) for run in configs}
        self._shapes = {run: labels.problem(run, without=["problem.kappa"]) for run in configs}
        self._schemes = {run: labels.solver(run, with_step=False) for run in configs}
        self._settings = _settings(configs, self._names, list(stops))
        self._families, self._algorithms = titles(configs, "problem"), titles(configs, "method")

    def entry(self, run: Record, like: str, effort: Effort) -> Entry:
        """`run` needs the FIELDS, its seed and any repeat. Its other keys are those of `like`."""
        config = self.configs[like]
        method = METHODS.get(config["method.name"])
        lost = run["status"] in ("diverged", "failed") or run["point"] in NOT_MINIMA
        return Entry(
            run_id=run["run_id"],
            setting=self._settings[like],
            family=self._families[like],
            shape=self._shapes[like],
            case=self._names[like][0],
            seed=run["seed"],
            algorithm=self._algorithms[like],
            solver=self._names[like][1],
            spelled=intern(
                at_step(self._schemes[like], config["method.name"], config["step"], run)
            ),
            status=intern(run["status"]),
            effort=effort,
            residual=math.nan if lost or run["kkt"] is None else run["kkt"],
            limit=None if effort.solved else _limit(run, config),
            final_only=bool(method and method.final_point_only),
            false_claim=bool(run["false_claim"]),
            is_file=config["problem.name"] == "file",
            is_equation=config["problem.name"] == "equation",
            tol=config["stop.tol"],
            time_limit=config["stop.seconds"],
            repeat=run.get("repeat"),
        )


def _settings(
    configs: Mapping[str, Config], names: Mapping[str, tuple[str, str]], keys: list[str]
) -> dict[str, Setting]:
    """A budget is a setting of the problems on which some one solver was given several.

    A budget that an experiment merely fits to each method does not keep the methods apart.
    """
    varying = [key for key in keys if len({config.get(key) for config in configs.values()}) > 1]
    goals = [key for key in varying if key not in BUDGETS]
    given: dict[tuple[str, str, object], set[object]] = defaultdict(set)
    for run, config in configs.items():
        case, solver = names[run]
        for key in varying:
            given[key, case, (solver, *map(config.get, goals))].add(config.get(key))
    swept = {(key, case) for (key, case, _), values in given.items() if len(values) > 1}
    # Problems that were left out of a second budget still belong with the others of the first.
    shared: dict[tuple[str, str], set[object]] = defaultdict(set)
    for (key, case, _), values in given.items():
        shared[key, case] |= values
    anywhere = {key for key, _ in swept}
    swept |= {at for at, values in shared.items() if at[0] in anywhere and len(values) == 1}
    return {
        run: tuple(
            (key, config.get(key))
            for key in varying
            if key in goals or (key, names[run][0]) in swept
        )
        for run, config in configs.items()
    }


def _limit(run: Record, config: Config) -> tuple[str, object] | None:
    if _is_held_by_noise(run, config):  # a larger budget would not help
        return None
    if run["status"] == "timeout":
        return _in_force("stop.seconds", config)
    # A method that plans its steps for the budget ends as planned when that is used up.
    used_up = run["status"] == "finished" and run["solver_iterations"] >= config["stop.max_iter"]
    if used_up or run["status"] == "max_iter":
        return _in_force("stop.max_iter", config)
    return None


def _is_held_by_noise(run: Record, config: Config) -> bool:
    if not (floor := run["noise_floor_predicted"] or 0.0) > 0:
        return False
    near = run["distance"] <= math.sqrt(ON_FLOOR * floor)
    return near and config["stop.metric"] == "kkt" and run["kkt"] > BEYOND_LUCK * config["stop.tol"]


def _in_force(budget: str, config: Config) -> tuple[str, object]:
    """A solver's own limit, if the user set one, takes the place of ours."""
    method = METHODS.get(config["method.name"])
    own = method.settings.limits.get(budget, ()) if method and method.settings else ()
    key = next((SETTINGS + name for name in own if SETTINGS + name in config), budget)
    return key, config[key]


def setting_text(setting: Iterable[tuple[str, object]]) -> str:
    return " ".join(f"{key}={short(value)}" for key, value in setting)


def at_step(scheme: str, method_name: str, step: str, run: Record) -> str:
    """Such as 'gd at step 1/L', with `auto` spelled out."""
    method, step_value = METHODS.get(method_name), run["step_value"]
    if step == "auto" and method and method.steps and not method.may_stand_in(run["L"], run["mu"]):
        step = method.auto_step(knows_L=step_value is not None and not math.isnan(step_value))
    return scheme + ("" if step == "auto" else f" at step {step}")


def collection_of(entries: Iterable[Entry]) -> set[str]:
    """The files, if there are so many that they are reported as one family."""
    files = {entry.family for entry in entries if entry.is_file}
    return files if len(files) > MAX_SINGLE_FILES else set()

"""Names for runs that people can read, and the command that repeats one."""

import json
import re
import shlex
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import PurePath
from typing import Any

from ..config import option_defaults, run_defaults

Config = Mapping[str, Any]
NAMING = ("problem.name", "problem.path", "problem.source", "method.name", "method.source")
RATE_FIELDS = ("regime", "exponent", "order", "rate_empirical")  # what rate_text reads
MAX_VALUE = 28
# These follow from explicit eigenvalues.
IMPLIED = ("problem.dim", "problem.kappa", "problem.nullity", "problem.rotate", "problem.spectrum")


def short(value: Any) -> str:
    if isinstance(value, list):
        text = f"[{','.join(map(short, value[:MAX_VALUE]))}]"
        if len(text) <= MAX_VALUE:
            return text
        # The checksum tells apart long lists that begin alike.
        return f"{text[:16]}...#{zlib.crc32(repr(value).encode()) % 16**6:06x}]"
    if isinstance(value, float):
        text = f"{value:g}"
        return text if float(text) == value else f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value)


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def title(config: Config, group: str) -> str:
    """The option's name, or the file or function where that says more."""
    if config[group] == "file":
        return PurePath(config["problem.path"]).name
    if config[group] == "python":
        return config[f"{group}.source"].rpartition(":")[2]
    return config[group]


def _is_explicit(config: Config) -> bool:
    return config["problem.name"] == "quadratic" and config["problem.eigenvalues"] is not None


def _settings(config: Config, keys: Iterable[str]) -> list[str]:
    explicit = _is_explicit(config)
    return [
        f"{key.partition('.')[2]}={short(config[key])}"
        for key in keys
        if config.get(key) is not None and not (explicit and key in IMPLIED)
    ]


def _solver(config: Config, keys: Iterable[str]) -> str:
    step = [] if config["step"] == "auto" else [config["step"]]
    return " ".join([title(config, "method"), *step, *_settings(config, keys)])


def run_name(config: Config) -> str:
    """From what differs from the defaults, so it is the same in every sweep."""
    defaults = run_defaults()
    for group in ("problem", "method"):
        shipped = option_defaults(group, config[f"{group}.name"])
        defaults |= {f"{group}.{key}": value for key, value in shipped.items()}
    keys = [k for k in config if "." in k and k not in NAMING and config[k] != defaults.get(k)]
    own = [key for key in keys if key.startswith("problem.")]
    problem = " ".join([title(config, "problem"), *_settings(config, own)])
    solver = _solver(config, (key for key in keys if key.startswith(("method.", "line_search."))))
    return f"{solver} on {problem} seed={config['seed']}"


class Labels:
    """Names from the keys that vary within one set of runs."""

    def __init__(self, configs: Iterable[Config]) -> None:
        seen: dict[tuple[str, str], dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for config in configs:
            for kind, (scope, values) in _scopes(config).items():
                keys = seen[kind, scope]
                for key, value in values.items():
                    keys[key].add(repr(value))
        self._varying = {
            scope: [key for key, values in keys.items() if len(values) > 1]
            for scope, keys in seen.items()
        }

    def _keys(self, config: Config, *kinds: str) -> list[str]:
        scopes = _scopes(config)
        return [key for kind in kinds for key in self._varying[kind, scopes[kind][0]]]

    def problem(self, config: Config, without: Collection[str] = ()) -> str:
        keys = [key for key in self._keys(config, "problem", "goal") if key not in without]
        if _is_explicit(config) and "problem.eigenvalues" not in keys:
            keys.insert(0, "problem.eigenvalues")
        return " ".join([title(config, "problem"), *_settings(config, keys)])

    def solver(self, config: Config, with_step: bool = True) -> str:
        keys = self._keys(config, "method", "budget")
        return _solver(config if with_step else {**config, "step": "auto"}, keys)


def _scopes(config: Config) -> dict[str, tuple[str, dict[str, Any]]]:
    """For each kind of key: the runs among which it may vary, and this run's values."""

    def starting(*prefixes: str) -> dict[str, Any]:
        return {key: value for key, value in config.items() if key.startswith(prefixes)}

    problem, method = starting("problem."), starting("method.", "line_search.")
    goal = starting("stop.tol", "stop.metric")
    budget = {"pep.iterations": None} | starting("stop.max_iter", "stop.seconds", "pep.iterations")
    return {
        "problem": (repr([title(config, "problem"), _is_explicit(config)]), problem),
        "goal": (repr(problem), goal),
        "method": (title(config, "method"), method),
        # A budget is named only where it alone tells two runs apart.
        "budget": (repr([problem, goal, method, config["step"]]), budget),
    }


def override(key: str, value: Any) -> str:
    """`key=value` as Hydra reads it back, quoted for a shell."""
    return shlex.quote(f"{key}={_spelled(value)}")


def _spelled(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_spelled, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_spelled(entry)}" for key, entry in value.items()) + "}"
    if not isinstance(value, str):
        return repr(value) if isinstance(value, float) else json.dumps(value)
    reserved = value.lower() in ("true", "false", "null", "inf", "nan")
    if re.fullmatch(r"[A-Za-z_./][\w./:+-]*|[\d.]+/L", value, re.ASCII) and not reserved:
        return value
    return '"' + re.sub(r'(\\*)("|$)', lambda m: m[1] * 2 + "\\" * len(m[2]) + m[2], value) + '"'


def repeat_overrides(config: Config) -> dict[str, Any]:
    """Every key that defines the run. A user's own option is spelled out as its family."""
    named = {**config, "problem": config["problem.name"], "method": config["method.name"]}
    return {k: v for k, v in named.items() if v is not None and not k.endswith(".name")}


def rate_text(run: Mapping[str, Any]) -> str:
    """The measured rate in the terms of its regime."""
    if run["regime"] == "sublinear":
        return f"k^-{run['exponent']:.2f}" if run["exponent"] > 0 else "sublinear"
    if run["regime"] == "superlinear":
        return f"order {run['order']:.2f}"
    if run["regime"] == "finite":
        return "finite"
    return f"{run['rate_empirical']:.6g}" if run["rate_empirical"] > 0 else "-"

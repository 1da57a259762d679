"""Names for runs that people can read, and the command that repeats one."""

import json
import math
import re
import shlex
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from pathlib import PurePath

from ..support.config import CONF, Config, as_text, option_defaults, run_defaults
from .record import Record

NAMING = ("problem.name", "problem.path", "problem.source", "method.name", "method.source")
RATE_FIELDS = ("regime", "exponent", "order", "rate_empirical")  # what rate_text reads
PREDICTION_FIELDS = ("rate_predicted", "exponent_predicted", "order_predicted")
# With these sources, rate_theory is an asymptotic rate that no theorem promises.
UNPROVED = ("local", "spectrum")
MAX_VALUE = 28
SETTINGS = "method.settings."
# These follow from explicit eigenvalues.
IMPLIED = ("problem.dim", "problem.kappa", "problem.nullity", "problem.rotate", "problem.spectrum")


def short(value: object) -> str:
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


def own_name(name: str, taken: Collection[str]) -> str:
    """A user's function is never mistaken for an option of the same name."""
    return f"{name} (yours)" if name in taken else name


@cache
def _shipped(group: str) -> frozenset[str]:
    return frozenset(file.stem for file in (CONF / group).glob("*.yaml"))


def title(config: Config, group: str) -> str:
    """The option's name, or the file or function where that says more."""
    if config[group] == "file":
        return PurePath(config["problem.path"]).name
    if config[group] == "python":
        return own_name(config[f"{group}.source"].rpartition(":")[2], _shipped(group))
    return config[group]


def titles(configs: Mapping[str, Config], group: str) -> dict[str, str]:
    """Run id -> title. Where functions share a name, each also has the file that it is from."""
    plain = {run: title(config, group) for run, config in configs.items()}
    sources = {
        run: config[f"{group}.source"] if config[group] == "python" else ""
        for run, config in configs.items()
    }
    bearers = defaultdict(set)
    for run, name in plain.items():
        bearers[name].add(sources[run])
    for run, source in sources.items():
        if source and len(bearers[plain[run]]) > 1:
            place, _, name = source.rpartition(":")
            plain[run] = f"{name} ({place})"
    return plain


def _is_explicit(config: Config) -> bool:
    return config["problem.name"] == "quadratic" and config["problem.eigenvalues"] is not None


def _settings(config: Config, keys: Iterable[str]) -> list[str]:
    explicit = _is_explicit(config)
    return [
        f"{key.partition('.')[2]}={short(config[key])}"
        for key in keys
        if config.get(key) is not None and not (explicit and key in IMPLIED)
    ]


def _solver(name: str, config: Config, keys: Iterable[str]) -> str:
    step = [] if config["step"] == "auto" else [config["step"]]
    return " ".join([name, *step, *_settings(config, keys)])


def run_name(config: Config, also: Collection[str] = ()) -> str:
    """From what differs from the defaults, and from the keys in `also`."""
    defaults = run_defaults()
    for group in ("problem", "method"):
        shipped = option_defaults(group, config[f"{group}.name"])
        defaults |= {f"{group}.{key}": value for key, value in shipped.items()}
    keys = [k for k in config if "." in k and k not in NAMING]
    keys = [k for k in keys if k in also or config[k] != defaults.get(k)]
    own = [key for key in keys if key.startswith("problem.")]
    problem = " ".join([title(config, "problem"), *_settings(config, own)])
    tuned = (key for key in keys if key.startswith(("method.", "line_search.")))
    solver = _solver(title(config, "method"), config, tuned)
    rest = [k for k in keys if k in also and k.startswith(("stop.", "pep."))]
    ending = [f"{k.removeprefix('stop.')}={short(config[k])}" for k in rest]
    draws = [f"{key}={config[key]}" for key in ("seed", "repeat") if key in config]
    return " ".join([solver, "on", problem, *ending, *draws])


class Labels:
    """Names from the keys that vary within one set of runs."""

    def __init__(self, configs: Mapping[str, Config]) -> None:
        """`configs` is keyed by run id, and the names are asked for by the same id."""
        self._configs = configs
        self._problems, self._methods = titles(configs, "problem"), titles(configs, "method")
        # Scopes are numbered, since their descriptions are too long to keep for every run.
        numbers: dict[tuple[str, str], int] = {}
        self._scope_of: dict[str, dict[str, int]] = defaultdict(dict)  # by run, then by kind
        seen: dict[int, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        # A solver's setting that some runs leave alone varies too.
        settings = sorted(
            {key for own in configs.values() for key in own if key.startswith(SETTINGS)}
        )
        for run, stored in configs.items():
            config = stored | {key: stored.get(key) for key in settings}
            for kind, (description, values) in _scopes(
                config, self._problems[run], self._methods[run]
            ).items():
                scope = numbers.setdefault((kind, description), len(numbers))
                self._scope_of[run][kind] = scope
                keys = seen[scope]
                for key, value in values.items():
                    keys[key].add(repr(value))
        self._varying = {
            scope: [key for key, values in keys.items() if len(values) > 1]
            for scope, keys in seen.items()
        }

    def _keys(self, run: str, *kinds: str) -> list[str]:
        return [key for kind in kinds for key in self._varying[self._scope_of[run][kind]]]

    def problem(self, run: str, without: Collection[str] = ()) -> str:
        config = self._configs[run]
        keys = [key for key in self._keys(run, "problem", "goal") if key not in without]
        if _is_explicit(config) and "problem.eigenvalues" not in keys:
            keys.insert(0, "problem.eigenvalues")
        return " ".join([self._problems[run], *_settings(config, keys)])

    def solver(self, run: str, with_step: bool = True) -> str:
        config, keys = self._configs[run], self._keys(run, "method", "budget")
        return _solver(
            self._methods[run], config if with_step else {**config, "step": "auto"}, keys
        )


def _scopes(config: Config, family: str, algorithm: str) -> dict[str, tuple[str, Config]]:
    """For each kind of key: the runs among which it may vary, and this run's values."""

    def starting(*prefixes: str) -> Config:
        return {key: value for key, value in config.items() if key.startswith(prefixes)}

    problem, method = starting("problem."), starting("method.", "line_search.")
    goal = starting("stop.tol", "stop.metric")
    budget: Config = {"pep.iterations": None, "pep.rate": None}
    budget |= starting("stop.max_iter", "stop.seconds", "pep.iterations", "pep.rate")
    return {
        "problem": (repr([family, _is_explicit(config)]), problem),
        "goal": (repr(problem), goal),
        "method": (algorithm, method),
        # A budget is named only where it alone tells two runs apart.
        "budget": (repr([problem, goal, method, config["step"]]), budget),
    }


def override(key: str, value: object) -> str:
    """`key=value` as Hydra reads it back, quoted for a shell."""
    return shlex.quote(f"{key}={_spelled(as_text(value))}")


def _spelled(value: object) -> str:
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


def repeat_overrides(config: Config) -> Config:
    """Every key that defines the run. A user's own option is spelled out as its family."""
    named = {**config, "problem": config["problem.name"], "method": config["method.name"]}
    return {k: v for k, v in named.items() if v is not None and not k.endswith(".name")}


def rate_text(run: Record) -> str:
    """The measured rate in the terms of its regime."""
    if run["regime"] == "sublinear":
        return f"k^-{run['exponent']:.2f}" if run["exponent"] > 0 else "sublinear"
    if run["regime"] == "superlinear":
        return f"order {run['order']:.2f}"
    if run["regime"] == "finite":
        return "finite"
    return factor_text(run["rate_empirical"]) if run["rate_empirical"] > 0 else "-"


def prediction_text(run: Record) -> str:
    """The prediction in the same terms."""
    if run["exponent_predicted"] > 0:
        return f"k^-{run['exponent_predicted']:.3g}"
    if run["order_predicted"] > 0:
        return f"order {run['order_predicted']:.3g}"
    return "finite" if run["rate_predicted"] == 0 else factor_text(run["rate_predicted"])


def guaranteed_rate(run: Record) -> float:
    """rate_theory, where a theorem gave it."""
    return math.nan if run["rate_source"] in UNPROVED else run["rate_theory"]


def factor_text(rate: float) -> str:
    """Six digits, or more where they would all be nines."""
    if math.isnan(rate):
        return "-"
    nines = -math.floor(math.log10(abs(rate - 1))) if 0 < abs(rate - 1) < 1 else 0
    return f"{rate:.{min(max(6, nines + 2), 12)}g}"

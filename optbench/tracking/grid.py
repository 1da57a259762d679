"""What varies in a sweep: the keys that its runs' names show, and the params of its parent."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from ..store.labels import run_name, short, title
from ..support.config import Config

MAX_NAME = 200  # MLflow allows 250, which leaves room for an id and an ending
MAX_VALUES = 50  # of one key in a param; more would not be read
BY_ID = "run_id"  # in place of a key, where no key tells two runs apart
ID_LENGTH = 8
SOURCES = ("problem.path", "problem.source", "method.source")  # a title has only their last part


def name_of(run: str, config: Config, keys: Collection[str]) -> str:
    sources = [config[key] for key in SOURCES if key in keys]
    name = " ".join([run_name(config, also=keys), *(f"({source})" for source in sources)])
    return name[:MAX_NAME] + (f" #{run[:ID_LENGTH]}" if BY_ID in keys else "")


def naming_keys(configs: Mapping[str, Config]) -> dict[str, set[str]]:
    """For each run, the keys that its name must show. With them no two names are alike."""
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    for config in configs.values():
        for key, scope in _scopes(config).items():
            seen[key, scope].add(repr(config[key]))
    keys = {
        run: {key for key, scope in _scopes(config).items() if len(seen[key, scope]) > 1}
        for run, config in configs.items()
    }
    namesakes = defaultdict(list)
    for run, config in configs.items():
        namesakes[name_of(run, config, keys[run])].append(run)
    for runs in namesakes.values():
        for run in runs if len(runs) > 1 else ():
            keys[run].add(BY_ID)
    return keys


def _scopes(config: Config) -> dict[str, str]:
    """Among which runs each key may vary: one method's beta says nothing of another's."""
    titles = {group: title(config, group) for group in ("problem", "method")}
    keys = (key for key in config if "." in key and not key.endswith(".name"))
    return {key: titles.get(key.partition(".")[0], "") for key in keys}


def grid_of(configs: Iterable[Config]) -> Config:
    """Each key with the values that it takes, written as on the command line: `10,100`."""
    values: dict[str, dict[str, None]] = defaultdict(dict)
    for config in configs:
        for key, value in config.items():
            if not key.endswith(".name"):
                values[key][short(value)] = None
    grid = {}
    for key, taken in values.items():
        if (texts := list(taken)) != [short(None)]:
            cut = f"{','.join(texts[: MAX_VALUES - 1])},...,{texts[-1]} ({len(texts):,} values)"
            grid[key] = ",".join(texts) if len(texts) <= MAX_VALUES else cut
    return grid

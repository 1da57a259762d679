"""The `figures:` of an experiment file, which are kept with its sweep."""

import json
import re
from collections.abc import Mapping

from ..store.results import StoredRuns
from ..support.config import Config, ConfigValue
from ..support.errors import InputError, unknown_name
from .figures import NAMES
from .options import parse_options, spelled_out

FIGURE = "figure"  # the key that says which figure an entry under a name of the user's own is


def base_name(name: str) -> str:
    """A crowded figure goes on in parts, such as convergence_2."""
    base = re.sub(r"_\d$", "", str(name))
    if base not in NAMES:
        raise unknown_name("figure", name, NAMES)
    return base


def checked_wishes(given: ConfigValue) -> dict[str, Config]:
    """By the name of the file, whether they came as a mapping or as a list with `name` keys."""
    if isinstance(given, list) and all(isinstance(e, dict) and "name" in e for e in given):
        listed = {str(e["name"]): {k: v for k, v in e.items() if k != "name"} for e in given}
        if len(listed) < len(given):
            raise InputError("two figures have one name; rename one, and say which `figure:` it is")
        given = listed
    if not isinstance(given, Mapping):
        raise InputError("figures must map each figure's name to its options")
    wishes = {}
    for name, entry in given.items():
        if not isinstance(entry or {}, Mapping):
            raise InputError(f"figures.{name} must be a mapping of options, such as title: ...")
        if not re.fullmatch(r"\w[\w-]*", str(name)):
            raise InputError(f"'{name}' names a file, so it may hold letters, digits, _ and -")
        wishes[str(name)] = wish = spelled_out(entry or {})
        base_name(str(wish.get(FIGURE, name)))
        parse_options({key: value for key, value in wish.items() if key != FIGURE})
    try:
        return json.loads(json.dumps(wishes))  # as the manifest will give them back
    except TypeError as error:
        raise InputError(f"figures may hold only text, numbers and lists ({error})") from None


def wishes_of(results: StoredRuns) -> dict[str, Config]:
    """A store with a single sweep counts as that sweep."""
    if results.sweep is not None:
        return results.store.manifest(results.sweep).figures
    manifests = list(results.store.manifests().values())
    return manifests[0].figures if len(manifests) == 1 else {}

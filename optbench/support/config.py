"""Where the shipped Hydra configs are, and the defaults that they hold."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import yaml

# Whatever YAML can spell. The key decides the type, and `parameters.convert` checks it.
ConfigValue: TypeAlias = Any
Config: TypeAlias = dict[str, ConfigValue]  # flat: a run's keys are dotted, as in stop.tol

_PACKAGE = Path(__file__).parents[1]
# A wheel carries conf/ inside the package; a checkout has it beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


@cache
def _shipped(name: str) -> dict[str, ConfigValue]:
    return yaml.safe_load((CONF / f"{name}.yaml").read_text(encoding="utf-8"))


def option_defaults(group: str, option: str) -> Config:
    """The parameters of a shipped problem or method."""
    return {key: value for key, value in _shipped(f"{group}/{option}").items() if key != "name"}


def section_defaults(section: str) -> Config:
    return dict(_shipped("config")[section])


def run_defaults() -> Config:
    """config.yaml with dotted keys, less its groups."""
    return flatten({key: value for key, value in _shipped("config").items() if key != "defaults"})


def flatten(tree: Mapping[str, ConfigValue]) -> Config:
    """Dotted keys. Only sections are opened: a mapping given as a parameter stays one value."""
    flat: Config = {}
    for key, value in tree.items():
        name = str(key)  # YAML allows a number as a key
        if isinstance(value, Mapping) and "." not in name:
            flat |= {f"{name}.{inner}": entry for inner, entry in value.items()}
        else:
            flat[name] = value
    return flat


def as_text(value: ConfigValue) -> ConfigValue:
    """Escaped, so that a `${` in it starts no reference."""
    if isinstance(value, list):
        return [as_text(entry) for entry in value]
    if isinstance(value, dict):
        return {key: as_text(entry) for key, entry in value.items()}
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value

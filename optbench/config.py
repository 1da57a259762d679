"""Where the shipped Hydra configs are, and the defaults that they hold."""

from functools import cache
from pathlib import Path
from typing import Any

import yaml

_PACKAGE = Path(__file__).parent
# A wheel carries conf/ inside the package; a checkout has it beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


@cache
def _shipped(name: str) -> dict[str, Any]:
    return yaml.safe_load((CONF / f"{name}.yaml").read_text(encoding="utf-8"))


def option_defaults(group: str, option: str) -> dict[str, Any]:
    """The parameters of a shipped problem or method."""
    return {key: value for key, value in _shipped(f"{group}/{option}").items() if key != "name"}


def section_defaults(section: str) -> dict[str, Any]:
    return dict(_shipped("config")[section])


def run_defaults() -> dict[str, Any]:
    """config.yaml with dotted keys, less its groups."""
    flat: dict[str, Any] = {}
    for key, value in _shipped("config").items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": entry for inner, entry in value.items()}
        elif key != "defaults":
            flat[key] = value
    return flat

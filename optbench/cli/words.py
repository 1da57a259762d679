"""The `key=value` words of the commands that take one method."""

from collections.abc import Sequence

from ..support.config import Config, ConfigValue
from ..support.nesting import load_yaml


def split_words(words: Sequence[str]) -> tuple[list[str], Config]:
    """The plain words, and the settings. `method.beta=0.5` and `beta=0.5` mean the same."""
    plain, settings = [], {}
    for word in words:
        key, equals, text = word.partition("=")
        key = key.lstrip("+").removeprefix("method.")
        if equals and key.isidentifier():
            settings[key] = _value(key, text)
        else:
            plain.append(word)
    return plain, settings


def _value(key: str, text: str) -> ConfigValue:
    for kind in (int, float):  # YAML would take 1e-3 for text
        try:
            return kind(text)
        except ValueError:
            continue
    return load_yaml(key, text) if text in ("true", "false", "null") or "[" in text else text

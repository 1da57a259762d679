"""${references} between a config's keys, which OmegaConf resolves."""

import re
from collections.abc import Callable, Collection, Iterator
from functools import cache

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..support.config import Config, ConfigValue, as_text
from ..support.errors import InputError
from ..support.nesting import MAX_DEPTH, check_brackets

LITERAL_KEYS = ("name", "description")  # may be referred to, but refer to nothing
MAX_FOLLOWED = 1_000  # references in one config, counted each time; OmegaConf remembers none
_OPENING = r"(?<!\\)\$\{\s*(?:oc\.(?:select|dict\.values):\s*)?"
# The dots of a relative one, the key, and its end.
_TARGET = re.compile(_OPENING + r"(\.*)([^\s${}:,]*)\s*([},]?)")
_COMPUTED = re.compile(_OPENING + r"[^\s${}:,]*(?P<part>\$\{[^${}]*\})")
_PART = "_part_of_a_name"
Place = tuple[str, ...]
Trail = tuple[Place, ...]


def has_reference(value: object) -> bool:
    """Or an escaped `${`, which must be resolved too."""
    return isinstance(value, str | list | dict) and "${" in str(value)


def referenced_keys(values: object) -> set[str]:
    return set(re.findall(r"\$\{([\w.]+)", repr(values)))


def resolved(config: Config, only: Collection[str] | None = None) -> Config:
    """With every ${reference} replaced, or those in some keys."""
    keys = [key for key in only or config if has_reference(config[key]) and key not in LITERAL_KEYS]
    if not keys:
        return config
    literal = {key: as_text(config[key]) for key in LITERAL_KEYS if key in config}
    plain = nested(config | literal)
    check_references(plain, keys)
    try:
        tree = OmegaConf.create(plain)
        found = {key: OmegaConf.select(tree, key) for key in keys}
        return config | {
            key: OmegaConf.to_container(value, resolve=True)
            if OmegaConf.is_config(value)
            else value
            for key, value in found.items()
        }
    except RecursionError:  # through a reference that oc.decode makes
        raise InputError(f"{', '.join(keys)}: a reference leads back to itself") from None
    except OmegaConfBaseException as error:
        raise InputError(f"{', '.join(keys)}: {str(error).splitlines()[0]}") from None


def check_references(tree: dict[str, ConfigValue], keys: Collection[str]) -> None:
    """Follows them without building anything but names, since a few can stand for billions."""
    texts, followed = dict(_referring((), tree)), 0
    built = cache(lambda: OmegaConf.create(tree))

    def follow(key: str, target: Place, trail: Trail) -> None:
        # A reference means all that is below its target, or else leads through another one.
        for place in [p for p in texts if p[: len(target)] == target[: len(p)]]:
            if place in trail:
                raise InputError(f"{key}: the reference in {'.'.join(place)} leads back to itself")
            if len(trail) >= MAX_DEPTH:
                raise InputError(f"{key}: references are chained past the limit of {MAX_DEPTH}")
            check_brackets(key, texts[place])
            follow_all(key, with_names(key, texts[place], (*trail, place)), (*trail, place))

    def follow_all(key: str, text: str, trail: Trail) -> None:
        nonlocal followed
        for dots, name, end in _TARGET.findall(text):
            if (followed := followed + 1) > MAX_FOLLOWED:
                raise InputError(f"{key}: references multiply past the limit of {MAX_FOLLOWED:,}")
            if end and (words := re.findall(r"[^][.]+", name)):
                follow(key, (*trail[-1][: -len(dots)], *words), trail)

    def with_names(key: str, text: str, trail: Trail) -> str:
        """${problem.${key}} as ${problem.dim}, from the inside out."""
        while computed := _COMPUTED.search(text):
            follow_all(key, computed["part"], trail)
            part = _part_of_name(built, trail[-1], computed["part"])
            text = text[: computed.start("part")] + part + text[computed.end("part") :]
        return text

    for key in keys:
        follow(key, tuple(key.split(".")), ())


def _part_of_name(config: Callable[[], DictConfig], place: Place, reference: str) -> str:
    if relative := re.match(r"\$\{\s*(\.+)", reference):
        above = "".join(f"{word}." for word in place[: -len(relative[1])])
        reference = "${" + above + reference[relative.end() :]
    try:
        config()[_PART] = reference
        return str(config()[_PART])
    except (OmegaConfBaseException, RecursionError):
        return "?"  # resolving the config says what is wrong


def _referring(place: Place, value: ConfigValue) -> Iterator[tuple[Place, str]]:
    if isinstance(value, dict | list):
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _referring((*place, *str(key).split(".")), entry)
    elif has_reference(value):
        yield place, value


def nested(config: Config) -> dict[str, ConfigValue]:
    tree: dict[str, ConfigValue] = {}
    for key, value in config.items():
        head, _, rest = key.partition(".")
        if rest:
            if not isinstance(tree.get(head), dict):
                tree[head] = {}
            tree[head][rest] = value
        elif not isinstance(tree.get(key), dict):
            tree[key] = value
    return tree

"""${references} between a config's keys, which OmegaConf resolves."""

import re
from collections.abc import Collection, Iterator

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..support.config import Config, ConfigValue, as_text
from ..support.errors import InputError
from ..support.nesting import MAX_DEPTH, check_brackets

LITERAL_KEYS = ("name", "description")  # may be referred to, but refer to nothing
MAX_FOLLOWED = 1_000  # references in one config, counted each time; OmegaConf remembers none
_TARGET = re.compile(
    r"(?<!\\)\$\{\s*(?:oc\.(?:select|dict\.values):\s*)?"
    r"(\.*)([^\s${}:,]*)\s*([},]?)"  # the dots of a relative one, the key, and its end
)
Place = tuple[str, ...]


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
    except RecursionError:  # through a reference whose name is computed
        raise InputError(f"{', '.join(keys)}: a reference leads back to itself") from None
    except OmegaConfBaseException as error:
        raise InputError(f"{', '.join(keys)}: {str(error).splitlines()[0]}") from None


def check_references(tree: dict[str, ConfigValue], keys: Collection[str]) -> None:
    """Follows them without building anything, since a few can stand for billions."""
    texts, followed = dict(_referring((), tree)), 0

    def follow(key: str, target: Place, trail: tuple[Place, ...]) -> None:
        nonlocal followed
        # A reference means all that is below its target, or else leads through another one.
        for place in [p for p in texts if p[: len(target)] == target[: len(p)]]:
            if place in trail:
                raise InputError(f"{key}: the reference in {'.'.join(place)} leads back to itself")
            if len(trail) >= MAX_DEPTH:
                raise InputError(f"{key}: references are chained past the limit of {MAX_DEPTH}")
            check_brackets(key, texts[place])
            for dots, name, end in _TARGET.findall(texts[place]):
                if (followed := followed + 1) > MAX_FOLLOWED:
                    raise InputError(
                        f"{key}: references multiply past the limit of {MAX_FOLLOWED:,}"
                    )
                if end and (words := re.findall(r"[^][.]+", name)):
                    follow(key, (*place[: -len(dots)], *words), (*trail, place))

    for key in keys:
        follow(key, tuple(key.split(".")), ())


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

"""Counts and lists as they stand in a sentence."""

from collections.abc import Iterable

MAX_LISTED = 5  # a longer list is no longer read


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[str], most: int = MAX_LISTED) -> str:
    items = list(dict.fromkeys(names))
    items = items if len(items) <= most + 1 else [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))

"""What has to hold every run in memory refuses a sweep that would not fit."""

from ..support.errors import InputError

MAX_HELD = 100_000  # configs, at about 10 kB each


def refuse_too_many(count: int, what: str, doing: str, otherwise: str = "") -> None:
    if count > MAX_HELD:
        raise InputError(
            f"{doing} takes at most {MAX_HELD:,} {what}, and these are {count:,}: {otherwise}run "
            "a part of the grid under a new name=, which computes nothing again, and use that sweep"
        )

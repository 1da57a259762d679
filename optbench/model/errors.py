"""The ways in which input is refused and methods end."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and is shown without a traceback."""


class Unsuitable(Exception):
    """The method, the step and the problem do not go together; the run is skipped."""


class Stalled(Exception):
    """A method cannot take another step."""


class AtRest(Stalled):
    """A method cannot move because all that is left of its progress is rounding."""


class Diverged(Exception):
    """The iterates or the objective have left every bounded region."""


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """An error that suggests the nearest known name, or lists them all."""
    choices = sorted(set(known))
    nearest = get_close_matches(str(name), choices, 1) or get_close_matches(
        str(name).lower(), choices, 1
    )
    if nearest:
        return InputError(f"unknown {what} '{name}'; did you mean '{nearest[0]}'?")
    return InputError(f"unknown {what} '{name}'; choose from: {', '.join(choices) or 'nothing'}")

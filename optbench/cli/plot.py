"""`optbench plot`."""

import re
from argparse import Namespace
from pathlib import Path

from ..api.results import load
from ..report.files import format_of
from ..report.options import NAMES
from ..report.plot import write_plot
from ..support.errors import InputError
from .terminal import shown


def plot_command(options: Namespace) -> int:
    out = Path(options.out or f"{options.name}.pdf").expanduser()
    format_of(out)
    given = {name: getattr(options, name, None) for name in NAMES}
    given |= {name: " ".join(given[name] or ()) or None for name in ("size", "xlim", "ylim")}
    given |= {
        "where": [_condition(word) for word in [*options.where, *options.words]] or None,
        "labels": dict(_pair("--label", word) for word in options.label) or None,
        "colors": dict(_pair("--color", word) for word in options.color) or None,
    }
    write_plot(load(options.store, options.sweep), options.name, given, out)
    print(shown(out))
    return 0


def _condition(word: str) -> dict[str, list[str]] | str:
    """KEY=A,B names values, and anything else is a query."""
    match = re.fullmatch(r"([\w.]+)=(?!=)(.*)", word)
    if not match:
        return word
    return {match[1]: re.split(r",(?![^\[(]*[\])])", match[2])}


def _pair(flag: str, word: str) -> tuple[str, str]:
    """A name may hold an = itself, as in `heavy_ball beta=0.5`, and so may its new text.

    So the split is at the first = that no number follows, or else at the last.
    """
    signs = [match.start() for match in re.finditer("=", word)]
    if not signs or signs[0] == 0:
        raise InputError(f"{flag} takes NAME=NEW, not '{word}'")
    number = re.compile(r"=-?[\d.]+(e-?\d+)?(=| \w+=)")
    at = next((sign for sign in signs if not number.match(word, sign)), signs[-1])
    return word[:at], word[at + 1 :]

"""What a parent says about its sweep. A layer above fills it in, since it needs the report."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ..store import totals
from ..store.store import Manifest, Store
from .entities import Child

# MLflow's limit is 8,000, and older servers' 5,000. The rest is for saying where the runs are.
MAX_NOTE, MAX_DESCRIPTION = 3800, 1500
MORE = "There is no room here for the rest. `optbench report` has it all."
_BETWEEN_CELLS = "&emsp; | "  # MLflow pads no cell, so two numbers would read as one
# What Markdown, HTML, or GitHub's links, mentions and emoji would act on.
_MARKUP = re.compile(r"[\\`*\[\]<>&#|~@]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|(?<=www)\.|^[-+=]", re.I)


@dataclass
class Overview:
    fingerprint: str  # of what it was made from, so that a parent is described only once
    grid: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    note: str = ""  # Markdown
    figures: list[Path] = field(default_factory=list)
    tables: dict[str, str] = field(default_factory=dict)  # file name -> CSV
    groups: list[Child] = field(default_factory=list)  # of a sweep that is summed up


Describe: TypeAlias = Callable[[Store, Manifest], Overview]


def is_summed_up(manifest: Manifest) -> bool:
    """A server takes some 30 runs a second, and its searches slow down as they grow."""
    return totals.are_many(len(manifest.run_ids))


def why_totals() -> str:
    return f"MLflow gets totals, not each run, from a sweep of more than {totals.MANY_RUNS:,} runs"


def literal(text: str) -> str:
    """Markdown that shows the text as it is, on one line."""
    escaped = _MARKUP.sub(lambda found: f"&#{ord(found[0])};", " ".join(text.split()))
    return re.sub(r"^(\d+)\.(?= )", r"\1&#46;", escaped)


class Section(NamedTuple):
    """Plain text, of which `note_of` makes Markdown."""

    heading: str
    lines: Sequence[str]
    table: Sequence[Sequence[str]] = ()  # the header first


def note_of(description: str, sections: Iterable[Section] = ()) -> str:
    """The user's description, then as much of the sections as there is room for."""
    described = literal(description)
    cut = f"{described[:MAX_DESCRIPTION].rpartition(' ')[0]} ..."
    note = described if len(described) <= MAX_DESCRIPTION else cut
    for piece in (piece for section in sections for piece in _pieces(section)):
        if len(note) + len(piece) > MAX_NOTE:
            return f"{note}\n\n{MORE}".strip()
        note += piece
    return note.strip()


def _pieces(section: Section) -> list[str]:
    """The note may end after any piece, so a heading or a header never makes a piece alone."""
    rows = [f"\n| {_BETWEEN_CELLS.join(map(literal, row))} |" for row in section.table]
    if rows:
        rows[:2] = [f"\n{rows[0]}\n{'|:--' * len(section.table[0])}|{''.join(rows[1:2])}"]
    lines = [f"\n- {literal(line)}" for line in section.lines]
    pieces = [f"\n{line}" for line in lines[:1]] + lines[1:] + rows
    return [f"\n\n**{literal(section.heading)}**{first}" for first in pieces[:1]] + pieces[1:]

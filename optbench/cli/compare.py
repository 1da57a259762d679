"""`optbench compare`."""

from argparse import Namespace
from pathlib import Path

from ..api.results import Results, load
from ..report.comparison import Comparison, compare, comparison_page
from ..store.limits import refuse_too_many
from ..store.store import Store
from ..support.errors import InputError
from ..support.files import write_text
from .terminal import cell, shown, table

MAX_ROWS = 60
MAX_SINGLE_RUNS = 20  # with more changes than these, seeds that changed alike share a row
HEADINGS = {"change": "change", "seeds": "seeds", "run": "run", "detail": "A -> B"}


def compare_command(options: Namespace) -> int:
    if not options.tolerance >= 0:
        raise InputError(f"--tolerance must not be negative, not {options.tolerance}")
    a, b = (_side(text, options.store) for text in (options.a, options.b))
    for side in (a, b):
        refuse_too_many(len(side), "runs", "compare")
    found = compare(a, b, options.by, options.tolerance, options.ignore)
    _print_changes(found)
    if found.edited:
        print(cell(f"edited between A and B: {', '.join(found.edited)}"))
    if found.ignored:
        print(cell(f"matched without: {', '.join(found.ignored_briefly)}"))
    if found.ambiguity:
        print(cell(f"left unpaired: {found.ambiguity}"))
    print(found.summary)
    page = Path(options.out) if options.out else b.store.path / "reports" / "compare.html"
    page = page if page.suffix.lower() in (".html", ".htm") else page / "index.html"
    try:
        write_text(page, comparison_page(found, options.a, options.b))
    except OSError as error:  # exit status 1 is kept for a regression
        raise InputError(f"{page} cannot be written: {error.strerror}") from None
    print(f"page: {shown(page)}")
    return int(found.regressed)


def _print_changes(found: Comparison) -> None:
    changed = found.pairs[found.pairs.change != "same"]
    if len(changed) > MAX_SINGLE_RUNS:
        shared = found.over_seeds.query("change != 'same'")
        changed = shared if len(shared) < len(changed) else changed
    columns = [column for column in HEADINGS if column in changed]
    if len(changed):
        print(table([HEADINGS[column] for column in columns], changed[columns].values[:MAX_ROWS]))
    if len(changed) > MAX_ROWS:
        print(f"(and {len(changed) - MAX_ROWS:,} more, on the page)")


def _side(text: str, store: str) -> Results:
    if Store.exists(Path(text)):
        if Store.exists(Path(store)) and text in Store(store).every_manifest():
            raise InputError(
                f"'{text}' is both a store and a sweep: write ./{text} or {store}:{text}"
            )
        return load(text).latest()
    for colon in (index for index, character in enumerate(text) if character == ":"):
        if Store.exists(Path(text[:colon])):
            return load(text[:colon], text[colon + 1 :])
    if not Store.exists(Path(store)):
        raise InputError(
            f"'{text}' is not a store, and there is no store at {store} to have a sweep"
        )
    return load(store, text)

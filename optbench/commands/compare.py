"""`optbench compare`."""

from argparse import Namespace
from pathlib import Path

from ..files import write_text
from ..model.errors import InputError
from ..report.comparison import compare
from ..report.pages import comparison_page
from ..store.results import Results, load
from ..store.store import Store
from .terminal import cell, shown, table

MAX_ROWS = 60


def compare_command(options: Namespace) -> int:
    if not options.tolerance >= 0:
        raise InputError(f"--tolerance must not be negative, not {options.tolerance}")
    a, b = (_side(text, options.store) for text in (options.a, options.b))
    found = compare(a, b, options.by, options.tolerance, options.ignore)
    changed = found.pairs[found.pairs.change != "same"]
    if len(changed):
        print(
            table(
                ("change", "run", "A -> B"), changed[["change", "run", "detail"]].values[:MAX_ROWS]
            )
        )
    if len(changed) > MAX_ROWS:
        print(f"(and {len(changed) - MAX_ROWS:,} more, on the page)")
    if found.ignored:
        print(cell(f"matched without: {', '.join(found.ignored)}"))
    print(found.summary)
    page = Path(options.out) if options.out else b.store.path / "reports" / "compare.html"
    page = page if page.suffix.lower() in (".html", ".htm") else page / "index.html"
    try:
        write_text(page, comparison_page(found, options.a, options.b))
    except OSError as error:  # exit status 1 is kept for a regression
        raise InputError(f"{page} cannot be written: {error.strerror}") from None
    print(f"page: {shown(page)}")
    return int(found.regressed)


def _side(text: str, store: str) -> Results:
    if Store.exists(Path(text)):
        if Store.exists(Path(store)) and text in Store(store).manifests():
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

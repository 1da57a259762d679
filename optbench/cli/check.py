"""`optbench check`."""

from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from textwrap import fill, shorten
from time import monotonic

from ..api.examination import CRASHED, PASSED, UNCHECKED, Findings, Submission, examine, try_briefly
from ..methods import METHODS
from ..methods.steps.choices import canonical_step
from ..store.labels import printable
from ..support.errors import InputError, unknown_name
from ..support.files import write_text
from ..support.helper import Helper, HelperDied, HelperError
from ..support.parameters import Positive, convert
from ..sweeps.settings import available_cores
from ..user.submissions import sources_in
from .terminal import table
from .words import split_words

FIRST_STEPS_SECONDS = 20  # to import a file and take three steps
HEADER = ("method", "meant to be", "result", "on quadratics", "proved", "first fault")
HUNG, UNREADABLE = "hung", "not loaded"
WIDTH = 96
CLOSINGS = {
    PASSED: "Passed: no difference, broken bound or refuted claim.",
    UNCHECKED: (
        "No fault was found, but it claims nothing. Say what it is meant to be with "
        "@optbench.implements(NAME) or --implements NAME."
    ),
}


def check_command(options: Namespace) -> int:
    targets, settings = split_words(options.words)
    if not targets:
        raise InputError("name a method, a file or a folder, such as `optbench check my.py:method`")
    step = canonical_step(settings.pop("step", options.step))
    seconds = convert("--seconds", options.seconds, Positive)
    if options.implements:
        settings["implements"] = options.implements
    if "implements" in settings and str(settings["implements"]) not in METHODS:
        raise unknown_name("method", settings["implements"], METHODS)
    sources = {s: why for each in targets for s, why in sources_in(each, options.function).items()}
    alone = len(sources) == 1 and not Path(targets[0].rpartition(":")[0] or targets[0]).is_dir()
    results = _examine_all(sources, step, settings, seconds)
    if alone and UNREADABLE in results[0].faults:
        raise InputError(results[0].faults[UNREADABLE])
    print(_statement(results[0]) if alone else _overview(results))
    if options.out:
        _write_table(Path(options.out), results)
    return int(any(found.faults for found in results))


def _examine_all(
    sources: dict[str, str], step: str, settings: dict[str, object], seconds: float
) -> list[Findings]:
    """Each in a process of its own, so that none can harm another."""
    with ThreadPoolExecutor(available_cores()) as pool, ExitStack() as helpers:
        pending = [
            pool.submit(
                _examine,
                Submission(source, step, settings),
                why,
                helpers.enter_context(Helper()),
                seconds,
            )
            for source, why in sources.items()
        ]
        return [each.result() for each in pending]


def _examine(submission: Submission, obstacle: str, helper: Helper, seconds: float) -> Findings:
    failed, started = Findings(submission.source), monotonic()
    if obstacle:
        failed.fault(UNREADABLE, f"{submission.source}: {obstacle}")
        return failed
    try:
        with helper:
            helper.call(try_briefly, submission, timeout=min(FIRST_STEPS_SECONDS, seconds))
            left = max(round(seconds - (monotonic() - started)), 1)
            return helper.call(examine, submission, timeout=left)
    except InputError as error:
        failed.fault(UNREADABLE, str(error))
    except HelperError as error:
        hung = isinstance(error, HelperDied) and str(error).startswith("no answer")
        failed.fault(HUNG if hung else CRASHED, str(error))
    return failed


def _statement(found: Findings) -> str:
    lines = [printable(found.source)]
    for line in map(printable, found.lines):
        indent = " " * (2 + len(line) - len(line.lstrip()))
        lines.append(
            fill(line.lstrip(), WIDTH, initial_indent=indent, subsequent_indent=indent + "  ")
        )
    closing = CLOSINGS.get(found.result) or f"FAILED: {', '.join(found.faults)}."
    if found.faults and not found.lines:
        closing = f"FAILED: {found.result}: {found.faults[found.result]}."
    return "\n".join([*lines, fill(closing, WIDTH)])


def _row(found: Findings) -> list[object]:
    fault = next(iter(found.faults.values()), None)
    named = [found.source, found.meant_to_be or None, found.result]
    return [*named, found.rate_quadratic, found.rate_proved, fault]


def _overview(results: list[Findings]) -> str:
    rows = [_row(found) for found in results]
    shown = table(HEADER, ([*row[:-1], row[-1] and shorten(str(row[-1]), WIDTH)] for row in rows))
    faulty = sum(bool(found.faults) for found in results)
    return (
        f"{shown}\n\n{faulty} of {len(results)} have a fault. The rates are for L = 10 and mu = 1. "
        "`optbench check FILE:FUNCTION` says more."
    )


def _write_table(path: Path, results: list[Findings]) -> None:
    import pandas as pd

    from ..report.formats import to_csv

    write_text(path, to_csv(pd.DataFrame(map(_row, results), columns=list(HEADER))))

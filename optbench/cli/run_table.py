"""The terminal's table of a sweep. Every run is in it, alone or counted with others."""

from collections import Counter
from collections.abc import Callable, Mapping

from ..report.entries import Entry, collection_of, setting_text
from ..report.ranking import grouped, median_of, unsolved_text
from ..report.ranking_text import count_text
from ..store.labels import Labels, factor_text, guaranteed_rate, prediction_text, rate_text
from ..store.record import CONFIGURATION, Record
from ..theory.audit import HOLDS, NO_BOUND, VIOLATED
from ..theory.predictions.agreement import AGREES, NO_PREDICTION
from .terminal import table

MAX_ROWS = 100  # about two screens
ALWAYS_SINGLY = 12  # so few runs are quicker to read than their averages
SINGLY = (
    *("problem", "method", "status", "iterations", "gap"),
    *("measured rate", "predicted", "agreement", "guaranteed", "verdict"),
)
TOGETHER = (
    *("problem", "method", "solved", "unsolved", "iterations"),
    *("measured rate", "predicted", "agreement", "verdict"),
)


def run_table(
    entries: list[Entry], runs: Mapping[str, Record], labels: Labels, means: Mapping[str, str]
) -> str:
    """`means` has the verdicts in expectation, by configuration."""
    repeats = len({entry.repeat for entry in entries} - {None}) > 1
    seeds, files = len({entry.seed for entry in entries}) > 1, collection_of(entries)
    if len(entries) <= (ALWAYS_SINGLY if seeds or files or repeats else MAX_ROWS):
        singles = (_single(runs[entry.run_id], labels, seeds, repeats) for entry in entries)
        return table(SINGLY, singles)

    def place(entry: Entry, problem: str) -> str:
        name = f"{len(files):,} files" if entry.family in files else problem
        return f"{name} {setting_text(entry.setting)}".rstrip()

    coarser: dict[str, Callable[[Entry], tuple[str, str]]] = {
        "seeds and files" if files else "seeds": lambda e: (place(e, e.case), e.solver),
        "seeds and instances": lambda e: (place(e, e.family), e.solver),
        "seeds, instances and each method's settings": lambda e: (place(e, e.family), e.algorithm),
    }
    for over, key in coarser.items():
        if repeats:
            over = "repeats" if over == "seeds" and not seeds else f"repeats, {over}"
        groups, note = grouped(entries, key), f"({len(entries):,} runs, with medians over {over})"
        if len(groups) <= MAX_ROWS:
            break
    places = {name: at for at, name in enumerate(dict.fromkeys(name for name, _ in groups))}
    order = sorted(groups, key=lambda names: places[names[0]])
    rows = ([*names, *_together(groups[names], runs, means)] for names in order)
    return f"{table(TOGETHER, rows)}\n{note}"


def _single(run: Record, labels: Labels, seeds: bool, repeats: bool) -> list[object]:
    repeat = run["config"].get("repeat") if repeats else None
    return [
        labels.problem(run["run_id"]) + (f" seed={run['config']['seed']}" if seeds else ""),
        labels.solver(run["run_id"]) + ("" if repeat is None else f" repeat={repeat}"),
        run["status"],
        run["solver_iterations"],
        run["gap"] if run["gap"] != run["gap"] else f"{run['gap']:.1e}",
        rate_text(run),
        prediction_text(run),
        None if run["agreement"] == NO_PREDICTION else run["agreement"],
        factor_text(guaranteed_rate(run)),
        run["verdict"],
    ]


def _together(
    entries: list[Entry], runs: Mapping[str, Record], means: Mapping[str, str]
) -> list[object]:
    own = [runs[entry.run_id] for entry in entries]
    words, verdicts = (Counter(run[key] for run in own) for key in ("agreement", "verdict"))
    predicted = len(own) - words[NO_PREDICTION]
    judged = [f"{verdicts[word]:,} {word}" for word in (VIOLATED, HOLDS) if verdicts[word]]
    on_means = Counter(map(means.get, {run[CONFIGURATION] for run in own}))
    for word in filter(on_means.get, (VIOLATED, HOLDS)):
        judged.append(f"{on_means[word]:,} " * (on_means.total() > 1) + f"{word} in expectation")
    # A median of the rates of different problems or solvers would be the rate of none.
    alike = len({(entry.case, entry.solver) for entry in entries}) == 1
    return [
        f"{sum(entry.effort.solved for entry in entries):,} of {len(entries):,}",
        unsolved_text(entries) or None,
        count_text(median_of(run["solver_iterations"] for run in own)),
        *(_median_rates(own) if alike else (None, None)),
        f"{words[AGREES]:,} of {predicted:,} agree" if predicted else None,
        ", ".join(judged) or NO_BOUND,
    ]


def _median_rates(runs: list[Record]) -> tuple[str, str]:
    """The measured one is that of the runs in the commonest regime."""
    ((regime, _),) = Counter(run["regime"] for run in runs).most_common(1)
    usual = [run for run in runs if run["regime"] == regime]
    measured = {
        name: median_of(run[name] for run in usual)
        for name in ("exponent", "order", "rate_empirical")
    }
    predicted = {
        name: median_of(run[name] for run in runs)
        for name in ("exponent_predicted", "order_predicted", "rate_predicted")
    }
    return rate_text({"regime": regime, **measured}), prediction_text(predicted)

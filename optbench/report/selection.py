"""Chooses the runs that a figure shows."""

import ast
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..methods.steps.formula import Formula
from ..store.configs import DRAWS, Coded
from ..store.labels import short
from ..store.results import STORED, StoredRuns
from ..store.run_ids import RunIds
from ..support.config import flatten
from ..support.errors import InputError, unknown_name
from ..support.nesting import check_brackets

MAX_LISTED = 12  # values, in a message
MAX_QUERY = 5_000  # characters; a long list of values belongs in a mapping
SAME_NUMBER = 1e-12  # relative: 0.1 + 0.2 is meant as 0.3


def column_named(name: str, columns: Iterable[str], what: str = "key") -> str:
    """`kappa` will do for `problem.kappa`, if no other key ends so."""
    known = list(columns)
    if name in known:
        return name
    endings = [key for key in known if key.endswith(f".{name}")]
    if len(endings) > 1:
        raise InputError(f"'{name}' could be {' or '.join(endings)}; write it in full")
    if not endings:
        raise unknown_name(what, name, known)
    return endings[0]


def chosen(results: StoredRuns, conditions: Sequence[Any]) -> RunIds:
    """The ids of the runs that meet every condition."""
    kept = np.ones(len(results), bool)
    for condition in conditions:
        kept &= _mask(results, condition)
    if not kept.any():
        raise InputError("no run meets the filter")
    return results.ids[kept]


def _mask(results: StoredRuns, condition: Any) -> NDArray[np.bool_]:
    """Only a function needs the whole table of runs."""
    runs = results.select([])
    if isinstance(condition, Mapping):
        masks = [_having(results, key, wanted) for key, wanted in flatten(condition).items()]
        return np.all([np.ones(len(runs), bool), *masks], axis=0)
    if isinstance(condition, str):
        condition = _queried(results.select(_named_in(condition, results.columns)), condition)
    elif callable(condition):
        condition = _called(results.runs, condition)
    if isinstance(condition, pd.DataFrame) and "run_id" in condition:
        return results.ids.among(map(str, condition.run_id))
    if isinstance(condition, pd.Series) and set(condition.index) == set(runs.index):
        condition = condition.reindex(runs.index)
    mask = np.asarray(condition)
    if mask.dtype != bool or mask.shape != (len(runs),):
        raise InputError(
            "a filter is a mapping such as {'seed': 0}, a query such as 'seed < 3', or true or "
            f"false for each of the {len(runs):,} runs"
        )
    return mask


def _named_in(query: str, columns: Iterable[str]) -> list[str]:
    return [name for name in columns if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", query)]


def _called(runs: pd.DataFrame, condition: Any) -> Any:
    """It is given the table, as by pandas' own `loc`, or else each row."""
    try:
        answer = condition(runs.copy())
    except (ValueError, TypeError, AttributeError):
        answer = None
    return answer if np.ndim(answer) else [bool(condition(run)) for _, run in runs.iterrows()]


def _queried(runs: pd.DataFrame, query: str) -> Any:
    # Outside quotes, a dotted key gets the backticks that pandas needs.
    def quoted(match: re.Match[str]) -> str:
        return f"`{match[0]}`" if "." in match[0] and match[0] in runs else match[0]

    if len(query) > MAX_QUERY:
        raise InputError(f"the filter is longer than the limit of {MAX_QUERY:,} characters")
    check_brackets("the filter", query)
    text = re.sub(r"'[^']*'|\"[^\"]*\"|`[^`]*`|[A-Za-z_]\w*\.\w+", quoted, query)
    try:
        _try_powers(text)
        return runs.eval(text, engine="python", local_dict={}, global_dict={})
    except Exception as error:  # pandas raises many kinds
        raise InputError(f"the filter '{query}' could not be read: {error}") from None


def _try_powers(query: str) -> None:
    """In floats, which overflow at once. Python would work 9**9**9 out to its last digit."""
    for node in ast.walk(ast.parse(re.sub("`[^`]*`|@", "x", query).strip())):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            with suppress(SyntaxError):  # it is not of numbers alone
                power = Formula(ast.unparse(node))
                if not power.symbols and math.isnan(power()):
                    raise ValueError("a power is too large, or not real")


def _having(results: StoredRuns, name: str, wanted: Any) -> NDArray[np.bool_]:
    key = column_named(name, results.columns)
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    values = list(wanted) if several else [wanted]
    columns = [_distinct(results, key)]
    if key in ("method", "problem"):  # a user's function goes by its own name too
        columns.append(_distinct(results, f"{key}_label"))
    if several and any(isinstance(held, list) and held == values for held in columns[0].values):
        values = [values]
    mask = np.zeros(len(results), bool)
    for value in values:
        meets = (np.array([_same(held, value) for held in own])[codes] for own, codes in columns)
        found = np.any(list(meets), axis=0)
        if not found.any():
            held = list(dict.fromkeys(short(v) for v in columns[-1].values if not _same(v, None)))
            listed = ", ".join(held[:MAX_LISTED]) + (", ..." if len(held) > MAX_LISTED else "")
            raise InputError(f"no run has {key}={value}; the runs have: {listed or 'none'}")
        mask |= found
    return mask


def _distinct(results: StoredRuns, key: str) -> Coded:
    if key in (*STORED, *DRAWS):
        codes, values = pd.factorize(results.select([key])[key], use_na_sentinel=False)
    else:
        values, codes = results.settings.levels(key)
    return Coded(values.tolist(), codes)


def _same(held: Any, wanted: Any) -> bool:
    """Text from a command line matches the number or the list that it spells."""
    if held is None or held is pd.NA or (isinstance(held, float) and math.isnan(held)):
        return wanted is None or (isinstance(wanted, str) and wanted == "null")
    if isinstance(held, bool):
        return str(held).lower() == str(wanted).lower()
    try:
        return math.isclose(float(held), float(wanted), rel_tol=SAME_NUMBER)
    except (TypeError, ValueError, OverflowError):
        return bool(held == wanted) or short(held) == str(wanted).replace(" ", "")

"""Turns stored columns into DataFrames, for all the runs or for some of them at a time."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .configs import DRAWS, Coded, ConfigColumns
from .expectations import Expectation
from .labels import titles
from .record import CHECK, CONFIGURATION

LEADING = ("run_id", "problem", "method", "step", "seed", "repeat")
# `method` is "python" for a function in a file, so these hold the name that people know it by.
LABELS = {"problem_label": "problem", "method_label": "method"}
JUDGED = (
    *("verdict", "repeats", "evidence", "log10_evidence", "worst_ratio", "worst_k", "judged_to"),
    *("reason", "applies"),
)
STATED = ("quantity", "statement", "hypotheses", "citation", "tight")
OF_A_MEAN = (CONFIGURATION, *LEADING[1:-1], "theorem", *JUDGED, *STATED, *LABELS)


class Settings:
    """The columns that come from the config. Each has one dtype, whichever runs are asked for."""

    def __init__(self, configs: ConfigColumns) -> None:
        self._configs = configs
        self._levels: dict[str, tuple[pd.Series, NDArray]] = {}

    @cached_property
    def keys(self) -> list[str]:
        """Besides the LEADING."""
        return sorted(set(self._configs.present_keys()) - set(LEADING))

    def levels(self, name: str) -> tuple[pd.Series, NDArray]:
        """The distinct values, and each run's place among them."""
        if name not in self._levels:
            values, codes = self._coded(name)
            typed = pd.DataFrame([{name: value} for value in values], columns=[name])[name]
            self._levels[name] = typed, codes.astype(np.min_scalar_type(len(values)))
        return self._levels[name]

    def _coded(self, name: str) -> Coded:
        if name not in LABELS:
            return self._configs.coded(name)
        group = LABELS[name]
        keys = [group, f"{group}.path", f"{group}.source"]
        first, codes = self._configs.grouped(keys)
        named = dict(zip(map(str, first), self._configs.configs(keys, first), strict=True))
        return Coded(list(titles(named, group).values()), codes)

    def column(self, name: str, at: NDArray | slice = slice(None)) -> pd.Series:
        if name in DRAWS:
            draws = self._configs.seeds if name == "seed" else self._configs.repeats
            return pd.Series(np.maximum(draws[at], 0))
        levels, codes = self.levels(name)
        return levels.take(codes[at]).reset_index(drop=True)


def flat_checks(table: pa.Table, coded: bool = False) -> pa.Table:
    """From the columns `run_id` and `checks`. With `coded`, each distinct text is held once."""
    nested = table["checks"].combine_chunks()
    flat, owners = nested.flatten(), table["run_id"].take(pc.list_parent_indices(nested))
    columns = {name: flat.field(name) for name in CHECK}
    for name in columns if coded else ():
        if CHECK[name] == "string":
            columns[name] = columns[name].dictionary_encode()
    return pa.table({"run_id": owners, **columns})


def judged_row(found: Expectation) -> dict[str, Any]:
    return (
        {CONFIGURATION: found.configuration, "theorem": found.theorem}
        | {name: getattr(found.judgement, name) for name in JUDGED}
        | {name: found.check[name] for name in STATED}
    )


def means_frame(
    rows: Sequence[dict[str, Any]], at: Collection[int], settings: Settings
) -> pd.DataFrame:
    """From `judged_row`s, and the place among `settings` of a run of each."""
    own = [CONFIGURATION, "theorem", *JUDGED, *STATED]
    judged = pd.DataFrame(rows, columns=own)
    judged = judged.astype({"worst_k": "Int64", "judged_to": "Int64", "applies": bool})
    if not rows:
        return judged.reindex(columns=OF_A_MEAN).astype(
            dict.fromkeys({*OF_A_MEAN} - {*own}, object)
        )
    places = np.fromiter(at, np.intp, len(at))
    return pd.DataFrame(
        {
            name: judged[name] if name in own else settings.column(name, places)
            for name in [*OF_A_MEAN, *settings.keys]
        }
    )

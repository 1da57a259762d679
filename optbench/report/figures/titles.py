"""What a title must say although the sweep does not vary it."""

from copy import copy
from functools import cached_property

import pandas as pd

from ...store.labels import short
from ..study import Study


def with_full_titles(study: Study) -> Study:
    """With kappa in the name of every problem that has one, since a figure's file stands alone."""
    runs = study.runs
    if "problem.kappa" not in runs:
        return study
    kappas = pd.to_numeric(runs["problem.kappa"], errors="coerce")
    # Explicit eigenvalues are in the name already, and overrule kappa.
    unsaid = kappas.notna() & ~runs.case.str.contains(r" (?:kappa|eigenvalues)=")
    cases = runs.case.where(~unsaid, runs.case + " kappa=" + kappas.astype(float).map(short))
    full = copy(study)
    for name, value in vars(study).items():
        if isinstance(vars(Study).get(name), cached_property):  # it holds the short names
            delattr(full, name)
        elif name in ("runs", "ran", "drawn"):
            setattr(full, name, value.assign(case=cases[value.index]))
    return full

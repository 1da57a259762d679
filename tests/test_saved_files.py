"""Files as MATLAB, Octave, R, pandas, Excel, GLPK, PuLP, qpsolvers and SciPy write them."""

import json

import pytest
from pytest import approx

from optbench import InputError, make_problem

from .support import ROOT

SAVED = ROOT / "tests/saved"
CASES = json.loads((SAVED / "cases.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_saved_file_gives_its_value(case):
    try:
        problem = make_problem("file", path=str(SAVED / case["file"]), **case["settings"])
    except InputError as refusal:
        if "or_names" not in case:
            raise
        assert case["or_names"] in str(refusal)  # the file can be read in two ways
    else:
        assert getattr(problem, case["check"]) == approx(case["value"], rel=1e-7)

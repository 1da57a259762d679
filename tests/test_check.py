"""`optbench check`, on one method and on a folder of submissions."""

import pandas as pd
import pytest

from .support import cli, write

FISTA = """
    import optbench
    {mark}
    def fista(f, x, step):
        x = y = f.project(x)
        t = 1.0
        while True:
            yield x
            print("working")
            new = {project}(y - step * f.gradient(y))
            grown = (1 + (1 + 4 * t * t) ** 0.5) / 2
            x, y, t = new, new {sign} (t - 1) / grown * (new - x), grown
"""
MARK = '@optbench.implements("fista")'


def fista(name, mark="", sign="+", project="f.project"):
    write(name, FISTA.format(mark=mark, sign=sign, project=project))


def said(line, expect=0):
    done = cli(line, expect=expect)
    assert "working" not in done.stdout + done.stderr
    return " ".join(done.stdout.split())


@pytest.mark.slow
def test_a_correct_method_passes():
    fista("my.py", MARK)
    text = said("check my.py:fista")
    assert "those of fista" in text
    assert text.endswith("Passed: no difference, broken bound or refuted claim.")


@pytest.mark.slow
def test_a_slip_is_named():
    fista("my.py", MARK, sign="-")
    text = said("check my.py", expect=1)
    assert "It is NOT fista" in text
    assert "momentum" in text


@pytest.mark.slow
def test_a_method_that_claims_nothing_is_told_what_it_resembles():
    fista("my.py")
    text = said("check my.py:fista")
    assert 'implements("fista")' in text
    assert "claims nothing" in text


@pytest.mark.slow
def test_a_claim_that_no_easy_problem_breaks_is_refuted():
    write(
        "my.py",
        """
        import optbench
        from optbench.theory import hypotheses as h

        bound = lambda run: run.L * run.R**2 / (4.2 * run.k + 2)

        @optbench.claims(optbench.Theorem("mine", "", "gap", bound, [h.SMOOTH, h.CONVEX]))
        def descent(f, x, step):
            while True:
                yield x
                x = x - step * f.gradient(x)
        """,
    )
    assert "REFUTED at k = 1: mine" in said("check my.py:descent", expect=1)


@pytest.mark.slow
def test_each_submission_costs_only_its_own_row():
    fista("class/ada/hw.py")
    fista("class/=bo.py", project="")
    write("class/cy.py", "def fista(f, x, step):\n    yield x\n    while True:\n        pass\n")
    write("class/di.py", "import os\ndef fista(f, x, step):\n    yield x\n    os._exit(3)\n")
    write("class/ed.py", "def fista(f, x, step):\n    yield x\n    raise ValueError('oops')\n")
    write("class/fy.py", "def fista(f, x, step)\n")
    write("class/gu.py", "import helpers\nprint(helpers.ANSWER)\n")
    write("class/helpers.py", "ANSWER = 42\n")
    assert "6 of 7 have a fault" in said("check class --implements fista -o marks.csv", expect=1)
    assert dict(pd.read_csv("marks.csv")[["method", "result"]].to_numpy()) == {
        "class/=bo.py:fista": "differs",
        "class/ada/hw.py:fista": "passed",
        "class/cy.py:fista": "hung",
        "class/di.py:fista": "crashed",
        "class/ed.py:fista": "crashed",
        "class/fy.py": "not loaded",
        "class/gu.py": "not loaded",
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("check", "name a method"),
        ("check other.py", "no such file"),
        ("check my.py:fister", "did you mean 'fista'"),
        ("check my.py --implements fister", "did you mean 'fista'"),
        ("check my.py beta=1", "method.beta"),
    ],
)
def test_bad_input_is_named(line, cause):
    fista("my.py")
    assert cause in cli(line, expect=2).stderr

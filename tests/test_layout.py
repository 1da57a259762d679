"""A method is one file, and nothing else knows its name."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from optbench.methods import METHODS

from .support import OFF, ROOT, write

HALVED = '''
    from ..theory.theorem import Theorem
    from . import needs
    from .registry import FIXED, method

    SHRINKS = Theorem("halved_shrinks", "e_k <= R", "distance", lambda run: run.R)

    @method("halved", colour="#123456", steps=FIXED, auto="1/L", needs=[needs.unconstrained],
            theorems=[SHRINKS])
    def halved(f, x, step, *, share: float):
        """Half a step."""
        while True:
            yield x
            x = x - share * step * f.gradient(x)
'''


@pytest.mark.slow
def test_a_file_and_its_yaml_add_a_method():
    for folder in ("optbench", "conf"):
        shutil.copytree(ROOT / folder, folder)
    write("optbench/methods/halved.py", HALVED)
    write("conf/method/halved.yaml", "name: halved\nshare: 0.5\n")
    command = [
        sys.executable,
        "-m",
        "optbench",
        "run",
        OFF,
        "method=halved",
        "report=true",
        "name=n",
    ]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": "."}
    )
    assert "1 holds" in done.stdout, done.stderr
    assert "#123456" in Path("runs/reports/n/figures/convergence.svg").read_text()


@pytest.mark.parametrize("layer", ["model", "theory", "engine", "report"])
def test_no_layer_names_a_method(layer):
    for file in (ROOT / "optbench" / layer).rglob("*.py"):
        constants = (
            n.value for n in ast.walk(ast.parse(file.read_text())) if isinstance(n, ast.Constant)
        )
        assert not METHODS.keys() & constants, file

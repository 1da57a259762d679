"""Sweeps of functions and problems that exist only in memory."""

import importlib
import os
import pickle
import random
import re
import subprocess
import sys
import textwrap
import threading
from functools import partial
from itertools import pairwise

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import optbench
from optbench.families import FAMILIES
from optbench.report.comparison import Comparison, compare
from optbench.store.labels import Labels, run_name
from optbench.user.parcels import wrapped

from .support import OFF, ROOT, cli, sweep, write

SMALL = "jobs=1 problem.dim=3 problem.kappa=4 pep.rate=false"
PROGRAM = """
    import enum, functools
    from dataclasses import dataclass
    import numpy as np, optbench, scipy.sparse

    GAIN, UNUSED = 0.5, 1
    A = np.diag([1.0, 2.0])
    S = scipy.sparse.eye_array(2, format="csr") * 3

    class Kind(enum.Enum):
        PLAIN = 10

    @dataclass
    class Damping:
        share: float = 0.75
        def of(self, g):
            return self.share * g
        @functools.cached_property
        def unit(self):
            return 1.0

    @functools.cache
    def weight(k):
        return 1 if k < 7 else weight(k - 7)

    def make(beta):
        @optbench.claims("gd")
        def mine(f, x, scale=1.25, *, words=frozenset({"a", "b", "c"})):
            '''A docstring.'''
            while True:
                yield x  # a comment
                g = Damping().of(f.gradient(x)) * Damping().unit * Kind.PLAIN.value / 10
                x = x - np.sum([GAIN * beta * scale * weight(k) for k in (3,)]) / f.L * g
        return mine

    method = make(0.9)
    problem = optbench.Problem(
        lambda x: x @ (A + S) @ x / 2, lambda x: A @ x + S @ x, np.ones(2), L=5.0, mu=4.0
    )
"""


def defined(text=PROGRAM, file="cell"):
    scope = {"__name__": "__main__"}
    exec(compile(textwrap.dedent(text), file, "exec"), scope)
    return scope["method"], scope["problem"]


def digests(*values):
    return [wrapped(value, "<method>:mine").digest for value in values]


def heavy(f, x, step, beta=0.1):
    before = x
    while True:
        yield x
        x, before = x - step * f.gradient(x) + beta * (x - before), x


def descent(gain):
    def gd(f, x):
        while True:
            yield x
            x = x - gain / f.L * f.gradient(x)

    return gd


@pytest.mark.parametrize(
    "old, new",
    [
        ("GAIN, UNUSED = 0.5", "GAIN, UNUSED = 0.6"),
        ("make(0.9)", "make(0.8)"),
        ("scale=1.25", "scale=1.5"),
        ('"c"', '"d"'),
        ("x = x - np", "x = x + np"),
        ("np.sum", "np.prod"),
        ("self.share * g", "self.share / g"),
        ("0.75", "0.7"),
        ("return 1.0", "return 2.0"),
        ("k < 7", "k <= 7"),
        ("PLAIN = 10", "PLAIN = 11"),
        ('claims("gd")', 'claims("cg")'),
        ('claims("gd")', 'implements("gd")'),
        ("[1.0, 2.0]", "[1.0, 2.0000000000000004]"),
        ('"csr") * 3', '"csr") * 4'),
        ("np.ones(2)", "np.zeros(2)"),
        ("L=5.0", "L=6.0"),
    ],
)
def test_an_edit_changes_the_digest(old, new):
    assert old in PROGRAM
    assert digests(*defined(PROGRAM.replace(old, new))) != digests(*defined())


@pytest.mark.slow
def test_nothing_else_does():
    method, problem = defined()
    before = digests(method, problem)
    optbench.solve(problem, method, max_iter=5)
    assert digests(method, problem) == before
    moved = textwrap.dedent(PROGRAM).replace("a comment", "\n\n").replace("A docstring", "Another")
    moved = moved.replace("UNUSED = 0.5, 1", "UNUSED = 0.5, 2").replace("np.sum([", "np.sum(\n[")
    assert digests(*defined(f"\n\n{moved}", "elsewhere")) == before
    ending = "\nfrom optbench.user.parcels import wrapped\n"
    ending += "print(*(wrapped(value, 'a:b').digest for value in (method, problem)))"
    script = write("script.py", textwrap.dedent(PROGRAM) + ending)
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        printed = subprocess.check_output([sys.executable, script], env=environment, text=True)
        assert printed.split() == before


def test_one_array_under_two_names_is_not_two_arrays():
    one, other = np.zeros(2), np.zeros(2)
    assert len({*digests(partial(heavy, beta=(one, one)), partial(heavy, beta=(one, other)))}) == 2


@pytest.mark.parametrize("family", sorted(FAMILIES.keys() - {"file"}))
def test_our_problems_travel_and_solving_one_does_not_change_it(family):
    problem = optbench.make_problem(family)
    parcel = wrapped(problem, "<problem>:p")
    assert parcel.opened().value(problem.x0) == problem.value(problem.x0)
    for method in ("gd", "projected_gradient", "barrier"):
        optbench.solve(problem, method, max_iter=2, prove=False)
    assert digests(problem, optbench.make_problem(family)) == [parcel.digest] * 2


@pytest.mark.slow
@pytest.mark.parametrize("executor", ["local", "dask"])
def test_a_sweep_gives_the_numbers_of_solve(executor):
    method, problem = defined()
    runs = sweep(
        f"jobs=2 executor={executor} method=cg method.scale=1,2", method=method, problem=problem
    ).runs
    assert list(runs.method) == ["cg", "mine", "mine"] and set(runs.problem) == {"problem"}
    solved = [optbench.solve(problem, method, scale=scale) for scale in (1.0, 2.0)]
    assert list(runs.f[1:]) == [solution.f for solution in solved]
    assert list(runs.verdict[1:]) == [solution.verdict for solution in solved]


@pytest.mark.slow
def test_declarations_partials_and_factories():
    def bowl(width=1.0, seed=0):
        Q = np.diag([1.0, 1 + width])
        facts = {"L": 1 + width, "mu": 1.0, "x_star": np.zeros(2)}
        return optbench.Problem(lambda x: x @ Q @ x / 2, lambda x: Q @ x, [1, 1 + seed], **facts)

    plain = optbench.claims("gd")(optbench.implements("gd")(partial(heavy, beta=0.0)))
    methods = {"plain": plain, "<b>wrong</b>": optbench.implements("gd")(heavy)}
    results = sweep("jobs=1 problem.width=1,3", method=methods, problem=bowl)
    verdicts = results.runs.groupby("method").verdict.agg(list).to_dict()
    assert verdicts == {"plain": ["holds"] * 2, "<b>wrong</b>": ["violated"] * 2}
    assert not results.checks.duplicated(["run_id", "theorem"]).any()
    assert "&lt;b&gt;wrong" in results._repr_html_() and "<b>" not in results._repr_html_()


@pytest.mark.slow
def test_functions_of_the_global_generators_follow_the_seed():
    normal, uniform, gauss = np.random.randn, random.random, random.gauss

    def bound(f, x):
        yield x
        yield x + normal(3) + uniform() + gauss()

    def spelled(f, x):
        yield x
        yield x + np.random.randn(3) + random.random() + random.gauss()

    before = digests(bound)
    normal(), uniform()
    assert digests(bound) == before
    values = sweep(f"{SMALL} seed=0,1", method=[bound, spelled]).runs.groupby("method").f.agg(list)
    assert values["bound"] == values["spelled"]


def test_a_passed_method_has_an_adversary():
    runs = sweep("jobs=1 problem=adversary problem.k=2 stop.max_iter=2", method=descent(1)).runs
    assert runs.gap[0] == pytest.approx(1 / 10, rel=1e-3)


@pytest.mark.slow
def test_a_module_counts_as_it_is_in_memory_and_a_late_import_as_it_is_on_disk(monkeypatch):
    monkeypatch.syspath_prepend(".")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write("loop_early.py", "def gain():\n    return 1.0")
    write("loop_late.py", "GAIN = 1.0")
    early = importlib.import_module("loop_early")

    def mine(f, x):
        from loop_late import GAIN

        yield from descent(early.gain() * GAIN)(f, x)

    first = sweep(SMALL, method=mine).runs
    write("loop_early.py", "def gain():\n    return 0.5")
    other = sweep(f"{SMALL} store=other", method=mine).runs
    assert (other.run_id[0], other.f[0]) == (first.run_id[0], first.f[0])
    importlib.reload(early)
    assert sweep(SMALL, method=mine).runs.iterations[0] > first.iterations[0]
    write("loop_late.py", "GAIN = 2.0")
    assert sweep(f"{SMALL} executor=dask", method=mine).runs.f[0] == first.f[0]


@pytest.mark.slow
def test_what_cannot_be_sent_is_refused_before_anything_runs():
    lock = threading.Lock()

    def locked(f, x):
        with lock:
            yield x

    for given, message in [
        ({"method": locked}, "locked cannot be sent to a worker: it uses `lock`"),
        ({"method": 3}, "takes a generator function"),
        ({"method": lambda x: x}, r"must be a function of \(f, x\)"),
        ({"method": {"": heavy}}, "text on one line"),
        ({"problem": []}, "is empty"),
        ({"problem": lambda: 3}, "must return an optbench.Problem"),
    ]:
        with pytest.raises(optbench.InputError, match=message):
            sweep("jobs=1", **given)
    assert not os.path.exists("runs")


@pytest.mark.slow
def test_names(monkeypatch):
    for file in ("a.py", "b.py"):
        write(file, "def mine(f, x):\n    yield x\ngd = mine")
    sources = "method.source=a.py:mine,b.py:mine,a.py:gd"
    filed = sweep(f"{SMALL} name=filed method=gd,python {sources}")
    assert list(filed.runs.method) == ["gd", "python", "python", "python"]
    names = ["gd", "mine (a.py)", "mine (b.py)", "gd (yours)"]
    assert list(filed.runs.method_label) == names
    assert list(map(Labels(filed.configs).solver, filed.run_ids)) == names
    assert set(filed.ranking().method) == set(names)
    passed = sweep(f"{SMALL} name=passed method=gd", method=[descent(1), descent(0.5), heavy])
    names = ["gd", "gd (yours)", "gd (yours)#2", "heavy"]
    assert list(passed.runs.method) == list(passed.runs.method_label) == names
    assert run_name(passed.configs[passed.run_ids[-1]]).startswith("heavy beta=0.1 on quadratic")
    with monkeypatch.context() as patch:
        patch.setattr(pickle, "loads", None)
        assert "gd (yours)#2" in optbench.load("runs", "passed").report().read_text()
    output = cli("reproduce passed", expect=1).stdout
    assert "1 of 4 runs match exactly" in output and "not run again: heavy (1 of" in output


@pytest.mark.slow
def test_comparing_with_ours_needs_no_ignore():
    mine = sweep(f"{SMALL} seed=0,1", method=heavy)
    for ours in ("method=gd", "method=cg", "method=heavy_ball", "step=armijo"):
        assert len(compare(sweep(f"{SMALL} seed=0,1 {ours}"), mine).pairs) == 2
    steps = sweep(f"{SMALL} seed=0,1 step=1/L,0.5/L")
    found = compare(steps, mine)
    assert len(found.pairs) == 2 and all("0.5/L" in name for name in found.only_a)
    several = sweep(f"{SMALL} seed=0,1 method=gd,cg")
    with pytest.raises(optbench.InputError, match="unclear which methods"):
        compare(several, mine)
    meant = sweep(f"{SMALL} seed=0,1 method.beta=0", method=optbench.implements("gd")(heavy))
    assert list(compare(several, meant).pairs.change) == ["same", "same"]
    tuned = sweep(f"{SMALL} seed=0,1 method.beta=0.1,0.2", method=heavy)
    with pytest.raises(optbench.InputError, match=r"2 runs of B, which differ in method\.beta"):
        compare(steps, tuned)


def test_seeds_that_changed_alike_share_a_row():
    details = [f"iterations 100 -> {cost}" for cost in (300, 200, 400)]
    details += ["status converged -> diverged", "verdict holds -> violated"]
    pairs = pd.DataFrame({"run": [f"gd seed={seed}" for seed in range(5)], "detail": details})
    pairs = pairs.assign(change=["slower"] * 3 + ["worse"] * 2, a=100, b=[300, 200, 400, 9, 100])
    shared = Comparison(pairs, [], [], [], "iterations").over_seeds
    assert list(shared.detail) == [details[0], *details[3:]]
    assert list(shared.seeds) == ["3 of 5", "1 of 5", "1 of 5"]


def test_a_solution_displays_with_its_text_escaped():
    claim = optbench.Theorem("<i>", "e_k <= R <script>", "distance", lambda run: run.R)
    problem = optbench.make_problem("quadratic")
    page = optbench.solve(problem, optbench.claims(claim)(descent(1)))._repr_html_()
    assert "converged" in page and "&lt;i&gt;" in page and "<script>" not in page

    def broken(f, x):
        yield x
        raise ValueError("<script>")

    assert "&lt;script&gt;" in sweep(SMALL, method=broken)._repr_html_()


@pytest.mark.slow
def test_many_runs_display_as_medians_over_seeds():
    results = sweep(f"{SMALL} seed=range(0,11) method.beta=0,0.1,2", method=heavy)
    rows = re.findall(r"<tr>(.*?)</tr>", results._repr_html_(), re.S)
    cells = [re.findall(r"<td>(.*?)</td>", row) for row in rows]
    assert [row[4] for row in cells] == ["converged", "converged", "diverged"]
    medians = results.runs.groupby("method.beta").iterations.median()
    assert [(row[1], row[6], float(row[7])) for row in cells] == [
        ("heavy", "11", m) for m in medians
    ]


@pytest.mark.slow
def test_the_walk_through_in_a_notebook_and_again_after_a_restart():
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tuning.md").read_text("utf-8"), re.S)
    cells = [text.replace("name=", f"{OFF} name=") for kind, text in blocks if kind == "python"]
    stored = []
    for code in (cells, [f"\n\n{cell}" for cell in cells]):
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, code)))
        NotebookClient(notebook, timeout=600).execute()
        stored.append(set(optbench.load().run_ids))
    assert stored[0] == stored[1]
    best = optbench.load("runs", "mine~1").ranking().iloc[0]
    assert (best["method.gain"], best["method.beta"], best.median_iterations) == (1.5, 0.7, 122)
    for (kind, command), (_, shown) in pairwise(blocks):
        if kind == "sh":
            printed = cli(command.removeprefix("optbench "), expect=int("worse" in shown)).stdout
            assert all(part.strip() in printed for part in shown.split("..."))


@pytest.mark.slow
def test_the_example_of_a_passed_problem_runs_as_a_script():
    text = (ROOT / "docs/your-own-code.md").read_text("utf-8").partition("## Sweep from a")[2]
    code = re.search(r"```python\n(.*?)```", text, re.S)[1].replace('sweep("', f'sweep("{OFF} ')
    printed = subprocess.check_output([sys.executable, write("script.py", code)], text=True)
    assert re.findall(r"bowl +(\w+)", printed) == ["cg", "descend", "descend"]

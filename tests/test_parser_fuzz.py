"""However its input is mangled, a parser gives an answer or InputError.

OPTBENCH_FUZZ=50 makes it 50 times as long. The readers of files have their own such tests.
"""

import json
import os
import random
import re
import shlex
import warnings
from contextlib import suppress
from pathlib import Path

import pytest
import yaml

from optbench import InputError
from optbench.cli.plot import _condition
from optbench.cli.words import split_words
from optbench.methods.steps.choices import parse_step
from optbench.report.selection import chosen
from optbench.report.wishes import checked_wishes
from optbench.store.manifest import Manifest, write_manifest
from optbench.store.store import Store
from optbench.sweeps.plan import plan
from optbench.tracking.target import Tracking, redacted

from .support import sweep

LENGTH = int(os.environ.get("OPTBENCH_FUZZ", "1"))
PIECES = [
    *"\n\t ,;:=~+-*/^.@?&%#!|<>\\'\"`()[]{}0²٣\0\udcff",
    *("", "", "${", "${seed}", "${.x}", "${oc.env:HOME}", "???", "null", "true", "[]", "{}"),
    *("nan", "inf", "1e999", "-1", "0.5", "9" * 400, "9" * 5000, "2020-13-01", "!!bool ", "!!set "),
    *("range(", "glob(", "choice(", "int(", "sort(", "tag(", "name", "problem", "~x", "x" * 300),
]
VALUES = [None, True, -1, 0, 2.5, 10**400, float("nan"), "", "x", "²", "${", "\0", b"x", [], {}]
VALUES += [[[]], [None], [1, "a"], {1: 2}, {"a": {"b": []}}, [{"name": []}], {"name": "gd"}]
EXPERIMENT = {
    "defaults": [{"override /method": "heavy_ball"}],
    "name": "a",
    "problem": {"dim": 2, "x0": [1, 2]},
    "stop": {"max_iter": 5},
    "tracking": {"enabled": False},
    "grids": [{"step": ["1/L"], "method": "gd,cg", "seed": "range(2)"}, "seed=3"],
    "hydra": {"sweeper": {"params": {"seed": "4,5"}}},
}
FIGURES = {
    "mine": {"figure": "convergence", "size": [3, 2], "dpi": 90, "panel": 1, "xlim": "1,9"},
    "rates": {"labels": {"gd": "G"}, "colors": ["red"], "where": {"seed": 0}, "legend": "best"},
    "heatmap": {"style": {"font.size": 9}, "cmap": "viridis", "title": ["a"], "yscale": "log"},
}


def mangled(text, rng):
    parts = re.split(r"(\W)", text)
    for _ in range(rng.choice([1, 1, 2, 3])):
        at = rng.randrange(len(parts) + 1)
        parts[at : at + rng.choice([0, 1, 1, 2])] = [rng.choice([*PIECES, *parts])]
    return "".join(parts)


def grafted(tree, rng):
    """With one value, at any depth, replaced by one of another kind."""
    if not (tree and isinstance(tree, dict | list)) or rng.random() < 0.15:
        return rng.choice(VALUES)
    copy, key = tree.copy(), rng.choice(list(tree if isinstance(tree, dict) else range(len(tree))))
    copy[key] = grafted(tree[key], rng)
    return copy


def fuzz(parse, samples, rounds, change=mangled):
    rng, escaped = random.Random(0), {}
    for sample in samples:
        parse(sample)
    for _ in range(rounds * LENGTH):
        given = change(rng.choice(samples), rng)
        try:
            with warnings.catch_warnings(action="ignore"), suppress(InputError):
                parse(given)
        except Exception as error:
            escaped[f"{type(error).__name__}: {error}"[:80]] = given
    assert not escaped, "\n".join(f"{why!a} from {given!r:.600}" for why, given in escaped.items())


def test_overrides():
    lines = [
        "method=gd,heavy_ball method.beta=0.5 step=2/(L+mu),armijo seed=range(0,2)",
        "problem.eigenvalues=[1,2] problem.x0=[0,1] stop.tol=1e-3 name=a store=s/${name}",
        "method=glob(ogm*) problem.kappa=range(1.5,3.5) problem.dim=${n} +n=3 jobs=2",
        "problem=lp method=osqp method.settings={rho:1} tracking.uri=sqlite:///t.db?timeout=3",
        "problem=file problem.path=*.csv problem.target=b executor=dask executor.address=a:1",
    ]
    Path("t.csv").write_text("a,b\n1,2\n3,5\n")
    fuzz(lambda line: plan(line.split(" ")), lines, 20)


@pytest.mark.parametrize("whole_values", [False, True])
def test_experiments(whole_values):
    def parse(given):
        text = yaml.safe_dump(given) if whole_values else given
        Path("e.yaml").write_text(text, errors="surrogateescape")
        plan(["experiment=e.yaml"])

    if whole_values:
        fuzz(parse, [EXPERIMENT], 5, grafted)
    else:
        fuzz(parse, [yaml.safe_dump(EXPERIMENT)], 5)


def test_step_formulas():
    fuzz(parse_step, ["2/(L+mu)", "1/(L_max*sqrt(k+1))", "-0.5^2/-L", "armijo"], 1500)


def test_the_words_of_check_and_certify():
    fuzz(lambda line: split_words(line.split(" ")), ["gd beta=0.5 a=[1,[2],{b:c}] d=null"], 800)


def test_filters():
    results = sweep("method=gd,cg seed=0,1 stop.max_iter=3")
    words = ["method=gd,cg", "seed=0", "problem.kappa >= 10 and status != 'x'", "seed**2 in [1]"]
    fuzz(lambda word: chosen(results, [_condition(word)]), words, 60)
    fuzz(lambda tree: chosen(results, [tree]), [{"seed": [0], "method": "gd"}], 40, grafted)


def test_figure_options():
    listed = [{"name": name, **options} for name, options in FIGURES.items()]
    fuzz(checked_wishes, [FIGURES, listed], 600, grafted)


def test_uris():
    def parse(uri):
        tracking = Tracking.of(Path("runs").absolute(), uri)
        tracking.scrubbed(redacted(tracking.shown + tracking.client_uri))
        shlex.quote(tracking.sync_command() + str(tracking.environment()))

    uris = ["https://a:b@[::1]:5/x@y?token=z", "sqlite:///a%20b.db?timeout=3", "mysql://a:b@c/d"]
    fuzz(parse, uris, 1000)


def test_manifests_and_the_marker():
    store = Store("runs", create=True)
    file = store.manifest_path("a")
    write_manifest(file, Manifest("a", "", [f"{n:016x}" for n in range(3)], "/", {"rates": {}}))

    def parse(text, target=file):
        target.write_text(text, errors="surrogateescape")
        for manifest in Store("runs").every_manifest().values():
            assert not store.scan(manifest.run_ids).has(manifest.run_ids).any()
            assert all(isinstance(run, str) for run in manifest.run_ids)

    text = file.read_text()
    fuzz(parse, [text], 100)
    fuzz(lambda tree: parse(json.dumps(tree, default=str)), [json.loads(text)], 50, grafted)
    fuzz(lambda text: parse(text, Path("runs/optbench.json")), ['{"format": 1}'], 40)

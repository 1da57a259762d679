"""Input that stands for more than a machine holds is refused in one line, and nothing is built."""

import re
import resource
from pathlib import Path

import pytest
import yaml

from optbench.cli.entry import main
from optbench.cli.hydra_app import MAX_JOBS
from optbench.families.readers import documents, numbers
from optbench.methods.steps.formula import MAX_FORMULA
from optbench.report.selection import MAX_QUERY
from optbench.support import nesting, unpacking
from optbench.sweeps import plan, references

from .support import OFF, ROOT, cli, sweep, write

HUGE = "range(0,1000000000)"
ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 9)
)
MULTIPLYING = "a0: x\n" + "".join(f"a{n}: '{f'${{a{n - 1}}}' * 9}'\n" for n in range(1, 10))
DOCUMENTS = {
    "brackets_300": "Q: " + "[" * 300 + "]" * 300,
    "braces_3000": "Q: " + "{a: " * 3000 + "1" + "}" * 3000,
    "indented_300": "".join(f"{' ' * depth}Q:\n" for depth in range(300)),
    "dashes_3000": "Q:\n" + "- " * 3000 + "1",
    "aliases": ALIASES,
    "own_alias": "Q: &q [*q]",
    "nested_references": "Q: '" + "${" * 300 + "a" + "}" * 300 + "'",
}
DEEP = "[" * 3000 + "]" * 3000


def refusal(words, capsys):
    assert main(words) == 2
    error = capsys.readouterr().err
    assert error.count("\n") == 1 and not Path("multirun").exists()
    return error


@pytest.mark.parametrize("kind", DOCUMENTS)
@pytest.mark.parametrize(
    "line",
    [
        "run experiment=own/experiment/bad.yaml",
        "run problem=file problem.path=own/experiment/bad.yaml",
        "run -cd own method=bad",
        "run -cd own experiment=outer",
        "run -cd own hydra/launcher=basic method=bad",
        "list experiments -cd own",
    ],
)
def test_yaml(kind, line, capsys):
    for group in ("experiment", "method"):
        write(f"own/{group}/bad.yaml", DOCUMENTS[kind])
    write("own/experiment/outer.yaml", "defaults: [bad]")
    if "problem=file" in line:  # which is read by a worker
        with pytest.raises(plan.InputError, match=r"limit|contains itself"):
            documents.valid_yaml(Path("bad.yaml"), DOCUMENTS[kind], documents.MAX_REPEATED)
    elif line.startswith("list"):
        assert main(line.split()) in (0, 2)
    else:
        error = refusal(line.split(), capsys)
        assert "bad.yaml" in error and ("limit" in error or "contains itself" in error)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", f"problem.x0={DEEP}"], "limit of 32"),
        (["run", "problem.x0=" + "{a:" * 300 + "1" + "}" * 300], "limit of 32"),
        (["run", "seed=" + "sort(" * 300 + "1,2" + ")" * 300], "limit of 32"),
        (["run", "seed=" + "${" * 300 + "a" + "}" * 300], "limit of 32"),
        (["run", "step=" + "(" * 3000 + "1/L" + ")" * 3000], "limit of 32"),
        (["run", "step=" + "-" * 3000 + "L"], "limit of 500"),
        (["run", "step=" + "1+" * 900 + "L"], "limit of 500"),
        (["run", "step=9^9^9^9"], "positive and finite"),
        (["run", "seed=${seed}"], "leads back to itself"),
        (["run", "problem.x0=[${a}]", "+a=[${problem.x0}]"], "leads back to itself"),
        (["run", "problem.dim=${problem}"], "leads back to itself"),
        (["run", "hydra/launcher=basic", f"problem.x0={DEEP}"], "limit of 32"),
        (["run", "hydra/launcher=basic", f"seed={HUGE}"], "limit"),
        (["run", "experiment=tour", f"problem={HUGE}", "problem.path=a"], "limit"),
        (["run", "problem=file", f"problem.path={HUGE}"], "limit"),
        (["run", "problem=python", f"problem.source={HUGE}"], "limit"),
        (["run", "method=python", f"method.source={HUGE}"], "limit"),
        (["run", f"seed=sort({HUGE})"], "limit"),
        (["run", f"seed=shuffle({HUGE})"], "limit"),
        (["run", "step=range(1e-300,1e300,1e-300)"], "limit"),
        (["certify", "heavy_ball", f"beta={DEEP}"], "limit of 32"),
        (["certify", "heavy_ball", "beta=[{" + ALIASES.replace("\n", ", ") + "}]"], "limit"),
        (["certify", "gd", "--step", "-(" * 3000 + " L"], "limit of 500"),
    ],
    ids=lambda value: " ".join(value)[:60] if isinstance(value, list) else "",
)
def test_the_command_line(words, message, capsys):
    assert message in refusal(words, capsys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MULTIPLYING + "step: ${a9}", "multiply"),
        ("".join(f"a{n}: ${{a{n + 1}}}\n" for n in range(300)) + "seed: ${a0}", "chained"),
        ("key: step\nstep: ${${key}}", "leads back to itself"),
        ("defaults: [bad]", "includes itself"),
    ],
    ids=["multiplying", "chained", "computed_circle", "included"],
)
def test_references_without_end(text, message, capsys):
    write("own/experiment/bad.yaml", text)
    assert message in refusal(["run", "-cd", "own", "experiment=bad"], capsys)


def test_relative_references_count_too():
    tree = {"b": yaml.safe_load(MULTIPLYING.replace("${", "${."))}
    references.check_references(tree, ["b.a3"])  # 9 + 81 + 729 of them
    with pytest.raises(plan.InputError, match="multiply"):
        references.check_references(tree, ["b.a4"])


@pytest.mark.parametrize(
    "form", ["${${g}.a#}", "${b[${.n#}]}", "${b.${.${.m#}}}", "${${oc.env:GROUP}.a#}"]
)
def test_computed_names_count_with_what_they_lead_to(form, monkeypatch):
    monkeypatch.setenv("GROUP", "b")
    tree = {"g": "b", "b": {"a0": "x"}, "c": "${b.a2}"}
    for n in range(4):
        tree["b"] |= {
            f"a{n + 1}": form.replace("#", str(n)) * 9,
            f"n{n}": f"a{n}",
            f"m{n}": f"n{n}",
        }
    assert references.resolved(tree, ["c"])["c"] == "x" * 81
    with pytest.raises(plan.InputError, match="multiply"):
        references.check_references(tree, ["b.a4"])


@pytest.mark.slow
def test_a_huge_range_on_each_key_that_the_planner_expands(capsys):
    lines = [[f"{key}={HUGE}"] for key in ("problem", "method", "executor", "experiment", "store")]
    for name, family in plan.PROBLEMS.items():
        keys = family.selection.keys if family.selection else ()
        lines += [[f"problem={name}", f"problem.{key}={HUGE}"] for key in keys]
    for words in lines:
        assert re.search("limit|one value", refusal(["run", *words], capsys))


def test_filters():
    results = sweep("seed=0,1 stop.max_iter=3")
    for query in ("seed < 9**9**9**9", "(" * 3000 + "seed" + ")" * 3000, "-" * 9000 + "seed < 1"):
        with pytest.raises(plan.InputError, match=r"limit|too large") as refused:
            results.plot("convergence", where=query)
        assert "\n" not in str(refused.value)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["braces_3000", "aliases"])
def test_a_problem_file_under_a_cap_on_memory(kind):
    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (4_096_000_000,) * 2)

    write("bad.yaml", DOCUMENTS[kind])
    done = cli(f"run {OFF} problem=file problem.path=bad.yaml", expect=2, preexec_fn=capped)
    assert "limit" in done.stderr and done.stderr.count("\n") == 1


def test_the_table_of_limits_is_true():
    table = (ROOT / "docs/limits.md").read_text()
    for subject, limit in {
        "runs in a grid": plan.MAX_RUNS,
        "that choose": plan.MAX_SELECTIONS,
        "levels of nesting": nesting.MAX_DEPTH,
        "aliases stand for, in a config": nesting.MAX_REPEATED,
        "aliases stand for, in a problem": documents.MAX_REPEATED,
        "followed": references.MAX_FOLLOWED,
        "is a query": MAX_QUERY,
        "hydra/launcher": MAX_JOBS,
        "step formula": MAX_FORMULA,
        "files in an archive": unpacking.MAX_MEMBERS,
        "variables, or rows": numbers.MAX_DIM,
        "entries of a matrix": numbers.MAX_ENTRIES,
    }.items():
        (row,) = (line for line in table.splitlines() if subject in line and line[0] == "|")
        assert row.endswith(f"| {limit:,} |")

from pathlib import Path

import pytest

from optbench import InputError
from optbench.cli.entry import main
from optbench.store.labels import override, repeat_overrides
from optbench.support.config import CONF
from optbench.sweeps.plan import plan

from .support import EXAMPLES, write


def configs(line, *folders):
    return [spec.config for spec in plan(line.split(), folders).specs]


def values(key, line, *folders):
    return [config.get(key) for config in configs(line, *folders)]


def test_a_key_applies_to_the_options_that_have_it():
    assert values("problem.kappa", "problem=quadratic,rosenbrock problem.kappa=10,100") == [
        10,
        100,
        None,
    ]


def test_runs_that_come_out_the_same_are_planned_once():
    assert values("step", "method=cg,gd step=1,1.0,0.5") == ["auto", "1", "0.5"]
    assert len(configs("problem.kappa=10,10.0,1e1")) == 1
    assert len(configs("step=1/L,armijo line_search.b=0.3,0.5")) == 3


def test_a_name_chooses_its_option():
    write("mine.yaml", "method: {name: newton}\n")
    assert values("method", "experiment=mine.yaml") == ["newton"]
    assert values("problem", "problem.name=rosenbrock") == ["rosenbrock"]


def test_the_sweep_grammar():
    assert values("seed", "seed=range(3)") == [0, 1, 2]
    assert values("step", "step=range(0.1,0.4,0.1)") == ["0.1", "0.2", "0.3"]
    assert values("method", "method=glob(nest*)") == ["nesterov", "nesterov_sc"]
    assert values("step", "step=2/(L+mu),1/L") == ["2/(L+mu)", "1/L"]
    assert values("problem.x0", "problem=rosenbrock problem.x0=[0,1],[2,3]") == [[0, 1], [2, 3]]
    assert values("stop.max_iter", "problem.dim=3,4 stop.max_iter=${problem.dim}") == [3, 4]
    assert "python" not in values("method", "method=glob(*)")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("problem.kapa=3", "did you mean 'problem.kappa'"),
        ("stop.maxiter=3", "did you mean 'stop.max_iter'"),
        ("metod=gd", "did you mean 'method'"),
        ("method=nestrov", "did you mean 'nesterov'"),
        ("experiment=tuor", "did you mean 'tour'"),
        ("step=armjio", "did you mean 'armijo'"),
        ("problem=rosenbrock problem.kappa=3", "unknown key 'problem.kappa'"),
        ("problem.kappa=10,0.5", "problem.kappa must be at least 1"),
        ("step=-0.1", "step must be positive"),
        ("problem.x0=[1,2]", "problem.x0 has 2 entries"),
        ("seed=range(1000000000)", "1,000,000,000 runs"),
        ("seed=range(1000) problem.dim=range(1,3001)", "3,000,000 runs"),
        ("step=interval(0,1)", "needs a sweeper"),
        ("problem.x0=[1,", "could not be read"),
        ("gd", "not an override"),
        ("jobs=0", "jobs must be at least 1"),
        ("store=a,b", "one value"),
        ("problem=file", "needs problem.path"),
        ("problem=file problem.path=absent.qps", "absent.qps: there is no such file"),
        ("method=python", "needs method.source"),
    ],
)
def test_bad_input_exits_with_two_before_anything_runs(line, message, capsys):
    assert main(["run", *line.split()]) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert not list(Path().iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("name", [path.stem for path in (CONF / "experiment").glob("*.yaml")])
def test_each_shipped_experiment_plans(name):
    planned = plan([f"+experiment={name}"])
    assert planned.name == name and planned.settings.report and len(planned.specs) > 1


def test_the_command_line_overrides_an_experiment():
    assert set(values("stop.max_iter", "experiment=tour stop.max_iter=7")) == {7}


def test_a_users_groups_and_experiments():
    write("own/problem/stiff.yaml", "defaults: [quadratic, _self_]\nkappa: 1e3\n")
    write("own/problem/blend.yml", f"path: {EXAMPLES}/blend.qps\n")
    write(
        "own/experiment/stock.yaml",
        """
        # @package _global_
        defaults:
          - override /problem: stiff
          - override /method: nesterov
        problem:
          dim: 7
        hydra:
          sweeper:
            params:
              step: 0.5/L,1/L
    """,
    )
    first, second = configs("experiment=stock", "own")
    assert (first["problem"], first["problem.kappa"], first["problem.dim"]) == ("stiff", 1000, 7)
    assert (second["method"], second["step"]) == ("nesterov", "1/L")
    assert values("problem.name", "problem=blend", "own") == ["file"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_an_experiment_as_people_save_it(encoding):
    text = (
        "description: Moré\nstop:\n\ttol: 1e-3\ngrids:\n  - method: [gd, cg]\n  - seed=1,2 "
        "step=0.1\n"
    )
    write("mine.yaml", text, encoding=encoding, newline="\r\n")
    planned = plan(["experiment=mine.yaml"])
    assert (planned.name, planned.settings.description) == ("mine", "Moré")
    assert [spec.config["stop.tol"] for spec in planned.specs] == [1e-3] * 4


def test_a_broken_experiment_names_its_line():
    write("mine.yaml", "grids:\n  - method: [gd\n  - seed: 1\n")
    with pytest.raises(InputError, match=r"mine.yaml, line \d"):
        plan(["experiment=mine.yaml"])


def test_a_folder_or_a_glob_sweeps_over_its_files():
    for name in ("a b.QPS", "c.qps"):
        write(f"set/{name}", (EXAMPLES / "blend.qps").read_text())
    write("set/optima.csv", "name,f\n")
    with pytest.warns(UserWarning, match="not taken for problems: optima.csv"):
        assert values("problem.path", "problem=file problem.path=set") == [
            "set/a b.QPS",
            "set/c.qps",
        ]
    assert values("problem.path", "problem=file problem.path=set/*.qps") == ["set/c.qps"]


def test_the_command_that_repeats_a_run_gives_the_same_id():
    import shlex

    odd = write('it\'s "odd", (1) $x.csv', "a,b\n1,2\n")
    for first in (
        ["method=heavy_ball", "step=2/(L+mu)", "problem.eigenvalues=[1e-7,3]"],
        ["problem=file", f"problem.path={odd}", "problem.target=1"],
    ):
        (spec,) = plan(first).specs
        line = " ".join(override(*entry) for entry in repeat_overrides(spec.config).items())
        assert plan(shlex.split(line)).specs[0].run_id == spec.run_id

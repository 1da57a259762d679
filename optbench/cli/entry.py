"""The command line: its grammar and its help."""

import argparse
import atexit
import gc
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from importlib import import_module

from ..support.head_start import head_start
from ..support.version import __version__
from .exits import guarded
from .plot_flags import EXAMPLES, add_plot_flags

OVERVIEW = """\
Sweep optimisation methods and hold every run against the theorems that apply.

start here:
  optbench run experiment=tour        a minute's tour that ends with a report
  optbench run method=gd,cg problem.kappa=10,1000
  optbench check my.py:method         is it the method you meant, and what can be proved?
  optbench report                     an interactive page, figures and tables
  optbench plot convergence --size 3.3 2.5 --out figure.pdf
  optbench list                       what there is to choose from"""
STATUSES = """\
exit status: 0 done (divergence is a result); 1 a run raised, or a check or comparison failed;
2 bad input, found before anything ran. `optbench COMMAND --help` says more."""
KEYS = """\
overrides are Hydra's: key=value, key=a,b,c, key='range(1,10)', method='glob(nest*)'
  experiment=NAME       a named set of grids, or your own file.yaml
  problem=NAME          quadratic, rosenbrock, box_qp, file, python, ...
  problem.KEY=VALUE     dim, kappa, x0, path, source, ...   (optbench list problems)
  method=NAME           gd, nesterov, newton, python, ...   (optbench list methods)
  step=STEP             auto, 0.01, 1/L, optimal, exact, armijo, ...   (optbench list steps)
  seed=N                the instance and the start
  repeat=N              a stochastic method's random numbers; range(0,50) judges bounds on the mean
  stop.max_iter=1000 stop.tol=1e-8 stop.metric=kkt stop.seconds=null
  pep.enabled=false     add the computed worst case, and test claims on it
  pep.rate=true         prove a linear rate from the method's code
  name=TEXT store=runs jobs=N report=true executor=local|dask executor.address=HOST:PORT
  tracking.enabled=true tracking.uri=URI tracking.points=32

A key applies to the chosen options that have it. Runs that the store has are not done again.

examples:
  optbench run problem.kappa=100 step=0.5/L,1/L,optimal,2.1/L report=true
  optbench run problem=file problem.path=my_qps/ method=primal_dual,osqp
  optbench run problem=python problem.source=my.py:make method=gd,newton step=armijo"""
CHECK = """\
examples:
  optbench check my.py:method
  optbench check my.py:method --implements fista beta=0.5
  optbench check submissions/ --implements nesterov --out marks.csv

The files are run as they are, with your rights: check only code that you would run yourself."""
CERTIFY = """\
examples:
  optbench certify heavy_ball --L 25 --mu 1
  optbench certify my.py:method --step 1/L --mu 0 beta=0.5"""
LISTS = ("methods", "problems", "steps", "theorems", "experiments", "sweeps")


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    plain = argparse.RawDescriptionHelpFormatter
    top = argparse.ArgumentParser(
        "optbench", description=OVERVIEW, epilog=STATUSES, formatter_class=plain
    )
    top.add_argument("--version", action="version", version=f"optbench {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    def command(
        name: str, summary: str, sweep: bool = True, epilog: str | None = None
    ) -> Callable[..., argparse.Action]:
        layout = plain if epilog else argparse.HelpFormatter
        parser = commands.add_parser(
            name, help=summary, description=summary, epilog=epilog, formatter_class=layout
        )
        if name not in ("run", "check", "certify"):
            parser.add_argument("--store", default="runs", metavar="DIR", help="default: runs")
        if sweep:
            parser.add_argument("--sweep", metavar="NAME", help="default: the whole store")
        return parser.add_argument

    add = command("run", "one run or a sweep", sweep=False, epilog=KEYS)
    add("overrides", nargs="*", metavar="KEY=VALUE")
    add("-m", "--multirun", action="store_true", help="accepted, and never needed")
    add("-c", "--cfg", choices=("job", "all"), help="print each run's config, and run nothing")
    add("--resolve", action="store_true", help="accepted: --cfg always resolves")
    add(
        "-cd",
        "--config-dir",
        action="append",
        default=[],
        metavar="DIR",
        help="a folder of your own groups and experiments",
    )

    add = command(
        "check",
        "is my method the one I meant, and what can be proved of it? exit 1 on a fault",
        sweep=False,
        epilog=CHECK,
    )
    add("words", nargs="*", metavar="TARGET", help="my.py:function, a file or a folder; KEY=VALUE")
    add("--implements", metavar="NAME", help="the method that it is meant to be")
    add("--step", default="auto", help="default: auto")
    add("--function", metavar="NAME", help="in each file; default: its marked or all generators")
    add("--seconds", type=float, default=55.0, help="for each method; default: 55")
    add("--out", "-o", metavar="FILE", help="also write the table as CSV")

    add = command(
        "certify",
        "rates, worst cases and claims over a class of functions; exit 1 if one is refuted",
        sweep=False,
        epilog=CERTIFY,
    )
    add("words", nargs="*", metavar="METHOD", help="a name or my.py:function; KEY=VALUE")
    add("--L", "-L", type=float, default=10.0, help="the smoothness; default: 10")
    add("--mu", type=float, default=1.0, help="the strong convexity, 0 for convex; default: 1")
    add("--step", default="auto", help="default: auto")
    add("--iterations", type=int, default=10, help="of the worst cases; default: 10")
    add("--implements", metavar="NAME", help="take that method's step and theorems")

    add = command("report", "write index.html, figures and tables")
    add("--out", metavar="DIR", help="default: <store>/reports/<sweep>")

    add_plot_flags(command("plot", "write one figure, styled your way", epilog=EXAMPLES))

    add = command(
        "list", "show the methods, problems, steps, theorems, experiments or sweeps", sweep=False
    )
    add("what", nargs="?", choices=LISTS)
    add("-cd", "--config-dir", action="append", default=[], metavar="DIR")

    add = command("ui", "open MLflow's UI on a store, on loopback", sweep=False)
    add("--port", type=int, default=5000, help="default: 5000")

    for name, summary in (
        ("sync", "catch MLflow up from a store"),
        ("pull", "rebuild a store from a tracking server"),
        ("delete", "remove a sweep from the store and MLflow, but not the runs that others share"),
    ):
        add = command(name, summary, sweep=name != "delete")
        add("--uri", "--tracking-uri", help="default: MLFLOW_TRACKING_URI, or the store's database")
        add("--experiment", default="optbench", help="MLflow's experiment; default: optbench")
        if name == "sync":
            add("--points", type=int, default=32, help="of each curve; default: 32")
        if name == "delete":
            add("name", metavar="NAME", help="a sweep with its history, or one version as NAME~1")
            add("--yes", "-y", action="store_true", help="do not ask")

    add = command(
        "compare", "what got faster, slower or changed verdict; exit 1 if worse", sweep=False
    )
    add("a", metavar="A", help="the baseline: a store, a sweep's name, or STORE:SWEEP")
    add("b", metavar="B", help="the candidate")
    add("--by", choices=("iterations", "calls", "seconds"), default="iterations")
    add("--tolerance", type=float, default=0.05, help="a smaller change is none; default: 0.05")
    add("--ignore", action="append", default=[], metavar="KEY", help="match runs without this key")
    add("--out", metavar="PATH", help="the page; default: <B's store>/reports/compare.html")

    add = command("reproduce", "run again from the stored configs; exit 1 if the numbers differ")
    add(
        "target", nargs="?", metavar="SWEEP_OR_RUN", help="a sweep's name, or the start of a run id"
    )
    add("--run", metavar="ID")
    add("--rtol", type=float, default=0.0, help="relative to each column's scale; default: exact")

    add = command("export", "write runs, traces, checks or expectations as CSV or Parquet")
    add("what", nargs="?", choices=("runs", "traces", "checks", "expectations"), default="runs")
    add("--out", "-o", metavar="FILE", help="default: CSV on standard output")
    add("--format", choices=("csv", "parquet"), help="default: by the extension")
    return top, commands.choices


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    top, commands = _parsers()
    if not words or words[0] not in commands:
        if words:
            top.parse_args(words)
        top.print_help()
        return 0
    options = commands[words[0]].parse_intermixed_args(words[1:])
    module = {"list": "listing", "sync": "tracking", "pull": "tracking", "ui": "tracking"}
    home = f".{module.get(words[0], words[0])}"
    # A caller that passes the arguments has imported what it needs, and goes on afterwards.
    is_whole_process = arguments is None
    computes = is_whole_process and words[0] == "run" and not options.cfg

    def command() -> int:
        with head_start("optbench.sweeps.worker:prepare") if computes else nullcontext():
            return getattr(import_module(home, __package__), f"{words[0]}_command")(options)

    if is_whole_process:
        atexit.register(gc.freeze)  # or Python searches every library for garbage as it ends
    return guarded(command)

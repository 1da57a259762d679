"""The command line: its grammar, its help and its exit statuses."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from . import __version__
from .helper import collect_rarely
from .model.errors import InputError

OVERVIEW = """\
Sweep optimisation methods and hold every run against the theorems that apply.

start here:
  optbench run experiment=tour        a minute's tour that ends with a report
  optbench run method=gd,cg problem.kappa=10,1000
  optbench report                     an interactive page, figures and tables
  optbench list                       what there is to choose from"""
STATUSES = """\
exit status: 0 done (divergence is a result); 1 a run raised, or a comparison failed;
2 bad input, found before anything ran. `optbench COMMAND --help` says more."""
KEYS = """\
overrides are Hydra's: key=value, key=a,b,c, key='range(1,10)', method='glob(nest*)'
  experiment=NAME       a named set of grids, or your own file.yaml
  problem=NAME          quadratic, rosenbrock, box_qp, file, python, ...
  problem.KEY=VALUE     dim, kappa, x0, path, source, ...   (optbench list problems)
  method=NAME           gd, nesterov, newton, python, ...   (optbench list methods)
  step=STEP             auto, 0.01, 1/L, optimal, exact, armijo, ...   (optbench list steps)
  seed=N                the instance and the start
  stop.max_iter=1000 stop.tol=1e-8 stop.metric=kkt stop.seconds=null
  pep.enabled=false     add the worst case that PEPit computes
  name=TEXT store=runs jobs=N report=true executor=local|dask executor.address=HOST:PORT
  tracking.enabled=true tracking.uri=URI tracking.points=32

A key applies to the chosen options that have it. Runs that the store has are not done again.

examples:
  optbench run problem.kappa=100 step=0.5/L,1/L,optimal,2.1/L report=true
  optbench run problem=file problem.path=my_qps/ method=primal_dual,osqp
  optbench run problem=python problem.source=my.py:make method=gd,newton step=armijo"""
LISTS = ("methods", "problems", "steps", "theorems", "experiments", "sweeps")


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    plain = argparse.RawDescriptionHelpFormatter
    top = argparse.ArgumentParser(
        "optbench", description=OVERVIEW, epilog=STATUSES, formatter_class=plain
    )
    top.add_argument("--version", action="version", version=f"optbench {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    def command(name: str, summary: str, sweep: bool = True, **more: Any) -> Callable[..., Any]:
        parser = commands.add_parser(name, help=summary, description=summary, **more)
        if name != "run":
            parser.add_argument("--store", default="runs", metavar="DIR", help="default: runs")
        if sweep:
            parser.add_argument("--sweep", metavar="NAME", help="default: the whole store")
        return parser.add_argument

    add = command("run", "one run or a sweep", False, epilog=KEYS, formatter_class=plain)
    add("overrides", nargs="*", metavar="KEY=VALUE")
    add("-m", "--multirun", action="store_true", help="accepted, and never needed")
    add("-c", "--cfg", choices=("job", "all"), help="print each run's config, and run nothing")
    add("--resolve", action="store_true", help="accepted: --cfg always resolves")
    add("-cd", "--config-dir", action="append", default=[], metavar="DIR",
        help="a folder of your own groups and experiments")  # fmt: skip

    add = command("report", "write index.html, figures and tables")
    add("--out", metavar="DIR", help="default: <store>/reports/<sweep>")

    add = command(
        "list", "show the methods, problems, steps, theorems, experiments or sweeps", False
    )
    add("what", nargs="?", choices=LISTS)
    add("-cd", "--config-dir", action="append", default=[], metavar="DIR")

    add = command("ui", "open MLflow's UI on a store, on loopback", False)
    add("--port", type=int, default=5000, help="default: 5000")

    for name, summary in (("sync", "catch MLflow up from a store"),
                          ("pull", "rebuild a store from a tracking server")):  # fmt: skip
        add = command(name, summary)
        add("--uri", "--tracking-uri", help="default: MLFLOW_TRACKING_URI, or the store's database")
        add("--experiment", default="optbench", help="MLflow's experiment; default: optbench")
        if name == "sync":
            add("--points", type=int, default=32, help="of each curve; default: 32")

    add = command("compare", "what got faster, slower or changed verdict; exit 1 if worse", False)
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

    add = command("export", "write runs, traces or checks as CSV or Parquet")
    add("what", nargs="?", choices=("runs", "traces", "checks"), default="runs")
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
    home = f".commands.{module.get(words[0], words[0])}"
    return guarded(
        lambda: getattr(import_module(home, __package__), f"{words[0]}_command")(options)
    )


def guarded(command: Callable[[], int]) -> int:
    """Turns the errors that a user can mend into a line and an exit status."""
    collect_rarely()
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as a batch system asks to stop
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = command()
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return _fail("interrupted; what finished is kept, and the same command goes on", 130)
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        return _fail(f"error: {error}", 2 if isinstance(error, InputError) else 1)


def _fail(message: str, status: int) -> int:
    from .tracking.target import redacted

    print(redacted(message), file=sys.stderr)
    return status

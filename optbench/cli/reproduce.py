"""`optbench reproduce`."""

from argparse import Namespace

from ..api.results import Results
from ..store.labels import run_name
from ..store.limits import refuse_too_many
from ..store.store import VERSION, Store
from ..support.errors import InputError, unknown_name
from ..sweeps.reproduction import reproduce
from .terminal import cell

PASSED = """\
Those were passed to optbench.sweep from Python, and a store keeps a digest of their code but not
the code. To check them, call optbench.sweep again with store=OTHER. The same run ids there mean
the same code and data, and `optbench compare` holds the two stores against each other."""


def reproduce_command(options: Namespace) -> int:
    store, sweep, run = Store(options.store), options.sweep, options.run
    if options.target in store.manifests() or VERSION.fullmatch(options.target or ""):
        sweep = options.target
    elif (run := options.target or run) and not store.scan(()).run_ids.starting(run):
        raise unknown_name("sweep or run", run, store.manifests())
    results = Results(store, sweep)
    if not run:
        results = results.latest()
        refuse_too_many(len(results), "runs", "reproduce", "name one run, or ")
    run_ids = [results.find(run)] if run else results.run_ids
    if not run_ids:
        raise InputError("there are no runs to reproduce")
    outcome = reproduce(results, run_ids, options.rtol)
    configs = results.configs if not run else {run_ids[0]: results.provenance(run)["config"]}
    for different, how in outcome.different.items():
        print(cell(f"differs: {different} {run_name(configs[different])}: {how}"))
    close = f", {outcome.close:,} more within {options.rtol:g}" if outcome.close else ""
    print(f"{outcome.identical:,} of {len(run_ids):,} runs match exactly (times aside){close}")
    for change, count in outcome.changes.items():
        print(cell(f"changed: {change} ({count:,} of the runs)"))
    for name, count in outcome.passed.items():
        print(cell(f"not run again: {name} ({count:,} of the runs)"))
    if outcome.passed:
        print(PASSED)
    elif not outcome.changes:
        print("the code, the libraries, the machine and the input files are the same")
    return int(bool(outcome.different or outcome.passed))

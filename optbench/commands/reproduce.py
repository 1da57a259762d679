"""`optbench reproduce`."""

from argparse import Namespace

from ..model.errors import InputError, unknown_name
from ..store.labels import run_name
from ..store.results import Results
from ..store.store import Store
from ..sweeps.reproduction import reproduce
from .terminal import cell


def reproduce_command(options: Namespace) -> int:
    store, sweep, run = Store(options.store), options.sweep, options.run
    if options.target in store.manifests():
        sweep = options.target
    elif (run := options.target or run) and not any(r.startswith(run) for r in store.scan(())):
        raise unknown_name("sweep or run", run, store.manifests())
    results = Results(store, sweep)
    run_ids = [results.find(run)] if run else results.latest().run_ids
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
    if not outcome.changes:
        print("the code, the libraries, the machine and the input files are the same")
    return int(bool(outcome.different))

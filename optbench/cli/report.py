"""`optbench report`."""

import warnings
from argparse import Namespace

from ..api.results import load
from ..store.store import StoreWarning
from ..tracking.target import DATABASE, Tracking
from ..tracking.transfer import TrackingError, attach_report
from .terminal import shown


def report_command(options: Namespace) -> int:
    results = load(options.store, options.sweep)
    print(shown(results.report(options.out)), flush=True)
    store = results.store
    names = [options.sweep] if options.sweep else list(store.manifests())
    if options.out is None and len(names) == 1 and (store.path / DATABASE).exists():
        tracking = Tracking.own(store.path)
        try:
            attach_report(tracking, names[0], store.report_folder(options.sweep))
        except TrackingError as error:
            warnings.warn(str(error), StoreWarning, stacklevel=1)
    return 0

"""Libraries that only some users need, each behind an extra of the package."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from .errors import InputError

EXTRA_OF = {
    "autograd": "autodiff",
    "distributed": "dask",
    "h5py": "matlab",
    "openpyxl": "excel",
    "optiprofiler": "cutest",
}


def require(module: str, purpose: str) -> None:
    """Refuse in one line if the library is missing. It is not imported, which may be slow."""
    library = module.partition(".")[0]
    if find_spec(library) is None:
        raise InputError(f"{purpose} needs {library}: pip install 'optbench[{EXTRA_OF[library]}]'")


def optional(module: str, purpose: str) -> ModuleType:
    require(module, purpose)
    return import_module(module)

"""Finds problems in the collection by name, type and size, and loads them.

optiprofiler's own loader is not used. It takes seconds to import, and in some versions it gives
another size than the one asked for, or turns an exception into NaN.
"""

import builtins
import csv
import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from ...support.errors import InputError, unknown_name
from ...support.extras import require

TYPES = {"u": "unconstrained", "b": "bounds", "l": "linear", "n": "nonlinear"}


@dataclass(frozen=True)
class Size:
    dim: int
    constraints: int  # besides bounds
    arguments: tuple[float, ...] = ()  # that make the problem's class build this size


@dataclass(frozen=True)
class Listing:
    name: str
    type: str
    sizes: tuple[Size, ...]  # the default one first

    def size(self, dim: int | None) -> Size:
        for size in self.sizes:
            if dim in (None, size.dim):
                return size
        offered = ", ".join(str(dim) for dim in sorted({size.dim for size in self.sizes}))
        raise InputError(f"{self.name} does not come with problem.dim={dim}, only with {offered}")


@cache
def _folder() -> Path:
    require("optiprofiler", "problem=cutest")
    package = find_spec("optiprofiler")
    assert package and package.origin
    folder = Path(package.origin).parent / "problem_libs" / "s2mpj"
    if not (folder / "probinfo_python.csv").is_file():
        raise InputError("this optiprofiler has no S2MPJ problems: pip install 'optbench[cutest]'")
    return folder


def source_of(name: str) -> Path:
    return _folder() / "src" / "python_problems" / f"{name}.py"


@cache
def listings() -> dict[str, Listing]:
    """By the name in capitals."""
    with (_folder() / "probinfo_python.csv").open(encoding="utf-8", newline="") as file:
        found = [
            Listing(row["problem_name"], TYPES[row["ptype"]], _sizes(row))
            for row in csv.DictReader(file)
        ]
    return {listing.name.upper(): listing for listing in found}


def _sizes(row: dict[str, str]) -> tuple[Size, ...]:
    """`argins` has an argument for each further size. In {1.5}{2}{11 51}, two are fixed."""
    *fixed, varied = re.findall(r"\{(.*?)\}", row["argins"]) or [row["argins"]]
    further = zip(row["dims"].split(), row["mcons"].split(), varied.split(), strict=False)
    return (
        Size(int(row["dim"]), int(row["mcon"])),
        *(Size(int(n), int(m), tuple(map(float, [*fixed, last]))) for n, m, last in further),
    )


def listing_of(name: str) -> Listing:
    # S2MPJ renames what Python cannot call a class: BA-L1SP is BAmL1SP, and 3PK is n3PK.
    key = name.replace("-", "m").upper()
    if found := listings().get(key) or (key[:1].isdigit() and listings().get(f"N{key}")):
        return found
    error = unknown_name("CUTEst problem", name.upper(), listings())
    raise InputError(str(error).partition("; choose from")[0])  # there are over a thousand


def is_pattern(name: str) -> bool:
    return any(sign in name for sign in "*?[")


def matching(pattern: str) -> list[Listing]:
    return [found for key, found in listings().items() if fnmatchcase(key, pattern.upper())]


def load(name: str, dim: int | None) -> Any:
    """S2MPJ's own object."""
    listing = listing_of(name)
    size = listing.size(dim)
    native = getattr(_module(source_of(listing.name)), listing.name)(*size.arguments)
    if native.n != size.dim:
        raise InputError(f"{name} is listed with {size.dim} variables, but it has {native.n}")
    return native


@cache
def _module(path: Path) -> ModuleType:
    """Each problem imports `s2mpjlib`, which is served here without a change to sys.path."""

    def importing(name: str, *rest: Any, **named: Any) -> ModuleType:
        if name == "s2mpjlib":
            return _module(_folder() / "src" / "s2mpjlib.py")
        return builtins.__import__(name, *rest, **named)

    module = ModuleType(path.stem)
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": importing}
    exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    return module

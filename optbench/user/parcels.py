"""A method or a problem that was passed to `optbench.sweep` as an object, ready for a worker."""

import os
import pickle
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..support.errors import InputError, describe_error
from ..support.files import digest
from .content import Content, Unsendable
from .packing import packed
from .sources import RECEIVED, Source, describe, files_imported_by, is_users

ADVICE = "Create it inside the function, or pass plain data in its place"


@dataclass(frozen=True)
class Parcel:
    source: str  # what stands in the config, as in <method>:heavy
    digest: str  # of its content, which is what a run's id takes
    payload: bytes = field(repr=False)
    files: dict[str, str]  # path -> name, of the user's modules that it imports while it runs
    roots: tuple[str, ...]  # the folders that those are imported from
    python: tuple[int, int] = sys.version_info[:2]

    @property
    def name(self) -> str:
        return self.source.partition(":")[2]

    def opened(self) -> Any:
        """A fresh copy, so that no run sees the state that another left."""
        if self.python != sys.version_info[:2]:
            raise InputError(
                f"{self.name} cannot be sent to a worker that has another version of Python"
            )
        try:
            return pickle.loads(self.payload)
        except Exception as error:
            raise InputError(
                f"{self.name} cannot be rebuilt in a worker: {describe_error(error)}"
            ) from None


def wrapped(value: object, source: str) -> Parcel:
    """Raises InputError for what cannot be sent."""
    refusal = f"{source.partition(':')[2]} cannot be sent to a worker"
    try:
        content = Content(value)
        payload = packed(value)
    except Unsendable as error:
        where = f"`{' -> '.join(error.trail)}`, " if error.trail else ""
        raise InputError(f"{refusal}: it uses {where}a {error.kind} ({error}). {ADVICE}") from None
    except Exception as error:
        raise InputError(f"{refusal}: {describe_error(error)}. {ADVICE}") from None
    files, roots = _users_files(content.imports | content.binaries)
    return Parcel(source, content.digest + _installed_digest(value), payload, files, roots)


def _installed_digest(value: object) -> str:
    """A function from an installed package travels by name, so its file stands for its code."""
    while isinstance(value, partial):
        value = value.func
    file = getattr(getattr(value, "__code__", None), "co_filename", "")
    return digest(Path(file)) if os.path.isfile(file) and not is_users(file) else ""


def _users_files(modules: Iterable[str]) -> tuple[dict[str, str], tuple[str, ...]]:
    files: dict[str, str] = {}
    roots = set()
    for module in sorted(modules):
        top, *inner = module.split(".")
        try:
            spec = find_spec(top)
        except (ImportError, ValueError):
            spec = None
        if spec is None:
            continue
        places = spec.submodule_search_locations or [spec.origin or ""] * spec.has_location
        for place in map(Path, filter(is_users, places)):
            root = place.parent
            roots.add(os.path.relpath(root))
            pending = [place] if place.is_file() else _files_along(place, inner)
            while pending:
                if (path := os.path.relpath(file := pending.pop())) not in files:
                    files[path] = os.path.relpath(file, root)
                    pending += files_imported_by(file, root)
    return files, tuple(sorted(roots))


def _files_along(package: Path, names: list[str]) -> list[Path]:
    found = [package / "__init__.py"]
    for name in names:
        found += [*package.glob(f"{name}.*"), package / name / "__init__.py"]
        package /= name
    return [file for file in found if file.is_file()]


def receive(parcels: Iterable[Parcel]) -> None:
    """In a worker: lets `load_source` find these, and no others."""
    RECEIVED.clear()
    RECEIVED.update({parcel.source: parcel.opened for parcel in parcels})
    if RECEIVED:  # the .pyc of a module that one imports could outlive a quick edit
        sys.dont_write_bytecode = True


def describe_parcel(parcel: Parcel, group: str) -> Source:
    """Opens it as a run will, so call it in a helper."""
    return describe(parcel.opened(), parcel.name, group)

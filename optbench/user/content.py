"""A digest of a function or a problem in memory, with everything that it uses.

It covers what `packing` sends to a worker, less what differs between two processes that define the
same thing: file names, line numbers, addresses and the order of sets. Where two values may act
differently their digests differ, since a run computed twice costs less than a stale one.
"""

import hashlib
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib.util import resolve_name
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from . import bytecode
from .packing import PROTOCOL, is_imported, is_users_module, reduction
from .sources import is_users

_SPELLED = (type(None), bool, float, complex, range, type(...), type(NotImplemented))
# What Python notes in a class by itself, or what says only where it was written.
_BOOKKEEPING = (
    *("__dict__", "__weakref__", "__module__", "__doc__", "__annotations__", "__slotnames__"),
    *("__firstlineno__", "__static_attributes__", "_abc_impl"),
)


class Unsendable(Exception):
    """`trail` has the variables that lead to the value, outermost first."""

    def __init__(self, value: object, cause: object) -> None:
        super().__init__(cause)
        self.kind = type(value).__name__
        self.trail: list[str] = []


def _is_scipy_sparse(value: object) -> bool:
    """Without importing SciPy: if nobody has, no value is one of its matrices."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(value)


class Content:
    def __init__(self, value: object, met: dict[int, tuple[int, object]] | None = None) -> None:
        self.imports: set[str] = set()  # modules that a function imports while it runs
        self.binaries: set[str] = set()  # the user's compiled modules, which only a file can carry
        self._hash = hashlib.sha256()
        # Each object is held, so that no temporary one hands its id to another.
        self._met = dict(met or {})
        self._add(value)
        self.digest = self._hash.hexdigest()

    def _write(self, kind: str, data: bytes | str = b"") -> None:
        raw = data.encode(errors="surrogatepass") if isinstance(data, str) else data
        self._hash.update(f"{kind} {len(raw)} ".encode())
        self._hash.update(raw)

    def _add(self, value: Any) -> None:
        kind = type(value)
        if kind in (str, bytes):
            self._write(kind.__name__, value)
        elif kind is int or kind in _SPELLED:
            self._write(kind.__name__, hex(value) if kind is int else repr(value))
        elif kind is tuple:
            self._all("tuple", value)
        elif kind is frozenset:
            self._unordered(value)
        elif kind is CodeType:
            self._all("code", bytecode.meaning(value))
        elif isinstance(value, np.dtype):
            self._write("dtype", repr(value.descr))
        elif isinstance(value, type | FunctionType) and is_imported(value):
            self._named(value.__module__, value.__qualname__)
        elif isinstance(value, ModuleType) and not is_users_module(value):
            self._named(value.__name__, "")
        elif isinstance(value, TypeVar):
            self._write("type variable", value.__name__)
        elif id(value) in self._met:  # two names for one array act unlike two equal arrays
            self._write("again", str(self._met[id(value)][0]))
        else:
            self._met[id(value)] = len(self._met), value
            self._object(value)

    def _object(self, value: Any) -> None:
        kind = type(value)
        if kind is list:
            self._all("list", value)
        elif kind is dict:
            self._all("dict", value.items())
        elif kind is set:
            self._unordered(value)
        elif kind is FunctionType:
            self._function(value)
        elif kind is CellType:
            self._write("cell")
            with suppress(ValueError):  # a variable that has no value yet
                self._add(value.cell_contents)
        elif isinstance(value, type):
            self._class(value)
        elif kind is np.ndarray and not value.dtype.hasobject:
            self._all("array", (value.dtype, value.shape, bool(np.isfortran(value))))
            self._write("entries", value.tobytes())
        elif _is_scipy_sparse(value) and is_imported(kind):
            # SciPy sorts a matrix in place, and notes that it has, when it is first used.
            rows = value.tocsr(copy=True)
            rows.sum_duplicates()
            self._all("sparse", (kind, value.shape, rows.indptr, rows.indices, rows.data))
        else:
            self._reduced(value)

    def _all(self, kind: str, values: Iterable[object]) -> None:
        self._write(kind)
        for value in values:
            self._add(value)
        self._write("end")

    def _unordered(self, values: Iterable[object]) -> None:
        parts = [Content(value, self._met) for value in values]
        for part in parts:
            self.imports |= part.imports
            self.binaries |= part.binaries
        self._all("set", sorted(part.digest for part in parts))

    def _variables(self, kind: str, variables: Iterable[tuple[str, object]]) -> None:
        self._write(kind)
        for name, value in variables:
            try:
                self._all("variable", (name, value))
            except Unsendable as error:
                error.trail.insert(0, name)
                raise
        self._write("end")

    def _named(self, module: str, name: str) -> None:
        self._write("imported", f"{module}:{name}")
        file = getattr(sys.modules.get(module), "__file__", None)
        if file and is_users(file):
            self.binaries.add(module)

    def _function(self, function: FunctionType) -> None:
        code, scope = function.__code__, function.__globals__
        self._all("function", (code, function.__defaults__))
        self._variables("keywords", (function.__kwdefaults__ or {}).items())
        self._variables("closure", zip(code.co_freevars, function.__closure__ or (), strict=True))
        used = (name for name in bytecode.global_names(code) if name in scope)
        self._variables("globals", ((name, scope[name]) for name in used))
        self._variables("attributes", sorted(vars(function).items()))
        for name in bytecode.imports(code):
            with suppress(ImportError):  # a relative import outside a package fails in the run too
                self.imports.add(resolve_name(name, scope.get("__package__")))

    def _class(self, kind: type) -> None:
        if kind.__module__ == "builtins":  # such as the type of functions, which has no name there
            self._named("builtins", kind.__qualname__)
            return
        self._all("class", (kind.__name__, type(kind), kind.__bases__))
        members = sorted(vars(kind).items())
        self._variables("members", (pair for pair in members if pair[0] not in _BOOKKEEPING))

    def _reduced(self, value: Any) -> None:
        """Anything else is what pickle would rebuild it from."""
        try:
            reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
            recipe = reduction(value) or (
                reducer(value) if reducer else value.__reduce_ex__(PROTOCOL)
            )
        except RecursionError:
            raise
        except Exception as error:
            raise Unsendable(value, error) from None
        if isinstance(recipe, str):
            module = getattr(value, "__module__", None) or type(value).__module__
            if is_users_module(sys.modules.get(module)):
                raise Unsendable(value, "it can only be pickled by its name")
            self._named(module, recipe)
            return
        make, arguments, state, entries, pairs = (*recipe, None, None, None)[:5]
        self._all("object", (make, arguments, tuple(entries or ()), tuple(pairs or ())))
        if type(state) is dict and all(isinstance(name, str) for name in state):
            self._variables("state", sorted(state.items()))
        else:
            self._add(state)

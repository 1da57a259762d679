"""Loads `my.py:name` and `module:name`, and finds the files that they depend on."""

import ast
import importlib
import inspect
import os
import sys
import sysconfig
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from ..support.errors import InputError, describe_error, unknown_name
from ..support.files import digest
from ..support.text import FileError, read_bytes, read_text
from .adapters import MethodSignature
from .declarations import declared

REQUIRED = "???"
SUPPLIED = ("seed", "rng")  # parameters of a problem that the harness fills in
RECEIVED: dict[str, Callable[[], Any]] = {}  # in a worker: how to open each object sent to it
_OURS = Path(__file__).parents[1]
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib")})


@dataclass(frozen=True)
class Source:
    """What the planner needs to know about a user's function."""

    parameters: dict[str, object]  # name -> default, REQUIRED, or None if the default is not data
    takes_any: bool
    takes_step: bool
    files: tuple[str, ...] = ()
    root: str = ""  # the folder that it is imported from
    installed: str = ""  # the digest of its module, if that is part of an installed package
    implements: str | None = None  # as its decorator says
    random: bool = False  # a method that takes `rng`, or claims a bound in expectation


def passed_source(group: str, name: str) -> str:
    """What stands for a file and a function where `optbench.sweep` was given the object itself."""
    return f"<{group}>:{name}"


def is_passed(source: object) -> bool:
    return isinstance(source, str) and source.startswith(("<method>:", "<problem>:"))


def split_source(source: str) -> tuple[str, str]:
    if is_passed(source):
        raise InputError(
            f"{source.partition(':')[2]} was passed to optbench.sweep from Python, and no file "
            "holds it: pass it again there, or save it in a file and name that as my.py:function"
        )
    place, _, name = source.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(f"the source '{source}' must look like my.py:function or module:function")
    return place, name


def is_file_source(place: str) -> bool:
    return place.endswith(".py") or "/" in place or os.sep in place


def load_source(source: str) -> Any:
    if source in RECEIVED:
        return RECEIVED[source]()
    place, name = split_source(source)
    module = _module(place)
    if not hasattr(module, name):
        public = [entry for entry in vars(module) if not entry.startswith("_")]
        raise InputError(f"{place}: {unknown_name('function', name, public)}")
    return getattr(module, name)


def _module(place: str) -> ModuleType:
    # A cached .pyc is trusted by size and whole seconds, so it can outlive a quick edit.
    sys.dont_write_bytecode = True
    try:
        if is_file_source(place):
            if not os.path.isfile(place):
                raise FileError(place, "there is no such file")
            return _execute(Path(place).absolute())
        if os.getcwd() not in sys.path:
            sys.path.insert(0, os.getcwd())
        return importlib.import_module(place)
    except InputError:
        raise
    except SyntaxError as error:
        raise FileError(error.filename or place, error.msg, error.lineno) from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{place} could not be imported: {describe_error(error)}") from None


@cache
def _execute(path: Path) -> ModuleType:
    folder = str(path.parent)
    # Two sources may each have a neighbour of the same name.
    for name, loaded in list(sys.modules.items()):
        file = getattr(loaded, "__file__", None)
        if file and is_users(file) and (path.parent / f"{name}.py").is_file():
            del sys.modules[name]
    sys.path.insert(0, folder)
    module = ModuleType(f"_optbench_source_{len(sys.modules)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(syntax_of(path), path, "exec"), vars(module))
    return module


def syntax_of(path: Path) -> ast.Module:
    try:
        return ast.parse(read_bytes(path), path)
    except (SyntaxError, ValueError):  # perhaps only saved in an encoding that Python refuses
        return ast.parse(read_text(path), path)


@cache
def is_users(file: str) -> bool:
    installed = file.startswith(_INSTALLED) or "-packages" in file
    return not installed and not Path(file).is_relative_to(_OURS)


def describe_source(source: str, group: str) -> Source:
    """Runs the user's module, so call it in a helper of its own."""
    before = set(sys.modules)
    target, place = load_source(source), split_source(source)[0]
    own = Path(_module(place).__file__ or place)
    depth = 0 if is_file_source(place) else place.count(".") + (own.name == "__init__.py")
    root = own.parents[depth]
    imported = (getattr(sys.modules[name], "__file__", None) for name in set(sys.modules) - before)
    files = {Path(file) for file in imported if file and is_users(file)}
    installed = not is_file_source(place) and not is_users(str(own))
    pending = [] if installed else [*files, own]
    while pending:
        files.add(file := pending.pop())
        pending += [found for found in files_imported_by(file, root) if found not in files]
    return replace(
        describe(target, source, group),
        files=tuple(sorted(os.path.relpath(file) for file in files if file.is_file())),
        root="" if installed else os.path.relpath(root),
        installed=digest(own) if installed else "",
    )


def describe(target: Any, name: str, group: str) -> Source:
    """What the function itself says, wherever it came from."""
    if group == "method":
        signature = MethodSignature(target, name)
        listed, takes_any, takes_step = (
            signature.parameters,
            signature.takes_any,
            signature.takes_step,
        )
    else:
        every = inspect.signature(target).parameters.values() if callable(target) else []
        takes_any, takes_step = any(p.kind is p.VAR_KEYWORD for p in every), False
        named = (p for p in every if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL))
        listed = [p for p in named if p.name not in SUPPLIED]
    parameters = {p.name: REQUIRED if p.default is p.empty else _as_data(p.default) for p in listed}
    return Source(
        parameters,
        takes_any=takes_any,
        takes_step=takes_step,
        implements=declared(target, "implements") if group == "method" else None,
        random=group == "method" and _is_random(target),
    )


def _is_random(method: Callable[..., object]) -> bool:
    claimed = (theorem.kind for theorem in declared(method, "theorems", ()))
    return "rng" in inspect.signature(method).parameters or "expectation" in claimed


def _as_data(default: object) -> object:
    return default if type(default) in (bool, int, float, str) else None


def files_imported_by(file: Path, root: Path) -> Iterator[Path]:
    """Files beside a source that it imports, inside a function too."""
    if file.suffix != ".py" or not file.is_file():
        return
    try:
        nodes = ast.walk(syntax_of(file))
    except SyntaxError:
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            base, names = root, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = file.parents[node.level - 1] if node.level else root
            names = [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
        else:
            continue
        for name in names:
            folder = base
            for part in name.split("."):
                folder /= part
                yield from filter(Path.is_file, (folder / "__init__.py", Path(f"{folder}.py")))

"""Lets a user's method be run on made-up answers without leaving a mark on the user's program."""

import copy
import io
import os
import random
import sys
import warnings
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import partial
from itertools import count
from pathlib import Path
from time import perf_counter
from types import CellType, CodeType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..theory.reading.probe import Interrupted
from .sources import is_users

MAX_ITEMS = 1_000  # a longer container is copied, but not its items
MAX_ENTRIES = 1_000_000  # a larger array is data, which methods read and do not write
LINES, LINES_AN_ITERATION = 200_000, 500
SECONDS, SECONDS_AN_ITERATION = 1.0, 1e-4  # for code that waits, and so runs few lines
MAX_VISITS = 20_000  # values in all; no method's state is as large
_OURS = os.path.join(Path(__file__).parents[1], "")
_PLAIN = (bool, int, float, complex, str, bytes, type(None), np.number, np.bool_)
_CODE = (ModuleType, type, FunctionType, np.ufunc, type(len))
_RANDOM = (np.random.Generator, np.random.RandomState, random.Random)


def detached(value: Any, copies: dict[int, Any] | None = None) -> Any:
    """A copy that shares no state with `value`: for a function, none of the variables it uses."""
    copies = {} if copies is None else copies
    if id(value) not in copies:
        copies[id(value)] = value  # stands in while a structure that holds itself is copied
        with suppress(Exception):
            copies[id(value)] = _copy(value, copies)
    return copies[id(value)]


def _copy(value: Any, copies: dict[int, Any]) -> Any:
    each = partial(detached, copies=copies)
    if isinstance(value, FunctionType):
        return _copy_function(value, copies) if _written_by_user(value) else value
    if isinstance(value, partial):
        return partial(each(value.func), *each(value.args), **each(value.keywords))
    if isinstance(value, MethodType):
        return MethodType(each(value.__func__), each(value.__self__))
    if isinstance(value, _RANDOM):
        return copy.deepcopy(value)
    if isinstance(value, np.ndarray):
        return value.copy() if value.size <= MAX_ENTRIES else value
    if type(value) is tuple:
        return tuple(map(each, value))
    if isinstance(value, list | dict | set | deque):
        twin: Any = copy.copy(value)
        if len(value) <= MAX_ITEMS and len(copies) < MAX_VISITS and isinstance(value, list | dict):
            for key in value if isinstance(value, dict) else range(len(value)):
                twin[key] = each(value[key])
        return twin
    if _users_object(value):
        twin = copy.copy(value)
        vars(twin).update(each(vars(value)))
        return twin
    return value


def _copy_function(function: FunctionType, copies: dict[int, Any]) -> FunctionType:
    scope = copies.setdefault(id(function.__globals__), dict(function.__globals__))
    cells = function.__closure__ or ()
    fresh = [cell for cell in cells if id(cell) not in copies]
    closure = tuple(copies.setdefault(id(cell), CellType()) for cell in cells)
    twin = copies[id(function)] = FunctionType(function.__code__, scope, closure=closure)
    for cell in fresh:
        with suppress(ValueError):  # a variable that has no value yet
            copies[id(cell)].cell_contents = detached(cell.cell_contents, copies)
    scope |= {name: detached(value, copies) for name, value in _globals_of(function).items()}
    twin.__defaults__ = detached(function.__defaults__, copies)
    twin.__kwdefaults__ = detached(function.__kwdefaults__, copies)
    vars(twin).update(detached(vars(function), copies))
    return twin


def fingerprint(value: Any) -> Hashable:
    """Equal for two values only if they act alike. Where that is unsure it equals nothing else."""
    try:
        return _fingerprint(value, (), count())
    except RecursionError:
        return object()


def _fingerprint(value: Any, seen: tuple[int, ...], visits: Iterator[int]) -> Hashable:
    if next(visits) > MAX_VISITS:
        return object()
    if isinstance(value, _PLAIN):
        return type(value).__name__, repr(value)
    if isinstance(value, np.ndarray) and value.size <= MAX_ITEMS and value.dtype != object:
        return value.shape, value.dtype, value.tobytes()
    if id(value) in seen:
        return seen.index(id(value))
    each = partial(_fingerprint, seen=(*seen, id(value)), visits=visits)
    if isinstance(value, FunctionType) and _written_by_user(value):
        with suppress(ValueError):
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            own = {name: entry for name, entry in vars(value).items() if name != "theorems"}
            state = [cells, _globals_of(value), value.__defaults__, value.__kwdefaults__, own]
            return value.__code__, each(state)
    elif isinstance(value, list | tuple | dict) and len(value) <= MAX_ITEMS:
        return type(value), *map(each, value.items() if isinstance(value, dict) else value)
    elif isinstance(value, _CODE) and not _written_by_user(value):
        return value
    return object()


def _globals_of(function: FunctionType) -> dict[str, Any]:
    def names(code: CodeType) -> Iterator[str]:
        yield from code.co_names
        for inner in code.co_consts:
            if isinstance(inner, CodeType):
                yield from names(inner)

    scope = function.__globals__
    return {name: scope[name] for name in names(function.__code__) if name in scope}


def is_own_code(function: object) -> bool:
    """Whether it is part of optbench, which needs no sandbox."""
    return isinstance(function, FunctionType) and function.__code__.co_filename.startswith(_OURS)


def _written_by_user(value: object) -> bool:
    if isinstance(value, FunctionType):
        return is_users(value.__code__.co_filename)
    name = getattr(value, "__name__" if isinstance(value, ModuleType) else "__module__", None)
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    travelled = bool(name) and name not in sys.modules  # it was sent here without its module
    return name == "__main__" or travelled or bool(file and is_users(file))


def _users_object(value: object) -> bool:
    return hasattr(value, "__dict__") and _written_by_user(type(value))


@contextmanager
def confined(method: object, iterations: int) -> Iterator[None]:
    """Silences the method, ends it if it runs on, and puts the global generators back."""
    own_file = getattr(getattr(method, "__code__", None), "co_filename", None)
    lines = LINES + LINES_AN_ITERATION * iterations
    deadline = perf_counter() + SECONDS + SECONDS_AN_ITERATION * iterations

    def on_line(frame: FrameType, event: str, argument: object) -> Callable[..., Any]:
        nonlocal lines
        lines -= 1
        if lines < 0 or perf_counter() > deadline:
            raise Interrupted("it takes too long on made-up gradients")
        return on_line

    def on_call(frame: FrameType, event: str, argument: object) -> Callable[..., Any] | None:
        file = frame.f_code.co_filename
        return on_line if file == own_file or is_users(file) else None

    states, tracer, sink = (random.getstate(), np.random.get_state()), sys.gettrace(), io.StringIO()
    with redirect_stdout(sink), redirect_stderr(sink), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sys.settrace(on_call)
        try:
            yield
        finally:
            sys.settrace(tracer)
            random.setstate(states[0])
            np.random.set_state(states[1])

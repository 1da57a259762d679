"""Checks one run's config, puts it in canonical form and gives it its id."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from ..config import option_defaults
from ..engine.stopping import Stop
from ..families import FAMILIES
from ..files import digest
from ..helper import Helper, HelperError
from ..library import require_pepit
from ..methods import METHODS
from ..methods.steps import SearchSettings, canonical_step, check_settings, parse_step
from ..model.errors import InputError, unknown_name
from ..model.parameters import at_least, at_most, checked, convert, parameters_of
from ..provenance import code_version
from ..text import FileError
from ..user.sources import REQUIRED, Source, describe_source

Config = dict[str, Any]  # flat, with dotted keys
PYTHON_TYPES: dict[str, dict[str, Any]] = {
    "problem": {"source": str, "x0": list[float] | None, "check_gradient": bool},
    "method": {"source": str},
}
Seed = Annotated[int, at_least(0), at_most(2**32 - 1)]
PEP_TYPES = {"enabled": bool, "iterations": Annotated[int, at_least(1), at_most(100)]}
SECTIONS = ("problem", "method", "stop", "line_search", "pep")


@dataclass(frozen=True, slots=True)
class RunSpec:
    run_id: str
    config: Config
    inputs: dict[str, str]  # path -> digest, of every file that the run reads
    import_roots: tuple[str, ...] = ()

    @property
    def instance(self) -> str:
        """Equal for runs on the same problem from the same start."""
        return json.dumps([section(self.config, "problem"), self.config["seed"]])


def section(config: Config, name: str) -> dict[str, Any]:
    prefix = f"{name}."
    return {key[len(prefix) :]: value for key, value in config.items() if key.startswith(prefix)}


def kind_of(group: str, option: str, values: dict[str, Any]) -> str:
    """The family or algorithm behind an option, which a user's own option may leave implicit."""
    known = [*(FAMILIES if group == "problem" else METHODS), "python"]
    name = values.get("name", option)
    if option in known and name != option:
        raise InputError(f"{group}={option} cannot have {group}.name={name}; use {group}={name}")
    if name in known:
        return name
    if "source" in values or (group == "problem" and "path" in values):
        return "python" if "source" in values else "file"
    raise InputError(f"{group}={option}: {unknown_name(f'{group}.name', name, known)}")


@dataclass(frozen=True)
class _Part:
    """The problem's or the method's share of a spec."""

    config: Config
    inputs: dict[str, str]
    source: Source | None
    content: Any  # what its files add to the id


class Specifier:
    """Remembers what it has checked, since a grid repeats every section many times."""

    def __init__(self) -> None:
        self._sources: dict[tuple[str, str], Source] = {}
        self._digests: dict[str, str] = {}
        self._memory: dict[str, Any] = {}

    def source(self, group: str, value: Any) -> Source:
        if value is None:
            raise InputError(f"{group}=python needs {group}.source, such as my.py:function")
        key = (group, convert(f"{group}.source", value, str))
        if key not in self._sources:
            with Helper() as helper:
                try:
                    self._sources[key] = helper.call(describe_source, key[1], group)
                except HelperError as error:
                    raise InputError(f"{value} could not be imported: {error}") from None
        return self._sources[key]

    def __call__(self, raw: Config) -> RunSpec:
        parts: dict[str, dict[str, Any]] = {name: {} for name in SECTIONS}
        for key, value in raw.items():
            head, _, rest = key.partition(".")
            if rest and head in parts:
                parts[head][rest] = value
        problem: _Part = self._once(self._part, "problem", raw["problem"], parts["problem"])
        method: _Part = self._once(self._part, "method", raw["method"], parts["method"])
        stepped = method.source.takes_step if method.source else None
        config = {
            **problem.config,
            **method.config,
            **self._once(_stepping, method.config["method.name"], stepped, raw["step"],
                         parts["line_search"]),
            "seed": self._once(_seed, raw["seed"]),
            **self._once(_limits, parts["stop"], parts["pep"]),
        }  # fmt: skip
        inputs = problem.inputs | method.inputs
        sources = [part.source for part in (problem, method) if part.source]
        identity = [config, problem.content, method.content, code_version()]
        run_id = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]
        return RunSpec(run_id, config, inputs, tuple(s.root for s in sources if s.root))

    def _once(self, function: Any, *args: Any) -> Any:
        key = repr((function.__name__, args))
        if key not in self._memory:
            self._memory[key] = function(*args)
        return self._memory[key]

    def _part(self, group: str, option: str, values: dict[str, Any]) -> _Part:
        name = kind_of(group, option, values)
        values = option_defaults(group, name) | {k: v for k, v in values.items() if k != "name"}
        source, files = None, {}  # path -> a name that is the same from any folder
        if name == "python":
            source = self.source(group, values["source"])
            values = _python_values(group, values, source)
            files = {file: os.path.relpath(file, source.root) for file in source.files}
            files |= {text: text for text in _texts(values) if os.path.isfile(text)}
        elif group == "method":
            values = checked(group, values, parameters_of(METHODS[name].function))
        else:
            values = FAMILIES[name].check(values)
            files = {values["path"]: "path"} if name == "file" else {}
        config = {group: option, f"{group}.name": name}
        config |= {f"{group}.{key}": value for key, value in values.items()}
        inputs = {file: self._digest(file) for file in files}
        content = {label: inputs[file] for file, label in files.items()}
        return _Part(config, inputs, source, [content, source and source.installed])

    def _digest(self, file: str) -> str:
        if file not in self._digests:
            try:
                self._digests[file] = digest(Path(file))
            except OSError as error:
                raise FileError(file, error.strerror or str(error)) from None
        return self._digests[file]


def _texts(value: Any) -> list[str]:
    if isinstance(value, list | dict):
        entries = value.values() if isinstance(value, dict) else value
        return [text for entry in entries for text in _texts(entry)]
    return [value] if isinstance(value, str) else []


def _python_values(group: str, values: dict[str, Any], source: Source) -> dict[str, Any]:
    types = PYTHON_TYPES[group]
    own = checked(group, {key: values[key] for key in types}, types)
    given = {key: value for key, value in values.items() if key not in types}
    for key in given.keys() - source.parameters.keys() if not source.takes_any else ():
        raise unknown_name("key", f"{group}.{key}", (f"{group}.{p}" for p in source.parameters))
    for key, default in source.parameters.items():
        value = given.get(key, default) if own.get(key) is None else own[key]
        if isinstance(value, str) and value == REQUIRED:
            raise InputError(f"{own['source']} needs a value for {group}.{key}")
        own[key] = float(value) if type(default) is float and type(value) is int else value
    return own | {key: value for key, value in sorted(given.items()) if key not in own}


def _stepping(name: str, user_steps: bool | None, step: Any, search: dict[str, Any]) -> Config:
    """A step or a line-search constant that the method never reads does not tell runs apart."""
    step = canonical_step(step)
    search = checked("line_search", search, parameters_of(SearchSettings))
    check_settings(step, SearchSettings(**search))
    read: tuple[str, ...]
    if user_steps is None:
        steps = METHODS[name].steps
        # Without a constant L, `auto` may fall back on Armijo's search.
        read = ("a", "b") if "search" in steps else ()
    else:
        steps, read = ("any",) * user_steps, tuple(search) * user_steps
    if not steps:
        step = "auto"
    elif step != "auto":
        read = parse_step(step).settings
    return {"step": step} | {f"line_search.{key}": search[key] for key in read}


def _seed(value: Any) -> int:
    return convert("seed", value, Seed)


def _limits(stop: dict[str, Any], pep: dict[str, Any]) -> Config:
    stop, pep = checked("stop", stop, parameters_of(Stop)), checked("pep", pep, PEP_TYPES)
    config = {f"stop.{key}": value for key, value in stop.items()}
    if pep["enabled"]:
        require_pepit()
        config |= {f"pep.{key}": value for key, value in pep.items()}
    return config

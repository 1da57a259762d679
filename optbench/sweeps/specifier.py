"""Checks one run's config, and puts it in canonical form."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from ..engine.catalogue import ADVERSARY, PROBLEMS, names_source
from ..engine.door import PepIterations, method_with_parameters, step_with_settings
from ..engine.stopping import Stop
from ..methods import METHODS
from ..methods.steps.choices import parse_step
from ..support.config import Config, ConfigValue, option_defaults
from ..support.errors import InputError, unknown_name
from ..support.files import digest
from ..support.helper import Helper, HelperError
from ..support.parameters import at_least, at_most, checked, convert, parameters_of
from ..support.text import FileError
from ..user.adapters import reference_parameters
from ..user.declarations import reference_named
from ..user.parcels import Parcel, describe_parcel
from ..user.sources import REQUIRED, Source, describe_source
from .adversaries import aimed
from .spec import PYTHON_TYPES, RunSpec, Share, Shares, section, spec_of

Seed = Annotated[int, at_least(0), at_most(2**32 - 1)]
PEP_TYPES = {"enabled": bool, "iterations": PepIterations, "rate": bool}
REMEMBERED = 2000  # sections; a grid may have a million different ones


def kind_of(group: str, option: str, values: Config) -> str:
    """The family or algorithm behind an option, which a user's own option may leave implicit."""
    known = [*(PROBLEMS if group == "problem" else METHODS), "python"]
    name = values.get("name", option)
    if option in known and name != option:
        raise InputError(f"{group}={option} cannot have {group}.name={name}; use {group}={name}")
    if name in known:
        return name
    if "source" in values or (group == "problem" and "path" in values):
        return "python" if "source" in values else "file"
    raise InputError(f"{group}={option}: {unknown_name(f'{group}.name', name, known)}")


class Specifier:
    """Remembers what it has checked, since a grid repeats every section many times."""

    def __init__(self) -> None:
        self._sources: dict[tuple[str, str], Source] = {}
        self._parcels: dict[str, Parcel] = {}
        self._digests: dict[str, str] = {}
        self._memory: dict[str, Share] = {}

    def admit(self, parcels: Iterable[tuple[str, Parcel]]) -> None:
        """Each with its group. A helper opens them, so what no worker can use is refused now."""
        with Helper() as helper:
            for group, parcel in parcels:
                try:
                    described = helper.call(describe_parcel, parcel, group)
                except HelperError as error:
                    raise InputError(f"{parcel.name} cannot be sent to a worker: {error}") from None
                self._sources[group, parcel.source] = described
                self._parcels[parcel.source] = parcel

    def source(self, group: str, value: ConfigValue) -> Source:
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
        return spec_of(self.shares(raw))

    def shares(self, raw: Config) -> Shares:
        shares = Shares(*(getattr(self, name)(raw) for name in Shares._fields))
        if shares.problem.config["problem.name"] != ADVERSARY:
            return shares
        values = aimed(section(raw, "problem"), ADVERSARY, shares.config, self._method_keys)
        return shares._replace(problem=self._once(self._part, "problem", raw["problem"], values))

    def problem(self, raw: Config) -> Share:
        return self._once(self._part, "problem", raw["problem"], section(raw, "problem"))

    def method(self, raw: Config) -> Share:
        return self._once(self._part, "method", raw["method"], section(raw, "method"))

    def stepping(self, raw: Config) -> Share:
        method = self.method(raw)
        stepped = method.source.takes_step if method.source else None
        if meant := method.config.get("method.implements"):
            stepped = stepped or bool(METHODS[meant].steps)
        name, search = method.config["method.name"], section(raw, "line_search")
        return self._once(_stepping, name, stepped, raw["step"], search)

    def seed(self, raw: Config) -> Share:
        return Share({"seed": convert("seed", raw["seed"], Seed)})

    def repeat(self, raw: Config) -> Share:
        """The repeats of a method that draws nothing would be one run, many times over."""
        repeat = convert("repeat", raw["repeat"], Seed)
        return Share({"repeat": repeat} if _is_random(self.method(raw)) else {})

    def limits(self, raw: Config) -> Share:
        return self._once(_limits, section(raw, "stop"), section(raw, "pep"))

    def _once(self, function: Callable[..., Share], *args: object) -> Share:
        key = repr((function.__name__, args))
        if key not in self._memory:
            if len(self._memory) >= REMEMBERED:
                self._memory.clear()
            self._memory[key] = function(*args)
        return self._memory[key]

    def _method_keys(self, option: str, values: Config) -> Config:
        return section(self._once(self._part, "method", option, values).config, "method")

    def _part(self, group: str, option: str, values: Config) -> Share:
        name = kind_of(group, option, values)
        values = option_defaults(group, name) | {k: v for k, v in values.items() if k != "name"}
        source, files = None, {}  # path -> a name that is the same from any folder
        code: object = None
        if name == "python":
            source = self.source(group, values["source"])
            if group == "method":
                source = implementing(source, values["implements"])
                values = _with_reference(values, source)
            values = _python_values(group, values, source)
            files = _files_of(source, values)
        elif group == "method":
            values = dict(method_with_parameters(name, values)[1])
        else:
            values = PROBLEMS[name].check(values)
            code = PROBLEMS[name].fingerprint(values)
            files = {str(values["path"]): "path"} if name == "file" else {}
            if name == ADVERSARY and names_source(values["method"]):
                source = self.source("method", values["method"])
                files = _files_of(source, values["parameters"])
        parcel = self._parcels.get(values.get("source") or values["method"]) if source else None
        files |= parcel.files if parcel else {}
        config = {group: option, f"{group}.name": name}
        config |= {f"{group}.{key}": value for key, value in values.items()}
        inputs = {file: self._digest(file) for file in files}
        content = {label: inputs[file] for file, label in files.items()}
        if source:
            code = parcel.digest if parcel else source.installed
        return Share(config, inputs, source, [content, code], parcel)

    def _digest(self, file: str) -> str:
        if file not in self._digests:
            try:
                self._digests[file] = digest(Path(file))
            except OSError as error:
                raise FileError(file, error.strerror or str(error)) from None
        return self._digests[file]


def _is_random(method: Share) -> bool:
    if method.source is None:
        return METHODS[method.config["method.name"]].random
    meant = method.config.get("method.implements")
    return method.source.random or bool(meant and METHODS[meant].random)


def _files_of(source: Source, values: ConfigValue) -> dict[str, str]:
    files = {file: os.path.relpath(file, source.root) for file in source.files}
    return files | {text: text for text in _texts(values) if os.path.isfile(text)}


def _texts(value: ConfigValue) -> list[str]:
    if isinstance(value, list | dict):
        entries = value.values() if isinstance(value, dict) else value
        return [text for entry in entries for text in _texts(entry)]
    return [value] if isinstance(value, str) else []


def implementing(source: Source, name: ConfigValue) -> Source:
    """With the keys of the method that it is meant to be. `name` wins over its decorator."""
    if (name := source.implements if name is None else name) is None:
        return source
    defaults = option_defaults("method", reference_named(str(name)).name)
    own = {
        key: default
        for key, default in source.parameters.items()
        if key not in defaults or default not in (None, REQUIRED)
    }
    return replace(source, implements=name, parameters=defaults | own)


def _with_reference(values: Config, source: Source) -> Config:
    if source.implements is None:
        return values
    shared = reference_parameters(METHODS[source.implements], source.parameters | values)
    return values | shared | {"implements": source.implements}


def _python_values(group: str, values: Config, source: Source) -> Config:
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


def _stepping(name: str, user_steps: bool | None, step: ConfigValue, search: Config) -> Share:
    """A step or a line-search constant that the method never reads does not tell runs apart."""
    step, settings = step_with_settings(step, search)
    search = vars(settings)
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
    return Share({"step": step} | {f"line_search.{key}": search[key] for key in read})


def _limits(stop: Config, pep: Config) -> Share:
    stop, pep = checked("stop", stop, parameters_of(Stop)), checked("pep", pep, PEP_TYPES)
    config = {f"stop.{key}": value for key, value in stop.items()}
    if not pep.pop("rate"):
        config["pep.rate"] = False
    if pep["enabled"]:
        config |= {f"pep.{key}": value for key, value in pep.items()}
    return Share(config)

"""Hydra's composition, done once for each option and experiment and never for each run."""

import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..support.config import CONF, Config, ConfigValue, flatten, run_defaults
from ..support.errors import InputError, unknown_name
from ..support.nesting import YAML_ERRORS
from ..support.text import FileError, read_yaml_text

EMPTY = "_empty_"
GROUPS = ("problem", "method", "executor")
YAML_SUFFIXES = (".yaml", ".yml")
MAX_DEPTH = 3


@dataclass
class Experiment:
    values: Config  # of a problem's or method's keys only those that it sets
    choices: dict[str, str]
    grids: list[ConfigValue]
    figures: dict[str, Config] = field(default_factory=dict)


class Composer:
    """Works on one merged copy of the shipped configs and the user's, all in clean UTF-8."""

    def __init__(self, folder: Path, config_dirs: Sequence[str | Path]) -> None:
        self.folder = folder
        self._origins: dict[str, Path] = {}
        self._broken: dict[str, InputError] = {}
        self._layers: dict[str, Config] = {}
        shutil.copytree(CONF, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
        for group in GROUPS:
            (folder / group).chmod(0o700)
            (folder / group / f"{EMPTY}.yaml").touch()
        for source in map(Path, config_dirs):
            if not source.is_dir():
                raise FileError(source, "there is no such folder (--config-dir)")
            for path in _yaml_files(source):
                self._add(path.relative_to(source).with_suffix("").as_posix(), path)

    def _add(self, name: str, path: Path) -> None:
        if name == "config":
            return
        self._origins[name] = path
        try:
            text = read_yaml_text(path)
            if name.startswith("experiment/") and not text.strip():
                raise FileError(path, "the file is empty")
        except InputError as error:  # it matters only if the file is used
            self._broken[name], text = error, "{"
        if name.startswith("experiment/") and not re.match(r"(\s*#.*\n)*\s*#\s*@package", text):
            text = f"# @package _global_\n{text}"
        # Hydra looks for the package header only above the first line that is not a directive.
        header = re.match(r"(?:\s*#.*\n)*?\s*(#\s*@package .*)", text)
        target = self.folder / f"{name}.yaml"
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(f"{header[1]}\n{text}" if header else text, encoding="utf-8")

    def is_group(self, key: str) -> bool:
        return key != "experiment" and "." not in key and (self.folder / key).is_dir()

    def options(self, group: str) -> list[str]:
        files = (self.folder / group).rglob("*.yaml")
        names = (file.relative_to(self.folder / group).with_suffix("").as_posix() for file in files)
        return sorted(name for name in names if name != EMPTY)

    def layer(self, group: str, option: str) -> Config:
        """The flat keys that choosing an option sets."""
        name = f"{group}/{option}"
        if name not in self._layers:
            self._require(group, option)
            text = (self.folder / f"{name}.yaml").read_text(encoding="utf-8")
            # A shipped option is a plain mapping, and Hydra would take 60 ms to find that out.
            shipped = name not in self._origins
            tree = {group: yaml.safe_load(text)} if shipped else self._compose(name, name, [])
            self._layers[name] = flatten(tree)
        return self._layers[name]

    def experiment(self, name: str | None) -> Experiment:
        choices = {"problem": "quadratic", "method": "gd", "executor": "local"}
        if name is None and not self._origins:  # Hydra would take 0.1 s to return config.yaml
            return Experiment(run_defaults(), choices, [])
        chosen = []
        if name is not None:
            if name.lower().endswith(YAML_SUFFIXES) and os.path.isfile(name):
                path, name = Path(name), "_file_"
                self._add(f"experiment/{name}", path)
            name = name.removesuffix(".yaml")
            self._require("experiment", name)
            chosen = [f"experiment={name}"]
        blamed = f"experiment/{name}"
        values = self._compose(blamed, "config", [*chosen, *(f"{g}={EMPTY}" for g in GROUPS)])
        grids: ConfigValue = []
        if chosen:
            hydra = self._compose(blamed, "config", chosen, with_hydra=True)["hydra"]
            choices = {group: hydra["runtime"]["choices"][group] for group in GROUPS}
            grids = values.pop("grids", None) or []
            if isinstance(grids, dict) and all(isinstance(g, dict | str) for g in grids.values()):
                grids = list(grids.values())
            if not isinstance(grids, list):
                raise FileError(self._origins.get(blamed, blamed), "grids must be a list")
            if params := hydra["sweeper"].get("params"):
                grids.append({k: str(v) if isinstance(v, list) else v for k, v in params.items()})
            values["name"] = values["name"] or self._origins.get(blamed, Path(name or "")).stem
        figures = self._figures(blamed, values.pop("figures", None))
        return Experiment(flatten(values), choices, grids, figures)

    def _figures(self, blamed: str, given: ConfigValue) -> dict[str, Config]:
        if not given:
            return {}
        from ..report.wishes import checked_wishes

        try:
            return checked_wishes(given)
        except InputError as error:
            raise FileError(self._origins.get(blamed, blamed), str(error)) from None

    def _require(self, group: str, option: str) -> None:
        if option not in self.options(group):
            raise unknown_name(group, option, self.options(group))
        self.require_sound(group, option)

    def require_sound(self, group: str, option: str) -> None:
        if error := self._broken.get(f"{group}/{option}"):
            raise error

    def _compose(
        self, blamed: str, name: str, overrides: list[str], with_hydra: bool = False
    ) -> dict[str, ConfigValue]:
        try:
            with _hydra_on(self.folder), warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about the place of _self_, whose default suits
                tree = compose(name, overrides, return_hydra_config=with_hydra)
        except RecursionError:
            raise FileError(self._origins.get(blamed, blamed), "it includes itself") from None
        except (HydraException, OmegaConfBaseException, OSError, *YAML_ERRORS) as error:
            cause = " ".join(str(error.__cause__ or error).split("\n\n")[0].split())
            cause = cause.replace(f"{self.folder}{os.sep}", "")
            if type(error) in (KeyError, IndexError, AttributeError):
                cause = f"a value is not of the kind that its place or tag needs ({cause})"
            for included, its_error in self._broken.items():
                if f'"{included}.yaml"' in cause:
                    raise its_error from None
            raise FileError(self._origins.get(blamed, blamed), cause) from None
        return OmegaConf.to_container(tree)  # type: ignore[return-value]


def _yaml_files(root: Path) -> Iterator[Path]:
    for folder, subfolders, names in os.walk(root, followlinks=True):
        deep = len(Path(folder).relative_to(root).parts) >= MAX_DEPTH
        if deep or "pyvenv.cfg" in names:
            subfolders.clear()
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        yield from (Path(folder, name) for name in names if name.lower().endswith(YAML_SUFFIXES))


@contextmanager
def composing(config_dirs: Sequence[str | Path] = ()) -> Iterator[Composer]:
    setup_globals()  # ${now:...} and the other resolvers
    with tempfile.TemporaryDirectory(prefix="optbench-") as folder:
        yield Composer(Path(folder), config_dirs)


@contextmanager
def _hydra_on(folder: Path) -> Iterator[None]:
    """Leaves Hydra as it was, since the caller may be a Hydra application itself."""
    state = GlobalHydra.instance()
    previous = state.hydra
    state.clear()
    try:
        with initialize_config_dir(str(folder), version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = previous

"""A run's spec and its id, put together from shares that many runs of a grid have in common."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from ..support.config import Config
from ..support.provenance import code_version
from ..user.parcels import Parcel
from ..user.sources import Source

PYTHON_TYPES: dict[str, dict[str, object]] = {
    "problem": {"source": str, "x0": list[float] | None, "check_gradient": bool},
    "method": {"source": str, "implements": str | None},
}
ID_BYTES = 8


@dataclass(frozen=True, slots=True)
class RunSpec:
    run_id: str
    config: Config
    inputs: dict[str, str]  # path -> digest, of every file that the run reads
    import_roots: tuple[str, ...] = ()
    parcels: tuple[Parcel, ...] = ()  # the method or problem, where it was passed as an object
    configuration: str = ""  # what the repeats of a stochastic run share, in place of its id

    @property
    def digests(self) -> dict[str, str]:
        """Of the files and of the objects: what the store keeps as a run's inputs."""
        return self.inputs | {parcel.source: parcel.digest for parcel in self.parcels}

    @property
    def instance(self) -> str:
        """Equal for runs on the same problem from the same start."""
        return json.dumps([section(self.config, "problem"), self.config["seed"]])


def section(config: Config, name: str) -> Config:
    prefix = f"{name}."
    return {key[len(prefix) :]: value for key, value in config.items() if key.startswith(prefix)}


@dataclass(slots=True)
class Share:
    """Some keys of a config, checked, with what they bring along."""

    config: Config
    inputs: dict[str, str] = field(default_factory=dict)
    source: Source | None = None
    content: object = None  # what its files add to the id
    parcel: Parcel | None = None
    members: list[tuple[str, str]] = field(init=False)  # as JSON, by the first word of their keys
    content_text: str = field(init=False)

    def __post_init__(self) -> None:
        by_word: dict[str, Config] = {}
        for key, value in self.config.items():
            by_word.setdefault(key.partition(".")[0], {})[key] = value
        self.members = [(word, _as_json(keys)[1:-1]) for word, keys in by_word.items()]
        self.content_text = "" if self.content is None else _as_json(self.content)


_as_json = json.JSONEncoder(sort_keys=True).encode


class Shares(NamedTuple):
    problem: Share
    method: Share
    stepping: Share
    seed: Share
    repeat: Share
    limits: Share

    @property
    def config(self) -> Config:
        return {key: value for share in self for key, value in share.config.items()}

    @property
    def text(self) -> str:
        """The config as JSON with sorted keys, at a tenth of the cost of writing it anew."""
        members = sorted([member for share in self for member in share.members])
        return "{" + ", ".join([text for _, text in members]) + "}"

    def digest(self, text: str) -> bytes:
        """The run's id, given its `text`."""
        identity = f"[{text}, {self.problem.content_text}, {self.method.content_text}, {_code()}]"
        return hashlib.sha256(identity.encode()).digest()[:ID_BYTES]


@cache
def _code() -> str:
    return _as_json(code_version())


def spec_of(shares: Shares) -> RunSpec:
    both = (shares.problem, shares.method)
    parcels = {share.parcel.source: share.parcel for share in both if share.parcel}.values()
    roots = [share.source.root for share in both if share.source and share.source.root]
    roots += [root for parcel in parcels for root in parcel.roots]
    configuration = ""
    if shares.repeat.config:
        every_repeat = shares._replace(repeat=Share({"repeat": None}))
        configuration = every_repeat.digest(every_repeat.text).hex()
    return RunSpec(
        run_id=shares.digest(shares.text).hex(),
        config=shares.config,
        inputs=shares.problem.inputs | shares.method.inputs,
        import_roots=tuple(roots),
        parcels=tuple(parcels),
        configuration=configuration,
    )

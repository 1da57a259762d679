"""Where a store is mirrored to. Imports no MLflow."""

import os
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated
from urllib.parse import parse_qs, unquote

from ..support.errors import InputError
from ..support.parameters import at_least, at_most
from .credentials import anonymous, login_of, redacted

Points = Annotated[int, at_least(2), at_most(100_000)]
DATABASE = "mlflow.db"
EXPERIMENT, POINTS = "optbench", 32
SQLITE = "sqlite:///"
_SQLITE_URI = re.compile(r"sqlite(?:\+pysqlite)?://(?:/([^?]*))?(?:\?(.*))?", re.S)


@dataclass(frozen=True)
class Tracking:
    store: Path
    uri: str = field(repr=False)  # SQLite's has the absolute path, unescaped and with no query
    experiment: str = EXPERIMENT
    points: int = POINTS
    query: str = ""  # of an SQLite URI, such as timeout=30

    @classmethod
    def of(
        cls, store: Path, uri: str | None = None, experiment: str = EXPERIMENT, points: int = POINTS
    ) -> "Tracking":
        ambient = os.environ.get("MLFLOW_TRACKING_URI", "")
        # The commands that we advise name a server without its password.
        if not uri or uri == redacted(anonymous(ambient)):
            uri = ambient
        if not uri:
            return cls(store, cls.own(store).uri, experiment, points)
        if not (found := _SQLITE_URI.fullmatch(uri)):
            return cls(store, uri, experiment, points)
        path, query = found.groups("")
        if path in ("", ":memory:") or "uri" in parse_qs(query):
            raise InputError(f"{redacted(uri)} must name a file plainly, as sqlite:///team.db does")
        return cls(store, f"{SQLITE}{Path(unquote(path)).absolute()}", experiment, points, query)

    @classmethod
    def own(cls, store: Path) -> "Tracking":
        """The store's own database, whatever the environment says."""
        return cls(store, f"{SQLITE}{store.absolute() / DATABASE}")

    @property
    def database(self) -> Path | None:
        """The file, if the URI is SQLite's."""
        return Path(self.uri.removeprefix(SQLITE)) if self.uri.startswith(SQLITE) else None

    @property
    def embedded(self) -> bool:
        return self.database == self.store / DATABASE

    @property
    def remote(self) -> bool:
        """Whether its users may be on different machines."""
        return "://" in self.uri and not self.uri.startswith(("sqlite:", "file:"))

    @property
    def shown(self) -> str:
        return redacted(anonymous(self.uri))

    @property
    def _login(self) -> str:
        return login_of(self.uri).removesuffix("@")

    @property
    def _is_http(self) -> bool:
        return self.uri.lower().startswith(("http:", "https:"))

    def sync_command(self, own_store: bool = True) -> str:
        """As advice: the `optbench sync` that writes here, with no password in it."""
        store, uri = self.store, self.client_uri if self.database else self.shown
        if store.is_relative_to(Path.cwd()):
            store = store.relative_to(Path.cwd())
        implied = self.embedded and not self.query and not os.environ.get("MLFLOW_TRACKING_URI")
        flags = {
            "--store": str(store) * (own_store and store != Path("runs")),
            "--uri": uri * (not implied),
            "--experiment": self.experiment * (self.experiment != EXPERIMENT),
            "--points": str(self.points) * (self.points != POINTS),
        }
        words = [
            f"{flag}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"
            for flag, value in flags.items()
            if value
        ]
        hidden = self.shown != self.uri and self.uri != os.environ.get("MLFLOW_TRACKING_URI")
        remark = " (with your login put back in the URI)" * hidden
        return f"`{' '.join(['optbench sync', *words])}`{remark}"

    @property
    def client_uri(self) -> str:
        """A server's credentials travel in the environment, which MLflow never prints."""
        if self.database:
            path = re.sub("[%?]", lambda m: f"%{ord(m[0]):X}", str(self.database))
            return f"{SQLITE}{path}?{self.query}".removesuffix("?")
        return anonymous(self.uri) if self._is_http else self.uri

    def environment(self) -> dict[str, str]:
        """For the helper that talks to MLflow. One failed request is enough: `sync` mends it."""
        defaults = {
            "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
            "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
            "MLFLOW_LOGGING_LEVEL": "CRITICAL",
            "MLFLOW_DISABLE_TELEMETRY": "true",
            "ARROW_DEFAULT_MEMORY_POOL": "system",  # Arrow's own takes twice as much for a trace
        }
        variables = {name: os.environ.get(name, value) for name, value in defaults.items()}
        variables |= {
            "MLFLOW_TRACKING_URI": self.client_uri,
            "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
            "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
            "MLFLOW_DISABLE_AGENT_HINT": "1",
            "PYTHONWARNINGS": "ignore",
        }
        if self._is_http and self._login:
            user, _, password = self._login.partition(":")
            variables["MLFLOW_TRACKING_USERNAME"] = unquote(user)
            variables["MLFLOW_TRACKING_PASSWORD"] = unquote(password)
        return variables

    def scrubbed(self, message: str) -> str:
        password = self._login.partition(":")[2]
        for secret in filter(None, (password, unquote(password))):
            message = message.replace(secret, "***")
        return redacted(message)

"""Where a store is mirrored to. Imports no MLflow."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated
from urllib.parse import unquote

from ..model.parameters import at_least, at_most

Points = Annotated[int, at_least(2), at_most(100_000)]
DATABASE = "mlflow.db"
_CREDENTIALS = re.compile(r"(?<=://)([^\s]*)@")
_SECRET_PARAMETER = re.compile(r"(?i)([?&;][\w-]*(?:password|pwd|token|secret|key)=)[^&;\s]*")


def redacted(text: str) -> str:
    """Without the user, password or token of any URI in it."""
    return _SECRET_PARAMETER.sub(r"\1***", _CREDENTIALS.sub("", text))


@dataclass(frozen=True)
class Tracking:
    store: Path
    uri: str = field(repr=False)
    experiment: str = "optbench"
    points: int = 32

    @classmethod
    def of(
        cls, store: Path, uri: str | None = None, experiment: str = "optbench", points: int = 32
    ) -> "Tracking":
        uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{store / DATABASE}"
        if uri.startswith("sqlite:///"):
            uri = f"sqlite:///{Path(uri.removeprefix('sqlite:///')).absolute()}"
        return cls(store, uri, experiment, points)

    @classmethod
    def own(cls, store: Path) -> "Tracking":
        """The store's own database, whatever the environment says."""
        return cls.of(store, f"sqlite:///{store / DATABASE}")

    @property
    def database(self) -> Path | None:
        """The file, if the URI is SQLite's."""
        local = self.uri.startswith("sqlite:///")
        return Path(self.uri.removeprefix("sqlite:///")) if local else None

    @property
    def embedded(self) -> bool:
        return self.database == self.store / DATABASE

    @property
    def shown(self) -> str:
        return redacted(self._anonymous)

    @property
    def _login(self) -> str:
        """user:password, however badly it was typed."""
        return "" if self.database else self.uri.split("://", 1)[-1].rpartition("@")[0]

    @property
    def _anonymous(self) -> str:
        return self.uri.replace(f"{self._login}@", "", 1) if self._login else self.uri

    @property
    def client_uri(self) -> str:
        """A server's credentials travel in the environment, which MLflow never prints."""
        if self.database:
            return "sqlite:///" + re.sub("[%?]", lambda m: f"%{ord(m[0]):X}", str(self.database))
        return self._anonymous if self.uri.startswith("http") else self.uri

    def environment(self) -> dict[str, str]:
        """For the helper that talks to MLflow. One failed request is enough: `sync` mends it."""
        defaults = {
            "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
            "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
            "MLFLOW_LOGGING_LEVEL": "CRITICAL",
            "MLFLOW_DISABLE_TELEMETRY": "true",
        }
        variables = {name: os.environ.get(name, value) for name, value in defaults.items()}
        variables |= {
            "MLFLOW_TRACKING_URI": self.client_uri,
            "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
            "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
            "MLFLOW_DISABLE_AGENT_HINT": "1",
            "PYTHONWARNINGS": "ignore",
        }
        if self.uri.startswith("http") and self._login:
            user, _, password = self._login.partition(":")
            variables["MLFLOW_TRACKING_USERNAME"] = unquote(user)
            variables["MLFLOW_TRACKING_PASSWORD"] = unquote(password)
        return variables

    def scrubbed(self, message: str) -> str:
        password = self._login.partition(":")[2]
        for secret in filter(None, (password, unquote(password))):
            message = message.replace(secret, "***")
        return redacted(message)

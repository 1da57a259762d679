"""Finds the user and password in a URI, so that they are never shown or sent elsewhere."""

import re

_HOST = r"(?:\[[^\]]*\]|[^/?#@:]*)"
_SECRET_PARAMETER = re.compile(
    r"(?i)([?&;][\w-]*(?:password|pwd|token|secret|key)=)(?!\*{3}(?:['`&;\s]|$))[^&;\s]*"
)
_URI_IN_TEXT = re.compile(r"(?i)(?:https?)?://(?:(?!://)\S)*")


def login_of(uri: str) -> str:
    """`user:password@`, however badly it was typed. An @ after the host belongs to the path."""
    # SQLAlchemy allows a / in a password, so `me:12/x@` is a host and a port only in HTTP.
    port = r"(?::\d+)?" if uri.lower().startswith("http") else ""
    rest = uri.split("://", 1)[-1]
    if re.match(rf"{_HOST}{port}[/?#]", rest):
        return ""
    found = re.match(rf".*?@(?={_HOST}(?::[\d:.,;)'\"]*)?(?:[/?#]|$))|.*@", rest, re.S)
    return found[0] if found else ""


def anonymous(uri: str) -> str:
    return uri.replace(login_of(uri), "", 1)


def redacted(text: str) -> str:
    """Without the user, password or token of any URI in it."""
    return _SECRET_PARAMETER.sub(r"\1***", _URI_IN_TEXT.sub(lambda uri: anonymous(uri[0]), text))

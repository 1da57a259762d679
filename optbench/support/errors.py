"""Errors as users see them."""

import os
import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class InputError(ValueError):
    """Bad input. The message names the cause and is shown without a traceback."""


class FileError(InputError):
    """Bad input with the file and, where there is one, the line."""

    def __init__(self, path: Path | str, message: str, line: int | None = None) -> None:
        super().__init__(path, message, line)

    def __str__(self) -> str:
        path, message, line = self.args
        message = " ".join(message.splitlines())  # it may quote a name from the file
        return f"{path}, line {line}: {message}" if line else f"{path}: {message}"


class ReadError(InputError, OSError):
    """The system would not let us read a file or folder, which says nothing against its content."""

    @classmethod
    def of(cls, path: Path | str, error: Exception) -> "ReadError":
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else str(error).partition("\n")[0]
        cause = "there is not enough memory" if isinstance(error, MemoryError) else cause
        return cls(f"{path} cannot be read: {cause}")


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """An error that suggests the nearest known name, or lists them all."""
    choices = sorted(set(known))
    nearest = get_close_matches(str(name), choices, 1) or get_close_matches(
        str(name).lower(), choices, 1
    )
    if nearest:
        return InputError(f"unknown {what} '{name}'; did you mean '{nearest[0]}'?")
    return InputError(f"unknown {what} '{name}'; choose from: {', '.join(choices) or 'nothing'}")


def describe_error(error: BaseException) -> str:
    """The error and the innermost line outside installed libraries."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "-packages" not in frame.filename] or frames
    place = f" ({own[-1].filename.rpartition('/')[2]}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"

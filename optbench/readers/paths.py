"""Which files a path stands for, and which format each has."""

import glob
import os
import re
import warnings
from pathlib import Path

from ..model.errors import InputError
from ..text import FileError, read_text

FORMATS = {
    **dict.fromkeys((".qps", ".mps", ".sif"), "mps"),
    **dict.fromkeys((".yaml", ".yml"), "yaml"),
    **dict.fromkeys((".csv", ".tsv"), "csv"),
    **dict.fromkeys((".libsvm", ".svm"), "libsvm"),
    **dict.fromkeys((".mtx", ".mm"), "mtx"),
    ".mat": "mat",
    ".npz": "npz",
}
_SIGNS = {
    "mtx": r"^\s*%+MatrixMarket",
    "mps": r"^ROWS\s*$",
    "libsvm": r"^\s*[+-]?[\d.]+([eE][+-]?\d+)?\s+(qid|\d+):[\d.+-]",
    "yaml": r"^[{\s\"]*[QP]\"?\s*:\s*[\[-]",
}


class FilesLeftOut(UserWarning):
    """A folder holds files that are not taken for problems."""


def format_of(path: Path) -> str | None:
    """By the extension, or else by the content."""
    if known := FORMATS.get(Path(path.name.lower().removesuffix(".gz")).suffix):
        return known
    head = read_text(path)[:100_000]
    return next((name for name, sign in _SIGNS.items() if re.search(sign, head, re.M)), None)


def expand_path(given: object) -> list[str]:
    if given is None:
        raise InputError("problem=file needs problem.path: a file, a folder or a glob")
    path = os.path.normpath(os.path.expanduser(str(given)))
    if os.path.isdir(path):
        return _problems_in(Path(path))
    if os.path.exists(path):
        if not os.path.isfile(path):
            raise FileError(path, "this is not a regular file")
        return [path]
    if matches := sorted(filter(os.path.isfile, glob.glob(path, recursive=True))):
        return matches
    raise FileError(path, "no file matches" if glob.has_magic(path) else "there is no such file")


def _problems_in(folder: Path) -> list[str]:
    formats = {}
    for file in sorted(folder.iterdir()):
        if file.is_file() and not file.name.startswith((".", "~$")):
            try:
                formats[file] = None if file.suffix.lower() == ".md" else format_of(file)
            except FileError:
                formats[file] = None
    # Beside problem files, a CSV file is their list of optima and not a regression.
    unwanted = (None, "csv") if {"mps", "mat", "mtx"} & set(formats.values()) else (None,)
    if left := [file.name for file, kind in formats.items() if kind in unwanted]:
        if len(left) == len(formats):
            raise FileError(folder, f"no problem files are among: {', '.join(left[:8])}")
        names = ", ".join(left[:8]) + (", ..." if len(left) > 8 else "")
        warnings.warn(f"{folder}: not taken for problems: {names}", FilesLeftOut, stacklevel=2)
    if not formats:
        raise FileError(folder, "the folder is empty")
    return [str(file) for file, kind in formats.items() if kind not in unwanted]

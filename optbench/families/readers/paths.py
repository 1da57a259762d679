"""Which files a path stands for, and which format each has."""

import glob
import os
import re
import warnings
from pathlib import Path

from ...support.errors import InputError
from ...support.files import files_in
from ...support.text import FileError, read_bytes, read_text
from ...support.unpacking import plain_name, unpacked

FORMATS = {
    **dict.fromkeys((".qps", ".mps", ".sif"), "mps"),
    **dict.fromkeys((".yaml", ".yml"), "yaml"),
    **dict.fromkeys((".csv", ".tsv"), "csv"),
    **dict.fromkeys((".libsvm", ".svm"), "libsvm"),
    **dict.fromkeys((".mtx", ".mm"), "mtx"),
    ".mat": "mat",
    ".npz": "npz",
    ".npy": "npy",
    ".lp": "lp",
    **dict.fromkeys((".json", ".jsonl"), "json"),
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"), "excel"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
}
_BINARY_SIGNS = {
    "mat": rb"MATLAB \d\.\d MAT-file|Octave-1-|\x89HDF",
    "npy": rb"\x93NUMPY",
    "parquet": rb"PAR1[\0-\x1f]",
    "excel": rb"(?s)\xd0\xcf\x11\xe0|PK\x03\x04.{26}(\[Content_|_rels/|docProps/|xl/|mimetype)",
    "npz": rb"(?s)PK\x03\x04.{26}[^\0]{1,200}\.npy",
}
# The key of a Hessian or of a linear term.
_OBJECTIVE = r"(?i:[QPHcf]|Dmat|hessian)(_data)?[\"']?\s*:\s*"
_SIGNS = {
    "mtx": r"^\s*%+MatrixMarket",
    "mps": r"(?i:^ *ROWS *\n\s*[NELG]\s)|^ROWS\s*$",
    "lp": r"(?is)\A(?=.*^ *(min|max)(imi[sz]e|imum)?\b).*^ *(subject +to|s\.?t\.?|end) *$",
    "mat": r"(?i)^[#%] name: .*\s+[#%] type: ",
    "json": r"\A\s*\[\s*\[\s*-?\d|\A\s*\[?\s*\{\s*\"",
    "libsvm": r"(?i)^[ \t]*[+-]?[\d.]+(,\d+)*(e[+-]?\d+)?([ \t]+(qid|\d+):[\d.+-]\S*)+[ \t]*(#|$)",
    "yaml": rf"^[{{ \t\"]*{_OBJECTIVE}(\[|-\s)",
}


class FilesLeftOut(UserWarning):
    """A folder holds files that are not taken for problems."""


def format_of(path: Path) -> str | None:
    """By the extension, or else by the content."""
    if known := _by_suffix(plain_name(path.name)) or _by_suffix(unpacked(path).name):
        # Instruments often export text under the name .xls.
        return (format_by_content(path) or "csv") if known == "excel" and _is_text(path) else known
    return format_by_content(path)


def format_by_content(path: Path) -> str | None:
    start = read_bytes(path)[:1000]
    if binary := [name for name, sign in _BINARY_SIGNS.items() if re.match(sign, start)]:
        return binary[0]
    head = read_text(path)[:100_000]
    return next((name for name, sign in _SIGNS.items() if re.search(sign, head, re.M)), None)


def _is_text(path: Path) -> bool:
    return not read_bytes(path).startswith((b"PK", b"\xd0\xcf"))


def _by_suffix(name: str) -> str | None:
    return FORMATS.get(Path(name).suffix.lower())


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


def _format_in_folder(file: Path) -> str | None:
    """JSON and NPY files often hold settings or answers, so they are looked into."""
    kind = None if file.suffix.lower() == ".md" else format_of(file)
    if kind == "json":
        is_problem = re.search(rf"\A\s*\[\s*\[|\"{_OBJECTIVE}[\[{{]", read_text(file))
        return kind if is_problem else None
    if kind == "npy":
        return kind if re.search(rb"'shape': \((\d+), \1\)", read_bytes(file)[:1000]) else None
    return kind


def _problems_in(folder: Path) -> list[str]:
    formats = {}
    for file in files_in(folder, ""):
        if file.is_file() and not file.name.startswith((".", "~$")):
            try:
                formats[file] = _format_in_folder(file)
            except FileError:
                formats[file] = None
    # Beside problem files, a table is their list of optima and not a regression.
    has_programs = {"mps", "lp", "mat", "mtx"} & set(formats.values())
    unwanted = (None, "csv", "excel", "parquet") if has_programs else (None,)
    if left := [file.name for file, kind in formats.items() if kind in unwanted]:
        if len(left) == len(formats):
            raise FileError(folder, f"no problem files are among: {', '.join(left[:8])}")
        names = ", ".join(left[:8]) + (", ..." if len(left) > 8 else "")
        warnings.warn(f"{folder}: not taken for problems: {names}", FilesLeftOut, stacklevel=2)
    if not formats:
        raise FileError(folder, "the folder is empty")
    return [str(file) for file, kind in formats.items() if kind not in unwanted]

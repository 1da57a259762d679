"""Finds the methods in a file or a folder, without running any of it."""

import ast
from collections.abc import Iterator
from pathlib import Path

from ..support.errors import InputError
from ..support.text import FileError
from .sources import files_imported_by, is_file_source, syntax_of

MARKS = ("implements", "claims")  # decorators that say which function is the method


def sources_in(target: str, function: str | None = None) -> dict[str, str]:
    """Each `file.py:function` that `target` stands for, with why it cannot be one, or nothing.

    The target is such a source, a file, a folder, or `folder:function`.
    """
    place, _, name = target.rpartition(":")
    if Path(target).exists() or not (place and name.isidentifier()):
        place, name = target, function or ""
    path = Path(place)
    if name and not path.exists() and not is_file_source(place):
        return {f"{place}:{name}": ""}  # a module
    if not path.exists():
        raise FileError(place, "there is no such file or folder")
    files = list(_scripts(path)) if path.is_dir() else [path]
    if not files:
        raise InputError(f"there is no .py file in {place}")
    found: dict[str, str] = {}
    imported = {module for file in files for module in _neighbours(file)}
    for file in files:
        try:
            names = [name] if name else _methods(file)
        except (SyntaxError, ValueError, RecursionError) as error:
            found[str(file)] = f"it is not valid Python: {error}"
            continue
        found |= {f"{file}:{each}": "" for each in names}
        if not names and file not in imported:
            found[str(file)] = "it has no generator function of (f, x) or (f, x, step)"
    return found


def _scripts(folder: Path) -> Iterator[Path]:
    for file in sorted(folder.rglob("*.py")):
        hidden = any(part.startswith((".", "__")) for part in file.relative_to(folder).parts)
        if file.is_file() and not hidden and "site-packages" not in file.parts:
            yield file


def _methods(file: Path) -> list[str]:
    functions = [node for node in syntax_of(file).body if isinstance(node, ast.FunctionDef)]
    marked = [node.name for node in functions if any(map(_is_mark, node.decorator_list))]
    return marked or [
        node.name
        for node in functions
        if len(node.args.args) >= 2
        and not node.name.startswith("_")
        and any(isinstance(inner, ast.Yield | ast.YieldFrom) for inner in ast.walk(node))
    ]


def _is_mark(decorator: ast.expr) -> bool:
    return isinstance(decorator, ast.Call) and ast.unparse(decorator.func).endswith(MARKS)


def _neighbours(file: Path) -> list[Path]:
    """The files beside it that it may import. Those are helpers, and need hold no method."""
    try:
        return list(files_imported_by(file, file.parent))
    except (ValueError, RecursionError, IndexError):
        return []

"""`optbench list`."""

import textwrap
from argparse import Namespace
from pathlib import Path

from ..engine.catalogue import PROBLEMS
from ..methods import METHODS, shipped_theorems
from ..methods.steps.choices import NAMED_STEPS
from ..store.labels import short
from ..support.config import CONF, Config, option_defaults
from ..support.nesting import load_yaml
from ..support.text import read_yaml_text
from .terminal import table

YOUR_OWN = {"method": "Your own generator.", "problem": "Your own function."}


def list_command(options: Namespace) -> int:
    folders = [CONF, *map(Path, options.config_dir)]
    if options.what is None:
        names = {
            what: list(_files(folders, what[:-1]))
            for what in ("methods", "problems", "experiments")
        }
        for what, entries in (names | {"steps": ["auto", "0.01", "1/L", *NAMED_STEPS]}).items():
            print(f"{what}:\n{_indented(', '.join(entries))}")
        print("\n`optbench list methods|problems|steps|theorems|experiments|sweeps` says more.")
    elif options.what in ("methods", "problems"):
        _options(folders, options.what[:-1])
    elif options.what == "steps":
        rows = [
            ("auto", "the method's textbook choice"),
            ("0.01, 1/L, 2/(k+2)", "a number, or a formula in L, mu and k"),
            *((name, choice.summary) for name, choice in NAMED_STEPS.items()),
        ]
        print(table(("step", "meaning"), rows))
    elif options.what == "theorems":
        claims = (
            (t.name, t.kind + ", tight" * bool(t.tight), t.statement) for t in shipped_theorems()
        )
        print(table(("theorem", "kind", "statement"), claims))
    elif options.what == "experiments":
        for name, path in _files(folders, "experiment").items():
            print(f"{name}\n{_indented(str(_read(path).get('description') or ''))}")
    else:
        _sweeps(options.store)
    return 0


def _files(folders: list[Path], group: str) -> dict[str, Path]:
    return {p.stem: p for folder in folders for p in sorted((folder / group).glob("*.y*ml"))}


def _read(path: Path) -> Config:
    content = load_yaml(path, read_yaml_text(path))
    return content if isinstance(content, dict) else {}


def _indented(text: str) -> str:
    return textwrap.indent(textwrap.fill(text, 84), "    ")


def _options(folders: list[Path], group: str) -> None:
    shipped = METHODS if group == "method" else PROBLEMS
    for name, path in _files(folders, group).items():
        is_ours = path.is_relative_to(CONF)
        keys = option_defaults(group, name) if is_ours else _read(path)
        summary = shipped[name].summary if name in shipped else YOUR_OWN[group]
        print(f"{name}: {summary if is_ours else path}")
        entries = [f"{group}.{key}={short(value)}" for key, value in keys.items()]
        if group == "method" and name in METHODS and METHODS[name].steps:
            entries.insert(0, f"step=auto is {METHODS[name].auto}")
        if entries:
            print(_indented("  ".join(entries)))


def _sweeps(path: str) -> None:
    from ..store.store import Store

    if not Store.exists(Path(path)):
        print(f"There are no sweeps in {path} yet.")
        return
    store = Store(path)
    index = store.scan(())
    rows = (
        (
            name,
            len(m.run_ids),
            int(index.has(m.run_ids).sum()),
            textwrap.shorten(m.description, 60),
        )
        for name, m in store.every_manifest().items()
    )
    print(table(("sweep", "runs", "stored", "description"), rows))

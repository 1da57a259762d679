"""The HTML templates and their assets, apart from the figures, which are slow to import."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

FOLDER = Path(__file__).parent / "page"


def new_environment() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(FOLDER),
        autoescape=True,
        trim_blocks=True,
        undefined=StrictUndefined,
        keep_trailing_newline=True,
    )
    templates.globals["style"] = asset("page.css")
    return templates


def asset(name: str) -> Markup:
    return Markup((FOLDER / name).read_text(encoding="utf-8"))

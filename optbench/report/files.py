"""Saves figures, byte for byte the same each time."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure as Canvas

from ..support.errors import InputError
from ..support.files import atomically
from .chart import Figure
from .layout import draw
from .options import Options
from .theme import is_default, report_theme, using

FORMATS: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "png": {},
}
DPI = 200  # of a PNG: sharp on a slide, where Matplotlib's 100 is not


def format_of(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    if path.is_dir() or suffix not in FORMATS:
        raise InputError(f"{path} must be a file that ends in .pdf, .svg or .png")
    return suffix


def save(canvas: Canvas, path: Path, dpi: float | None) -> None:
    suffix = format_of(path)
    if dpi is None and is_default("savefig.dpi") and is_default("figure.dpi"):
        dpi = DPI
    with using({"svg.hashsalt": "optbench"}), atomically(path) as scratch:
        canvas.savefig(scratch, format=suffix, dpi=dpi, metadata=FORMATS[suffix])


def save_for_report(
    figure: Figure, options: Options, folder: Path, formats: Iterable[str] = FORMATS
) -> None:
    with report_theme(options), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # that the font lacks
        canvas = draw(figure, options)
        for suffix in formats:
            save(canvas, folder / f"{figure.name}.{suffix}", options.dpi)
            canvas.set_layout_engine("none")  # laid out once, for all formats

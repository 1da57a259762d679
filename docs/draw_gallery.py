"""Runs the commands of gallery.md and keeps their pictures: python docs/draw_gallery.py"""

import re
import shlex
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image

from optbench.cli import main

DOCS = Path(__file__).absolute().parent


def draw(folder: Path) -> list[Path]:
    text = (DOCS / "gallery.md").read_text("utf-8").replace("\\\n", " ")
    with chdir(folder):
        for line in re.findall(r"^optbench (.*)", text, re.M):
            words = shlex.split(line)
            if main([*words, *["tracking.enabled=false"] * (words[0] == "run")]):
                raise SystemExit(f"this failed: optbench {line}")
    return sorted(folder.glob("*.png"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        (DOCS / "gallery").mkdir(exist_ok=True)
        for picture in draw(Path(scratch)):
            small = Image.open(picture).convert("RGB").quantize(128)  # far fewer bytes
            small.save(DOCS / "gallery" / picture.name, optimize=True)

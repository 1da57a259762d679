"""Text on a Matplotlib figure: measured, wrapped, and never mathematics unless that is asked."""

from functools import lru_cache

from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from ..store.labels import printable
from ..support.errors import InputError
from .theme import setting

POINTS = 72  # in an inch
FALLBACK = "DejaVu Sans"  # ships with Matplotlib, and has accents and Greek
SLACK = 1.04  # hinting makes text on a screen a little wider than its outline
NO_BREAK = "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"  # French sets them before : and %


def points(key: str) -> float:
    """A font size of the style, which may be a word such as `small`."""
    return FontProperties(size=setting(key)).get_size_in_points()


def font_has(text: str) -> bool:
    glyphs = get_font(findfont(FontProperties())).get_charmap()
    return all(ord(character) in glyphs for character in text.replace("\n", ""))


def width_of(text: str, size: float) -> float:
    """In inches."""
    font = FontProperties(size=size)
    if not font_has(text):
        font.set_family(FALLBACK)
    return max(_width(line, font) for line in text.split("\n")) * SLACK / POINTS


@lru_cache(maxsize=4096)
def _width(line: str, font: FontProperties) -> float:
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]


def wrapped(text: str, size: float, room: float, math: bool = False) -> str:
    """Broken at spaces to fit so many inches. A formula stays whole."""
    lines = []
    for given in text.split("\n"):
        given = "".join(c if c in NO_BREAK else printable(c) for c in given)
        if (math and "$" in given) or width_of(given, size) <= room:
            lines.append(given)
            continue
        line = ""
        for word in given.split(" "):
            if line and width_of(f"{line} {word}", size) > room:
                lines.append(line)
                line = ""
            line = f"{line} {word}" if line else word
        lines.append(line)
    return "\n".join(lines)


def settle(text: Text, math: bool) -> None:
    """Set on the text itself, since the figure may be saved under another style."""
    words = text.get_text()
    text.set_parse_math(math)
    if not math:
        text.set_usetex(False)
    elif not text.get_usetex() and words.count("$") % 2 == 0:
        try:
            for line in filter(lambda line: "$" in line, words.split("\n")):
                text_to_path.get_text_width_height_descent(line, FontProperties(), ismath=True)
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1]
            raise InputError(f"the mathematics in '{words}' could not be read: {cause}") from None
    if not font_has(words):
        text.set_fontfamily([*text.get_fontfamily(), FALLBACK])

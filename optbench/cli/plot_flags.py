"""The flags of `optbench plot`."""

from argparse import Action
from collections.abc import Callable

EXAMPLES = """\
examples:
  optbench plot convergence --where method=gd,cg --size 3.3 2.5 --out figure.pdf
  optbench plot convergence --title "Méthode du gradient" --label guarantee=garantie -o cours.svg
  optbench plot heatmap --x step --y method.beta --value iterations --out tuning.png"""


def add_plot_flags(add: Callable[..., Action]) -> None:
    add("name", metavar="NAME", help="convergence, heatmap, paths, step_size, ...")
    add("words", nargs="*", metavar="KEY=VALUE", help="the same as --where")
    add("--out", "-o", metavar="FILE", help="a .pdf, .svg or .png; default: NAME.pdf")
    add(
        "--where",
        "--filter",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="only these runs: method=gd,cg, or a query such as 'seed < 3'; may be repeated",
    )
    add("--panel", help="only this panel: its number from 1, or words of its title")
    for flag in ("--title", "--xlabel", "--ylabel"):
        add(flag, metavar="TEXT")
    add("--size", "--figsize", nargs="+", metavar="INCHES", help="3.3 2.5, or the width alone")
    add("--dpi", type=float, help="of a PNG; default: 200")
    add(
        "--label",
        "--labels",
        action="append",
        default=[],
        metavar="OLD=NEW",
        help="reword a legend entry or any other words; OLD= hides the entry; may be repeated",
    )
    add(
        "--color",
        "--colour",
        "--colors",
        "--colours",
        action="append",
        default=[],
        metavar="NAME=COLOUR",
        help="may be repeated",
    )
    for axis in "xy":
        add(
            f"--{axis}lim", nargs="+", metavar="END", help="LOW HIGH or LOW,HIGH; auto keeps an end"
        )
        add(f"--{axis}scale", choices=("linear", "log"))
    add("--legend", metavar="PLACE", help="below, best, 'upper right', ... or none")
    add("--no-notes", dest="notes", action="store_false", default=None, help="drop the small print")
    add("--math", action="store_true", default=None, help="set $...$ as mathematics")
    add("--style", action="append", help="a Matplotlib style's name or file; may be repeated")
    add("--x", metavar="KEY", help="of a heatmap; for curves, iterations or passes")
    add("--y", metavar="KEY", help="of a heatmap")
    add("--value", metavar="COLUMN", help="of a heatmap; default: iterations")
    add("--cmap", metavar="NAME", help="of a heatmap; default: viridis_r")

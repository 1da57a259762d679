import re
import shlex
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

import optbench
from optbench.cli import main
from optbench.report.figures import NAMES, figures_of
from optbench.report.palette import APART, OWN, distance
from optbench.report.plot import report_figures
from optbench.report.study import Study

from .support import OFF, ROOT, sweep, write

AWKWARD = "Écart : 5 $ à 10 $, 100 % de x_k & <b>"
STEPS, BETAS = (0.5, 1.5, 2.5, 3.5), (0.0, 0.3, 0.6)


def stored(factory, overrides):
    return sweep(f"store={factory.mktemp('store')} {overrides}")


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    return stored(tmp_path_factory, "problem.kappa=10 step=0.25/L,0.5/L,1/L,1.5/L seed=0,1,2")


@pytest.fixture(scope="module")
def tuning(tmp_path_factory):
    grid = f"step={','.join(f'{t}/L' for t in STEPS)} method.beta={','.join(map(str, BETAS))}"
    return stored(tmp_path_factory, f"method=heavy_ball problem.kappa=20 seed=0,1,2 {grid}")


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    grid = "method=gd,nesterov_sc step=0.5/L,0.8/L,1/L problem.kappa=4,8,16"
    return stored(tmp_path_factory, f"problem.dim=2 {grid}")


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    grid = "method=sgd step=0.2/L_max,0.5/L_max repeat=0,1,2 stop.max_iter=300"
    return stored(tmp_path_factory, f"problem=least_squares problem.dim=2 {grid}")


def words(figure):
    return [text.get_text().replace("\n", " ") for text in figure.findobj(Text) if text.get_text()]


def svg_words(path):
    texts = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return " ".join("".join(text.itertext()) for text in texts)


def lines(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


def drawn(results, name):
    return next(figure for figure in figures_of(Study(results)) if figure.name == name)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_figure_is_legible_in_a_column(request, name):
    results = request.getfixturevalue(
        "noisy" if name in ("expectations", "noise_floor") else "rich"
    )
    figure = results.plot(name, size=3.3, panel=1)
    figure.draw_without_rendering()
    assert figure.get_figwidth() == 3.3
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
    box = figure.get_tightbbox()
    assert box.x0 > -0.01 and box.x1 < 3.31
    assert box.y0 > -0.01 and box.y1 < figure.get_figheight() + 0.01
    assert figure.axes[0].bbox.height / figure.dpi > 1.3


def test_a_width_alone_stacks_the_panels(rich):
    figure = rich.plot("convergence", size=3.3, method="gd")
    assert [axes.get_subplotspec().get_geometry()[:2] for axes in figure.axes] == [(3, 1)] * 3
    with pytest.warns(UserWarning, match="cramped"):
        rich.plot("convergence", size=(3.3, 2), method="gd")


def test_options_reach_the_axes(steps):
    figure = steps.plot(
        "convergence",
        where={"step": ["0.5/L", "1/L"]},
        title="T",
        xlabel="X",
        ylabel="Y",
        size=(4, 3),
        labels={"gd 1/L": "_sûr"},
        colors={"gd 1/L": "red"},
        xlim=(0, 50),
        ylim=(1e-6, 10),
    )
    (axes,) = figure.axes
    assert (axes.get_title(), axes.get_xlabel(), axes.get_ylabel()) == ("T", "X", "Y")
    assert (axes.get_xlim(), axes.get_ylim()) == ((0, 50), (1e-6, 10))
    assert tuple(figure.get_size_inches()) == (4, 3)
    assert to_hex(lines(figure)["_sûr"].get_color()) == "#ff0000"
    assert {"_sûr", "gd 0.5/L"} <= set(words(figure))
    assert "gd 1.5/L" not in words(figure)


def test_filters_agree(steps):
    for where in ("step == '1/L'", steps.runs.step == "1/L", lambda runs: runs.step == "1/L"):
        assert [name for name in lines(steps.plot(where=where)) if "gd" in name] == ["gd 1/L"]


def test_the_users_style_and_axes_are_kept(steps):
    before = dict(mpl.rcParams)
    cycle = ["#110000", "#002200", "#000033", "#440044"]
    style = {"font.size": 15, "font.family": "serif", "axes.prop_cycle": mpl.cycler(color=cycle)}
    with mpl.rc_context(style):
        own = Figure(figsize=(12, 5))
        left, right = own.subplots(1, 2)
        assert steps.plot(ax=left) is own
    assert (left.xaxis.label.get_fontsize(), left.xaxis.label.get_fontfamily()) == (15, ["serif"])
    assert [line.get_color() for name, line in lines(own).items() if "gd" in name] == cycle
    assert not right.lines
    assert dict(mpl.rcParams) == before


@pytest.mark.slow
def test_text_stays_text(steps):
    flags = ["--store", str(steps.store.path), "--title", AWKWARD, "--label", f"gd 1/L={AWKWARD}"]
    for name in ("a.svg", "a.pdf"):
        assert main(["plot", "convergence", *flags, "--size", "7", "4", "--out", name]) == 0
    assert svg_words("a.svg").count(AWKWARD) == 2
    pdf = Path("a.pdf").read_bytes()
    assert b"/Type3" not in pdf and b"/MediaBox [ 0 0 504 288 ]" in pdf


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("convergense", {}, "convergence"),
        ("convergence", {"titel": "x"}, "title"),
        ("convergence", {"method": "cg"}, "the runs have: gd"),
        ("convergence", {"size": (800, 600)}, "inches"),
        ("convergence", {"ylim": (0, 1)}, "logarithmic"),
        ("convergence", {"colors": {"gd": "rouge"}}, "not a colour"),
        ("paths", {}, "two dimensions"),
        ("heatmap", {"x": "step", "y": "problem.kappa"}, "one value"),
    ],
)
def test_a_mistake_is_named(steps, name, options, message):
    with pytest.raises(optbench.InputError, match=message):
        steps.plot(name, **options)


def test_a_file_has_the_median_the_band_and_kappa(steps):
    figure = steps.plot(step="1/L")
    k, gap = lines(figure)["gd 1/L"].get_data()
    runs = steps.runs.run_id[steps.runs.step == "1/L"]
    gaps = [steps.trace(run).gap.iloc[10] for run in runs]
    assert gap[list(k).index(10)] == pytest.approx(np.median(gaps))
    corners = figure.axes[0].collections[0].get_paths()[0].vertices
    assert np.unique(corners[corners[:, 0] == 10, 1]) == pytest.approx(
        np.quantile(gaps, [0.25, 0.75])
    )
    assert figure.axes[0].get_title() == "quadratic kappa=10"


def test_steps_get_hues_of_their_own(steps):
    colours = [line.get_color() for name, line in lines(steps.plot()).items() if "gd" in name]
    assert len(colours) == 4
    assert min(distance(*pair) for pair in combinations(colours, 2)) >= APART


@pytest.mark.slow
def test_a_users_method_stands_out():
    write("my.py", "def mine(f, x):\n while True:\n  yield x\n  x = x - f.gradient(x) / f.L\n")
    found = lines(sweep("method=gd,cg,python method.source=my.py:mine").plot())
    assert found["mine"].get_color() == OWN != found["gd"].get_color()
    assert found["mine"].get_linewidth() > found["gd"].get_linewidth()


@pytest.mark.slow
def test_the_heatmap_has_medians_and_polyaks_theory(tuning):
    (panel,) = drawn(tuning, "heatmap").panels
    marks = {series.label: series for series in panel.series}
    rates, medians = np.zeros((2, len(BETAS), len(STEPS)))
    for row, column in np.ndindex(rates.shape):
        t, beta, runs = STEPS[column], BETAS[row], tuning.runs
        roots = [np.roots([1, t * curvature - 1 - beta, beta]) for curvature in (1 / 20, 1)]
        rates[row, column] = np.abs(roots).max()
        cell = runs[(runs["method.beta"] == beta) & np.isclose(runs.step_times_L, t)]
        median = cell.iterations.where(cell.status == "converged", np.inf).median()
        medians[row, column] = median
        shown = "\N{MULTIPLICATION SIGN}" if t > 2 * (1 + beta) else f"{median:g}"
        assert panel.cells.texts[row][column] == shown

    def cells(label):
        return set(zip(marks[label].y.round(), marks[label].x.round(), strict=True))

    assert cells("best") == set(map(tuple, np.argwhere(medians == medians.min())))
    assert cells("predicted best") == set(map(tuple, np.argwhere(np.isclose(rates, rates.min()))))
    edge = marks["predicted stability boundary"]
    x, y = edge.x.reshape(-1, 3)[:, :2], edge.y.reshape(-1, 3)[:, :2]
    upright = x[:, 0] == x[:, 1]
    borders = dict(zip(y[upright].mean(axis=1), x[upright, 0], strict=True))
    assert borders == {row: stable.sum() - 0.5 for row, stable in enumerate(rates < 1)}


def test_a_heatmap_takes_any_keys_and_value(tuning):
    figure = tuning.plot("heatmap", x="method.beta", y="step", value="rate_empirical")
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("method.beta", "step")
    assert "rate_empirical, median of 3 seeds" in words(figure)


@pytest.mark.slow
def test_conditioning_says_who_ran_out_of_iterations():
    results = sweep("method=gd,cg problem.kappa=10,1000,10000")
    assert "gd: hit max_iter at kappa=1000 and 10000" in words(results.plot("conditioning"))


def test_newtons_path_stays_in_the_frame():
    figure = sweep("problem=rosenbrock method=gd,newton").plot("paths")
    x, y = lines(figure)["newton"].get_data()
    assert y.min() < -3  # Newton's second iterate is (0.76, -3.18)
    for values, (low, high) in ((x, figure.axes[0].get_xlim()), (y, figure.axes[0].get_ylim())):
        assert low < values.min() and values.max() < high


def test_a_path_shows_under_its_twin():
    found = lines(sweep("problem.dim=2 method=gd,projected_gradient").plot("paths"))
    under, over = found["gd"], found["projected_gradient"]
    assert under.get_linewidth() >= over.get_linewidth() + 1.5
    assert under.get_zorder() <= over.get_zorder()


@pytest.mark.slow
def test_a_filtered_profile_names_its_setting_and_who_is_missing():
    results = sweep("problem=box_qp method=osqp,fista,uzawa seed=0,1,2 stop.tol=1e-3,1e-6")
    figure = results.plot("data_profile", where={"stop.tol": 1e-3})
    assert all("stop.tol=0.001" in axes.get_title() for axes in figure.axes)
    assert any(text.endswith("seconds only: osqp.") for text in words(figure))


def test_a_mistake_in_an_experiments_figures_stops_it_before_any_run():
    write("e.yaml", "figures: {convergence: {titel: x}}")
    with pytest.raises(optbench.InputError, match="title"):
        sweep("experiment=e.yaml")
    assert not Path("runs").exists()


@pytest.mark.slow
def test_the_lecture_in_french():
    text = (ROOT / "docs/figures.md").read_text("utf-8")
    for kind, code in re.findall(r"```(\w+)\n(.*?)```", text, re.S):
        if kind == "yaml":
            write("cours.yaml", code)
        elif kind == "python":
            exec(code, {})
        for line in code.replace("\\\n", " ").splitlines() if kind == "sh" else ():
            command = shlex.split(line)[1:]
            assert main([*command, *shlex.split(OFF) * (command[0] == "run")]) == 0
    assert all(Path(name).exists() for name in ("brouillon.png", "pas.pdf", "diapositive.png"))
    heatmap = svg_words("cours/figures/heatmap.svg")
    assert "Boule pesante, κ = 30" in heatmap and "limite de stabilité" in heatmap
    assert "L'effet de l'inertie" in svg_words("inertie.svg")
    assert "limite de stabilité" in Path("cours/index.html").read_text("utf-8")


@pytest.mark.slow
def test_the_report_drops_the_small_print_when_the_experiment_says_so():
    write("e.yaml", "figures: {predictions: {notes: false}}")
    results = sweep("experiment=e.yaml method=gd problem.kappa=10,30 seed=0,1")
    (figure,) = (f for f, _ in report_figures(Study(results)) if f.name == "predictions")
    assert "2 of 4 such runs are shown." in figure.caption
    assert figure.notes == []

"""The page in a real browser, with the network off."""

import shlex
import shutil
from contextlib import chdir

import numpy as np
import pytest
from playwright.sync_api import expect
from pytest import approx

import optbench
from optbench.sweeps.plan import plan

from .support import EXAMPLES, OFF

NAME = "<img src=x onerror=alert(1)> $a_1$ & 5%"
TRACES = "[...document.querySelectorAll('#plots .plot')].flatMap(plot => plot.data ?? [])"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("page")):
        shutil.copy(EXAMPLES / "chain.mtx", f"{NAME}.mtx")
        found = optbench.sweep(
            [
                OFF,
                f"name={NAME}",
                "problem=quadratic,file",
                "problem.dim=2",
                f"problem.path={NAME}.mtx",
                "problem.kappa=10,100",
                "seed=0,1,2",
                "method=gd,cg",
                "step=0.5/L,1/L,3/L",
            ]
        )
        found.report()
        return found


@pytest.fixture
def visit(browser, results):
    context, complaints = browser.new_context(offline=True), []

    def opened(fragment="", width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        for event in ("console", "pageerror", "dialog", "requestfailed"):
            page.on(event, lambda complaint: complaints.append(str(complaint)))
        page.goto((results.store.report_folder(NAME) / "index.html").as_uri() + fragment)
        page.wait_for_selector("body[data-ready]")
        return page

    yield opened
    context.close()
    assert not complaints


def until_traces(page, count):
    page.wait_for_function(f"{TRACES}.length === {count}")
    return page.evaluate(f"{TRACES}.map(({{x, y}}) => ({{x, y}}))")


@pytest.mark.slow
def test_filters_change_the_plot_and_live_in_the_url(visit, results):
    page = visit()
    for name, value in (("problem", "quadratic"), ("problem.kappa", "10"), ("step", "1/L")):
        page.select_option(f"select[name='{name}']", value)
    _, median, predicted, _ = until_traces(page, 4)  # quartiles, median, prediction and bound
    assert predicted["y"] == approx(median["y"][: len(predicted["y"])], rel=2e-3, abs=0)
    runs = results.runs.query("step == '1/L' and `problem.kappa` == 10")
    traces = [results.trace(run) for run in runs.run_id]
    assert median["y"][0] == approx(np.median([trace.gap[0] for trace in traces]), rel=1e-5)
    page.uncheck("#bounds")
    page.uncheck("#predictions")
    page.uncheck("#median")
    page.select_option("#quantity", "distance")
    page.select_option("select[name=seed]", "1")
    (curve,) = until_traces(page, 1)
    assert curve["y"] == approx(list(traces[1].distance), rel=1e-5)
    assert until_traces(visit("#" + page.url.partition("#")[2]), 1) == [curve]
    page.uncheck("#methods input[value=gd]")
    until_traces(page, 0)


@pytest.mark.slow
def test_the_table_sorts_and_a_run_opens(visit, results):
    page = visit("#problem=quadratic")
    for arrow in "▲▼":
        page.click("#run-table th:has-text('iterations')")
        expect(page.locator("#run-table thead")).to_contain_text(f"iterations {arrow}")
    expect(page.locator("#run-table tbody tr").first).to_contain_text("1000")
    page.click("#run-table tbody tr")
    expect(page.locator("#run")).to_contain_text("Hypotheses: the step is fixed; f is L-smooth")
    (spec,) = plan(shlex.split(page.inner_text("#run pre"))[2:]).specs
    assert spec.run_id in results.run_ids and f"run={spec.run_id}" in page.url
    page.keyboard.press("Escape")
    page.wait_for_function("!location.hash.includes('run=')")


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 380])
def test_every_figure_draws_and_names_stay_text(visit, width):
    page = visit(width=width)
    assert page.inner_text("h1") == NAME
    for fold in page.locator("#figures details").all():
        if fold.get_attribute("open") is None:
            fold.locator("summary").click()
    for plot in page.locator("[data-figure]").all():
        plot.scroll_into_view_if_needed()
        expect(plot.locator(".main-svg").first).to_be_visible()
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.slow
def test_a_constrained_run_shows_its_slope_and_where_it_settled(browser):
    found = optbench.sweep([OFF, "problem=box_qp", "method=projected_gradient"])
    (run,) = found.runs.itertuples()
    page = browser.new_page()
    page.goto(found.report().absolute().as_uri() + f"#quantity=distance&run={run.run_id}")
    _, slope, settled, _proved, _guarantee = until_traces(page, 5)
    steps = slope["x"][-1] - slope["x"][0]
    assert (slope["y"][-1] / slope["y"][0]) ** (1 / steps) == approx(run.rate_predicted, rel=1e-4)
    assert settled["x"] == [run.active_set_settled]
    expect(page.locator("#kinds li:visible")).to_have_count(5)
    expect(page.locator("#run")).to_contain_text("on the active face")
    page.close()


@pytest.mark.slow
def test_the_median_of_oscillating_curves_is_the_stored_one(browser):
    found = optbench.sweep([OFF, "method=nesterov", "problem.kappa=100", "seed=0,1,2"])
    page = browser.new_page()
    page.goto(found.report().absolute().as_uri() + "#bounds=off&predictions=off")
    _, median = until_traces(page, 2)
    page.close()
    gaps = np.median([found.trace(run).gap for run in found.run_ids], axis=0)
    assert len(median["x"]) >= 400
    assert median["y"] == approx(list(gaps[median["x"]]), rel=1e-5, abs=0)

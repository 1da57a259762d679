"""Rankings, against orders that are worked out here."""

import math
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import expect
from pytest import approx

import optbench
from optbench.report import ranking_text
from optbench.report.entries import Effort, Entry
from optbench.report.figures import profiles
from optbench.report.pages import report_page
from optbench.report.ranking import rankings_of
from optbench.report.study import Study
from optbench.report.tables import tables_of
from optbench.support.files import digest

from .support import OFF, ROOT, cli, parts, sweep, told

# On eigenvalues 1 and 10 from (1, 0.001), step t multiplies the gradient (1, 0.01) by
# (1 - t, 1 - 10 t). The longer step is better until the second entry is the larger one.
VALLEY = "problem.eigenvalues=[1,10] problem.x_star=[0,0] problem.x0=[1,0.001] step=0.1,0.199"
TWO_TOLERANCES = f"{VALLEY} stop.metric=grad_norm stop.tol=0.1,1e-8 stop.max_iter=5000"
QPS = "problem=polyhedral_qp problem.dim=8 seed=0,1,2"


def steps_needed(step, tol):
    norms = (math.hypot((1 - step) ** k, 0.01 * (1 - 10 * step) ** k) for k in range(5000))
    return next(k for k, norm in enumerate(norms) if norm <= tol)


def ranked(**solvers):
    """A solver's seconds on each instance. A pair is how an unsolved run ended, and when."""
    entries = []
    for solver, runs in solvers.items():
        for seed, run in enumerate(runs):
            status, seconds = run if isinstance(run, tuple) else ("converged", run)
            entry = Entry(
                run_id=f"{solver}{seed}",
                setting=(),
                **dict.fromkeys(("family", "shape", "case"), "p"),
                seed=seed,
                **dict.fromkeys(("algorithm", "solver", "spelled"), solver),
                status=status,
                effort=Effort(status == "converged", 5, 0, seconds, True),
                residual=1.0,
                limit={"max_iter": ("stop.max_iter", 5), "timeout": ("stop.seconds", 2)}.get(
                    status
                ),
                final_only=True,
                **dict.fromkeys(("false_claim", "is_file", "is_equation"), False),
            )
            entries.append(entry)
    (ranking,) = rankings_of(entries)
    return ranking


def test_solved_comes_first_and_then_time():
    ranking = ranked(quick=[0.09, ("stalled", 0.1)], slow=[3.99, 0.99], slower=[3.99, 3.99])
    assert [row.solver for row in ranking.standings] == ["slow", "slower", "quick"]
    means = [math.sqrt(4 * 1) - 0.01, 3.99, math.sqrt(0.1 * (2 * 3.99 + 0.01)) - 0.01]
    assert [row.means["seconds"] for row in ranking.standings] == approx(means)
    assert "slow won on time: 1.99 seconds on average against 3.99" in ranking_text.outcome(ranking)
    said = ranking_text.outcome(ranked(quick=[0.09, ("stalled", 0.1)], slow=[3.99, 0.99]))
    assert "slow won by solving 2 of 2" in said
    assert "quick was faster (0.884 seconds) but solved only 1 of 2" in said


def test_ties_and_near_ties():
    ranking = ranked(a=[1, 2, 3], b=[3, 1, 2], c=[4, 4, 4], d=[("stalled", 1)] * 3)
    assert [row.rank for row in ranking.standings] == [1, 1, 3, None]
    said = ranking_text.outcome(ranked(a=[1.0001], b=[1.0002]))
    assert "1.0001 seconds against 1.0002" in said and "may change places" in said


@pytest.mark.parametrize(
    ("loser", "decided", "key"),
    [
        ([0.1, ("max_iter", 0.1)], True, "stop.max_iter"),
        ([0.1, ("timeout", 2)], True, "stop.seconds"),
        ([("max_iter", 0.1)] * 2, True, "stop.max_iter"),
        ([3, ("max_iter", 3)], False, "stop.max_iter"),  # it is already the slower one
        ([("stalled", 0.1), ("max_iter", 0.1)], False, "stop.max_iter"),  # it cannot catch up
    ],
)
def test_a_budget_is_blamed_only_if_the_order_could_change(loser, decided, key):
    remark = ranking_text.budget_remark(ranked(winner=[1, 1], loser=loser))
    assert ("may have decided" in remark) == decided and f"Raise {key}" in remark


@pytest.mark.slow
def test_each_tolerance_has_its_own_winner_everywhere():
    printed = cli(f"run {OFF} name=s {TWO_TOLERANCES}").stdout
    results = optbench.load("runs", "s")
    expected = [(0.1, 0.199), (0.1, 0.1), (1e-8, 0.1), (1e-8, 0.199)]
    ranking = results.ranking()
    assert list(zip(ranking["stop.tol"], ranking.step.astype(float), strict=True)) == expected
    assert list(ranking["rank"]) == [1, 2, 1, 2]
    assert list(ranking.median_iterations) == [steps_needed(step, tol) for tol, step in expected]
    study = Study(results)
    (table,) = (table.frame for table in tables_of(study) if table.name == "solvers")
    assert list(table.solver) == list(ranking.solver)
    noted = told(results)
    for text in (noted, printed):
        assert "stop.tol=0.1, gd at step 0.199 won" in text
        assert "stop.tol=1e-08, gd at step 0.1 won" in text
        assert "solved first, then oracle calls" in text
    assert "gd at step 0.1 won" in printed.splitlines()[-1] and "on 1 problem" in noted


@pytest.mark.slow
@pytest.mark.parametrize(
    "setting", ["stop.max_iter=15,500", "stop.metric=gap,distance", "stop.seconds=null,100"]
)
def test_any_swept_stop_key_is_a_setting(setting):
    results = sweep(f"method=gd,cg problem.dim=5 seed=0,1,2 {setting}")
    ranking, key = results.ranking(), setting.partition("=")[0]
    assert list(ranking.solver) == ["cg", "gd"] * 2 and set(ranking["of"]) == {3}
    assert ranking[key].nunique(dropna=False) == 2
    (figure,) = profiles.data(Study(results))
    assert [panel.title.partition("=")[0] for panel in figure.panels] == [key, key]


@pytest.mark.slow
def test_a_budget_for_each_method_keeps_them_in_one_ranking():
    sweep("name=a method=gd stop.max_iter=500")
    sweep("name=b method=cg stop.max_iter=50")
    ranking = optbench.load("runs").ranking()
    assert list(zip(ranking.solver, ranking["rank"], strict=True)) == [("cg", 1), ("gd", 2)]


def test_nothing_to_rank():
    assert sweep("method=uzawa").ranking().empty


@pytest.mark.slow
def test_a_solver_shows_its_own_count_even_from_an_old_store():
    line = f"run {OFF} name=s problem=polyhedral_qp method=osqp,primal_dual stop.max_iter=30"
    assert re.search(r"osqp +max_iter +30 ", cli(line).stdout)
    runs = optbench.load("runs").runs
    assert runs.iterations[0] == 1
    assert list(runs.solver_iterations) == [30, runs.iterations[1]]
    for part in parts():
        pq.write_table(pq.read_table(part).drop_columns("solver_iterations"), part)
        part.rename(part.with_stem(digest(part)[: len(part.stem)]))
    old = optbench.load("runs")
    pd.testing.assert_frame_equal(old.runs, runs)
    assert Study(old).curves[runs.run_id[0]]["k"][-1] == 30
    assert "2 of 2 runs match exactly" in cli("reproduce --sweep s").stdout


@pytest.mark.slow
def test_profiles_name_every_solver():
    study = Study(sweep(f"{QPS} method=osqp,primal_dual,barrier,cg"))
    for (figure,) in (profiles.performance(study), profiles.data(study)):
        by_calls, by_seconds = ({s.label for s in panel.series} for panel in figure.panels)
        assert by_seconds == {"osqp", "primal_dual", "barrier"} == by_calls | {"osqp"}
        assert [note.rpartition(": ")[2] for note in figure.notes] == ["osqp.", "cg."]


@pytest.mark.slow
def test_the_terminal_counts_every_run_and_stays_light():
    seeds = ",".join(map(str, range(30)))
    line = f"run {OFF} problem.dim=2 method=gd,cg stop.tol=1e-3,1e-8 seed={seeds}"
    rows = cli(line).stdout.partition("\n(120 runs")[0].splitlines()[1:]
    assert [row.split()[1:6] for row in rows] == [
        [f"stop.tol={tol}", method, "30", "of", "30"]
        for tol in ("0.001", "1e-08")
        for method in ("gd", "cg")
    ]
    command = [sys.executable, "-X", "importtime", "-m", "optbench", *line.split()]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not re.search(r"\| +(pandas|matplotlib)$", imports, re.M)


@pytest.mark.slow
def test_the_filter_moves_the_answer(browser):
    path = Path("index.html").absolute()
    path.write_text(
        report_page(Study(sweep(f"{TWO_TOLERANCES} method=gd,heavy_ball")), []), "utf-8"
    )
    page = browser.new_page(viewport={"width": 800, "height": 800})
    page.goto(f"{path.as_uri()}#hide=heavy_ball")
    page.wait_for_selector("body[data-ready]")
    winners = page.locator("#ranking .first td:nth-child(2)")
    expect(winners).to_have_text(["gd 0.199", "gd 0.1"])
    expect(page.locator("#ranking th", has_text="seconds").first).to_be_in_viewport(ratio=1)
    page.click("#solvers-part summary")
    page.select_option("select[name='stop.tol']", "1e-08")
    expect(winners).to_have_text(["gd 0.1"])
    expect(page.locator("#findings")).to_contain_text("2 runs of 1 method")
    expect(page.locator("#solvers-part tbody tr:visible")).to_have_count(2)
    expect(page.locator("[role=status]:visible")).to_have_count(0)
    page.close()


@pytest.mark.slow
def test_a_filter_on_the_ending_hides_no_failure_from_the_ranking(browser):
    path = Path("index.html").absolute()
    path.write_text(report_page(Study(sweep(f"{VALLEY} stop.max_iter=300")), []), "utf-8")
    page = browser.new_page()
    page.goto(f"{path.as_uri()}#status=converged")
    expect(page.locator("#ranking-notice")).to_contain_text("Not filtered by status=converged")
    expect(page.locator("#ranking tbody tr")).to_have_count(2)
    expect(page.locator("#findings")).to_contain_text("1 run of 1 method")
    page.close()


@pytest.mark.slow
def test_the_walk_through(capsys):
    text = (ROOT / "docs/choosing-a-solver.md").read_text("utf-8")
    first, second = (
        cli([*shlex.split(command.replace("\\\n", " "))[1:], OFF]).stdout
        for command in re.findall(r"```sh\n(.*?)```", text, re.S)
    )
    shown = re.search(r"```text\n(.*?)```", text, re.S)[1]
    assert shown.splitlines()[0] in first
    assert "Raise stop.max_iter" in first and "Raise" not in second
    assert second.count("Each solved 6 of 6") == 2
    for name in ("index.html", "figures/performance_profile.pdf", "tables/solvers.tex"):
        assert name in text and Path("runs/reports/qp", name).exists()
    exec(re.search(r"```python\n(.*?)```", text, re.S)[1], {})
    assert len(capsys.readouterr().out.splitlines()) == 3


@pytest.mark.parametrize("solver", ["clarabel", "osqp"])
def test_a_solver_is_not_failed_for_the_tolerance_that_we_gave_it(solver):
    """Their tests are relative to an objective that is large here, so they stop too soon."""
    for seed in range(3):
        problem = optbench.make_problem("polyhedral_qp", kappa=1e5, seed=seed)
        run = optbench.solve(problem, solver, tol=1e-3, max_iter=100_000)
        assert (run.status, run.false_claim) == ("converged", False)
    own = optbench.solve(problem, solver, tol=1e-3, max_iter=1)
    assert (own.status, own.solver_iterations) == ("max_iter", 1)

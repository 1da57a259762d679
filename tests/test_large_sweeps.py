"""A sweep above the threshold, which is lowered here, against the same sweep below it."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import optbench
from optbench.cli.entry import main
from optbench.cli.summary import summarise
from optbench.report.overall import overall_of
from optbench.report.sample import sample_of
from optbench.report.study import Study, study_of
from optbench.report.tables import summaries_of
from optbench.store import batches, limits, totals
from optbench.store.configs import without_draws
from optbench.store.labels import titles
from optbench.store.totals import Totals, totals_of

from .support import sweep, write

# Seed 10 overstates mu, so that a bound breaks, and seed 11 raises.
SHAKY = """
    import numpy as np, optbench

    def make(seed=0, size=1):
        def gradient(x):
            if seed == 11 and abs(x[0]) < 0.9 * size:
                raise RuntimeError("bad <b>luck")
            return x * [1, 2]

        return optbench.Problem(lambda x: x @ (x * [1, 2]) / 2, gradient, size * np.ones(2), L=2.0,
                                mu=1.9 if seed == 10 else 1.0, x_star=np.zeros(2))
"""
# Its mean falls far more slowly than it claims.
BOASTFUL = """
    import optbench

    HALVES = optbench.Theorem(
        name="halves", statement="E e_k^2 <= R^2/2^k", quantity="distance_squared",
        kind="expectation", bound=lambda run: run.R**2 * 0.5**run.k,
    )

    @optbench.claims(HALVES)
    def shrink(f, x, rng):
        while True:
            yield x
            x = x - rng.uniform(0.01, 0.02) * f.gradient(x)
"""
SWEEPS = {
    "grid": "method=gd,cg problem.dim=3 problem.kappa=2,3,4,5,6,7,8 seed=range(4) stop.max_iter=9",
    "noisy": "problem=least_squares method=sgd,gd step=0.1/L,0.2/L repeat=range(12) seed=0,1 "
    "problem.dim=2 stop.max_iter=12",
    "mixed": "method=gd,heavy_ball,osqp,uzawa problem.eigenvalues=[1,2],[1,3] step=1/L,0.1 "
    "seed=0,1 stop.max_iter=9",
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    for name, overrides in SWEEPS.items():
        sweep(f"{overrides} name={name} store={folder} jobs=1")
    source = f"problem=python problem.source={write(folder / 'shaky.py', SHAKY)}:make"
    sweep(f"{source} method=gd,cg seed=range(12) stop.max_iter=30 name=shaky store={folder} jobs=1")
    own = f"method=python method.source={write(folder / 'own.py', BOASTFUL)}:shrink"
    sweep(f"{own} problem.dim=2 repeat=range(30) stop.max_iter=20 name=boast store={folder} jobs=1")
    return folder


@pytest.fixture
def large(monkeypatch):
    """Call it to make every sweep of more than `runs` a large one."""

    def lower(runs=12):
        monkeypatch.setattr(totals, "MANY_RUNS", runs)
        monkeypatch.setattr(batches, "RUNS", 1)
        monkeypatch.setattr(batches, "ITERATES", 100)

    return lower


def test_the_config_columns_are_those_of_a_dict_for_each_run(store):
    results = optbench.load(store)
    plain = pd.DataFrame(list(results.configs.values())).fillna({"repeat": 0})
    plain = plain.astype({"repeat": "int64"})
    plain["problem_label"] = list(titles(results.configs, "problem").values())
    pd.testing.assert_frame_equal(results.runs[list(plain)], plain)
    pd.testing.assert_frame_equal(results.select(["gap", "step"]), results.runs[["gap", "step"]])
    with pytest.raises(optbench.InputError, match="gaps"):
        results.select(["gaps"])


def test_a_seed_is_found_in_any_order_of_keys_and_not_within_text():
    config = {"path": ', "seed": 4, "stop.x', "seed": 7, "repeat": 2, "stop.tol": 1}
    for text in (json.dumps(config), json.dumps(config, sort_keys=True)):
        rest, seed, repeat = without_draws(text)
        assert (json.loads(rest), seed, repeat) == ({"path": config["path"], "stop.tol": 1}, 7, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "what", ["runs", "checks", "expectations", pytest.param("traces", marks=pytest.mark.slow)]
)
def test_an_export_in_pieces_has_the_same_table(store, large, what):
    def exported():
        for file in ("out.csv", "out.parquet"):
            assert main(["export", what, "--store", str(store), "-o", file]) == 0
        frames = (
            pd.read_csv("out.csv"),
            pd.read_parquet("out.parquet"),
        )
        return [f.sort_values(f.columns[0], kind="stable", ignore_index=True) for f in frames]

    whole = exported()
    large()
    assert len(list(batches.batches_of(optbench.load(store), what))) > 3
    for pieced, plain in zip(exported(), whole, strict=True):
        pd.testing.assert_frame_equal(pieced, plain, check_dtype=False, check_exact=True)


def test_the_frames_and_the_ranking_of_a_large_sweep_cover_every_run(store, large):
    small = optbench.load(store)
    checks, expectations = small.checks, small.expectations
    standings = [row for ranking in Study(small).rankings for row in ranking.standings]
    large()
    results = optbench.load(store)
    assert results.checks.statement.dtype == "category"
    pd.testing.assert_frame_equal(results.checks.astype(checks.dtypes), checks)
    pd.testing.assert_frame_equal(results.expectations, expectations)
    ranking = results.ranking()
    assert list(zip(ranking.solver, ranking.solved, ranking["of"], strict=True)) == [
        (row.solver, row.solved, len(row.entries)) for row in standings
    ]
    np.testing.assert_array_equal(ranking.calls, [row.means["calls"] for row in standings])


def test_a_notebook_shows_totals_without_building_the_runs(store, large):
    large()
    results = optbench.load(store, "grid")
    assert results._repr_html_().count("<td>4 of 4</td>") == 7
    assert results.find(results.ids[5][:9]) == results.ids[5]
    assert len(results.trace(results.ids[0])) == 10
    assert not {"runs", "configs", "run_ids"} & set(vars(results))


def test_the_tables_of_all_runs_are_those_of_a_small_report(store):
    results = optbench.load(store)
    summed = {table.name: table.frame for table in overall_of(results).tables}
    for table in summaries_of(Study(results))[:3]:
        plain = table.frame.drop(columns="median ratio", errors="ignore")
        keys = list(plain)[:2]
        pd.testing.assert_frame_equal(
            *(frame.sort_values(keys, ignore_index=True) for frame in (summed[table.name], plain))
        )
    assert summed["totals"].runs.sum() == len(results)


@pytest.mark.parametrize(
    ("most", "kappas", "seeds"),
    [(28, [2, 3, 4, 5, 6, 7, 8], 2), (6, [2, 5, 8], 1), (4, [2, 8], 1), (2, [2], 1)],
)
def test_a_sample_keeps_whole_comparisons(store, large, monkeypatch, most, kappas, seeds):
    large(most)
    monkeypatch.setattr("optbench.report.sample.FLOORS", ((1, 1, 2), (1, 1, 1)))
    sample = sample_of(optbench.load(store, "grid"))
    runs = sample.runs.runs
    assert sorted(zip(runs.method, runs["problem.kappa"], runs.seed, strict=True)) == [
        (method, kappa, seed)
        for method in ("cg", "gd")
        for kappa in kappas
        for seed in range(seeds)
    ]
    assert f"{len(runs)} of 56 runs: the first {seeds} of 4 seeds" in sample.remark
    assert (f"{len(kappas)} of 7 values of problem.kappa" in sample.remark) == (len(kappas) < 7)


def test_a_sample_of_a_mixed_store_has_every_problem_and_method(store, large):
    large(60)
    whole = optbench.load(store)
    sample = sample_of(whole).runs
    assert len(sample) <= 60
    for name in ("problem", "method"):
        assert set(sample.runs[name]) == set(whole.runs[name])


def test_a_mean_is_judged_over_the_repeats_outside_the_sample_too(store, large):
    large(5)
    results = optbench.load(store, "boast")
    study = study_of(results)
    (mean,) = study.means
    assert (len(study.runs), mean.found.judgement.repeats, mean.found.verdict) == (
        5,
        30,
        "violated",
    )
    first, *others = overall_of(results).findings
    assert first.alarm and first.text.startswith("Violated in expectation: halves for shrink")
    assert not any("No bound was broken" in finding.text for finding in others)


@pytest.mark.slow
def test_trouble_outside_the_sample_leads_the_report(store, large):
    large()
    results = optbench.load(store, "shaky")
    broken = results.runs.query("verdict == 'violated'")
    assert set(broken.seed) == {10}
    page = results.report("out").read_text("utf-8").partition("<script")[0]
    findings = re.findall(r"<dt>(.*)</dt>", page)
    assert findings[:3] == ["Broken bounds", "Failures", "Overview"]
    assert "2 runs raised" in page and "bad &lt;b&gt;luck" in page
    assert "No bound was broken" not in page and "A sample of 12 of 24 runs" in page
    assert page.count('class="outcome"') == page.count("In the sample:") > 0
    tables = {file.stem: pd.read_csv(file) for file in Path("out/tables").glob("*.csv")}
    assert set(tables["runs"].seed) == set(range(6))
    assert set(broken.run_id) < set(tables["troubled"]["run id"])
    sums = tables["totals"][["runs", "violated", "failed"]].sum()
    assert list(sums) == [24, len(broken), 2]
    for name, table in tables.items():
        of_all = name in ("troubled", "totals", "verdicts", "agreement", "theorems")
        assert set(table.get("sample", ())) == (set() if of_all else {"12 of 24 runs"})
        assert ("12 of 24 runs" in Path(f"out/tables/{name}.tex").read_text()) != of_all
    figures = list(Path("out/figures").glob("*.svg"))
    assert figures and all("From a sample of" in file.read_text("utf-8") for file in figures)


def test_a_filter_that_leaves_few_runs_draws_them_exactly(store, large):
    def drawn(**options):
        figure = optbench.load(store, "grid").plot(**options)
        notes = "".join(legend.get_title().get_text() for legend in figure.legends)
        lines = [line.get_xydata().tolist() for axes in figure.axes for line in axes.lines]
        return [axes.get_title() for axes in figure.axes], lines, notes

    plain = drawn(seed=3, kappa=7)
    large()
    assert drawn(seed=3, kappa=7) == drawn(where="seed > 2 and problem.kappa == 7") == plain
    assert "sample" not in plain[2]
    assert "From a sample of 10 of 28 runs" in drawn(method="gd", notes=False)[2].replace("\n", " ")


def test_what_holds_every_run_refuses_too_many_in_one_line(store, monkeypatch, capsys):
    monkeypatch.setattr(limits, "MAX_HELD", 10)
    for command in (["compare", "grid", "mixed"], ["reproduce", "grid"]):
        assert main([*command, "--store", str(store)]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert "at most 10 runs, and these are 56" in line and "name=" in line
    with pytest.raises(optbench.InputError, match="these are 14"):
        optbench.load(store, "grid").ranking()
    assert len(optbench.load(store, "shaky").ranking()) >= 2  # seeds do not count


def test_totals_are_the_sums_of_the_runs(store):
    results = optbench.load(store, "grid")
    summed = totals_of(results.store, results.ids)
    runs = results.runs.groupby(["method", "problem.kappa"])
    assert len(summed.groups) == runs.ngroups
    for group in summed.groups:
        own = runs.get_group((group.config["method"], group.config["problem.kappa"]))
        assert group.counts["status"] == own.status.value_counts().to_dict()
        done = own.solver_iterations[own.status == "converged"]
        assert group.spreads["iterations"].mean == pytest.approx(done.mean(), nan_ok=True)
        rate = np.exp(np.log(own.rate_predicted[own.rate_predicted > 0]).mean())
        assert group.rate("rate_predicted") == pytest.approx(rate, nan_ok=True)
    few = summed.coarsened(3)
    assert (few.summed_over, [group.runs for group in few.groups]) == (["problem.kappa"], [28, 28])
    assert all(np.isnan(group.rate("rate_predicted")) for group in few.groups)
    assert (summed.summed_over, len(summed.groups), summed.runs) == ([], 14, 56)


def test_many_failures_do_not_crowd_a_violation_out(store):
    results, summed = optbench.load(store, "grid"), Totals()
    run = next(results.store.rows(results.ids, [*totals.FIELDS, *totals.RATES]))
    for number in range(2 * totals.MAX_TROUBLED):
        summed.add(run | {"run_id": str(number), "status": "failed"})
    summed.add(run | {"run_id": "late", "verdict": "violated"})
    assert summed.troubled[:3] == ["late", "0", "1"] and len(summed.troubled) == totals.MAX_TROUBLED
    assert summed.in_trouble == 2 * totals.MAX_TROUBLED + 1


@pytest.mark.parametrize("name", ["shaky", "mixed", "noisy", "boast"])
def test_the_terminal_counts_and_warns_as_for_a_small_sweep(store, large, capsys, name):
    results = optbench.load(store, name)

    def printed():
        status, lines = summarise(results.store, results.ids), capsys.readouterr().out.splitlines()
        told = r"\d.*verdicts:|in expectation:|against the|failed:|violated: (gd|cg)|skipped:"
        kept = (re.sub(r" \(\d+ runs\)", "", line) for line in lines if re.match(told, line))
        return status, sorted(sorted(re.split(r"[,;:] ", line)) for line in kept), "\n".join(lines)

    *plain, _ = printed()
    large()
    *summed, text = printed()
    assert summed == plain and f"({len(results)} runs, counted over" in text
    assert ("violated in expectation: halves" in text) == (name == "boast")

"""Reading a method off its code: what is refused, and what the reading leaves untouched."""

import itertools
import random
import time

import numpy as np
import pytest
from pytest import approx

from benchmarks.user_style import backtracking
from optbench import make_problem, solve
from optbench.theory.reading import probe


def adam(f, x, step):
    mean = square = 0.0
    for k in itertools.count(1):
        yield x
        g = f.gradient(x)
        mean, square = 0.9 * mean + 0.1 * g, 0.999 * square + 0.001 * g * g
        x = x - step * mean / (1 - 0.9**k) / (np.sqrt(square / (1 - 0.999**k)) + 1e-8)


def restarted(f, x, step, by):
    previous, k = x, 0
    while True:
        yield x
        y = x + k / (k + 3) * (x - previous)
        g = f.gradient(y)
        previous, x, k = x, y - step * g, k + 1
        rises = f.value(x) > f.value(previous) if by == "value" else g @ (x - previous) > 0
        if rises if isinstance(by, str) else k == by:
            k = 0


def clipped(f, x, step):
    while True:
        yield x
        x = x - step * np.clip(f.gradient(x), -50, 50)


def cyclic(f, x, step):
    for k in itertools.count():
        yield x
        x = x.copy()
        x[k % len(x)] -= step * f.gradient(x)[k % len(x)]


def noisy(f, x, step):
    while True:
        yield x
        x = x - step * np.random.uniform(0.5, 1) * f.gradient(x)


def decayed(f, x, step):
    while True:
        yield x
        x = 0.99 * x - step * f.gradient(x)


def anchored(f, x, step):
    start = x
    while True:
        yield x
        x = 0.9 * (x - step * f.gradient(x)) + 0.1 * start


def averaged(f, x, step):
    mean = x
    for k in itertools.count(2):
        yield mean
        x = x - step * f.gradient(x)
        mean = mean + (x - mean) / k


def halved_late(f, x, step):
    for k in itertools.count():
        yield x
        x = x - step / (2 if k > 700 else 1) * f.gradient(x)


def still(f, x, step):
    while True:
        yield x


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        *((each, {}) for each in (adam, clipped, cyclic, noisy, backtracking, still)),
        *((each, {}) for each in (decayed, anchored, averaged, halved_late)),
        *((restarted, {"by": by}) for by in ("value", "gradient", 10, 50, 900)),
    ],
)
def test_code_without_one_linear_recurrence_gets_no_prediction(method, parameters):
    run = solve(make_problem("quadratic", kappa=1e4), method, max_iter=2000, **parameters)
    assert run.agreement == "no_prediction"
    assert run.agreement_reason.startswith("it")
    assert np.isnan([run.rate_predicted, run.exponent_predicted, run.order_predicted]).all()


def test_a_method_that_ignores_its_constraints_gets_no_prediction():
    def unprojected(f, x, step):
        while True:
            yield x
            x = x - step * f.gradient(x)

    assert "projected" in solve("box_qp", unprojected).agreement_reason


def test_logging_and_a_stopping_test_do_not_hide_a_linear_method(capsys):
    log = {"values": []}

    def chatty(f, x, step):
        for _ in range(10_000):
            yield x
            g = f.gradient(x)
            log["values"].append(f.value(x))
            print("step")
            if np.linalg.norm(g) < 1e-12:
                return
            x = x - step * g

    run = solve("quadratic", chatty, tol=0, max_iter=100)
    assert (run.rate_predicted, run.agreement) == (approx(0.9), "agrees")
    assert len(log["values"]) == capsys.readouterr().out.count("step") == 100


def test_probing_leaves_every_generator_where_the_run_left_it():
    def draws(rng):
        return np.random.random(), random.random(), rng.random()

    def seeded():
        np.random.seed(1)
        random.seed(1)
        return np.random.default_rng(1)

    def drawing(f, x, step):
        draws(rng)
        while True:
            yield x
            x = x - step * f.gradient(x)

    rng = seeded()
    assert solve("quadratic", drawing).agreement == "agrees"
    after, rng = draws(rng), seeded()
    assert after == [draws(rng), draws(rng)][1]


def test_a_method_is_read_as_it_was_before_the_run_and_again_after_an_edit():
    state = {"share": 1.0}

    def stateful(f, x, step):
        share, state["share"] = state["share"], state["share"] / 2
        while True:
            yield x
            x = x - share * step * f.gradient(x)

    factors = [solve("quadratic", stateful).rate_predicted for _ in range(3)]
    assert factors == approx([0.9, 0.95, 0.975])


@pytest.mark.parametrize("trap", ["spins", "asks", "waits", "raises", "exits"])
def test_a_probe_survives_code_that_only_works_on_the_real_problem(trap):
    def brittle(f, x, step):
        while len(x) != 20:
            if trap == "asks":
                f.gradient(x)
            elif trap == "waits":
                time.sleep(0.05)
            elif trap != "spins":
                raise ValueError if trap == "raises" else SystemExit
        while True:
            yield x
            x = x - step * f.gradient(x)

    run = solve("quadratic", brittle)
    assert (run.status, run.iterations, run.agreement) == ("converged", 170, "no_prediction")


def test_a_method_is_read_once_for_all_its_runs(monkeypatch):
    def momentum(f, x, step, beta=0.3):
        previous = x
        while True:
            yield x
            x, previous = x - step * f.gradient(x) + beta * (x - previous), x

    probes, contained = [], probe.Code.contained
    monkeypatch.setattr(probe.Code, "contained", lambda *a: probes.append(1) or contained(*a))
    solve("quadratic", momentum)
    first = len(probes)
    for seed in range(1, 5):
        assert solve(make_problem("quadratic", seed=seed), momentum).rate_predicted < 1
    assert len(probes) <= first + 1  # one more if some run needed the longer look
    solve("quadratic", momentum, beta=0.1)
    assert len(probes) > first + 1

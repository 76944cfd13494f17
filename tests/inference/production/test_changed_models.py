"""Fits of a changed model, and all that follows from them."""

import json
import shutil
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import special

from lib import (
    ConstantCatch,
    InputError,
    InverseGamma,
    Normal,
    StateSpaceModel,
    Uniform,
    advise,
    assess,
    compare_results,
    mcmc,
    plots,
    project,
    reweight,
    sir,
    write_results,
)


def depensation(N, r, K, A):
    return r * N * (1 - N / K) * N / (N + A * K)


def hyperstable(N, beta):
    return N**beta


def decline(N, r, K, trend, year):
    return r * np.exp(trend * (year - 2019)) * N * (1 - N / K)


def test_the_posterior_is_that_of_a_grid(toy):
    model = toy.with_priors(r=0.4).with_production(depensation, A=Uniform(0.01, 0.5))
    fit = sir(model.with_index_equation(hyperstable, beta=Uniform(0.2, 1.5)))
    middles = (np.arange(40) + 0.5) / 40
    sizes = np.geomspace(300, 5000, 500)
    K, A, beta = np.meshgrid(sizes, 0.01 + 0.49 * middles, 0.2 + 1.3 * middles, sparse=True)
    N = [K + 0 * A]
    for catch in toy.stock.catch:
        N.append(np.maximum(N[-1] + depensation(N[-1], 0.4, K, A) - catch, 1e-9))
    log_L = np.where(N[-1] > 1e-9, 0, -np.inf)
    for index in toy.stock.indices:
        log_I, log_N = np.log(index.values), np.log(np.array(N)[index.years - 2000])
        e = (log_I - log_I.mean())[:, None, None, None] - beta * (log_N - log_N.mean(axis=0))
        log_L = log_L - (e**2).sum(axis=0) / (2 * 0.04)
    weights = special.softmax(log_L)
    for name, values in {"K": K, "A": A, "beta": beta, "depletion": N[-2] / K}.items():
        assert fit.mean(name) == pytest.approx((weights * values).sum(), rel=0.01), name


def test_intervals_hold_the_truth_of_simulated_stocks(toy):
    """Where the truth comes from the priors, its rank in the posterior is uniform."""
    model = toy.with_priors(observation_variance=0.002, K=1000.0)
    model = model.with_production(depensation, A=Uniform(0.01, 0.3))
    model = model.with_index_equation(hyperstable, beta=Uniform(0.2, 1.5))
    truths, ranks, errors = model.prior_draws(200, np.random.default_rng(0)), [], []
    for k in range(12):
        truth = {name: values[k:] for name, values in truths.items()}
        draws = sir(model.simulate(truth, k), draws=4000, resample=500).draws
        ranks += [np.mean(draws[name] < truth[name][0]) for name in ("A", "beta")]
        errors.append(draws["beta"].mean() - truth["beta"][0])
    assert np.std(errors) < 0.5 * 1.3 / 12**0.5  # half of the prior's standard deviation
    assert np.mean(np.abs(np.array(ranks) - 0.5) < 0.45) >= 0.75 and 0.35 < np.mean(ranks) < 0.65


def test_mcmc_with_hardly_any_process_error_agrees_with_sir(toy):
    def shift(N, r, K, change, year):
        return r * jnp.where(year < 2010, 1, jnp.exp(change)) * N * (1 - N / K)

    def changed(model):
        model = model.with_production(shift, change=Normal(mean=0, sd=0.4, lower=-np.inf))
        return model.with_index_equation(hyperstable, beta=Uniform(0.5, 1.5))

    exact = sir(changed(toy))
    noisy = mcmc(changed(StateSpaceModel(toy.stock, {**toy.priors, "process_variance": 1e-6})))
    assert noisy.converged
    for name in ("change", "beta", "r", "B/Bmsy", "F/Fmsy"):
        error = 4 * noisy.moments.loc[name, "mean_error"] + 0.003
        assert noisy.mean(name) == pytest.approx(exact.mean(name), abs=error), name
    assert np.abs(noisy.model.process_errors(noisy.draws)).max() < 0.01


@pytest.mark.parametrize("process_variance", [None, InverseGamma(shape=1e6, scale=1e-9)])
def test_projections_and_advice_go_on_counting_the_years(toy, process_variance):
    model = toy.with_priors(K=1000.0, r=Uniform(0.3, 0.3000001))
    if process_variance:
        priors = {**model.priors, "process_variance": process_variance}
        model = StateSpaceModel(toy.stock.with_indices(), priors)
    fit = sir(model.with_production(decline, trend=-0.02), draws=2000, resample=20)

    def path(catches):
        N = [1000.0]
        for year, catch in enumerate([*toy.stock.catch, *catches], 2000):
            N.append(N[-1] + decline(N[-1], 0.3, 1000, -0.02, year) - catch)
        return np.array(N[20:])

    assert project(fit, ConstantCatch(50), 15)[:, 0] == pytest.approx(path([50] * 15) / 1000, 1e-5)
    advice = advise(fit, interim_catch={2020: 90, 2021: 80}, chances=[0.5], target_years=[2040])
    at_fmsy, _, largest = advice["catch"]
    assert at_fmsy == pytest.approx(0.15 * path([90, 80])[-1], rel=1e-4)
    assert path([90, 80, *[largest] * 18])[-1] == pytest.approx(500, rel=1e-3)


def test_a_year_with_no_value_stops_a_projection_and_does_not_crash_the_stock(toy):
    def known_to_2020(N, r, K, year):
        return r * N * (1 - N / K) * np.where(year <= 2020, 1, np.nan)

    fit = sir(toy.with_production(known_to_2020), draws=2000)
    with pytest.raises(InputError, match="known_to_2020 is not finite in 2021"):
        project(fit, ConstantCatch(0), 3)


def test_a_posterior_that_reaches_curves_with_no_msy_is_refused(toy):
    """The data pull b far into its prior's tail, where the stock declines with no fishing."""

    def collapse(N, r, K, b, year):
        return r * N * (1 - N / K) * np.where(year < 2016, 1, 1 + b)

    model = toy.with_priors(K=1500.0, r=0.3, observation_variance=1e-4)
    model = model.with_production(collapse, b=Normal(mean=0, sd=0.25, lower=-np.inf))
    with pytest.raises(InputError, match=r"no peak above zero in (9\d|100)"):
        sir(model.simulate(model.complete({"b": -1.4})), draws=4000)


def test_reweighting_follows_the_prior_of_a_new_parameter(toy):
    wide, narrow = (toy.with_index_equation(hyperstable, beta=Uniform(0.2, k)) for k in (1.5, 1.1))
    found = reweight(sir(wide, draws=16_000), narrow)
    assert found.mean("beta") == pytest.approx(sir(narrow, draws=16_000).mean("beta"), rel=0.02)


def test_an_assessment_of_a_disguised_model_is_that_of_the_original(toy):
    """An index that doubles every five years is, under its own equation, the original index."""

    survey, fleet = toy.stock.indices
    grown = replace(fleet, values=fleet.values * 2 ** ((fleet.years - 2000) / 5))

    def creep(N, year, series):
        return N * 2 ** ((year - 2000) / 5) if series == "fleet" else N

    own = toy.replace(stock=toy.stock.with_indices(survey, grown)).with_index_equation(creep)
    own = own.with_production(lambda N, r, K: r * N * (1 - N / K))
    original, changed = (assess(each, retro=2, draws=8000, leave_out=True) for each in (toy, own))
    for name in ("summary", "advice", "decisions", "kobe", "trajectory", "left_out"):
        pd.testing.assert_frame_equal(getattr(changed, name), getattr(original, name), rtol=1e-3)
    assert changed.fitted["residual"].tolist() == pytest.approx(
        original.fitted["residual"].tolist()
    )
    misses = [each.evidence.predictions.eval("index / predicted") for each in (changed, original)]
    assert len(misses[0]) == 3 and misses[0].tolist() == pytest.approx(misses[1].tolist())
    assert changed.checklist["result"][:-1].tolist() == original.checklist["result"][:-1].tolist()
    dots = [plots.trend(each.fit).axes[0].lines[-1].get_ydata() for each in (changed, original)]
    assert dots[0] == pytest.approx(dots[1], rel=0.02)
    expected = [each.fit.model.expected_indices(each.fit.few.draws) for each in (changed, original)]
    assert expected[0]["fleet"][10] == pytest.approx(4 * expected[1]["fleet"][10])


def test_the_results_of_a_changed_model_name_its_equation_and_its_parameters(toy, tmp_path):
    model = toy.with_production(decline, trend=Uniform(-0.05, -0.03))
    write_results(assess(model, retro=1, draws=8000), tmp_path / "changed")
    record = json.loads((tmp_path / "changed/run.json").read_text("utf-8"))
    assert "np.exp(trend * (year - 2019))" in record["model"]["production"]
    assert record["priors"]["trend"] == {"dist": "uniform", "lower": -0.05, "upper": -0.03}
    summary = pd.read_csv(tmp_path / "changed/summary.csv", index_col="quantity")
    assert -0.05 < summary.loc["trend", "median"] < -0.03
    shutil.copytree(tmp_path / "changed", tmp_path / "original")
    del record["model"]["production"]
    (tmp_path / "original/run.json").write_text(json.dumps(record), "utf-8")
    compare_results([tmp_path / "changed", tmp_path / "original"], tmp_path)
    assert "def decline" in (tmp_path / "compare.html").read_text("utf-8")

from dataclasses import replace

import emcee
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lib import (
    Index,
    InputError,
    InverseGamma,
    LogNormal,
    StateSpaceModel,
    Stock,
    dic,
    hierarchical_index,
    mcmc,
    mohns_rho,
    read_stock_file,
    risks,
    sir,
)
from lib.assessment.measures import relative_rmse
from lib.inference.production.mcmc import fit_peel
from lib.samplers.convergence import arviz
from lib.studies.meyer_and_millar import MEYER_AND_MILLAR


@pytest.fixture
def model(toy):
    return StateSpaceModel(
        toy.stock, {**toy.priors, "process_variance": InverseGamma(shape=4, scale=0.01)}
    )


def test_albacore_matches_jags(external):
    data = pd.read_csv(external / "albacore" / "albacore.csv")
    stock = Stock.from_frames(
        data[["year", "catch"]], data[["year"]].assign(series="cpue", index=data["cpue"])
    )
    priors = {
        "K": LogNormal(median=np.exp(5.042905), log_sd=3.7603664**-0.5, lower=10, upper=1000),
        "r": LogNormal(median=np.exp(-1.38), log_sd=3.845**-0.5, lower=0.01, upper=1.2),
        "initial_depletion": 1.0,
        **MEYER_AND_MILLAR,
    }
    settings = {"variances": "shared", "catchability": "integrated", "depletion_bounds": (0.001, 2)}
    fit = mcmc(StateSpaceModel(stock, priors, **settings), min_ess=8000)
    jags = pd.read_csv(external / "albacore" / "jags_posterior.csv", index_col=0)["mean"]
    names = {
        "K": "K",
        "r": "r",
        "MSY": "MSY",
        "sigma2": "process_variance",
        "tau2": "observation_variance",
    }
    assert fit.converged
    assert [fit.mean(ours) for ours in names.values()] == pytest.approx(
        jags[list(names)].tolist(), rel=0.03
    )


def test_with_little_process_error_it_is_the_exact_model(toy, model):
    exact, fit = sir(toy), mcmc(model.with_priors(process_variance=1e-4), min_ess=2000)
    for name in ("K", "r", "depletion"):
        assert fit.mean(name) == pytest.approx(exact.mean(name), rel=0.03)


def assert_one_posterior(one, other):
    assert one.converged and other.converged
    for name in ("K", "r", "depletion", "process_variance"):
        for statistic in ("mean", "cv"):
            values, errors = (
                [fit.moments.loc[name, column] for fit in (one, other)]
                for column in (statistic, f"{statistic}_error")
            )
            assert abs(values[0] - values[1]) < 4 * np.hypot(*errors) < 0.25 * values[0]


def test_emcees_own_move_and_a_peel_in_the_full_models_shapes_give_the_same_posterior(model):
    short = model.replace(stock=model.stock.until(2007))
    fit = mcmc(short, min_ess=3000)
    assert_one_posterior(fit, mcmc(short, moves=emcee.moves.DEMove()))
    assert_one_posterior(fit, fit_peel(short, model, min_ess=3000, seed=0))


def test_variances_that_are_sampled_match_those_that_are_integrated_out(model):
    priors = {
        "process_variance": InverseGamma(shape=4, scale=0.01),
        "observation_variance": InverseGamma(shape=2, scale=0.1),
    }
    # A bound far out in the tail changes nothing, but the variance must then be sampled.
    bounded = {name: replace(prior, upper=100) for name, prior in priors.items()}
    model = model.replace(catchability="integrated")
    one, other = (mcmc(model.with_priors(**each), min_ess=4000) for each in (priors, bounded))
    assert_one_posterior(one, other)
    for name in model.variance_names:
        assert one.mean(name) == pytest.approx(other.mean(name), rel=0.04)


@pytest.mark.parametrize("case", ["ten-series", "loguniform-variances"])
def test_vague_priors_on_the_variances_converge(root, case):
    """Both stocks were simulated with K = 10,000 and MSY = 1,000."""
    fit = mcmc(read_stock_file(root / "tests" / "data" / case / "stock.toml").model)
    assert fit.converged
    assert fit.summary("MSY")["median"].item() == pytest.approx(1000, rel=0.1)


def test_one_series_with_wide_priors_on_both_variances_converges_to_the_medians_of_jags(root):
    """Either error could explain the index alone, so each variance may come close to zero."""
    model = read_stock_file(root / "tests" / "data" / "one-series" / "stock.toml").model
    fit = mcmc(model, max_steps=1000)
    assert fit.converged
    medians = fit.summary("K", "MSY", "B/Bmsy")["median"]
    assert medians.tolist() == pytest.approx([23_300, 2410, 1.79], rel=0.06)


def test_a_seed_repeats_and_the_global_state_is_left_alone(model):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    one, two = (mcmc(model, max_steps=10, seed=3) for _ in range(2))
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002
    assert one.moments.equals(two.moments)
    assert not one.converged and "warning" in one.summary() and "warning" in risks(one)


def test_results_open_in_arviz(model):
    fit = mcmc(model)
    posterior = fit.to_arviz()
    assert posterior.posterior["depletion_by_year"].sizes["year"] == 20
    found = arviz().summary(posterior, var_names=["K", "B_over_Bmsy"], round_to="none")
    assert found["mean"].tolist() == pytest.approx([fit.mean("K"), fit.mean("B/Bmsy")])
    assert (found["ess_bulk"] > 1000).all() and (found["r_hat"] < 1.01).all()


def test_measures_of_a_fit_with_one_free_parameter(toy):
    fit = sir(toy.with_priors(r=0.3), draws=2**14)
    draws = fit.model.complete({"K": np.array([fit.mean("K")])})
    path, deviance, errors = fit.model.abundance(draws)[:, 0], 0, []
    for index in toy.stock.indices:
        level = path[index.years - 2000]
        fitted = level * stats.gmean(index.values / level)
        deviance -= 2 * stats.lognorm.logpdf(index.values, 0.2, scale=fitted).sum()
        levels = fit.model.abundance(fit.draws)[index.years - 2000]
        average = (levels * stats.gmean(index.values[:, None] / levels)).mean(axis=1)
        errors.append(np.sqrt(np.mean((index.values - average) ** 2)) / index.values.mean())
    assert dic(fit) == pytest.approx(deviance + 2, abs=0.3)
    assert relative_rmse(fit).tolist() == pytest.approx(errors)
    below = (fit.model.abundance(fit.draws)[10] < 0.8 * fit.draws["K"] / 2).mean()
    assert risks(fit, 0.2).loc[2010, "overfished"] == below


def test_mohns_rho_is_the_mean_over_peels(toy):
    def known(K, year):
        return sir(
            toy.with_priors(K=LogNormal(median=K, log_sd=1e-6), r=1e-9).replace(
                stock=toy.stock.until(year)
            ),
            draws=500,
            resample=5,
        )

    taken = np.cumsum(toy.stock.catch)
    rho = mohns_rho(known(5000, 2019), [known(6000, 2018), known(4500, 2017)])
    assert rho["abundance"] == pytest.approx(
        (1000 / (5000 - taken[17]) - 500 / (5000 - taken[16])) / 2, rel=1e-3
    )


def test_the_hierarchical_index_finds_the_trend_and_the_bad_series():
    rng, years = np.random.default_rng(4), np.arange(1990, 2020)
    trend = np.exp(0.6 * np.sin(years / 4))
    noise = {"a": 0.1, "b": 0.1, "c": 0.1, "bad": 0.8}
    indices = pd.concat(
        pd.DataFrame(
            {
                "year": years,
                "series": name,
                "index": 10.0**k * trend * rng.lognormal(0, sd, 30),
                "cv": 0.1,
            }
        )[3 * k :]
        for k, (name, sd) in enumerate(noise.items())
    )
    found = hierarchical_index(
        Stock.from_frames(pd.DataFrame({"year": years, "catch": 1.0}), indices)
    )
    errors = np.log(found.index.values / trend * trend.mean()) / found.index.cv
    assert not found.problems
    assert 0.5 < errors.std() < 1.4 and found.index.cv.mean() < 0.12
    assert found.process_sd["bad"] == pytest.approx(0.8, rel=0.3)
    assert (found.process_sd[:3] < 0.12).all()


def test_the_hierarchical_model_of_one_series_matches_quadrature():
    years, values = np.arange(2000, 2004), np.array([1.0, 3.0, 0.4, 1.5])
    indices = pd.DataFrame({"year": years, "series": "a", "index": values, "cv": 0.5})
    found = hierarchical_index(Stock.from_frames(indices[["year"]].assign(catch=1.0), indices))
    # With the levels and log q integrated out, the logs are jointly normal.
    sds, logs = np.linspace(0.005, 4.995, 500), np.log(values / values.mean())
    covariances = [0.25 + np.eye(4) * (1 + np.log1p(0.25) + sd**2) for sd in sds]
    weights = [stats.multivariate_normal(cov=each).pdf(logs) for each in covariances]
    assert found.process_sd["a"] == pytest.approx(np.average(sds, weights=weights), rel=0.07)


@pytest.mark.parametrize(
    ("years", "series", "settings", "message"),
    [
        (
            500,
            21,
            {"fixed_variance": 0.01},
            "500 years times 21 series is over the limit of 10,000",
        ),
        (500, 21, {"errors": "student-t"}, "500 years times 21 series is over the limit of 10,000"),
        (10, 51, {"errors": "student-t"}, "51 series have Student-t .* over the limit of 50"),
        (500, 20, {"fixed_variance": 0.01}, "cannot survive"),
        (200, 50, {"errors": "student-t"}, "cannot survive"),
        (500, 200, {}, "cannot survive"),
    ],
)
def test_a_model_that_would_take_hours_is_refused(years, series, settings, message):
    """No stock survives these catches, so a model within the limits stops at the next check."""
    calendar = np.arange(2020 - years, 2020)
    indices = [Index(f"s{k}", calendar, np.ones(years), None) for k in range(series)]
    stock = Stock(name="Large", years=calendar, catch=np.full(years, 500.0), indices=indices)
    variance = InverseGamma(shape=2, scale=0.1)
    priors = {"K": 100, "r": 0.1, "initial_depletion": 1}
    priors |= {"process_variance": variance, "observation_variance": variance}
    with pytest.raises(InputError, match=message):
        mcmc(StateSpaceModel(stock, priors, **settings))

"""What ArviZ gets from a fit, against real refits and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from lib import InverseGamma, StateSpaceModel, assess, mcmc, sir, write_results
from lib.inference.production import pointwise
from lib.samplers.convergence import arviz


def loo_by_value(fit):
    """Each value's score, and whether ArviZ trusts it."""
    found = arviz().loo(fit.to_arviz(), pointwise=True)
    scores = found.elpd_i if hasattr(found, "elpd_i") else found.loo_i
    return scores.values, found.pareto_k.values < 0.7


def refitted(model, sampler, name, year):
    """The log density of one value under a fit without it, with q integrated out by algebra."""
    index, others = model.stock.index(name), model.without_series(name).stock.indices
    kept = index.years != year
    less = replace(index, years=index.years[kept], values=index.values[kept], cv=index.cv[kept])
    fit = sampler(model.replace(stock=model.stock.with_indices(less, *others)))
    d = np.log(index.values[:, None] / fit.abundance[index.years - 2000])
    n, miss = kept.sum(), d[~kept][0] - d[kept].mean(axis=0)
    if model.weighting == "integrated":
        scale = d[kept].std(axis=0, ddof=1) * np.sqrt(1 + 1 / n)
        log_density = stats.t.logpdf(miss, n - 1, scale=scale)
    else:
        log_density = stats.norm.logpdf(miss, scale=np.sqrt(0.04 * (1 + 1 / n)))
    return special.logsumexp(log_density) - np.log(len(miss))


@pytest.fixture
def short(toy):
    """Two series of seven values, with equal CVs."""
    survey, fleet = toy.stock.indices
    survey = replace(survey, years=survey.years[::3], values=survey.values[::3], cv=0.2)
    return toy.replace(stock=toy.stock.with_indices(survey, replace(fleet, cv=0.2)))


def places(model):
    return [(index.name, year) for index in model.stock.indices for year in index.years]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("weighting", ["equal", "integrated"])
def test_loo_is_what_real_refits_give_and_a_best_q_would_flatter(short, weighting):
    model = short.replace(weighting=weighting)
    real = [refitted(model, lambda m: sir(m, draws=16_000), *each) for each in places(model)]
    fit = sir(model)
    scores, trusted = loo_by_value(fit)
    assert trusted.sum() >= 12
    assert scores[trusted] == pytest.approx(np.array(real)[trusted], abs=0.2)
    mean, variance = fit.index_model
    at_best = stats.norm.pdf(model.observations.log_index[:, None], mean, np.sqrt(variance))
    assert -np.log((1 / at_best).mean(axis=1)).sum() > sum(real) + 1.5


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_loo_of_a_state_space_model_is_what_real_refits_give(short):
    priors = {**short.priors, "process_variance": InverseGamma(shape=4, scale=0.01)}
    model = StateSpaceModel(short.stock, priors, catchability="integrated")
    real = [refitted(model, mcmc, *each) for each in places(model)[::5]]
    assert loo_by_value(mcmc(model))[0][::5] == pytest.approx(real, abs=0.15)


def test_q_under_student_t_errors_follows_its_conditional_posterior(short):
    survey = short.stock.index("survey")
    wild = replace(survey, values=survey.values * [1, 1, 5, 1, 1, 1, 1])
    model = short.replace(stock=short.stock.with_indices(wild), errors="student-t")
    draws = model.complete({"K": np.full(20_000, 1000.0), "r": np.full(20_000, 0.3)})
    (log_q,), _, _ = pointwise.drawn_index_model(model, draws, np.random.default_rng(0))
    d, grid = np.log(wild.values / model.abundance(draws)[::3, 0]), np.linspace(-6, -3, 3000)
    weights = special.softmax(stats.t.logpdf(d[:, None], 4, grid, 0.2).sum(axis=0))
    assert stats.kstest(log_q, lambda x: np.interp(x, grid, weights.cumsum())).statistic < 0.015


def test_the_stored_groups_fit_together_when_they_are_thinned(short, tmp_path, monkeypatch):
    monkeypatch.setattr(pointwise, "_MOST_CELLS", 50_000)
    found = assess(short, retro=0, draws=8000)
    write_results(found, tmp_path)
    stored, fleet = arviz().from_netcdf(tmp_path / "posterior.nc"), short.stock.index("fleet")
    log_likelihood = stored.log_likelihood["log_index"].sel(chain=0, observation="fleet 2008")
    draws = stored.posterior.sel(chain=0, draw=log_likelihood["draw"].values)
    assert len(log_likelihood) == 3334
    fitted = draws["q[fleet]"] * draws["K"] * draws["depletion_by_year"].sel(year=2008)
    expected = stats.norm.logpdf(np.log(fleet.values[1]), np.log(fitted), 0.2)
    assert log_likelihood.values == pytest.approx(expected)
    predicted = stored.posterior_predictive["log_index"].sel(chain=0, observation="fleet 2008")
    assert stats.kstest((predicted.values - np.log(fitted.values)) / 0.2, "norm").pvalue > 0.01
    assert np.exp(stored.observed_data["log_index"].values[7:]) == pytest.approx(fleet.values)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_arviz_compares_fits_and_draws_their_predictions(toy):
    wrong = toy.with_index_equation(lambda N: N**0.1)
    fits = {"wrong": sir(wrong, draws=8000).to_arviz(), "right": sir(toy, draws=8000).to_arviz()}
    assert arviz().compare(fits).index.tolist() == ["right", "wrong"]
    if hasattr(arviz(), "plot_ppc"):
        (*_, observed, _) = arviz().plot_ppc(fits["right"], num_pp_samples=3).lines
        assert observed.get_xdata().max() == pytest.approx(
            np.log(toy.stock.indices[1].values.max()), 0.1
        )
    else:
        assert "observed_dist" in arviz().plot_ppc_dist(fits["right"], num_samples=3).viz.children

from dataclasses import replace

import pytest

from lib import Dynamics, InputError, LogNormal, reweight, sir


def test_a_new_prior_gives_what_a_new_fit_gives(toy):
    slower = toy.with_prior_settings("r", median=0.2).with_prior_settings("K", upper=1300)
    found, fresh = reweight(sir(toy, draws=40_000), slower), sir(slower, draws=40_000)
    assert found.converged
    for name in ("K", "r", "depletion"):
        assert found.mean(name) == pytest.approx(fresh.mean(name), rel=0.02)


def test_any_other_change_is_refused(toy):
    fit, (survey, fleet) = sir(toy, draws=2000, resample=500), toy.stock.indices
    squared = toy.stock.with_indices(replace(survey, values=survey.values**2), fleet)
    for model, cause in [
        (toy.with_catch({2005: 1}), "the catches differ"),
        (toy.without_series("fleet"), "the series differ in fleet"),
        (toy.replace(stock=squared), "index 'survey' has other values"),
        (toy.replace(dynamics=Dynamics(0.4)), "dynamics went from"),
        (toy.replace(weighting="textbook"), "weighting went from equal to textbook"),
        (toy.replace(index_timing="middle"), "index_timing went from"),
        (toy.with_priors(early_catch=5).replace(first_year=1995), "the first year went from"),
        (toy.with_priors(observation_variance=0.1), "observation_variance went from 0.04 to 0.1"),
        (toy.with_priors(r=0.3), "r went from"),
        (toy.with_priors(initial_depletion=LogNormal(median=1, log_sd=0.1)), "initial_depletion"),
        (toy.with_prior_settings("K", upper=6000), "the upper bound of K rose from 5000 to 6000"),
        (toy.with_prior_settings("r", lower=0), "the lower bound of r fell"),
    ]:
        with pytest.raises(InputError, match=cause):
            reweight(fit, model)


def test_priors_that_the_draws_hardly_cover_do_not_converge(toy):
    narrow = toy.with_prior_settings("r", median=0.1, log_sd=0.05)
    fit = sir(narrow, draws=20_000)
    assert fit.converged and not reweight(fit, toy).converged


def test_a_large_resample_adds_no_effective_draws(toy):
    fit = sir(toy, draws=3000, resample=50_000)
    assert reweight(fit, toy).diagnostics["ess"] == pytest.approx(fit.diagnostics["ess"])

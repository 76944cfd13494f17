"""Each fast form of the surplus production models, held to its plain statement."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from lib import Dynamics, InputError, StateSpaceModel, Uniform, lcs_2006, smoothhound
from lib.models.production import plain
from lib.models.production.state_space_data import Data
from lib.models.production.state_space_density import log_posterior
from lib.support.autodiff import compiled

compiled_density = compiled(log_posterior)
LIKELIHOODS = {
    "equal": lambda indices, N: plain.equal_weights(indices, N, 0.5),
    "textbook": plain.weighted_by_cv,
    "integrated": lambda indices, N: plain.weighted_by_cv(indices, N, integrated=True),
    "inverse-variance": plain.inverse_variance,
}


@pytest.mark.parametrize("weighting", LIKELIHOODS)
def test_each_fast_likelihood_is_the_plain_one(weighting):
    model = lcs_2006.baseline("LCS").replace(weighting=weighting)
    draws = model.prior_draws(40, np.random.default_rng(0))
    path = model.abundance(draws)
    mid_year = pd.DataFrame((path[:-1] + path[1:]) / 2, model.years)
    expected = [LIKELIHOODS[weighting](model.stock.indices, N) for _, N in mid_year.items()]
    assert len(expected) > 10
    assert model.log_likelihood(draws) == pytest.approx(expected, abs=1e-6)


def chapter_model(name):
    if name == "2006":
        return lcs_2006.state_space(lcs_2006.baseline("Sandbar"))
    return smoothhound.baseline(smoothhound.independent())


def some_points(model, size):
    """Parameters from the priors, and a wandering depletion that keeps within its bounds."""
    rng = np.random.default_rng(1)
    for _ in range(size):
        theta = {name: prior.draw(1, rng)[0] for name, prior in model.estimated.items()}
        yield theta, rng.uniform(0.4, 0.6, len(model.years) + 1)


def fast(model, theta, P):
    variances = np.array([theta[name] for name in model.variance_names])
    parameters = {"early_catch": 0.0, **theta, "observation_variance": variances}
    return compiled_density(parameters, np.log(P), Data.of(model, model))


@pytest.mark.parametrize("name", ["2006", "smoothhound"])
def test_the_fast_density_is_the_plain_one_where_the_variances_are_sampled(name):
    model = chapter_model(name)
    for variance in ("process_variance", "observation_variance"):
        model = model.with_prior_settings(variance, upper=1e6)
    assert not model.integrated_out
    gaps = [fast(model, *at) - plain.log_joint_density(model, *at) for at in some_points(model, 8)]
    assert np.ptp(gaps) < 1e-6


def test_the_fast_density_is_the_plain_one_integrated_over_each_variance():
    """The density is a product, with a factor for each variance, so each is integrated in turn."""
    model, gaps = chapter_model("smoothhound"), []
    assert model.integrated_out == ("process_variance", "observation_variance")
    variances = np.geomspace(0.01, 10, 60)
    for theta, P in some_points(model, 3):
        integral = here = plain.log_joint_density(model, theta, P)
        for name in ("process_variance", *model.variance_names):
            along = [plain.log_joint_density(model, theta | {name: v}, P) for v in variances]
            integral += special.logsumexp(along, b=variances) - here
        gaps.append(fast(model, theta, P) - integral)
    assert np.ptp(gaps) < 1e-5


def test_the_plain_density_is_the_product_of_its_lognormal_steps(toy):
    stock = toy.stock.until(2001)
    fixed = {"K": 1000, "initial_depletion": 0.9, "process_variance": 0.01}
    priors = fixed | {"r": Uniform(lower=0, upper=0.5), "observation_variance": 0.04}
    model, P = StateSpaceModel(stock, priors, depletion_bounds=(0.01, 1)), np.array([1, 0.5, 0.6])
    theta = fixed | {"r": 0.2, "observation_variance[survey]": 0.04}
    forecasts = [0.9, 1 - 40 / 1000, 0.5 + 0.05 - 50 / 1000]
    index = stock.index("survey").values
    fitted = P[:2] * stats.gmean(index / P[:2])
    density = 2 * np.prod(P * stats.lognorm.pdf(P, 0.1, scale=forecasts))
    density *= np.prod(index * stats.lognorm.pdf(index, 0.2, scale=fitted))
    assert plain.log_joint_density(model, theta, P) == pytest.approx(np.log(density))
    assert plain.log_joint_density(model, theta, 1.01 * P) == -np.inf


@pytest.mark.parametrize(
    ("change", "option"),
    [
        (lambda m: m.replace(weighting="inverse-cv"), "weighting"),
        (lambda m: m.replace(dynamics=Dynamics(0.4)), "bmsy_over_k"),
        (lambda m: m.with_priors(bmsy_over_k=Uniform(lower=0.3, upper=0.6)), "bmsy_over_k"),
        (lambda m: m.replace(catch_cv=0.1), "catch_cv"),
        (lambda m: m.with_priors(depletion={2000: Uniform(lower=0.3, upper=0.6)}), "a prior"),
    ],
)
def test_the_plain_density_refuses_an_option_that_it_would_ignore(change, option):
    model = chapter_model("smoothhound")
    with pytest.raises(InputError, match=f"this model sets {option}"):
        plain.log_joint_density(change(model), *next(some_points(model, 1)))

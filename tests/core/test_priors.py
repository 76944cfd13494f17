import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from lib import Beta, InputError, InverseGamma, LogNormal, LogUniform, Normal, Uniform

PAIRS = [
    (LogNormal(median=2, log_sd=0.5, lower=1, upper=3), stats.lognorm(0.5, scale=2)),
    (LogNormal(mean=2, log_sd=1), stats.lognorm(1, scale=2 * np.exp(-0.5))),
    (LogUniform(lower=1, upper=50), stats.loguniform(1, 50)),
    (Uniform(lower=2, upper=5), stats.uniform(2, 3)),
    (Normal(mean=1, sd=2), stats.norm(1, 2)),
    (InverseGamma(shape=4, scale=0.5, upper=0.4), stats.invgamma(4, scale=0.5)),
    (Beta(mean=0.4, sd=0.2), stats.beta(2, 3)),
    (Beta(mean=0.8, sd=0.2, lower=0.3), stats.beta(2.4, 0.6)),
]


@pytest.mark.parametrize(("prior", "uncut"), PAIRS, ids=lambda each: type(each).__name__)
def test_matches_scipy_cut_at_the_bounds(prior, uncut):
    below, mass = uncut.cdf(prior.lower), uncut.cdf(prior.upper) - uncut.cdf(prior.lower)
    ranks = np.array([0.001, 0.2, 0.5, 0.9, 0.999])
    values = uncut.ppf(below + mass * ranks)
    assert prior.quantile(ranks) == pytest.approx(values)
    assert prior.probability_below(values) == pytest.approx(ranks)
    assert prior.from_score(stats.norm.ppf(ranks)) == pytest.approx(values, rel=1e-5)
    assert prior.log_density(values) == pytest.approx(uncut.logpdf(values) - np.log(mass))
    assert prior.log_density(prior.lower - 0.1) == -np.inf
    area = integrate.quad(lambda x: np.exp(prior.log_density(x)), prior.lower, prior.upper)[0]
    assert area == pytest.approx(1)
    assert stats.kstest(prior.draw(5000, 1), lambda x: (uncut.cdf(x) - below) / mass).pvalue > 0.01


def test_a_mean_of_085_leaves_the_papers_18_percent_above_one():
    assert 1 - LogNormal(mean=0.85, log_sd=0.2).probability_below(1.0) == pytest.approx(
        0.18, abs=0.005
    )


@given(st.floats(0.01, 100), st.floats(0.05, 2), st.floats(0.1, 0.9), st.floats(1.1, 10))
def test_scores_rise_and_stay_within_bounds(median, log_sd, low, high):
    prior = LogNormal(median=median, log_sd=log_sd, lower=low * median, upper=high * median)
    values = prior.from_score(np.linspace(-30, 30, 101))
    assert (np.diff(values) >= -1e-12).all()
    assert prior.lower <= values[0] < values[-1] <= prior.upper


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LogNormal(mean=1, median=1, log_sd=1), "never both"),
        (lambda: LogNormal(log_sd=1), "mean or a median"),
        (lambda: LogNormal(mean=1, log_sd=0), "log_sd must be a positive"),
        (lambda: LogNormal(mean=1, log_sd=0.01, lower=5, upper=6), "no probability"),
        (lambda: LogUniform(lower=0, upper=1), "lower must be a positive"),
        (lambda: LogUniform(lower=2, upper=1), "must be below"),
        (lambda: Uniform(lower=1), "needs a finite lower bound and a greater upper"),
    ],
)
def test_impossible_priors_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@given(st.floats(0.01, 100), st.floats(0.05, 2))
def test_a_lognormal_has_the_cv_or_the_range_that_it_was_given(centre, cv):
    by_cv = LogNormal(mean=centre, cv=cv)
    law = stats.lognorm(by_cv.log_sd, scale=by_cv.quantile(0.5))
    assert [law.mean(), law.std() / law.mean()] == pytest.approx([centre, cv])
    limits = [centre, centre * (1 + cv)]
    assert LogNormal(range=limits).quantile([0.025, 0.975]) == pytest.approx(limits)


def test_no_share_can_have_so_large_an_sd():
    with pytest.raises(InputError, match=r"sd must be under 0\.3"):
        Beta(mean=0.9, sd=0.3)

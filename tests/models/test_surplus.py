from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

from lib import InputError

DRAWS = {
    "K": np.array([1000.0, 1500, 900]),
    "r": np.array([0.3, 0.2, 0.45]),
    "initial_depletion": np.array([1.0, 0.8, 0.9]),
    "observation_variance": np.array([0.04, 0.1, 0.02]),
}


def by_hand(model, k):
    """Abundance of draw k, and each series' log(index / abundance)."""
    K, r, start, _ = (values[k] for values in DRAWS.values())
    N = [start * K]
    for catch in model.stock.catch:
        N.append(N[-1] + r * N[-1] - r / K * N[-1] ** 2 - catch)
    N = np.array(N)
    level = N[:-1] if model.index_timing == "start" else (N[:-1] + N[1:]) / 2
    return N, [np.log(i.values / level[i.years - 2000]) for i in model.stock.indices]


def assert_equal_up_to_a_constant(found, expected):
    assert np.diff(found) == pytest.approx(np.diff(expected), abs=1e-5)


@pytest.mark.parametrize("timing", ["start", "middle"])
def test_equal_weights_are_a_normal_likelihood(toy, timing):
    model = toy.replace(index_timing=timing)
    expected = [
        sum(stats.norm.logpdf(gap, gap.mean(), sd).sum() for gap in by_hand(model, k)[1])
        for k, sd in enumerate(np.sqrt(DRAWS["observation_variance"]))
    ]
    assert_equal_up_to_a_constant(model.log_likelihood(DRAWS), expected)


def test_textbook_weights_are_the_numerical_maximum(toy):
    def best(gap, cv):
        return -optimize.minimize(
            lambda x: -stats.norm.logpdf(gap, x[0], np.exp(x[1]) * cv).sum(), [gap.mean(), 0]
        ).fun

    cvs = [index.cv for index in toy.stock.indices]
    expected = [sum(map(best, by_hand(toy, k)[1], cvs)) for k in range(3)]
    assert_equal_up_to_a_constant(toy.replace(weighting="textbook").log_likelihood(DRAWS), expected)


def test_integrated_weights_are_the_integral_over_log_q_and_log_sd(toy):
    log_sd = np.linspace(-4, 4, 300)[:, None]

    def integral(gap, cv):
        log_q = gap.mean() + np.linspace(-3, 3, 600)[:, None, None]
        return special.logsumexp(stats.norm.logpdf(gap, log_q, np.exp(log_sd) * cv).sum(axis=-1))

    cvs = [index.cv for index in toy.stock.indices]
    expected = [sum(map(integral, by_hand(toy, k)[1], cvs)) for k in range(3)]
    found = toy.replace(weighting="integrated").log_likelihood(DRAWS)
    assert_equal_up_to_a_constant(found, expected)


def test_the_least_variance_is_added_to_each_series_own(toy):
    def part(gap, cv):
        weights = np.mean(cv**2) / cv**2
        variance = np.mean(weights * (gap - np.average(gap, weights=weights)) ** 2)
        return -len(gap) / 2 * np.log(variance + 0.05)

    cvs = [index.cv for index in toy.stock.indices]
    expected = [sum(map(part, by_hand(toy, k)[1], cvs)) for k in range(3)]
    found = toy.replace(weighting="textbook", least_variance=0.05).log_likelihood(DRAWS)
    assert_equal_up_to_a_constant(found, expected)


def test_standard_errors_add_to_the_variance_with_q_at_its_best(toy):
    def best(gap, sd):
        return -optimize.minimize_scalar(lambda x: -stats.norm.logpdf(gap, x, sd).sum()).fun

    expected = []
    for k, variance in enumerate(DRAWS["observation_variance"]):
        sds = [np.sqrt(variance + 0.01 + index.cv**2) for index in toy.stock.indices]
        expected.append(sum(map(best, by_hand(toy, k)[1], sds)))
    found = toy.replace(weighting="standard-error", fixed_variance=0.01).log_likelihood(DRAWS)
    assert_equal_up_to_a_constant(found, expected)


def test_the_programs_weights_use_unweighted_q_and_variance(toy):
    def part(gap, cv):
        return stats.norm.logpdf(gap, gap.mean(), gap.std() * cv / np.sqrt(np.mean(cv**2))).sum()

    cvs = [index.cv for index in toy.stock.indices]
    expected = [sum(map(part, by_hand(toy, k)[1], cvs)) for k in range(3)]
    found = toy.replace(weighting="inverse-variance").log_likelihood(DRAWS)
    assert_equal_up_to_a_constant(found, expected)


@pytest.mark.parametrize(("census", "row"), [("start", -2), ("end", -1)])
def test_quantities_by_hand(toy, census, row):
    model, (N, _) = toy.replace(census=census), by_hand(toy, 0)
    found = {k: v[0] for k, v in model.quantities(DRAWS, model.abundance(DRAWS)).items()}
    assert found["MSY"] == pytest.approx(75)
    assert found["B/Bmsy"] == pytest.approx(N[row] / 500)
    assert found["F/Fmsy"] == pytest.approx(40 / N[row] / 0.15)
    assert found["replacement_yield"] == pytest.approx(N[-1] - N[-2] + 40)
    assert found["first_abundance"] == pytest.approx(N[row + 2])


def test_an_early_catch_acts_as_a_recorded_one(toy):
    early = toy.with_priors(early_catch=25.0).replace(first_year=1997)
    recorded = toy.with_catch({1997: 25, 1998: 25, 1999: 25})
    assert early.abundance(early.complete(DRAWS)) == pytest.approx(recorded.abundance(DRAWS))


def test_a_crash_is_final_and_has_no_likelihood(toy):
    small = DRAWS | {"K": np.full(3, 200.0)}
    assert (toy.abundance(small)[-5:] == 0).all()
    assert (toy.log_likelihood(small) == -np.inf).all()


def without_a_cv(model):
    survey = model.stock.index("survey")
    gap = replace(survey, cv=np.where(survey.years == 2003, np.nan, survey.cv))
    return model.replace(stock=model.stock.with_indices(gap), weighting="textbook")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.without_series("surveys"), "no index 'surveys'; did you mean 'survey'"),
        (lambda m: m.replace(first_year=1990), "no prior for early_catch"),
        (lambda m: m.replace(first_year=2003), "after the first catch"),
        (lambda m: m.replace(weighting="equals"), "did you mean 'equal'"),
        (lambda m: m.with_priors(k=3.0), "'k' is not one of"),
        (lambda m: m.with_catch({2021: 5}), "catch: 2020 is missing"),
        (lambda m: m.with_catch({2004: -5}), "catch: 2004 is negative"),
        (lambda m: m.only_series("fleet", "fleet"), "two indices are named 'fleet'"),
        (without_a_cv, "'survey': 2003 has no positive CV"),
    ],
)
def test_bad_settings_name_their_cause(toy, change, message):
    with pytest.raises(InputError, match=message):
        change(toy)

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess1
from threadpoolctl import threadpool_limits

from lib import (
    AgeStructuredModel,
    Biology,
    Errors,
    Gear,
    Index,
    InputError,
    LogNormal,
    Population,
    Survey,
    exact_history,
    fit_ages,
    profile,
)

BIOLOGY = Biology(
    mortality=np.array([0.4, 0.3, 0.25, 0.2]),
    fecundity=np.array([0, 1, 3, 3.0]),
    growth=(100, 0.3, -1),
    weight=(1e-5, 3),
    pupping_month=6,
)
TRAWL, LINE = (
    Gear("trawl", np.array([1, 0.5, 0.1, 0])),
    Gear("line", np.array([0.1, 0.6, 1, 1]), (4, 9)),
)
POPULATION = Population(BIOLOGY, (TRAWL, LINE))


def test_an_unfished_stock_stays_at_equation_1():
    history = POPULATION.history(1000, 0.6, np.zeros((40, 2)))
    expected = 1000 * np.exp([0, -0.4, -0.7, -0.95]) / [1, 1, 1, 1 - np.exp(-0.2)]
    assert history.numbers[:, 0] == pytest.approx(np.tile(expected, (40, 1)))
    older = np.arange(500)
    assert history.plus_age == pytest.approx(np.average(4 + older, weights=np.exp(-0.2 * older)))


def test_numbers_balance_each_month_with_the_fleets_in_turn():
    history = POPULATION.history(1000, 0.6, np.tile([0.3, 0.5], (3, 1)))
    numbers, taken = history.numbers[2], np.zeros((2, 4))
    for month in range(12):
        left = numbers[month] * np.exp(-BIOLOGY.mortality / 12)
        first = left * 0.3 * TRAWL.selectivity / 12
        second = (left - first) * 0.5 * LINE.selectivity / 6 * (3 <= month <= 8)
        assert numbers[month + 1] == pytest.approx(left - first - second)
        taken += [first, second]
    assert history.catch[2] == pytest.approx(taken)


def test_a_long_run_at_fmsy_yields_msy_and_no_other_rate_does_better():
    def settled(F):
        return POPULATION.history(1000, 0.6, np.tile(F, (600, 1)))

    mix = np.array([0.1, 0.2])
    found = POPULATION.quantities(1000, 0.6, settled(mix))
    best = mix * found["Fmsy"] / found["F"]
    totals = {k: v[-1] for k, v in POPULATION.totals(settled(best)).items()}
    assert [totals[k] for k in ("yield", "SSF", "N")] == pytest.approx(
        found[["MSY", "SSFmsy", "Nmsy"]].tolist()
    )
    assert all(
        POPULATION.totals(settled(k * best))["yield"][-1] < found["MSY"] for k in (0.97, 1.03)
    )


def test_exact_catches_give_back_their_rates_or_nan():
    F = np.random.default_rng(0).uniform(0, 0.4, (20, 2))
    catch = POPULATION.history(1000, 0.6, F).catch.sum(axis=2)
    assert pytest.approx(F, rel=1e-3) == POPULATION.history(1000, 0.6, catch, exact=True).F
    assert np.isnan(POPULATION.history(100, 0.6, catch, exact=True).spawners[-1])


@pytest.fixture(scope="module")
def setup():
    years = np.arange(1990, 2015)
    surveys = tuple(
        Survey(Index(gear.name, years, np.ones(25), np.ones(25)), gear, month, weighed)
        for gear, month, weighed in [(TRAWL, 3, False), (LINE, 10, True)]
    )
    model = AgeStructuredModel(
        name="Toy",
        population=POPULATION,
        catch=pd.DataFrame(1.0, years, ["trawl", "line"]),
        surveys=surveys,
        modern_from=1995,
        pup_survival=LogNormal(median=0.5, log_sd=0.2, upper=1),
        errors=Errors(cv=0.1, index=1, catch=0.5, effort=5, historic=2),
        constant_effort=("trawl",),
        in_weight=("line",),
    )
    return model, np.full((25, 2), [0.15, 0.12])


def test_recruits_follow_beverton_and_holt():
    history = POPULATION.history(1000, 0.6, np.full((6, 2), 0.4))
    pups = history.numbers[:, 5] @ BIOLOGY.fecundity  # at the start of June
    unfished = POPULATION.history(1000, 0.6, np.zeros((1, 2))).numbers[0, 5] @ BIOLOGY.fecundity
    # The curve has pup survival as its slope at zero, and gives R0 when unfished.
    expected = 0.6 * pups / (1 + (0.6 / 1000 - 1 / unfished) * pups)
    assert history.numbers[1:, 0, 0] == pytest.approx(expected[:-1])
    at_a_fifth = 0.6 * 0.2 * unfished / (1 + (0.6 / 1000 - 1 / unfished) * 0.2 * unfished)
    assert POPULATION.quantities(1000, 0.6, history)["steepness"] == pytest.approx(
        at_a_fifth / 1000
    )


def test_the_objective_is_the_model_written_out_with_scipy(setup):
    model, _ = setup[0].simulate(setup[0].point(1e5, 0.5, setup[1]), 1)

    def sd(cv):
        return np.sqrt(np.log1p(cv**2))

    def by_hand(point):
        (R0, survival), typical, first, modern = np.split(np.exp(point), [2, 4, 6])
        modern = modern.reshape(2, 20).T
        early = np.c_[[first[0]] * 5, first[1] + (typical[1] - first[1]) * np.arange(5) / 5]
        history = POPULATION.history(R0, survival, np.vstack([early, modern]))
        ages = np.c_[np.tile([1, 2, 3], (25, 1)), history.plus_age]
        weight = 1e-5 * (100 * (1 - np.exp(-0.3 * (ages + 0.5 + 1)))) ** 3
        catch = np.c_[history.catch[:, 0].sum(axis=1), (history.catch[:, 1] * weight).sum(axis=1)]
        catch_sd = sd(np.where(model.years < 1995, 0.1, 0.05))[:, None]
        total = stats.norm.logpdf(np.log(model.catch / catch), 0, catch_sd).sum()
        in_march = history.numbers[:, 2] @ TRAWL.selectivity
        in_october = (history.numbers[:, 9] * weight) @ LINE.selectivity
        for survey, visible in zip(model.surveys, (in_march, in_october), strict=True):
            log_ratio = np.log(survey.index.values / visible)
            total += stats.norm.logpdf(log_ratio, log_ratio.mean(), sd(0.1)).sum()
        lags = np.abs(np.arange(20)[:, None] - np.arange(20))
        deviations = stats.multivariate_normal(cov=0.5**lags * sd(0.5) ** 2 / (1 - 0.5**2))
        total += deviations.logpdf(np.log(modern / typical).T).sum()
        return total + stats.norm.logpdf(np.log(survival), np.log(0.5), 0.2)

    points = model.point(1e5, 0.5, setup[1]) + np.random.default_rng(0).normal(0, 0.1, (3, 46))
    found = [-0.5 * (model.residuals(point) ** 2).sum() for point in points]
    assert np.diff(found) == pytest.approx(np.diff(list(map(by_hand, points))), abs=1e-8)


def test_the_mode_and_the_cvs_match_finite_differences(setup):
    model, _ = setup[0].simulate(setup[0].point(1e5, 0.5, setup[1]), 1)
    fit = fit_ages(model)

    def log_quantities(point):
        found = POPULATION.quantities(*np.exp(point[:2]), model.history(point))
        return np.log(found[["R0", "MSY", "Fmsy", "F/Fmsy", "SSF/SSFmsy"]].to_numpy())

    slopes = approx_fprime(fit.point, model.objective.value, 1e-5, centered=True)
    assert np.abs(slopes).max() < 0.01
    covariance = np.linalg.inv(approx_hess1(fit.point, model.objective.value, 1e-5))
    gradients = approx_fprime(fit.point, log_quantities, 1e-3)
    assert fit.cvs[["R0", "MSY", "Fmsy", "F/Fmsy", "SSF/SSFmsy"]].tolist() == pytest.approx(
        np.sqrt(np.diag(gradients @ covariance @ gradients.T)), rel=0.01
    )


@threadpool_limits.wrap(1)  # on matrices this small, more threads only waste time
def test_known_parameters_are_recovered_with_intervals_that_cover(setup):
    (model, F), rng, scores = setup, np.random.default_rng(0), []
    for _ in range(30):
        data, truth = model.simulate(model.point(1e5, rng.lognormal(np.log(0.5), 0.2), F), rng)
        fit, names = fit_ages(data), ["R0", "pup_survival", "SSF/SSF0"]
        true = POPULATION.quantities(*np.exp(truth[:2]), model.history(truth))
        assert not fit.problems
        scores.append(np.log(fit.estimates / true)[names] / fit.cvs[names])
    scores = pd.DataFrame(scores)
    assert ((scores.abs() < 1.645).mean() >= 0.75).all() and (scores.std() > 0.6).all()


def test_the_profile_has_the_hessians_curvature(setup):
    data, _ = setup[0].simulate(setup[0].point(1e5, 0.5, setup[1]), 1)
    fit = fit_ages(data)
    steps = fit.estimates["R0"] * np.exp(0.3 * fit.cvs["R0"] * np.array([-1, 1]))
    assert profile(data, steps)["objective"].mean() - fit.objective == pytest.approx(0.045, rel=0.1)


def test_a_fit_on_a_bound_says_so(setup):
    data, _ = setup[0].simulate(setup[0].point(1e5, 0.5, setup[1]), 1)
    fit = fit_ages(data.replace(R0_bounds=(2e5, 1e10)))
    assert "R0 is on a bound" in fit.problems and "NOT CONVERGED" in fit.label
    assert "warning" in fit.summary() and fit.cvs.isna().all()


def test_a_saddle_says_so(setup, monkeypatch):
    data, _ = setup[0].simulate(setup[0].point(1e5, 0.5, setup[1]), 1)
    monkeypatch.setattr("lib.inference.age_fit._hessian", lambda point, _: -np.eye(len(point)))
    assert fit_ages(data).problems == ("the Hessian is not positive definite",)


def test_bad_input_is_named(setup):
    model = setup[0]
    with pytest.raises(InputError, match="2001 is missing"):
        model.replace(catch=model.catch.drop(2001))
    with pytest.raises(InputError, match="one value for each age"):
        Population(BIOLOGY, (replace(LINE, selectivity=np.ones(3)),))
    with pytest.raises(InputError, match="in numbers"):
        exact_history(model, 1e5, 0.5)

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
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
    sample_ages,
)
from lib.inference.ages.fit import _cautions
from lib.inference.ages.mode import Surface
from lib.models.ages.cautions import input_cautions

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


@pytest.fixture(scope="module")
def data(setup):
    return setup[0].simulate(setup[0].point(1e5, 0.5, setup[1]), 1)[0]


@pytest.fixture(scope="module")
def fit(data):
    return fit_ages(data)


@pytest.fixture(scope="module")
def fit_on_a_bound(data):
    return fit_ages(data.replace(R0_bounds=(2e5, 1e10)))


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


def test_the_objective_is_the_model_written_out_with_scipy(setup, data):
    model = data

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


def test_the_mode_and_the_cvs_match_finite_differences(data, fit):
    model = data

    def value(point):
        return 0.5 * (model.residuals(point) ** 2).sum()

    def log_quantities(point):
        found = POPULATION.quantities(*np.exp(point[:2]), model.history(point))
        return np.log(found[["R0", "MSY", "Fmsy", "F/Fmsy", "SSF/SSFmsy"]].to_numpy())

    slopes = approx_fprime(fit.point, value, 1e-5, centered=True)
    assert np.abs(slopes).max() < 0.01 and fit.objective == pytest.approx(value(fit.point))
    covariance = np.linalg.inv(approx_hess1(fit.point, value, 1e-5))
    gradients = approx_fprime(fit.point, log_quantities, 1e-3)
    assert fit.cvs[["R0", "MSY", "Fmsy", "F/Fmsy", "SSF/SSFmsy"]].tolist() == pytest.approx(
        np.sqrt(np.diag(gradients @ covariance @ gradients.T)), rel=0.01
    )


@threadpool_limits.wrap(1)  # on matrices this small, more threads only waste time
def test_known_parameters_are_recovered_with_intervals_that_cover(setup):
    (model, F), rng, scores = setup, np.random.default_rng(0), []
    model = model.replace(
        surveys=[replace(each, month=None) for each in model.surveys], ramp_to="first modern"
    )
    for _ in range(30):
        data, truth = model.simulate(model.point(1e5, rng.lognormal(np.log(0.5), 0.2), F), rng)
        fit, names = fit_ages(data), ["R0", "pup_survival", "SSF/SSFmsy", "F/Fmsy"]
        true = POPULATION.quantities(*np.exp(truth[:2]), model.history(truth))
        assert not fit.problems
        scores.append(np.log(fit.estimates / true)[names] / fit.cvs[names])
    scores = pd.DataFrame(scores)
    assert (scores.mean().abs() < 0.5).all()
    assert ((scores.abs() < 1.645).mean() >= 0.75).all() and (scores.std() > 0.6).all()


def test_the_profile_has_the_hessians_curvature(data, fit):
    steps = fit.estimates["R0"] * np.exp(0.3 * fit.cvs["R0"] * np.array([-1, 1]))
    assert profile(data, steps)["objective"].mean() - fit.objective == pytest.approx(0.045, rel=0.1)


def test_a_fit_on_a_bound_says_so(fit_on_a_bound):
    fit = fit_on_a_bound
    assert "R0 is on a bound" in fit.problems and "NOT CONVERGED" in fit.label
    assert "R0_bounds sets its lower bound of 200000" in fit.problems[1]
    assert "unit of the catch" in fit.problems[1]
    assert "warning" in fit.summary() and fit.cvs.isna().all()


def test_a_saddle_says_so(data, monkeypatch):
    monkeypatch.setattr(Surface, "curvature", lambda _, point: (-np.eye(len(point)), None))
    assert fit_ages(data).problems == ("the Hessian is not positive definite",)


def with_bounds(model, bound):
    return model.replace(surveys=[replace(each, q_bound=bound) for each in model.surveys])


@pytest.fixture(scope="module")
def like_the_paper(setup):
    """Every setting that the published program needs, on indices whose q is 4e-7."""
    model, F = setup
    history = POPULATION.history(1e5, 0.5, F)
    surveys = []
    for gear in (TRAWL, LINE):
        values = 4e-7 * history.numbers[:, 6] @ gear.selectivity
        index = Index(gear.name, model.years, values, np.linspace(0.5, 1.5, 25))
        surveys.append(Survey(index, gear, month=None, q_bound=1e-6))
    model = model.replace(
        surveys=surveys,
        in_weight=(),
        ramp_to="first modern",
        first_F={"line": 0.12},
        doubtful_catches={("trawl", 2000): 10},
        errors=replace(model.errors, by_cv=True, estimate_cv=True, effort_variance=0.2),
    )
    return model.simulate(model.point(1e5, 0.5, F), 2)


def test_the_papers_objective_is_the_model_written_out_with_scipy(like_the_paper):
    model, truth = like_the_paper

    def by_hand(point):
        (R0, survival), typical, (first,), modern, odds, (cv,) = np.split(
            np.exp(point), [2, 4, 5, 45, 47]
        )
        modern = modern.reshape(2, 20).T
        early = np.c_[[first] * 5, np.linspace(0.12, modern[0, 1], 6)[:5]]
        history = POPULATION.history(R0, survival, np.vstack([early, modern]))

        def log_density(ratio, weight):
            return stats.norm.logpdf(np.log(ratio), 0, np.sqrt(np.log1p((weight * cv) ** 2))).sum()

        weights = np.where(model.years < 1995, 1.0, 0.5)[:, None] * np.ones(2)
        weights[10, 0] *= 10
        total = log_density(model.catch.to_numpy() / history.catch.sum(axis=2), weights)
        shares = special.expit(np.log(odds))
        seasons = [range(12), range(3, 9)]
        for survey, share, months in zip(model.surveys, shares, seasons, strict=True):
            alive = [history.numbers[:, m] * np.exp(-BIOLOGY.mortality / 12) for m in months]
            expected = 1e-6 * share * np.mean(alive, axis=0) @ survey.gear.selectivity
            total += log_density(survey.index.values / expected, survey.index.cv)
            total += stats.beta.logpdf(share, 2, 2)  # the penalty, for a bound of 1e-6
        lags = np.abs(np.arange(20)[:, None] - np.arange(20))
        deviations = stats.multivariate_normal(cov=0.5**lags * 0.2 / (1 - 0.5**2))
        total += deviations.logpdf(np.log(modern / typical).T).sum()
        return total + stats.norm.logpdf(np.log(survival), np.log(0.5), 0.2)

    points = truth + np.random.default_rng(0).normal(0, 0.1, (3, 48))
    found = [-Surface(model).at(point)[0] for point in points]
    assert np.diff(found) == pytest.approx(np.diff(list(map(by_hand, points))), abs=1e-8)


def test_a_fit_reports_its_terms_its_cv_and_its_fitted_indices(like_the_paper):
    fit = fit_ages(like_the_paper[0])
    assert not fit.problems and fit.terms().sum() == pytest.approx(fit.objective)
    assert fit.model.errors.cv == pytest.approx(np.exp(fit.point[-1]))
    # Each of the 40 free F's takes up nearly one of the 100 errors, so the true 0.1 shrinks.
    assert fit.model.errors.cv == pytest.approx(0.1 * np.sqrt(56 / 100), rel=0.2)
    at_the_mode = fit.model.residuals(fit.point)[:50]
    assert fit.model.index_residuals(fit.history) == pytest.approx(at_the_mode, abs=1e-3)


def test_the_unit_of_an_index_matters_only_under_a_bound(like_the_paper):
    def R0(model, unit):
        indices = [replace(each.index, values=unit * each.index.values) for each in model.surveys]
        surveys = [replace(s, index=i) for s, i in zip(model.surveys, indices, strict=True)]
        return fit_ages(model.replace(surveys=surveys), cvs=False).estimates["R0"]

    bounded, free = like_the_paper[0], with_bounds(like_the_paper[0], None)
    assert R0(free, 5) == pytest.approx(R0(free, 1), rel=1e-3)
    assert R0(bounded, 5) > 1.3 * R0(bounded, 1)


def test_a_q_near_its_bound_says_so(like_the_paper):
    fit = fit_ages(with_bounds(like_the_paper[0], 2e-7), cvs=False)
    assert any("of its bound" in each for each in fit.cautions) and "caution" in fit.summary()
    assert "of its bound" in profile(fit.model, [fit.estimates["R0"]])["warning"].item()


def test_a_yield_with_no_peak_says_so(setup):
    oldest = [replace(gear, selectivity=[0, 0, 0, 1]) for gear in POPULATION.fleets]
    breeds_young = replace(BIOLOGY, fecundity=[9, 9, 9, 1], growth=(100, 3, -1))
    model = setup[0].replace(population=Population(breeds_young, oldest))
    fit = fit_ages(model.simulate(model.point(1e5, 0.5, setup[1]), 1)[0])
    assert fit.cautions == ("the yield has no peak, so Fmsy is the search's limit of 3",)
    assert np.isnan(fit.cvs["Fmsy"]) and fit.cvs["R0"] > 0


def test_fmsy_is_found_for_a_season_of_one_month():
    pulse = Population(BIOLOGY, [Gear("pulse", [0, 0, 1, 1], (6, 6))])
    found = pulse.quantities(1e5, 0.8, pulse.history(1e5, 0.8, np.full((2, 1), 0.1)))
    rates = np.linspace(0.05, 0.95, 19)
    settled = [pulse.totals(pulse.history(1e5, 0.8, np.full((200, 1), F))) for F in rates]
    yields = [totals["yield"][-1] for totals in settled]
    assert found["Fmsy"] == pytest.approx(rates[np.argmax(yields)], abs=0.05)
    assert found["MSY"] == pytest.approx(max(yields), rel=0.01)


def test_a_missing_status_and_a_collapsed_cv_say_why(data):
    closed = data.catch.mul(data.years < 2014, axis=0)
    assert "no fleet fished" in fit_ages(data.replace(catch=closed)).cautions[0]
    assert "cannot replace itself" in fit_ages(data.replace(pup_survival=0.1)).cautions[0]
    single = [replace(s, index=Index(s.index.name, [2010], [1.0], [1.0])) for s in data.surveys]
    errors = replace(data.errors, estimate_cv=True, effort_variance=np.inf)
    few = data.replace(surveys=single, errors=errors, modern_from=1990)
    assert "the overall CV falls to zero" in " ".join(fit_ages(few).problems)


def test_an_f_that_takes_a_whole_age_class_says_so(setup):
    pulse = Gear("line", [0, 0, 0, 1], (6, 6))
    model = setup[0].replace(population=Population(BIOLOGY, [TRAWL, pulse]))
    model = model.replace(
        ramp_to="first modern", errors=replace(model.errors, effort_variance=np.inf)
    )
    data, _ = model.simulate(model.point(1e5, 0.5, setup[1]), 1)
    catch = data.catch.copy()
    catch.loc[2014, "line"] *= 50
    fit = fit_ages(data.replace(catch=catch, R0_bounds=(1e3, 1.1e5)), cvs=False)
    assert "the F of line takes a whole age class in a month" in fit.problems
    caution = fit.summary()["caution"].iloc[0]
    assert "the catch of line jumps" in caution


def test_fixed_pup_survival_and_a_known_fmsy_have_no_cv(data):
    fit = fit_ages(data.replace(pup_survival=0.45), fmsy_known=True)
    assert fit.estimates["pup_survival"] == 0.45 and fit.terms()["prior"].item() == 0
    assert fit.cvs[["pup_survival", "Fmsy"]].tolist() == [0, 0]
    assert fit.cvs["F/Fmsy"] == pytest.approx(fit.cvs["F"])


def test_the_posterior_matches_importance_sampling(like_the_paper):
    """The weights use another coordinate for q, no bent bounds, and SciPy's search for Fmsy."""
    first, second = like_the_paper[0].surveys
    model = like_the_paper[0].replace(surveys=[first, replace(second, q_bound=None)])
    model = model.replace(errors=replace(model.errors, estimate_cv=False))
    fit = fit_ages(model, cvs=False)
    chains, surface = sample_ages(fit, min_ess=600), Surface(model)
    covariance = np.linalg.inv(surface.curvature(fit.point)[0])
    share = special.expit(fit.point[-1])
    centre, slopes = np.append(fit.point[:-1], np.log(share)), np.ones(len(fit.point))
    slopes[-1] = 1 - share
    proposal = stats.multivariate_t(centre, covariance * np.outer(slopes, slopes), 30, seed=0)
    draws = proposal.rvs(3000)
    draws = draws[(draws[:, 1] < 0) & (draws[:, -1] < 0)]
    points = np.c_[draws[:, :-1], special.logit(np.exp(draws[:, -1]))]
    log_weights = [-surface.at(point)[0] for point in points] - proposal.logpdf(draws)
    weights = special.softmax(np.nan_to_num(log_weights, nan=-np.inf))
    assert not chains.problems and 1 / (weights**2).sum() > 200
    for k, name in enumerate(["R0", "pup_survival"]):
        logs, mean = np.log(chains.draws[name]), weights @ points[:, k]
        assert logs.mean() == pytest.approx(mean, abs=0.2 * logs.std())
        assert logs.std() == pytest.approx(np.sqrt(weights @ (points[:, k] - mean) ** 2), rel=0.15)
    chosen = np.random.default_rng(0).choice(points, 200, p=weights)
    status = [POPULATION.quantities(*np.exp(p[:2]), model.history(p))["F/Fmsy"] for p in chosen]
    logs = np.log(chains.draws["F/Fmsy"])
    assert logs.mean() == pytest.approx(np.log(status).mean(), abs=0.3 * logs.std())


def test_a_fit_without_a_mode_is_not_sampled(fit_on_a_bound):
    with pytest.raises(InputError, match="no mode to start from: R0 is on a bound"):
        sample_ages(fit_on_a_bound)


def test_bad_input_is_named(setup):
    model = setup[0]
    with pytest.raises(InputError, match="2001 is missing"):
        model.replace(catch=model.catch.drop(2001))
    with pytest.raises(InputError, match="one value for each age"):
        Population(BIOLOGY, (replace(LINE, selectivity=np.ones(3)),))
    with pytest.raises(InputError, match="in numbers"):
        exact_history(model, 1e5, 0.5)
    with pytest.raises(InputError, match="mortality is 40 at age 1"):
        replace(BIOLOGY, mortality=100 * BIOLOGY.mortality)
    with pytest.raises(InputError, match=r"line: selectivity at age 1 .* not 10"):
        replace(LINE, selectivity=100 * LINE.selectivity)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"growth": (0.3, 100, -1)}, "growth has a K of 100"),
        ({"weight": (3, 1e-5)}, "weight has an exponent of 1e-05"),
        ({"weight": (1e5, 3)}, "weight has a coefficient of 100000"),
        ({"growth": (1, 0.3, -1)}, "weighs 1e-05 kg"),
        ({"mortality": np.exp(-BIOLOGY.mortality)}, "mortality rises with age"),
        ({"fecundity": 100 * BIOLOGY.fecundity}, "fecundity reaches 300"),
    ],
)
def test_a_biology_that_no_shark_has_is_named(data, change, message):
    population = replace(POPULATION, biology=replace(BIOLOGY, **change))
    (caution,) = input_cautions(data.replace(population=population))
    assert message in caution


@pytest.mark.parametrize(("year", "factor"), [(2014, 100), (2000, 30), (2014, 0.001)])
def test_a_catch_far_out_of_line_is_named_unless_it_is_listed(data, year, factor):
    catch = data.catch.copy()
    catch.loc[year, "line"] *= factor
    (caution,) = input_cautions(data.replace(catch=catch))
    assert "the catch of line jumps" in caution and f"in {year};" in caution
    assert not input_cautions(data.replace(catch=catch, doubtful_catches={("line", year): 1}))


def test_copies_of_fleets_and_surveys_are_named(data):
    population = Population(BIOLOGY, [TRAWL, LINE, replace(LINE, name="other")])
    for other, message in [
        (data.catch["line"], "the fleets line and other have the same catches"),
        (data.catch.sum(axis=1), "the catch of other is the sum"),
    ]:
        model = data.replace(population=population, catch=data.catch.assign(other=other))
        assert message in input_cautions(model)[0]
    first = data.surveys[0]
    part = Index("again", first.index.years[5:], 1000 * first.index.values[5:], None)
    model = data.replace(surveys=[first, replace(first, index=part)])
    assert "the surveys trawl and again have the same values" in input_cautions(model)[0]


def test_an_f_that_no_fleet_has_is_named(data, fit):
    assert not fit.cautions
    point = data.point(1e5, 0.5, np.full((25, 2), [0.1, 4]))
    of_fleet, of_status = _cautions(data, point, pd.Series({**fit.estimates, "F/Fmsy": 2450}))
    assert "the F of line is 4 in" in of_fleet and "2,450 times Fmsy" in of_status


def test_a_profile_does_not_blame_the_r0_that_it_holds(fit_on_a_bound):
    assert profile(fit_on_a_bound.model, [2e5])["warning"].item() == ""

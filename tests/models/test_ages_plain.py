from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from lib import InputError, small_coastal
from lib.models.ages import plain

from .toy_ages import BIOLOGY, DATA, LIKE_THE_PAPER, POPULATION, TOY_F, with_bounds


def test_the_plain_objective_is_the_model_written_out_with_scipy():
    """One q is bounded and one is at its best, and the lines do not fish in 2003 and 2004."""
    bounded, free = LIKE_THE_PAPER.surveys
    catch = LIKE_THE_PAPER.catch.copy()
    catch.loc[2003:2004, "line"] = 0
    model = LIKE_THE_PAPER.replace(catch=catch, surveys=[bounded, replace(free, q_bound=None)])
    fished = catch.to_numpy() > 0

    def by_hand(point):
        (R0, survival), typical, (first,), of_trawl, of_line, (odds, cv) = np.split(
            np.exp(point), [2, 4, 5, 25, 43]
        )
        modern = np.c_[of_trawl, np.insert(of_line, 8, [0, 0])]
        early = np.c_[[first] * 5, np.linspace(0.12, modern[0, 1], 6)[:5]]
        history = POPULATION.history(R0, survival, np.vstack([early, modern]))

        def log_density(ratio, weight):
            return stats.norm.logpdf(np.log(ratio), 0, np.sqrt(np.log1p((weight * cv) ** 2))).sum()

        def of_index(q, survey, months):
            alive = [history.numbers[:, m] * np.exp(-BIOLOGY.mortality / 12) for m in months]
            expected = q * np.mean(alive, axis=0) @ survey.gear.selectivity
            return log_density(survey.index.values / expected, survey.index.cv)

        weights = np.where(model.years < 1995, 1.0, 0.5)[:, None] * np.ones(2)
        weights[10, 0] *= 10
        ratios = catch.to_numpy()[fished] / history.catch.sum(axis=2)[fished]
        total, share = log_density(ratios, weights[fished]), odds / (1 + odds)
        total += of_index(1e-6 * share, bounded, range(12))
        total += stats.beta.logpdf(share, 2, 2) - np.log(6 / 4)  # the penalty, for a bound of 1e-6
        total -= optimize.minimize_scalar(lambda x: -of_index(np.exp(x), free, range(3, 9))).fun
        for fleet, F in enumerate([of_trawl, of_line]):
            years = np.flatnonzero(fished[5:, fleet])
            covariance = 0.5 ** np.abs(years[:, None] - years) * 0.2 / (1 - 0.5**2)
            total += stats.multivariate_normal.logpdf(np.log(F / typical[fleet]), cov=covariance)
        return total + stats.norm.logpdf(np.log(survival), np.log(0.5), 0.2)

    errors = 48 + 50 + 38 + 1  # of catches, indices, effort and the prior
    for point in np.random.default_rng(0).normal(model.point(1e5, 0.5, TOY_F), 0.1, (5, 45)):
        found = plain.objective(model, point) + errors * np.log(2 * np.pi) / 2
        assert found == pytest.approx(-by_hand(point), abs=1e-8)


def assert_the_two_forms_agree(model):
    F = np.full(model.catches.shape, 0.01)
    centre = model.point(10 * model.catches.max(), 0.7, F)
    for point in np.random.default_rng(0).normal(centre, 0.5, (20, len(centre))):
        fast = model.objective.value(model.parameters(point), model.history(point))
        assert fast == pytest.approx(plain.objective(model, point), rel=1e-11)


@pytest.mark.parametrize("run", small_coastal.RUNS)
def test_the_fast_form_is_the_plain_one_in_each_small_coastal_run(run):
    assert_the_two_forms_agree(small_coastal.model(run))


@pytest.mark.parametrize("run", ["base", "SB-1", "SB-2", "SB-SPR50", "equal-CV"])
def test_the_fast_form_is_the_plain_one_in_each_sandbar_run(run):
    assert_the_two_forms_agree(small_coastal.sandbar(run))


def test_the_fast_form_is_the_plain_one_without_the_inferred_settings():
    model = with_bounds(small_coastal.model("Sharpnose S1"), None).replace(first_F={})
    assert_the_two_forms_agree(model)
    surveys = [replace(each, month=7) for each in model.surveys]
    model = model.replace(errors=small_coastal.errors(0.3, 1), surveys=surveys, ramp_to="typical")
    assert_the_two_forms_agree(model)
    assert_the_two_forms_agree(model.replace(modern_from=1950))


def test_the_plain_form_refuses_weights():
    for model in (DATA.replace(in_weight=()), DATA.replace(surveys=DATA.surveys[:1])):
        with pytest.raises(InputError, match="not in weight"):
            plain.objective(model, model.point(1e5, 0.5, TOY_F))

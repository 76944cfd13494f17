from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from lib import (
    Gear,
    Index,
    InputError,
    Population,
    exact_history,
)
from lib.models.ages.cautions import input_cautions

from .toy_ages import (
    BIOLOGY,
    DATA,
    LINE,
    POPULATION,
    TOY,
    TOY_F,
    TRAWL,
)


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


def test_fmsy_is_found_for_a_season_of_one_month():
    pulse = Population(BIOLOGY, [Gear("pulse", [0, 0, 1, 1], (6, 6))])
    found = pulse.quantities(1e5, 0.8, pulse.history(1e5, 0.8, np.full((2, 1), 0.1)))
    rates = np.linspace(0.05, 0.95, 19)
    settled = [pulse.totals(pulse.history(1e5, 0.8, np.full((200, 1), F))) for F in rates]
    yields = [totals["yield"][-1] for totals in settled]
    assert found["Fmsy"] == pytest.approx(rates[np.argmax(yields)], abs=0.05)
    assert found["MSY"] == pytest.approx(max(yields), rel=0.01)


def test_exact_catches_give_back_their_rates_or_nan():
    F = np.random.default_rng(0).uniform(0, 0.4, (20, 2))
    catch = POPULATION.history(1000, 0.6, F).catch.sum(axis=2)
    assert pytest.approx(F, rel=1e-3) == POPULATION.history(1000, 0.6, catch, exact=True).F
    assert np.isnan(POPULATION.history(100, 0.6, catch, exact=True).spawners[-1])


def test_the_objective_is_the_model_written_out_with_scipy():
    model = DATA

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

    points = model.point(1e5, 0.5, TOY_F) + np.random.default_rng(0).normal(0, 0.1, (3, 46))
    found = [-0.5 * (model.residuals(point) ** 2).sum() for point in points]
    assert np.diff(found) == pytest.approx(np.diff(list(map(by_hand, points))), abs=1e-8)


def test_bad_input_is_named():
    model = TOY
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
def test_a_biology_that_no_shark_has_is_named(change, message):
    population = replace(POPULATION, biology=replace(BIOLOGY, **change))
    (caution,) = input_cautions(DATA.replace(population=population))
    assert message in caution


@pytest.mark.parametrize(("year", "factor"), [(2014, 100), (2000, 30), (2014, 0.001)])
def test_a_catch_far_out_of_line_is_named_unless_it_is_listed(year, factor):
    catch = DATA.catch.copy()
    catch.loc[year, "line"] *= factor
    (caution,) = input_cautions(DATA.replace(catch=catch))
    assert "the catch of line jumps" in caution and f"in {year};" in caution
    assert not input_cautions(DATA.replace(catch=catch, doubtful_catches={("line", year): 1}))


def test_copies_of_fleets_and_surveys_are_named():
    population = Population(BIOLOGY, [TRAWL, LINE, replace(LINE, name="other")])
    for other, message in [
        (DATA.catch["line"], "the fleets line and other have the same catches"),
        (DATA.catch.sum(axis=1), "the catch of other is the sum"),
    ]:
        model = DATA.replace(population=population, catch=DATA.catch.assign(other=other))
        assert message in input_cautions(model)[0]
    first = DATA.surveys[0]
    part = Index("again", first.index.years[5:], 1000 * first.index.values[5:], None)
    model = DATA.replace(surveys=[first, replace(first, index=part)])
    assert "the surveys trawl and again have the same values" in input_cautions(model)[0]

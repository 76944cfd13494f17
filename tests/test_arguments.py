"""Public constructors and functions take ordinary containers, and refuse bad input by its cause."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lib
from lib import Index, InputError, Stock

YEARS = [2000, 2001, 2002]


@pytest.mark.parametrize(
    "years", [YEARS, tuple(YEARS), range(2000, 2003), pd.Series(YEARS, [7, 8, 9], float)]
)
@pytest.mark.parametrize("container", [list, tuple, pd.Series, np.array])
def test_any_container_gives_the_same_stock(years, container):
    index = Index("a", years, container([3, 2, 1]), container([0.1, None, 0.3]))
    stock = Stock("s", years, container([5, 6, 7]), [index])
    assert stock.years.dtype == index.years.dtype == np.int64
    expected = [[2000, 5, 3, 0.1], [2001, 6, 2, np.nan], [2002, 7, 1, 0.3]]
    np.testing.assert_equal(stock.by_year().to_numpy(), expected)
    assert stock.catch_in(2001.0) == 6 and stock.with_catch({2003.0: 8}).catch[-1] == 8


def test_values_keep_their_years_when_put_in_order():
    index = Index("a", [2002, 2000], [1, 3], [0.1, 0.3])
    assert (index.values.tolist(), index.cv.tolist()) == ([3, 1], [0.3, 0.1])
    assert Stock("s", [2001, 2000], [6, 5], []).catch.tolist() == [5, 6]


def test_whole_numbers_may_be_floats(toy):
    floats = lib.assess(toy, retro=1.0, horizons=np.array([5.0]), draws=2e3, seed=3.0)
    whole = lib.assess(toy, retro=1, horizons=range(5, 6), draws=2000, seed=3)
    assert floats.decisions.equals(whole.decisions)


def test_one_mortality_may_stand_for_all_ages(sharks):
    assert replace(sharks.population.biology, mortality=0.3).mortality.tolist() == [0.3] * 12
    table = next(iter(lib.smoothhound.LIFE_TABLES.values()))
    assert replace(table, mortality=0.2).mortality_at_age == pytest.approx(0.2)


@pytest.fixture(scope="module")
def sharks():
    return lib.small_coastal.model("Sharpnose base")


ONE = Index("a", YEARS, [3, 2, 1], 0.2)
LATER = Index("b", [2003, 2004], [3, 2], 0.2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Index("a", YEARS, [1, 2], None), "'a': values needs 3 values, but has 2"),
        (lambda: Index("a", YEARS, [1, 2, 3], [0.1]), "cv needs 3 values"),
        (lambda: Index("a", [np.nan], [1], None), "must be a whole number"),
        (lambda: Index("a", YEARS, ["1", "2", "3"], None), "must be a number, not '1'"),
        (lambda: Index("a", YEARS, np.ones((3, 2)), None), "must be a number"),
        (lambda: Index("year", YEARS, [1, 2, 3], None), "cannot be named 'year'"),
        (lambda: Stock("s", YEARS, [1, 2], ()), "catch needs 3 values"),
        (lambda: Stock("s", YEARS, [1, 2, 3], [ONE, ONE]), "two indices are named 'a'"),
        (lambda: Stock("s", YEARS, [1, 2, 3], ONE), "indices must be a list"),
        (lambda: Stock.from_frames("catch.csv", None), "catch must be a data frame"),
        (lambda: lib.LogNormal(median="1", log_sd=1), "median must be a number"),
        (lambda: lib.Normal(mean=np.nan, sd=1), "mean must be a number that is finite"),
        (lambda: lib.Uniform(lower=0, upper=1).quantile(95), "between 0 and 1"),
        (lambda: lib.StudentT(expansion=-1), "expansion must be a positive number"),
        (lambda: lib.BycatchModel(strata=["cell"]), "cannot be named 'cell'"),
        (lambda: lib.BycatchModel(strata=["area", "area"]), "strata has 'area' twice"),
        (lambda: lib.BycatchModel(penalties={"Area": 1}), "no factor 'Area'; did you mean 'area'"),
        (lambda: lib.BycatchModel(strata=["depth_zone"], penalties={"depth": 0}), "no factor"),
        (lambda: lib.BycatchModel(excluder="no"), "must be True or False"),
        (lambda: lib.Gear("net", [0.5, 1], (1.5, 12)), "net: each of season must be a whole"),
        (lambda: lib.Errors(cv=np.nan), "cv must be a positive number"),
        (lambda: lib.lcs_2006.baseline("sandbar"), "did you mean 'Sandbar'"),
        (lambda: lib.reproduce("smoothhound", seed=-1), "seed must be a whole number of 0 or more"),
        (
            lambda: lib.hierarchical_index(Stock("s", YEARS, [1, 2, 3], [ONE, LATER])),
            "no year links a with b",
        ),
    ],
)
def test_bad_data_and_settings(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.replace(first_year=1990.5), "first_year must be a whole number"),
        (lambda m: m.replace(wieghting="equal"), "did you mean 'weighting'"),
        (lambda m: m.replace(least_variance=-1), "least_variance must be a number of 0 or more"),
        (lambda m: m.with_priors(r=(0.3, 0.1)), "r must be a number"),
        (lambda m: m.with_prior_settings("initial_depletion", upper=1), "it is fixed"),
        (lambda m: m.with_prior_settings("K", mean=1), "LogUniform has no setting 'mean'"),
        (lambda m: m.only_series("survey", "survey"), "two indices are named"),
        (lambda m: lib.mcmc(m), "must be of class StateSpaceModel"),
        (lambda m: lib.sir(m, lib.Adaptive), r"must be Adaptive\(\)"),
        (lambda m: lib.assess(m, retro=-1), "retro must be a whole number of 0 or more"),
        (lambda m: lib.assess(m, horizons=[2.5]), "horizons must be a whole number"),
        (lambda m: lib.assess(m, catches=10), "catches must be a list"),
        (lambda m: lib.reconstruct(m, {"K": (1000, 0.2)}), "give a positive number as text"),
    ],
)
def test_bad_uses_of_a_model(toy, call, message):
    with pytest.raises(InputError, match=message):
        call(toy)


def test_bad_uses_of_a_fit(toy):
    fit = lib.sir(toy, lib.FromPriors(), draws=1000, resample=100)
    for call, message in [
        (lambda: fit.mean("msy"), "did you mean 'MSY'"),
        (lambda: fit.trajectory((5, 95)), "between 0 and 1"),
        (lambda: lib.project(fit, 50, 10), "a policy is a ConstantCatch"),
        (lambda: lib.project(fit, lib.ConstantCatch(1), -1), "years must be a whole number"),
        (lambda: lib.decision_table(fit, {"a": lib.ConstantCatch(1)}, [-1]), "horizons"),
        (lambda: lib.risks(fit, -0.2), "natural_mortality"),
        (lambda: lib.mohns_rho(fit, []), "at least one peel"),
        (lambda: lib.checklist(fit, [fit]), "must end in another year before 2019"),
        (lambda: lib.plots.chains(fit), "only a fit by MCMC"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    with pytest.raises(KeyError):
        fit.summary("nothing")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.replace(in_weight=["Longline"]), "did you mean 'longline'"),
        (lambda m: m.replace(constant_effort="shrimp"), "constant_effort is 'shrimp'"),
        (lambda m: m.replace(R0_bounds=(1e9, 1e3)), "R0_bounds must be"),
        (lambda m: m.replace(surveys=m.surveys[:1] * 2), "two indices are named"),
        (lambda m: replace(m.surveys[0], month=0), "month must be a whole number from 1 to 12"),
        (lambda m: m.replace(surveys=[lib.Survey(ONE, lib.Gear("a", [1]))]), "for each age"),
        (lambda m: replace(m.population, fleets=m.population.fleets[:1] * 2), "twice"),
        (lambda m: replace(m.population.biology, mortality=[0.2, 0.3]), "needs 12 values"),
        (lambda m: m.population.per_recruit([0.1]), "F needs a value of zero or more by fleet"),
        (lambda m: replace(m.surveys[0], q_bound=0), "q_bound must be a positive number"),
        (lambda m: replace(m.errors, effort_variance=0), "effort_variance must be above zero"),
        (lambda m: m.replace(pup_survival=1.2), "pup_survival must be a number from 0 to 1"),
        (lambda m: m.replace(pup_survival=lib.Uniform(lower=0, upper=1)), "of class LogNormal"),
        (lambda m: m.replace(ramp_to="first"), "ramp_to is 'first'"),
        (lambda m: m.replace(first_F={"nets": 0.1}), "nets has no catch before 1972"),
        (lambda m: m.replace(first_F={"lines": 0.1}), "lines has no catch in 1950"),
        (lambda m: m.replace(ramp_to="typical"), "no typical F for its line to reach"),
        (lambda m: m.replace(first_F={"Lines": 0.1}), "did you mean 'lines'"),
        (lambda m: m.replace(doubtful_catches={"nets": 2}), "a fleet and a year"),
        (lambda m: m.replace(doubtful_catches={("nets", 1960): 2}), "no catch in 1960"),
        (lambda m: m.replace(doubtful_catches={("nets", 2020): 2}), "from 1950 to 2005"),
        (lambda m: m.replace(catch=m.catch.replace({266: 0})), "lines has no catch in 1972"),
        (lambda m: m.history([1, 2, 3]), "point needs"),
        (lambda m: lib.exact_history(m, 4e6, 75), "pup_survival must be a number from 0 to 1"),
    ],
)
def test_bad_age_structure(sharks, call, message):
    with pytest.raises(InputError, match=message):
        call(sharks)

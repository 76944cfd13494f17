import re
from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from lib import BycatchModel, InputError, fit_bycatch
from lib.inference.bycatch.fit import NoCatch, Problem, aic_table, hessian_by_cell
from lib.models.bycatch import plain
from lib.models.bycatch.regression import objective
from lib.support.autodiff import compiled
from lib.support.notes import of_kind

from ...models.toy_tows import EFFORT, OFF, SIMPLE, TOWS


@pytest.fixture(scope="module")
def tows():
    return TOWS


@pytest.fixture
def effort():
    return EFFORT


@pytest.fixture(scope="module")
def fit(tows):
    return fit_bycatch(tows, SIMPLE)


@pytest.fixture(scope="module")
def without_penalties(tows):
    return fit_bycatch(tows, replace(SIMPLE, penalties=OFF))


def test_the_hessian_by_cell_is_jaxs_own(fit):
    point = fit.parameters.to_numpy() + np.random.default_rng(0).normal(0, 0.3, len(fit.parameters))
    ours, theirs = compiled(hessian_by_cell), compiled(jax.hessian(objective))
    assert ours(point, fit.regression) == pytest.approx(theirs(point, fit.regression))


def test_without_penalties_it_is_statsmodels(tows, without_penalties):
    design = sm.add_constant(
        pd.get_dummies(tows[["year", "area", "source"]].astype(str), drop_first=True, dtype=float)
    )
    theirs = sm.NegativeBinomial(tows["catch"], design, exposure=tows["hours"]).fit(
        method="newton", disp=0
    )
    ours = without_penalties
    contrast = pd.Series({"area[west]": 1, "area[east]": -1}).reindex(
        ours.parameters.index, fill_value=0
    )
    assert not ours.problems
    assert ours.parameters @ contrast == pytest.approx(theirs.params["area_west"], abs=1e-5)
    assert np.sqrt(contrast @ ours.covariance @ contrast) == pytest.approx(
        theirs.bse["area_west"], rel=1e-4
    )
    assert np.exp(-ours.parameters["log r"]) == pytest.approx(theirs.params["alpha"], rel=1e-4)
    assert ours.objective + special.gammaln(tows["catch"] + 1).sum() == pytest.approx(-theirs.llf)
    assert ours.layout.free_count == design.shape[1]


@pytest.mark.filterwarnings("error::UserWarning")  # a logbook of trips is no repeated effort
def test_without_penalties_it_is_r(external):
    folder = external / "bycatch-example"
    names = {"Year": "year", "sampled.sets": "hours", "sets": "hours", "Catch": "catch"}
    trips, logbook = (
        pd.read_csv(folder / f"example{k}.csv").rename(columns=names) for k in ("obs", "log")
    )
    fit = fit_bycatch(trips.assign(source="observer"), replace(SIMPLE, strata=(), penalties=OFF))
    years = fit.parameters.filter(like="year")
    assert (years - years.iloc[0])[1:].tolist() == pytest.approx(
        pd.read_csv(folder / "glmnb_coef.csv")["Estimate"][1:].tolist(), abs=1e-3
    )
    assert np.exp(fit.parameters["log r"]) == pytest.approx(0.169865, rel=1e-4)
    assert fit.objective + special.gammaln(trips["catch"] + 1).sum() == pytest.approx(
        396.431, abs=1e-3
    )
    assert fit.bycatch(logbook)["bycatch"].tolist() == pytest.approx(
        pd.read_csv(folder / "glmnb_totals.csv")["total"].tolist(), rel=1e-3
    )


def test_statsmodels_stands_beside_our_fit(tows, without_penalties):
    both = without_penalties.beside_statsmodels()
    assert list(both.index[[0, 1, -1]]) == ["mean", "year[1989]", "log r"] and "warning" not in both
    assert both["ours"].tolist() == pytest.approx(both["statsmodels"].tolist(), abs=1e-4)
    assert both["our sd"].tolist() == pytest.approx(both["its sd"].tolist(), rel=1e-3)
    shrunk = fit_bycatch(tows, replace(SIMPLE, penalties={"area": 500})).beside_statsmodels()
    assert shrunk["statsmodels"].tolist() == pytest.approx(both["statsmodels"].tolist(), abs=1e-4)
    assert shrunk.loc["area[west]", "ours"] < 0.5 * both.loc["area[west]", "ours"]


def test_the_mode_and_its_covariance_are_those_of_the_plain_objective(tows):
    model = replace(SIMPLE, year="trend", excluder=True)
    fit = fit_bycatch(tows, model)

    def value(x):
        return plain.objective(model, tows, pd.Series(x, fit.parameters.index))

    mode = fit.parameters.to_numpy()
    assert np.abs(approx_fprime(mode, value, 1e-5, centered=True)).max() < 1e-3
    curvature = approx_hess(mode, value, 1e-3)
    assert np.linalg.inv(fit.covariance) == pytest.approx(curvature, rel=1e-3, abs=1e-3)


def test_a_mode_has_the_face_of_every_fit(fit):
    assert fit.converged and list(fit.draws) == list(fit.parameters.index)
    assert fit.draws["log r"].tolist() == [fit.parameters["log r"]]
    assert fit.summary("log r").to_dict("list") == {
        "estimate": [fit.parameters["log r"]],
        "sd": [np.sqrt(fit.covariance.loc["log r", "log r"])],
    }
    with pytest.raises(InputError, match="no quantity 'r'"):
        fit.summary("r")


def test_a_random_effect_raises_the_bycatch_to_the_lognormal_mean(fit, effort):
    with_effect = pd.concat([fit.parameters, pd.Series({"log precision": -2 * np.log(0.8)})])
    lift = fit.layout.bycatch(effort, with_effect) / fit.bycatch(effort)
    assert lift["bycatch"].item() == pytest.approx(stats.lognorm(0.8).mean())


def test_a_random_effect_is_recovered(tows):
    many = pd.concat([tows.assign(year=tows["year"] + 4 * k) for k in range(8)], ignore_index=True)
    model = replace(SIMPLE, year="none", random_effect=True, precision_penalty=0)
    plain = fit_bycatch(many, replace(model, random_effect=False))
    fit = fit_bycatch(plain.layout.simulate(many, plain.parameters, 1, cell_sd=0.6), model)
    assert not fit.problems
    assert np.exp(-fit.parameters["log precision"] / 2) == pytest.approx(0.6, abs=0.1)


def test_equation_15_matches_simulation(fit, effort):
    rng = np.random.default_rng(1)
    rates = np.exp(
        rng.multivariate_normal(fit.parameters, fit.covariance, 200_000)[:, :-1]
        @ fit.layout.design(SIMPLE.with_dataset(effort)).T
    )
    totals = rng.normal(2.5, 0.15, 200_000) * (
        rates * rng.normal(effort["hours"], [90, 20], (200_000, 2))
    ).sum(axis=1)
    found = fit.bycatch(effort.assign(hours_sd=[90, 20], nets=2.5, nets_sd=0.15)).loc[1990]
    assert found.tolist() == pytest.approx([totals.mean(), totals.std()], rel=0.015)


def test_with_many_catches_the_posterior_is_the_normal_at_the_mode(tows):
    fit = fit_bycatch(tows.assign(hours=tows["hours"].round()), replace(SIMPLE, year="none"))
    chains = fit.posterior()
    draws, summary = pd.DataFrame(chains.draws), fit.summary()
    assert not chains.problems
    assert (abs(draws.mean() - summary["estimate"]) < 0.15 * summary["sd"]).all()
    assert draws.std().tolist() == pytest.approx(summary["sd"].tolist(), rel=0.08)


def test_a_level_without_catch_is_finite_and_warned_of(tows):
    with pytest.warns(UserWarning, match="area east has no catch"):
        fit = fit_bycatch(tows.assign(catch=tows["catch"] * (tows["area"] == "west")), SIMPLE)
    assert not fit.problems and -15 < fit.parameters["area[east]"] < -2
    assert [note.kind for note in fit.notes] == [NoCatch.WITH_PENALTY]


def test_aic_weights_by_hand():
    found = aic_table({"worse": 10 + 2 * np.log(3), "better": 10})
    assert found["AIC weight"].to_dict() == pytest.approx({"better": 0.75, "worse": 0.25})


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("catch", -1, "tows, row 7: catch -1 is negative"),
        ("hours", 0, "row 7: hours 0.0 must be more than zero"),
        ("hours", np.nan, "row 7: hours nan is missing"),
        ("source", "survey", "row 7: source survey is not observer or research"),
    ],
)
def test_a_bad_tow_is_named(tows, column, value, message):
    tows = tows.copy()
    tows.loc[7, column] = value
    with pytest.raises(InputError, match=message):
        fit_bycatch(tows, SIMPLE)


def test_other_bad_input(tows, fit, effort):
    with pytest.raises(InputError, match="none has a catch"):
        fit_bycatch(tows.assign(catch=0), SIMPLE)
    with pytest.raises(InputError, match="no column 'trimester'"):
        fit_bycatch(tows)
    north = effort.assign(area=["east", "north"])
    with pytest.raises(InputError, match="effort, row 1: area north is a level that no tow has"):
        fit.bycatch(north)
    assert fit.bycatch(north.assign(hours=[900, 0])).equals(fit.bycatch(effort[:1]))


def test_repeated_effort_is_refused_but_finer_rows_are_added(fit, effort):
    by_month = pd.concat([effort.assign(month=month) for month in (1, 2)], ignore_index=True)
    for repeated in ([effort, effort], [effort, effort[1:]], [by_month, by_month]):
        with pytest.raises(InputError, match=r"effort, row .* repeated"):
            fit.bycatch(pd.concat(repeated))
    twice = fit.bycatch(by_month)
    assert twice["bycatch"].item() == pytest.approx(2 * fit.bycatch(effort)["bycatch"].item())
    assert "caution" not in twice
    trips = pd.DataFrame({"year": 1990, "area": ["east"] * 3 + ["west"]})
    with pytest.warns(UserWarning, match="repeats a year and stratum in row 1"):
        added = fit.bycatch(trips.assign(hours=[200, 200, 500, 300]))
    assert added["bycatch"].item() == pytest.approx(fit.bycatch(effort)["bycatch"].item())


def test_effort_in_another_unit_or_swapped_is_named(fit, effort):
    with pytest.warns(UserWarning, match="in 1990 .* the whole fleet has only 1.2;"):
        assert "caution" in fit.bycatch(effort.assign(hours=effort["hours"] / 1000))
    with pytest.warns(UserWarning, match="nets_sd is above nets"):
        fit.bycatch(effort.assign(nets=1, nets_sd=2.5))


def test_a_level_that_the_observers_lack_names_the_way_out(tows, fit, effort):
    with pytest.raises(InputError, match=r"have 'east', 'west'.*merge it"):
        fit.bycatch(effort.assign(area=["east", "West"]))
    with pytest.raises(InputError, match=r'year 1995 .* year="none"'):
        fit.bycatch(effort.assign(year=1995))
    early = replace(SIMPLE, year="none", excluder=True).layout(tows.query("year < 1990"))
    with pytest.raises(InputError, match=r"excluder_year of 1990.*excluder=False"):
        early.effort(effort)


def test_many_levels_without_catch_give_one_warning(tows):
    tows = tows.assign(catch=tows["catch"] * tows.eval("year == 1991 and area == 'west'"))
    with pytest.warns(UserWarning, match="year 1988 has no catch .nor have 2 more") as caught:
        fit_bycatch(tows, SIMPLE)
    assert len(caught) == 1 and "area east" in str(caught[0].message)


@pytest.fixture
def research_tows(external):
    """SEAMAP's tows up to 2006, with the one count that the paper corrects."""
    rows = pd.read_csv(external / "seamap" / "tows.csv").query("year <= 2006")
    catch = rows["blacknose"].mask(rows["tow"] == "004-259-00049", 1)
    return rows.assign(catch=catch, hours=rows["tow_hours"], source="research")


def unpenalised(year):
    strata = ("trimester", "area", "depth_zone")
    penalties = dict.fromkeys(["mean", "year", "dataset", *strata], 0)
    return BycatchModel(year=year, strata=strata, penalties=penalties)


def test_real_tows_give_the_independent_answer(research_tows, external):
    theirs = pd.read_csv(external / "seamap" / "glm_answer.csv", index_col="term")
    fit = fit_bycatch(research_tows, unpenalised("none"))
    ours = fit.beside_statsmodels()
    terms = ["intercept", "trimester_3", "area_3", "area_4", "depth_zone_2", "log_theta"]
    assert not fit.problems and not fit.notes
    assert ours["ours"].tolist() == pytest.approx(theirs["estimate"][terms].tolist(), abs=1e-5)
    assert ours["our sd"].tolist() == pytest.approx(theirs["std_error"][terms].tolist(), rel=1e-4)
    log_likelihood = -fit.objective - special.gammaln(research_tows["catch"] + 1).sum()
    assert log_likelihood == pytest.approx(theirs["estimate"]["log_likelihood"], abs=1e-5)


def test_years_of_real_tows_with_no_finite_estimate_are_named(research_tows):
    with pytest.warns(UserWarning, match="no finite estimate"):
        fit = fit_bycatch(research_tows, unpenalised("effects"))
    (problem,) = of_kind(fit.problems, Problem.NOT_FINITE)
    named = set(map(int, re.findall(r"year (\d+)", problem)))
    with_catch = set(research_tows.query("catch > 0")["year"])
    assert set(range(1982, 1989)) <= named == set(research_tows["year"]) - with_catch
    assert "warning" in fit.summary()

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.numdiff import approx_fprime, approx_hess1
from threadpoolctl import threadpool_limits

from lib import (
    Gear,
    Index,
    InputError,
    Population,
    fit_ages,
    profile,
)
from lib.inference.ages.mode import Surface
from lib.inference.ages.problems import Caution, Problem, cautions_at
from lib.models.ages import plain
from lib.support.notes import of_kind
from lib.support.store import key_of

from ...models.toy_ages import (
    BIOLOGY,
    DATA,
    LIKE_THE_PAPER,
    POPULATION,
    TOY,
    TOY_F,
    TRAWL,
    with_bounds,
)


@pytest.fixture(scope="module")
def fit():
    return fit_ages(DATA)


@pytest.fixture(scope="module")
def fit_on_a_bound():
    return fit_ages(DATA.replace(R0_bounds=(2e5, 1e10)))


def test_the_mode_and_the_cvs_match_finite_differences(fit):
    model = DATA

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
def test_known_parameters_are_recovered_with_intervals_that_cover():
    model, F, rng, scores = TOY, TOY_F, np.random.default_rng(0), []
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


def test_the_profile_has_the_hessians_curvature(fit):
    steps = fit.estimates["R0"] * np.exp(0.3 * fit.cvs["R0"] * np.array([-1, 1]))
    assert profile(DATA, steps)["objective"].mean() - fit.objective == pytest.approx(0.045, rel=0.1)


def test_a_fit_on_a_bound_says_so(fit_on_a_bound):
    fit = fit_on_a_bound
    assert "R0 is on a bound" in fit.problems and "NOT CONVERGED" in fit.label
    (why,) = of_kind(fit.problems, Problem.LEAST_R0)
    assert "R0_bounds sets its lower bound of 200000" in why and "unit of the catch" in why
    assert "warning" in fit.summary() and fit.cvs.isna().all()


def test_a_saddle_says_so(monkeypatch):
    monkeypatch.setattr(Surface, "curvature", lambda _, point: (-np.eye(len(point)), None))
    assert fit_ages(DATA).problems == ("the Hessian is not positive definite",)


def test_a_fit_reports_its_terms_its_cv_and_its_fitted_indices():
    fit = fit_ages(LIKE_THE_PAPER)
    assert not fit.problems and fit.terms().sum() == pytest.approx(fit.objective)
    assert fit.model.errors.cv == pytest.approx(np.exp(fit.point[-1]))
    # Each of the 40 free F's takes up nearly one of the 100 errors, so the true 0.1 shrinks.
    assert fit.model.errors.cv == pytest.approx(0.1 * np.sqrt(56 / 100), rel=0.2)
    at_the_mode = fit.model.residuals(fit.point)[:50]
    assert fit.model.index_residuals(fit.history) == pytest.approx(at_the_mode, abs=1e-3)


def test_the_unit_of_an_index_matters_only_under_a_bound():
    def R0(model, unit):
        indices = [replace(each.index, values=unit * each.index.values) for each in model.surveys]
        surveys = [replace(s, index=i) for s, i in zip(model.surveys, indices, strict=True)]
        return fit_ages(model.replace(surveys=surveys), cvs=False).estimates["R0"]

    bounded, free = LIKE_THE_PAPER, with_bounds(LIKE_THE_PAPER, None)
    assert R0(free, 5) == pytest.approx(R0(free, 1), rel=1e-3)
    assert R0(bounded, 5) > 1.3 * R0(bounded, 1)


def test_a_q_near_its_bound_says_so():
    fit = fit_ages(with_bounds(LIKE_THE_PAPER, 2e-7), cvs=False)
    assert any("of its bound" in each for each in fit.cautions) and "caution" in fit.summary()
    assert "of its bound" in profile(fit.model, [fit.estimates["R0"]])["warning"].item()


def test_a_yield_with_no_peak_says_so():
    oldest = [replace(gear, selectivity=[0, 0, 0, 1]) for gear in POPULATION.fleets]
    breeds_young = replace(BIOLOGY, fecundity=[9, 9, 9, 1], growth=(100, 3, -1))
    model = TOY.replace(population=Population(breeds_young, oldest))
    fit = fit_ages(model.simulate(model.point(1e5, 0.5, TOY_F), 1)[0])
    assert fit.cautions == ("the yield has no peak, so Fmsy is the search's limit of 3",)
    assert np.isnan(fit.cvs["Fmsy"]) and fit.cvs["R0"] > 0


def test_a_missing_status_and_a_collapsed_cv_say_why():
    closed = DATA.catch.mul(DATA.years < 2014, axis=0)
    assert "no fleet fished" in fit_ages(DATA.replace(catch=closed)).cautions[0]
    assert "cannot replace itself" in fit_ages(DATA.replace(pup_survival=0.1)).cautions[0]
    single = [replace(s, index=Index(s.index.name, [2010], [1.0], [1.0])) for s in DATA.surveys]
    errors = replace(DATA.errors, estimate_cv=True, effort_variance=np.inf)
    few = DATA.replace(surveys=single, errors=errors, modern_from=1990)
    assert "the overall CV falls to zero" in " ".join(fit_ages(few).problems)


def test_an_f_that_takes_a_whole_age_class_says_so():
    pulse = Gear("line", [0, 0, 0, 1], (6, 6))
    model = TOY.replace(population=Population(BIOLOGY, [TRAWL, pulse]))
    model = model.replace(
        ramp_to="first modern", errors=replace(model.errors, effort_variance=np.inf)
    )
    data, _ = model.simulate(model.point(1e5, 0.5, TOY_F), 1)
    catch = data.catch.copy()
    catch.loc[2014, "line"] *= 50
    fit = fit_ages(data.replace(catch=catch, R0_bounds=(1e3, 1.1e5)), cvs=False)
    assert "the F of line takes a whole age class in a month" in fit.problems
    caution = fit.summary()["caution"].iloc[0]
    assert "the catch of line jumps" in caution


def test_fixed_pup_survival_and_a_known_fmsy_have_no_cv():
    fit = fit_ages(DATA.replace(pup_survival=0.45), fmsy_known=True)
    assert fit.estimates["pup_survival"] == 0.45 and fit.terms()["prior"].item() == 0
    assert fit.cvs[["pup_survival", "Fmsy"]].tolist() == [0, 0]
    assert fit.cvs["F/Fmsy"] == pytest.approx(fit.cvs["F"])


def test_an_f_that_no_fleet_has_is_named(fit):
    assert not fit.cautions
    point = DATA.point(1e5, 0.5, np.full((25, 2), [0.1, 4]))
    of_fleet, of_status = cautions_at(DATA, point, pd.Series({**fit.estimates, "F/Fmsy": 2450}))
    assert (of_fleet.kind, of_status.kind) == (Caution.HIGH_F, Caution.FAR_ABOVE_FMSY)
    assert "the F of line is 4 in" in of_fleet and "2,450 times Fmsy" in of_status


def test_a_profile_does_not_blame_the_r0_that_it_holds(fit_on_a_bound):
    assert profile(fit_on_a_bound.model, [2e5])["warning"].item() == ""


def test_the_compiled_objective_is_the_plain_one():
    model, surface = LIKE_THE_PAPER, Surface(LIKE_THE_PAPER)
    centre = model.point(1e5, 0.5, TOY_F)
    for point in np.random.default_rng(0).normal(centre, 0.3, (20, len(centre))):
        assert surface.at(point)[0] == pytest.approx(plain.objective(model, point), rel=1e-11)


def test_a_mode_has_the_face_of_every_fit(fit, fit_on_a_bound):
    assert fit.converged and not fit_on_a_bound.converged
    assert fit.draws["MSY"].tolist() == [fit.estimates["MSY"]]
    assert fit.summary("MSY", "R0").to_dict("list") == {
        "estimate": [fit.estimates["MSY"], fit.estimates["R0"]],
        "cv": [fit.cvs["MSY"], fit.cvs["R0"]],
    }
    both = replace(fit_on_a_bound, cautions=("a caution",))
    assert list(both.summary("R0")) == ["estimate", "cv", "warning", "caution"]
    with pytest.raises(InputError, match="did you mean 'MSY'"):
        fit.summary("msy")


def test_a_fit_with_problems_can_be_stored(fit_on_a_bound):
    again = pickle.loads(pickle.dumps(fit_on_a_bound))
    assert of_kind(again.problems, Problem.ON_A_BOUND) == ["R0 is on a bound"]
    assert key_of(fit_on_a_bound) is not None

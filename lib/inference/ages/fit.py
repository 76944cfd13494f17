"""Fit the age-structured model: its posterior mode, the CVs there, and a profile."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from statsmodels.tools.numdiff import approx_fprime

from ...models.ages import reference_points
from ...models.ages.cautions import input_cautions
from ...models.ages.model import AgeStructuredModel
from ...models.ages.population import MOST_TAKEN, History, Population
from ...support import given
from ...support.store import kept_by_the_book
from ...support.types import Array, InputError
from ..production.fit import flagged
from .mode import Search, Surface, best_mode, log_bounds, minimise, start

_NEAR_ITS_BOUND = 0.9


@dataclass(frozen=True, eq=False, repr=False)
class AgeFit:
    """A posterior mode. `objective` is minus the log posterior there, up to a constant.

    If the overall CV was estimated, `model.errors.cv` is that estimate. `problems` are reasons
    not to trust the numbers. `cautions` name an input that seems wrong, what a bound decides, and
    why a status is missing.
    """

    model: AgeStructuredModel
    point: Array
    objective: float
    estimates: pd.Series
    cvs: pd.Series
    problems: tuple[str, ...]
    cautions: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """The stock's name, with a warning if the numbers cannot be trusted."""
        return self.model.name + (" (NOT CONVERGED)" if self.problems else "")

    @property
    def history(self) -> History:
        """The fitted population."""
        return self.model.history(self.point)

    def summary(self) -> pd.DataFrame:
        """Each quantity's `estimate`, and its `cv` by the delta method."""
        table = flagged(pd.DataFrame({"estimate": self.estimates, "cv": self.cvs}), self.problems)
        return table.assign(caution="; ".join(self.cautions)) if self.cautions else table

    def terms(self) -> pd.Series:
        """The parts of the objective, by kind and then by fleet or survey.

        Each error adds ½ (e²/v + log v). If the CV is fixed, log v is a constant, which
        `objective` leaves out.
        """
        objective = self.model.objective
        terms = objective.terms(objective.layout.parameters(self.point), self.history)
        fleets, surveys = self.model.catch.columns, self.model.stock.series
        names = {
            "catch": fleets,
            "indices": surveys,
            "effort": fleets,
            "prior": ["pup survival"],
            "penalty": surveys,
        }
        return pd.concat({kind: pd.Series(terms[kind], names[kind]) for kind in names})


def exact_history(model: AgeStructuredModel, R0: float, pup_survival: float) -> History:
    """The population from which the recorded catches, all in numbers, are removed exactly.

    >>> from lib import small_coastal
    >>> model = small_coastal.model("Sharpnose base")
    >>> np.allclose(exact_history(model, 4e6, 0.75).catch.sum(axis=2), model.catch, rtol=1e-4)
    True
    """
    given.instance("model", model, AgeStructuredModel)
    given.positive("R0", R0)
    given.number("pup_survival", given.positive("pup_survival", pup_survival), 0, 1)
    if model.in_weight:
        raise InputError("to remove the catches exactly, all of them must be in numbers")
    return model.population.history(R0, pup_survival, model.catches, exact=True)


@kept_by_the_book
def fit_ages(model: AgeStructuredModel, *, cvs: bool = True, fmsy_known: bool = False) -> AgeFit:
    """Find the posterior mode and, unless `cvs` is off, CVs from the Hessian there.

    `AgeFit.problems` names a parameter that ends on a bound, and a Hessian that is not positive
    definite; the CVs are then NaN. With `fmsy_known` the CVs treat Fmsy as a constant, as some
    published ones do.
    """
    given.instance("model", model, AgeStructuredModel)
    given.flag("cvs", cvs)
    given.flag("fmsy_known", fmsy_known)
    mode = best_mode(model)
    problems, estimates = _problems(model, mode), _estimates(model, mode.point)
    sd = np.full(len(estimates), np.nan)
    if cvs and not problems:
        surface = Surface(model)
        hessian, outline_slopes = surface.curvature(mode.point)
        curvatures, axes = np.linalg.eigh(hessian)
        # A curvature within rounding error of zero may come out with either sign.
        if curvatures[0] <= 1e-10 * curvatures[-1]:
            problems.append("the Hessian is not positive definite")
        else:
            outline, held = surface.at(mode.point)[2], estimates["Fmsy"] if fmsy_known else None
            gradients = _quantity_slopes(model.population, outline, held) @ outline_slopes
            sd = np.sqrt(((gradients @ axes) ** 2 / curvatures).sum(axis=1))  # the delta method
    objective = _objective(model, mode)
    cautions = input_cautions(model) + _cautions(model, mode.point, estimates)
    if model.errors.estimate_cv:
        cv = float(model.objective.layout.parameters(mode.point).cv)
        model = model.replace(errors=replace(model.errors, cv=cv))
    found = objective, estimates, sd / estimates
    return AgeFit(model, mode.point, *found, tuple(problems), tuple(cautions))


@kept_by_the_book
def profile(model: AgeStructuredModel, values: Iterable[float]) -> pd.DataFrame:
    """For each R0, the least `objective` over all other parameters, and the quantities there.

    `warning` names whatever else ended on a bound, or near one.
    """
    given.instance("model", model, AgeStructuredModel)
    rows, values = {}, given.numbers("values", values).tolist()
    if not values:
        raise InputError("values must hold at least one R0")
    for R0 in values:
        if not model.R0_bounds[0] <= R0 <= model.R0_bounds[1]:
            raise InputError(f"R0 of {R0:g} is outside its bounds")
        best = minimise(model, start(model, R0), hold_R0=True)
        estimates = _estimates(model, best.point)
        warnings = _problems(model, best, R0_held=True)
        rows[R0] = {
            "objective": _objective(model, best),
            **estimates,
            "converged": best.ended,
            "warning": "; ".join(warnings + _cautions(model, best.point, estimates)),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _estimates(model: AgeStructuredModel, point: Array) -> pd.Series:
    found = model.objective.layout.parameters(point)
    return model.population.quantities(found.R0, found.pup_survival, model.history(point))


def _objective(model: AgeStructuredModel, search: Search) -> float:
    """The value, without the log-variance terms if they are constant."""
    if model.errors.estimate_cv:
        return search.value
    found = model.objective.layout.parameters(search.point)
    errors = model.objective.errors(found, model.history(search.point)).values()
    return search.value - sum(0.5 * (np.log(e.variance) * e.present).sum() for e in errors)


def _problems(model: AgeStructuredModel, search: Search, R0_held: bool = False) -> list[str]:
    problems = []
    for k, (name, bounds) in enumerate(log_bounds(model).items()):
        on_bound = np.abs(bounds - search.point[k]) < 1e-3
        if on_bound.any() and not (name == "R0" and R0_held):
            problems.append(f"{name} is on a bound")
            if name == "R0":
                problems.append(_why_R0_is_bound(model, lower=on_bound[0]))
    found = model.objective.layout.parameters(search.point)
    if model.errors.estimate_cv and found.cv < 1e-5:
        problems.append("the overall CV falls to zero, as the data are too few")
    for fleet, F in zip(model.population.fleets, model.objective.effort.F(found).T, strict=True):
        first, last = fleet.season
        if F.max() * fleet.selectivity.max() / (last - first + 1) >= MOST_TAKEN:
            problems.append(f"the F of {fleet.name} takes a whole age class in a month")
    if not search.ended:
        problems.append("the search stopped short of the mode")
    return problems


def _why_R0_is_bound(model: AgeStructuredModel, lower: bool) -> str:
    least, most = model.R0_bounds
    if lower:
        bound, way_out = f"lower bound of {least:g} recruits", "lower that bound"
    else:
        bound, way_out = f"upper bound of {most:g} recruits", "the data set no limit on R0"
    return (
        f"R0_bounds sets its {bound}; check that the unit of the catch is single animals, and not "
        f"thousands or a weight; if it is, then {way_out}"
    )


def _cautions(model: AgeStructuredModel, point: Array, estimates: pd.Series) -> list[str]:
    cautions, odds = [], model.objective.layout.parameters(point).q_odds
    for survey, share in zip(model.surveys, odds / (1 + odds), strict=True):
        if survey.q_bound is not None and share > _NEAR_ITS_BOUND:
            cautions.append(f"the q of {survey.index.name} is at {share:.0%} of its bound")
    F = model.history(point).F * model.population.selectivity.max(axis=1)
    if F.max() > reference_points.LARGEST_F:
        year, fleet = np.unravel_index(F.argmax(), F.shape)
        cautions.append(
            f"the F of {model.catch.columns[fleet]} is {F.max():.3g} in {model.years[year]}, which "
            "takes nearly every animal of an age; check that catch, and the fleet's selectivity"
        )
    if estimates["F/Fmsy"] > 50:
        cautions.append(
            f"the last F is {estimates['F/Fmsy']:,.0f} times Fmsy, which is not believable; check "
            "the last year's catch, and mortality and fecundity"
        )
    if not estimates["alpha"] > 1:
        cautions.append("alpha is not above 1, so the stock cannot replace itself and has no MSY")
    elif estimates["F"] == 0:
        cautions.append("no fleet fished in the last year, so MSY has no mix of fleets to use")
    elif estimates["Fmsy"] > 0.999 * reference_points.LARGEST_F:
        limit = reference_points.LARGEST_F
        cautions.append(f"the yield has no peak, so Fmsy is the search's limit of {limit:g}")
    return cautions


def _quantity_slopes(population: Population, outline: Array, held_fmsy: float | None) -> Array:
    """By quantity and by number of the outline. Fmsy is searched for afresh, unless it is held."""

    def quantities(change: Array) -> Array:
        R0, pup_survival, N, B, SSF, *F = outline * (1 + change)
        last, fmsy = reference_points.LastYear(N, B, SSF, np.array(F)), held_fmsy
        if fmsy is None:
            fmsy = reference_points.find_fmsy(population, pup_survival, last)
        if fmsy > 0.999 * reference_points.LARGEST_F:  # the yield has no peak
            fmsy = np.nan
        with np.errstate(invalid="ignore", divide="ignore"):
            found = reference_points.quantities(population, R0, pup_survival, last, fmsy)
        return np.array(list(found.values()))

    by_relative_change = approx_fprime(np.zeros(len(outline)), quantities, 2e-3, centered=True)
    return np.asarray(by_relative_change / np.where(outline > 0, outline, 1.0))

"""Why a mode of the age-structured model cannot be trusted, and what else to be wary of there."""

from collections.abc import Iterator
from enum import Enum

import numpy as np
import pandas as pd

from ...models.ages.model import AgeStructuredModel
from ...models.ages.population import MOST_TAKEN
from ...models.ages.reference_points import LARGEST_F
from ...support.notes import Note
from ...support.types import Array
from .mode import Search, log_bounds

NO_PEAK = 0.999 * LARGEST_F
"""An Fmsy above this is only the end of the search for it."""
_NEAR_ITS_BOUND = 0.9
_CHECK_THE_UNIT = (
    "check that the unit of the catch is single animals, and not thousands or a weight"
)


class Problem(Enum):
    """Reasons not to trust a fit's numbers."""

    ON_A_BOUND = "{name} is on a bound"
    LEAST_R0 = (
        "R0_bounds sets its lower bound of {bound:g} recruits; "
        f"{_CHECK_THE_UNIT}; if it is, then lower that bound"
    )
    MOST_R0 = (
        "R0_bounds sets its upper bound of {bound:g} recruits; "
        f"{_CHECK_THE_UNIT}; if it is, then the data set no limit on R0"
    )
    NO_CV = "the overall CV falls to zero, as the data are too few"
    WHOLE_AGE_TAKEN = "the F of {fleet} takes a whole age class in a month"
    STOPPED_SHORT = "the search stopped short of the mode"
    SADDLE = "the Hessian is not positive definite"


class Caution(Enum):
    """What a bound decides, what is hard to believe, and why a status is missing."""

    Q_NEAR_BOUND = "the q of {survey} is at {share:.0%} of its bound"
    HIGH_F = (
        "the F of {fleet} is {F:.3g} in {year}, which takes nearly every animal of an age; check "
        "that catch, and the fleet's selectivity"
    )
    FAR_ABOVE_FMSY = (
        "the last F is {ratio:,.0f} times Fmsy, which is not believable; check the last year's "
        "catch, and mortality and fecundity"
    )
    NO_MSY = "alpha is not above 1, so the stock cannot replace itself and has no MSY"
    NO_FISHING = "no fleet fished in the last year, so MSY has no mix of fleets to use"
    NO_PEAK = "the yield has no peak, so Fmsy is the search's limit of {limit:g}"


def problems_at(model: AgeStructuredModel, search: Search, R0_held: bool = False) -> Iterator[Note]:
    """The problems where a search stopped. An R0 that was held is not blamed for its bound."""
    for k, (name, bounds) in enumerate(log_bounds(model).items()):
        on_lower, on_upper = np.abs(bounds - search.point[k]) < 1e-3
        if (on_lower or on_upper) and not (name == "R0" and R0_held):
            yield Note(Problem.ON_A_BOUND, name=name)
            if name == "R0" and on_lower:
                yield Note(Problem.LEAST_R0, bound=model.R0_bounds[0])
            elif name == "R0":
                yield Note(Problem.MOST_R0, bound=model.R0_bounds[1])
    found = model.parameters(search.point)
    if model.errors.estimate_cv and found.cv < 1e-5:
        yield Note(Problem.NO_CV)
    for fleet, F in zip(model.population.fleets, model.objective.effort.F(found).T, strict=True):
        first, last = fleet.season
        if F.max() * fleet.selectivity.max() / (last - first + 1) >= MOST_TAKEN:
            yield Note(Problem.WHOLE_AGE_TAKEN, fleet=fleet.name)
    if not search.ended:
        yield Note(Problem.STOPPED_SHORT)


def cautions_at(model: AgeStructuredModel, point: Array, estimates: pd.Series) -> Iterator[Note]:
    """The cautions about a point, and about the quantities that follow from it."""
    odds = model.parameters(point).q_odds
    for survey, share in zip(model.surveys, odds / (1 + odds), strict=True):
        if survey.q_bound is not None and share > _NEAR_ITS_BOUND:
            yield Note(Caution.Q_NEAR_BOUND, survey=survey.index.name, share=share)
    F = model.history(point).F * model.population.selectivity.max(axis=1)
    if F.max() > LARGEST_F:
        y, i = np.unravel_index(F.argmax(), F.shape)
        yield Note(Caution.HIGH_F, fleet=model.catch.columns[i], F=F.max(), year=model.years[y])
    if estimates["F/Fmsy"] > 50:
        yield Note(Caution.FAR_ABOVE_FMSY, ratio=estimates["F/Fmsy"])
    if not estimates["alpha"] > 1:
        yield Note(Caution.NO_MSY)
    elif estimates["F"] == 0:
        yield Note(Caution.NO_FISHING)
    elif estimates["Fmsy"] > NO_PEAK:
        yield Note(Caution.NO_PEAK, limit=LARGEST_F)

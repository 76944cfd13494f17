"""Lay out a model's data and settings as the arrays of its objective.

The shapes depend only on the numbers of years, ages, fleets and surveys. So the runs of one stock
share their compiled code, whatever their settings are.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...core.observations import Observations
from ...support.types import AnyArray, Array
from .objective import Catches, Effort, Indices
from .settings import Errors, Survey


def effort(
    fished: AnyArray, modern: AnyArray, constant: AnyArray, ramp_to: str, errors: Errors
) -> Effort:
    """`fished` is by year and fleet, `modern` by year, and `constant` by fleet."""
    modern, rows = modern[:, None], np.arange(len(fished))[:, None]
    historic_years, omitted = int((~modern).sum()), errors.effort_variance == np.inf
    present = fished & modern & (not omitted)
    latest = np.maximum.accumulate(np.where(present, rows, -1))
    before = np.vstack([np.full(fished.shape[1], -1), latest[:-1]])
    # A gap weakens the memory. A fleet's first deviation has none, and the stationary variance.
    correlation = np.where(before >= 0, float(errors.correlation) ** (rows - before), 0.0)
    return Effort(
        historic=fished & ~modern,
        ramp=np.where(constant, 0.0, rows / max(historic_years, 1)),
        ramps_to_typical=ramp_to == "typical",
        first_modern=historic_years,
        present=present,
        before=np.maximum(before, 0),
        correlation=correlation,
        widening=(1 - correlation**2) / (1 - errors.correlation**2),
        multiplier=float(errors.effort),
        variance=0.0 if omitted else float(errors.effort_variance or 0),
    )


def catches(
    catch: pd.DataFrame,
    modern: AnyArray,
    in_weight: Sequence[str],
    doubtful: Mapping[tuple[str, int], float],
    errors: Errors,
) -> Catches:
    """`modern` is by year, and `doubtful` has factors on the CVs of single catches."""
    values = np.array(catch, dtype=float, order="C")
    point_weights = np.ones(values.shape)
    point_weights[~modern] = errors.historic
    for (fleet, year), factor in doubtful.items():
        point_weights[catch.index.get_loc(year), catch.columns.get_loc(fleet)] *= factor
    return Catches(
        present=values > 0,
        log_catch=np.log(np.where(values > 0, values, 1.0)),
        multiplier=errors.catch * point_weights,
        in_weight=catch.columns.isin(in_weight),
    )


def indices(
    values: Observations, surveys: Sequence[Survey], years: int, mortality: Array, errors: Errors
) -> Indices:
    """The surveys' values in tables with a row for each of so many `years`."""

    def by_year(each: Array | float) -> Array:
        return values.by_series_and_year(each, years).T

    present = by_year(1.0) > 0
    point_weights = np.where(present, by_year(values.cv if errors.by_cv else 1.0), 1.0)
    return Indices(
        present=present,
        log_index=by_year(values.log_index),
        multiplier=errors.index * point_weights,
        exposure=np.stack([_exposure(survey, mortality) for survey in surveys], axis=-1),
        in_weight=np.array([survey.in_weight for survey in surveys]),
        bounded=np.array([survey.q_bound is not None for survey in surveys]),
        q_bound=np.array([survey.q_bound or 1.0 for survey in surveys]),
    )


def _exposure(survey: Survey, mortality: Array) -> Array:
    """By month and age. A history has a thirteenth month, which is the end of the year."""
    exposure, (first, last) = np.zeros((13, len(mortality))), survey.gear.season
    if survey.month is None:
        exposure[first - 1 : last] = np.exp(-mortality / 12) / (last - first + 1)
    else:
        exposure[survey.month - 1] = 1
    return exposure * survey.gear.selectivity

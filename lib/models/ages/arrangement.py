"""Lay out a model's data and settings as the arrays of its objective.

The shapes depend only on the numbers of years, ages, fleets and surveys. So the runs of one stock
share their compiled code, whatever their settings are.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...core.priors import LogNormal
from ...support.types import Array
from .objective import Catches, Effort, Indices, Objective
from .parameters import FREE, Layout, Parameters
from .settings import Survey

if TYPE_CHECKING:
    from .model import AgeStructuredModel


def arrange(model: "AgeStructuredModel") -> Objective:
    """The objective of a model."""
    prior, median, variance = model.pup_survival, 1.0, 1.0  # a fixed pup survival has no prior
    if isinstance(prior, LogNormal):
        median = float(replace(prior, lower=0, upper=np.inf).quantile(0.5))
        variance = float(prior.log_sd) ** 2
    effort = _effort(model)
    data = effort, _catches(model), _indices(model)
    return Objective(model.population, _layout(model, effort), *data, median, variance)


def _layout(model: "AgeStructuredModel", effort: Effort) -> Layout:
    fished, modern = model.catches > 0, model.years >= model.modern_from
    constant = model.catch.columns.isin(model.constant_effort)
    has_first = effort.historic.any(axis=0) & (constant | fished[0])
    first_F = [
        model.first_F.get(fleet, FREE if has_first[k] else 0.0)
        for k, fleet in enumerate(model.catch)
    ]
    values = Parameters(
        R0=FREE,
        pup_survival=FREE if isinstance(model.pup_survival, LogNormal) else model.pup_survival,
        typical_F=np.where(effort.present.any(axis=0), FREE, 1.0),
        first_F=np.array(first_F),
        modern_F=np.where(fished.T & modern, FREE, 0.0),
        q_odds=np.array([1.0 if survey.q_bound is None else FREE for survey in model.surveys]),
        cv=FREE if model.errors.estimate_cv else float(model.errors.cv),
    )
    return Layout.of(values)


def _effort(model: "AgeStructuredModel") -> Effort:
    errors, fished = model.errors, model.catches > 0
    modern, rows = model.years[:, None] >= model.modern_from, np.arange(len(fished))[:, None]
    historic_years, omitted = int((~modern).sum()), errors.effort_variance == np.inf
    present = fished & modern & (not omitted)
    latest = np.maximum.accumulate(np.where(present, rows, -1))
    before = np.vstack([np.full(fished.shape[1], -1), latest[:-1]])
    # A gap weakens the memory. A fleet's first deviation has none, and the stationary variance.
    correlation = np.where(before >= 0, float(errors.correlation) ** (rows - before), 0.0)
    constant = model.catch.columns.isin(model.constant_effort)
    return Effort(
        historic=fished & ~modern,
        ramp=np.where(constant, 0.0, rows / max(historic_years, 1)),
        ramps_to_typical=model.ramp_to == "typical",
        first_modern=historic_years,
        present=present,
        before=np.maximum(before, 0),
        correlation=correlation,
        widening=(1 - correlation**2) / (1 - errors.correlation**2),
        multiplier=float(errors.effort),
        variance=0.0 if omitted else float(errors.effort_variance or 0),
    )


def _catches(model: "AgeStructuredModel") -> Catches:
    present = model.catches > 0
    point_weights = np.ones(present.shape)
    point_weights[model.years < model.modern_from] = model.errors.historic
    for (fleet, year), factor in model.doubtful_catches.items():
        point_weights[year - model.years[0], model.catch.columns.get_loc(fleet)] *= factor
    return Catches(
        present=present,
        log_catch=np.log(np.where(present, model.catches, 1.0)),
        multiplier=model.errors.catch * point_weights,
        in_weight=model.catch.columns.isin(model.in_weight),
    )


def _indices(model: "AgeStructuredModel") -> Indices:
    values, surveys = model.observations, model.surveys

    def by_year(each: Array | float) -> Array:
        return values.by_series_and_year(each, len(model.years)).T

    present = by_year(1.0) > 0
    point_weights = np.where(present, by_year(values.cv if model.errors.by_cv else 1.0), 1.0)
    mortality = model.population.biology.mortality
    return Indices(
        present=present,
        log_index=by_year(values.log_index),
        multiplier=model.errors.index * point_weights,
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

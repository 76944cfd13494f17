"""The objective of the age-structured model, written out one survey and one fleet at a time.

The fits run `objective.Objective.value`, which gives the same number from tables that JAX can
compile. A test holds the two together, so to change the model you must change both.
"""

import numpy as np

from ...core.priors import LogNormal
from ...support.types import Array, InputError
from .model import AgeStructuredModel
from .parameters import Parameters
from .settings import Survey, log_variance, uncut_median


def objective(model: AgeStructuredModel, point: Array) -> float:
    """Σ ½ (e²/σ² + log σ²) − log prior(log s) + penalty: minus the log posterior.

    A `point` holds all the parameters in one array. For `fit.point`, this is `fit.terms().sum()`.
    The population follows the equations of `population.py`. Catches and indices in weight are left
    out of this form, and it refuses them.

    >>> from lib import exact_history, small_coastal
    >>> model = small_coastal.model("Sharpnose base")
    >>> for R0 in (4e6, 4e7):
    ...     point = model.point(R0, 0.75, exact_history(model, R0, 0.75).F)
    ...     print(round(objective(model, point)))
    231
    248
    """
    if model.in_weight or any(survey.in_weight for survey in model.surveys):
        raise InputError("the plain objective takes catches and indices in numbers, not in weight")
    p, errors = model.parameters(point), model.errors
    history = model.population.history(p.R0, p.pup_survival, fishing_mortality(model, p))
    total = effort_cost(model, p)  # zero in the chapter, which leaves this term out

    for survey, odds in zip(model.surveys, p.q_odds, strict=True):
        index, u = survey.index, survey.q_bound
        N = history.numbers[index.years - model.years[0]]
        seen = visible(survey, N, model.population.biology.mortality)
        weights = index.cv if errors.by_cv else np.ones(len(seen))
        variance = log_variance(weights * errors.index * p.cv)  # each CV is a multiple of one CV
        if u is None:  # the best q makes the weighted mean of the errors zero
            q = np.exp(np.average(np.log(index.values / seen), weights=1 / variance))
        else:  # the parameter is the odds of q/u, which keeps q under its bound u
            q = u * odds / (1 + odds)
            total -= 1e-6 / u * np.log(4 * q / u * (1 - q / u))  # the bound's penalty
        total += cost(np.log(index.values / (q * seen)), variance)

    for y, i in np.argwhere(model.catches > 0):  # each year and fleet that has a catch
        year, fleet = model.years[y], model.catch.columns[i]
        weight = errors.historic if year < model.modern_from else 1
        weight *= model.doubtful_catches.get((fleet, year), 1)
        variance = log_variance(weight * errors.catch * p.cv)
        total += cost(np.log(model.catches[y, i] / history.catch[y, i].sum()), variance)

    if isinstance(prior := model.pup_survival, LogNormal):  # or else it is fixed
        total += cost(np.log(p.pup_survival / uncut_median(prior)), prior.log_sd**2)
    return float(total)


def cost(e: Array, variance: Array | float) -> float:
    """The paper's equation 10: minus the log density of normal errors e, without its constant."""
    return float(np.sum(0.5 * (e**2 / variance + np.log(variance))))


def visible(survey: Survey, N: Array, M: Array) -> Array:
    """The paper's equation 9: the sharks that a survey sees, Σ v N. N is by year, month and age."""
    v, (first, last) = survey.gear.selectivity, survey.gear.season
    if survey.month is not None:
        return N[:, survey.month - 1] @ v
    after_natural_deaths = N[:, first - 1 : last] * np.exp(-M / 12)
    return np.asarray(after_natural_deaths.mean(axis=1) @ v)


def fishing_mortality(model: AgeStructuredModel, p: Parameters) -> Array:
    """The paper's equation 4: F by year and fleet. A historic F is constant, or on a line."""
    F, historic_years = np.array(p.modern_F.T), np.sum(model.years < model.modern_from)
    for y, i in np.argwhere(model.catches[:historic_years] > 0):
        if model.catch.columns[i] in model.constant_effort:
            end = p.first_F[i]
        elif model.ramp_to == "typical":
            end = p.typical_F[i]
        else:
            end = F[historic_years, i]
        F[y, i] = p.first_F[i] + (end - p.first_F[i]) * y / historic_years
    return F


def effort_cost(model: AgeStructuredModel, p: Parameters) -> float:
    """The paper's equation 5: a modern F is the typical one × exp(δ).

    Here δ = ρ × last year's δ + an error. A fleet's first δ has the variance that δ has in the long
    run. After a gap of k years, the correlation is ρᵏ.
    """
    errors, rho, total = model.errors, model.errors.correlation, 0.0
    variance = errors.effort_variance or log_variance(errors.effort * p.cv)
    if variance == np.inf:  # each F is quite free, as in the small coastal runs
        return 0.0
    long_run = variance / (1 - rho**2)
    for F, typical in zip(p.modern_F, p.typical_F, strict=True):
        years = np.flatnonzero(F)
        delta, memory = np.log(F[years] / typical), rho ** np.diff(years)
        total += cost(delta[0], long_run)
        total += cost(delta[1:] - memory * delta[:-1], (1 - memory**2) * long_run)
    return total

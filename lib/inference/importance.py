"""Fit the exact surplus production model by sampling-importance-resampling (SIR)."""

import time
from dataclasses import replace

import numpy as np

from ..core.types import Array, Draws, InputError, Seed
from ..models.production.surplus import SurplusModel
from ..samplers.importance import Evaluated, importance_sample, more_draws, problems, select
from ..samplers.weighted import GROUPS, Moments, WeightSpread
from .fit import Fit
from .proposals import Adaptive, ImportanceFunction, log_prior, uncut_log_prior

DRAWS = 256_000
_PICKS = 20_000


def sir(
    model: SurplusModel,
    importance: ImportanceFunction = Adaptive(),  # noqa: B008 (frozen, so safe to share)
    *,
    draws: int = DRAWS,
    resample: int = 10_000,
    seed: Seed = 0,
) -> Fit:
    """Fit a model by weighting `draws` from an importance function.

    Draws that break a bound or crash the stock are dropped. Means and CVs use all the weights;
    `Fit.draws` is a `resample` in proportion to them. Memory does not grow with `draws`.

    `Fit.diagnostics` has the BSP program's checks (`cv_weights`, `cv_posterior` for likelihood
    times prior, `cv_ratio`, `max_weight`), `ess`, `pareto_k` and `cpu_seconds`. The fit has
    converged if it has 1,000 effective draws, no draw holds 0.5% of the weight, and Pareto k is
    under 0.7. The last is waived while no draw holds 0.1%: k measures the shape of the largest
    weights whatever their size, and is often high when they are all but equal. A fit that has not
    converged says how many draws to ask for.

    >>> from lib import lcs_2006
    >>> fit = sir(lcs_2006.baseline("Sandbar"))
    >>> fit.converged, round(fit.mean("depletion"), 1)
    (True, 0.3)
    """
    if not model.free:
        raise InputError("every parameter is fixed, so there is nothing to estimate")
    if draws < 64 or resample < 1:
        raise InputError("SIR needs at least 64 draws, and a resample of at least 1")

    def target(batch: Draws) -> Evaluated:
        abundance = model.abundance(batch)
        alive = np.flatnonzero(abundance[-1] > 0)
        batch, abundance = select(batch, alive), abundance.take(alive, axis=1)
        return Evaluated(
            possible=alive,
            log_likelihood=model.log_likelihood(batch, abundance),
            log_prior=uncut_log_prior(model, batch),
            quantities=model.quantities(batch, abundance),
        )

    rng, began = np.random.default_rng(seed), time.process_time()
    found = importance_sample(importance.prepare(model, rng), target, draws, resample, rng)
    if found is None:
        raise model.no_survivor()
    diagnostics = found.diagnostics | {"cpu_seconds": time.process_time() - began}
    remedy = more_draws(diagnostics, draws)
    if not isinstance(importance, Adaptive):
        remedy = f"use the adaptive importance function, or {remedy}"
    return Fit(model, found.draws, found.moments, diagnostics, problems(diagnostics, remedy))


def weighted_fit(
    model: SurplusModel,
    draws: Draws,
    log_weights: Array,
    rng: np.random.Generator,
    *,
    abundance: Array | None = None,
    asked_for: int | None = None,
) -> Fit:
    """A fit from weighted draws that are in memory. `asked_for` is the user's `draws`, if any."""
    quantities = model.quantities(draws, model.abundance(draws) if abundance is None else abundance)
    moments, weights = Moments(), WeightSpread(tail=300)
    for part in np.array_split(rng.permutation(np.flatnonzero(np.isfinite(log_weights))), GROUPS):
        moments.add(select(quantities, part), log_weights[part])
        weights.add(log_weights[part])
    # Picks at even steps of weight, in order of depletion, add little noise to a projection.
    order = quantities["depletion"].argsort()
    cumulative = np.exp(log_weights[order] - log_weights.max()).cumsum()
    steps = (rng.permutation(_PICKS) + 1 - rng.random()) / _PICKS
    resample = select(draws, order[cumulative.searchsorted(steps * cumulative[-1])])
    diagnostics = weights.evenness()
    remedy = more_draws(diagnostics, asked_for) if asked_for else "fit the model afresh"
    return Fit(model, resample, moments.table(), diagnostics, problems(diagnostics, remedy))


def reweight(fit: Fit, model: SurplusModel, seed: Seed = 0) -> Fit:
    """The posterior under `model`'s priors, from a fit under others that cover them.

    The likelihood cancels, so each draw's weight is the new prior density over the old.
    """
    assert isinstance(fit.model, SurplusModel)
    log_weights = log_prior(model, fit.draws) - log_prior(fit.model, fit.draws)
    if np.isfinite(log_weights).sum() < 64:
        raise InputError("the new priors exclude nearly all draws of the fit; fit the model afresh")
    found = weighted_fit(model, fit.draws, log_weights, np.random.default_rng(seed))
    return replace(found, problems=fit.problems + found.problems)

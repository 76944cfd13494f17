"""Sampling-importance-resampling (SIR): draw, weight each draw, and resample by the weights."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..support import progress
from ..support.types import Array, Draws, Integers
from .fitted import Problem, noted
from .weighted import GROUPS, Moments, Reservoir, WeightSpread, jackknife, rounded_up

Proposer = Callable[[int], tuple[dict[str, Array], Array]]
"""Given a count: that many draws, and the log of prior density over proposal density at each.

The draws of one call may depend on each other, but not on those of another call.
"""
LEAST_ESS, MOST_WEIGHT, MOST_PARETO_K = 1000, 0.005, 0.7
_HARMLESS_WEIGHT = 0.001
_LEAST_BATCHES, _SMALL_BATCH, _LARGEST_BATCH = 16, 4096, 16_000


class Evaluated(NamedTuple):
    """What a target says of some draws: which are `possible`, and the rest for those alone."""

    possible: Integers
    log_likelihood: Array
    log_prior: Array
    quantities: Draws


@dataclass(frozen=True, eq=False)
class Resample:
    """Equally weighted draws, with the moments and diagnostics of all the weighted ones."""

    draws: dict[str, Array]
    moments: pd.DataFrame
    diagnostics: dict[str, float]


def importance_sample(
    propose: Proposer,
    target: Callable[[Draws], Evaluated],
    draws: int,
    resample: int,
    rng: np.random.Generator,
) -> Resample | None:
    """Weight each draw by likelihood × prior / proposal. None means that no draw was possible.

    The draws come in batches and are not kept, so memory does not grow with their number. The
    batches are independent replicates, and their differences give the Monte Carlo errors.
    """
    moments, reservoir = Moments(), Reservoir(resample, rng)
    weights = WeightSpread(tail=math.ceil(min(draws / 5, 3 * draws**0.5, 2000)))
    posterior = WeightSpread()
    batches = batch_count(draws)
    for done, size in enumerate(np.diff(np.linspace(0, draws, batches + 1).astype(int))):
        progress.detail(f"{done / batches:.0%} of {draws:,} draws")
        batch, log_ratio = propose(size)  # the ratio is prior / proposal
        within_bounds = np.flatnonzero(np.isfinite(log_ratio))
        batch, log_ratio = select(batch, within_bounds), log_ratio[within_bounds]
        found = target(batch)
        if len(found.possible) == 0:
            continue
        log_weights = found.log_likelihood + log_ratio[found.possible]
        moments.add(found.quantities, log_weights)
        reservoir.add(select(batch, found.possible), log_weights)
        weights.add(log_weights)
        posterior.add(found.log_likelihood + found.log_prior)
    if not reservoir.draws:
        return None
    diagnostics = weights.evenness() | _bsp_diagnostics(weights, posterior)
    return Resample(reservoir.draws, moments.table(), diagnostics)


def batch_count(draws: int) -> int:
    """Enough batches to measure an error, but not so many that each is small and uneven.

    >>> batch_count(1000), batch_count(2**16), batch_count(256_000), batch_count(10**6)
    (16, 16, 32, 63)
    """
    wanted = min(max(draws // _SMALL_BATCH, _LEAST_BATCHES), GROUPS)
    return max(wanted, math.ceil(draws / _LARGEST_BATCH))


def select(draws: Draws, places: Integers) -> dict[str, Array]:
    """Some of the draws."""
    return {name: values.take(places, axis=-1) for name, values in draws.items()}


def _bsp_diagnostics(weights: WeightSpread, posterior: WeightSpread) -> dict[str, float]:
    """The CVs of the weights and of likelihood × prior, their ratio, and the error of each."""
    cvs = {"cv_weights": weights.cvs(), "cv_posterior": posterior.cvs()}
    cvs["cv_ratio"] = cvs["cv_weights"] / np.maximum(cvs["cv_posterior"], 1e-12)
    estimates = {name: float(values[0]) for name, values in cvs.items()}
    errors = {f"{name}_error": float(jackknife(values[1:])) for name, values in cvs.items()}
    return estimates | errors


def problems(diagnostics: dict[str, float], remedy: str) -> tuple[str, ...]:
    """Why some weights cannot be trusted, if so, with what to do about it after the last."""
    ess, largest, k = (diagnostics[name] for name in ("ess", "max_weight", "pareto_k"))
    failed = {}
    if not ess >= LEAST_ESS:
        failed[Problem.FEW_DRAWS] = ess
    if not largest < MOST_WEIGHT:
        failed[Problem.HEAVY_DRAW] = largest
    if not (k < MOST_PARETO_K or largest < _HARMLESS_WEIGHT):
        failed[Problem.HEAVY_TAIL] = k
    return noted(failed, remedy)


def more_draws(diagnostics: dict[str, float], draws: int) -> str:
    """How many draws to ask for: twice what would just do, as more draws find larger weights."""
    allowed = MOST_WEIGHT if diagnostics["pareto_k"] < MOST_PARETO_K else _HARMLESS_WEIGHT
    factor = max(LEAST_ESS / diagnostics["ess"], diagnostics["max_weight"] / allowed)
    return f"raise draws to about {rounded_up(2 * factor * draws)}"

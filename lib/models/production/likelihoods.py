"""Likelihoods of the indices for many draws at once. `plain.py` has their equations: read it first.

In all of them log I = log q + log N + e. Each series' catchability q takes its best value, unless
it has a prior. Most take `log_abundance` by draw at each of the indices' `times`, and return each
draw's log likelihood, up to a constant.
"""

import numpy as np

from ...core.observations import Observations
from ...support.arrays import namespace
from ...support.types import AnyArray, Array

DEGREES_OF_FREEDOM = 4
"""Of Student-t errors. With 4, a miss of five times the scale comes once in 130 values."""
_REWEIGHTINGS = 10


def fit_catchability(
    weight: AnyArray, log_index: AnyArray, log_abundance: AnyArray
) -> tuple[AnyArray, AnyArray]:
    """By series and draw: the best log q, and the weighted sum of squared residuals around it.

    `weight` and `log_index` run by series and time, and the weight of a missing value is zero.
    With d = log I − log N, the best log q is Σ w d / Σ w, and the sum of squares is
    Σ w d² − (log q)² Σ w. For speed no residual is formed: each sum is written out in log I and
    log N, which makes it a product of matrices.
    """
    xp, weighted_index = namespace(log_abundance), weight * log_index
    total_weight = weight.sum(axis=1, keepdims=True)
    total_weight = xp.where(total_weight > 0, total_weight, 1.0)  # a series may be padding
    log_q = (weighted_index.sum(axis=1, keepdims=True) - weight @ log_abundance) / total_weight
    squares = (
        (weighted_index * log_index).sum(axis=1, keepdims=True)
        - 2 * weighted_index @ log_abundance
        + weight @ log_abundance**2
        - total_weight * log_q**2
    )
    # Rounding error could make the sum of a perfect fit negative.
    return log_q, xp.maximum(squares, 1e-12)


def fit_series(
    indices: Observations, log_abundance: Array, weights: Array | float = 1.0
) -> tuple[Array, Array]:
    """The same for a list of observations, and their weights."""
    weight = indices.by_series_and_time(weights)
    log_index = indices.by_series_and_time(indices.log_index)
    return fit_catchability(weight, log_index, log_abundance)


def equal_weights(indices: Observations, log_abundance: Array, variance: Array) -> Array:
    """The fast form of `plain.equal_weights`."""
    _, squares = fit_series(indices, log_abundance)
    return np.asarray(-0.5 * (squares.sum(axis=0) / variance + len(indices.row) * np.log(variance)))


def best_log_q(indices: Observations, log_ratio: Array, variance: Array) -> Array:
    """By series and draw, the mean of the `log_ratio` log(I/N), weighted by precision."""
    return indices.total(log_ratio / variance) / indices.total(1 / variance)


def own_variances(residuals: Array, variance: Array) -> Array:
    """Each observation has its own variance v, by draw: −½ Σ (e²/v + log v)."""
    return np.asarray(-0.5 * (residuals**2 / variance + np.log(variance)).sum(axis=0))


def student_t(residuals: AnyArray, variance: AnyArray) -> AnyArray:
    """The log density of each error under Student's t: −½ ((k + 1) log(1 + e²/(k v)) + log v).

    Here v is the square of the scale, and k the degrees of freedom. A large error costs only the
    log of its square, so one wild value cannot drag the fit after it.
    """
    xp, k = namespace(residuals, variance), DEGREES_OF_FREEDOM
    return -0.5 * ((k + 1) * xp.log1p(residuals**2 / (k * variance)) + xp.log(variance))


def best_log_q_for_t(indices: Observations, log_ratio: Array, variance: Array) -> Array:
    """The best log q under Student-t errors, which has no closed form.

    It is the mean weighted by 1/(k v + e²), where the errors e depend on q itself. So we take the
    mean again and again, and each round leaves about a third of the distance.
    """
    log_q, spread = best_log_q(indices, log_ratio, variance), DEGREES_OF_FREEDOM * variance
    for _ in range(_REWEIGHTINGS):
        residuals = log_ratio - log_q[indices.series]
        log_q = best_log_q(indices, log_ratio, spread + residuals**2)
    return log_q


def weighted_by_cv(
    indices: Observations, log_abundance: Array, integrated: bool, least_variance: float
) -> Array:
    """The fast form of `plain.weighted_by_cv`. `least_variance` is added to each series' τ²."""
    _, squares = fit_series(indices, log_abundance, indices.relative_precision)
    squares += least_variance * indices.count[:, None]
    degrees_of_freedom = indices.count - 1 if integrated else indices.count
    return np.asarray(-0.5 * degrees_of_freedom @ np.log(squares))


def inverse_variance(indices: Observations, log_abundance: Array) -> Array:
    """The fast form of `plain.inverse_variance`."""
    weights = indices.relative_precision
    log_q, squares = fit_series(indices, log_abundance)
    variance = squares / indices.count[:, None]
    weighted_log_q, least_squares = fit_series(indices, log_abundance, weights)
    # Σ w (d − a)² = Σ w (d − b)² + (a − b)² Σ w, where b is the weighted mean of d.
    shift = log_q - weighted_log_q
    weighted_squares = least_squares + indices.total(weights)[:, None] * shift**2
    by_series = weighted_squares / variance + indices.count[:, None] * np.log(variance)
    return np.asarray(-0.5 * by_series.sum(axis=0))

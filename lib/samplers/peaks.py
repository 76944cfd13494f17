"""Find the peaks of a density, narrow and distant ones included."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.types import Array

_FIRST_DRAWS = 2**14
_BANDS = np.array([-6, -4, -2.5, -1, 1, 2.5, 4, 6])
_TRIALS, _BEST_TRIALS = 64, 12


class Peaks(NamedTuple):
    """Where the climbs ended, from the highest down. There are none if the density was zero."""

    points: Array
    log_densities: Array
    covariances: Array


def find_peaks(
    log_density: Callable[[Array], Array],
    dimensions: int,
    rng: np.random.Generator,
    rounds: int = 16,
) -> Peaks:
    """Climb a density from many starts.

    Points are columns of normal scores. The first draws reach far into the priors' tails, and the
    best in each band of each coordinate starts a climb, so a peak that the priors all but exclude
    gets its own. A climb is an evolution strategy: try steps around the best point so far, and
    reshape their covariance toward those that did best. It needs no derivative, and cliffs do not
    trouble it.
    """
    shape = (dimensions, _FIRST_DRAWS)
    first = rng.standard_normal(shape) * rng.choice([1, 3.5], shape)
    values = log_density(first)
    order = np.argsort(-values)[: np.isfinite(values).sum()]
    if len(order) == 0:
        return Peaks(np.empty((0, dimensions)), np.empty(0), np.empty((0, dimensions, dimensions)))
    best_in_band: list[int] = []
    for bands in np.digitize(first[:, order], _BANDS):
        best_in_band.extend(order[np.unique(bands, return_index=True)[1]])
    starts = np.unique(best_in_band)

    peaks, values = first[:, starts].T, values[starts]
    covariance = np.tile(0.2**2 * np.eye(dimensions), (len(peaks), 1, 1))
    for _ in range(rounds):
        noise = rng.standard_normal((len(peaks), _TRIALS, dimensions))
        steps = noise @ np.linalg.cholesky(covariance).mT
        trials = (peaks[:, None] + steps).reshape(-1, dimensions)
        found = log_density(trials.T.copy()).reshape(-1, _TRIALS)
        best = np.take_along_axis(steps, np.argsort(-found)[:, :_BEST_TRIALS, None], axis=1)
        covariance = 0.3 * covariance + 0.7 * best.mT @ best / _BEST_TRIALS
        covariance += 1e-14 * np.eye(dimensions)
        higher = found.max(axis=1) > values
        peaks[higher] += best[higher, 0]
        values = np.maximum(values, found.max(axis=1))
    order = np.argsort(-values)
    return Peaks(peaks[order], values[order], covariance[order])

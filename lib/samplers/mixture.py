"""A mixture of normal distributions that adapts itself to a posterior.

Everything here is in normal scores, where the priors are a standard normal. The method is
population Monte Carlo (draw, weight, take a step of expectation-maximisation), with a new
component put on the heaviest draw in each round.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special
from scipy.stats import qmc

from ..support.types import Array
from .peaks import Peaks

_PRIOR_SHARE = 0.1
"""The share of draws that always comes from the priors, which bounds every weight."""
_TEMPER = 0.65
"""The mixture is fitted to this power of the posterior, so that it follows a ridge to its end."""
_SHORT_PASS, _LONG_PASS = (2**11,) * 8 + (2**13,), (2**12,) * 10 + (2**14,)
"""The draws in each round of a pass. The last round is large enough to expose a gap."""
_MOST_WEIGHT = 0.001
"""A pass has left no gap if no draw of its last round holds this share of the weight."""
_BLOCK = 2000
"""This many draws at a time stay in the processor's cache."""


def even_points(size: int, dimensions: int, rng: np.random.Generator) -> Array:
    """Scrambled Sobol' points in the unit cube, as columns.

    Each point is uniform, but together they leave no gaps or clumps, so a mean over them has a
    smaller error. They are not independent. That error must be found from several such sets.
    """
    points = qmc.Sobol(dimensions, rng=rng).random_base2(math.ceil(math.log2(size)))[:size]
    return np.asarray(points.T + 2.0**-31)  # half a step of their grid keeps them above zero


def _monomials(scores: Array) -> Array:
    """1, z and zz' of each column, in which a normal's log density and moments are linear."""
    products = (scores[:, None] * scores).reshape(-1, scores.shape[1])
    return np.vstack([np.ones(scores.shape[1]), scores, products])


@dataclass(frozen=True, eq=False)
class Mixture:
    """Normal components, of which the first is the standard normal."""

    shares: Array
    means: Array
    covariances: Array

    @classmethod
    def around(cls, shares: Array, means: Array, covariances: Array) -> Self:
        """The priors and these components together."""
        dimensions = means.shape[1]
        return cls(
            np.append(_PRIOR_SHARE, (1 - _PRIOR_SHARE) * shares / shares.sum()),
            np.vstack([np.zeros(dimensions), means]),
            np.concatenate([np.eye(dimensions)[None], covariances]),
        )

    @cached_property
    def _coefficients(self) -> Array:
        """By component, what multiplies each of the monomials in its log density."""
        precision = np.linalg.inv(self.covariances)
        linear = np.einsum("cij,cj->ci", precision, self.means)
        log_determinant = np.linalg.slogdet(self.covariances)[1]
        constant = np.log(self.shares) - 0.5 * (log_determinant + (linear * self.means).sum(axis=1))
        return np.column_stack([constant, linear, -0.5 * precision.reshape(len(linear), -1)])

    @cached_property
    def _factors(self) -> Array:
        return np.asarray(np.linalg.cholesky(self.covariances))

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draws, as columns, that cover the mixture more evenly than independent ones would.

        One coordinate of each point chooses the component, and the others the place within it.
        """
        points = even_points(size, 1 + self.means.shape[1], rng)
        points = points[:, points[0].argsort()]
        ends = points[0].searchsorted(self.shares.cumsum()[:-1])
        by_component = np.split(special.ndtri(points[1:]), ends, axis=1)
        parts = zip(self.means, self._factors, by_component, strict=True)
        return np.hstack([mean[:, None] + factor @ part for mean, factor, part in parts])

    def _densities(self, scores: Array) -> tuple[Array, Array]:
        """Share times density by component and draw, over each draw's largest; and its log.

        Single precision is ample for these ratios, and several times as fast. The floor keeps
        them clear of subnormal numbers, which are slow.
        """
        logs = self._coefficients @ _monomials(scores)
        largest = logs.max(axis=0)
        return np.exp(np.maximum(logs - largest, -60), dtype=np.float32), largest

    def log_density(self, scores: Array) -> Array:
        """Log density of the whole mixture, on the scale on which the priors' is −z'z/2."""
        parts = []
        for block in np.array_split(scores, 1 + scores.shape[1] // _BLOCK, axis=1):
            ratios, log_largest = self._densities(block)
            parts.append(log_largest + np.log(ratios.sum(axis=0)))
        return np.concatenate(parts)

    def with_tails(self, share: float) -> Self:
        """The same mixture with a wider twin of each component, to catch what it missed."""
        large = np.flatnonzero(self.shares > 0.001)[1:]
        return self.around(
            np.outer([1 - share, share], self.shares[large]).ravel(),
            np.tile(self.means[large], (2, 1)),
            np.concatenate([self.covariances[large], 5 * self.covariances[large]]),
        )

    def refitted(self, scores: Array, weights: Array) -> Self:
        """One weighted step of expectation-maximisation, and one component more."""
        densities, _ = self._densities(scores)
        dimensions = len(scores)
        memberships = (densities / densities.sum(axis=0) * weights)[1:]
        alive = memberships.sum(axis=1) > 1e-4
        memberships = memberships[alive]
        shares = memberships.sum(axis=1)
        memberships /= shares[:, None]
        moments = memberships @ _monomials(scores).T
        old_means, old = self.means[1:][alive], self.covariances[1:][alive]
        # A component that rests on few draws moves only part of the way.
        support = 1 / (memberships**2).sum(axis=1, keepdims=True)
        trust = support / (support + 2 * dimensions)
        centres = moments[:, 1 : dimensions + 1]
        second_moments = moments[:, dimensions + 1 :].reshape(old.shape)
        sample_covariances = second_moments - centres[:, None] * centres[..., None]
        means = old_means + trust * (centres - old_means)
        covariances = old + trust[..., None] * (sample_covariances - old)
        owner = densities[:, weights.argmax()].argmax()
        return self.around(
            np.append(shares, 0.05),
            np.vstack([means, scores[:, weights.argmax()]]),
            np.concatenate([covariances, 0.5 * self.covariances[None, owner]]),
        )


def adapt_mixture(
    log_posterior: Callable[[Array], Array], found: Peaks, rng: np.random.Generator
) -> Mixture:
    """A mixture that starts at the peaks of a posterior, and comes to cover it."""
    peaks, peak_values, covariances = found
    kept: list[int] = []
    for k in np.flatnonzero(peak_values > peak_values[0] - 20):
        if all(np.linalg.norm(peaks[k] - peaks[other]) > 0.5 for other in kept):
            kept.append(int(k))
    # The climbs end narrower than the peaks are, so each peak starts at three widths.
    unit = covariances[kept] / np.linalg.norm(covariances[kept], 2, axis=(1, 2))[:, None, None]
    widths = np.concatenate([width**2 * unit for width in (0.1, 0.4, 1)])
    mixture = Mixture.around(np.ones(len(widths)), np.tile(peaks[kept], (3, 1)), widths)
    for rounds in (_SHORT_PASS, _LONG_PASS, _LONG_PASS, _LONG_PASS):
        for size in rounds:
            wide = mixture.with_tails(0.4)
            scores = wide.draw(size, rng)
            log_target, log_proposal = log_posterior(scores), wide.log_density(scores)
            largest = np.inf
            if np.isfinite(log_target).any():
                tempered = special.softmax(_TEMPER * log_target - log_proposal)
                mixture = mixture.refitted(scores, tempered)
                largest = special.softmax(log_target - log_proposal).max()
        if largest < _MOST_WEIGHT:
            break
    return mixture.with_tails(0.15)

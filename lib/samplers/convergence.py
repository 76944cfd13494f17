"""How far Markov chains can be trusted, by the measures of Vehtari and others (2021).

ArviZ has the same measures, and the tests hold ours to its values. It takes longer to load than
most fits take to run, so we use it only to export draws.
"""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from types import ModuleType

import numpy as np
from scipy import fft, special, stats

from ..support.types import Array

ENSEMBLES, MIN_ESS, MAX_STEPS = 4, 1000, 10_000
MOST_R_HAT, LEAST_AUTOCORRELATION_TIMES = 1.01, 20
_OUTER_RANKS = 0.1
"""A walker is stuck if its mean rank, in any quantity, is within this share of the top or bottom.

Over 20 autocorrelation times, that is six standard deviations from where a free walker's lies.
"""


@cache
def arviz() -> ModuleType:
    """ArviZ, which takes seconds to load."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            import arviz
        except FileNotFoundError:
            # Before version 1 it writes a notice to a file, for which two processes can race.
            import arviz
    return arviz


def r_hat(chain: Array) -> float:
    """R-hat across whole ensembles, for draws by ensemble, walker and step.

    Walkers of one ensemble share its tuning, so only the ensembles are independent. This is the
    worse of two values: one compares locations, and the folded one compares spreads.
    """
    draws = chain.swapaxes(1, 2).reshape(len(chain), -1)
    folded = np.abs(draws - np.median(draws))
    variances = (_variances(_halves(_normal_scores(each))) for each in (draws, folded))
    return float(max(np.sqrt(overall / within) for within, overall in variances))


def effective_draws(chains: Array) -> float:
    """The lesser of the bulk and the tail effective sample size, for draws by chain and step.

    The bulk size is that of the draws' normal scores. The tail size is that of whether a draw is
    below the 5% quantile, or below the 95% one, so it tells how well an interval's ends are known.
    """
    below = [1.0 * (chains <= limit) for limit in np.quantile(chains, [0.05, 0.95])]
    varying = [each for each in (_normal_scores(chains), *below) if each.min() < each.max()]
    return max(chains.size // max([1.0, *map(autocorrelation_time, varying)]), 1.0)


def autocorrelation_time(chains: Array) -> float:
    """How many steps are worth one independent draw, for draws by chain and step.

    It is 1 + 2 Σ ρ, over the autocorrelations ρ at every lag. Those at long lags are mostly noise.
    So they are added in pairs, which in theory are positive and falling, until one is not positive.
    """
    chains = _halves(chains)
    steps, (within, overall) = chains.shape[1], _variances(chains)
    padded = fft.next_fast_len(2 * steps)
    waves = fft.rfft(chains - chains.mean(axis=1, keepdims=True), padded)
    autocovariance = fft.irfft((np.abs(waves) ** 2).mean(axis=0), padded)[:steps] / steps
    rho = np.append(1, 1 - (within - autocovariance[1:]) / overall)
    pairs = rho[: 2 * max((steps - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    count = np.append(pairs[:-1] > 0, False).argmin()
    return float(2 * np.minimum.accumulate(pairs[:count]).sum() - 1 + max(rho[2 * count], 0))


def _halves(chains: Array) -> Array:
    """Each chain as two, so that one which drifts disagrees with itself."""
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _variances(chains: Array) -> tuple[float, float]:
    """The variance within a chain, and that of the whole distribution."""
    steps, within = chains.shape[1], chains.var(axis=1, ddof=1).mean()
    return within, within * (steps - 1) / steps + chains.mean(axis=1).var(ddof=1)


def _normal_scores(values: Array) -> Array:
    """The standard normal values that have the same ranks."""
    ranks = stats.rankdata(values).reshape(values.shape)
    return np.asarray(special.ndtri((ranks - 3 / 8) / (values.size + 1 / 4)))


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The worst of each measure among some `quantities`, each by ensemble, walker and step."""

    quantities: Iterable[Array]

    @cached_property
    def _distinct(self) -> list[Array]:
        """Those that vary. Of any that rise and fall together, such as K and K/2, one is enough."""
        by_order = {}
        for chain in self.quantities:
            if chain.min() < chain.max():
                by_order[chain[..., -2:].ravel().argsort(kind="stable").tobytes()] = chain
        return list(by_order.values())

    @cached_property
    def _ranks(self) -> list[Array]:
        """Ranks between 0 and 1, which make the measures work for heavy tails."""
        return [stats.rankdata(each).reshape(each.shape) / each.size for each in self._distinct]

    @cached_property
    def tau(self) -> float:
        """The autocorrelation time: how many steps are worth one independent draw."""
        by_walker = [ranks.reshape(-1, ranks.shape[-1]) for ranks in self._ranks]
        return max([1.0, *map(autocorrelation_time, by_walker)])

    @cached_property
    def ess(self) -> float:
        """The effective sample size as ArviZ finds it, where each ensemble is one chain."""
        quantities = self._distinct or self.quantities
        return min(effective_draws(each.reshape(ENSEMBLES, -1)) for each in quantities)

    @cached_property
    def r_hat(self) -> float:
        """How much the ensembles differ; 1 if they do not."""
        return float(np.max([1.0, *map(r_hat, self._distinct)]))

    @cached_property
    def stuck_walkers(self) -> int:
        """How many walkers stay far from the rest. A few would move R-hat hardly at all."""
        outside = [np.abs(ranks.mean(axis=-1) - 0.5) > 0.5 - _OUTER_RANKS for ranks in self._ranks]
        return int(np.any(outside, axis=0).sum())

"""How far Markov chains can be trusted, by ArviZ's measures, and how much longer to run them."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from types import ModuleType

import numpy as np
from scipy import special

from ..core.types import Array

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
    worse of two values: one compares locations, and the folded one compares spreads. ArviZ's
    method "rank" gives the same number, but takes longer to find the normal scores.
    """
    draws = chain.swapaxes(1, 2).reshape(len(chain), -1)
    folded = np.abs(draws - np.median(draws))
    scores = (special.ndtri((_ranks(x) - 3 / 8) / (x.size + 1 / 4)) for x in (draws, folded))
    return float(max(arviz().rhat(each, method="split") for each in scores))


def _ranks(values: Array) -> Array:
    """Ranks from 1 upward. Equal values share the mean of their ranks."""
    _, place, count = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(count.cumsum() - (count - 1) / 2)[place].reshape(values.shape)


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
        return [_ranks(each) / each.size for each in self._distinct]

    @cached_property
    def tau(self) -> float:
        """The autocorrelation time: how many steps are worth one independent draw."""
        by_walker = [ranks.reshape(-1, ranks.shape[-1]) for ranks in self._ranks]
        times = [ranks.size / arviz().ess(ranks, method="mean") for ranks in by_walker]
        return float(max([1.0, *times]))

    @cached_property
    def r_hat(self) -> float:
        """How much the ensembles differ; 1 if they do not."""
        return float(np.max([1.0, *map(r_hat, self._distinct)]))

    @cached_property
    def stuck_walkers(self) -> int:
        """How many walkers stay far from the rest. A few would move R-hat hardly at all."""
        outside = [np.abs(ranks.mean(axis=-1) - 0.5) > 0.5 - _OUTER_RANKS for ranks in self._ranks]
        return int(np.any(outside, axis=0).sum())

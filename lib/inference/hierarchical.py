"""Fit Conn's hierarchical index: one series of abundance from several noisy ones."""

from dataclasses import dataclass, replace

import jax
import numpy as np
import pandas as pd
from scipy import special
from scipy.sparse import csgraph

from ..core.observations import Observations, require_indices
from ..core.stock import Index, Stock
from ..models.hierarchical_index import LARGEST_PROCESS_SD, Data, log_posterior
from ..samplers.convergence import MAX_STEPS
from ..samplers.density import Density
from ..samplers.ensembles import sample
from ..support import given
from ..support.store import kept_by_the_book
from ..support.types import AnyArray, Array, InputError, Seed


@dataclass(frozen=True, eq=False)
class HierarchicalIndex:
    """The combined `index`, each series' mean `process_sd`, and why it has not converged, if so."""

    index: Index
    process_sd: pd.Series
    problems: tuple[str, ...]


@kept_by_the_book
def hierarchical_index(
    stock: Stock, seed: Seed = 0, *, max_steps: int = MAX_STEPS
) -> HierarchicalIndex:
    """Combine a stock's indices, which all need CVs, into one with a mean of 1.

    The log of each value, over its series' mean, is normal around a level for the year plus a
    log catchability for the series. Its variance is the sampling variance, log(1 + CV²), plus the
    series' own process variance, so a series that disagrees with the rest counts for less. The
    priors are Normal(0, 1) for levels, Normal(0, 0.5²) for catchabilities, and Uniform(0, 5) for
    the process standard deviations.
    """
    given.instance("stock", stock, Stock)
    indices = Observations.of(require_indices(stock), 0)
    indices.require_cv(0, "a hierarchical index")
    years, rows = np.unique(indices.row, return_inverse=True)
    indices = replace(indices, row=rows)
    log_index = indices.log_index - np.log(indices.series_mean(np.exp(indices.log_index)))
    data = Data(
        observed=indices.by_series_and_year(1.0, len(years)),
        log_index=indices.by_series_and_year(log_index, len(years)),
        sampling_variance=indices.by_series_and_year(np.log1p(indices.cv**2), len(years)),
    )
    series = len(indices.names)
    _require_overlap(indices.names, data.observed)

    def start(size: int, rng: np.random.Generator) -> Array:
        centre = np.append(np.zeros(len(years) + series), np.full(series, -2.5))
        return centre + 0.3 * rng.standard_normal((size, len(centre)))

    def report(points: Array) -> dict[str, Array]:
        level, _, logit = _split(points.T, data)
        index = np.exp(level) / np.exp(level).mean(axis=0)
        process_sd = LARGEST_PROCESS_SD * special.expit(logit)
        return {str(k): row for k, row in enumerate([*index, *process_sd])}

    rng = given.generator(seed)
    chains = sample(Density(_log_density, data), start, report, rng, max_steps=max_steps)
    means, cvs = chains.moments["mean"].to_numpy(), chains.moments["cv"].to_numpy()
    return HierarchicalIndex(
        Index("Hierarchical", years, means[: len(years)], cvs[: len(years)]),
        pd.Series(means[len(years) :], indices.names, name="process_sd"),
        chains.problems,
    )


def _require_overlap(names: list[str], observed: Array) -> None:
    """Only a year that two series share can tell their catchabilities from a change of level."""
    count, groups = csgraph.connected_components(observed @ observed.T > 0)
    if count > 1:
        first, rest = (", ".join(np.array(names)[part]) for part in (groups == 0, groups > 0))
        raise InputError(f"no year links {first} with {rest}, so they cannot be put on one scale")


def _split(point: AnyArray, data: Data) -> tuple[AnyArray, AnyArray, AnyArray]:
    """Each year's level, each series' log q, and the logit of its process sd over the largest."""
    series, years = data.observed.shape
    return point[:years], point[years : years + series], point[years + series :]


def _log_density(point: AnyArray, data: Data) -> AnyArray:
    level, log_q, logit = _split(point, data)
    process_sd = LARGEST_PROCESS_SD * jax.nn.sigmoid(logit)
    log_jacobian = jax.nn.log_sigmoid(logit) + jax.nn.log_sigmoid(-logit)
    return log_posterior(level, log_q, process_sd, data) + log_jacobian.sum()

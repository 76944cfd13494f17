"""Whether the model could have made these indices, under its priors and under its posterior."""

import numpy as np
import pandas as pd
from scipy import special, stats

from ..core.types import Seed
from ..inference.fit import Fit
from ..inference.measures import residuals
from ..models.production import ProductionModel

PRIOR_DRAWS = 4000


def prior_predictive(model: ProductionModel, seed: Seed = 0) -> tuple[float, pd.Series]:
    """The share of the priors that survives the catches, and whether those expect each trend.

    By series, that is the chance that one simulated from the priors would have a lower trend.
    """
    rng, indices = np.random.default_rng(seed), model.observations
    share, draws = model.survival(PRIOR_DRAWS, rng), model.prior_draws(PRIOR_DRAWS, rng)
    if len(draws["K"]) < 40:
        return share, pd.Series(dtype=float)
    mean, variance = model.index_model(
        {k: v[..., : 10**7 // len(indices.row)] for k, v in draws.items()}
    )
    centred = indices.row - indices.series_mean(indices.row.astype(float))
    slope = centred / np.maximum(indices.total(centred**2), 1e-9)[indices.series]
    trend, expected = indices.total(slope * indices.log_index), indices.total(slope[:, None] * mean)
    spread = np.sqrt(np.maximum(indices.total(slope[:, None] ** 2 * variance), 1e-300))
    lower = special.ndtr((trend[:, None] - expected) / spread).mean(axis=1)
    return share, pd.Series(lower, indices.names, name="p")[indices.count > 1]


def posterior_predictive(fit: Fit) -> pd.Series:
    """The chance that new data would miss the fit by more than these do, by series and for all.

    The measure is the sum of squared standardised residuals. For new data it is chi-squared, with
    one degree of freedom spent on each catchability.
    """
    indices, (mean, variance) = fit.model.observations, fit.model.index_model(fit.thinned().draws)
    squares = indices.total((indices.log_index[:, None] - mean) ** 2 / variance)
    freedom = np.append(indices.count - 1, (indices.count - 1).sum())
    chances = stats.chi2.sf(np.vstack([squares, squares.sum(axis=0)]), freedom[:, None])
    return pd.Series(chances.mean(axis=1), [*indices.names, "all series"], name="p")


def runs_tests(fit: Fit) -> pd.Series:
    """By series, the chance of so few changes of sign among independent residuals.

    This is Wald and Wolfowitz's test, one-sided. A series of under six values gets NaN.
    """
    from statsmodels.stats.api import runstest_1samp

    def chance(values: pd.Series) -> float:
        if len(values) < 6 or values.min() * values.max() >= 0:
            return np.nan
        return float(special.ndtr(runstest_1samp(values.to_numpy(), 0, correction=False)[0]))

    by_series = residuals(fit.thinned()).groupby("series", sort=False)["residual"]
    return by_series.apply(chance).rename("p")

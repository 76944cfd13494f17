"""Whether the indices tell us the size of the stock, or only the priors and the catches do."""

import numpy as np
from scipy import special

from ...inference.production.fit import Fit
from ...inference.production.refit import refit
from ...support.types import Seed
from .predictive import LEAST_SURVIVORS, with_fitted_process_error

_DRAWS = 20_000
WIDER_BOUND = 10
"""To see whether K follows its upper bound, we multiply the bound by this."""


def width_against_catches_alone(fit: Fit, rng: np.random.Generator) -> float:
    """The standard deviation of log K, over that of the same model without its indices.

    The catches rule out a small stock by themselves, so the prior is not the right comparison.
    This is NaN if next to no draw of the priors survives them.
    """
    model = with_fitted_process_error(fit)
    draws = model.prior_draws(_DRAWS, rng)
    abundance = model.abundance(draws)
    log_weights = model.log_depletion_priors(draws, abundance)
    if np.isfinite(log_weights).sum() < LEAST_SURVIVORS:
        return np.nan
    if getattr(model, "catchability", "") == "uniform":
        # A flat prior on q is a prior too: each series divides the posterior by its abundance.
        for index in model.stock.indices:
            if index.name not in model.series_with_prior:
                log_weights -= np.log(abundance[index.years - model.years[0]]).mean(axis=0)
    weights, log_K = special.softmax(log_weights), np.log(draws["K"])
    spread = np.sqrt(weights @ (log_K - weights @ log_K) ** 2)
    return float(np.log(fit.draws["K"]).std() / spread)


def with_wider_bound(fit: Fit, seed: Seed) -> Fit | None:
    """The fit under a higher upper bound of K, if any of its draws comes near that bound."""
    if "K" not in fit.model.free or not fit.converged:
        return None
    upper = fit.model.free["K"].upper
    if fit.draws["K"].max() < upper / 3:
        return None
    return refit(fit, fit.model.with_prior_settings("K", upper=WIDER_BOUND * upper), seed)

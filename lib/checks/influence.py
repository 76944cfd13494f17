"""How much of a posterior comes from its priors and their bounds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from ..core.priors import LogUniform, Prior, Uniform
from ..core.types import Array
from ..inference.fit import Fit


def prior_influence(fit: Fit) -> pd.DataFrame:
    """How far the data moved each prior, on the scale that makes that prior a standard normal.

    `shift` is the posterior mean there, and `width` its standard deviation: 0 and 1 if the data
    said nothing. `leans on` names a bound that holds the posterior back.
    """
    rows = {}
    for name, prior in fit.model.estimated.items():
        values = fit.draws[name]
        scores = special.ndtri(np.clip(prior.probability_below(values), 1e-12, 1 - 1e-12))
        rows[name] = {
            "prior median": float(prior.quantile(0.5)),
            "posterior median": np.median(values),
            "shift": scores.mean(),
            "width": scores.std(),
            "leans on": " and ".join(_bounds_leant_on(prior, values)),
        }
    columns = ["prior median", "posterior median", "shift", "width", "leans on"]
    return fit.flagged(pd.DataFrame.from_dict(rows, orient="index", columns=columns))


def _bounds_leant_on(prior: Prior, values: Array) -> Iterator[str]:
    """A bound with over 1% of the draws in the last twentieth of the posterior's range.

    A prior with a shape may be cut off where it is high on purpose, so there the data must also
    have raised that share by half.
    """
    for side, bound, far in [("lower", prior.lower, 0.99), ("upper", prior.upper, 0.01)]:
        if 0 < bound < np.inf:
            edge = bound**0.95 * np.quantile(values, far) ** 0.05
            share, prior_share = np.mean(values < edge), float(prior.probability_below(edge))
            if side == "upper":
                share, prior_share = 1 - share, 1 - prior_share
            is_flat = isinstance(prior, Uniform | LogUniform)
            if share > 0.01 and (is_flat or share > 1.5 * prior_share):
                yield f"its {side} bound of {bound:g}"

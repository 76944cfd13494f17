"""How much of a posterior comes from its priors and their bounds."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ...core.priors import Normal, Prior, Uniform
from ...inference.production.fit import Fit
from ...models.production.named_priors import is_depletion
from ...support.types import Array


def prior_influence(fit: Fit) -> pd.DataFrame:
    """How far the data moved each prior, on the scale that makes that prior a standard normal.

    `shift` is the posterior mean there, and `width` its standard deviation: 0 and 1 if the data
    said nothing. `conflict` is how far the data lie out in the prior, in standard deviations.
    `leans on` names a bound that holds the posterior back.
    """
    rows, draws = {}, fit.quantities()
    leant_on = [each for each in near_bounds(fit) if each.leans]
    for name, prior in fit.model.informed.items():
        values = draws[name]
        scores = special.ndtri(np.clip(prior.probability_below(values), 1e-12, 1 - 1e-12))
        rows[name] = {
            "prior median": float(prior.quantile(0.5)),
            "posterior median": np.median(values),
            "shift": scores.mean(),
            "width": scores.std(),
            "conflict": _conflict(prior, values, scores),
            "leans on": " and ".join(each.in_words for each in leant_on if each.name == name),
        }
    columns = ["prior median", "posterior median", "shift", "width", "conflict", "leans on"]
    return fit.flagged(pd.DataFrame.from_dict(rows, orient="index", columns=columns))


def _conflict(prior: Prior, values: Array, scores: Array) -> float:
    """The shift, in units of what it would be by chance if the prior were right.

    A rank far out in a prior means nothing where that prior is flat: a vague inverse gamma has 99%
    of its mass above any sensible variance. So the shift counts only as far as the prior's density
    has fallen, by exp(−z²/2) for z standard deviations.
    """
    points = np.append(np.median(values), prior.from_score(np.linspace(-5, 5, 201)))
    log_density = prior.log_density(points)
    if not isinstance(prior, Uniform | Normal):  # the others are priors for a logarithm
        log_density += np.log(points)
    fallen = np.sqrt(2 * (np.nanmax(log_density) - log_density[0]))
    shift = np.clip(scores.mean(), -fallen, fallen)
    # The variance of the prior, 1, is that of the shift plus that of the posterior.
    return float(shift / np.sqrt(max(1 - scores.var(), 0.25)))


class NearBound(NamedTuple):
    """The `share` of a posterior in the last tenth of its range, and what its prior `expected`."""

    name: str
    side: str
    bound: float
    share: float
    expected: float

    @property
    def leans(self) -> bool:
        """Whether the likelihood is highest beyond the bound.

        A normal likelihood that peaks just at the bound gives twice the expected share.
        """
        return self.share > max(0.02, 2.2 * self.expected)

    @property
    def in_words(self) -> str:
        """The bound, for a message."""
        return f"its {self.side} bound of {self.bound:,.10g}"


def near_bounds(fit: Fit) -> list[NearBound]:
    """How much of the posterior lies next to each bound of a prior, other than 0 and unfished."""
    found, draws = [], fit.quantities()
    for name, prior in fit.model.informed.items():
        for side, bound, far in [("lower", prior.lower, 0.99), ("upper", prior.upper, 0.01)]:
            is_unfished = is_depletion(name) and side == "upper" and bound == 1
            if 0 < bound < np.inf and not is_unfished:
                far_end = np.quantile(draws[name], far)
                edge = bound**0.9 * far_end**0.1
                share = np.mean(draws[name] < edge if side == "lower" else draws[name] > edge)
                at_bound, at_edge, at_far_end = prior.probability_below(
                    np.array([bound, edge, far_end])
                )
                expected = abs(at_edge - at_bound) / max(abs(at_far_end - at_bound), 1e-300)
                found.append(NearBound(name, side, bound, float(share), float(expected)))
    return found

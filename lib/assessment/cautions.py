"""Reasons not to act on an advised catch. A report gives them before any number."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..inference.production.fit import Fit
from ..support.types import Array
from .projection import ConstantCatch, onward

_REAL_SHARE = 0.05
"""Something that happens in this share of the draws is too common to ignore."""
_YEARS_UNFISHED = 30


class Caution(NamedTuple):
    """A reason in `brief`, for a table, and in full `words`. It bears on some `rules`, or all."""

    brief: str
    words: str
    rules: tuple[str, ...] | None = None


NOT_CONVERGED = Caution(
    "not converged", "The fit has not converged, so do not rely on any of these numbers."
)
NO_INDEX = Caution(
    "no index was fitted",
    "No index was fitted. This answer comes from the priors, and the catches only rule out a stock "
    "that could not have borne them. Other priors would give another answer.",
)
UNKNOWN_SIZE = Caution(
    "the data do not inform the size of the stock",
    "The data do not inform the size of the stock, so do not set a catch from this fit. Every "
    "advised catch, and MSY too, follows the prior for K, and would change with that prior.",
)


def marked(advice: pd.DataFrame, cautions: Sequence[Caution]) -> pd.DataFrame:
    """A table of advice, with a `warning` column if there is any caution."""
    warnings = [
        "; ".join(each.brief for each in cautions if each.rules is None or rule in each.rules)
        for rule in advice.index
    ]
    return advice.assign(warning=warnings) if cautions else advice


def of_advice(fit: Fit, catches: pd.Series, start: Array, seed: int) -> list[Caution]:
    """The cautions for some catches by rule, from a stock that has the abundance `start`."""
    found = [] if fit.converged else [NOT_CONVERGED]
    if not fit.model.stock.indices:
        found.append(NO_INDEX)
    of_dynamics = (_most_of_the_stock(fit, catches, start), _overshoot(fit.few, seed))
    return found + [each for each in of_dynamics if each]


def _most_of_the_stock(fit: Fit, catches: pd.Series, start: Array) -> Caution | None:
    stock, words = float(np.median(start)), []
    # If the interim catch leaves no stock, the advice itself says so.
    rules = catches.index[catches > stock / 2].tolist() if stock else []
    if rules:
        share = catches.max() / stock
        words.append(
            f"A rule would take {'more than the whole' if share > 1 else 'most of the'} "
            "stock in one year, so do not set a catch by it without a review. The largest catch "
            f"is {share:.0%} of the abundance at the start of that year."
        )
    whole = fit.dynamics.share_at_fmsy(start, fit.draws["r"], fit.draws["K"]) >= 1
    if whole.mean() >= _REAL_SHARE:
        rules += ["Fmsy", "fractile"]
        words.append(
            f"Fishing at Fmsy would take the whole stock or more in {whole.mean():.0%} of the "
            "draws, which leaves only that year's growth."
        )
    if not rules:
        return None
    words.append("Check the prior for r, and the curve: a lower Bmsy/K gives a higher Fmsy.")
    return Caution("may take most of the stock", " ".join(words), tuple(rules))


def _overshoot(fit: Fit, seed: int) -> Caution | None:
    """Above K production is negative. In a whole year's step, it can throw a stock far below K."""
    if fit.dynamics.continuous:
        return None
    r, K, closed = fit.draws["r"], fit.draws["K"], [ConstantCatch(0)] * _YEARS_UNFISHED
    path = np.array(onward(fit, fit.abundance[-1], closed, np.random.default_rng(seed)))
    thrown = (path > K) & (fit.dynamics.step(path, r, K, 0.0) < fit.dynamics.peak * K)
    share = thrown.any(axis=0).mean()
    if share < _REAL_SHARE:
        return None
    return Caution(
        "the model's steps overshoot",
        "The model's yearly steps overshoot, so do not rely on its projections. Even with no "
        f"fishing, the stock drops from above K to below Bmsy in one year in {share:.0%} of the "
        "draws, and so a catch can look safer than a closed fishery. Try a lower prior for r, a "
        "lower Bmsy/K, or less process error.",
    )

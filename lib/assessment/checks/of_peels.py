"""The findings on whether a model would have been right in the past."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from ...core.stock import ALL_SERIES
from ...inference.production.fit import Fit
from ..measures import mohns_rho
from .evidence import Evidence
from .finding import CHANCE, Finding, small_chance, some
from .retrospective import mase, revisions

RHO_RANGE = (-0.15, 0.20)
"""The rule of thumb for long-lived species of Hurtado-Ferro and others (2015)."""
LEAST_PREDICTIONS = 3
_NO_PEELS = Finding("not run", "No years were peeled off. Ask for peels to run this check.")


def retrospective(evidence: Evidence) -> Finding:
    """Whether the last years of data revise the estimates more than they should."""
    fit = evidence.fit
    if not evidence.peels:
        return _NO_PEELS
    # A peel that keeps every index value has the likelihood of the full fit, and must agree.
    count = len(fit.model.observations.row)
    peels = [peel for peel in evidence.peels if len(peel.model.observations.row) < count]
    if not peels:
        return Finding(
            "not run",
            "No index has a value in a peeled year, so the peels cannot differ from the full fit. "
            "Ask for enough peels to reach the last index value.",
        )
    all_count = len(peels) == len(evidence.peels)
    rho = evidence.rho if all_count else mohns_rho(fit, peels)
    rho = rho[["abundance", "B/Bmsy", "F/Fmsy"]].dropna()
    found = (
        f"Mohn's rho, the mean error of {len(peels)} peel{'s' if len(peels) > 1 else ''}"
        f"{'' if all_count else ' with fewer index values'}, is "
        f"{some(f'{value:+.2f} for {name}' for name, value in rho.items())}. The accepted range is "
        f"{RHO_RANGE[0]:+.2f} to {RHO_RANGE[1]:+.2f}."
    )
    if any(peel.model.depletion_priors != fit.model.depletion_priors for peel in peels):
        found += " A peel lacks the prior for a later depletion, which can move it too."
    in_range, moves = rho.between(*RHO_RANGE).all(), revisions(fit, peels)
    # A right model is revised too. To count, a peel must lie further off than chance explains.
    clear = moves[moves["score"].abs() > stats.norm.isf(CHANCE / 2 / max(len(moves), 1))]
    if in_range:
        clear = clear[~clear["error"].between(*RHO_RANGE)]
    if len(clear):
        worst = clear.loc[clear["score"].abs().idxmax()]
        return Finding(
            "warning",
            f"The peel to {worst['year']} is off by {worst['error']:+.0%} in {worst['quantity']}, "
            "which is more than its own uncertainty explains. So today's estimate may be revised "
            f"as well. {found} Look for a change in catchability, or for missing catch.",
        )
    if in_range:
        return _passed(f"New data have hardly changed the past estimates. {found}", peels)
    return Finding(
        "inconclusive",
        f"{found} So the revisions are large, but with so uncertain a fit they may be chance. "
        "Expect today's estimate to move as much.",
    )


def skill(evidence: Evidence) -> Finding:
    """Whether the peels predict the next year's indices better than the last values do."""
    if not evidence.peels:
        return _NO_PEELS
    predictions = evidence.predictions
    if predictions.empty:
        return Finding("not run", "No index has a value in a peeled year.")
    score, count = round(mase(predictions)[ALL_SERIES], 2), len(predictions)
    found = (
        f"MASE is {score:.2f} over {count} prediction{'s' if count > 1 else ''} a year ahead. That "
        "is the model's error over the error of repeating the last index value, so under 1 is good."
    )
    if score < 1 and count < LEAST_PREDICTIONS:
        return Finding("inconclusive", f"{found} But they are too few to judge by; try more peels.")
    if score < 1:
        return _passed(found, evidence.peels)
    with np.errstate(divide="ignore"):
        misses = np.log(predictions["index"] / predictions["predicted"]) / predictions["sd"]
    misses = misses.fillna(np.inf)  # a peel has predicted a crash that did not come
    chance = stats.chi2.sf((misses**2).sum(), count)
    found += f" A right model misses by so much with a chance of {small_chance(chance)}"
    if chance > CHANCE:
        return Finding("inconclusive", f"{found}, so this may be bad luck.")
    worst = predictions.loc[misses.abs().idxmax()]
    return Finding(
        "warning",
        f"{found}, so do not rely on its short-term forecasts. The worst miss is "
        f"{worst['series']} in {worst['year']}; look for what changed then.",
    )


def _passed(words: str, peels: Sequence[Fit]) -> Finding:
    if all(peel.converged for peel in peels):
        return Finding("pass", words)
    return Finding("inconclusive", f"{words} But not every peel has converged.")

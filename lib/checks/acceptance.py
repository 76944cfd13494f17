"""The acceptance checklist: the limit that each check must meet, and its finding in words."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from ..core.types import Seed
from ..inference.fit import Fit
from ..inference.measures import mohns_rho
from ..models.production import ProductionModel
from .influence import prior_influence
from .predictive import posterior_predictive, prior_predictive, runs_tests
from .retrospective import hindcast, mase

RHO_RANGE = (-0.15, 0.20)
"""The rule of thumb for long-lived species of Hurtado-Ferro and others (2015)."""
Finding = tuple[bool | None, str]
"""Whether a check passed, or None if it could not be run; and what it found."""


def checklist(fit: Fit, peels: Sequence[Fit] = (), seed: Seed = 0) -> pd.DataFrame:
    """The acceptance checklist: each check's `result` (pass, warning or not run) and `finding`.

    `peels` are fits of the same model without its last year, without its last two, and so on.
    """
    influence = prior_influence(fit)
    findings = {
        "The sampler converged": _convergence(fit, peels),
        "The priors allow the data": _prior_check(fit.model, seed),
        "The fit explains the scatter": _posterior_check(fit),
        "The residuals look random": _runs_check(fit),
        "The data inform the size of the stock": _learning(influence),
        "No prior conflicts with the data": _conflict(influence),
        "No posterior leans on a bound": _leaning(influence),
        "There is no retrospective pattern": _retrospective(fit, peels),
        "The model predicts better than a naive guess": _skill(fit, peels),
    }
    words = {True: "pass", False: "warning", None: "not run"}
    rows = [(words[passed], finding) for passed, finding in findings.values()]
    return pd.DataFrame(rows, pd.Index(list(findings), name="check"), ["result", "finding"])


def _some(names: Iterable[object]) -> str:
    listed = list(map(str, names))
    if len(listed) > 8:
        return f"{', '.join(listed[:8])} and {len(listed) - 8} more"
    return ", ".join(listed)


def _convergence(fit: Fit, peels: Sequence[Fit]) -> Finding:
    if not fit.converged:
        return False, f"Not converged: {', '.join(fit.problems)}."
    found = f"{fit.diagnostics['ess']:,.0f} effective draws."
    failed = [peel for peel in peels if not peel.converged]
    if not failed:
        return True, found
    years = _some(peel.model.years[-1] for peel in failed)
    why = ", ".join(failed[0].problems)
    return False, f"{found} Not converged: the peels to {years}. In the first of them, {why}."


def _prior_check(model: ProductionModel, seed: Seed) -> Finding:
    share, trends = prior_predictive(model, seed)
    found = f"The stock survives its catches in {share:.0%} of the priors' draws."
    # The limit is shared among the series, so that many of them do not raise a false alarm.
    odd = trends.index[(trends - 0.5).abs() > 0.5 - 0.025 / max(len(trends), 1)]
    if len(odd):
        found += f" Those do not expect the trend of {_some(odd)}."
    if share < 0.05:
        found += " Check the unit of the prior for K, and how high it reaches."
    return share >= 0.05 and len(odd) == 0, found


def _posterior_check(fit: Fit) -> Finding:
    p = posterior_predictive(fit).iloc[-1]
    if np.isnan(p):
        return None, "No series has two values."
    found = f"New data would fit worse with probability {p:.2f}; 0.5 is ideal."
    if p < 0.025:
        return False, f"{found} The indices scatter more than the model assumes."
    if p > 0.975:
        return False, f"{found} The indices scatter less than the model assumes."
    return True, found


def _runs_check(fit: Fit) -> Finding:
    chances = runs_tests(fit).dropna()
    if chances.empty:
        return None, "No series has six values."
    failed = chances.index[chances < 0.05]
    found = f"{len(chances) - len(failed)} of {len(chances)} series of 6+ values pass a runs test."
    # Among many series, one in twenty fails by chance.
    allowed = stats.binom.isf(0.05, len(chances), 0.05)
    passed = len(failed) <= allowed and chances.min() >= 0.05 / len(chances)
    if len(failed):
        found += f" Long runs of one sign: {_some(failed)}."
    return bool(passed), found


def _learning(influence: pd.DataFrame) -> Finding:
    if "K" not in influence.index:
        return None, "K is fixed."
    still = influence.index[(influence["width"] > 0.8) & (influence["shift"].abs() < 0.5)]
    found = f"The posterior of K is {influence.loc['K', 'width']:.0%} as wide as its prior."
    if len(still):
        found += f" Little moved: {_some(still)}."
    return "K" not in still, found


def _conflict(influence: pd.DataFrame) -> Finding:
    shifts = influence["shift"][influence["shift"].abs() > 2]
    moved = _some(f"{name} by {shift:+.1f}" for name, shift in shifts.items())
    return shifts.empty, f"Moved by over two prior standard deviations: {moved or 'none'}."


def _leaning(influence: pd.DataFrame) -> Finding:
    found = [f"{name} leans on {bound}" for name, bound in influence["leans on"].items() if bound]
    return not found, f"{_some(found)}; move it and refit." if found else "None does."


def _retrospective(fit: Fit, peels: Sequence[Fit]) -> Finding:
    if not peels:
        return None, "No years were peeled off."
    rho = mohns_rho(fit, peels)[["abundance", "B/Bmsy", "F/Fmsy"]].dropna()
    found = _some(f"{value:+.2f} for {name}" for name, value in rho.items())
    return bool(rho.between(*RHO_RANGE).all()), f"Mohn's rho over {len(peels)} peels is {found}."


def _skill(fit: Fit, peels: Sequence[Fit]) -> Finding:
    if not peels:
        return None, "No years were peeled off."
    predictions = hindcast(fit, peels)
    if predictions.empty:
        return None, "No index has a value in a peeled year."
    scores = mase(predictions)
    found = f"MASE is {scores.iloc[-1]:.2f} over {len(predictions)} predictions a year ahead."
    return bool(scores.iloc[-1] < 1), found

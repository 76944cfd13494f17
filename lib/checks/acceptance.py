"""The acceptance checklist: the limit that each check must meet, and its finding in words."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from ..core import given
from ..core.stock import ALL_SERIES
from ..core.types import Seed
from ..inference.fit import Fit
from ..inference.measures import checked_peels
from ..inference.refit import refit
from .evidence import Evidence
from .predictive import (
    longest_run,
    prior_predictive,
    scatter_sets_variance,
    with_fitted_process_error,
)
from .retrospective import mase, revisions
from .single_values import outstanding_catch, surprises, without_value
from .size import WIDER_BOUND, width_against_catches_alone, with_wider_bound

RHO_RANGE = (-0.15, 0.20)
"""The rule of thumb for long-lived species of Hurtado-Ferro and others (2015)."""
CHANCE = 0.05
"""How often a test may warn of a right model. A check of many series shares this among them."""
_NO_INDEX = "No index was fitted."
Finding = tuple[bool | None, str]
"""Whether a check passed, or None if it could not apply or decide; and what it found."""


def checklist(fit: Fit, peels: Sequence[Fit] = (), seed: Seed = 0) -> pd.DataFrame:
    """The acceptance checklist: each check's `result` and `finding`.

    The result is "pass", "warning", or "not run" if the check cannot apply or cannot decide.
    `peels` are fits of the same model without its last year, without its last two, and so on.
    To see how much a bound of K or a single value matters, the model may be fitted again.
    """
    return judged(Evidence(fit, checked_peels(fit, peels)), seed)


def judged(evidence: Evidence, seed: Seed) -> pd.DataFrame:
    """The checklist of some evidence."""
    fit, rng = evidence.fit, given.generator(seed)
    influence, wider = evidence.influence, with_wider_bound(fit, rng)
    findings = {
        "The sampler converged": _convergence(fit, evidence.peels),
        "The priors allow the data": _prior_check(fit, rng),
        "The fit explains the scatter": _posterior_check(evidence),
        "The residuals look random": _runs_check(evidence),
        "No single value stands out": _single_values(fit, rng),
        "The data inform the size of the stock": _size(fit, wider, influence, rng),
        "No prior conflicts with the data": _conflict(influence),
        "No posterior leans on a bound": _leaning(fit, wider, influence),
        "There is no retrospective pattern": _retrospective(evidence),
        "The model predicts better than a naive guess": _skill(evidence),
    }
    words = {True: "pass", False: "warning", None: "not run"}
    rows = [(words[passed], finding) for passed, finding in findings.values()]
    return pd.DataFrame(rows, pd.Index(list(findings), name="check"), ["result", "finding"])


def _figure(value: float) -> str:
    """Three significant figures, with no exponent."""
    return f"{float(f'{value:.3g}'):,.10g}"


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


def _prior_check(fit: Fit, rng: np.random.Generator) -> Finding:
    variance = np.median(fit.few.index_model[1], axis=1) if fit.model.stock.indices else None
    share, trends = prior_predictive(with_fitted_process_error(fit), rng, variance)
    found = f"The stock survives its catches in {share:.0%} of the priors' draws."
    limit = CHANCE / 2 / max(len(trends), 1)
    rising, falling = trends.index[trends > 1 - limit], trends.index[trends < limit]
    if len(rising):
        found += f" None rises enough for {_some(rising)}: look at initial_depletion and r."
    if len(falling):
        found += f" None falls enough for {_some(falling)}: look at K and at the catches."
    if share < 0.05:
        found += " Check the unit of the prior for K, and how high it reaches."
    return share >= 0.05 and len(rising) + len(falling) == 0, found


def _posterior_check(evidence: Evidence) -> Finding:
    fit = evidence.fit
    if not fit.model.stock.indices:
        return None, _NO_INDEX
    chances = evidence.scatter.dropna()
    if chances.empty:
        return None, "No series has two values."
    found = f"New data would fit worse with probability {chances[ALL_SERIES]:.2f}; 0.5 is ideal."
    if len(chances) == 2:
        chances = chances.drop(ALL_SERIES)
    limit = CHANCE / 2 / len(chances)
    wrong = {"more": chances.index[chances < limit], "less": chances.index[chances > 1 - limit]}
    for way, names in wrong.items():
        if len(names):
            which = _some(names.drop(ALL_SERIES, errors="ignore")) or "the series together"
            found += f" There is {way} scatter than the model assumes in {which}."
    if any(map(len, wrong.values())):
        return False, found
    if scatter_sets_variance(fit.model):
        return None, "Each series' variance is estimated from its scatter, so the two must agree."
    return True, found


def _runs_check(evidence: Evidence) -> Finding:
    fit = evidence.fit
    if not fit.model.stock.indices:
        return None, _NO_INDEX
    chances = evidence.runs.dropna()
    if chances.empty:
        return None, "No series has six values."
    failed = chances.index[chances < CHANCE]
    found = f"{len(chances) - len(failed)} of {len(chances)} series of 6+ values pass a runs test."
    # Among many series, one in twenty fails by chance.
    allowed = stats.binom.isf(CHANCE, len(chances), CHANCE)
    passed = len(failed) <= allowed and chances.min() >= CHANCE / len(chances)
    if len(failed):
        first, last, above = longest_run(fit, chances.idxmin())
        found += (
            f" Long runs of one sign: {_some(failed)}. From {first} to {last}, {chances.idxmin()} "
            f"stays {'above' if above else 'below'} the fit."
        )
    return bool(passed), found


def _single_values(fit: Fit, rng: np.random.Generator) -> Finding:
    year, times = outstanding_catch(fit.model.stock)
    if times > 4:
        return False, f"The catch of {year} is {times:,.0f} times the next largest; is that right?"
    if not fit.model.stock.indices:
        return None, _NO_INDEX
    values = surprises(fit)
    if values.empty:
        return None, "No series has four values."
    odd = values[values["p"] < CHANCE / 2 / len(values)].sort_values("p")
    if len(odd):
        worst = odd.iloc[0]
        found = (
            f"{worst['series']} in {worst['year']} is {_figure(worst['index'])}, where the fit "
            f"expects {_figure(worst['fitted'])}. {_effect_of(fit, worst, rng)[1]}"
        )
        others = _some(f"{row.series} in {row.year}" for row in odd.iloc[1:].itertuples())
        return False, (found + (f" Also far off: {others}." if others else "")).strip()
    heaviest = values.loc[values["weight"].idxmax()]
    if heaviest["weight"] > 25:
        matters, effect = _effect_of(fit, heaviest, rng)
        if matters:
            return False, (
                f"The small CV of {heaviest['series']} in {heaviest['year']} gives it "
                f"{_figure(heaviest['weight'])} times the usual weight of that series. {effect}"
            )
    return True, f"None of {len(values)} index values lies further off than chance explains."


def _effect_of(fit: Fit, value: pd.Series, rng: np.random.Generator) -> tuple[bool, str]:
    """Whether leaving a value out moves the status by a standard deviation; and that in words."""
    if not fit.converged:
        return False, ""
    other = refit(fit, without_value(fit.model, value["series"], value["year"]), rng)
    before, after = (each.quantities()["B/Bmsy"] for each in (fit, other))
    words = f"Without it, B/Bmsy would be {np.median(after):.2f}, not {np.median(before):.2f}"
    matters = abs(np.median(after) - np.median(before)) > before.std()
    return bool(matters), words + _caveat(other)


def _caveat(other: Fit) -> str:
    return "." if other.converged else ", by a short fit that has not converged."


def _moved_with_bound(fit: Fit, wider: Fit | None) -> str:
    """How K follows its upper bound, if it doubles under a `wider` one."""
    if wider is None:
        return ""
    before, after = (each.summary("K").iloc[0] for each in (fit, wider))
    for statistic, name in {"median": "median", "q975": "97.5% point", "mean": "mean"}.items():
        if after[statistic] > 2 * before[statistic]:
            return (
                f"K follows its upper bound of {_figure(fit.model.free['K'].upper)}: with a bound "
                f"{WIDER_BOUND} times as high, its {name} goes from {_figure(before[statistic])} "
                f"to {_figure(after[statistic])}{_caveat(wider)}"
            )
    return ""


def _size(
    fit: Fit, wider: Fit | None, influence: pd.DataFrame, rng: np.random.Generator
) -> Finding:
    if not fit.model.stock.indices:
        return False, "No index was fitted, so the answer comes from the priors and the catches."
    if "K" not in influence.index:
        return None, "K is fixed."
    if follows := _moved_with_bound(fit, wider):
        return False, follows
    # A bound that is near narrows both, which would hide what the data can do.
    width = width_against_catches_alone(wider or fit, rng)
    if np.isnan(width):
        return None, "Next to no draw of the priors survives the catches, so we cannot compare."
    found = f"The posterior of K is {width:.0%} as wide as from the priors and catches alone"
    found += f", with its upper bound {WIDER_BOUND} times as high{_caveat(wider)}" if wider else "."
    still = influence.index[(influence["width"] > 0.8) & (influence["shift"].abs() < 0.5)]
    if len(still):
        found += f" Little moved: {_some(still)}."
    if width <= 0.7 and not fit.converged:
        return None, f"{found} But a sampler that has not converged may have missed a large K."
    return width <= 0.7, found


def _conflict(influence: pd.DataFrame) -> Finding:
    if influence.empty:
        return None, "Every parameter is fixed."
    limit = stats.norm.isf(CHANCE / 2 / len(influence))
    found = [
        f"The data put {name} near {_figure(row['posterior median'])}, which is "
        f"{row['conflict']:+.1f} standard deviations from what its prior expects."
        for name, row in influence[influence["conflict"].abs() > limit].iterrows()
    ]
    return not found, " ".join(found[:8]) or f"None lies {limit:.1f} standard deviations out."


def _leaning(fit: Fit, wider: Fit | None, influence: pd.DataFrame) -> Finding:
    priors = fit.model.informed
    if not any(prior.lower > 0 or prior.upper < np.inf for prior in priors.values()):
        return None, "No prior has a bound."
    bounds = influence["leans on"].to_dict()
    if _moved_with_bound(fit, wider) and not bounds["K"]:
        bounds["K"] = f"its upper bound of {priors['K'].upper:,.10g}"
    found = [f"{name} leans on {bound}" for name, bound in bounds.items() if bound]
    return not found, f"{_some(found)}; move it and refit." if found else "None does."


def _retrospective(evidence: Evidence) -> Finding:
    fit, peels = evidence.fit, evidence.peels
    if not peels:
        return None, "No years were peeled off."
    rho = evidence.rho[["abundance", "B/Bmsy", "F/Fmsy"]].dropna()
    listed = _some(f"{value:+.2f} for {name}" for name, value in rho.items())
    found = f"Mohn's rho over {len(peels)} peels is {listed}."
    if any(peel.model.depletion_priors != fit.model.depletion_priors for peel in peels):
        found += " A peel lacks the prior for a later depletion, which can move it too."
    in_range, moves = rho.between(*RHO_RANGE).all(), revisions(fit, peels)
    # A right model is revised too. To count, a peel must lie further off than its doubt explains.
    clear = moves[moves["score"].abs() > stats.norm.isf(CHANCE / 2 / max(len(moves), 1))]
    if in_range:
        clear = clear[~clear["error"].between(*RHO_RANGE)]
    if len(clear):
        worst = clear.loc[clear["score"].abs().idxmax()]
        return False, (
            f"{found} The peel to {worst['year']} is off by {worst['error']:+.0%} in "
            f"{worst['quantity']}, which is more than its own doubt explains."
        )
    if in_range:
        return True, found
    return None, f"{found} That is large, but with so uncertain a fit it may be chance."


def _skill(evidence: Evidence) -> Finding:
    if not evidence.peels:
        return None, "No years were peeled off."
    predictions = evidence.predictions
    if predictions.empty:
        return None, "No index has a value in a peeled year."
    score = mase(predictions)[ALL_SERIES]
    found = f"MASE is {score:.2f} over {len(predictions)} predictions a year ahead."
    if score < 1:
        return True, found
    with np.errstate(divide="ignore"):  # a peel may predict a crash
        misses = np.log(predictions["index"] / predictions["predicted"]) / predictions["sd"]
    if stats.chi2.sf((misses**2).sum(), len(misses)) > CHANCE:
        return None, f"{found} That is no better, but the misses are within the model's own doubt."
    worst = predictions.loc[misses.abs().idxmax()]
    return False, f"{found} The worst miss is {worst['series']} in {worst['year']}."

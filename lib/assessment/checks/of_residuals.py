"""The findings on how well a fit follows its indices."""

import numpy as np
import pandas as pd
from scipy import stats

from ...core.stock import ALL_SERIES
from ...inference.production.fit import Fit
from ...inference.production.refit import refit
from .evidence import Evidence
from .finding import CHANCE, NO_INDEX, Finding, caveat, figures, ratio, small_chance, some
from .predictive import longest_run, of_one_sign, scatter_ratios, scatter_sets_variance
from .single_values import outstanding_catch, surprises, without_value


def scatter(evidence: Evidence) -> Finding:
    """Whether the residuals are as large as the model assumes."""
    fit = evidence.fit
    if not fit.model.stock.indices:
        return NO_INDEX
    chances = evidence.scatter.dropna()
    if chances.empty:
        return Finding("not run", "No series has two values.")
    if len(chances) == 2:
        chances = chances.drop(ALL_SERIES)
    limit, tails = CHANCE / 2 / len(chances), np.minimum(chances, 1 - chances)
    worst = tails.idxmin()
    deciding = (
        f"the residuals of {worst} are {figures(scatter_ratios(fit)[worst], 2)} times the assumed "
        f"size. A right model is that far off with a chance of {small_chance(tails[worst])}, and "
        f"the check warns below {small_chance(limit)}."
    )
    more, less = chances.index[chances < limit], chances.index[chances > 1 - limit]
    found = []
    for way, names, effect in [("more", more, "too much"), ("less", less, "too little")]:
        if len(names):
            which = some(names.drop(ALL_SERIES, errors="ignore")) or "the series together"
            found.append(
                f"There is {way} scatter than the model assumes in {which}, so the fit gives those "
                f"data {effect} weight."
            )
    if found:
        remedy = "Try to estimate the observation variance, or to weight each series by its own CV."
        return Finding("warning", f"{' '.join(found)} At the worst, {deciding} {remedy}")
    if scatter_sets_variance(fit.model):
        return Finding(
            "not run", "Each series' variance is estimated from its scatter, so the two must agree."
        )
    return Finding("pass", f"The scatter is about as the model assumes. At the worst, {deciding}")


def runs(evidence: Evidence) -> Finding:
    """Whether the residuals change sign as often as independent errors would."""
    fit = evidence.fit
    if not fit.model.stock.indices:
        return NO_INDEX
    chances = evidence.runs.dropna()
    if chances.empty:
        return Finding("not run", "No series has six values.")
    one_sided = chances.index.intersection(of_one_sign(fit))
    failed, limit = chances.index[chances < CHANCE], CHANCE / len(chances)
    worst = (chances[one_sided] if len(one_sided) else chances).idxmin()
    deciding = f"For {worst}, the chance of such long runs is {small_chance(chances[worst])}"
    # Among many series, one in twenty fails by chance.
    allowed = int(stats.binom.isf(CHANCE, len(chances), CHANCE))
    if len(one_sided):
        deciding = (
            f"Every residual of {some(one_sided)} has the same sign, which is the worst case."
        )
    elif chances[worst] < limit:
        deciding += f", and the check warns below {small_chance(limit)}."
    elif len(failed) > allowed:
        deciding = (
            f"Of {len(chances)} series, {len(failed)} fail a runs test, and chance explains at "
            f"most {allowed}."
        )
    else:
        return Finding(
            "pass",
            f"No series stays on one side of the fit for longer than chance explains. {deciding}, "
            f"and the check warns below {small_chance(limit)}.",
        )
    first, last, above = longest_run(fit, worst)
    cause = "Look for a change in its gear or area, and fit without it."
    if worst in fit.model.series_with_prior:
        cause = "Check the catchability that you gave it, and its unit."
    return Finding(
        "warning",
        f"Long runs of one sign in {some(failed)} show a trend that the model misses. {deciding} "
        f"From {first} to {last}, {worst} stays {'above' if above else 'below'} the fit. {cause}",
    )


def single_values(fit: Fit, rng: np.random.Generator) -> Finding:
    """Whether one catch, index value or CV looks like a slip."""
    year, times = outstanding_catch(fit.model.stock)
    if times > 4:
        return Finding(
            "warning",
            f"The catch of {year} is {times:,.0f} times the next largest. A wrong catch moves the "
            "size of the stock and all advice, so look it up in its source.",
        )
    if not fit.model.stock.indices:
        return NO_INDEX
    values = surprises(fit).sort_values("p")
    if values.empty:
        return Finding("not run", "No series has four values.")
    worst, limit = values.iloc[0], CHANCE / 2 / len(values)
    deciding = (
        f"{worst['series']} in {worst['year']} is {figures(worst['index'])}, where the fit expects "
        f"{figures(worst['fitted'])}. The chance of so large a miss is {small_chance(worst['p'])}, "
        f"and the check warns below {small_chance(limit)}."
    )
    if worst["p"] < limit:
        found = [deciding, _effect_of(fit, worst, rng)[1]]
        if others := [f"{v.series} in {v.year}" for v in values[1:].itertuples() if v.p < limit]:
            found.append(f"Other values are far off too: {some(others)}.")
        found.append('Look it up in its source. If it is right, try errors = "student-t".')
        return Finding("warning", " ".join(filter(None, found)))
    heaviest = values.loc[values["weight"].idxmax()]
    if heaviest["weight"] > 25:
        matters, effect = _effect_of(fit, heaviest, rng)
        if matters:
            return Finding(
                "warning",
                f"The small CV of {heaviest['series']} in {heaviest['year']} gives it "
                f"{figures(heaviest['weight'])} times the usual weight of that series. {effect} "
                "Look that CV up in its source.",
            )
    return Finding(
        "pass", f"Chance explains all {len(values)} index values. At the worst, {deciding}"
    )


def _effect_of(fit: Fit, value: pd.Series, rng: np.random.Generator) -> tuple[bool, str]:
    """Whether leaving a value out moves the status by a standard deviation; and that in words."""
    if not fit.converged:
        return False, ""
    other = refit(fit, without_value(fit.model, value["series"], value["year"]), rng)
    draws = fit.quantities()["B/Bmsy"]
    before, after = float(np.median(draws)), float(np.median(other.quantities()["B/Bmsy"]))
    change = f"be {ratio(after)}, not {ratio(before)}"
    if ratio(after) == ratio(before):
        change = f"still be {ratio(after)}"
    words = f"Without it, B/Bmsy would {change}{caveat(other.converged)}"
    return bool(abs(after - before) > draws.std()), words

"""The findings on whether the data or the priors give the answer."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from ...core.priors import LogUniform, Uniform
from ...inference.production.fit import Fit
from ...inference.production.refit import refit
from ...models.production.dynamics import PEAK_RANGE
from .evidence import Evidence
from .finding import CHANCE, NO_INDEX, Finding, caveat, figures, small_chance, some
from .influence import near_bounds
from .predictive import implied_sizes, prior_predictive, trend_chances, with_fitted_process_error
from .size import WIDER_BOUND, width_against_catches_alone, with_wider_bound

LEAST_SURVIVAL, MOST_WIDTH = 0.05, 0.7


def allow_the_data(fit: Fit, rng: np.random.Generator) -> Finding:
    """Whether the priors leave room for the catches, and for each index's trend and level."""
    model = with_fitted_process_error(fit)
    variance = np.median(fit.few.index_model[1], axis=1) if model.stock.indices else None
    share, trends = prior_predictive(model, rng, variance)
    found = list(_wrong_levels(fit, rng))
    limit = CHANCE / 2 / max(len(trends), 1)
    rising, falling = trends.index[trends > 1 - limit], trends.index[trends < limit]
    if len(falling):
        # Few draws of any prior end just short of a crash, but the fit finds those that do.
        followed = trend_chances(model, fit.few.draws, variance)
        falling = falling[followed[falling] < limit]
    if len(rising):
        found.append(
            f"No stock that the priors allow rises as fast as {some(rising)}: the chance of such "
            f"a rise is {small_chance(1 - trends.max())}. Look at initial_depletion and r."
        )
    if len(falling):
        found.append(
            f"No stock that the priors allow falls as fast as {some(falling)}: the chance of such "
            f"a fall is {small_chance(trends[falling].min())}. Look at K and at the catches."
        )
    survival = (
        f"The stock survives its catches in {figures(100 * share, 2)}% of the priors' draws, and "
        f"the check warns below {LEAST_SURVIVAL:.0%}."
    )
    if share < LEAST_SURVIVAL:
        found.append(
            f"{survival} So the priors describe a stock that is too small for its catches. Check "
            "the unit of the prior for K, and how high it reaches."
        )
    if found:
        return Finding("warning", " ".join(found))
    return Finding("pass", survival + (" They allow every index's trend." if len(trends) else ""))


def _wrong_levels(fit: Fit, rng: np.random.Generator) -> Iterator[str]:
    """An index with a known catchability measures the stock itself, which must be possible."""
    unit = fit.model.stock.unit
    for name, (implied, least, most) in implied_sizes(with_fitted_process_error(fit), rng).items():
        if implied < least / 2:
            fault = f"too small for the catches and the priors, which need {figures(least, 2)}"
        elif implied > 2 * most:
            fault = f"too large for the prior for K, which allows {figures(most, 2)}"
        else:
            continue
        yield (
            f"The index {name} and its catchability imply a stock of about {figures(implied, 2)} "
            f"{unit}. That is {fault}. Catchability is the index over abundance in the unit of "
            "the catch, so check both units."
        )


def size_is_informed(fit: Fit, wider: Fit | None, rng: np.random.Generator) -> Finding:
    """Whether the indices narrow K. `wider` is any fit under a higher upper bound of K."""
    remedy = "Report the status, but not MSY or a catch, unless the prior for K has good support."
    if not fit.model.stock.indices:
        found = "No index was fitted, so the answer comes from the priors and the catches."
        return Finding("warning", f"{found} Try other priors, and report how the answer moves.")
    if "K" not in fit.model.informed:
        return Finding("not run", "K is fixed, so the size of the stock is an assumption.")
    if follows := _moved_with_bound(fit, wider):
        return Finding("warning", f"{follows} So the bound, and not the data, sets K. {remedy}")
    # A bound that is near narrows both, which would hide what the data can do.
    width = width_against_catches_alone(wider or fit, rng)
    if np.isnan(width):
        return Finding(
            "inconclusive",
            "Almost no draw of the priors survives the catches, so there is nothing to compare "
            "the posterior with. Check the prior for K.",
        )
    found = f"The posterior of K is {width:.0%} as wide as from the priors and catches alone"
    if wider:
        found += f", with its upper bound {WIDER_BOUND} times as high"
    found += caveat(not wider or wider.converged)
    if width <= MOST_WIDTH:
        meaning = f"That is within the limit of {MOST_WIDTH:.0%}, so the indices do narrow it."
        return Finding("pass", f"{found} {meaning}")
    if getattr(fit.model, "catchability", "") == "uniform" and fit.converged:
        return _size_without_uniform_q(fit, rng)
    meaning = f"That is over the limit of {MOST_WIDTH:.0%}, so the indices add little to the prior."
    return Finding("warning", f"{found} {meaning} {remedy}")


def _size_without_uniform_q(fit: Fit, rng: np.random.Generator) -> Finding:
    """A uniform prior on each q narrows K by itself, which can hide what the indices say."""
    other = refit(fit, fit.model.replace(catchability="integrated"), rng)
    result, words = size_is_informed(other, with_wider_bound(other, rng), rng)
    before, after = (figures(float(np.median(each.draws["K"]))) for each in (fit, other))
    return Finding(
        "inconclusive" if result == "pass" and not other.converged else result,
        'The setting catchability = "uniform" narrows K by itself, so this check used '
        f'"integrated". That moves the median of K from {before} to {after}'
        f"{caveat(other.converged)} {words}",
    )


def _moved_with_bound(fit: Fit, wider: Fit | None) -> str:
    """How K follows its upper bound, if it doubles under a `wider` one."""
    if wider is None:
        return ""
    before, after = (each.summary("K").iloc[0] for each in (fit, wider))
    for statistic, name in {"median": "median", "q975": "97.5% point", "mean": "mean"}.items():
        if after[statistic] > 2 * before[statistic]:
            return (
                f"K follows its upper bound of {figures(fit.model.free['K'].upper)}: with a bound "
                f"{WIDER_BOUND} times as high, its {name} goes from {figures(before[statistic])} "
                f"to {figures(after[statistic])}{caveat(wider.converged)}"
            )
    return ""


def conflict(evidence: Evidence) -> Finding:
    """Whether the data lie further out in a prior than chance explains."""
    model, influence = evidence.fit.model, evidence.influence
    if all(isinstance(prior, Uniform | LogUniform) for prior in model.informed.values()):
        return Finding("not run", "Every parameter is fixed or has a flat prior.")
    limit, distance = stats.norm.isf(CHANCE / 2 / len(influence)), influence["conflict"].abs()
    found = [
        f"The data pull {name} from its prior median of {figures(row['prior median'])} to "
        f"{figures(row['posterior median'])}, which is {abs(row['conflict']):.1f} standard "
        "deviations from what the prior expects."
        for name, row in influence[distance > limit].iterrows()
    ]
    if found:
        return Finding(
            "warning",
            f"{' '.join(found[:5])} The check warns above {limit:.1f}. Either the prior or the "
            "data are wrong. Check the prior's source and unit, and fit again with a wider one.",
        )
    if not model.stock.indices:
        return NO_INDEX
    return Finding(
        "pass",
        f"The data agree with every prior. The furthest estimate, that of {distance.idxmax()}, is "
        f"{distance.max():.1f} standard deviations from what its prior expects, and the check "
        f"warns above {limit:.1f}.",
    )


def bounds(fit: Fit, wider: Fit | None) -> Finding:
    """Whether a posterior piles up against a bound of its prior."""
    near, found = near_bounds(fit), []
    if not near:
        return Finding("not run", "No prior has a bound that could hold its posterior back.")
    follows = bool(_moved_with_bound(fit, wider))
    for each in near:
        leans = f"{each.name} leans on {each.in_words}"
        remedy = "Move it, fit again, and report what moves with it."
        if each.name == "bmsy_over_k" and each.bound in PEAK_RANGE:
            remedy = "That is the limit of the model, so give bmsy_over_k a narrower prior."
        if each.leans:
            found.append(
                f"{leans}: {each.share:.0%} of the draws pile up next to it, where the prior would "
                f"put {each.expected:.0%}. So the bound holds the estimate back. {remedy}"
            )
        elif follows and (each.name, each.side) == ("K", "upper"):
            found.append(f"{leans}: K more than doubles under a higher bound. {remedy}")
    if found:
        return Finding("warning", " ".join(found))
    if not fit.model.stock.indices:
        return NO_INDEX
    most = max(near, key=lambda each: each.share)
    return Finding(
        "pass",
        f"No posterior piles up against a bound. At the most, {most.share:.0%} of the draws of "
        f"{most.name} lie next to {most.in_words}, where the prior would put {most.expected:.0%}.",
    )

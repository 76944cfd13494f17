"""From a posterior to a catch: what each of some rules would allow."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize

from ..inference.production.fit import Fit
from ..support import given
from ..support.notes import Note
from ..support.types import Array, InputError, Seed
from .cautions import marked, of_advice
from .projection import interim_catches, onward

FRACTILE, CHANCES = 0.35, (0.5, 0.7)
MOST_YEARS = 200
_MOST_DRAWS = 10_000


@dataclass(frozen=True)
class Rules:
    """The settings of `advise`, checked against the last year of catch."""

    interim: list[float]
    first_year: int
    fractile: float
    chances: list[float]
    target_years: list[int]

    @classmethod
    def of(
        cls,
        last_year: int,
        interim_catch: Mapping[int, float] | None,
        fractile: float,
        chances: Sequence[float],
        target_years: Sequence[int] | None,
        horizons: Sequence[int] = (10, 20, 30),
    ) -> "Rules":
        """By default the target years are the ends of those `horizons` that a policy reaches."""
        interim = interim_catches(last_year, interim_catch)
        first = int(last_year) + len(interim) + 1
        if target_years is None:
            target_years = [last_year + 1 + each for each in horizons if each > len(interim)]
        latest = last_year + 1 + max(MOST_YEARS, *horizons)
        years = given.whole_numbers("target_years", target_years, first + 1, latest)
        wanted = [
            _share("each of chances", each, 0.7) for each in given.sequence("chances", chances)
        ]
        fractile = _share("fractile", fractile, FRACTILE)
        return cls(interim, first, fractile, sorted(set(wanted)), sorted(set(years.tolist())))


def _share(name: str, value: float, usual: float) -> float:
    if not 0 < given.bound(name, value) < 1:
        hint = f"write {usual} for {usual:.0%}"
        raise InputError(f"{name} must lie between 0 and 1, and not be {value:g}; {hint}")
    return float(value)


def rule_name(chance: float, year: int) -> str:
    """The name of the rule that is to meet a chance."""
    return f"{100 * chance:.10g}% chance of B>Bmsy in {year}"


def advise(
    fit: Fit,
    *,
    interim_catch: Mapping[int, float] | None = None,
    fractile: float = FRACTILE,
    chances: Sequence[float] = CHANCES,
    target_years: Sequence[int] | None = None,
    seed: Seed = 0,
) -> pd.DataFrame:
    """By `rule`: the first `year` of a policy, and the `catch` that the rule allows in it.

    "Fmsy" is the median of the catch that fishing at Fmsy takes in that year, so it has an even
    chance of overfishing. "fractile" is a lower quantile of the same, and that is its chance of
    overfishing. Each other rule is the largest constant catch that leaves the stock above Bmsy at
    the start of one of the `target_years`, with one of the `chances`. Its catch is NaN if even a
    closed fishery falls short.

    A `warning` column appears if the fit has not converged or has no index, if a rule takes most
    of the stock, or if the model's yearly steps overshoot. `assess` also marks the advice where
    the data do not inform the size of the stock.

    The policy starts after the `interim_catch` of each year since the last recorded one. By
    default the target years come 10, 20 and 30 years after the end of that last year.

    >>> from lib import lcs_2006, sir
    >>> fit = sir(lcs_2006.baseline("Sandbar"))
    >>> advice = advise(fit, interim_catch={2005: 50}, chances=[0.7], target_years=[2070])
    >>> advice.index.tolist(), advice["year"].iloc[0].item()
    (['Fmsy', 'fractile', '70% chance of B>Bmsy in 2070'], 2006)
    """
    given.instance("fit", fit, Fit)
    rules = Rules.of(fit.model.years[-1], interim_catch, fractile, chances, target_years)
    return marked(*catches_and_cautions(fit, rules, {}, seed))


def catches_and_cautions(
    fit: Fit, rules: Rules, failed: Mapping[str, str], seed: Seed
) -> tuple[pd.DataFrame, list[Note]]:
    """The table of `advise` without its warnings, and the reasons not to act on it.

    `failed` has the finding of each check that is known to have failed.
    """
    fit = fit.every(_MOST_DRAWS)
    if isinstance(seed, np.random.Generator):  # the advice and its cautions each start from a seed
        seed = int(seed.integers(2**32))
    rng = given.generator(seed)
    start = onward(fit, fit.abundance[-1], rules.interim, rng)[-1]
    at_fmsy = fit.dynamics.share_at_fmsy(start, fit.draws["r"], fit.draws["K"])
    median, lower = np.quantile(at_fmsy * start, [0.5, rules.fractile]).tolist()
    catches = {"Fmsy": median, "fractile": lower}
    for year in rules.target_years:
        catches |= _largest_catches(fit, rules, start, year, rng)
    table = pd.DataFrame({"year": rules.first_year, "catch": catches}).rename_axis("rule")
    return table, list(of_advice(fit, table["catch"], start, at_fmsy, failed, seed))


def _largest_catches(
    fit: Fit, rules: Rules, start: Array, year: int, rng: np.random.Generator
) -> dict[str, float]:
    """By rule, the largest constant catch that meets each chance of being above Bmsy in a year.

    The chance comes from the same projection as the decision table's. It need not fall steadily as
    the catch rises, since a catch can calm a stock that overshoots K. So we first step down from a
    catch that is too large until one meets the chance, and then search between the last two.
    """
    bmsy = fit.dynamics.peak * fit.draws["K"]

    @cache
    def chance_above(catch: float) -> float:
        # With a copy of the generator, every trial meets the same process errors.
        catches = [catch] * (year - rules.first_year)
        path = onward(fit, start, catches, deepcopy(rng), years_on=len(rules.interim) + 1)
        return float((path[-1] > bmsy).mean())

    def margin(catch: float, chance: float) -> float:
        return chance_above(catch) - chance + 1e-9  # to equal a chance is to meet it

    msy, found = fit.dynamics.fmsy(fit.draws["r"]) * bmsy, {}
    for chance in rules.chances:
        # No stock outlasts a catch of all that it has and all that it can produce.
        too_large, largest = 2 * np.quantile(start + msy, 1 - chance, method="higher"), np.nan
        for catch in np.quantile(msy, 1 - chance) * np.array([2, 1, 0.75, 0.5, 0.25, 0]):
            if margin(catch, chance) > 0:
                largest = optimize.brentq(margin, catch, too_large, args=(chance,), rtol=2e-5)
                break
            too_large = catch
        found[rule_name(chance, year)] = largest
    return found

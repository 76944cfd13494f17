"""From a posterior to a catch: what each of some rules would allow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core import given
from ..core.types import Array, InputError, Seed
from .fit import Fit
from .projection import ConstantCatch, interim_catches, onward

FRACTILE, CHANCES = 0.35, (0.5, 0.7)
MOST_YEARS = 200
_MOST_DRAWS, _HALVINGS = 10_000, 18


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
        wanted = [_share("each of chances", each) for each in given.sequence("chances", chances)]
        fractile = _share("fractile", fractile)
        return cls(interim, first, fractile, sorted(set(wanted)), sorted(set(years.tolist())))


def _share(name: str, value: float) -> float:
    if not 0 < given.bound(name, value) < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.7, and not be {value:g}")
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

    "Fmsy" is the median of Fmsy times abundance at the start of that year, so it has an even
    chance of overfishing. "fractile" is a lower quantile of the same, and that is its chance of
    overfishing. Each other rule is the largest constant catch that leaves the stock above Bmsy at
    the start of one of the `target_years`, with one of the `chances`. Its catch is NaN if even a
    closed fishery falls short.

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
    return advice_table(fit, rules, seed)


def advice_table(fit: Fit, rules: Rules, seed: Seed) -> pd.DataFrame:
    """`advise`, with its settings checked already."""
    fit, rng = fit.every(_MOST_DRAWS), given.generator(seed)
    start = after_interim(fit, rules, rng)
    at_fmsy = fit.dynamics.fmsy(fit.draws["r"]) * start
    median, lower = np.quantile(at_fmsy, [0.5, rules.fractile]).tolist()
    catches = {"Fmsy": median, "fractile": lower}
    for year in rules.target_years if rules.chances else ():
        bearable = _largest_catches(fit, start, year - rules.first_year, int(rng.integers(2**32)))
        for chance in rules.chances:
            # That share of the draws can bear this catch, or more.
            catch = float(np.quantile(bearable, 1 - chance, method="lower"))
            catches[rule_name(chance, year)] = catch if catch >= 0 else np.nan
    table = pd.DataFrame({"year": rules.first_year, "catch": catches})
    return fit.flagged(table.rename_axis("rule"))


def after_interim(fit: Fit, rules: Rules, rng: np.random.Generator) -> Array:
    """Abundance by draw when a policy starts."""
    interim = [ConstantCatch(catch) for catch in rules.interim]
    return onward(fit, fit.abundance[-1], interim, rng)[-1]


def _largest_catches(fit: Fit, start: Array, years: int, seed: int) -> Array:
    """By draw, the largest constant catch that leaves it above Bmsy; −1 if none does.

    We halve the gap between a catch that does and one that does not. Every trial meets the same
    process errors, so that only the catch differs.
    """
    bmsy = fit.dynamics.peak * fit.draws["K"]

    def ends_above_bmsy(catch: Array) -> Array:
        abundance, rng = start, np.random.default_rng(seed)
        for _ in range(years):
            abundance = fit.model.advance(fit.draws, abundance, catch, rng)
        return np.asarray(abundance > bmsy)

    # No stock outlasts a catch of all that it has and all that it can produce.
    low, high = np.zeros_like(start), start + fit.dynamics.fmsy(fit.draws["r"]) * bmsy
    possible = ends_above_bmsy(low)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        above = ends_above_bmsy(middle)
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return np.where(possible, low, -1.0)

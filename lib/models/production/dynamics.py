"""How abundance changes from one year to the next, with a catch taken from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy import special

from ...support import given
from ...support.arrays import least_root, namespace
from ...support.types import AnyArray, Array, InputError

PEAK_RANGE = (0.1, 0.9)
"""The least and the most that Bmsy/K may be."""
_BLOCK = 16_000
"""This many draws at a time stay in the processor's cache."""


def surplus_production(abundance: AnyArray, r: AnyArray, K: AnyArray, shape: AnyArray) -> AnyArray:
    """A year's growth, r N (1 − (N/K)^(m−1)) / (m − 1), for Pella and Tomlinson's shape m.

    With m = 2 this is Schaefer's r N (1 − N/K), which all three shark assessments use. As m goes
    to 1 it becomes Fox's −r N log(N/K).
    """
    if isinstance(shape, float) and shape == 2:
        return r * abundance * (1 - abundance / K)
    xp = namespace(abundance, K, shape)
    log_depletion = xp.log(xp.maximum(abundance / K, 1e-300))
    power = xp.where(xp.abs(shape - 1) < 1e-9, 1e-9, shape - 1)  # Fox's curve is the limit at 0
    return -r * abundance * xp.expm1(power * log_depletion) / power


def discrete_step(
    abundance: AnyArray, r: AnyArray, K: AnyArray, catch: AnyArray, shape: AnyArray
) -> AnyArray:
    """Next year's abundance, N + production − C (Cortés, 2002; Cortés and Babcock, 2006).

    A stock from which more is taken than it has crashes to zero.
    """
    after = abundance + surplus_production(abundance, r, K, shape) - catch
    return namespace(after).maximum(after, 0.0)


def prager_step(abundance: AnyArray, r: AnyArray, K: AnyArray, catch: AnyArray) -> AnyArray:
    """Abundance after a year of dN/dt = (r − F) N − r N²/K (Prager's form, in Cortés, 2002).

    With a = r − F and b = r/K, the year ends at a N exp(a) / (a + b N (exp(a) − 1)). F is the
    least rate that takes the catch. If no rate can take it, the stock crashes to zero.
    """
    xp = namespace(abundance, r, K, catch)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        crowding = r * abundance / K  # b N
        F = _prager_F(xp.divide(catch, abundance), r, crowding)
        crashed = xp.isnan(F)
        net_rate = r - xp.where(crashed, 0.0, F)
        growth = _mean_growth(net_rate)
        after = abundance * (1 + net_rate * growth) / (1 + crowding * growth)
    return xp.where(crashed, 0.0, after)


def _prager_F(share: AnyArray, r: AnyArray, crowding: AnyArray) -> AnyArray:
    """The least F that takes this share of the year's first abundance; NaN if none does."""
    # To first order, the mean abundance is that after half a year of growth and catch.
    guess = namespace(share, crowding).clip(share / (1 + (r - crowding - share) / 2), 0, 1)
    return least_root(_shortfall_in_F, guess, r, crowding, share)


def _shortfall_in_F(F: AnyArray, r: AnyArray, crowding: AnyArray, share: AnyArray) -> AnyArray:
    """C / (mean N) − F, which is zero at the F that takes the catch."""
    return share / _mean_abundance(F, r, crowding) - F


def _mean_abundance(F: AnyArray, r: AnyArray, crowding: AnyArray) -> AnyArray:
    """The year's mean N, log(1 + b N (exp(a) − 1)/a) / b, as a share of its first N."""
    return namespace(F, crowding).log1p(crowding * _mean_growth(r - F)) / crowding


def _mean_growth(net_rate: AnyArray) -> AnyArray:
    """(exp(a) − 1)/a. The paper has a second equation for a = 0, which is the limit of this."""
    xp = namespace(net_rate)
    net_rate = xp.where(xp.abs(net_rate) < 1e-8, 1e-8, net_rate)
    return (xp.exp(net_rate) - 1) / net_rate


def shape_with_peak(peak: AnyArray) -> AnyArray:
    """The shape m for which production peaks at this share of K, which is m^(1/(1−m)).

    That has no simple inverse, and a search for every draw would be slow. So a polynomial gives
    log m from the log odds of the peak, to nine digits.
    """
    xp = namespace(peak)
    return xp.exp(xp.polyval(_LOG_SHAPE, xp.log(peak / (1 - peak))))


_SHAPES = np.geomspace(0.12, 40, 200)
_LOG_SHAPE = np.polyfit(special.logit(_SHAPES ** (1 / (1 - _SHAPES))), np.log(_SHAPES), 16)


@dataclass(frozen=True)
class Dynamics:
    """A surplus production curve, and the reference points that follow from it.

    Production is rN(1 - (N/K)^(m-1))/(m-1), after Pella and Tomlinson.

    Parameters
    ----------
    peak
        Bmsy/K, which sets the shape m: 0.5 is Schaefer's curve, and 1/e is Fox's.
    form
        "discrete" adds a year's production and takes its catch at once. "continuous" is Prager's
        form, in which both go on through the year; it needs Schaefer's curve.

    >>> round(Dynamics(peak=0.4).shape, 3)
    1.188
    """

    peak: float = 0.5
    form: Literal["discrete", "continuous"] = "discrete"

    def __post_init__(self) -> None:
        lowest, highest = PEAK_RANGE
        if not lowest <= given.bound("peak", self.peak) <= highest:
            raise InputError(f"Bmsy/K must lie between {lowest} and {highest}, not {self.peak:g}")
        given.choice("form", self.form, ["discrete", "continuous"])
        if self.continuous and self.peak != 0.5:
            raise InputError("the continuous form needs Schaefer's curve, with Bmsy/K of 0.5")

    @property
    def continuous(self) -> bool:
        """Whether this is Prager's form."""
        return self.form == "continuous"

    @cached_property
    def shape(self) -> float:
        """The m for which production peaks at m^(1/(1-m)) of K."""
        return 2.0 if self.peak == 0.5 else float(shape_with_peak(self.peak))

    def in_year(self, year: AnyArray) -> Self:
        """The curve of a year, which is the same in all."""
        return self

    def fmsy(self, r: Array) -> Array:
        """The fishing rate that takes the maximum sustainable yield."""
        return r / self.shape

    def share_at_fmsy(self, abundance: Array, r: Array, K: Array) -> Array:
        """The catch at Fmsy, as a share of the abundance at the start of the year.

        In the continuous form F acts on the year's mean abundance, and not on its first.
        """
        F = self.fmsy(r)
        if not self.continuous:
            return F
        return np.asarray(F * _mean_abundance(F, r, np.maximum(r * abundance / K, 1e-300)))

    def continuous_F(self, abundance: Array, r: Array, K: Array, catch: Array | float) -> Array:
        """The F that takes a catch in the continuous form, from the abundance at a year's start.

        A state-space model may outlive a catch that no F can take. Its F is then C/N.
        """
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            F = _prager_F(catch / abundance, r, r * abundance / K)
            return np.where(np.isnan(F), catch / abundance, F)

    def production(self, abundance: Array, r: Array, K: Array) -> Array:
        """The catch that would leave abundance where it is: the replacement yield."""
        return np.asarray(surplus_production(abundance, r, K, self.shape))

    def step(self, abundance: AnyArray, r: AnyArray, K: AnyArray, catch: AnyArray) -> AnyArray:
        """Abundance a year later, each draw having taken its own catch."""
        if self.continuous:
            return prager_step(abundance, r, K, catch)
        return discrete_step(abundance, r, K, catch, self.shape)

    def path(
        self, start: Array, r: Array, K: Array, early_catch: Array, early_years: int, catch: Array
    ) -> Array:
        """Abundance by draw at the start, and after each year. A crashed stock stays at zero.

        Each draw takes its own `early_catch` for `early_years`, and then all take `catch`.
        """
        path = np.empty((1 + early_years + len(catch), len(start)))
        path[0] = start
        for first in range(0, len(start), _BLOCK):
            some = slice(first, first + _BLOCK)
            step = self._of_draws(some).step
            for year, taken in enumerate([early_catch[some]] * early_years + list(catch)):
                path[year + 1, some] = step(path[year, some], r[some], K[some], taken)
        return path

    def _of_draws(self, some: slice) -> Self:
        return self

    def end(
        self, start: Array, r: Array, K: Array, early_catch: Array, early_years: int, catch: Array
    ) -> Array:
        """The last row of `path`."""
        return np.asarray(self.path(start, r, K, early_catch, early_years, catch)[-1])


@dataclass(frozen=True)
class EstimatedCurve(Dynamics):
    """The discrete form where Bmsy/K is a parameter, so that `peak` has a value for each draw."""

    peak: AnyArray

    def __post_init__(self) -> None:
        """The bounds of its prior keep the peak within range."""

    @cached_property
    def shape(self) -> AnyArray:
        return shape_with_peak(self.peak)

    def _of_draws(self, some: slice) -> Self:
        return type(self)(self.peak[some])

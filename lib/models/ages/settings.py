"""How the age-structured model sees its data: the surveys, and the sizes of the errors."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.priors import LogNormal
from ...core.stock import Index
from ...support import given
from ...support.arrays import namespace
from ...support.types import AnyArray, Array, InputError, naming
from .population import MID_YEAR, Gear


@dataclass(frozen=True, eq=False)
class Survey:
    """An index and its gear. It sees the stock in numbers, or `in_weight`.

    Parameters
    ----------
    month
        It sees the stock as this month (1-12) begins. If None, it sees the mean over its gear's
        season, after each month's natural deaths and before that month's catch (equation 9).
    q_bound
        An upper bound on its catchability, with the penalty that AD Model Builder adds to a
        bounded parameter. That penalty acts as a prior on abundance, and its strength depends on
        the unit of the index. Use it only to reproduce a fit that had it.
    """

    index: Index
    gear: Gear
    month: int | None = MID_YEAR + 1
    in_weight: bool = False
    q_bound: float | None = None

    def __post_init__(self) -> None:
        given.instance("a survey's index", self.index, Index)
        with naming(f"survey {self.index.name!r}"):
            given.instance("gear", self.gear, Gear)
            given.keep(self, in_weight=given.flag("in_weight", self.in_weight))
            if self.month is not None:
                given.keep(self, month=given.whole_number("month", self.month, 1, 12))
            if self.q_bound is not None:
                given.keep(self, q_bound=given.positive("q_bound", self.q_bound))


@dataclass(frozen=True, kw_only=True)
class Errors:
    """The log of each kind of error has the variance log(1 + (ω λ CV)²).

    `cv` is the overall CV, and `index`, `catch` and `effort` are its multipliers λ. The point
    weight ω is `historic` for a catch before the modern period, an index value's own CV if
    `by_cv`, and otherwise 1. Deviations of effort have the autocorrelation `correlation`.

    Parameters
    ----------
    estimate_cv
        The overall CV is a parameter, and `cv` is where its search starts. Its value at the mode
        is too small, because each free F lets the fit pass almost through one catch.
    effort_variance
        The variance of the log of effort's errors, in place of the one that `effort` gives.
        Infinity leaves effort out of the objective, so that each year's F is quite free.
    """

    cv: float = 0.3
    index: float = 2.0
    catch: float = 1.0
    effort: float = 3.0
    historic: float = 3.0
    correlation: float = 0.5
    by_cv: bool = False
    estimate_cv: bool = False
    effort_variance: float | None = None

    def __post_init__(self) -> None:
        for name in ("cv", "index", "catch", "effort", "historic"):
            given.positive(name, getattr(self, name))
        for name in ("by_cv", "estimate_cv"):
            given.flag(name, getattr(self, name))
        if not -1 < given.bound("correlation", self.correlation) < 1:
            raise InputError("the correlation of effort must lie between -1 and 1")
        variance = self.effort_variance
        if variance is not None and not given.bound("effort_variance", variance) > 0:
            raise InputError(f"effort_variance must be above zero, not {variance:g}")

    def sd(self, multiple: Array | float) -> Array:
        """The standard deviation of the log, for ω λ."""
        return np.asarray(np.sqrt(log_variance(multiple * self.cv)))


def log_variance(cv: AnyArray) -> AnyArray:
    """Equation 11: the variance of the log of an error whose CV is ω × λ × the overall CV."""
    return namespace(cv).log1p(cv**2)


def uncut_median(prior: LogNormal) -> float:
    """The median that a prior would have without its bounds."""
    return float(replace(prior, lower=0, upper=np.inf).quantile(0.5))

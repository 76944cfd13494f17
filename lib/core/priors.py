"""Prior distributions with bounds.

A bound cuts the distribution off and the rest is scaled up to integrate to one. The `mean` or
`median` of a prior is that of the distribution before the cut.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import InitVar, dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..support import given
from ..support.arrays import namespace
from ..support.types import AnyArray, Array, InputError, Seed

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_LARGEST_SCORE = 16.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Prior(ABC):
    """A distribution between `lower` and `upper`.

    A subclass gives its density without the bounds, and the map between its values and the
    standard normal scores that have the same cumulative probability.
    """

    lower: float = 0.0
    upper: float = math.inf

    def __post_init__(self) -> None:
        if not given.bound("lower", self.lower) < given.bound("upper", self.upper):
            raise InputError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")
        if not self._mass() > 1e-12:
            raise InputError(f"{self} has next to no probability between its bounds")

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value:g}" for name, value in self.settings.items())
        return f"{type(self).__name__}({settings})"

    @property
    def settings(self) -> dict[str, float]:
        """The settings that are not at their defaults, with the bounds last."""
        shown = sorted(fields(self), key=lambda field: field.name in ("lower", "upper"))
        changed = [field.name for field in shown if getattr(self, field.name) != field.default]
        return {name: getattr(self, name) for name in changed}

    @property
    def written(self) -> dict[str, str | float]:
        """The prior as a stock file writes it."""
        names = {kind: name for name, kind in DISTRIBUTIONS.items()}
        dist = names.get(type(self), type(self).__name__)
        return {"dist": dist, **{k: float(v) for k, v in self.settings.items() if math.isfinite(v)}}

    @abstractmethod
    def uncut_log_density(self, value: Array) -> Array:
        """Log density of the distribution as if it had no bounds."""

    @abstractmethod
    def _score(self, value: Array) -> Array: ...

    @abstractmethod
    def _value(self, score: Array) -> Array: ...

    @functools.cached_property
    def _tails(self) -> tuple[float, float]:
        """The probabilities that the bounds cut off, below and above."""
        with np.errstate(divide="ignore"):
            low, high = self._score(np.array([self.lower, self.upper], dtype=float))
        return special.ndtr(low), special.ndtr(-high)

    def _mass(self) -> float:
        return 1 - sum(self._tails)

    def _require_positive(self, **settings: float) -> None:
        for name, value in settings.items():
            given.positive(name, value)

    def from_score(self, score: Array) -> Array:
        """Turn standard normal scores into values that follow this prior."""
        return self._within_bounds(np.clip(score, -_LARGEST_SCORE, _LARGEST_SCORE))

    def quantile(self, probability: ArrayLike) -> Array:
        """The values below which the prior has the given probabilities."""
        if (np.asarray(probability) < 0).any() or (np.asarray(probability) > 1).any():
            raise InputError("a probability must lie between 0 and 1")
        return self._within_bounds(special.ndtri(np.asarray(probability, dtype=float)))

    def _within_bounds(self, score: Array) -> Array:
        below, above = self._tails
        if below + above > 0:
            # Counting from the nearer tail keeps the digits of a score of 8.
            tail = np.where(score < 0, below, above) + self._mass() * special.ndtr(-np.abs(score))
            score = np.where(score < 0, 1, -1) * special.ndtri(tail)
        return np.clip(self._value(score), self.lower, self.upper)

    def probability_below(self, value: Array) -> Array:
        """The cumulative distribution function."""
        uncut = special.ndtr(self._score(np.clip(value, self.lower, self.upper)))
        return np.asarray(np.clip((uncut - self._tails[0]) / self._mass(), 0, 1))

    def loosened(self) -> Self:
        """The prior without an upper bound that is far out in its tail."""
        no_bound = type(self).upper  # the default: infinity, or 1 for a share
        return replace(self, upper=no_bound) if 0 < self._tails[1] < 1e-3 else self

    def draw(self, size: int, seed: Seed) -> Array:
        """Independent draws."""
        rng = given.generator(seed)
        values = self._uncut_draws(given.whole_number("size", size, 0), rng)
        # The quantile function is slow, so it only replaces the draws that break a bound.
        outside = (values < self.lower) | (values > self.upper)
        values[outside] = self.quantile(rng.random(outside.sum()))
        return values

    def _uncut_draws(self, size: int, rng: np.random.Generator) -> Array:
        return self._value(rng.standard_normal(size))

    def log_density(self, value: ArrayLike) -> Array:
        """Log density, which is minus infinity outside the bounds."""
        value = np.asarray(value, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            density = self.uncut_log_density(value) - math.log(self._mass())
        inside = (value >= self.lower) & (value <= self.upper) & ~np.isnan(density)
        return np.where(inside, density, -np.inf)


def log_sd_of(cv: float) -> float:
    """The standard deviation of the log of a lognormal value that has this CV."""
    return math.sqrt(math.log1p(cv * cv))


class _WithKernel(Prior):
    """A prior whose density JAX can differentiate."""

    @abstractmethod
    def log_kernel(self, value: AnyArray) -> AnyArray:
        """Log density up to a constant, and without the bounds."""

    @abstractmethod
    def _log_constant(self) -> float: ...

    def uncut_log_density(self, value: Array) -> Array:
        return np.asarray(self.log_kernel(value) + self._log_constant())


@dataclass(frozen=True, kw_only=True, repr=False)
class LogNormal(_WithKernel):
    """The logarithm is normal with standard deviation `log_sd`.

    Give the arithmetic `mean` or the `median`: the mean is the median times exp(log_sd²/2). In
    place of `log_sd` you may give the `cv`, and then log_sd² = log(1 + cv²). Or give only a
    `range`, which is to hold the central 95%. The prior keeps these as `log_sd` and `median`.

    >>> LogNormal(mean=1, log_sd=0.2).quantile(0.5).round(3).item()
    0.98
    >>> LogNormal(range=(0.2, 0.8))
    LogNormal(median=0.4, log_sd=0.353653)
    """

    mean: float | None = None
    median: float | None = None
    log_sd: float = math.nan
    cv: InitVar[float | None] = None
    range: InitVar[Sequence[float] | None] = None

    def __post_init__(self, cv: float | None, range: Sequence[float] | None) -> None:
        widths = [not math.isnan(given.bound("log_sd", self.log_sd)), cv is not None]
        if [*widths, range is not None].count(True) != 1:
            raise InputError("a lognormal prior takes exactly one of log_sd, cv and range")
        if cv is not None:
            given.keep(self, log_sd=log_sd_of(given.positive("cv", cv)))
        if range is not None:
            self._take_range(*given.numbers("range", range, 2))
        centre = {name: self.settings[name] for name in ("mean", "median") if name in self.settings}
        if len(centre) != 1:
            raise InputError("a lognormal prior takes a mean or a median, and never both")
        self._require_positive(log_sd=self.log_sd, **centre)
        if given.bound("lower", self.lower) < 0:
            raise InputError(f"lower cannot be negative ({self.lower:g})")
        super().__post_init__()

    def _take_range(self, low: float, high: float) -> None:
        if self.mean is not None or self.median is not None:
            raise InputError("a range sets the median, so it takes no mean or median beside it")
        if not 0 < low < high < math.inf:
            raise InputError("range must be a positive number and a larger one")
        log_sd = float(math.log(high / low) / (2 * special.ndtri(0.975)))
        given.keep(self, median=math.sqrt(low) * math.sqrt(high), log_sd=log_sd)

    @property
    def _log_median(self) -> AnyArray:
        if self.mean is not None:
            return namespace(self.mean).log(self.mean) - self.log_sd**2 / 2
        return namespace(self.median).log(self.median)

    def log_kernel(self, value: AnyArray) -> AnyArray:
        log_value = namespace(value).log(value)
        return -0.5 * ((log_value - self._log_median) / self.log_sd) ** 2 - log_value

    def _log_constant(self) -> float:
        return -math.log(self.log_sd) - _LOG_ROOT_TWO_PI

    def _score(self, value: Array) -> Array:
        return np.asarray((np.log(value) - self._log_median) / self.log_sd)

    def _value(self, score: Array) -> Array:
        return np.asarray(np.exp(self._log_median + self.log_sd * score))


@dataclass(frozen=True, kw_only=True, repr=False)
class Normal(_WithKernel):
    """A normal distribution, cut off at zero unless `lower` says otherwise."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        given.number("mean", self.mean)
        self._require_positive(sd=self.sd)
        super().__post_init__()

    def log_kernel(self, value: AnyArray) -> AnyArray:
        return -0.5 * ((value - self.mean) / self.sd) ** 2

    def _log_constant(self) -> float:
        return -math.log(self.sd) - _LOG_ROOT_TWO_PI

    def _score(self, value: Array) -> Array:
        return (value - self.mean) / self.sd

    def _value(self, score: Array) -> Array:
        return self.mean + self.sd * score


@dataclass(frozen=True, repr=False)
class Uniform(_WithKernel):
    """Every value between the bounds is equally likely."""

    lower: float = 0.0
    upper: float = math.inf

    def __post_init__(self) -> None:
        lower, upper = given.bound("lower", self.lower), given.bound("upper", self.upper)
        if not -math.inf < lower < upper < math.inf:
            raise InputError("a uniform prior needs a finite lower bound and a greater upper one")

    def log_kernel(self, value: AnyArray) -> AnyArray:
        return namespace(value).zeros_like(value)

    def _log_constant(self) -> float:
        return -math.log(self.upper - self.lower)

    def _score(self, value: Array) -> Array:
        return np.asarray(special.ndtri((value - self.lower) / (self.upper - self.lower)))

    def _value(self, score: Array) -> Array:
        return np.asarray(self.lower + (self.upper - self.lower) * special.ndtr(score))


@dataclass(frozen=True, repr=False)
class LogUniform(_WithKernel):
    """Every order of magnitude between the bounds is equally likely."""

    lower: float = 0.0
    upper: float = math.inf

    def __post_init__(self) -> None:
        self._require_positive(lower=self.lower, upper=self.upper)
        super().__post_init__()

    @property
    def _log_range(self) -> float:
        return math.log(self.upper / self.lower)

    def log_kernel(self, value: AnyArray) -> AnyArray:
        return -namespace(value).log(value)

    def _log_constant(self) -> float:
        return -math.log(self._log_range)

    def _score(self, value: Array) -> Array:
        return np.asarray(
            special.ndtri(np.minimum(np.log(value / self.lower) / self._log_range, 1))
        )

    def _value(self, score: Array) -> Array:
        return np.asarray(self.lower * np.exp(self._log_range * special.ndtr(score)))

    def _uncut_draws(self, size: int, rng: np.random.Generator) -> Array:
        return self.lower * np.exp(self._log_range * rng.random(size))


@dataclass(frozen=True, kw_only=True, repr=False)
class InverseGamma(_WithKernel):
    """The usual prior for a variance: its reciprocal is gamma with this shape and rate `scale`."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        self._require_positive(shape=self.shape, scale=self.scale)
        given.number("lower", self.lower, 0)
        super().__post_init__()

    def log_kernel(self, value: AnyArray) -> AnyArray:
        return -(self.shape + 1) * namespace(value).log(value) - self.scale / value

    def _log_constant(self) -> float:
        return self.shape * math.log(self.scale) - math.lgamma(self.shape)

    def _score(self, value: Array) -> Array:
        return np.asarray(special.ndtri(special.gammaincc(self.shape, self.scale / value)))

    def _value(self, score: Array) -> Array:
        tail, low = np.asarray(special.ndtr(-np.abs(score))), np.asarray(score < 0)
        gamma = np.empty_like(tail)
        gamma[low] = special.gammainccinv(self.shape, tail[low])
        gamma[~low] = special.gammaincinv(self.shape, tail[~low])
        # A vague prior, such as shape 0.001, has most of its mass beyond the largest float.
        return np.asarray(self.scale / np.maximum(gamma, 1e-100))


@dataclass(frozen=True, kw_only=True, repr=False)
class Beta(_WithKernel):
    """A distribution for a share between 0 and 1, such as depletion, by its `mean` and `sd`.

    >>> Beta(mean=0.5, sd=12**-0.5).quantile([0.1, 0.7]).round(6).tolist()  # this one is flat
    [0.1, 0.7]
    """

    mean: float
    sd: float
    upper: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < given.bound("mean", self.mean) < 1:
            raise InputError(f"mean must lie between 0 and 1, not {self.mean:g}")
        widest = math.sqrt(self.mean * (1 - self.mean))
        if given.number("sd", self.sd, 1e-6) >= widest:
            raise InputError(f"with a mean of {self.mean:g}, sd must be under {widest:.3g}")
        given.number("lower", self.lower, 0, 1)
        given.number("upper", self.upper, 0, 1)
        super().__post_init__()

    @property
    def _shapes(self) -> tuple[AnyArray, AnyArray]:
        """The a and b for which the density is proportional to x^(a−1) (1−x)^(b−1)."""
        total = self.mean * (1 - self.mean) / self.sd**2 - 1
        return self.mean * total, (1 - self.mean) * total

    def log_kernel(self, value: AnyArray) -> AnyArray:
        xp, (a, b) = namespace(value), self._shapes
        # With b under 1 the density is infinite at 1, where rounding can put a draw.
        return (a - 1) * xp.log(value) + (b - 1) * xp.log(xp.maximum(1 - value, 1e-16))

    def _log_constant(self) -> float:
        return float(-special.betaln(*self._shapes))

    def _score(self, value: Array) -> Array:
        return np.asarray(special.ndtri(special.betainc(*self._shapes, value)))

    def _value(self, score: Array) -> Array:
        return np.asarray(special.betaincinv(*self._shapes, special.ndtr(score)))

    def _uncut_draws(self, size: int, rng: np.random.Generator) -> Array:
        return rng.beta(*self._shapes, size)


DISTRIBUTIONS: dict[str, type[Prior]] = {
    "lognormal": LogNormal,
    "normal": Normal,
    "uniform": Uniform,
    "loguniform": LogUniform,
    "invgamma": InverseGamma,
    "beta": Beta,
}
"""The priors under their names in a stock file."""

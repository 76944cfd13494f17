"""Prior distributions with bounds.

A bound cuts the distribution off and the rest is scaled up to integrate to one. The `mean` or
`median` of a prior is that of the distribution before the cut.
"""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from . import given
from .arrays import namespace
from .types import AnyArray, Array, InputError, Seed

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
        return replace(self, upper=math.inf) if 0 < self._tails[1] < 1e-3 else self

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

    Give the arithmetic `mean` or the `median`: the mean is the median times exp(log_sd²/2).

    >>> LogNormal(mean=1, log_sd=0.2).quantile(0.5).round(3).item()
    0.98
    """

    mean: float | None = None
    median: float | None = None
    log_sd: float

    def __post_init__(self) -> None:
        centre = {name: self.settings[name] for name in ("mean", "median") if name in self.settings}
        if len(centre) != 1:
            raise InputError("a lognormal prior takes a mean or a median, and never both")
        self._require_positive(log_sd=self.log_sd, **centre)
        if given.bound("lower", self.lower) < 0:
            raise InputError(f"lower cannot be negative ({self.lower:g})")
        super().__post_init__()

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


@dataclass(frozen=True, kw_only=True, repr=False)
class Uniform(_WithKernel):
    """Every value between the bounds is equally likely."""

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


@dataclass(frozen=True, kw_only=True, repr=False)
class LogUniform(_WithKernel):
    """Every order of magnitude between the bounds is equally likely."""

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


DISTRIBUTIONS: dict[str, type[Prior]] = {
    "lognormal": LogNormal,
    "normal": Normal,
    "uniform": Uniform,
    "loguniform": LogUniform,
    "invgamma": InverseGamma,
}
"""The priors under their names in a stock file."""

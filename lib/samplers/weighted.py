"""Running summaries of weighted draws, which arrive in batches and are not kept."""

import math

import numpy as np
import pandas as pd
from scipy import special

from ..support.types import Array, Draws

GROUPS = 32
"""Batches are dealt into this many groups, whose differences give the Monte Carlo errors."""


def jackknife(leave_one_out: Array) -> Array:
    """Standard error from estimates that each leave out one of the groups along axis 0."""
    return np.asarray(leave_one_out.std(axis=0) * np.sqrt(len(leave_one_out) - 1))


def rounded_up(count: float) -> int:
    """A count, raised to the next number with one significant figure.

    >>> rounded_up(1234), rounded_up(60)
    (2000, 60)
    """
    unit = int(10 ** math.floor(math.log10(count)))
    return math.ceil(count / unit) * unit


def _whole_and_without_each(groups: Array) -> Array:
    """The sum over all groups in the first row, and then the sum with each group left out."""
    whole = groups.sum(axis=0, keepdims=True)
    return np.concatenate([whole, whole - groups])


class Moments:
    """Weighted means and CVs, with their Monte Carlo errors by a jackknife over batches."""

    def __init__(self) -> None:
        self._log_unit = -np.inf  # weights are measured against the largest so far
        self._sums = np.zeros((GROUPS, 3, 1))  # Σw, Σwx and Σwx², by group and quantity
        self._names: list[str] = []
        self._batches = 0

    def add(self, quantities: Draws, log_weights: Array) -> None:
        """Take in one batch."""
        if not self._batches:
            self._names = list(quantities)
            self._sums = np.zeros((GROUPS, 3, len(quantities)))
        log_unit = max(self._log_unit, log_weights.max())
        self._sums *= np.exp(self._log_unit - log_unit)
        self._log_unit = log_unit
        weights, values = np.exp(log_weights - log_unit), np.array(list(quantities.values()))
        group = self._sums[self._batches % GROUPS]
        group[0] += weights.sum()
        with np.errstate(invalid="ignore", over="ignore"):  # a quantity may be infinite
            group[1] += values @ weights
            group[2] += values**2 @ weights
        self._batches += 1

    def table(self) -> pd.DataFrame:
        """`mean`, `cv`, `mean_error` and `cv_error` by quantity."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            sums = _whole_and_without_each(self._sums[: self._batches])
            mean = sums[:, 1] / sums[:, 0]
            cv = np.sqrt(np.maximum(sums[:, 2] / sums[:, 0] - mean**2, 0)) / np.abs(mean)
            errors = {"mean_error": jackknife(mean[1:]), "cv_error": jackknife(cv[1:])}
        return pd.DataFrame({"mean": mean[0], "cv": cv[0], **errors}, index=self._names)


class WeightSpread:
    """How uneven a stream of weights is. The largest `tail` of them are kept, for Pareto k."""

    def __init__(self, tail: int = 0) -> None:
        self._log_unit = -np.inf  # weights are measured against the largest so far
        self._sums = np.zeros((GROUPS, 3))  # the count, Σw and Σw², by group
        self._batches = 0
        self._largest = np.full(tail + 1, -np.inf)

    def add(self, log_weights: Array) -> None:
        """Take in one batch."""
        log_unit = max(self._log_unit, log_weights.max())
        shrink = np.exp(self._log_unit - log_unit)
        self._sums *= [1, shrink, shrink**2]
        self._log_unit = log_unit
        weights = np.exp(log_weights - log_unit)
        self._sums[self._batches % GROUPS] += [len(weights), weights.sum(), weights @ weights]
        self._batches += 1
        newcomers = log_weights[log_weights > self._largest[0]]
        self._largest = np.sort(np.append(self._largest, newcomers))[len(newcomers) :]

    def evenness(self) -> dict[str, float]:
        """Kish's effective sample size (Σw)²/Σw², Pareto k, and the largest weight's share."""
        _, total, squares = self._sums.sum(axis=0).tolist()
        return {"ess": total**2 / squares, "pareto_k": self._pareto_k(), "max_weight": 1 / total}

    def cvs(self) -> Array:
        """The CV of all weights, and then with each group of batches left out."""
        sums = _whole_and_without_each(self._sums[: self._batches])
        # One group may hold all of the weight.
        count, total, squares = np.maximum(sums, 1e-12 * sums[0]).T
        return np.asarray(np.sqrt(np.maximum(count * squares / total**2 - 1, 0)))

    def _pareto_k(self) -> float:
        """Shape of a generalised Pareto fitted to the largest weights; above 0.7 is too heavy.

        This is Zhang and Stephens's estimator, as ArviZ uses it. ArviZ's function needs every
        weight at once, and only the tail is kept here.
        """
        weights = np.exp(self._largest[self._largest > -np.inf] - self._log_unit)
        excess = (weights - weights[0])[weights > max(weights[0], 1e-150)]
        size = len(excess)
        if size < 5:
            return -np.inf if weights[0] == 1 else np.inf
        steps = 30 + int(size**0.5)
        grid = 1 - np.sqrt(steps / (np.arange(steps) + 0.5))
        grid = grid / (3 * excess[int(size / 4 + 0.5) - 1]) + 1 / excess[-1]
        shapes = np.log1p(-grid[:, None] * excess).mean(axis=1)
        rate = special.softmax(size * (np.log(-grid / shapes) - shapes - 1)) @ grid
        return float((size * np.log1p(-rate * excess).mean() + 5) / (size + 10))


class Reservoir:
    """A resample, with replacement and in proportion to weight, of all draws so far."""

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self.draws: dict[str, Array] = {}
        self._size, self._rng, self._log_total = size, rng, -np.inf

    def add(self, draws: Draws, log_weights: Array) -> None:
        """Give each place to a draw of this batch, with the batch's share of the weight."""
        largest = log_weights.max()
        cumulative = np.exp(log_weights - largest).cumsum()
        log_batch = largest + np.log(cumulative[-1])
        self._log_total = np.logaddexp(self._log_total, log_batch)
        count = self._rng.binomial(self._size, np.exp(log_batch - self._log_total))
        places = self._rng.choice(self._size, count, replace=False)
        picks = cumulative.searchsorted(self._rng.random(count) * cumulative[-1])
        for name, values in draws.items():
            kept = self.draws.setdefault(name, np.empty((*values.shape[:-1], self._size)))
            kept[..., places] = values[..., picks]

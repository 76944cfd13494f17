"""How well an age-structured population fits its catches, indices and effort.

A `point` holds the logs of the parameters: R0, pup survival, each fleet's typical modern F, the
first F of each fleet that has one, and then each fleet's F in each modern year with a catch.
"""

from dataclasses import dataclass

from ...core.arrays import namespace
from ...core.types import AnyArray
from .population import History, Population


@dataclass(frozen=True, eq=False)
class Effort:
    """Which parameters give each year's F, and how its deviations are distributed."""

    fished: AnyArray  # by year and fleet: whether there is a catch
    free: AnyArray  # the same, for the modern years alone
    place: AnyArray  # where in a point each free F is
    ramp: AnyArray  # how far a historic F has gone from the first toward the typical one
    has_first: AnyArray  # by fleet: whether its first F is a parameter, or else zero
    first_place: AnyArray
    fleet: AnyArray  # for each free F, in their order in a point
    correlation: AnyArray  # with the deviation before it
    sd: AnyArray

    def F(self, point: AnyArray) -> AnyArray:
        """By year and fleet: constant or linear in the historic period (equation 4), then free."""
        xp = namespace(point)
        values = xp.exp(point)
        typical = values[2 : 2 + len(self.has_first)]
        first = xp.where(self.has_first, values[self.first_place], 0.0)
        historic = xp.where(self.fished, first + self.ramp * (typical - first), 0.0)
        return xp.where(self.free, values[self.place], historic)

    def residuals(self, point: AnyArray) -> AnyArray:
        """Equations 5 and 10: a modern F is f exp(δ), with δ = ρ × last δ + η. This is η/σ."""
        deviations = point[-len(self.fleet) :] - point[2 + self.fleet]
        # A fleet's first deviation has no correlation, so what stands before it does not matter.
        before = namespace(point).roll(deviations, 1)
        return (deviations - self.correlation * before) / self.sd


@dataclass(frozen=True, eq=False)
class Catches:
    """The recorded catches that are not zero, each with its year and fleet."""

    year: AnyArray
    fleet: AnyArray
    log_catch: AnyArray
    sd: AnyArray
    in_weight: AnyArray  # by fleet

    def expected(self, population: Population, history: History) -> AnyArray:
        """Equation 7 summed over the ages, by year and fleet, in each fleet's own unit."""
        weights = population.weights(history.plus_age)[:, None]
        units = namespace(weights).where(self.in_weight[:, None], weights, 1.0)
        return (history.catch * units).sum(axis=2)

    def residuals(self, population: Population, history: History) -> AnyArray:
        """The log of each catch over its expected value, in standard deviations."""
        expected = self.expected(population, history)[self.year, self.fleet]
        return (self.log_catch - namespace(expected).log(expected)) / self.sd


@dataclass(frozen=True, eq=False)
class Indices:
    """The index values, each with its year and month, and its survey's gear and unit."""

    year: AnyArray
    month: AnyArray
    selectivity: AnyArray  # by value and age
    in_weight: AnyArray
    log_index: AnyArray
    sd: AnyArray
    in_series: AnyArray  # by series and value: 1 where the value belongs to the series

    def expected_logs(self, population: Population, history: History) -> AnyArray:
        """Equation 9: q × Σ selectivity × N, as the month begins, with each q at its best."""
        xp = namespace(history.numbers)
        weights = population.weights(history.plus_age)[self.year]
        units = xp.where(self.in_weight[:, None], weights, 1.0)
        numbers = history.numbers[self.year, self.month]
        log_visible = xp.log((self.selectivity * numbers * units).sum(axis=1))
        precision = self.in_series / self.sd**2
        log_q = precision @ (self.log_index - log_visible) / precision.sum(axis=1)
        return log_q @ self.in_series + log_visible

    def residuals(self, population: Population, history: History) -> AnyArray:
        """The log of each value over its expected value, in standard deviations."""
        return (self.log_index - self.expected_logs(population, history)) / self.sd


@dataclass(frozen=True, eq=False)
class Objective:
    """An `AgeStructuredModel` as arrays."""

    population: Population
    effort: Effort
    catches: Catches
    indices: Indices
    log_prior_survival: AnyArray
    prior_sd: AnyArray

    def history(self, point: AnyArray) -> History:
        """The population at these parameters."""
        R0, pup_survival = namespace(point).exp(point[:2])
        return self.population.history(R0, pup_survival, self.effort.F(point))

    def residuals(self, point: AnyArray) -> AnyArray:
        """The standardised errors of the indices, the catches, the effort and the prior."""
        history = self.history(point)
        parts = [
            self.indices.residuals(self.population, history),
            self.catches.residuals(self.population, history),
            self.effort.residuals(point),
            (point[1:2] - self.log_prior_survival) / self.prior_sd,
        ]
        return namespace(point).concatenate(parts)

    def value(self, point: AnyArray) -> AnyArray:
        """Minus the log posterior, up to a constant: every error is normal on the log scale."""
        return 0.5 * (self.residuals(point) ** 2).sum()

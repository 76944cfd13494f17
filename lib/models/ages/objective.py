"""How well an age-structured population fits its catches, indices and effort.

This is the form that the fits run, and `plain.objective` is the one to read first. Here all fleets
and surveys share tables of one shape, so that JAX compiles the code once for all runs of a stock.
Tables run by year, and then by fleet or by survey. Where there is no value, `present` is False.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ...support.arrays import namespace
from ...support.types import AnyArray
from .parameters import Layout, Parameters
from .population import History, Population
from .settings import log_variance


def bound_penalty(q_odds: AnyArray, bound: AnyArray) -> AnyArray:
    """What AD Model Builder adds for a parameter q between 0 and u: −(10⁻⁶/u) log(4 p (1 − p)).

    Here p = q/u. It is zero at half the bound, and has no limit at either end. With u = 1 it is
    too small to notice. With u = 10⁻⁶ it is a prior (ADMB's `boundp`, in boundfun.cpp).
    """
    below, above = q_odds / (1 + q_odds), 1 / (1 + q_odds)
    return -1e-6 / bound * namespace(q_odds).log(4 * below * above)


class LogErrors(NamedTuple):
    """Errors that are normal on the log scale."""

    error: AnyArray
    variance: AnyArray
    present: AnyArray

    @property
    def standardised(self) -> AnyArray:
        """In standard deviations."""
        return self.error / self.variance**0.5

    @property
    def cost(self) -> AnyArray:
        """Equation 10: minus the log likelihood, ½ (e²/v + log v), summed over the years."""
        xp = namespace(self.error)
        each = 0.5 * (self.error**2 / self.variance + xp.log(self.variance))
        return xp.where(self.present, each, 0.0).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Effort:
    """Each year's F, and how its modern deviations are distributed."""

    historic: AnyArray  # whether it is a historic year with a catch
    ramp: AnyArray  # how far along its line a historic F is; zero for a fleet of constant effort
    ramps_to_typical: AnyArray  # or else to the F of the first modern year
    first_modern: AnyArray
    present: AnyArray  # whether it is a modern year with a catch, and effort is in the objective
    before: AnyArray  # the fleet's last such year before this one
    correlation: AnyArray  # with that year; zero if there is none
    widening: AnyArray  # of the variance, where that year is not the one just before
    multiplier: AnyArray
    variance: AnyArray  # if not zero, it stands in place of the multiplier's

    def F(self, parameters: Parameters) -> AnyArray:
        """Equation 4: constant or on a line in the historic period. After that it is free."""
        xp, first, modern = namespace(*parameters), parameters.first_F, parameters.modern_F.T
        end = xp.where(self.ramps_to_typical, parameters.typical_F, modern[self.first_modern])
        return xp.where(self.historic, first + self.ramp * (end - first), modern)

    def errors(self, parameters: Parameters) -> LogErrors:
        """Equation 5: a modern F is the typical one × exp(δ), with δ = ρ × last δ + η. Give η."""
        xp = namespace(*parameters)
        ratio = parameters.modern_F.T / parameters.typical_F
        deviation = xp.log(xp.where(self.present, ratio, 1.0))
        error = deviation - self.correlation * xp.take_along_axis(deviation, self.before, axis=0)
        by_cv = log_variance(self.multiplier * parameters.cv)
        variance = xp.where(self.variance > 0, self.variance, by_cv)
        return LogErrors(error, self.widening * variance, self.present)


@dataclass(frozen=True, eq=False)
class Catches:
    """The recorded catches. A zero is not an observation: the fleet did not fish."""

    present: AnyArray
    log_catch: AnyArray
    multiplier: AnyArray  # ω λ
    in_weight: AnyArray  # by fleet

    def expected(self, population: Population, history: History) -> AnyArray:
        """Equation 7 summed over the ages, in each fleet's own unit."""
        weights = population.weights(history.plus_age)[:, None]
        units = namespace(weights).where(self.in_weight[:, None], weights, 1.0)
        return (history.catch * units).sum(axis=2)

    def errors(self, expected: AnyArray, cv: AnyArray) -> LogErrors:
        """The log of each catch over its expected value."""
        xp = namespace(expected)
        error = self.log_catch - xp.log(xp.where(self.present, expected, 1.0))
        return LogErrors(error, log_variance(self.multiplier * cv), self.present)


@dataclass(frozen=True, eq=False)
class Indices:
    """The index values, and what each survey sees."""

    present: AnyArray
    log_index: AnyArray
    multiplier: AnyArray  # ω λ
    exposure: AnyArray  # by month, age and survey: what it sees of a shark alive as a month begins
    in_weight: AnyArray  # by survey, as are the next two
    bounded: AnyArray
    q_bound: AnyArray

    def log_visible(self, population: Population, history: History) -> AnyArray:
        """The sum in equation 9: selectivity × N over the ages and the survey's months."""
        xp, weights = namespace(history.numbers), population.weights(history.plus_age)
        numbers = xp.tensordot(history.numbers, self.exposure, 2)
        biomass = xp.tensordot(history.numbers * weights[:, None], self.exposure, 2)
        return xp.log(xp.where(self.in_weight, biomass, numbers))

    def precision(self, cv: AnyArray) -> AnyArray:
        """One over each value's variance, and zero where there is no value."""
        return namespace(cv).where(self.present, 1 / log_variance(self.multiplier * cv), 0.0)

    def log_q(self, log_visible: AnyArray, q_odds: AnyArray, cv: AnyArray) -> AnyArray:
        """A bounded catchability is a parameter. The best value of any other is a weighted mean."""
        xp, precision = namespace(log_visible), self.precision(cv)
        best = (precision * (self.log_index - log_visible)).sum(axis=0) / precision.sum(axis=0)
        return xp.where(self.bounded, xp.log(self.q_bound * q_odds / (1 + q_odds)), best)

    def errors(self, log_visible: AnyArray, q_odds: AnyArray, cv: AnyArray) -> LogErrors:
        """Equation 9: the log of each value over q × what its survey sees."""
        error = self.log_index - self.log_q(log_visible, q_odds, cv) - log_visible
        return LogErrors(error, log_variance(self.multiplier * cv), self.present)

    def penalty(self, q_odds: AnyArray) -> AnyArray:
        """By survey; zero for one without a bound."""
        return namespace(q_odds).where(self.bounded, bound_penalty(q_odds, self.q_bound), 0.0)


@dataclass(frozen=True, eq=False)
class Objective:
    """An `AgeStructuredModel` as arrays."""

    population: Population
    layout: Layout
    effort: Effort
    catches: Catches
    indices: Indices
    prior_median: AnyArray  # of pup survival
    prior_variance: AnyArray

    def history(self, parameters: Parameters) -> History:
        """The population at these parameters."""
        F = self.effort.F(parameters)
        return self.population.history(parameters.R0, parameters.pup_survival, F)

    def errors(self, parameters: Parameters, history: History) -> dict[str, LogErrors]:
        """Those of the indices, the catches and the effort, and the prior's of pup survival."""
        xp, cv = namespace(*parameters), parameters.cv
        log_visible = self.indices.log_visible(self.population, history)
        from_median = xp.log(parameters.pup_survival / self.prior_median).reshape(1)
        is_estimated = self.layout.place.pup_survival.reshape(1) >= 0
        return {
            "indices": self.indices.errors(log_visible, parameters.q_odds, cv),
            "catch": self.catches.errors(self.catches.expected(self.population, history), cv),
            "effort": self.effort.errors(parameters),
            "prior": LogErrors(from_median, self.prior_variance, is_estimated),
        }

    def terms(self, parameters: Parameters, history: History) -> dict[str, AnyArray]:
        """The parts of the objective, each by fleet or by survey."""
        costs = {name: each.cost for name, each in self.errors(parameters, history).items()}
        return costs | {"penalty": self.indices.penalty(parameters.q_odds)}

    def value(self, parameters: Parameters, history: History) -> AnyArray:
        """Minus the log posterior, up to a constant. `plain.objective` writes it out."""
        return sum(term.sum() for term in self.terms(parameters, history).values())

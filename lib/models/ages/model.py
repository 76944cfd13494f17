"""The state-space age-structured production model: a population, its data and their errors."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ...core import given
from ...core.observations import Observations
from ...core.priors import LogNormal
from ...core.stock import Index, Stock
from ...core.types import Array, InputError, Seed, naming
from .objective import Catches, Effort, Indices, Objective
from .population import MID_YEAR, Gear, History, Population


@dataclass(frozen=True, eq=False)
class Survey:
    """An index and its gear. It sees the stock, in numbers or weight, as `month` (1-12) begins."""

    index: Index
    gear: Gear
    month: int = MID_YEAR + 1
    in_weight: bool = False

    def __post_init__(self) -> None:
        given.instance("a survey's index", self.index, Index)
        with naming(f"survey {self.index.name!r}"):
            given.instance("gear", self.gear, Gear)
            month = given.whole_number("month", self.month, 1, 12)
            given.keep(self, month=month, in_weight=given.flag("in_weight", self.in_weight))


@dataclass(frozen=True, kw_only=True)
class Errors:
    """The log of each kind of error has the variance log(1 + (ω λ CV)²).

    `cv` is the overall CV, and `index`, `catch` and `effort` are its multipliers λ. The point
    weight ω is `historic` for a catch before the modern period, an index value's own CV if
    `by_cv`, and otherwise 1. Deviations of effort have the autocorrelation `correlation`.
    """

    cv: float = 0.3
    index: float = 2.0
    catch: float = 1.0
    effort: float = 3.0
    historic: float = 3.0
    correlation: float = 0.5
    by_cv: bool = False

    def __post_init__(self) -> None:
        for name in ("cv", "index", "catch", "effort", "historic"):
            given.positive(name, getattr(self, name))
        given.flag("by_cv", self.by_cv)
        if not -1 < given.bound("correlation", self.correlation) < 1:
            raise InputError("the correlation of effort must lie between -1 and 1")

    def sd(self, multiple: Array | float) -> Array:
        """The standard deviation of the log, for ω λ (equation 11)."""
        return np.asarray(np.sqrt(np.log1p((multiple * self.cv) ** 2)))


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeStructuredModel:
    """A population that starts unfished, whose catches and indices are seen with error.

    Only the product of a fleet's catchability and its effort can be known, so effort is measured
    as F. The parameters, all as logs, are R0, pup survival, each fleet's typical modern F, the
    first F of each fleet that fished before `modern_from`, and F in each modern year that has a
    catch. The indices' catchabilities are at their closed-form best.

    Parameters
    ----------
    catch
        By year, with a column for each fleet. A zero means that the fleet did not fish.
    in_weight
        The fleets whose catch is a weight, not a number.
    constant_effort
        The fleets whose F is constant before the modern period. That of the others runs in a
        line from its first value, which is zero if it caught nothing then, to its typical one.
    """

    name: str
    population: Population
    catch: pd.DataFrame
    surveys: tuple[Survey, ...]
    modern_from: int
    pup_survival: LogNormal
    R0_bounds: tuple[float, float] = (1e3, 1e10)
    errors: Errors = field(default_factory=Errors)
    constant_effort: tuple[str, ...] = ()
    in_weight: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        kinds = {"name": str, "population": Population, "pup_survival": LogNormal, "errors": Errors}
        for name, kind in kinds.items():
            given.instance(name, getattr(self, name), kind)
        given.keep(self, modern_from=given.whole_number("modern_from", self.modern_from))
        self._check_catch()
        self._check_surveys()
        least, most = given.numbers("R0_bounds", self.R0_bounds, 2).tolist()
        if not 0 < least < most < np.inf:
            raise InputError("R0_bounds must be a positive number and a larger one")
        given.keep(self, R0_bounds=(least, most))
        if self.pup_survival.quantile(0.5) > 1:
            raise InputError("pup_survival is a share, but most of its prior lies above 1")

    def _check_catch(self) -> None:
        fleets = [fleet.name for fleet in self.population.fleets]
        given.instance("catch", self.catch, pd.DataFrame)
        if sorted(map(str, self.catch.columns)) != sorted(fleets):
            raise InputError(
                f"catch needs the years as its index, and the columns {', '.join(fleets)}"
            )
        years = given.whole_numbers("the years of catch", self.catch.index)
        catch = self.catch[fleets].set_axis(pd.Index(years, name=self.catch.index.name))
        given.keep(self, catch=catch.sort_index())
        for name, values in self.catch.items():
            with naming(name):  # a stock's own checks serve for each fleet's years and catches
                Stock(str(name), self.years, values, ())
            if not (values[self.years >= self.modern_from] > 0).any():
                raise InputError(f"{name} has no catch from {self.modern_from} on")
        for setting in ("constant_effort", "in_weight"):
            names = given.names(setting, getattr(self, setting))
            for name in names:
                given.choice(f"a fleet of {setting}", name, fleets)
            given.keep(self, **{setting: names})

    def _check_surveys(self) -> None:
        given.keep(self, surveys=tuple(given.sequence("surveys", self.surveys)))
        for survey in self.surveys:
            given.instance("each of surveys", survey, Survey)
            self.population.require_ages(survey.gear)
        for index in self.stock.indices:
            outside = np.setdiff1d(index.years, self.years)
            if len(outside):
                raise InputError(f"index {index.name!r}: {outside[0]} has no catch")
        if self.errors.by_cv:
            self.observations.require_cv(self.years[0], "weighting by CV")

    def replace(self, **settings: Any) -> Self:
        """The same model with some settings changed."""
        return given.replaced(self, settings)

    @property
    def years(self) -> Any:
        """The years of the catch."""
        return self.catch.index.to_numpy()

    @cached_property
    def catches(self) -> Array:
        """The catch by year and fleet, as an array."""
        return np.array(self.catch, dtype=float, order="C")

    @cached_property
    def stock(self) -> Stock:
        """The total catch and the indices, as a surplus production model would take them."""
        indices = tuple(survey.index for survey in self.surveys)
        return Stock(
            self.name, self.years, self.catch.sum(axis=1).to_numpy(float), indices, "sharks"
        )

    @cached_property
    def observations(self) -> Observations:
        """The index values in one list."""
        return Observations.of(self.stock, self.years[0])

    @cached_property
    def objective(self) -> Objective:
        """The model as arrays, with the equations that compare it with its data."""
        log_median = np.log(replace(self.pup_survival, lower=0, upper=np.inf).quantile(0.5))
        data = self._effort(), self._catches(), self._indices()
        return Objective(self.population, *data, log_median, self.pup_survival.log_sd)

    def point(self, R0: float, pup_survival: float, F: Array) -> Array:
        """The parameters that come nearest to F by year and fleet."""
        given.positive("R0", R0)
        given.positive("pup_survival", pup_survival)
        if np.shape(F) != self.catches.shape:
            raise InputError(f"F needs the shape of the catch, {self.catches.shape}")
        effort, modern = self.objective.effort, self.years >= self.modern_from
        log_F = np.ma.log(
            np.asarray(F, dtype=float)
        )  # a zero is masked, and so left out of the means
        typical, first = log_F[modern].mean(axis=0), log_F[~modern].mean(axis=0)
        parts = [
            np.log([R0, pup_survival]),
            typical,
            first[effort.has_first],
            log_F.T[effort.free.T],
        ]
        return np.asarray(np.concatenate(parts))

    def history(self, point: Array) -> History:
        """The population at these parameters."""
        return self.objective.history(self._checked(point))

    def _checked(self, point: Array) -> Array:
        return given.numbers("point", point, self.objective.effort.place.max() + 1)

    def expected_catch(self, history: History) -> Array:
        """By year and fleet, in each fleet's own unit."""
        return np.asarray(self.objective.catches.expected(self.population, history))

    def expected_log_indices(self, history: History) -> Array:
        """The log of each observation's fitted value."""
        return np.asarray(self.objective.indices.expected_logs(self.population, history))

    def index_residuals(self, history: History) -> Array:
        """Standardised, for each observation."""
        return np.asarray(self.objective.indices.residuals(self.population, history))

    def residuals(self, point: Array) -> Array:
        """Standardised errors of indices, catches, effort and the prior: minus twice the log
        posterior is their sum of squares, plus a constant."""
        return np.asarray(self.objective.residuals(self._checked(point)))

    def simulate(self, point: Array, seed: Seed = 0) -> tuple[Self, Array]:
        """New data, and their true parameters: these, with fresh deviations of effort."""
        rng, point, effort = given.generator(seed), self._checked(point), self.objective.effort
        deviation, first_yearly = 0.0, len(point) - len(effort.fleet)
        for k, fleet in enumerate(effort.fleet):
            deviation = effort.correlation[k] * deviation + rng.normal(0, effort.sd[k])
            point[first_yearly + k] = point[2 + fleet] + deviation
        history = self.history(point)
        catch = self.expected_catch(history)
        catch[effort.fished] *= rng.lognormal(0, self.objective.catches.sd)
        values = rng.lognormal(self.expected_log_indices(history), self.objective.indices.sd)
        surveys = []
        for k, survey in enumerate(self.surveys):
            index = replace(survey.index, values=values[self.observations.series == k])
            surveys.append(replace(survey, index=index))
        catches = pd.DataFrame(catch, self.years, self.catch.columns)
        return self.replace(catch=catches, surveys=tuple(surveys)), point

    def _effort(self) -> Effort:
        errors, modern, fished = self.errors, self.years >= self.modern_from, self.catches > 0
        free, constant = fished & modern[:, None], self.catch.columns.isin(self.constant_effort)
        has_first = fished[~modern].any(axis=0) & (constant | fished[0])
        elapsed = np.arange(len(fished))[:, None] / max((~modern).sum(), 1)
        first_place = 1 + len(constant) + has_first.cumsum()
        fleet, year = np.nonzero(free.T)
        place = np.zeros(free.shape, dtype=int)
        place[year, fleet] = first_place[-1] + 1 + np.arange(len(fleet))
        # Each fleet's first deviation has the stationary variance, and a gap weakens the memory.
        same_fleet, gap = np.diff(fleet, prepend=-1) == 0, np.abs(np.diff(year, prepend=0))
        correlation = np.where(same_fleet, errors.correlation**gap, 0.0)
        stationary_sd = errors.sd(errors.effort) / np.sqrt(1 - errors.correlation**2)
        return Effort(
            fished=fished,
            free=free,
            place=place,
            ramp=np.where(constant, 0.0, elapsed),
            has_first=has_first,
            first_place=first_place,
            fleet=fleet,
            correlation=correlation,
            sd=stationary_sd * np.sqrt(1 - correlation**2),
        )

    def _catches(self) -> Catches:
        year, fleet = np.nonzero(self.catches > 0)
        point_weights = np.where(self.years[year] >= self.modern_from, 1, self.errors.historic)
        return Catches(
            year=year,
            fleet=fleet,
            log_catch=np.log(self.catches[year, fleet]),
            sd=self.errors.sd(self.errors.catch * point_weights),
            in_weight=self.catch.columns.isin(self.in_weight),
        )

    def _indices(self) -> Indices:
        values = self.observations
        surveys = [self.surveys[k] for k in values.series]
        point_weights = values.cv if self.errors.by_cv else np.ones(len(surveys))
        return Indices(
            year=values.row,
            month=np.array([survey.month - 1 for survey in surveys]),
            selectivity=np.array([survey.gear.selectivity for survey in surveys]),
            in_weight=np.array([survey.in_weight for survey in surveys]),
            log_index=values.log_index,
            sd=self.errors.sd(self.errors.index * point_weights),
            in_series=np.eye(len(self.surveys))[:, values.series],
        )

"""What both surplus production models compute: the fitted indices, and reported quantities."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...core.priors import Prior
from ...support import given
from ...support.types import Array, Draws, InputError, Integers, Seed
from . import likelihoods
from .changes import Changeable
from .dynamics import Dynamics, EstimatedCurve
from .named_priors import depletion_name, q_name
from .own_equations import BY_YEAR, OwnCurve
from .timing import at_time, at_times

EQUATIONS = ("abundance", "advance", "catches", "indexed", "seen", "log_seen", "index_model")
"""Each of these serves only a part of an assessment, so a subclass may not override one."""


@dataclass(frozen=True, eq=False)
class ProductionModel(Changeable, ABC):
    """A stock, its priors and the settings of a surplus production model.

    Parameters
    ----------
    stock
        The catches and indices.
    priors
        A prior, or a number that fixes it, for each of `K`, `r`, `initial_depletion` and, where
        the model starts before the catch record, `early_catch`. Three more are optional.
        `bmsy_over_k` estimates the shape of the curve, within 0.1 to 0.9. `depletion` has priors
        by year, for the start of each. `catchability` has priors or numbers by series. The model
        keeps those under names such as "depletion[2004]" and "q[Survey]".
    first_year
        The model's first year; by default that of the first catch.
    census
        Whether "abundance in a year" means at its start, at its end, or the mean of the two.
    fixed_variance
        A variance that is added to that of every observation.
    index_timing
        When in its year an index follows abundance: at the "start", in the "middle", or at a
        fraction of the year, which may be given by series. Abundance is taken to change evenly
        through a year. An index with decimal years keeps its own timing. At the start, an index
        may have a value in the year after the last catch.
    errors
        Whether the errors of the indices' logs are normal ("lognormal") or "student-t", with four
        degrees of freedom. The variance is then the square of the t's scale.
    production, index_equation
        Your own equations, which `with_production` and `with_index_equation` set.
    """

    def complete(self, draws: Draws) -> dict[str, Array]:
        """Draws of the free parameters, with the fixed ones added."""
        draws = self.checked(draws, needed=())
        size = next(iter(draws.values())).shape[-1]
        fixed = {
            k: np.full(size, float(v)) for k, v in self.priors.items() if not isinstance(v, Prior)
        }
        return fixed | dict(draws)

    def checked(self, draws: Draws, needed: Iterable[str] = ("K", "r")) -> dict[str, Array]:
        """Draws as arrays of one length, with each `needed` name among them."""
        found = {}
        for name, values in given.mapping("draws", draws).items():
            is_array = isinstance(values, np.ndarray) and values.ndim > 0
            found[name] = values if is_array else given.numbers(name, np.atleast_1d(values))
        if missing := [name for name in needed if name not in found]:
            raise InputError(
                f"the draws have no {missing[0]}; `complete` adds those that are fixed"
            )
        if len({values.shape[-1] for values in found.values()} - {1}) > 1 or not found:
            raise InputError("the draws need the same number of values for every parameter")
        return found

    def dynamics_of(self, draws: Draws) -> Dynamics | OwnCurve:
        """The model's dynamics in its last year, with each draw's own curve if they differ."""
        if self.production:
            new = [name for name in self.own_parameters if name in self.production.names]
            draws = self.checked(draws, ["K", "r", *new])
            return OwnCurve(self.production, draws, self.years[-1], self.years[0])
        if "bmsy_over_k" in self.priors:
            return EstimatedCurve(self.checked(draws, ["bmsy_over_k"])["bmsy_over_k"])
        return self.dynamics

    def catches(self, draws: Draws) -> Array:
        """The catch by year and draw."""
        catch = np.empty((len(self.years), len(draws["K"])))
        if self.early_years:
            catch[: self.early_years] = draws["early_catch"]
        catch[self.early_years :] = self._recorded_catches(draws)
        return catch

    def _recorded_catches(self, draws: Draws) -> Array:
        return self.stock.catch[:, None]

    @abstractmethod
    def abundance(self, draws: Draws) -> Array:
        """Abundance by draw at the start of every year, and of the year after the last."""

    @abstractmethod
    def prior_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        """Those of `size` draws from the priors under which the stock survives its catches."""

    def survival(self, size: int, rng: np.random.Generator) -> float:
        """The share of the priors under which the stock survives its catches."""
        return len(self.prior_draws(size, rng)["K"]) / size

    def log_depletion_priors(self, draws: Draws, abundance: Array) -> Array:
        """By draw, the log density of the priors for the depletion of given years."""
        total = np.zeros(abundance.shape[1])
        for year, prior in self.depletion_priors.items():
            total += prior.log_density(abundance[year - self.years[0]] / draws["K"])
        return total

    def no_survivor(self) -> InputError:
        """The error for priors under which the catches always crash the stock."""
        if self.depletion_priors:
            return InputError(
                f"{self.stock.name}: no draw of the priors both survives the catches and has a "
                "depletion that its prior allows; check that prior, and the unit of that for K"
            )
        return InputError(
            f"{self.stock.name} cannot survive its catches under these priors: every draw crashed. "
            f"The catches add up to {self.stock.catch.sum():g} {self.stock.unit}; check that the "
            "prior for K is in the same unit, and that it and the prior for r reach high enough."
        )

    def advance(
        self,
        draws: Draws,
        abundance: Array,
        catch: Array,
        rng: np.random.Generator,
        years_on: int = 1,
    ) -> Array:
        """Abundance after the catch of a year that comes `years_on` after the model's last."""
        year, r, K = self.years[-1] + years_on, draws["r"], draws["K"]
        dynamics = self.dynamics_of(draws).in_year(year)
        if (
            self.production
            and not np.isfinite(dynamics.production(abundance, r, K)[abundance > 0]).all()
        ):
            raise InputError(f"{self.production.name} is not finite in {year}. {BY_YEAR}")
        return np.asarray(dynamics.step(abundance, r, K, catch))

    def indexed(self, abundance: Array) -> Array:
        """The abundance that the indices follow, at each time at which one has a value."""
        return at_times(abundance, self.observations.times)

    def seen(self, draws: Draws, abundance: Array, series: str, years: Integers) -> Array:
        """What a series is proportional to, given abundance by year and draw."""
        if self.index_equation is None:
            return abundance
        values = {**self.checked(draws, self.own_parameters), "year": years[:, None]}
        return np.asarray(self.index_equation(abundance, values | {"series": series}))

    def log_seen(self, draws: Draws, abundance: Array) -> Array:
        """The log of what the indices are proportional to, at each of their `times`."""
        seen = self.indexed(abundance)
        if self.index_equation:
            for k, index in enumerate(self.stock.indices):
                own = self.observations.series == k
                seen[own] = self.seen(draws, seen[own], index.name, index.years)
        return np.log(seen)

    @property
    def has_index_model(self) -> bool:
        """Whether `index_model` describes the likelihood, which a subclass may have replaced."""
        return True

    @property
    def error_distribution(self) -> Any:
        """SciPy's distribution of the error of an index's log, over the root of its variance."""
        return stats.t(likelihoods.DEGREES_OF_FREEDOM) if self.errors == "student-t" else stats.norm

    @property
    def known_variance(self) -> Array:
        """The part of each observation's variance that is given, not estimated."""
        yearly = self.observations.cv**2 if self.weighting == "standard-error" else 0
        return np.zeros(len(self.observations.row)) + yearly + self.fixed_variance

    @property
    def variance_names(self) -> list[str]:
        """The name of each series' observation variance among the draws."""
        return ["observation_variance"] * len(self.stock.indices)

    @abstractmethod
    def _variance(self, draws: Draws) -> Array: ...

    @property
    def at_best_q(self) -> NDArray[np.bool_]:
        """By series, whether q takes its best value for each draw, or has a value of its own."""
        return np.array([name not in self.series_with_q for name in self.stock.series], dtype=bool)

    @property
    def series_with_q(self) -> list[str]:
        """The series whose q is a parameter."""
        return self.series_with_prior

    @property
    def series_with_prior(self) -> list[str]:
        """The series that have a prior for q, or a number that fixes it."""
        return [name for name in self.stock.series if q_name(name) in self.priors]

    def _best_log_q(self, log_ratio: Array, variance: Array) -> Array:
        if self.errors == "student-t":
            return likelihoods.best_log_q_for_t(self.observations, log_ratio, variance)
        return likelihoods.best_log_q(self.observations, log_ratio, variance)

    def _log_q(self, draws: Draws, log_abundance: Array, variance: Array) -> Array:
        """By series and draw: log q as it was drawn, or else its best value."""
        indices = self.observations
        names = list(map(q_name, indices.names))
        if all(name in draws for name in names):
            return np.log([draws[name] for name in names])
        log_q = self._best_log_q(indices.log_index[:, None] - log_abundance[indices.time], variance)
        for k, name in enumerate(names):
            if name in draws:
                log_q[k] = np.log(draws[name])
        return log_q

    def log_catchabilities(self, draws: Draws) -> Array:
        """By series and draw, the log of q: an index's value over the abundance behind it."""
        log_abundance = self.log_seen(draws, self.abundance(draws))
        return self._log_q(draws, log_abundance, self._variance(draws))

    def index_model(self, draws: Draws, abundance: Array | None = None) -> tuple[Array, Array]:
        """By observation and draw, the mean and the variance of the log of the index."""
        indices, variance = self.observations, self._variance(draws)
        if abundance is None:
            abundance = self.abundance(draws)
        log_abundance = self.log_seen(draws, abundance)
        log_q = self._log_q(draws, log_abundance, variance)
        return log_q[indices.series] + log_abundance[indices.time], variance

    def simulate(self, draws: Draws, seed: Seed = 0) -> Self:
        """The same model with new index values, simulated from the first of the `draws`."""
        draws = self.checked(draws)
        mean, variance = self.index_model({name: values[..., :1] for name, values in draws.items()})
        errors = self.error_distribution.rvs(size=mean.shape, random_state=given.generator(seed))
        values = np.exp(mean + np.sqrt(variance) * errors)[:, 0]
        series = self.observations.series
        indices = [
            replace(index, values=values[series == k]) for k, index in enumerate(self.stock.indices)
        ]
        return self.replace(stock=self.stock.with_indices(*indices))

    def expected_indices(self, draws: Draws) -> dict[str, Array]:
        """Each series' fitted value, q times abundance, by draw in each of the `index_years`."""
        draws = self.checked(draws)
        abundance, indices = self.abundance(draws), self.observations
        rows, expected = np.arange(len(self.index_years)), {}
        for k, log_q in enumerate(self.log_catchabilities(draws)):
            own = indices.series == k  # a year with no value takes the timing of its neighbours
            times = rows + np.interp(rows, indices.row[own], indices.fraction[own])
            then = at_times(abundance, np.minimum(times, len(self.years)))
            seen = self.seen(draws, then, indices.names[k], self.index_years)
            expected[indices.names[k]] = np.exp(log_q) * seen
        return expected

    def counted(self, abundance: Array) -> Array:
        """Each year's abundance at the `census`."""
        return at_time(abundance, self.census)

    def status(self, draws: Draws, abundance: Array | None = None) -> dict[str, Array]:
        """Abundance, depletion, harvest rate, B/Bmsy and F/Fmsy, by year and draw.

        The harvest rate is the catch over abundance; in the continuous form, it is that form's F.
        """
        draws = self.checked(draws)
        if abundance is None:
            abundance = self.abundance(draws)
        return self._status(draws, self.dynamics_of(draws), abundance, self.catches(draws))

    def _status(
        self, draws: Draws, dynamics: Dynamics | OwnCurve, path: Array, catch: Array | float
    ) -> dict[str, Array]:
        abundance = self.counted(path)
        depletion, rate = abundance / draws["K"], catch / abundance
        if isinstance(dynamics, Dynamics) and dynamics.continuous:
            rate = dynamics.continuous_F(path[:-1], draws["r"], draws["K"], catch)
        return {
            "abundance": abundance,
            "depletion": depletion,
            "harvest_rate": rate,
            "B/Bmsy": depletion / dynamics.peak,
            "F/Fmsy": rate / dynamics.fmsy(draws["r"]),
        }

    def quantities(self, draws: Draws, abundance: Array) -> dict[str, Array]:
        """The parameters, the reference points and the last year's status, by draw."""
        draws = self.checked(draws)
        K, r, catch = draws["K"], draws["r"], self._recorded_catches(draws)[-1]
        dynamics = self.dynamics_of(draws)
        first, last = self.counted(abundance[:2])[0], self.counted(abundance[-2:])[0]
        fmsy, bmsy = dynamics.fmsy(r), dynamics.peak * K
        replacement_yield = dynamics.production(abundance[-2], r, K)
        next_yield = dynamics.in_year(self.years[-1] + 1).production(abundance[-1], r, K)
        depletions = {
            depletion_name(year): abundance[year - self.years[0]] / K
            for year in self.depletion_priors
        }
        with np.errstate(divide="ignore", invalid="ignore"):
            status = self._status(draws, dynamics, abundance[-2:], catch)
            return {
                **{name: values for name, values in draws.items() if values.ndim == 1},
                **depletions,
                "MSY": fmsy * bmsy,
                "Bmsy": bmsy,
                "Fmsy": fmsy,
                **{k: v[0] for k, v in status.items()},
                "next_depletion": abundance[-1] / K,
                "first_abundance": first,
                "abundance/first": last / first,
                "replacement_yield": replacement_yield,
                "next_replacement_yield": next_yield,
                "catch/MSY": catch / (fmsy * bmsy),
                "catch/replacement_yield": catch / replacement_yield,
            }

"""What both surplus production models share: settings, variations and reported quantities."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...core import given
from ...core.observations import Observations
from ...core.priors import Prior
from ...core.spelling import suggestion
from ...core.stock import Stock
from ...core.types import Array, Draws, InputError, Integers, Seed
from . import likelihoods
from .dynamics import Dynamics, EstimatedCurve
from .named_priors import depletion_name, flattened, q_name, require_valid
from .timing import Timing, at_time, at_times, fractions, last_year_for

_MOST_EARLY_YEARS = 1000


@dataclass(frozen=True, eq=False)
class ProductionModel(ABC):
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
    """

    stock: Stock
    priors: Mapping[str, Any]
    _: KW_ONLY
    first_year: int | None = None
    dynamics: Dynamics = field(default_factory=Dynamics)
    census: Literal["start", "middle", "end"] = "start"
    weighting: str = "equal"
    fixed_variance: float = 0.0
    index_timing: Timing = "start"
    errors: Literal["lognormal", "student-t"] = "lognormal"

    kind: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]] = ("K", "r", "initial_depletion", "early_catch")

    def __post_init__(self) -> None:
        given.instance("stock", self.stock, Stock)
        given.instance("dynamics", self.dynamics, Dynamics)
        for name, hint in get_type_hints(type(self)).items():
            if get_origin(hint) is Literal:
                given.choice(name, getattr(self, name), get_args(hint))
        if self.first_year is not None:
            earliest = self.stock.years[0] - _MOST_EARLY_YEARS
            given.keep(self, first_year=given.whole_number("first_year", self.first_year, earliest))
        if self.early_years < 0:
            raise InputError(
                f"first_year {self.first_year} is after the first catch, in {self.stock.years[0]}"
            )
        given.number("fixed_variance", self.fixed_variance, 0)
        self._check_priors()
        self._check_indices()

    def _check_priors(self) -> None:
        turns = np.append(self.years, self.years[-1] + 1)
        given.keep(self, priors=flattened(self.priors, self.stock, turns))
        known = [*self.parameters, "bmsy_over_k", *map(q_name, self.stock.series)]
        may_be_zero = ["early_catch"]
        if self.weighting == "standard-error" or self.fixed_variance > 0:
            may_be_zero.append("observation_variance")
        require_valid(self.priors, [*known, *map(depletion_name, turns)], may_be_zero)
        for name in self.needed_priors:
            if name not in self.priors:
                raise InputError(f"there is no prior for {name}, and no number to fix it")
        if "bmsy_over_k" in self.priors and self.dynamics != Dynamics():
            raise InputError(
                "a prior for bmsy_over_k needs the discrete form, and no other choice of the curve"
            )

    def _check_indices(self) -> None:
        if isinstance(self.index_timing, Iterable) and not isinstance(self.index_timing, str):
            given.keep(self, index_timing=given.mapping("index_timing", self.index_timing))
        timing = fractions(self.index_timing, self.stock)
        for index in self.stock.indices:
            last = last_year_for(index, timing[index.name], self.years[-1])
            outside = index.years[(index.years < self.years[0]) | (index.years > last)]
            if len(outside):
                raise InputError(
                    f"index {index.name!r}: {outside[0]} is outside the model's years, "
                    f"{self.years[0]} to {last}; Stock.within drops such values"
                )
        if self.weighting != "equal":
            purpose = f"{self.weighting} weighting"
            self.observations.require_cv(self.years[0], purpose, self.stock.notes)

    @property
    def needed_priors(self) -> list[str]:
        """The parameters that these settings use."""
        unused = [] if self.early_years else ["early_catch"]
        if not self.stock.indices:
            unused.append("observation_variance")
        optional = ["bmsy_over_k", *map(q_name, self.stock.series)]
        needed = [name for name in self.parameters if name not in unused]
        return needed + [name for name in optional if name in self.priors]

    @cached_property
    def depletion_priors(self) -> dict[int, Prior]:
        """By year, any prior for depletion at its start.

        That depletion follows from the parameters, so its density multiplies their posterior.
        """
        names = {year: depletion_name(year) for year in range(self.years[0], self.years[-1] + 2)}
        return {year: self.priors[name] for year, name in names.items() if name in self.priors}

    @property
    def early_years(self) -> int:
        """How many years come before the catch record."""
        return 0 if self.first_year is None else int(self.stock.years[0]) - self.first_year

    @property
    def years(self) -> Integers:
        """The years that have a catch, recorded or estimated."""
        return np.arange(self.stock.years[0] - self.early_years, self.stock.years[-1] + 1)

    @property
    def index_years(self) -> Integers:
        """The same, and the next year if an index has a value at its start."""
        last = max([self.years[-1], *(index.years[-1] for index in self.stock.indices)])
        return np.arange(self.years[0], last + 1)

    @property
    def free(self) -> dict[str, Prior]:
        """The priors of the parameters that are not fixed."""
        derived = set(map(depletion_name, self.depletion_priors))
        priors = {name: each for name, each in self.priors.items() if name not in derived}
        return {name: prior for name, prior in priors.items() if isinstance(prior, Prior)}

    @property
    def estimated(self) -> dict[str, Prior]:
        """The priors of the free parameters that the data bear on."""
        return {name: prior for name, prior in self.free.items() if name in self.needed_priors}

    @property
    def informed(self) -> dict[str, Prior]:
        """Those priors, and any for the depletion of a year."""
        return self.estimated | {depletion_name(k): v for k, v in self.depletion_priors.items()}

    @property
    def priors_as_used(self) -> dict[str, dict[str, str | float] | float]:
        """Each prior that these settings use, as a stock file writes it."""
        names = [*self.needed_priors, *map(depletion_name, self.depletion_priors)]
        used = {name: self.priors[name] for name in names}
        return {k: v.written if isinstance(v, Prior) else float(v) for k, v in used.items()}

    @property
    def settings(self) -> dict[str, object]:
        """The kind of model, its years, its series and its settings that are words or numbers."""
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "first_year"}
        peak = self.priors.get("bmsy_over_k", self.dynamics.peak)
        return {
            "kind": self.kind,
            "first_year": int(self.years[0]),
            "last_year": int(self.years[-1]),
            "series": self.stock.series,
            "bmsy_over_k": "estimated" if "bmsy_over_k" in self.free else peak,
            "form": self.dynamics.form,
            **{name: value for name, value in own.items() if isinstance(value, str | float | int)},
            "index_timing": self.index_timing,
        }

    @cached_property
    def observations(self) -> Observations:
        """The index values, as the likelihood takes them."""
        return Observations.of(self.stock, self.years[0], fractions(self.index_timing, self.stock))

    def replace(self, **settings: Any) -> Self:
        """The same model with some settings changed."""
        return given.replaced(self, settings)

    def with_priors(self, **priors: Prior | float | Mapping[Any, Prior | float]) -> Self:
        """The same model with some priors replaced."""
        return self.replace(priors={**self.priors, **priors})

    def with_prior_settings(self, name: str, **settings: float | None) -> Self:
        """The same model with some settings of one prior, such as its `upper` bound, changed."""
        if not isinstance(self.priors.get(name), Prior):
            why = "it is fixed" if name in self.priors else suggestion(name, self.free)
            raise InputError(f"there is no prior for {name!r} to change; {why}")
        return self.with_priors(**{name: given.replaced(self.priors[name], settings)})

    def with_catch(self, changes: Mapping[int, float]) -> Self:
        """The same model with the catches of some years replaced."""
        return self.replace(stock=self.stock.with_catch(changes))

    def only_series(self, *names: str) -> Self:
        """The same model, fitted to these indices alone."""
        return self.with_less_data(self.stock.with_indices(*map(self.stock.index, names)))

    def without_series(self, *names: str) -> Self:
        """The same model, fitted to all indices but these."""
        dropped = [self.stock.index(name).name for name in names]
        return self.only_series(*(name for name in self.stock.series if name not in dropped))

    def until(self, year: int) -> Self:
        """The same model as it was known at the end of `year`: a retrospective peel."""
        return self.with_less_data(self.stock.until(year))

    def with_less_data(self, stock: Stock) -> Self:
        """The model of a part of its stock, without the settings of the lost series and years."""
        lost = [q_name(name) for name in self.stock.series if name not in stock.series]
        if stock.years[-1] < self.years[-1]:
            lost += [depletion_name(k) for k in self.depletion_priors if k > stock.years[-1]]
        priors = {name: prior for name, prior in self.priors.items() if name not in lost}
        timing = self.index_timing
        if isinstance(timing, Mapping):
            timing = {name: timing[name] for name in stock.series if name in timing}
        return self.replace(stock=stock, priors=priors, index_timing=timing)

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

    def dynamics_of(self, draws: Draws) -> Dynamics:
        """The model's dynamics, with each draw's own curve if Bmsy/K is among the priors."""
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
        self, draws: Draws, abundance: Array, catch: Array, rng: np.random.Generator
    ) -> Array:
        """Abundance a year later, after this catch."""
        return np.asarray(self.dynamics_of(draws).step(abundance, draws["r"], draws["K"], catch))

    def indexed(self, abundance: Array) -> Array:
        """The abundance that the indices follow, at each time at which one has a value."""
        return at_times(abundance, self.observations.times)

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
        log_abundance = np.log(self.indexed(self.abundance(draws)))
        return self._log_q(draws, log_abundance, self._variance(draws))

    def index_model(self, draws: Draws, abundance: Array | None = None) -> tuple[Array, Array]:
        """By observation and draw, the mean and the variance of the log of the index."""
        indices, variance = self.observations, self._variance(draws)
        if abundance is None:
            abundance = self.abundance(draws)
        log_abundance = np.log(self.indexed(abundance))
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
            seen = at_times(abundance, np.minimum(times, len(self.years)))
            expected[indices.names[k]] = np.exp(log_q) * seen
        return expected

    def counted(self, abundance: Array) -> Array:
        """Each year's abundance at the `census`."""
        return at_time(abundance, self.census)

    def status(self, draws: Draws, abundance: Array | None = None) -> dict[str, Array]:
        """Abundance, depletion, harvest rate, B/Bmsy and F/Fmsy, by year and draw."""
        draws = self.checked(draws)
        if abundance is None:
            abundance = self.abundance(draws)
        return self._status(draws, self.counted(abundance), self.catches(draws))

    def _status(self, draws: Draws, abundance: Array, catch: Array | float) -> dict[str, Array]:
        depletion, rate = abundance / draws["K"], catch / abundance
        dynamics = self.dynamics_of(draws)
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
        depletions = {
            depletion_name(year): abundance[year - self.years[0]] / K
            for year in self.depletion_priors
        }
        with np.errstate(divide="ignore", invalid="ignore"):
            return {
                **{name: values for name, values in draws.items() if values.ndim == 1},
                **depletions,
                "MSY": fmsy * bmsy,
                "Bmsy": bmsy,
                "Fmsy": fmsy,
                **self._status(draws, last, catch),
                "next_depletion": abundance[-1] / K,
                "first_abundance": first,
                "abundance/first": last / first,
                "replacement_yield": replacement_yield,
                "next_replacement_yield": dynamics.production(abundance[-1], r, K),
                "catch/MSY": catch / (fmsy * bmsy),
                "catch/replacement_yield": catch / replacement_yield,
            }

"""What both surplus production models share: settings, variations and reported quantities."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, get_args, get_origin, get_type_hints

import numpy as np

from ...core import given
from ...core.observations import Observations
from ...core.priors import Prior
from ...core.spelling import suggestion
from ...core.stock import Stock
from ...core.types import Array, Draws, InputError, Integers, Seed
from .dynamics import Dynamics

_MOST_EARLY_YEARS = 1000


def at_time(abundance: Array, time: str) -> Array:
    """From abundance at the turns of the years, that at the "start", "middle" or "end" of each."""
    if time == "start":
        return abundance[:-1]
    if time == "end":
        return abundance[1:]
    return (abundance[:-1] + abundance[1:]) / 2


@dataclass(frozen=True, eq=False)
class ProductionModel(ABC):
    """A stock, its priors and the settings of a surplus production model.

    Parameters
    ----------
    stock
        The catches and indices.
    priors
        A prior, or a number that fixes it, for each of `K`, `r`, `initial_depletion` and, where
        the model starts before the catch record, `early_catch`.
    first_year
        The model's first year; by default that of the first catch.
    census
        Whether "abundance in a year" means at its start, at its end, or the mean of the two.
    fixed_variance
        A variance that is added to that of every observation.
    """

    stock: Stock
    priors: Mapping[str, Prior | float]
    _: KW_ONLY
    first_year: int | None = None
    dynamics: Dynamics = field(default_factory=Dynamics)
    census: Literal["start", "middle", "end"] = "start"
    weighting: str = "equal"
    fixed_variance: float = 0.0

    kind: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]] = ("K", "r", "initial_depletion", "early_catch")

    def __post_init__(self) -> None:
        given.instance("stock", self.stock, Stock)
        given.instance("dynamics", self.dynamics, Dynamics)
        given.keep(self, priors=given.mapping("priors", self.priors))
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
        last = self.years[-1] + 1 if self._indexed_at_the_start else self.years[-1]
        for index in self.stock.indices:
            outside = index.years[(index.years < self.years[0]) | (index.years > last)]
            if len(outside):
                raise InputError(
                    f"index {index.name!r}: {outside[0]} is outside the model's years, "
                    f"{self.years[0]} to {last}; Stock.within drops such values"
                )
        if self.weighting != "equal" and self.stock.indices:
            purpose = f"{self.weighting} weighting"
            self.observations.require_cv(self.years[0], purpose, self.stock.notes)

    def _check_priors(self) -> None:
        may_be_zero = ["early_catch"]
        if self.weighting == "standard-error" or self.fixed_variance > 0:
            may_be_zero.append("observation_variance")
        for name, prior in self.priors.items():
            if name not in self.parameters:
                raise InputError(f"{name!r} is not one of {', '.join(self.parameters)}")
            if isinstance(prior, Prior):
                if prior.lower < 0:
                    raise InputError(f"the prior for {name} allows negative values")
            elif not (name in may_be_zero and given.bound(name, prior) == 0):
                given.positive(name, prior)
        for name in self.needed_priors:
            if name not in self.priors:
                raise InputError(f"there is no prior for {name}, and no number to fix it")

    @property
    def needed_priors(self) -> list[str]:
        """The parameters that these settings use."""
        return [name for name in self.parameters if name != "early_catch" or self.early_years]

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
    def _indexed_at_the_start(self) -> bool:
        return True

    @property
    def free(self) -> dict[str, Prior]:
        """The priors of the parameters that are not fixed."""
        return {name: prior for name, prior in self.priors.items() if isinstance(prior, Prior)}

    @property
    def estimated(self) -> dict[str, Prior]:
        """The priors of the free parameters that the data bear on."""
        return {name: prior for name, prior in self.free.items() if name in self.needed_priors}

    @property
    def priors_as_used(self) -> dict[str, dict[str, str | float] | float]:
        """Each prior that these settings use, as a stock file writes it."""
        used = {name: self.priors[name] for name in self.needed_priors}
        return {k: v.written if isinstance(v, Prior) else float(v) for k, v in used.items()}

    @property
    def settings(self) -> dict[str, object]:
        """The kind of model, its years, its series and its settings that are words or numbers."""
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "first_year"}
        return {
            "kind": self.kind,
            "first_year": int(self.years[0]),
            "last_year": int(self.years[-1]),
            "series": self.stock.series,
            "bmsy_over_k": self.dynamics.peak,
            "form": self.dynamics.form,
            **{name: value for name, value in own.items() if isinstance(value, str | float | int)},
        }

    @cached_property
    def observations(self) -> Observations:
        """The index values, as the likelihood takes them."""
        return Observations.of(self.stock, self.years[0])

    def replace(self, **settings: Any) -> Self:
        """The same model with some settings changed."""
        return given.replaced(self, settings)

    def with_priors(self, **priors: Prior | float) -> Self:
        """The same model with some priors replaced."""
        return self.replace(priors={**self.priors, **priors})

    def with_prior_settings(self, name: str, **settings: float | None) -> Self:
        """The same model with some settings of one prior, such as its `upper` bound, changed."""
        if name not in self.free:
            why = "it is fixed" if name in self.priors else suggestion(name, self.free)
            raise InputError(f"there is no prior for {name!r} to change; {why}")
        return self.with_priors(**{name: given.replaced(self.free[name], settings)})

    def with_catch(self, changes: Mapping[int, float]) -> Self:
        """The same model with the catches of some years replaced."""
        return self.replace(stock=self.stock.with_catch(changes))

    def only_series(self, *names: str) -> Self:
        """The same model, fitted to these indices alone."""
        return self.replace(stock=self.stock.with_indices(*map(self.stock.index, names)))

    def without_series(self, *names: str) -> Self:
        """The same model, fitted to all indices but these."""
        dropped = [self.stock.index(name).name for name in names]
        return self.only_series(*(name for name in self.stock.series if name not in dropped))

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

    def catches(self, draws: Draws) -> Array:
        """The catch by year and draw."""
        catch = np.empty((len(self.years), len(draws["K"])))
        if self.early_years:
            catch[: self.early_years] = draws["early_catch"]
        catch[self.early_years :] = self.stock.catch[:, None]
        return catch

    @abstractmethod
    def abundance(self, draws: Draws) -> Array:
        """Abundance by draw at the start of every year, and of the year after the last."""

    @abstractmethod
    def prior_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        """Those of `size` draws from the priors under which the stock survives its catches."""

    def survival(self, size: int, rng: np.random.Generator) -> float:
        """The share of the priors under which the stock survives its catches."""
        return len(self.prior_draws(size, rng)["K"]) / size

    def no_survivor(self) -> InputError:
        """The error for priors under which the catches always crash the stock."""
        return InputError(
            f"{self.stock.name} cannot survive its catches under these priors: every draw crashed. "
            f"The catches add up to {self.stock.catch.sum():g} {self.stock.unit}; check that the "
            "prior for K is in the same unit, and that it and the prior for r reach high enough."
        )

    def advance(
        self, draws: Draws, abundance: Array, catch: Array, rng: np.random.Generator
    ) -> Array:
        """Abundance a year later, after this catch."""
        return np.asarray(self.dynamics.step(abundance, draws["r"], draws["K"], catch))

    def indexed(self, abundance: Array) -> Array:
        """The abundance that the indices follow, in each of the `index_years`."""
        return abundance[: len(self.index_years)]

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

    def _log_q(self, log_abundance: Array, variance: Array) -> Array:
        """The best log q of each series: the mean of log(I/N), weighted by precision."""
        indices = self.observations
        log_ratio = indices.log_index[:, None] - log_abundance[indices.row]
        return indices.total(log_ratio / variance) / indices.total(1 / variance)

    def index_model(self, draws: Draws) -> tuple[Array, Array]:
        """By observation and draw, the mean and the variance of the log of the index."""
        indices, variance = self.observations, self._variance(draws)
        log_abundance = np.log(self.indexed(self.abundance(draws)))
        log_q = self._log_q(log_abundance, variance)
        return log_q[indices.series] + log_abundance[indices.row], variance

    def simulate(self, draws: Draws, seed: Seed = 0) -> Self:
        """The same model with new index values, simulated from the first of the `draws`."""
        draws = self.checked(draws)
        mean, variance = self.index_model({name: values[..., :1] for name, values in draws.items()})
        values = given.generator(seed).lognormal(mean, np.sqrt(variance))[:, 0]
        series = self.observations.series
        indices = [
            replace(index, values=values[series == k]) for k, index in enumerate(self.stock.indices)
        ]
        return self.replace(stock=self.stock.with_indices(*indices))

    def expected_indices(self, draws: Draws) -> dict[str, Array]:
        """Each series' fitted value, q times abundance, by draw in each of the `index_years`."""
        draws = self.checked(draws)
        abundance = self.indexed(self.abundance(draws))
        q = np.exp(self._log_q(np.log(abundance), self._variance(draws)))
        return {name: q[k] * abundance for k, name in enumerate(self.stock.series)}

    def counted(self, abundance: Array) -> Array:
        """Each year's abundance at the `census`."""
        return at_time(abundance, self.census)

    def status(self, draws: Draws) -> dict[str, Array]:
        """Abundance, depletion, harvest rate, B/Bmsy and F/Fmsy, by year and draw."""
        draws = self.checked(draws)
        return self._status(draws, self.counted(self.abundance(draws)), self.catches(draws))

    def _status(self, draws: Draws, abundance: Array, catch: Array | float) -> dict[str, Array]:
        depletion, rate = abundance / draws["K"], catch / abundance
        return {
            "abundance": abundance,
            "depletion": depletion,
            "harvest_rate": rate,
            "B/Bmsy": depletion / self.dynamics.peak,
            "F/Fmsy": rate / self.dynamics.fmsy(draws["r"]),
        }

    def quantities(self, draws: Draws, abundance: Array) -> dict[str, Array]:
        """The parameters, the reference points and the last year's status, by draw."""
        draws = self.checked(draws)
        K, r, catch = draws["K"], draws["r"], self.stock.catch[-1]
        first, last = self.counted(abundance[:2])[0], self.counted(abundance[-2:])[0]
        fmsy, bmsy = self.dynamics.fmsy(r), self.dynamics.peak * K
        replacement_yield = self.dynamics.production(abundance[-2], r, K)
        with np.errstate(divide="ignore", invalid="ignore"):
            return {
                **{name: values for name, values in draws.items() if values.ndim == 1},
                "MSY": fmsy * bmsy,
                "Bmsy": bmsy,
                "Fmsy": fmsy,
                **self._status(draws, last, catch),
                "next_depletion": abundance[-1] / K,
                "first_abundance": first,
                "abundance/first": last / first,
                "replacement_yield": replacement_yield,
                "next_replacement_yield": self.dynamics.production(abundance[-1], r, K),
                "catch/MSY": catch / (fmsy * bmsy),
                "catch/replacement_yield": catch / replacement_yield,
            }

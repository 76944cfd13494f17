"""The settings that both surplus production models share: their checks, and their variations."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, get_args, get_origin, get_type_hints

import numpy as np

from ...core.observations import Observations
from ...core.priors import Prior
from ...core.stock import Stock
from ...support import given
from ...support.spelling import suggestion
from ...support.types import InputError, Integers
from .dynamics import Dynamics
from .mistakes import require_consistent, require_priors
from .named_priors import depletion_name, flattened, q_name, require_valid
from .own_equations import Equation
from .timing import Timing, fractions, last_year_for

_MOST_EARLY_YEARS = 1000


@dataclass(frozen=True, eq=False)
class Settings:
    """What a `ProductionModel` is given. That class describes each setting."""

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
    production: Equation | None = None
    index_equation: Equation | None = None

    kind: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]] = ("K", "r", "initial_depletion", "early_catch")

    def __post_init__(self) -> None:
        given.instance("stock", self.stock, Stock)
        given.instance("dynamics", self.dynamics, Dynamics)
        require_consistent(self.dynamics)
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
        self._check_equations()
        self._check_priors()
        self._check_indices()

    def _check_equations(self) -> None:
        for name, known in {"production": ["year"], "index_equation": ["year", "series"]}.items():
            if (equation := getattr(self, name)) is not None:
                equation = equation if isinstance(equation, Equation) else Equation(equation)
                given.keep(self, **{name: equation})
                require_priors(equation, given.mapping("priors", self.priors), known)
        if self.production and (self.dynamics != Dynamics() or "bmsy_over_k" in self.priors):
            raise InputError(
                f"{self.production.name} sets the curve and takes yearly steps, so the model "
                "cannot also have the continuous form, other dynamics or a bmsy_over_k"
            )

    def _check_priors(self) -> None:
        turns = np.append(self.years, self.years[-1] + 1)
        given.keep(self, priors=flattened(self.priors, self.stock, turns))
        known = [*self.parameters, "bmsy_over_k", *map(q_name, self.stock.series)]
        may_be_zero = ["early_catch"]
        if self.weighting == "standard-error" or self.fixed_variance > 0:
            may_be_zero.append("observation_variance")
        known += map(depletion_name, turns)
        require_valid(self.priors, known, may_be_zero, self.own_parameters)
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
    def own_parameters(self) -> list[str]:
        """The parameters that a user's own equations have added."""
        named = [k for each in (self.production, self.index_equation) if each for k in each.names]
        return [name for name in self.priors if name in named and name not in self.parameters]

    @property
    def needed_priors(self) -> list[str]:
        """The parameters that these settings use."""
        unused = [] if self.early_years else ["early_catch"]
        if not self.stock.indices:
            of_production = self.production.names if self.production else []
            unused += [name for name in self.own_parameters if name not in of_production]
            unused.append("observation_variance")
        optional = ["bmsy_over_k", *map(q_name, self.stock.series)]
        needed = [name for name in (*self.parameters, *self.own_parameters) if name not in unused]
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
        if "bmsy_over_k" in self.free or self.production:
            peak = "estimated"
        return {
            "kind": self.kind,
            "first_year": int(self.years[0]),
            "last_year": int(self.years[-1]),
            "series": self.stock.series,
            "bmsy_over_k": peak,
            "form": self.dynamics.form,
            **{name: value for name, value in own.items() if isinstance(value, str | float | int)},
            "index_timing": self.index_timing,
            **{name: repr(value) for name, value in own.items() if isinstance(value, Equation)},
        }

    @cached_property
    def observations(self) -> Observations:
        """The index values, as the likelihood takes them."""
        found = Observations.of(self.stock, self.years[0], fractions(self.index_timing, self.stock))
        return replace(found, apart=self.index_equation is not None)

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

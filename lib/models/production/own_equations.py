"""A user's own equation for production or for an index, and the MSY of such a curve."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.optimize import elementwise

from ...support.arrays import namespace
from ...support.types import AnyArray, Array, InputError

_DEPLETIONS = np.geomspace(0.005, 10, 24)
"""Where we first look for a peak. It may be above K, if the equation moves the stock's capacity."""
BY_YEAR = (
    "To look up a value by year, write np.interp(year, years, values), or jnp.interp for MCMC. "
    "That keeps the last value for the years of a projection"
)


class Equation:
    """A function of abundance. Its other arguments are parameters, `year` or `series`, by name."""

    def __init__(self, function: Callable[..., AnyArray]) -> None:
        if not callable(function):
            raise InputError(f"an equation must be a function, not {type(function).__name__}")
        self.function, self._inner = function, getattr(function, "func", function)  # of a partial
        self.name = getattr(self._inner, "__name__", "the function")
        self._uses_jax = False
        arguments = list(inspect.signature(function).parameters.values())
        by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
        has_abundance = arguments and arguments[0].name not in ("K", "r", "year", "series")
        if not has_abundance or any(each.kind not in by_name for each in arguments[1:]):
            raise InputError(
                f"{self.name} must take abundance first, and then each parameter by its name, as "
                "in f(N, r, K)"
            )
        self.names = [each.name for each in arguments[1:]]
        self.required = [each.name for each in arguments[1:] if each.default is each.empty]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equation) and self.function is other.function

    def __hash__(self) -> int:
        return id(self.function)

    def __repr__(self) -> str:
        """For the record of a fit: the function's code, and the values that it reads elsewhere."""
        code, outside = self.name, dict(getattr(self.function, "keywords", {}))
        with suppress(OSError, TypeError):
            scopes = inspect.getclosurevars(self._inner)
            outside |= {**scopes.globals, **scopes.nonlocals}
            code = textwrap.dedent(inspect.getsource(self._inner)).strip()
        values = {k: v for k, v in outside.items() if not (callable(v) or inspect.ismodule(v))}
        return "\n".join([code, *(f"# {name} = {values[name]!r}" for name in sorted(values))])

    def __call__(self, N: AnyArray, values: Mapping[str, Any]) -> AnyArray:
        """The equation at some abundances. It takes those of the `values` that it names."""
        arguments = {name: values[name] for name in self.names if name in values}
        if namespace(N, *arguments.values()) is not np:
            return self.function(N, **arguments)
        try:
            with np.errstate(all="ignore"):  # a stock that has crashed is at zero
                return self._with_numpy(N, arguments)
        except LookupError as error:
            years = np.unique(arguments.get("year", []))
            asked = f" for the years {years[0]} to {years[-1]}" if len(years) else ""
            raise InputError(f"{self.name} raised {error!r}{asked}. {BY_YEAR}") from error

    def _with_numpy(self, N: Array, arguments: dict[str, Any]) -> AnyArray:
        if not self._uses_jax:
            found = self.function(N, **arguments)
            if namespace(found) is np:
                return found
            self._uses_jax = True
        from ...support.autodiff import by_element

        return by_element(self.function, N, arguments)


@dataclass(frozen=True, eq=False)
class OwnCurve:
    """A user's production, in the place of `Dynamics`, with the parameters' `values` by draw.

    The reference points are those of its `year`. A `path` starts in `first_year`. The methods take
    r and K as those of `Dynamics` do, and a K of 1 means that abundance is given as depletion.
    """

    equation: Equation
    values: Mapping[str, AnyArray]
    year: AnyArray
    first_year: int = 0

    continuous = False

    def in_year(self, year: AnyArray) -> Self:
        """The curve of another year."""
        return replace(self, year=year)

    def production(self, abundance: AnyArray, r: AnyArray, K: AnyArray) -> AnyArray:
        """A year's growth."""
        unit = self.values["K"] / K
        return self.equation(abundance * unit, {**self.values, "year": self.year}) / unit

    def step(self, abundance: AnyArray, r: AnyArray, K: AnyArray, catch: AnyArray) -> AnyArray:
        """Next year's abundance, N + production − C. A stock that has crashed stays at zero."""
        after = abundance + self.production(abundance, r, K) - catch
        return namespace(after).where((abundance > 0) & (after > 0), after, 0.0)

    def path(
        self, start: Array, r: Array, K: Array, early_catch: Array, early_years: int, catch: Array
    ) -> Array:
        """Abundance by draw at the start, and after each year."""
        path = [start]
        for year, taken in enumerate([early_catch] * early_years + list(catch), self.first_year):
            path.append(self.in_year(np.int64(year)).step(path[-1], r, K, taken))
        return np.array(np.broadcast_arrays(*path))

    @property
    def peak(self) -> Array:
        """Bmsy/K by draw, which is NaN for a draw whose production has no peak above zero."""
        return self._highest[0]

    def fmsy(self, r: Array) -> Array:
        """MSY over Bmsy."""
        peak, msy = self._highest
        return np.asarray(msy / (peak * self.values["K"]))

    def share_at_fmsy(self, abundance: Array, r: Array, K: Array) -> Array:
        """The catch at Fmsy, as a share of abundance."""
        return self.fmsy(r)

    @cached_property
    def _highest(self) -> tuple[Array, Array]:
        """Bmsy/K and MSY. We take the highest peak on a coarse grid, and then search around it."""
        names = ["K", *(name for name in self.equation.names if name in self.values)]
        columns = np.broadcast_arrays(*(self.values[name] for name in names))

        def loss(depletion: Array, *columns: Array) -> Array:
            values = dict(zip(names, columns, strict=True), year=self.year)
            return np.asarray(-self.equation(depletion * values["K"], values))

        growth = -np.array([loss(each, *columns) for each in _DEPLETIONS])
        is_peak = (growth[1:-1] >= growth[:-2]) & (growth[1:-1] > growth[2:])
        best = np.where(is_peak, growth[1:-1], -np.inf).argmax(axis=0)
        bracket = _DEPLETIONS[best], _DEPLETIONS[best + 1], _DEPLETIONS[best + 2]
        found = elementwise.find_minimum(loss, bracket, args=columns, tolerances={"xrtol": 1e-5})
        has_peak = is_peak.any(axis=0) & (found.f_x < 0)
        return np.where(has_peak, found.x, np.nan), np.where(has_peak, -found.f_x, np.nan)

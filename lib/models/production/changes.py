"""Put an equation of your own into a surplus production model of either kind."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...core.priors import Prior
from ...support.spelling import suggestion
from ...support.types import Array, Draws, InputError
from . import mistakes
from .dynamics import Dynamics
from .own_equations import Equation, OwnCurve
from .settings import Settings


@dataclass(frozen=True, eq=False)
class Changeable(Settings):
    """The methods by which a `ProductionModel` takes a user's equations, and tries them."""

    def with_production(self, function: Callable[..., Any], /, **priors: Prior | float) -> Self:
        """The same model with your own equation for a year's growth, in place of its curve.

        The function takes abundance, and then parameters by name: `r`, `K`, and any new one that
        has a keyword here, with its prior or a number that fixes it. It may also name `year`. It
        gets arrays, and acts on each element alone. For MCMC it must use `jax.numpy`, not NumPy.

        MSY is the peak of production, and Bmsy is where that lies. Both are found numerically for
        each draw, in the last year of catch. A projection goes on counting the years.

        >>> from lib import Uniform, lcs_2006, sir
        >>> def depensation(N, r, K, A):
        ...     return r * N * (1 - N / K) * N / (N + A * K)
        >>> model = lcs_2006.baseline("Sandbar").with_production(depensation, A=Uniform(0.01, 0.3))
        >>> fit = sir(model, draws=16_000)
        >>> round(fit.mean("Bmsy") / fit.mean("K"), 2)
        0.55
        """
        form = Dynamics(form=self.dynamics.form)
        kept = {name: prior for name, prior in self.priors.items() if name != "bmsy_over_k"}
        return self.replace(dynamics=form, priors=kept)._with("production", function, priors)

    def with_index_equation(self, function: Callable[..., Any], /, **priors: Prior | float) -> Self:
        """The same model with your own equation for what an index is proportional to.

        The function is as for `with_production`, and may also name `series`, which is the name of
        one index. Leave out q, by which the model multiplies the result.

        >>> from lib import Uniform, lcs_2006
        >>> def hyperstable(N, beta, series):
        ...     return N**beta if series == "LPS" else N
        >>> sandbar = lcs_2006.baseline("Sandbar")
        >>> sandbar.with_index_equation(hyperstable, beta=Uniform(0.2, 1.5)).free["beta"]
        Uniform(lower=0.2, upper=1.5)
        """
        if not self.stock.indices:
            raise InputError(f"{self.stock.name} has no index for an index equation to describe")
        return self._with("index_equation", function, priors)

    def _with(self, setting: str, function: Callable[..., Any], new: dict[str, Any]) -> Self:
        equation = Equation(function)
        for name in new:
            if name not in equation.names:
                raise InputError(
                    f"there is a prior for {name}, but {equation.name} has no such parameter; "
                    f"{suggestion(name, equation.names)}"
                )
        other = self.index_equation if setting == "production" else self.production
        in_use = equation.names + (other.names if other else [])
        lost = [name for name in self.own_parameters if name not in in_use]
        kept = {name: prior for name, prior in self.priors.items() if name not in lost}
        model = self.replace(priors=kept | new, **{setting: equation})
        model.require_sound()
        mistakes.warn_if_cut(new)
        if setting == "index_equation":
            model._require_effect(equation, [name for name in new if name in model.free])
        return model

    def _require_effect(self, equation: Equation, names: list[str]) -> None:
        """Refuse a parameter that changes nothing, as where the name of a series is misspelt."""
        draws = self._trial_draws()
        usual = self._tried(draws)
        for name in names:
            if np.array_equal(self._tried(draws | {name: draws[name][::-1]}), usual):
                raise InputError(
                    f"{name} changes nothing in {equation.name}. Check any year or series that it "
                    f"tests for; the series are {', '.join(self.stock.series)}"
                )

    def require_sound(self) -> None:
        """Try any equations of the user's own on some draws of the priors."""
        if not (self.production or self.index_equation):
            return
        draws = self._trial_draws()
        self._tried(draws)
        self.require_peak(draws)
        if self.production and "r" not in self.production.names:
            raise InputError(
                f"the model has a prior for r, but {self.production.name} has no such "
                "parameter; give that name to its rate of growth"
            )

    def _trial_draws(self) -> dict[str, Array]:
        return mistakes.some_draws({k: self.priors[k] for k in ("K", "r", *self.own_parameters)})

    def _tried(self, draws: Draws) -> Array:
        """The values of the user's equations on some draws. An equation that fails is refused."""
        found = []
        if self.production:
            years = np.append(self.years, self.years[-1] + 1)
            found.append(mistakes.tried(self.production, draws, years))
        if self.index_equation:
            for index in self.stock.indices:
                found.append(mistakes.tried(self.index_equation, draws, index.years, index.name))
        return np.array(found, dtype=float)

    def fingerprint(self) -> int:
        """A code for what the user's equations give now.

        A function can change without being written again, if it reads a variable from outside.
        """
        if not (self.production or self.index_equation):
            return 0
        return zlib.crc32(self._tried(self._trial_draws()).tobytes())

    def require_peak(self, draws: Draws) -> None:
        """Refuse draws for which a user's own production has no MSY."""
        if self.production:
            mistakes.require_peak(OwnCurve(self.production, draws, self.years[-1]))

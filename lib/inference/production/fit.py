"""The result of fitting a surplus production model, by either sampler."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ...models.production import ProductionModel
from ...models.production.dynamics import Dynamics
from ...models.production.own_equations import OwnCurve
from ...samplers.convergence import ENSEMBLES, arviz
from ...samplers.fitted import Fitted, flagged_name, known_names, sample_summary
from ...support import given
from ...support.types import Array, Draws, InputError, Integers
from . import pointwise


def by_year(draws: Array, years: Integers, probabilities: Sequence[float]) -> pd.DataFrame:
    """The `mean`, `median`, and `lower` and `upper` quantiles of draws by year."""
    low, median, high = np.quantile(draws, [probabilities[0], 0.5, probabilities[1]], axis=1)
    columns = {"mean": draws.mean(axis=1), "lower": low, "median": median, "upper": high}
    return pd.DataFrame(columns, index=years)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Fitted):
    """A posterior distribution.

    Attributes
    ----------
    draws
        Equally weighted draws, by parameter.
    moments
        `mean` and `cv` of every quantity, with their Monte Carlo errors.
    diagnostics
        The sampler's measures of its own success; `ess` is the effective sample size.
    problems
        Why the fit has not converged; empty if it has.
    """

    model: ProductionModel
    draws: Draws
    moments: pd.DataFrame
    diagnostics: dict[str, float]
    problems: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Fit({self.label}, {self.diagnostics['ess']:.0f} effective draws)"

    def __getstate__(self) -> dict[str, Any]:
        """A stored fit leaves out the paths that it has computed, which are large."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def abundance(self) -> Array:
        """Abundance by draw at the start of every year, and of the year after the last."""
        abundance = self.model.abundance(self.draws)
        abundance.setflags(write=False)
        return abundance

    @cached_property
    def dynamics(self) -> Dynamics | OwnCurve:
        """The dynamics of the draws."""
        return self.model.dynamics_of(self.draws)

    @cached_property
    def few(self) -> Self:
        """The `thinned` fit that the checks and their figures share."""
        return self.thinned()

    @cached_property
    def index_model(self) -> tuple[Array, Array]:
        """By observation and draw, the mean and the variance of the log of the index."""
        if not self.model.has_index_model:
            raise InputError(
                f"{type(self.model).__name__} overrides `log_likelihood`, which the residuals and "
                "the checks cannot follow. To change an equation, use `with_index_equation`"
            )
        return self.model.index_model(self.draws, self.abundance)

    def status(self) -> dict[str, Array]:
        """Abundance, depletion, harvest rate, B/Bmsy and F/Fmsy, by year and draw."""
        return self.model.status(self.draws, self.abundance)

    @property
    def label(self) -> str:
        """The stock's name, with a warning if the numbers cannot be trusted."""
        return flagged_name(self.model.stock.name, self.converged)

    def known(self, *quantities: str) -> list[str]:
        """These names, if each is that of a quantity."""
        return known_names(quantities, self.moments.index)

    def mean(self, quantity: str) -> float:
        """The posterior mean of one quantity."""
        return float(self.moments.loc[self.known(quantity)[0], "mean"])

    def thinned(self, most: int = 2000) -> Self:
        """The fit with at most this many draws, and fewer if each must meet many index values."""
        most = given.whole_number("most", most, 1)
        cells = len(self.model.years) * len(self.model.stock.indices)
        return self.every(min(most, 10**7 // max(cells, 1)))

    def every(self, most: int) -> Self:
        """The fit with at most this many draws, taken at even steps."""
        size = len(self.draws["K"])
        if size <= most:
            return self
        kept = np.linspace(0, size - 1, most).astype(int)
        return replace(self, draws={k: v.take(kept, axis=-1) for k, v in self.draws.items()})

    def quantities(self) -> dict[str, Array]:
        """Draws of the parameters, the reference points and the last year's status."""
        return self.model.quantities(self.draws, self.abundance)

    def _summary(self) -> pd.DataFrame:
        return sample_summary(self.quantities(), self.moments)

    def trajectory(self, probabilities: Sequence[float] = (0.1, 0.9)) -> pd.DataFrame:
        """Status by quantity and year: `mean`, `median`, and the `lower` and `upper` quantiles."""
        lower, upper = given.numbers("probabilities", probabilities, 2)
        if not 0 <= lower <= upper <= 1:
            raise InputError("probabilities must lie between 0 and 1, with the smaller first")
        years, status = self.model.years, self.status()
        parts = {name: by_year(values, years, (lower, upper)) for name, values in status.items()}
        return self.flagged(pd.concat(parts, names=["quantity", "year"]))

    def to_arviz(self) -> Any:
        """The fit for ArviZ, whose `loo`, `compare` and predictive plots take it as it is.

        The `posterior` has each quantity and each q. Each ensemble of an MCMC fit is one chain. The
        groups `observed_data`, `log_likelihood` and `posterior_predictive` have the `log_index` of
        each `observation`. For these, a q that the fit kept at its best value is drawn from its
        conditional posterior. If the index values times the draws are over two million, the last
        two groups have only some of the draws.

        This is a `DataTree` from version 1 of ArviZ, and an `InferenceData` before that.
        """
        if arviz().__version__.startswith("0."):
            return arviz().InferenceData(**self.groups())
        from xarray import DataTree

        return DataTree.from_dict(self.groups())

    def to_xarray(self) -> Any:
        """The draws by `chain` and `draw`, and those of the paths by `year` too."""
        return self.groups()["posterior"]

    def groups(self) -> dict[str, Any]:
        """The groups of `to_arviz` by name, each as a data set of xarray."""
        from xarray import Dataset

        chains = ENSEMBLES if "walkers" in self.diagnostics else 1
        draws, others, status = self.quantities(), dict[str, Any](), self.status()
        if self.model.stock.indices and self.model.has_index_model:
            q, others = pointwise.groups(self.model, self.draws, chains)
            draws |= {name: values for name, values in q.items() if name not in draws}
        draws = {name.replace("/", "_over_"): values for name, values in draws.items()}
        draws |= {f"{name}_by_year": status[name].T for name in ("depletion", "harvest_rate")}
        size = len(self.draws["K"]) // chains
        axes = {"chain": np.arange(chains), "draw": np.arange(size), "year": self.model.years}
        variables = {
            name: (list(axes)[: values.ndim + 1], values.reshape(chains, size, *values.shape[1:]))
            for name, values in draws.items()
        }
        about = {"stock": self.label, "problems": "; ".join(self.problems)}
        found = {"posterior": Dataset(variables, axes), **others}
        return {name: group.assign_attrs(about) for name, group in found.items()}

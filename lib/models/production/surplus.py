"""The Bayesian surplus production model: exact dynamics, and error in the indices alone."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from ...core import given
from ...core.types import Array, Draws, InputError
from . import likelihoods
from .base import ProductionModel, at_time

_BY_CV = ("inverse-variance", "textbook", "integrated")


@dataclass(frozen=True, eq=False, kw_only=True)
class SurplusModel(ProductionModel):
    """A surplus production model whose parameters fix the whole path of abundance.

    It takes the settings of every production model (`stock`, `priors`, `first_year`,
    `dynamics`, `census`, `fixed_variance`) and three of its own.

    Parameters
    ----------
    weighting
        "equal" gives all observations the variance `priors["observation_variance"]`, and
        "standard-error" adds each one's CV² to it. The others weight by 1/CV² and take each
        series' variance from its residuals: "inverse-variance" as we infer that the BSP program
        did, "textbook" at the true maximum, and "integrated" over a flat prior on its log.
    index_timing
        Whether an index follows abundance at the "start" of its year, or in the "middle", taken
        as the mean of the start and the end. At the start, an index may have a value in the year
        after the last catch.
    least_variance
        Under "textbook" and "integrated" weighting, this is added to each series' variance. It
        keeps a very short series, which some curve fits almost exactly, from outweighing the rest.
    """

    weighting: Literal["equal", "standard-error", "inverse-variance", "textbook", "integrated"] = (
        "equal"
    )
    index_timing: Literal["start", "middle"] = "start"
    least_variance: float = 0.0

    kind: ClassVar[str] = "bsp"
    parameters: ClassVar[tuple[str, ...]] = (*ProductionModel.parameters, "observation_variance")

    def __post_init__(self) -> None:
        super().__post_init__()
        given.number("least_variance", self.least_variance, 0)
        if self.weighting in _BY_CV and self.fixed_variance:
            raise InputError(f"{self.weighting} weighting has no place for a fixed_variance")

    @property
    def _indexed_at_the_start(self) -> bool:
        return self.index_timing == "start"

    @property
    def needed_priors(self) -> list[str]:
        needed = super().needed_priors
        if self.weighting in _BY_CV:
            needed.remove("observation_variance")
        return needed

    def abundance(self, draws: Draws) -> Array:
        of_dynamics = [name for name in self.needed_priors if name != "observation_variance"]
        draws = self.checked(draws, of_dynamics)
        K = draws["K"]
        early_catch = draws["early_catch"] if self.early_years else np.zeros_like(K)
        start = draws["initial_depletion"] * K
        return self.dynamics.path(
            start, draws["r"], K, early_catch, self.early_years, self.stock.catch
        )

    def survives(self, draws: Draws) -> NDArray[np.bool_]:
        """Whether the stock outlasts its catches, by draw."""
        return np.asarray(self.abundance(draws)[-1] > 0)

    def prior_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        draws = self.complete({name: prior.draw(size, rng) for name, prior in self.free.items()})
        alive = self.survives(draws)
        return {name: values[alive] for name, values in draws.items()}

    def indexed(self, abundance: Array) -> Array:
        if self._indexed_at_the_start:
            return super().indexed(abundance)
        return at_time(abundance, self.index_timing)

    def log_likelihood(self, draws: Draws, abundance: Array | None = None) -> Array:
        """Log likelihood of each draw; minus infinity where the catches crash the stock."""
        draws = self.checked(draws, [] if self.weighting in _BY_CV else ["observation_variance"])
        if abundance is None:
            abundance = self.abundance(draws)
        with np.errstate(divide="ignore", invalid="ignore"):
            values = self._log_likelihood(draws, np.log(self.indexed(abundance)))
        return np.where(abundance[-1] > 0, values, -np.inf)

    def _log_likelihood(self, draws: Draws, log_abundance: Array) -> Array:
        indices = self.observations
        if self.weighting == "equal":
            variance = draws["observation_variance"] + self.fixed_variance
            return likelihoods.equal_weights(indices, log_abundance, variance)
        if self.weighting == "standard-error":
            return likelihoods.own_variances(indices, log_abundance, self._variance(draws))
        if self.weighting == "inverse-variance":
            return likelihoods.inverse_variance(indices, log_abundance)
        integrated = self.weighting == "integrated"
        return likelihoods.weighted_by_cv(indices, log_abundance, integrated, self.least_variance)

    def _variance(self, draws: Draws) -> Array:
        if self.weighting not in _BY_CV:
            return self.known_variance[:, None] + draws["observation_variance"]
        indices, precision = self.observations, self.observations.relative_precision
        weights = 1.0 if self.weighting == "inverse-variance" else precision
        log_abundance = np.log(self.indexed(self.abundance(draws)))
        _, squares = likelihoods.fit_series(indices, log_abundance, weights)
        by_series = squares / indices.count[:, None]
        if self.weighting != "inverse-variance":
            by_series += self.least_variance
        return np.asarray(by_series[indices.series] / precision[:, None])

    def _log_q(self, log_abundance: Array, variance: Array) -> Array:
        if self.weighting == "inverse-variance":
            variance = np.ones_like(variance)
        return super()._log_q(log_abundance, variance)

"""The Bayesian surplus production model: exact dynamics, and error in the indices alone."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from ...support import given
from ...support.types import Array, Draws, InputError
from . import likelihoods
from .base import EQUATIONS, ProductionModel
from .mistakes import require_no_override
from .named_priors import q_name

_BY_CV = ("inverse-variance", "textbook", "integrated")


@dataclass(frozen=True, eq=False, kw_only=True)
class SurplusModel(ProductionModel):
    """A surplus production model whose parameters fix the whole path of abundance.

    It takes the settings of every `ProductionModel`, and two of its own. A series' catchability is
    at its best value, unless it has a prior.

    Parameters
    ----------
    weighting
        "equal" gives all observations the variance `priors["observation_variance"]`, and
        "standard-error" adds each one's CV² to it. The others weight by 1/CV² and take each
        series' variance from its residuals: "inverse-variance" as we infer that the BSP program
        did, "textbook" at the true maximum, and "integrated" over a flat prior on its log.
    least_variance
        Under "textbook" and "integrated" weighting, this is added to each series' variance. It
        keeps a very short series, which some curve fits almost exactly, from outweighing the rest.
    """

    weighting: Literal["equal", "standard-error", "inverse-variance", "textbook", "integrated"] = (
        "equal"
    )
    least_variance: float = 0.0

    kind: ClassVar[str] = "bsp"
    parameters: ClassVar[tuple[str, ...]] = (*ProductionModel.parameters, "observation_variance")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_no_override(self, SurplusModel, EQUATIONS)
        given.number("least_variance", self.least_variance, 0)
        if self.weighting in _BY_CV:
            conflicts = {
                "a fixed_variance (in a stock file, fixed_sd)": self.fixed_variance > 0,
                'errors = "student-t"': self.errors == "student-t",
                "a prior for catchability": bool(self.series_with_q),
            }
            for setting, is_set in conflicts.items():
                if is_set:
                    raise InputError(f"{self.weighting} weighting has no place for {setting}")

    @property
    def needed_priors(self) -> list[str]:
        needed = super().needed_priors
        if self.weighting in _BY_CV and self.stock.indices:
            needed.remove("observation_variance")
        return needed

    def abundance(self, draws: Draws) -> Array:
        early = ["early_catch"] if self.early_years else []
        draws = self.checked(draws, ["K", "r", "initial_depletion", *early])
        K = draws["K"]
        early_catch = draws["early_catch"] if self.early_years else np.zeros_like(K)
        start = draws["initial_depletion"] * K
        return self.dynamics_of(draws).path(
            start, draws["r"], K, early_catch, self.early_years, self.stock.catch
        )

    def survives(self, draws: Draws) -> NDArray[np.bool_]:
        """Whether the stock outlasts its catches, by draw."""
        return np.asarray(self.abundance(draws)[-1] > 0)

    def prior_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        draws = self.complete({name: prior.draw(size, rng) for name, prior in self.free.items()})
        alive = self.survives(draws)
        return {name: values[alive] for name, values in draws.items()}

    def log_likelihood(self, draws: Draws, abundance: Array | None = None) -> Array:
        """Log likelihood of each draw; minus infinity where the catches crash the stock.

        It includes any prior for the depletion of a year, which acts as one more observation.
        """
        draws = self.checked(draws, self._of_indices)
        if abundance is None:
            abundance = self.abundance(draws)
        values = self.log_depletion_priors(draws, abundance)
        if self.stock.indices:
            with np.errstate(divide="ignore", invalid="ignore"):
                values += self._log_likelihood(draws, self.log_seen(draws, abundance))
        return np.where((abundance[-1] > 0) & ~np.isnan(values), values, -np.inf)

    @property
    def has_index_model(self) -> bool:
        return type(self).log_likelihood is SurplusModel.log_likelihood

    @property
    def _of_indices(self) -> list[str]:
        """The parameters that the indices need, beside abundance."""
        own = ["observation_variance", *map(q_name, self.stock.series)]
        return [name for name in self.needed_priors if name in own]

    def _log_likelihood(self, draws: Draws, log_abundance: Array) -> Array:
        indices = self.observations
        if self.weighting == "standard-error" or self.errors == "student-t" or self.series_with_q:
            variance = self._variance(draws)
            log_q = self._log_q(draws, log_abundance, variance)
            fitted = log_q[indices.series] + log_abundance[indices.time]
            residuals = indices.log_index[:, None] - fitted
            if self.errors == "student-t":
                return np.asarray(likelihoods.student_t(residuals, variance).sum(axis=0))
            return likelihoods.own_variances(residuals, variance)
        if self.weighting == "equal":
            variance = draws["observation_variance"] + self.fixed_variance
            return likelihoods.equal_weights(indices, log_abundance, variance)
        if self.weighting == "inverse-variance":
            return likelihoods.inverse_variance(indices, log_abundance)
        integrated = self.weighting == "integrated"
        return likelihoods.weighted_by_cv(indices, log_abundance, integrated, self.least_variance)

    def _variance(self, draws: Draws) -> Array:
        if self.weighting not in _BY_CV:
            return self.known_variance[:, None] + draws["observation_variance"]
        indices, precision = self.observations, self.observations.relative_precision
        weights = 1.0 if self.weighting == "inverse-variance" else precision
        log_abundance = self.log_seen(draws, self.abundance(draws))
        _, squares = likelihoods.fit_series(indices, log_abundance, weights)
        by_series = squares / indices.count[:, None]
        if self.weighting != "inverse-variance":
            by_series += self.least_variance
        return np.asarray(by_series[indices.series] / precision[:, None])

    def _best_log_q(self, log_ratio: Array, variance: Array) -> Array:
        if self.weighting == "inverse-variance":
            variance = np.ones_like(variance)
        return super()._best_log_q(log_ratio, variance)

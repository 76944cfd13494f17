"""Importance functions: where an importance sampler takes its draws from."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special, stats

from ...models.production import ProductionModel
from ...models.production.surplus import SurplusModel
from ...samplers.importance import Proposer
from ...samplers.mixture import adapt_mixture
from ...samplers.peaks import find_peaks
from ...support import given
from ...support.types import Array, Draws, InputError


class ImportanceFunction(Protocol):
    """Anything that can propose draws for a model."""

    def prepare(self, model: SurplusModel, rng: np.random.Generator) -> Proposer:
        """Do the work that comes before the first draw."""


def log_prior(model: SurplusModel, draws: Draws) -> Array:
    """The joint log density of the priors, each on its parameter's own scale."""
    return np.asarray(sum(prior.log_density(draws[name]) for name, prior in model.free.items()))


def uncut_log_prior(model: ProductionModel, draws: Draws) -> Array:
    """The same up to a constant, and followed beyond the bounds."""
    drawn = {name: prior for name, prior in model.free.items() if name in draws}
    return np.asarray(sum(prior.uncut_log_density(draws[name]) for name, prior in drawn.items()))


def _from_scores(model: SurplusModel, scores: Array) -> dict[str, Array]:
    pairs = zip(model.free.items(), scores, strict=True)
    return model.complete({name: prior.from_score(row) for (name, prior), row in pairs})


def posterior_mode(model: SurplusModel, rng: np.random.Generator) -> dict[str, Array]:
    """The parameters, as one draw, at which likelihood times prior density is greatest."""

    def log_posterior(scores: Array) -> Array:
        draws = _from_scores(model, scores)
        return model.log_likelihood(draws) + log_prior(model, draws)

    peaks, _, _ = find_peaks(log_posterior, len(model.free), rng, rounds=30)
    if len(peaks) == 0:
        raise model.no_survivor()
    return _from_scores(model, peaks[0][:, None])


@dataclass(frozen=True)
class FromPriors:
    """Draw from the priors, so that each weight is the likelihood."""

    def prepare(self, model: SurplusModel, rng: np.random.Generator) -> Proposer:
        def propose(size: int) -> tuple[dict[str, Array], Array]:
            draws = {name: prior.draw(size, rng) for name, prior in model.free.items()}
            return model.complete(draws), np.zeros(size)

        return propose


@dataclass(frozen=True)
class StudentT:
    """A multivariate t at the posterior mode, on the parameters' own scales.

    Its scale matrix is `expansion` times the inverse of the curvature at the mode.
    """

    expansion: float = 2.0
    degrees_of_freedom: float = 25.0

    def __post_init__(self) -> None:
        given.positive("expansion", self.expansion)
        if self.degrees_of_freedom != np.inf:
            given.positive("degrees_of_freedom", self.degrees_of_freedom)

    def prepare(self, model: SurplusModel, rng: np.random.Generator) -> Proposer:
        found = posterior_mode(model, rng)
        mode = np.concatenate([found[name] for name in model.free])
        scale = self.expansion * _relative_covariance(model, mode)
        relative = stats.multivariate_t(
            np.ones(len(mode)), scale, self.degrees_of_freedom, seed=rng
        )

        def propose(size: int) -> tuple[dict[str, Array], Array]:
            factors = relative.rvs(size).reshape(size, -1)
            draws = dict(zip(model.free, (factors * mode).T.copy(), strict=True))
            return model.complete(draws), log_prior(model, draws) - relative.logpdf(factors)

        return propose


def _relative_covariance(model: SurplusModel, mode: Array) -> Array:
    """Inverse curvature at the mode, for each parameter as a multiple of its modal value."""
    from statsmodels.tools.numdiff import approx_hess

    def log_posterior(factors: Array) -> float:
        draws = dict(zip(model.free, (factors * mode)[:, None], strict=True))
        # A mode may sit on a bound, so the priors are followed beyond theirs.
        return (model.log_likelihood(model.complete(draws)) + uncut_log_prior(model, draws)).item()

    with np.errstate(invalid="ignore"):
        curvature = -approx_hess(np.ones(len(mode)), log_posterior, epsilon=1e-3)
    if not np.isfinite(curvature).all():
        raise InputError(
            f"{model.stock.name} is on the edge of a crash at the posterior mode, which has no "
            "curvature there; use the adaptive importance function"
        )
    values, axes = np.linalg.eigh(curvature)
    # A flat or hollow direction gets a standard deviation of three times the mode.
    return np.asarray(axes / np.maximum(values, 1 / 9) @ axes.T)


@dataclass(frozen=True)
class Adaptive:
    """Search for every peak of the posterior, then fit a mixture of normals to it.

    The posterior of a stock near collapse is a thin, curved sheet along the edge of a crash.
    There K is measured from the least value that survives, which makes the sheet flat.
    """

    def prepare(self, model: SurplusModel, rng: np.random.Generator) -> Proposer:
        space = _Scores(model)
        peaks = find_peaks(space.log_posterior, len(model.free), rng)
        if len(peaks.points) == 0:
            raise model.no_survivor()
        # In Prager's form it would take too long to find the edge for every draw. A user's own
        # curve may have more than one edge.
        if "K" in model.free and not (model.dynamics.continuous or model.production):
            mode, _ = space.draws(peaks.points[0][:, None])
            if model.abundance(mode)[-1, 0] < 0.1 * mode["K"][0]:
                space = _Scores(model, from_edge=True)
                peaks = find_peaks(space.log_posterior, len(model.free), rng)
        mixture = adapt_mixture(space.log_posterior, peaks, rng)

        def propose(size: int) -> tuple[dict[str, Array], Array]:
            scores = mixture.draw(size, rng)
            draws, log_prior_density = space.draws(scores)
            return draws, log_prior_density - mixture.log_density(scores)

        return propose


class _Scores:
    """A model's parameters as normal scores, with K perhaps measured `from_edge` of a crash."""

    def __init__(self, model: SurplusModel, from_edge: bool = False) -> None:
        self.model, self.from_edge = model, from_edge
        # Scores crowd together below a bound, which would bend a straight ridge that runs up to it.
        self.loose = model.with_priors(**{k: prior.loosened() for k, prior in model.free.items()})

    def draws(self, scores: Array) -> tuple[dict[str, Array], Array]:
        """The parameters at some scores, and the log prior density of those scores."""
        draws, log_density = _from_scores(self.loose, scores), -0.5 * (scores**2).sum(axis=0)
        if self.from_edge:
            draws, log_mass = _surviving(self.loose, scores)
            log_density += log_mass
        inside = np.all([draws[k] <= prior.upper for k, prior in self.model.free.items()], axis=0)
        return draws, np.where(inside, log_density, -np.inf)

    def log_posterior(self, scores: Array) -> Array:
        draws, log_prior_density = self.draws(scores)
        return self.model.log_likelihood(draws) + log_prior_density


def _surviving(model: SurplusModel, scores: Array) -> tuple[dict[str, Array], Array]:
    """Draws in which K follows its prior above the least K that survives, and its log mass."""
    draws, prior = _from_scores(model, scores), model.free["K"]
    crashes, survives = (np.full_like(draws["K"], K) for K in prior.quantile([1e-12, 1 - 1e-12]))
    for _ in range(26):
        middle = np.sqrt(crashes * survives)
        alive = model.survives(draws | {"K": middle})
        crashes, survives = np.where(alive, crashes, middle), np.where(alive, middle, survives)
    lost = prior.probability_below(crashes)
    rank = special.ndtr(scores[list(model.free).index("K")])
    K = prior.quantile(np.minimum(lost + (1 - lost) * rank, 1 - 1e-15))
    return draws | {"K": K}, np.log(np.maximum(1 - lost, 1e-300))

"""Sample the age-structured model in its reduced form, whose catches are removed exactly."""

import emcee
import jax
import jax.numpy as jnp
import numpy as np

from ..core.autodiff import compiled, differentiable
from ..core.types import AnyArray, Array, Seed
from ..models.ages.model import AgeStructuredModel
from ..models.ages.objective import Objective
from ..models.ages.population import History
from ..samplers.convergence import MAX_STEPS
from ..samplers.density import Density, in_blocks
from ..samplers.ensembles import Chains, sample
from .age_fit import log_bounds, require_numbers

Data = tuple[Objective, AnyArray, AnyArray, AnyArray]
"""The model's arrays, its catches, the prior of pup survival, and the logs of the bounds."""


def reduced_posterior(
    model: AgeStructuredModel, seed: Seed = 0, max_steps: int = MAX_STEPS
) -> Chains:
    """R0, pup survival and depletion, by emcee's differential evolution move.

    The prior on log R0 is flat between its bounds. A point is R0^(−1/3) and pup survival: that
    power shortens the long, flat tail toward a large stock.
    """
    require_numbers(model)
    data = (model.objective, model.catches, differentiable(model.pup_survival), log_bounds(model))

    def start(size: int, rng: np.random.Generator) -> Array:
        largest = model.R0_bounds[1]
        least = min(5 * model.stock.catch.max(), largest / 2)
        R0 = np.exp(rng.uniform(np.log(least), np.log(largest), size))
        return np.column_stack([R0 ** (-1 / 3), model.pup_survival.draw(size, rng)])

    def report(points: Array) -> dict[str, Array]:
        distinct, places = np.unique(points, axis=0, return_inverse=True)  # walkers often stay put
        depletion = in_blocks(_depletions, distinct, data)[places.ravel()]
        return {"R0": points[:, 0] ** -3, "pup_survival": points[:, 1], "SSF/SSF0": depletion}

    moves = [(emcee.moves.DEMove(), 0.9), (emcee.moves.DEMove(gamma0=1.0), 0.1)]
    density, rng = Density(_log_density, data), np.random.default_rng(seed)
    return sample(density, start, report, rng, max_steps=max_steps, moves=moves)


def _history(point: AnyArray, data: Data) -> History:
    objective, catches, _, _ = data
    return objective.population.history(point[0] ** -3, point[1], catches, exact=True)


def _log_density(point: AnyArray, data: Data) -> AnyArray:
    objective, _, prior, (lower, upper) = data
    logs = jnp.log(jnp.array([point[0] ** -3, point[1]]))  # of R0 and of pup survival
    history = _history(point, data)
    residuals = objective.indices.residuals(objective.population, history)
    log_prior = prior.log_kernel(point[1]) - jnp.log(point[0])  # flat in log R0
    possible = ((lower <= logs) & (logs <= upper)).all() & jnp.isfinite(history.F).all()
    return jnp.where(possible, log_prior - 0.5 * (residuals**2).sum(), -jnp.inf)


def _depletion(point: AnyArray, data: Data) -> AnyArray:
    virgin = point[0] ** -3 * data[0].population.unfished.spawners[0]
    return _history(point, data).spawners[-1] / virgin


_depletions = compiled(jax.vmap(_depletion, in_axes=(0, None)))

"""NumPyro's NUTS on densities that are written for it, each for one stock and nothing else.

It has the helps that our sampler has: each q and each conjugate variance is left out of the
sampling, the mass matrix is dense, and it starts near the posterior. A whole chain is one compiled
program. A point holds log K, log r, any log variances that are sampled, and each year's log P.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer import NUTS

import lib
from lib.support.types import AnyArray, Array

CHAINS, WARM_UP, DRAWS = 4, 500, 2000


class Posterior(NamedTuple):
    """Minus the log density; a start; and the observation variances, by series, at some points."""

    energy: Callable[[AnyArray], AnyArray]
    start: Array
    observation_variances: Callable[[Array, np.random.Generator], Array]


def process_squares(x: AnyArray, catch: Array) -> AnyArray:
    K, r, log_P = jnp.exp(x[0]), jnp.exp(x[1]), x[-len(catch) :]
    P = jnp.exp(log_P[:-1])
    expected = jnp.maximum(P + r * P * (1 - P) - catch[:-1] / K, 1e-4)
    return log_P[0] ** 2 + ((log_P[1:] - jnp.log(expected)) ** 2).sum()


def integrated(prior: lib.InverseGamma, squares: AnyArray, count: int) -> AnyArray:
    """The energy of some normal errors, with their variance integrated out."""
    return (prior.shape + count / 2) * jnp.log(prior.scale + squares / 2)


def variance_given(
    prior: lib.InverseGamma, squares: Array, count: int, rng: np.random.Generator
) -> Array:
    return (prior.scale + squares / 2) / rng.gamma(prior.shape + count / 2, size=squares.shape)


def dynamics_energy(x: AnyArray, model: lib.StateSpaceModel) -> AnyArray:
    """Of the lognormal priors of K and r, without their far bounds, and of the process errors."""
    K, r, catch = model.priors["K"], model.priors["r"], model.stock.catch
    return (
        0.5 * ((x[0] - np.log(K.median)) / K.log_sd) ** 2
        + 0.5 * ((x[1] - np.log(r.median)) / r.log_sd) ** 2
        + integrated(model.priors["process_variance"], process_squares(x, catch), len(catch))
    )


def albacore(model: lib.StateSpaceModel) -> Posterior:
    """One index, with a value in every year. Its log q and its variance are integrated out."""
    index, prior = model.stock.indices[0].values, model.priors["observation_variance"]

    def squares(x: AnyArray) -> AnyArray:
        return len(index) * (np.log(index) - x[..., 2:]).var(axis=-1)

    def energy(x: AnyArray) -> AnyArray:
        return dynamics_energy(x, model) + integrated(prior, squares(x), len(index) - 1)

    def variances(points: Array, rng: np.random.Generator) -> Array:
        return variance_given(prior, squares(points), len(index) - 1, rng)[None]

    return Posterior(energy, np.log([250, 0.3, *index / index[0]]), variances)


def ten_series(model: lib.StateSpaceModel) -> Posterior:
    """Each q is at its best value. A fixed part is added to each variance, so they are sampled."""
    indices, years = model.observations, len(model.years)
    seen = indices.by_series_and_year(1.0, years)
    log_index = indices.by_series_and_year(indices.log_index, years)
    prior = model.priors["observation_variance"]

    def energy(x: AnyArray) -> AnyArray:
        log_variance, residuals = x[2:12], (log_index - x[12:]) * seen
        squares = (residuals**2).sum(axis=1) - residuals.sum(axis=1) ** 2 / indices.count
        variance = jnp.exp(log_variance) + model.fixed_variance
        return (
            dynamics_energy(x, model)
            + 0.5 * (squares / variance + indices.count * jnp.log(variance)).sum()
            + (prior.shape * log_variance + prior.scale * jnp.exp(-log_variance)).sum()
        )

    start = np.log([12_000, 0.35, *[0.02] * 10, *[0.75] * years])
    return Posterior(energy, start, lambda points, _: np.exp(points[:, 2:12].T))


POSTERIORS = {"Albacore": albacore, "Ten series": ten_series}


def compile_chain(model: lib.StateSpaceModel) -> Callable[[AnyArray], AnyArray]:
    """A function that gives a chain's points, from a key for its random numbers."""
    posterior = POSTERIORS[model.stock.name](model)
    kernel = NUTS(potential_fn=posterior.energy, dense_mass=True)

    def step(state: AnyArray, _: None) -> tuple[AnyArray, AnyArray]:
        state = kernel.sample(state, (), {})
        return state, state.z

    def chain(key: AnyArray) -> AnyArray:
        state = kernel.init(key, WARM_UP, jnp.array(posterior.start), (), {})
        return jax.lax.scan(step, state, length=WARM_UP + DRAWS)[1][WARM_UP:]

    with jax.enable_x64(True):
        return jax.jit(chain).lower(jax.random.key(0)).compile()


def run(
    chain: Callable[[AnyArray], AnyArray], model: lib.StateSpaceModel, seed: int
) -> tuple[float, dict[str, Array]]:
    """The CPU seconds of the chains with their warm-up, and their draws under our names."""
    rng, catch = np.random.default_rng(seed), model.stock.catch
    with jax.enable_x64(True):
        keys = list(jax.random.split(jax.random.key(seed), CHAINS))
        began = time.process_time()
        points = np.vstack([chain(key) for key in keys])
        seconds = time.process_time() - began
        squares = np.array(jax.vmap(process_squares, in_axes=(0, None))(points, catch))
    K, r, depletion = np.exp(points[:, [0, 1, -1]].T)
    process = variance_given(model.priors["process_variance"], squares, len(catch), rng)
    draws = {"K": K, "r": r, "MSY": r * K / 4, "depletion": depletion, "process_variance": process}
    variances = POSTERIORS[model.stock.name](model).observation_variances(points, rng)
    return seconds, draws | dict(zip(model.variance_names, variances, strict=True))

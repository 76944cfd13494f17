"""NumPyro's NUTS on a state-space model, with every advantage that our own sampler has.

It samples our density in our coordinates, so the same variances are integrated out. It starts from
our starting points, and adapts a dense mass matrix. A whole chain is one compiled program.
"""

import time
from collections.abc import Callable

import jax
import numpy as np
from numpyro.infer import NUTS

import lib
from lib.core.types import AnyArray, Array
from lib.inference.coordinates import Coordinates, log_density, starting_points
from lib.inference.mcmc import draws_at
from lib.samplers.convergence import ENSEMBLES, Diagnosis

WARM_UP, DRAWS = 500, 1000


def compile_chain(model: lib.StateSpaceModel) -> Callable[[AnyArray, Array], AnyArray]:
    """A function that gives a chain's points, from a key for its random numbers and a start."""
    coordinates = Coordinates.of(model, model)
    kernel = NUTS(potential_fn=lambda point: -log_density(point, coordinates), dense_mass=True)

    def step(state: AnyArray, _: None) -> tuple[AnyArray, AnyArray]:
        state = kernel.sample(state, (), {})
        return state, state.z

    def chain(key: AnyArray, start: AnyArray) -> AnyArray:
        state = kernel.init(key, WARM_UP, start, (), {})
        return jax.lax.scan(step, state, length=WARM_UP + DRAWS)[1][WARM_UP:]

    start = starting_points(model, coordinates, 1, np.random.default_rng(0))[0]
    with jax.enable_x64(True):
        return jax.jit(chain).lower(jax.random.key(0), start).compile()


def run(
    chain: Callable[[AnyArray, Array], AnyArray], model: lib.StateSpaceModel, seed: int
) -> tuple[float, float, Array]:
    """Of four chains: their CPU seconds with warm-up, their least effective size, and their K."""
    rng, coordinates = np.random.default_rng(seed), Coordinates.of(model, model)
    starts = starting_points(model, coordinates, ENSEMBLES, rng)
    with jax.enable_x64(True):
        keys = list(jax.random.split(jax.random.key(seed), ENSEMBLES))
        began = time.process_time()
        points = np.vstack([chain(key, start) for key, start in zip(keys, starts, strict=True)])
        seconds = time.process_time() - began
    draws = draws_at(points, model, model, coordinates, rng)
    quantities = model.quantities(draws, model.abundance(draws))
    chains = [values.reshape(ENSEMBLES, 1, DRAWS) for values in quantities.values()]
    return seconds, len(points) / Diagnosis(chains).tau, draws["K"]

"""A Hamiltonian move for emcee: each walker follows the gradient of the density for a while.

The walker gets a random momentum, and rolls over the surface of minus the log density. Its energy
would stay constant but for the error of the steps, so the end is usually accepted. It moves in
*whitened* coordinates, in which the density has a variance of about 1 in every direction.
"""

import logging
import math
from typing import Any

import emcee
import jax
import jax.numpy as jnp
import numpy as np

from ..core.autodiff import compiled
from ..core.types import AnyArray, Array
from .density import Density, LogDensity

_TRAJECTORY_LENGTH = 2.2
"""The longest, in standard deviations of the density. Each is shortened at random."""
_MOST_LEAPS, _MOST_LEAPS_IN_TUNING = 60, 10
_WANTED_ACCEPTANCE = 0.85
_RADIAL_MOVES = 3


def _leapfrog(
    function: LogDensity,
    data: Any,
    points: AnyArray,
    momentum: AnyArray,
    step: AnyArray,
    scale: AnyArray,
    leaps: int,
) -> tuple[AnyArray, ...]:
    """The points, momenta and log densities after some leaps; and the gradient at the start.

    The momentum takes half a step, then points and momentum take whole steps in turn, and the
    momentum ends with a half. Round 0 of the loop is that first half step, and moves no point.

    Arrays run by ensemble, walker and coordinate. `scale` takes a step from the whitened
    coordinates, in which the momentum is measured, to the density's own.
    """
    logging.getLogger(__name__).info("Compiling the model, which takes a few seconds at first")
    evaluate = jax.vmap(jax.value_and_grad(function), in_axes=(0, None))

    def leap(k: int, state: tuple[AnyArray, ...]) -> tuple[AnyArray, ...]:
        points, momentum, _, first_gradient = state
        points += jnp.where(k > 0, step, 0) * momentum @ scale.mT
        log_density, gradient = evaluate(points.reshape(-1, points.shape[-1]), data)
        gradient = gradient.reshape(points.shape)
        at_an_end = (k == 0) | (k == leaps)
        momentum += jnp.where(at_an_end, step / 2, step) * (gradient @ scale)
        first_gradient = jnp.where(k == 0, gradient, first_gradient)
        return points, momentum, log_density.reshape(points.shape[:2]), first_gradient

    start = (points, momentum, jnp.zeros(points.shape[:2]), jnp.zeros_like(points))
    return tuple(jax.lax.fori_loop(0, leaps + 1, leap, start))


leapfrog = compiled(_leapfrog, static=("function",))


class HamiltonianMove(emcee.moves.Move):  # type: ignore[misc]
    """Every walker follows a trajectory, in coordinates that its ensemble has whitened.

    `start` has its points by ensemble and walker. One call of the density serves all ensembles,
    but each has its own step size and whitening, and never sees where the others are.

    While `tuning` is set the move adjusts its step sizes and records where the walkers go, for
    `rescale`. Draws made then are not valid, and are to be thrown away.
    """

    def __init__(self, density: Density, start: Array, rng: np.random.Generator) -> None:
        self.density, self.rng, self.tuning = density, rng, True
        ensembles, walkers, dimensions = start.shape
        self.step = np.full((ensembles, 1, 1), 0.1)
        self.centre = start.mean(axis=1, keepdims=True)
        self.scale = np.tile(np.eye(dimensions), (ensembles, 1, 1))
        # The first scale is short in the directions in which the density is steep.
        *_, gradient = self._follow(
            start, np.zeros_like(start), np.zeros((ensembles, walkers, 1)), 0
        )
        self.scale /= np.sqrt(1 + np.median(gradient**2, axis=1, keepdims=True))
        self._visited: list[tuple[Array, Array]] = []

    def _follow(self, points: Array, momentum: Array, step: Array, leaps: int) -> list[Array]:
        function, data = self.density.function, self.density.data
        *ends, gradient = leapfrog(function, data, points, momentum, step, self.scale, leaps)
        return [*ends, np.where(np.isfinite(gradient), gradient, 0)]

    def propose(self, model: Any, state: Any) -> tuple[Any, Array]:
        """Move all walkers once. This is the method that emcee calls."""
        points = state.coords.reshape(len(self.step), -1, state.coords.shape[-1])
        log_density = state.log_prob.reshape(points.shape[:2])

        def metropolis(proposed: Array, new_log_density: Array, log_correction: Array) -> Any:
            log_odds = new_log_density - log_density + log_correction
            accepted = np.isfinite(new_log_density) & (
                np.log(self.rng.random(log_odds.shape)) < log_odds
            )
            points[accepted], log_density[accepted] = proposed[accepted], new_log_density[accepted]
            return accepted

        with np.errstate(invalid="ignore", over="ignore"):
            accepted = metropolis(*self._trajectories(points))
            for _ in range(_RADIAL_MOVES):
                metropolis(*self._radial(points))
        if self.tuning:
            rate = accepted.mean(axis=1)[:, None, None]
            self.step = np.minimum(self.step * np.exp(rate - _WANTED_ACCEPTANCE), 1.2)
        return state, accepted.ravel()

    def _trajectories(self, points: Array) -> tuple[Array, Array, Array]:
        """The ends of the trajectories, their log densities, and the kinetic energy lost."""
        momentum = self.rng.standard_normal(points.shape)
        # Short steps now and then free a walker from a tight corner.
        step = self.step * np.sqrt(self.rng.uniform(0.02, 1, (*points.shape[:2], 1)))
        most = _MOST_LEAPS_IN_TUNING if self.tuning else _MOST_LEAPS
        leaps = min(math.ceil(_TRAJECTORY_LENGTH / self.step.mean()), most)
        ends, last_momentum, log_density, gradient = self._follow(points, momentum, step, leaps)
        if self.tuning:
            self._visited.append((points.copy(), gradient))
        return ends, log_density, 0.5 * (momentum**2 - last_momentum**2).sum(axis=-1)

    def _radial(self, points: Array) -> tuple[Array, Array, Array]:
        """Points moved straight toward the centre or away, their log densities, and the Jacobian.

        An unknown variance makes all residuals large or small together, and a trajectory, which
        keeps its energy, is slow to pass from one to the other.
        """
        log_stretch = 0.25 * self.rng.standard_normal(points.shape[:2])
        moved = self.centre + np.exp(log_stretch)[..., None] * (points - self.centre)
        log_density = self.density(moved.reshape(-1, points.shape[-1])).reshape(log_stretch.shape)
        return moved, log_density, points.shape[-1] * log_stretch

    def rescale(self) -> None:
        """Whiten by the geometric mean of the points' covariance and the gradients' precision.

        For a normal density that mean is its covariance, even before the walkers have spread out.
        """
        if not self._visited:
            return
        recent = self._visited[len(self._visited) // 4 :]
        points = np.hstack([points for points, _ in recent])
        gradients = np.hstack([gradients for _, gradients in recent])
        spread = _power(_covariance(points @ np.linalg.inv(self.scale).mT), 0.5)
        curvature = _covariance(gradients @ self.scale)
        self.scale = self.scale @ spread @ _power(spread @ curvature @ spread, -0.25)
        self.centre, self._visited = points.mean(axis=1, keepdims=True), []


def _covariance(rows: Array) -> Array:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred.mT @ centred / rows.shape[1] + 1e-3 * np.eye(rows.shape[2]))


def _power(matrices: Array, exponent: float) -> Array:
    values, axes = np.linalg.eigh(matrices)
    return np.asarray(axes * np.maximum(values, 1e-12)[:, None] ** exponent @ axes.mT)

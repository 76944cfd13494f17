"""A Hamiltonian move for emcee: each walker follows the gradient of the density for a while.

The walker gets a random momentum, and rolls over the surface of minus the log density. Its energy
would stay constant but for the error of the steps, so the end is usually accepted. It moves in
*whitened* coordinates, in which the density has a variance of about 1 in every direction.
"""

import logging
import math
from collections.abc import Callable
from typing import Any, NamedTuple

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


class _Walkers(NamedTuple):
    """Arrays run by ensemble, walker and coordinate."""

    points: AnyArray
    log_density: AnyArray


class _Chance(NamedTuple):
    """The random numbers of one move. A proposal is accepted if its log odds pass a `threshold`."""

    momentum: AnyArray
    step: AnyArray
    threshold: AnyArray
    radial: AnyArray  # for each radial move: the log of its stretch, and its threshold


def _move(
    function: LogDensity,
    data: Any,
    points: AnyArray,
    centre: AnyArray,
    scale: AnyArray,
    leaps: int,
    chance: _Chance,
) -> tuple[_Walkers, AnyArray, AnyArray]:
    """The walkers after one move; which trajectories were accepted; and the gradient at the start.

    A trajectory comes first, and then some moves straight toward the centre or away from it. An
    unknown variance makes all residuals large or small together, and a trajectory, which keeps its
    energy, is slow to pass from one to the other.
    """
    logging.getLogger(__name__).info("Compiling the model, which takes a few seconds at first")

    def log_density(points: AnyArray) -> AnyArray:
        rows = points.reshape(-1, points.shape[-1])
        return jax.vmap(function, in_axes=(0, None))(rows, data).reshape(points.shape[:2])

    def radial_move(walkers: _Walkers, random: AnyArray) -> tuple[_Walkers, None]:
        log_stretch, threshold = random
        moved = centre + jnp.exp(log_stretch)[..., None] * (walkers.points - centre)
        log_jacobian = moved.shape[-1] * log_stretch
        proposed = _Walkers(moved, log_density(moved))
        return _metropolis(walkers, proposed, log_jacobian, threshold)[0], None

    start, end, momentum, gradient = _leapfrog(log_density, points, scale, leaps, chance)
    kinetic_energy_lost = 0.5 * (chance.momentum**2 - momentum**2).sum(axis=-1)
    walkers, accepted = _metropolis(start, end, kinetic_energy_lost, chance.threshold)
    walkers, _ = jax.lax.scan(radial_move, walkers, chance.radial)
    return walkers, accepted, jnp.where(jnp.isfinite(gradient), gradient, 0)


_compiled_move = compiled(_move, static=("function",))


def _leapfrog(
    log_density: Callable[[AnyArray], AnyArray],
    points: AnyArray,
    scale: AnyArray,
    leaps: int,
    chance: _Chance,
) -> tuple[_Walkers, _Walkers, AnyArray, AnyArray]:
    """The start and the end of each trajectory, its last momentum, and its first gradient.

    The momentum takes half a step, then points and momentum take whole steps in turn, and the
    momentum ends with a half. Round 0 of the loop is that first half step, and moves no point.
    `scale` takes a step from the whitened coordinates, in which the momentum is measured, to the
    density's own.
    """

    def leap(k: int, state: tuple[Any, ...]) -> tuple[Any, ...]:
        start, here, momentum, first_gradient = state
        points = here.points + jnp.where(k > 0, chance.step, 0) * momentum @ scale.mT
        # Each walker's density depends on its own point alone, so one pass finds every gradient.
        values, pull_back = jax.vjp(log_density, points)
        (gradient,) = pull_back(jnp.ones_like(values))
        at_an_end = (k == 0) | (k == leaps)
        momentum += jnp.where(at_an_end, chance.step / 2, chance.step) * (gradient @ scale)
        start = start._replace(log_density=jnp.where(k == 0, values, start.log_density))
        first_gradient = jnp.where(k == 0, gradient, first_gradient)
        return start, _Walkers(points, values), momentum, first_gradient

    here = _Walkers(points, jnp.zeros(points.shape[:2]))
    state = (here, here, chance.momentum, jnp.zeros_like(points))
    start, end, momentum, gradient = jax.lax.fori_loop(0, leaps + 1, leap, state)
    return start, end, momentum, gradient


def _metropolis(
    now: _Walkers, proposed: _Walkers, log_correction: AnyArray, threshold: AnyArray
) -> tuple[_Walkers, AnyArray]:
    """The walkers after each has accepted or refused its proposal, and which have accepted."""
    old = jnp.where(jnp.isfinite(now.log_density), now.log_density, -jnp.inf)
    log_odds = proposed.log_density - old + log_correction
    accepted = jnp.isfinite(proposed.log_density) & (threshold < log_odds)
    points = jnp.where(accepted[..., None], proposed.points, now.points)
    return _Walkers(points, jnp.where(accepted, proposed.log_density, old)), accepted


class HamiltonianMove(emcee.moves.Move):  # type: ignore[misc]
    """Every walker follows a trajectory, in coordinates that its ensemble has whitened.

    `start` has its points by ensemble and walker. One compiled call moves all ensembles, but each
    has its own step size and whitening, and never sees where the others are.

    While `tuning` is set the move adjusts its step sizes and records where the walkers go, for
    `rescale`. Draws made then are not valid, and are to be thrown away.
    """

    def __init__(self, density: Density, start: Array, rng: np.random.Generator) -> None:
        self.density, self.rng, self.tuning = density, rng, True
        ensembles, _, dimensions = start.shape
        self.step = np.full((ensembles, 1, 1), 0.1)
        self.centre = start.mean(axis=1, keepdims=True)
        self.scale = np.tile(np.eye(dimensions), (ensembles, 1, 1))
        # A move that refuses every proposal gives the density and the gradient at the start.
        never = np.full(start.shape[:2], np.inf)
        radial = np.array([[np.zeros_like(never), never]] * _RADIAL_MOVES)
        stay = _Chance(np.zeros_like(start), np.zeros((*never.shape, 1)), never, radial)
        walkers, _, gradient = self._moved(start, 0, stay)
        self.first_log_density = walkers.log_density.ravel()
        # The first scale is short in the directions in which the density is steep.
        self.scale /= np.sqrt(1 + np.median(gradient**2, axis=1, keepdims=True))
        self._visited: list[tuple[Array, Array]] = []

    def _moved(self, points: Array, leaps: int, chance: _Chance) -> Any:
        function, data = self.density.function, self.density.data
        return _compiled_move(function, data, points, self.centre, self.scale, leaps, chance)

    def _chance(self, shape: tuple[int, ...]) -> _Chance:
        rng, walkers = self.rng, shape[:2]
        momentum = rng.standard_normal(shape)
        # Short steps now and then free a walker from a tight corner.
        step = self.step * np.sqrt(rng.uniform(0.02, 1, (*walkers, 1)))
        threshold = np.log(rng.random(walkers))
        radial = [
            (0.25 * rng.standard_normal(walkers), np.log(rng.random(walkers)))
            for _ in range(_RADIAL_MOVES)
        ]
        return _Chance(momentum, step, threshold, np.array(radial))

    def propose(self, model: Any, state: Any) -> tuple[Any, Array]:
        """Move all walkers once. This is the method that emcee calls."""
        points = state.coords.reshape(len(self.step), -1, state.coords.shape[-1])
        most = _MOST_LEAPS_IN_TUNING if self.tuning else _MOST_LEAPS
        leaps = min(math.ceil(_TRAJECTORY_LENGTH / self.step.mean()), most)
        walkers, accepted, gradient = self._moved(points, leaps, self._chance(points.shape))
        if self.tuning:
            self._visited.append((points.copy(), gradient))
            rate = accepted.mean(axis=1)[:, None, None]
            self.step = np.minimum(self.step * np.exp(rate - _WANTED_ACCEPTANCE), 1.2)
        state.coords = walkers.points.reshape(state.coords.shape)
        state.log_prob = walkers.log_density.ravel()
        return state, accepted.ravel()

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

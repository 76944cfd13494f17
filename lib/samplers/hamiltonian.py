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

from ..support.autodiff import compiled
from ..support.types import AnyArray, Array
from .density import Density, LogDensity

_TRAJECTORY_LENGTH = 3.2
"""The longest, in standard deviations of the density. Each is shortened at random."""
_MOST_LEAPS, _MOST_LEAPS_IN_TUNING = 60, 10
_WANTED_ACCEPTANCE = 0.85
_RADIAL_MOVES, _STRETCH_SD = 2, 0.35
_STRETCHED_SHARE = 0.85
"""Of the density's axes, narrowest first. The widest are usually parameters, and not residuals."""


class _Walkers(NamedTuple):
    """Arrays run by ensemble, walker and coordinate."""

    points: AnyArray
    log_density: AnyArray
    gradient: AnyArray


class _Shape(NamedTuple):
    """What each ensemble has learnt of the density.

    `scale` takes a step from the whitened coordinates to the density's own. `narrow` keeps the part
    of a step that lies along the axes that a radial move stretches.
    """

    centre: AnyArray
    scale: AnyArray
    narrow: AnyArray


class _Proposal(NamedTuple):
    """A stretch away from the centre, and then a trajectory of some `leaps`, each of one `step`.

    It is accepted if its log odds pass the `threshold`.
    """

    log_stretch: AnyArray
    leaps: AnyArray
    step: AnyArray
    threshold: AnyArray


def _move(
    function: LogDensity,
    data: Any,
    walkers: _Walkers,
    shape: _Shape,
    momentum: AnyArray,
    proposals: _Proposal,
) -> tuple[_Walkers, AnyArray]:
    """The walkers after some proposals, and by proposal which of them have accepted.

    A proposal either stretches or has a step, never both. Both kinds go through the same lines, so
    that the density is compiled only once: a stretch is followed by one leap of no length.
    """
    logging.getLogger(__name__).info("Compiling the model, which takes a few seconds at first")

    def at(points: AnyArray) -> _Walkers:
        rows = points.reshape(-1, points.shape[-1])
        values, gradient = jax.vmap(jax.value_and_grad(function), in_axes=(0, None))(rows, data)
        gradient = jnp.where(jnp.isfinite(gradient), gradient, 0)
        return _Walkers(points, values.reshape(points.shape[:2]), gradient.reshape(points.shape))

    def attempt(now: _Walkers, proposal: _Proposal) -> tuple[_Walkers, AnyArray]:
        outward = (now.points - shape.centre) @ shape.narrow
        stretched = now.points + jnp.expm1(proposal.log_stretch)[..., None] * outward
        start = now._replace(points=stretched)
        end, last_momentum = _leapfrog(at, start, momentum, shape.scale, proposal)
        log_jacobian = jnp.trace(shape.narrow[0]) * proposal.log_stretch  # the trace counts axes
        kinetic_energy_lost = 0.5 * (momentum**2 - last_momentum**2).sum(axis=-1)
        return _metropolis(now, end, log_jacobian + kinetic_energy_lost, proposal.threshold)

    return jax.lax.scan(attempt, walkers, proposals)


_compiled_move = compiled(_move, static=("function",))


def _leapfrog(
    at: Callable[[AnyArray], _Walkers],
    start: _Walkers,
    momentum: AnyArray,
    scale: AnyArray,
    proposal: _Proposal,
) -> tuple[_Walkers, AnyArray]:
    """The end of each trajectory, and its last momentum.

    In each leap the momentum takes half a step, the points a whole one, and the momentum another
    half. The momentum is measured in the whitened coordinates.
    """
    step = proposal.step[..., None]

    def leap(_: int, state: tuple[_Walkers, AnyArray, AnyArray]) -> tuple[Any, ...]:
        here, momentum, force = state
        momentum += step / 2 * force
        here = at(here.points + step * momentum @ scale.mT)
        force = here.gradient @ scale
        return here, momentum + step / 2 * force, force

    state = (start, momentum, start.gradient @ scale)
    end, momentum, _ = jax.lax.fori_loop(0, proposal.leaps, leap, state)
    return end, momentum


def _metropolis(
    now: _Walkers, proposed: _Walkers, log_correction: AnyArray, threshold: AnyArray
) -> tuple[_Walkers, AnyArray]:
    """The walkers after each has accepted or refused its proposal, and which have accepted."""
    log_odds = proposed.log_density - now.log_density + log_correction
    accepted = jnp.isfinite(proposed.log_density) & (threshold < log_odds)
    walkers = _Walkers(
        jnp.where(accepted[..., None], proposed.points, now.points),
        jnp.where(accepted, proposed.log_density, now.log_density),
        jnp.where(accepted[..., None], proposed.gradient, now.gradient),
    )
    return walkers, accepted


class HamiltonianMove(emcee.moves.Move):  # type: ignore[misc]
    """Every walker follows a trajectory, in coordinates that its ensemble has whitened.

    `start` has its points by ensemble and walker. One compiled call moves all ensembles, but each
    has its own step size and whitening, and never sees where the others are.

    After its trajectory a walker tries some radial moves, toward the centre or away from it. An
    unknown variance makes all residuals large or small together, and a trajectory, which keeps its
    energy, is slow to pass from one to the other.

    While `tuning` is set the move adjusts its step sizes and records where the walkers go, for
    `rescale`. Draws made then are not valid, and are to be thrown away.
    """

    def __init__(self, density: Density, start: Array, rng: np.random.Generator) -> None:
        self.density, self.rng, self.tuning = density, rng, True
        ensembles, _, dimensions = start.shape
        self.step = np.full((ensembles, 1), 0.1)
        identity = np.tile(np.eye(dimensions), (ensembles, 1, 1))
        self.shape = _Shape(start.mean(axis=1, keepdims=True), identity, identity)
        self.walkers = self._placed(start)
        # The first scale is short in the directions in which the density is steep.
        steepness = np.sqrt(1 + np.median(self.walkers.gradient**2, axis=1, keepdims=True))
        self.shape = self.shape._replace(scale=identity / steepness)
        self._visited: list[tuple[Array, Array]] = []

    def _moved(self, walkers: _Walkers, momentum: Array, proposals: _Proposal) -> Any:
        function, data = self.density.function, self.density.data
        return _compiled_move(function, data, walkers, self.shape, momentum, proposals)

    def _placed(self, points: Array) -> Any:
        """Walkers at these points. From a density of zero, they accept a proposal to stay put."""
        nothing = np.zeros((1 + _RADIAL_MOVES, *points.shape[:2]))
        stay = _Proposal(nothing, np.ones(len(nothing), int), nothing, nothing)
        unknown = _Walkers(points, np.full(points.shape[:2], -np.inf), np.zeros_like(points))
        return self._moved(unknown, np.zeros_like(points), stay)[0]

    def _proposals(self) -> _Proposal:
        """A trajectory, and then the radial moves."""
        rng, size = self.rng, (1 + _RADIAL_MOVES, *self.walkers.log_density.shape)
        most = _MOST_LEAPS_IN_TUNING if self.tuning else _MOST_LEAPS
        leaps = [min(math.ceil(_TRAJECTORY_LENGTH / self.step.mean()), most)] + [1] * _RADIAL_MOVES
        log_stretch, step = np.zeros(size), np.zeros(size)
        # Short steps now and then free a walker from a tight corner.
        step[0] = self.step * np.sqrt(rng.uniform(0.02, 1, size[1:]))
        log_stretch[1:] = rng.normal(0, _STRETCH_SD, log_stretch[1:].shape)
        return _Proposal(log_stretch, np.array(leaps), step, np.log(rng.random(size)))

    def propose(self, model: Any, state: Any) -> tuple[Any, Array]:
        """Move all walkers once. This is the method that emcee calls."""
        points = state.coords.reshape(self.walkers.points.shape)
        if not np.array_equal(points, self.walkers.points):  # some have been rescued
            self.walkers = self._placed(points)
        momentum = self.rng.standard_normal(points.shape)
        self.walkers, (accepted, *_) = self._moved(self.walkers, momentum, self._proposals())
        if self.tuning:
            self._visited.append((self.walkers.points, self.walkers.gradient))
            rate = accepted.mean(axis=1, keepdims=True)
            self.step = np.minimum(self.step * np.exp(rate - _WANTED_ACCEPTANCE), 1.2)
        state.coords = self.walkers.points.reshape(state.coords.shape).copy()
        state.log_prob = self.walkers.log_density.flatten()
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
        scale = self.shape.scale
        spread = _power(_covariance(points @ np.linalg.inv(scale).mT), 0.5)
        curvature = _covariance(gradients @ scale)
        scale = scale @ spread @ _power(spread @ curvature @ spread, -0.25)
        _, axes = np.linalg.eigh(scale @ scale.mT)  # from the narrowest to the widest
        axes = axes[..., : round(_STRETCHED_SHARE * axes.shape[-1])]
        self.shape = _Shape(points.mean(axis=1, keepdims=True), scale, axes @ axes.mT)
        self._visited = []


def _covariance(rows: Array) -> Array:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred.mT @ centred / rows.shape[1] + 1e-3 * np.eye(rows.shape[2]))


def _power(matrices: Array, exponent: float) -> Array:
    values, axes = np.linalg.eigh(matrices)
    return np.asarray(axes * np.maximum(values, 1e-12)[:, None] ** exponent @ axes.mT)

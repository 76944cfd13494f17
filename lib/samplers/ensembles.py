"""Markov chain Monte Carlo with emcee, run until it has converged."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import emcee
import numpy as np
import pandas as pd

from ..support import given, progress
from ..support.types import Array, Draws, InputError
from .convergence import (
    ENSEMBLES,
    LEAST_AUTOCORRELATION_TIMES,
    MAX_STEPS,
    MIN_ESS,
    MOST_R_HAT,
    Diagnosis,
)
from .density import Density
from .fitted import Fitted, Problem, noted, sample_summary
from .hamiltonian import HamiltonianMove
from .weighted import Moments, rounded_up

WALKERS, _FIRST_CHECK = 16, 60
_MOST_STORED = 3 * 10**7
"""A run that would hold more coordinates than this is thinned, to stay within memory."""
Start = Callable[[int, np.random.Generator], Array]
"""Given a count, that many scattered points as rows."""


@dataclass(frozen=True, eq=False)
class Chains(Fitted):
    """Draws in the order ensemble, walker, step; and how far they can be trusted."""

    draws: dict[str, Array]
    moments: pd.DataFrame
    diagnostics: dict[str, float]
    problems: tuple[str, ...]

    def _summary(self) -> pd.DataFrame:
        return sample_summary({name: self.draws[name] for name in self.moments.index}, self.moments)


def sample(
    density: Density,
    start: Start,
    report: Callable[[Array], Draws],
    rng: np.random.Generator,
    *,
    min_ess: float = MIN_ESS,
    max_steps: int = MAX_STEPS,
    moves: Any = None,
) -> Chains:
    """Run independent ensembles until every reported quantity has converged, or `max_steps`.

    `report` turns points into the quantities of interest. The walkers make Hamiltonian moves,
    unless `moves` gives some of emcee's own.
    """
    given.number("min_ess", min_ess, 0)
    max_steps = given.whole_number("max_steps", max_steps, 4)
    began = time.process_time()
    progress.detail("warming up")
    if moves is None:
        runs = [_warm_up_hamiltonian(density, start, rng)]
    else:
        runs = [_warm_up_emcee(density, start, moves, rng) for _ in range(ENSEMBLES)]
    all_walkers, dimensions = np.vstack([run.state.coords for run in runs]).shape
    points = np.empty((all_walkers, 0, dimensions))
    steps, thin = min(_FIRST_CHECK, max_steps), 1
    while True:
        while steps // thin > max(_MOST_STORED // (all_walkers * dimensions), 200):
            points, thin = points[:, 1::2], 2 * thin
        kept = steps // thin
        more = np.vstack([run.advance(kept - points.shape[1], thin) for run in runs])
        points = np.hstack([points, more])
        draws = dict(report(points.reshape(-1, dimensions)))
        chains = {k: v.reshape(ENSEMBLES, -1, kept) for k, v in draws.items() if v.ndim == 1}
        diagnosis = Diagnosis(chains.values())
        ess, times = all_walkers * kept / diagnosis.tau, kept / diagnosis.tau
        if steps >= max_steps or (ess >= min_ess and times >= LEAST_AUTOCORRELATION_TIMES):
            ess = diagnosis.ess  # this is slower to find, and usually smaller
        shortfall = max(min_ess / ess, LEAST_AUTOCORRELATION_TIMES / times)
        progress.detail(f"{ess:,.0f} effective draws after {steps:,} steps")
        if steps >= max_steps or (shortfall <= 1 and not _disagreements(diagnosis)):
            break
        steps = min(int(steps * np.clip(1.15 * shortfall, 1.4, 4)), max_steps)

    failed = _disagreements(diagnosis)
    if ess < min_ess:
        failed[Problem.FEW_DRAWS] = ess
    if times < LEAST_AUTOCORRELATION_TIMES:
        failed[Problem.SHORT_CHAINS] = times
    problems = noted(failed, _advice(diagnosis, steps, shortfall))
    diagnostics = {
        "r_hat": diagnosis.r_hat,
        "tau": diagnosis.tau,
        "ess": ess,
        "stuck_walkers": diagnosis.stuck_walkers,
        "steps": kept,
        "thin": thin,
        "walkers": all_walkers // ENSEMBLES,
        "cpu_seconds": time.process_time() - began,
    }
    return Chains(draws, _moments(chains), diagnostics, problems)


def _disagreements(diagnosis: Diagnosis) -> dict[Problem, float]:
    failed = {}
    if not diagnosis.r_hat < MOST_R_HAT:
        failed[Problem.CHAINS_DISAGREE] = diagnosis.r_hat
    if diagnosis.stuck_walkers:
        failed[Problem.STUCK_WALKERS] = diagnosis.stuck_walkers
    return failed


def _advice(diagnosis: Diagnosis, steps: int, shortfall: float) -> str:
    """R-hat's excess over 1 falls in proportion to the run. A short run also understates tau."""
    factor = max(shortfall, min((diagnosis.r_hat - 1) / (MOST_R_HAT - 1), 20), 1)
    advice = f"raise max_steps to about {rounded_up(2 * factor * steps)}"
    if diagnosis.stuck_walkers:
        advice += "; if that does not free them, look for a second mode or too vague a prior"
    return advice


class _Run:
    """An emcee sampler, and where its walkers are."""

    def __init__(
        self,
        density: Density,
        moves: Any,
        points: Array,
        log_density: Array,
        rng: np.random.Generator,
    ) -> None:
        self.sampler = emcee.EnsembleSampler(*points.shape, density, moves=moves, vectorize=True)
        random_state = np.random.RandomState(rng.integers(2**32)).get_state()
        self.state = emcee.State(points, log_prob=log_density, random_state=random_state)

    def advance(self, steps: int, thin: int = 1) -> Array:
        """The next points, by walker and step."""
        points = np.empty((self.sampler.nwalkers, steps, self.sampler.ndim))
        states = self.sampler.sample(
            self.state, iterations=steps, thin_by=thin, store=False, skip_initial_state_check=True
        )
        for step, state in enumerate(states):
            points[:, step], self.state = state.coords, state
        return points

    def rescue(self, ensembles: int, rng: np.random.Generator) -> None:
        """In the warm-up, a walker far below the rest of its ensemble restarts beside another."""
        all_points = np.split(self.state.coords, ensembles)
        all_densities = np.split(self.state.log_prob, ensembles)
        for points, log_density in zip(all_points, all_densities, strict=True):
            possible = np.isfinite(log_density)
            if not possible.any():
                raise InputError(
                    "the posterior is zero wherever the sampler starts; check the priors"
                )
            lost = log_density < np.median(log_density[possible]) - 10 - points.shape[1]
            guides = rng.choice(np.flatnonzero(~lost), lost.sum())
            points[lost], log_density[lost] = points[guides], log_density[guides]


def _warm_up_hamiltonian(density: Density, start: Start, rng: np.random.Generator) -> _Run:
    """One tuned run that holds every ensemble."""
    points = np.stack([start(WALKERS, rng) for _ in range(ENSEMBLES)])
    move = HamiltonianMove(density, points, rng)
    run = _Run(density, move, np.vstack(list(points)), move.walkers.log_density.flatten(), rng)
    for steps in (8, 10, 16, 20, 12):
        run.rescue(ENSEMBLES, rng)
        move.rescale()
        run.advance(steps)
    move.tuning = False
    return run


def _warm_up_emcee(density: Density, start: Start, moves: Any, rng: np.random.Generator) -> _Run:
    """One ensemble. These moves take their directions from the walkers, so they need many."""
    dimensions = start(1, rng).shape[1]
    points = start(max(WALKERS, 4 * dimensions), rng)
    run = _Run(density, moves, points, density(points), rng)
    for _ in range(3):
        run.rescue(1, rng)
        run.advance(1, thin=20 * dimensions)
    return run


def _moments(chains: Draws) -> pd.DataFrame:
    """Means and CVs, with errors from the scatter among eight groups of each ensemble's walkers."""
    moments = Moments()
    groups = {name: np.array_split(chain.ravel(), 8 * ENSEMBLES) for name, chain in chains.items()}
    for batch in zip(*groups.values(), strict=True):
        moments.add(dict(zip(groups, batch, strict=True)), np.zeros(len(batch[0])))
    return moments.table()

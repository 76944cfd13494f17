"""Fit a surplus production model of either kind, or a small change of one that has been fitted."""

from collections.abc import Callable, Sequence

import joblib

from ...models.production import ProductionModel
from ...models.production.state_space import StateSpaceModel
from ...models.production.surplus import SurplusModel
from ...support import progress
from ...support.types import Seed
from .fit import Fit
from .importance import sir


def fit_either(
    model: ProductionModel,
    full: ProductionModel,
    *,
    draws: int | None,
    min_ess: float,
    max_steps: int,
    seed: Seed,
) -> Fit:
    """Fit by SIR or MCMC. `full` is the model with all its data, whose compiled code is used."""
    assert isinstance(model, SurplusModel | StateSpaceModel)
    if isinstance(model, SurplusModel) or not model.stock.indices:
        return sir(model, draws=draws, seed=seed)
    from .mcmc import fit_peel  # only this kind of model needs JAX

    assert isinstance(full, StateSpaceModel)
    return fit_peel(model, full, min_ess=min_ess, max_steps=max_steps, seed=seed)


def refit(fit: Fit, changed: ProductionModel, seed: Seed) -> Fit:
    """A short fit that shows which way, and about how far, a change moves the answer."""
    steps = fit.diagnostics.get("steps", 0) * fit.diagnostics.get("thin", 1)
    most = max(int(2 * steps), 1000)
    return fit_either(changed, fit.model, draws=64_000, min_ess=1000, max_steps=most, seed=seed)


def side_by_side(fits: Sequence[Callable[[], Fit]], jobs: int) -> list[Fit]:
    """Run some fits on up to `jobs` cores, in threads.

    NumPy and JAX let other threads run while they compute. Unlike new processes, threads need not
    load the libraries or compile the model again.
    """
    threads = max(min(joblib.effective_n_jobs(jobs), len(fits)), 1)
    running = joblib.Parallel(threads, "threading", return_as="generator", batch_size=1)
    done: list[Fit] = []
    for fit in running(joblib.delayed(each)() for each in fits):
        done.append(fit)
        progress.detail(f"{len(done)} of {len(fits)} done")
    return done

"""Time and memory at the usual size of a job, and at ten times that."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from peers import Row, timed

import lib


def simulated(years: int = 30, series: int = 8) -> lib.SurplusModel:
    """A stock whose catch rises and falls every thirty years."""
    calendar = np.arange(2020 - years, 2020)
    catch = 55 - 40 * np.cos(np.arange(years) / 4.8)
    indices = [lib.Index(f"s{k}", calendar, np.ones(years), None) for k in range(series)]
    stock = lib.Stock(name="Simulated stock", years=calendar, catch=catch, indices=indices)
    priors = {
        "K": lib.LogUniform(lower=300, upper=10_000),
        "r": lib.LogNormal(median=0.3, log_sd=0.4),
        "initial_depletion": lib.LogNormal(median=0.9, log_sd=0.2),
        "observation_variance": 0.09,
    }
    model = lib.SurplusModel(stock, priors)
    truth = {"K": 1000.0, "r": 0.3, "initial_depletion": 0.9}
    return model.simulate(model.complete({k: np.array([v]) for k, v in truth.items()}))


def state_space(**size: int) -> lib.StateSpaceModel:
    model = simulated(**size)
    variances = {
        "process_variance": lib.InverseGamma(shape=4, scale=0.01),
        "observation_variance": lib.InverseGamma(shape=2, scale=0.1),
    }
    return lib.StateSpaceModel(model.stock, {**model.priors, **variances})


def tows(times: int) -> pd.DataFrame:
    rows = pd.concat(map(lib.blacknose_bycatch.simulated_tows, range(times)), ignore_index=True)
    return rows.assign(hours=rows["hours"] * np.random.default_rng(0).lognormal(0, 0.3, len(rows)))


JOBS: dict[str, Callable[[int], Callable[[], object]]] = {
    "SIR: 256,000 draws": lambda x: partial(lib.sir, simulated(), draws=256_000 * x),
    "SIR: 30 years": lambda x: partial(lib.sir, simulated(years=30 * x)),
    "SIR: 8 series": lambda x: partial(lib.sir, simulated(series=8 * x)),
    "state-space: 3,000 effective draws": lambda x: partial(
        lib.mcmc, state_space(), min_ess=3000 * x
    ),
    "state-space: 30 years": lambda x: partial(lib.mcmc, state_space(years=30 * x)),
    "state-space: 8 series": lambda x: partial(lib.mcmc, state_space(series=8 * x)),
    "bycatch: 30,548 tows": lambda x: partial(lib.fit_bycatch, tows(x)),
}


def _measure(job: Callable[[], object]) -> tuple[float, float, bool]:
    seconds, fit = timed(job, 2)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6, not fit.problems


def scaling() -> Iterator[Row]:
    for name, make in JOBS.items():
        (seconds, memory, one), (longer, more, other) = _measure(make(1)), _measure(make(10))
        yield {
            "job": name,
            "CPU seconds": seconds,
            "time grows by": longer / seconds,
            "MB": memory,
            "memory grows by": more / memory,
            "converged": one and other,
        }

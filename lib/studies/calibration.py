"""Check the samplers on simulated stocks, and their stated errors against other seeds."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from ..core import given
from ..core.priors import InverseGamma, LogNormal, LogUniform, Prior
from ..core.types import Seed
from ..inference.fit import Fit
from ..inference.importance import sir
from ..inference.mcmc import mcmc
from ..models.production import ProductionModel
from ..models.production.state_space import StateSpaceModel
from ..models.production.surplus import SurplusModel
from . import lcs_2006
from .common import Context

Trial = tuple[ProductionModel, Callable[..., Fit]]
"""A model, and the sampler that fits it."""
RANKS = 200
"""A true value is ranked among one draw fewer than this."""
QUANTITIES = (
    "K",
    "r",
    "initial_depletion",
    "early_catch",
    "MSY",
    "depletion",
    "F/Fmsy",
    "process_variance",
)


def trials() -> dict[str, Trial]:
    """Both samplers on sandbar's catches and index years, with likelihoods that are exact.

    Maximising over q is the same as integrating over it only where the variance is fixed.
    """
    sandbar = lcs_2006.baseline("Sandbar")
    stock, first_year = replace(sandbar.stock, name="Simulated stock"), sandbar.first_year
    priors: dict[str, Prior | float] = {
        **sandbar.priors,
        "K": LogUniform(lower=2000, upper=20_000),
        "r": LogNormal(median=0.1, log_sd=0.5, upper=1),
        "observation_variance": 0.1,
    }
    variances = {
        "process_variance": InverseGamma(shape=4, scale=0.01),
        "observation_variance": InverseGamma(shape=4, scale=0.3),
    }
    exact = SurplusModel(stock, priors, first_year=first_year)
    noisy = StateSpaceModel(
        stock, priors | variances, first_year=first_year, catchability="integrated"
    )
    return {
        "SIR": (exact, partial(sir, draws=16_000, resample=2000)),
        "state-space": (noisy, partial(mcmc, min_ess=400, max_steps=1000)),
    }


def _ranks(model: ProductionModel, sampler: Callable[..., Fit], seed: Seed) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    truth = model.prior_draws(100, rng)
    fit = sampler(model.simulate(truth, rng), seed=rng)
    true, drawn = (
        model.quantities(truth, model.abundance(truth)),
        fit.thinned(RANKS - 1).quantities(),
    )
    ranks = {name: (drawn[name] < true[name][0]).sum() for name in QUANTITIES if name in drawn}
    return ranks | {"converged": fit.converged}


def calibrate(
    stocks: int = 200, *, seed: int = 0, jobs: int = -1, samplers: Mapping[str, Trial] | None = None
) -> pd.DataFrame:
    """By sampler and simulated stock, how many of 199 posterior draws lie below each true value.

    Each stock is drawn from the priors, so a sampler that is right makes every rank equally likely.
    """
    tasks = {
        (name, k): partial(_ranks, *trial)
        for name, trial in (samplers or trials()).items()
        for k in range(given.whole_number("stocks", stocks, 1))
    }
    found = Context(seed, jobs).run("calibration", tasks)
    return pd.DataFrame(found, dtype=float).T.rename_axis(["sampler", "stock"])


def coverage(ranks: pd.DataFrame) -> pd.DataFrame:
    """How often the central intervals held the truth, and the p-value of evenness in ten bins."""
    rows = {}
    for sampler, own in ranks.groupby("sampler"):
        for name, values in own.drop(columns="converged").dropna(axis=1).items():
            distance = np.abs((values + 0.5) / RANKS - 0.5)
            rows[sampler, name] = {
                "50% interval": (distance < 0.25).mean(),
                "90% interval": (distance < 0.45).mean(),
                "p of even ranks": stats.chisquare(np.histogram(values, 10, (0, RANKS))[0]).pvalue,
                "fits not converged": int((own["converged"] == 0).sum()),
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def _moments(model: ProductionModel, sampler: Callable[..., Fit], seed: Seed) -> pd.DataFrame:
    fit = sampler(model, seed=seed)
    return fit.moments.filter(QUANTITIES, axis=0).assign(ess=fit.diagnostics["ess"])


def scatter(seeds: int = 40, *, seed: int = 0, jobs: int = -1) -> pd.DataFrame:
    """What the fits of the 2006 LCS baseline say of their own precision, beside what seeds show.

    The effective size that is seen is the posterior's variance over that of its mean among seeds.
    """
    model = lcs_2006.baseline("LCS")
    samplers: dict[str, Trial] = {
        "SIR": (model, partial(sir, draws=32_000, resample=1)),
        "state-space": (lcs_2006.state_space(model), mcmc),
    }
    tasks = {
        (name, k): partial(_moments, *trial)
        for name, trial in samplers.items()
        for k in range(given.whole_number("seeds", seeds, 2))
    }
    runs = pd.concat(Context(seed, jobs).run("scatter", tasks)).groupby(level=[0, 2], sort=False)
    typical, scattered = runs.agg(lambda values: np.sqrt(np.mean(values**2))), runs.std()
    return pd.DataFrame(
        {
            "error of the mean, seen / stated": scattered["mean"] / typical["mean_error"],
            "error of the CV, seen / stated": scattered["cv"] / typical["cv_error"],
            "effective size, stated": typical["ess"],
            "effective size, seen": (typical["cv"] * typical["mean"] / scattered["mean"]) ** 2,
        }
    )

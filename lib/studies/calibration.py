"""Check the samplers on simulated stocks, and their stated errors against other seeds."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

from ..core.priors import Beta, InverseGamma, LogNormal, LogUniform, Prior
from ..inference.production.fit import Fit
from ..inference.production.importance import sir
from ..inference.production.mcmc import mcmc
from ..models.production import ProductionModel
from ..models.production.state_space import StateSpaceModel
from ..models.production.surplus import SurplusModel
from ..samplers.importance import select
from ..support import given
from ..support.types import Draws, Seed
from . import lcs_2006
from .context import Context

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
    "bmsy_over_k",
    "q[VIMS]",
)


def trials() -> dict[str, Trial]:
    """Both samplers on sandbar's catches and index years, with likelihoods that are exact.

    Maximising over q is the same as integrating over it only for normal errors of a fixed variance.
    The trials with "all terms" keep two of the indices and no early years, and add every optional
    term that their model can take. There SIR has a prior for each q.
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
    by_sir = partial(sir, draws=16_000, resample=2000)
    by_mcmc = partial(mcmc, min_ess=400, max_steps=1000)
    return {
        "SIR": (exact, by_sir),
        "state-space": (noisy, by_mcmc),
        "SIR, all terms": (_with_all_terms(exact, ["VIMS", "LPS"]), by_sir),
        "state-space, all terms": (_with_all_terms(noisy, ["VIMS"]).replace(catch_cv=0.2), by_mcmc),
    }


def _with_all_terms(model: ProductionModel, series_with_prior: list[str]) -> ProductionModel:
    timing = {"VIMS": 0.75, "LPS": 0.25}
    stock = model.only_series(*timing).stock.within(model.stock.years[0])
    priors = {name: prior for name, prior in model.priors.items() if name != "early_catch"}
    return model.replace(
        stock=stock, priors=priors, first_year=None, index_timing=timing, errors="student-t"
    ).with_priors(
        bmsy_over_k=LogNormal(median=0.45, cv=0.2, lower=0.25, upper=0.75),
        depletion={1995: Beta(mean=0.6, sd=0.15)},
        catchability=dict.fromkeys(series_with_prior, LogNormal(range=(1e-4, 1e-3))),
    )


def _true_stock(model: ProductionModel, rng: np.random.Generator) -> Draws:
    """Draws of which the first follows all of the priors, those for depletion too."""
    if not model.depletion_priors:
        return model.prior_draws(100, rng)
    draws = model.prior_draws(2000, rng)
    chances = special.softmax(model.log_depletion_priors(draws, model.abundance(draws)))
    return select(draws, rng.choice(len(chances), 1, p=chances))


def _ranks(model: ProductionModel, sampler: Callable[..., Fit], seed: Seed) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    truth = _true_stock(model, rng)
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

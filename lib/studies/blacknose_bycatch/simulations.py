"""Fits to many sets of simulated tows, which stand in for the real ones."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...core.types import Seed
from ...inference.bycatch_fit import BycatchFit, fit_bycatch
from ...models.bycatch import EXCLUDER, LOG_PRECISION, OBSERVER, BycatchModel
from ..common import Context
from .models import DOCUMENT, MODELS, VARIATIONS, effort, simulated_tows

REPLICATES = 400
"""A mean over fewer sets of tows would change too many verdicts from one seed to the next."""
VARIED_REPLICATES, RANDOM_REPLICATES = 20, 15


def refits(context: Context) -> pd.DataFrame:
    """By run, quantity and statistic, what each model gives: a column for each set of tows."""
    fleet = effort(context, tilted=True)
    tasks = {
        k: partial(_replicate, context, fleet, k < VARIED_REPLICATES) for k in range(REPLICATES)
    }
    return pd.DataFrame(context.run(DOCUMENT, tasks)).sort_index()


def random_effect_trials(context: Context) -> pd.DataFrame:
    """What the fullest model finds in tows simulated without random effects, and with them."""
    trials = {
        (sd, k): partial(_random_effect_trial, context, sd)
        for sd in (0, 1)
        for k in range(RANDOM_REPLICATES)
    }
    return pd.DataFrame(context.run(f"{DOCUMENT} random effects", trials)).T.astype(float)


def _numbers(fit: BycatchFit, fleet: pd.DataFrame) -> pd.Series:
    """All that the tables print of a fit, by quantity and statistic."""
    yearly = fit.bycatch(fleet).rename(index=str, columns={"bycatch": "estimate"})
    found = pd.concat([fit.summary(), yearly])[["estimate", "sd"]].stack()
    extra = {"objective": fit.objective, "AIC": fit.aic, "failed": len(fit.problems)}
    if fit.layout.model.excluder:
        contrast = pd.Series({f"dataset[{EXCLUDER}]": 1, f"dataset[{OBSERVER}]": -1})
        extra["excluder"] = fit.parameters[contrast.index] @ contrast
        extra["excluder sd"] = np.sqrt(
            contrast @ fit.covariance.loc[contrast.index, contrast.index] @ contrast
        )
    return pd.concat(
        [found, pd.Series({(name, "estimate"): value for name, value in extra.items()})]
    )


def _replicate(context: Context, fleet: pd.DataFrame, vary: bool, seed: Seed) -> pd.Series:
    tows, models = simulated_tows(seed, 0, context), MODELS | (VARIATIONS if vary else {})
    return pd.concat(
        {run: _numbers(fit_bycatch(tows, m, warn=False), fleet) for run, m in models.items()}
    )


def _random_effect_trial(context: Context, cell_sd: float, seed: Seed) -> dict[str, float]:
    tows, model = simulated_tows(seed, cell_sd, context), BycatchModel(random_effect=True)
    bound, free = (
        fit_bycatch(tows, m, warn=False) for m in (model, replace(model, precision_penalty=0))
    )
    return {
        "sd, with the prior": np.exp(-bound.parameters[LOG_PRECISION] / 2),
        "sd, without it": np.exp(-free.parameters[LOG_PRECISION] / 2),
        "likelihood ratio": 2 * (fit_bycatch(tows, warn=False).objective - free.objective),
        "converged": not (bound.problems or free.problems),
    }

"""Fit one model, and find the numbers that the slides would print for it. Nothing is read here."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...assessment.measures import dic, relative_rmse, risks
from ...inference.hierarchical import hierarchical_index
from ...inference.production.fit import Fit
from ...inference.production.importance import sir
from ...inference.production.mcmc import fit_peel
from ...models.production.state_space import StateSpaceModel
from ...samplers.fitted import QUANTILES
from ...support.types import Array, Seed

NATURAL_MORTALITY = 0.23
"""Not printed: it is one less the base run's MSST over its Nmsy."""
QUANTITIES = {
    "K": "K",
    "r": "r",
    "MSY": "MSY",
    "Ncur": "abundance",
    "Hcur": "harvest_rate",
    "Ncur+1/K": "next_depletion",
    "N1982": "first_abundance",
    "Hcur/Hmsy": "F/Fmsy",
    "Ncur/Nmsy": "B/Bmsy",
    "Nmsy": "Bmsy",
    "Hmsy": "Fmsy",
    "P1982": "initial_depletion",
    "process variance": "process_variance",
    "observation variance": "observation_variance",
    "log K": "K",
}


def statistics(quantity: str, values: Array) -> dict[tuple[str, str], float]:
    """The mean, spread and quantiles of some draws, by the ledger's labels."""
    values = np.log(values) if quantity == "log K" else values
    found = {"mean": values.mean(), "sd": values.std(), "cv": values.std() / values.mean()}
    found |= dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values())), strict=True))
    return {(quantity, statistic): value for statistic, value in found.items()}


def fit_model(
    model: StateSpaceModel,
    full: StateSpaceModel | None = None,
    combine: bool = False,
    seed: Seed = 0,
) -> Fit:
    """Fit the model of one run.

    `full` is the model before its last years were removed. `combine` first makes one hierarchical
    index of the stock's indices.
    """
    problems: tuple[str, ...] = ()
    if combine:
        combined = hierarchical_index(model.stock, seed)
        model = model.replace(stock=model.stock.with_indices(combined.index))
        problems = combined.problems
    if model.stock.indices:
        fit = fit_peel(model, full or model, seed=seed)
    else:
        fit = sir(model, seed=seed)
    return replace(fit, problems=fit.problems + problems)


def numbers_of(fit: Fit) -> pd.Series:
    """The numbers that the slides would print for a fit, by quantity and statistic."""
    draws = fit.quantities()
    found: dict[tuple[str, str], float] = {}
    for label, name in QUANTITIES.items():
        if name in draws:
            found |= statistics(label, draws[name])
    found["MSST", "mean"] = risks(fit, NATURAL_MORTALITY)["MSST"].iloc[0]
    if fit.model.stock.indices:
        for name, value in relative_rmse(fit).items():
            found[f"RMSE/mean {name}", "estimate"] = value
        found["DIC", "estimate"] = dic(fit)
    return pd.Series(found)

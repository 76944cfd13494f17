"""Which result fills each cell of the slides' tables, and on what basis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...core.stock import Stock
from ...core.types import Array, Seed
from ...inference.fit import QUANTILES, Fit
from ...inference.hierarchical import hierarchical_index
from ...inference.mcmc import fit_peel
from ...inference.measures import dic, relative_rmse, risks
from ..common import Computed, Context, caveat
from ..identities import Identity, at_most, multiple
from ..ledger import Cell, Key, Scale
from .models import (
    DOCUMENT,
    GUESSED,
    LIFE_TABLES,
    NATURAL_MORTALITY,
    PRIORS,
    baseline,
    runs,
    stand_in,
    supplied,
)

REPLICATES = 32
"""A mean over fewer data sets would change too many verdicts from one seed to the next."""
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
_MULTIPLES = {"Nmsy": ("K", 0.5), "Hmsy": ("r", 0.5), "MSST": ("K", (1 - NATURAL_MORTALITY) / 2)}


def route(key: Key, real: bool) -> str:
    """How a cell is computed: "life table", "prior", "identity", "fit" or "none"."""
    if key.table == "life tables":
        return "life table"
    if key.table == "priors":
        return "prior"
    if key.quantity.endswith("MC error"):
        return "none"
    # The table of posteriors prints log K, whose mean and sd do not give those of K.
    posterior_of_Nmsy = key.table == "posteriors" and key.quantity == "Nmsy"
    no_source = posterior_of_Nmsy and key.statistic not in QUANTILES
    if key.quantity in _MULTIPLES and not real and not no_source:
        return "identity"
    return "fit"


def compute(keys: Sequence[Key], context: Context) -> Computed:
    """Fit every run to the real data if they are there, and else to each stand-in."""
    stock = supplied(context)
    real = stock is not None
    stocks = [stock] if stock else [stand_in(k, context) for k in range(REPLICATES)]
    fitted = dict.fromkeys(key.run for key in keys if route(key, real) == "fit")
    tasks = {
        (run, k): partial(_replicate, run, each, k == 0)
        for k, each in enumerate(stocks)
        for run in fitted
    }
    done = context.run(DOCUMENT, tasks)
    values = pd.DataFrame({name: numbers for name, (numbers, _, _) in done.items()})
    caveats = {run: note for (run, _), (_, note, _) in done.items() if note}
    printed = context.published(DOCUMENT).set_index(list(Key._fields))["published"]
    printed = printed.astype(float).to_dict()

    def cell(key: Key) -> Cell:
        match route(key, real):
            case "life table":
                return Cell("derived", LIFE_TABLES[key.run].rate_of_increase())
            case "prior":
                return _prior_cell(key)
            case "identity":
                return _identity_cell(key, printed)
            case "fit":
                return _fitted_cell(key, values[key.run], real, caveats.get(key.run, ""))
        return Cell("none", note="describes the chains of WinBUGS, not the posterior")

    fits = {run: fit for (run, _), (_, _, fit) in done.items() if fit}
    return Computed({key: cell(key) for key in keys}, {"fits": fits, "replicates": values})


def extras(results: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """The chapter needs nothing more."""
    return {}


def _statistics(quantity: str, values: Array) -> dict[tuple[str, str], float]:
    values = np.log(values) if quantity == "log K" else values
    found = {"mean": values.mean(), "sd": values.std(), "cv": values.std() / values.mean()}
    found |= dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values())), strict=True))
    return {(quantity, statistic): value for statistic, value in found.items()}


def fit_run(run: str, stock: Stock, seed: Seed = 0) -> tuple[pd.Series, Fit]:
    """Fit one of the slides' runs: the numbers that they would print, and the fit."""
    model = full = runs(baseline(stock))[run]
    if run.startswith("Retro"):
        full = baseline(stock)
    problems: tuple[str, ...] = ()
    if run == "Hierarchical":
        combined = hierarchical_index(model.stock, seed)
        model = full = model.replace(stock=model.stock.with_indices(combined.index))
        problems = combined.problems
    fit = fit_peel(model, full, seed=seed)
    fit = replace(fit, problems=fit.problems + problems)
    draws = fit.quantities()
    found: dict[tuple[str, str], float] = {}
    for label, name in QUANTITIES.items():
        if name in draws:
            found |= _statistics(label, draws[name])
    found |= {
        (f"RMSE/mean {name}", "estimate"): value for name, value in relative_rmse(fit).items()
    }
    found["MSST", "mean"] = risks(fit, NATURAL_MORTALITY)["MSST"].iloc[0]
    found["DIC", "estimate"] = dic(fit)
    return pd.Series(found), fit


def _replicate(run: str, stock: Stock, keep: bool, seed: Seed) -> tuple[pd.Series, str, Fit | None]:
    numbers, fit = fit_run(run, stock, seed)
    return numbers, caveat(fit), fit if keep else None


def _fitted_cell(key: Key, replicates: pd.DataFrame, real: bool, note: str) -> Cell:
    if (key.quantity, key.statistic) not in replicates.index:
        return Cell("none", note="the supplied indices have no series of this name")
    found = replicates.loc[key.quantity, key.statistic].to_numpy()
    if real:
        guessed = key.run in GUESSED or key.run == "Large Pro&Obs"
        return Cell("stand-in" if guessed else "refit", found[0], note=note, scale=_scale(key))
    pairs = found.reshape(-1, 2).mean(axis=1)  # the two of a pair have opposite noise
    error = pairs.std(ddof=1) / np.sqrt(len(pairs))
    return Cell("stand-in", found.mean(), error, note, scale=_scale(key))


def _scale(key: Key) -> Scale:
    if key.quantity == "log K" and key.statistic != "sd":
        return "log"
    return "objective" if key.quantity == "DIC" else "relative"


def _prior_cell(key: Key) -> Cell:
    quantity = key.quantity.removesuffix(" MC error")
    found = _statistics(
        quantity, PRIORS[QUANTITIES[quantity]].quantile((np.arange(1e5) + 0.5) / 1e5)
    )
    if quantity == "observation variance" and key.statistic in ("sd", "estimate"):
        return Cell("none", note="this prior has no finite variance; the slides give a sample's")
    if quantity != key.quantity:
        return Cell(
            "prior", found[quantity, "sd"] / np.sqrt(8000), note="for 8,000 independent draws"
        )
    return Cell("prior", found[quantity, key.statistic], scale=_scale(key))


def _identity_cell(key: Key, printed: Mapping[tuple[str, ...], float]) -> Cell:
    """A cell that follows from K or r in the same column."""
    source, factor = _MULTIPLES[key.quantity]
    if (*key.column, source, key.statistic) in printed:
        value = printed[*key.column, source, key.statistic]
    else:
        value = np.exp(printed[*key.column, "log K", key.statistic])
    return Cell("identity", value if key.statistic == "cv" else factor * value)


def identities(published: pd.DataFrame) -> list[Identity]:
    """What the printed numbers must obey."""
    threshold = Identity(
        "MSST = (1 − M) Nmsy for an M that rounds to 0.23",
        ("MSST", "Nmsy"),
        lambda msst, nmsy: 0.005 - abs(1 - msst / nmsy - NATURAL_MORTALITY),
        bound=True,
    )
    return [
        *multiple("Nmsy", 0.5, "K"),
        *multiple("Hmsy", 0.5, "r"),
        threshold,
        at_most("Ncur+1/K", 1.1),
        at_most("Ncur/Nmsy", 2.2),
    ]

"""Which result fills each cell of the slides' tables, and on what basis."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...core.stock import Stock
from ...inference.production.fit import QUANTILES, Fit
from ...support.types import Seed
from ..common import Computed, Context, OnDemand, caveat
from ..ledger.agreement import Basis, Cell, Key, Scale
from ..ledger.identities import Identity, at_most, multiple
from .fits import NATURAL_MORTALITY, QUANTITIES, fit_model, statistics
from .models import (
    DOCUMENT,
    GUESSED,
    LIFE_TABLES,
    PRIORS,
    baseline,
    independent,
    placebo,
    runs,
    stand_in,
    supplied,
)

REPLICATES = 4
"""How many invented data sets the result "replicates" has. No cell and no page uses it."""
_MANY_DRAWS, _FEW_DRAWS = 1600, 400
"""What is stored of a fit: more of the base run and its baselines than of the other runs."""
_NEEDS_A_MISSING_SURVEY = {
    "RMSE/mean NMFSSEBLL": "needs the bottom longline survey, which we lack",
    "RMSE/mean SMALLPELTR": "needs the small pelagics trawl survey, which we lack",
    "DIC": "is a sum over all four surveys, and we lack two of them",
}
_MULTIPLES = {"Nmsy": ("K", 0.5), "Hmsy": ("r", 0.5), "MSST": ("K", (1 - NATURAL_MORTALITY) / 2)}


def route(key: Key, real: bool) -> str:
    """How a cell is computed: "life table", "prior", "identity", "fit", "quoted" or "none"."""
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
    if key.quantity in _NEEDS_A_MISSING_SURVEY and not real:
        return "quoted"
    return "fit"


def compute(keys: Sequence[Key], context: Context) -> Computed:
    """Fit every run to the assessment's own data if they are there, and else to SEAMAP's."""
    own = supplied(context)
    real, stock = own is not None, own or independent(context)
    fitted = dict.fromkeys(key.run for key in keys if route(key, real) == "fit")
    kept = {run: _MANY_DRAWS if run == "Base" else _FEW_DRAWS for run in fitted}
    done = context.run(DOCUMENT, {run: _task(run, stock, keep) for run, keep in kept.items()})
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
                return _fitted_cell(key, *done[key.run], real)
            case "quoted":
                return Cell("quoted", note=_NEEDS_A_MISSING_SURVEY[key.quantity])
        return Cell("none", note="describes the chains of WinBUGS, not the posterior")

    fits = {run: fit for run, (_, fit) in done.items()}
    return Computed({key: cell(key) for key in keys}, {"fits": fits})


def extras(results: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """The base run with no index and with the placebo, which show what agreement is worth."""
    stocks = {"no index": independent(context).with_indices(), "placebo": placebo(context)}
    tasks = {name: _task("Base", stock, _MANY_DRAWS) for name, stock in stocks.items()}
    return {
        "baselines": {name: fit for name, (_, fit) in context.run(DOCUMENT, tasks).items()},
        "replicates": OnDemand(partial(_replicates, list(results["fits"]), context)),
    }


def fit_run(run: str, stock: Stock, seed: Seed = 0) -> tuple[pd.Series, Fit]:
    """Fit one of the slides' runs: the numbers that they would print, and the fit."""
    return _task(run, stock)(seed=seed)


def _task(run: str, stock: Stock, keep: int | None = None) -> Callable[..., tuple[pd.Series, Fit]]:
    base = baseline(stock)
    full = base if run.startswith("Retro") else None
    return partial(fit_model, runs(base)[run], full, combine=run == "Hierarchical", keep=keep)


def _replicates(names: Sequence[str], context: Context) -> pd.DataFrame:
    """The numbers of each run, on supplied data or else on each of a few invented data sets."""
    own = supplied(context)
    stocks = [own] if own else [stand_in(k, context) for k in range(REPLICATES)]
    tasks = {(run, k): _task(run, each, keep=1) for k, each in enumerate(stocks) for run in names}
    done = context.run(DOCUMENT, tasks)
    return pd.DataFrame({name: numbers for name, (numbers, _) in done.items()})


def _fitted_cell(key: Key, numbers: pd.Series, fit: Fit, real: bool) -> Cell:
    if (key.quantity, key.statistic) not in numbers.index:
        return Cell("none", note="the supplied indices have no series of this name")
    basis: Basis = "independent"
    if real:
        basis = "stand-in" if key.run in GUESSED or key.run == "Large Pro&Obs" else "refit"
    error = np.nan
    if key.statistic in ("mean", "cv") and key.quantity not in ("log K", "MSST"):
        error = fit.moments.loc[QUANTITIES[key.quantity], f"{key.statistic}_error"]
    return Cell(basis, numbers[key.quantity, key.statistic], error, caveat(fit), scale=_scale(key))


def _scale(key: Key) -> Scale:
    if key.quantity == "log K" and key.statistic != "sd":
        return "log"
    return "objective" if key.quantity == "DIC" else "relative"


def _prior_cell(key: Key) -> Cell:
    quantity = key.quantity.removesuffix(" MC error")
    found = statistics(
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

"""The recipe of each cell of the slides' tables."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import asdict
from functools import cache, partial
from operator import getitem
from typing import Any

import numpy as np
import pandas as pd

from ...core.stock import Stock
from ...inference.production.fit import Fit
from ...samplers.fitted import QUANTILES
from ...support.types import Seed
from ..context import Context
from ..ledger.agreement import Basis, Cell, Key, Scale
from ..ledger.identities import Identity, at_most, multiple
from ..ledger.programs import listed
from ..ledger.recipes import Call, Fits, Fitting, Given, Recipe, Step, fit_all
from ..results import OnDemand
from .fits import NATURAL_MORTALITY, QUANTITIES, fit_model, numbers_of, statistics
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
"""How many invented data sets the result "replicates" has. Only released notebooks use it."""
_MANY_DRAWS, _FEW_DRAWS = 1600, 400
"""What is stored of a fit: more of the base run and its baselines than of the other runs."""
_NEEDS_A_MISSING_SURVEY = {
    "RMSE/mean NMFSSEBLL": "needs the bottom longline survey, which we lack",
    "RMSE/mean SMALLPELTR": "needs the small pelagics trawl survey, which we lack",
    "DIC": "is a sum over all four surveys, and we lack two of them",
}
_MULTIPLES = {"Nmsy": ("K", 0.5), "Hmsy": ("r", 0.5), "MSST": ("K", (1 - NATURAL_MORTALITY) / 2)}
_SUPPLIED = f"catches and indices: catch.csv and indices.csv in data/{DOCUMENT}, as supplied"
_INDEPENDENT = (
    f"NOT THE ASSESSMENT'S INPUTS: two indices from SEAMAP's tows, in data/{DOCUMENT}/"
    "seamap_indices.csv, and approximate_catch.csv, which is derived from the published fit"
)


def recipes(context: Context) -> Callable[[Key], Recipe]:
    """Fit every run to the assessment's own data if they are there, and else to SEAMAP's."""
    own = supplied(context)
    if own:
        stock = Given("stock", own, ["stock = smoothhound.supplied()"], [_SUPPLIED])
    else:
        lines = ["stock = smoothhound.independent()"]
        stock = Given("stock", independent(context), lines, [_INDEPENDENT])
    fitted = cache(
        lambda run: _fitted(run, stock, run, _MANY_DRAWS if run == "Base" else _FEW_DRAWS)
    )
    printed = context.published(DOCUMENT).set_index(list(Key._fields))["published"]
    printed = printed.astype(float).to_dict()

    def recipe(key: Key) -> Recipe:
        if key.table == "life tables":
            return Recipe(Cell("derived"), _life_table(key.run), "life.rate_of_increase()")
        if key.table == "priors":
            source = "the distribution that the slides print for this prior"
            return Recipe(_prior_cell(key), inputs=[source])
        if key.quantity.endswith("MC error"):
            return Recipe(Cell("none", note="describes the chains of WinBUGS, not the posterior"))
        if own:
            guessed = key.run in GUESSED or key.run == "Large Pro&Obs"
            return _estimate(key, fitted(key.run), own, "stand-in" if guessed else "refit")
        if _follows_from_printed(key):
            source = f"the printed K or r of the same column: data/{DOCUMENT}/published.csv"
            return Recipe(_identity_cell(key, printed), inputs=[source])
        if key.quantity in _NEEDS_A_MISSING_SURVEY:
            return Recipe(Cell("quoted", note=_NEEDS_A_MISSING_SURVEY[key.quantity]))
        return _estimate(key, fitted(key.run), stock.value, "independent")

    return recipe


def _fitted(run: str, stock: Given, name: Hashable, kept: int | None) -> Fitting:
    """One of the slides' runs on these data. Its seed follows from the `name`."""
    base = Step("base", Call(baseline, stock), inputs=["priors: the slides"])
    model = Step("model", Call(getitem, Step("runs", Call(runs, base)), run))
    call = Call(fit_model, model)
    if run.startswith("Retro"):
        call = Call(fit_model, model, full=base)
    if run == "Hierarchical":
        call = Call(fit_model, model, combine=True)
    return Fitting("fit", call, title=DOCUMENT, name=name, also={"numbers": numbers_of}, kept=kept)


def fit_run(run: str, stock: Stock, seed: Seed = 0) -> tuple[pd.Series, Fit]:
    """Fit one of the slides' runs: the numbers that they would print, and the fit."""
    outcome = _fitted(run, Given("stock", stock), run, None).task(seed)
    return outcome.also["numbers"], outcome.fit


def _estimate(key: Key, fit: Fitting, stock: Stock, basis: Basis) -> Recipe:
    if key.quantity.startswith("RMSE/mean") and key.run != "Hierarchical":
        series = runs(baseline(stock))[key.run].stock.series
        if key.quantity.removeprefix("RMSE/mean ") not in series:
            return Recipe(Cell("none", note="the supplied indices have no series of this name"))
    value, error = f"numbers[{key.quantity!r}, {key.statistic!r}]", ""
    if key.statistic in ("mean", "cv") and key.quantity not in ("log K", "MSST"):
        error = f"fit.moments.loc[{QUANTITIES[key.quantity]!r}, '{key.statistic}_error']"
    return Recipe(Cell(basis, scale=_scale(key)), fit, value, error)


def _life_table(species: str) -> Given:
    life = LIFE_TABLES[species]
    assert life.growth is not None
    (longest, rate, t0), (first, last) = life.growth, life.mortality
    inputs = [
        f"these values, from the slide on {species}",
        f"growth: L∞ {longest:g} cm, K {rate:g} a year, t0 {t0:g} years",
        f"lifespan: {life.lifespan} years",
        f"natural mortality: {first:g} a year at birth, and {last:g} at the last age",
        f"maturity: half are mature at {life.maturity_age:g} years",
        f"pups: {life.pups:g} a year for each mature female",
    ]
    settings = (f"{name}={value}" for name, value in asdict(life).items())
    return Given("life", life, listed("life = LifeTable(", settings, ")"), inputs)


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


def _follows_from_printed(key: Key) -> bool:
    # The table of posteriors prints log K, whose mean and sd do not give those of K.
    if (key.table, key.quantity) == ("posteriors", "Nmsy"):
        return key.statistic in QUANTILES
    return key.quantity in _MULTIPLES


def _identity_cell(key: Key, printed: Mapping[tuple[str, ...], float]) -> Cell:
    """A cell that follows from K or r in the same column."""
    source, factor = _MULTIPLES[key.quantity]
    if (*key.column, source, key.statistic) in printed:
        value = printed[*key.column, source, key.statistic]
    else:
        value = np.exp(printed[*key.column, "log K", key.statistic])
    return Cell("identity", value if key.statistic == "cv" else factor * value)


def results(fits: Fits, context: Context) -> dict[str, Any]:
    """The fits; and the base run with no index and with the placebo, to judge agreement by."""
    stocks = {"no index": independent(context).with_indices(), "placebo": placebo(context)}
    baselines = [
        _fitted("Base", Given("stock", each), k, _MANY_DRAWS) for k, each in stocks.items()
    ]
    return {
        "fits": fits[DOCUMENT],
        "baselines": {k.name: each.fit for k, each in fit_all(baselines, context).items()},
        "replicates": OnDemand(partial(_replicates, list(fits[DOCUMENT]), context)),
    }


def _replicates(names: Iterable[str], context: Context) -> pd.DataFrame:
    """The numbers of each run, on each of a few invented data sets."""
    stocks = [Given("stock", stand_in(k, context)) for k in range(REPLICATES)]
    fits = [_fitted(run, each, (run, k), kept=1) for k, each in enumerate(stocks) for run in names]
    return pd.DataFrame(
        {k.name: each.also["numbers"] for k, each in fit_all(fits, context).items()}
    )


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

"""Which result fills each cell of the paper's tables, and on what basis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...inference.bycatch.fit import aic_table
from ..common import NOT_CONVERGED, Computed, Context
from ..ledger.agreement import Cell, Key, Scale
from ..ledger.declarations import undo
from ..ledger.identities import Identity
from .declared import DEPARTURES
from .models import (
    BASE_PERIOD,
    DOCUMENT,
    MODELS,
    TILTED_TO,
    derived_bycatch,
    effort,
    names,
    printed_column,
    published_model,
)
from .simulations import random_effect_trials, refits


def route(key: Key) -> str:
    """How a cell is computed: "net-hours", "AIC", "bycatch", "simulation" or "quoted"."""
    if key.table == "3":
        return "net-hours"
    if key.run not in MODELS:
        return "quoted"
    if key.table == "5" and key.quantity != "objective":
        return "AIC"
    if key.table == "6" and key.statistic == "estimate":
        return "bycatch"
    return "simulation"


def compute(keys: Sequence[Key], context: Context) -> Computed:
    """Derive what the printed numbers allow, and fit all six models to simulated tows."""
    tilted = undo(DEPARTURES, context.undone, ("6", TILTED_TO), True)
    results = {"bycatch": derived_bycatch(effort(context, tilted), context)}
    if any(route(key) == "simulation" for key in keys):
        results["refits"] = refits(context)
    totals, criteria = context.read(DOCUMENT, "effort").set_index("year"), _criteria(context)

    def cell(key: Key) -> Cell:
        match route(key):
            case "net-hours":
                return _net_hours_cell(key, totals)
            case "AIC":
                return Cell("identity", criteria.loc[key.run, key.quantity], scale=_scale(key))
            case "bycatch":
                return _bycatch_cell(key, results["bycatch"])
            case "simulation":
                return _simulated_cell(key, results["refits"])
        return Cell("quoted")

    return Computed({key: cell(key) for key in keys}, results)


def extras(results: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """Whether these tows could have shown a random effect."""
    return {"random effects": random_effect_trials(context)}


def _scale(key: Key) -> Scale:
    if key.quantity in ("objective", "AIC", "delta AIC"):
        return "objective"
    return "log" if (key.table, key.statistic) == ("4", "estimate") else "relative"


def _net_hours_cell(key: Key, totals: pd.DataFrame) -> Cell:
    nets, nets_sd, hours, hours_sd = totals.loc[int(key.quantity)]
    if key.statistic == "sd":
        return Cell("identity", np.hypot(nets * hours_sd, hours * nets_sd))
    return Cell("identity", nets * hours)


def _criteria(context: Context) -> pd.DataFrame:
    """Table 5, from its printed objectives and the number of coefficients in Table 4."""
    counts = {run: published_model(run, context)[0].free_count for run in MODELS}
    objectives = {run: printed_column(context, "5", run)["objective"] for run in MODELS}
    criteria = aic_table({run: 2 * (objectives[run] + counts[run]) for run in MODELS})
    return criteria.assign(parameters=pd.Series(counts))


def _bycatch_cell(key: Key, bycatch: pd.DataFrame) -> Cell:
    """Printed coefficients times effort. That checks the paper's multiplication, not its fit."""
    means = bycatch.loc[BASE_PERIOD].mean()
    if key.quantity.isdigit():
        value = bycatch[key.run][int(key.quantity)]
    elif key.quantity.startswith("reduction"):
        value = 100 * (1 - means[key.run] / means[key.run.replace("TED", "no TED")])
    else:
        value = means[key.run]
    return Cell("identity", value)


def _simulated_cell(key: Key, fitted: pd.DataFrame) -> Cell:
    quantity = names(MODELS[key.run]).get(key.quantity, key.quantity)
    found = fitted.loc[key.run, quantity, key.statistic]
    failed = int(fitted.loc[key.run, "failed", "estimate"].astype(bool).sum())
    note = f"{failed} refits {NOT_CONVERGED}" if failed else ""
    return Cell("stand-in", found.mean(), found.sem(), note, scale=_scale(key))


def identities(published: pd.DataFrame) -> list[Identity]:
    """What the printed numbers must obey. The penalties tie each factor to the mean."""
    found = [
        Identity(
            "AIC = 2 (objective + parameters)",
            ("AIC", "objective", "parameters"),
            lambda a, f, k: a - 2 * (f + round(k)),
        )
    ]
    for symbol, count, weight in [("y", 35, 1), ("s", 3, 1), ("a", 4, 0.2), ("d", 2, 0.2)]:
        parts = ("mu", *(f"{symbol}{k + 1}" for k in range(count)))
        name = f"mu − 1 = {weight:g} × the sum of {symbol}"
        found.append(Identity(name, parts, lambda mu, *levels, w=weight: mu - 1 - w * sum(levels)))
    years = tuple(map(str, range(1999, 2006)))
    return [
        *found,
        Identity("mu − 1 = the sum of w", ("mu", "w1", "w2", "w3"), lambda mu, *w: mu - 1 - sum(w)),
        Identity(
            "the mean is that of its years",
            ("mean of 1999-2005", *years),
            lambda m, *x: m - np.mean(x),
        ),
    ]

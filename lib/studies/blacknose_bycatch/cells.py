"""The recipe of each cell of the paper's tables."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...inference.bycatch.fit import aic_table
from ...samplers.fitted import NOT_CONVERGED
from ..context import Context
from ..ledger.agreement import Cell, Key, Scale
from ..ledger.declarations import undo
from ..ledger.identities import Identity
from ..ledger.recipes import Call, Fits, Recipe, Step
from .declared import DEPARTURES
from .models import (
    DOCUMENT,
    MODELS,
    TILTED_TO,
    derived_bycatch,
    effort,
    names,
    printed_column,
    published_model,
)
from .simulations import REPLICATES, random_effect_trials, refits

_EFFORT = f"nets and boat-hours by year: data/{DOCUMENT}/effort.csv, from the paper's Table 3"
_SHARES = f"shares of effort: data/{DOCUMENT}/effort_shares.csv, from NMFS Galveston's estimates"


def recipes(context: Context) -> Callable[[Key], Recipe]:
    """Derive what the printed numbers allow, and fit all six models to simulated tows."""
    tilted = undo(DEPARTURES, context.undone, ("6", TILTED_TO), True)
    hours = Call(effort, context=context, tilted=tilted)
    fleet = Step("fleet", hours, "boat-hours by year and stratum", [_EFFORT, _SHARES])
    derived = Call(derived_bycatch, fleet, context=context)
    bycatch = Step("bycatch", derived, "nets x the sum of hours x Table 4's rates")
    tows = (
        f"STAND-IN: {REPLICATES} sets of simulated tows, with the totals of the paper's "
        f"Table 2: data/{DOCUMENT}/programmes.csv"
    )
    simulated = Step("refits", Call(refits, context), inputs=[tows, _EFFORT, _SHARES])
    totals, criteria = context.read(DOCUMENT, "effort").set_index("year"), _criteria(context)

    def recipe(key: Key) -> Recipe:
        if key.table == "3":
            return Recipe(_net_hours_cell(key, totals), inputs=[_EFFORT])
        if key.run not in MODELS:
            return Recipe(Cell("quoted"))
        if key.table == "5" and key.quantity != "objective":
            cell = Cell("identity", criteria.loc[key.run, key.quantity], scale=_scale(key))
            source = "the objectives of the paper's Table 5, and the coefficients listed in Table 4"
            return Recipe(cell, inputs=[source])
        if key.table == "6" and key.statistic == "estimate":
            source = f"the coefficients of “{key.run}” in Table 4: data/{DOCUMENT}/published.csv"
            return Recipe(Cell("identity"), bycatch, _bycatch_formula(key), inputs=[source])
        cell = Cell("stand-in", scale=_scale(key))
        return Recipe(cell, simulated, review=partial(_mean_of_refits, key))

    return recipe


def results(fits: Fits, context: Context) -> dict[str, Any]:
    """The derived bycatch, the refits, and whether these tows could have shown a random effect."""
    return {
        "bycatch": derived_bycatch(effort(context, tilted=True), context),
        "refits": refits(context),
        "random effects": random_effect_trials(context),
    }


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


def _bycatch_formula(key: Key) -> str:
    """Printed coefficients times effort. That checks the paper's multiplication, not its fit."""
    if key.quantity.isdigit():
        return f"bycatch.loc[{int(key.quantity)}, {key.run!r}]"
    mean = "bycatch.loc[1999:2005, {!r}].mean()".format
    if key.quantity.startswith("reduction"):
        return f"100 * (1 - {mean(key.run)} / {mean(key.run.replace('TED', 'no TED'))})"
    return mean(key.run)


def _mean_of_refits(key: Key, cell: Cell, variables: Mapping[str, Any]) -> Cell:
    quantity = names(MODELS[key.run]).get(key.quantity, key.quantity)
    found = variables["refits"].loc[key.run, quantity, key.statistic]
    failed = int(variables["refits"].loc[key.run, "failed", "estimate"].astype(bool).sum())
    note = f"{failed} refits {NOT_CONVERGED}" if failed else ""
    return replace(cell, value=found.mean(), mc_error=found.sem(), note=note, converged=not failed)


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

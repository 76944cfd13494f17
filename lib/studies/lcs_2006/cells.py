"""The recipe of each cell of the paper's tables."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from ...inference.production.fit import Fit
from ...inference.production.importance import sir
from ...inference.production.proposals import FromPriors, StudentT
from ...models.production import ProductionModel
from ...models.production.surplus import SurplusModel
from ..context import DEFAULT, Context
from ..ledger.agreement import Cell, Column, Key, build_ledger
from ..ledger.declarations import undo_all
from ..ledger.identities import Identity, at_most, decision_identities, multiple, ratio
from ..ledger.programs import given_model
from ..ledger.recipes import (
    Call,
    Fits,
    Fitting,
    Given,
    Recipe,
    decision,
    fit_all,
    moment,
    with_caveat,
)
from .declared import DEPARTURES
from .fits import decisions, least_depletion, sir_with_cvs
from .models import ATLANTIC, COMBINED, DECISIONS, DOCUMENT, runs, state_space_runs, used_student_t

QUANTITIES = {
    "K": "K",
    "r": "r",
    "MSY": "MSY",
    "N2004": "abundance",
    "N2004/K": "depletion",
    "Ninit": "first_abundance",
    "N2004/Ninit": "abundance/first",
    "C2004/MSY": "catch/MSY",
    "F2004/Fmsy": "F/Fmsy",
    "N2004/Nmsy": "B/Bmsy",
    "C2004/repy": "catch/replacement_yield",
    "Nmsy": "Bmsy",
    "Fmsy": "Fmsy",
    "repy": "replacement_yield",
    "C0": "early_catch",
    "Ninit/K": "initial_depletion",
}
DIAGNOSTICS = {
    "CV(weights)": "cv_weights",
    "CV(likelihood x prior)": "cv_posterior",
    "CV ratio": "cv_ratio",
    "max weight (%)": "max_weight",
}
OUTCOMES = {"E(Nfin/K)": "depletion", "P(Nfin<0.2K)": "P(B<0.2K)", "P(Nfin>Nmsy)": "P(B>Bmsy)"}
_FROM_MEANS = {
    "Ninit": "fit.mean('K') * fit.mean('initial_depletion')",
    "N2004/Ninit": "fit.mean('abundance') / (fit.mean('K') * fit.mean('initial_depletion'))",
    "N2004/Nmsy": "fit.mean('abundance') / fit.mean('Bmsy')",
    "C2004/MSY": "model.stock.catch_in(2004) / fit.mean('MSY')",
}
"""For its state-space runs, the paper worked these rows out from the means in its other rows."""
_CHANGES = {
    "7": "the wider prior on r of the 2002 assessment",
    "8": "a prior that starts the stock near 0.85 of K",
    "9": "other catches",
}
CHAINS, REPLAYS = f"{DOCUMENT} state-space", f"{DOCUMENT} diagnostics"
"""The titles of those jobs, from which their seeds follow."""
_KEPT = 1000
"""The draws of a fit that are kept for the pages. A projected run keeps ten times as many."""


def recipes(context: Context) -> Callable[[Key], Recipe]:
    """Fit each run adaptively for its results, and the paper's way for its diagnostics.

    A run without one of our settings is not sampled the paper's way. Its adaptive fit gives the
    CVs that the paper's sampler would tend to.
    """
    models: dict[Column, ProductionModel] = {**runs(context), **state_space_runs(context)}
    models = undo_all(DEPARTURES, context.undone, models)
    fitted = cache(lambda run: _fitted(run, models[run], bool(context.undone)))
    replayed = cache(lambda run: _replayed(run, models[run]))

    def recipe(key: Key) -> Recipe:
        run = DECISIONS.get(key.table, key.table), key.run
        if key.quantity in DIAGNOSTICS:
            found = _diagnostic(key, fitted(run) if context.undone else replayed(run))
        elif key.table in DECISIONS:
            found = _decision(key, fitted(run))
        elif isinstance(model := models[run], SurplusModel):
            found = _estimate(key, fitted(run), model)
        else:
            found = _state_space_estimate(key, fitted(run))
        return replace(found, inputs=[f"the run: {_described(key, models[run])}"])

    return recipe


def _fitted(run: Column, model: ProductionModel, undone: bool) -> Fitting:
    """A run's fit. No page shows one that goes without our settings, so it keeps only one draw."""
    also: dict[str, Callable[[Fit], Any]]
    if isinstance(model, SurplusModel):
        call = Call(sir_with_cvs if undone else sir, _given(run, model))
        title, also, kept = DOCUMENT, {"least_depletion": least_depletion}, _KEPT
    else:
        from ...inference.production.mcmc import mcmc  # only these runs need JAX

        call = Call(mcmc, _given(run, model), min_ess=5000, max_steps=20_000)
        title, also, kept = CHAINS, {"summary": Fit.summary}, 2 * _KEPT
    if run[0] in DECISIONS.values():
        also["table"], kept = decisions, 10 * _KEPT
    return Fitting("fit", call, title=title, name=run, also=also, kept=1 if undone else kept)


def _replayed(run: Column, model: ProductionModel) -> Fitting:
    """A run's fit with the importance function that the paper used."""
    importance = StudentT() if used_student_t(*run) else FromPriors()
    call = Call(sir, _given(run, model), importance, draws=10**6, resample=1)
    return Fitting("fit", call, title=REPLAYS, name=run)


def _given(run: Column, model: ProductionModel) -> Given:
    stock = model.stock
    if stock.name == COMBINED:
        catches, indices = "Assessment Workshop Table 5.6", "Assessment Workshop Appendix 1"
    else:
        catches, indices = "Data Workshop Tables 2.2-2.8", "Data Workshop Table 3.2"
    inputs = [
        f"catches of {stock.name}, 1981-2004: data/{DOCUMENT}/catch.csv, "
        f"from the SEDAR 11 report, {catches}",
        f"indices {', '.join(stock.series)}: data/{DOCUMENT}/indices.csv, "
        f"from the SEDAR 11 report, {indices}",
        "priors and the changes of each run: the paper's sections 2.2 and 2.4; the bounds of r, "
        "C0 and the starting fraction are from the SEDAR 11 report",
    ]
    source = runs if isinstance(model, SurplusModel) else state_space_runs
    return given_model(model, f"lcs_2006.{source.__name__}()[{run!r}].stock", inputs)


def _described(key: Key, model: ProductionModel) -> str:
    """The run behind a cell, in words."""
    name = model.stock.name
    if not isinstance(model, SurplusModel):
        return f"{name}, in the state-space model"
    text = f"{name}, with {model.weighting} weights"
    if key.table in _CHANGES:
        text += f", and {_CHANGES[key.table]}"
    if key.table in DECISIONS:
        text += f", projected from the fit of Table {DECISIONS[key.table]}"
    if model.weighting != "equal" and name == ATLANTIC and "BLLOP" in model.stock.series:
        text += "; the paper sets BLLOP's CVs to 1"
    if model.weighting != "equal" and name == "LCS":
        text += "; the paper lets the stock start at up to 1.5 times K"
    return text


def _estimate(key: Key, fit: Fitting, model: SurplusModel) -> Recipe:
    cell = Cell("refit")
    if key.quantity == "C0" and model.early_years == 0:
        cell = Cell("prior", note="this model has no early years, so nothing bears on C0")
    if (key.quantity, key.statistic) == ("C2004/repy", "cv"):
        cause = "replacement yield is zero at K and at extinction, so this ratio has no finite CV"
        cell = Cell("refit", cause=cause)
    found = moment(cell, fit, QUANTITIES[key.quantity], key.statistic)
    return replace(found, review=_near_extinction) if key.quantity == "F2004/Fmsy" else found


def _near_extinction(cell: Cell, variables: Mapping[str, Any]) -> Cell:
    if variables["least_depletion"] < 1e-4:
        cause = "the posterior reaches extinction, where F = C/N is infinite, so it has no mean"
        cell = replace(cell, cause=cause)
    return with_caveat(cell, variables)


def _state_space_estimate(key: Key, fit: Fitting) -> Recipe:
    cell = Cell("refit")
    if key.quantity in ("r", "Fmsy"):
        cell = Cell("prior", note="the prior on r is too tight for the data to move")
    found = moment(cell, fit, QUANTITIES[key.quantity], key.statistic)
    if key == ("3", "Sandbar", "F2004/Fmsy", "mean"):  # the paper's text calls it a median
        return replace(found, formula="summary.loc['F/Fmsy', 'median']", holds="median")
    if key.quantity in _FROM_MEANS:
        formula = _FROM_MEANS[key.quantity]
        return replace(found, formula=formula, holds="worked out from other means")
    return found


def _decision(key: Key, fit: Fitting) -> Recipe:
    cell = Cell("refit")
    if key.quantity.split("; ")[1] == "Fmsy":
        cell = Cell("stand-in", note="the paper's rate is not printed; ours is each draw's own r/2")
    return decision(cell, fit, key, OUTCOMES)


def _diagnostic(key: Key, fit: Fitting) -> Recipe:
    """A diagnostic describes the sampler, so it needs no caveat if that has not converged."""
    name, cell = DIAGNOSTICS[key.quantity], Cell("refit")
    value, error = f"fit.diagnostics[{name!r}]", f"fit.diagnostics['{name}_error']"
    if name == "max_weight":
        note = "depends on the number of draws, which is not printed; ours is a million"
        cell, value, error = Cell("stand-in", note=note), f"100 * {value}", ""
    elif used_student_t(key.table, key.run):
        note = "depends on the t's degrees of freedom and width, not printed; ours are 25 and 2"
        cell = Cell("stand-in", note=note)
    return Recipe(cell, fit, value, error, review=lambda cell, _: cell)


def results(fits: Fits, context: Context) -> dict[str, Any]:
    """The fits, with those of the runs that the paper leaves blank."""
    found = fits[DOCUMENT] | fits[CHAINS]
    blank = [_fitted(run, each, False) for run, each in runs(context).items() if run not in found]
    return {"fits": found | {k.name: each.fit for k, each in fit_all(blank, context).items()}}


def cell_of(fit: Fit, quantity: str, statistic: str) -> Cell:
    """The mean or CV of one of the paper's quantities, in a fit that has been made already."""
    return moment(Cell("refit"), Given("fit", fit), QUANTITIES[quantity], statistic).result({})


def compare(fits: Mapping[Column, Fit], context: Context = DEFAULT) -> pd.DataFrame:
    """The ledger of means and CVs that these fits would give, in place of the study's own."""
    rows = context.published(DOCUMENT).query("statistic in ('mean', 'cv')")
    return build_ledger(
        rows[[run in fits for run in zip(rows["table"], rows["run"], strict=True)]],
        lambda key: cell_of(fits[key.column], key.quantity, key.statistic),
    )


def statuses(ledger: pd.DataFrame) -> pd.DataFrame:
    """By run, whether the published and the recomputed means say overfished and overfishing."""
    means = ledger.query("statistic == 'mean' and basis != 'none'").astype({"published": float})
    wide = means.pivot(index=["table", "run"], columns="quantity")
    found = {}
    for source in ("published", "recomputed"):
        found[source, "overfished"] = wide[source]["N2004/Nmsy"] < 1
        found[source, "overfishing"] = wide[source]["F2004/Fmsy"] > 1
    return pd.DataFrame(found)


def identities(published: pd.DataFrame) -> list[Identity]:
    """What the printed numbers must obey."""
    return [
        *multiple("Nmsy", 0.5, "K"),
        *multiple("N2004/Nmsy", 2, "N2004/K"),
        *multiple("Fmsy", 0.5, "r"),
        ratio("CV ratio", "CV(weights)", "CV(likelihood x prior)"),
        at_most("N2004/K", 1.1),
        *decision_identities(published, ["no catch", "half the 2003 catch", "the 2003 catch"]),
    ]

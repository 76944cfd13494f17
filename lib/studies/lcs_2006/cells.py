"""Which result fills each cell of the paper's tables, and on what basis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...inference.production.fit import Fit
from ...inference.production.importance import sir
from ...inference.production.proposals import FromPriors, ImportanceFunction, StudentT
from ...models.production.surplus import SurplusModel
from ..common import DEFAULT, Computed, Context, caveat, moment_cell
from ..ledger.agreement import Cell, Key, build_ledger
from ..ledger.declarations import undo_all
from ..ledger.identities import Identity, at_most, decision_identities, multiple, ratio
from .declared import DEPARTURES
from .fits import Outcome, fit_exact, fit_state_space
from .models import DECISIONS, DOCUMENT, Run, policies, runs, state_space_runs, used_student_t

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

CHAINS, REPLAYS = f"{DOCUMENT} state-space", f"{DOCUMENT} diagnostics"
"""The titles of those jobs, from which their seeds follow."""
REPLAY_DRAWS = 10**6
_KEPT = 1000
"""The draws of a fit that are kept for the pages. A projected run keeps ten times as many."""
MEDIAN_CELL = Key("3", "Sandbar", "F2004/Fmsy", "mean")
"""The paper's text calls this number a median."""


def fitted_run(key: Key) -> Run:
    """The run whose fit a cell comes from. A decision table projects another table's fits."""
    return DECISIONS.get(key.table, key.table), key.run


def papers_importance_function(run: Run) -> ImportanceFunction:
    """The function that the paper drew this run from."""
    return StudentT() if used_student_t(*run) else FromPriors()


def compute(keys: Sequence[Key], context: Context) -> Computed:
    """Fit each run adaptively for its results, and the paper's way for its diagnostics.

    A run without one of our settings is not sampled the paper's way. Its adaptive fit gives the
    CVs that the paper's sampler would tend to.
    """
    exact = undo_all(DEPARTURES, context.undone, runs(context))
    state_space = undo_all(DEPARTURES, context.undone, state_space_runs(context))
    replayed = {key.column for key in keys if key.quantity in DIAGNOSTICS and not context.undone}
    fitted = {fitted_run(key) for key in keys if key.quantity not in DIAGNOSTICS or context.undone}

    outcomes = _fit_all({run: model for run, model in exact.items() if run in fitted}, context)
    kept = 1 if context.undone else 2 * _KEPT
    chains = {k: partial(fit_state_space, v, kept) for k, v in state_space.items() if k in fitted}
    outcomes |= context.run(CHAINS, chains)
    replays = {
        run: partial(sir, model, papers_importance_function(run), draws=REPLAY_DRAWS, resample=1)
        for run, model in exact.items()
        if run in replayed
    }
    papers_fits = context.run(REPLAYS, replays)

    def cell(key: Key) -> Cell:
        if key.column in replayed and key.quantity in DIAGNOSTICS:
            return _diagnostic_cell(key, papers_fits[key.column].diagnostics)
        found = outcomes[fitted_run(key)]
        if key.quantity in DIAGNOSTICS:
            return _diagnostic_cell(key, found.numbers)
        if key.table in DECISIONS:
            return _decision_cell(key, found)
        if key.column in state_space:
            return _state_space_cell(key, found)
        return _exact_cell(key, found)

    projected = sorted({key.column for key in keys if key.table in DECISIONS})
    results = {
        "fits": {run: each.fit for run, each in outcomes.items()},
        "replays": papers_fits,
        "decisions": {(k, name): outcomes[DECISIONS[k], name].decisions for k, name in projected},
    }
    return Computed({key: cell(key) for key in keys}, results)


def _fit_all(models: Mapping[Run, SurplusModel], context: Context) -> dict[Run, Outcome]:
    tasks = {}
    for run, model in models.items():
        projected = policies(model.stock) if run[0] in DECISIONS.values() else {}
        kept = 1 if context.undone else 10 * _KEPT if projected else _KEPT
        tasks[run] = partial(fit_exact, model, projected, kept, bool(context.undone))
    return context.run(DOCUMENT, tasks)


def extras(results: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """The fits, with those of the runs that the paper leaves blank."""
    blank = {run: model for run, model in runs(context).items() if run not in results["fits"]}
    more = {run: each.fit for run, each in _fit_all(blank, context).items()}
    return {"fits": results["fits"] | more}


def _exact_cell(key: Key, found: Outcome) -> Cell:
    fit = found.fit
    cell = moment_cell(fit, QUANTITIES[key.quantity], key.statistic, "refit")
    if key.quantity == "C0" and fit.model.early_years == 0:
        note = cell.note or "this model has no early years, so nothing bears on C0"
        return replace(cell, basis="prior", note=note)
    if (key.quantity, key.statistic) == ("C2004/repy", "cv"):
        cause = "replacement yield is zero at K and at extinction, so this ratio has no finite CV"
        return replace(cell, cause=cause)
    if key.quantity == "F2004/Fmsy" and found.numbers["least depletion"] < 1e-4:
        cause = "the posterior reaches extinction, where F = C/N is infinite, so it has no mean"
        return replace(cell, cause=cause)
    return cell


def _state_space_cell(key: Key, found: Outcome) -> Cell:
    fit = found.fit
    cell = moment_cell(fit, QUANTITIES[key.quantity], key.statistic, "refit")
    if key.quantity in ("r", "Fmsy"):
        note = cell.note or "the prior on r is too tight for the data to move"
        return replace(cell, basis="prior", note=note)
    if key == MEDIAN_CELL:
        return replace(cell, value=found.numbers["median F/Fmsy"])
    # The paper worked these rows out from the means in its other rows.
    start, now = fit.mean("K") * fit.mean("initial_depletion"), fit.mean("abundance")
    from_means = {
        "Ninit": start,
        "N2004/Ninit": now / start,
        "N2004/Nmsy": now / fit.mean("Bmsy"),
        "C2004/MSY": fit.model.stock.catch[-1] / fit.mean("MSY"),
    }
    return replace(cell, value=from_means.get(key.quantity, cell.value))


def _decision_cell(key: Key, found: Outcome) -> Cell:
    fit, _, table = found
    assert table is not None
    horizon, policy, outcome = key.quantity.split("; ")
    row = table.loc[int(horizon.split()[0]), policy, OUTCOMES[outcome]]
    if policy == "Fmsy":
        note = caveat(fit) or "the paper's rate is not printed; ours is each draw's own r/2"
        return Cell("stand-in", row["value"], row["mc_error"], note)
    return Cell("refit", row["value"], row["mc_error"], caveat(fit))


def _diagnostic_cell(key: Key, diagnostics: Mapping[str, float]) -> Cell:
    name = DIAGNOSTICS[key.quantity]
    value, error = diagnostics[name], diagnostics.get(f"{name}_error", np.nan)
    if name == "max_weight":
        note = "depends on the number of draws, which is not printed; ours is a million"
        return Cell("stand-in", 100 * value, note=note)
    if used_student_t(key.table, key.run):
        note = "depends on the t's degrees of freedom and width, not printed; ours are 25 and 2"
        return Cell("stand-in", value, error, note)
    return Cell("refit", value, error)


def compare(fits: Mapping[Run, Fit], context: Context = DEFAULT) -> pd.DataFrame:
    """The ledger of means and CVs that these fits would give, in place of the study's own."""
    rows = context.published(DOCUMENT).query("statistic in ('mean', 'cv')")
    return build_ledger(
        rows[[run in fits for run in zip(rows["table"], rows["run"], strict=True)]],
        lambda key: moment_cell(fits[key[:2]], QUANTITIES[key.quantity], key.statistic, "refit"),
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

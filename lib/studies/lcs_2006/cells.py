"""Which result fills each cell of the paper's tables, and on what basis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...inference.fit import Fit
from ...inference.importance import sir
from ...inference.mcmc import mcmc
from ...inference.projection import decision_table
from ...inference.proposals import FromPriors, ImportanceFunction, StudentT
from ...models.production.surplus import SurplusModel
from ..common import DEFAULT, Computed, Context, caveat, moment_cell
from ..declarations import undo_all
from ..identities import Identity, at_most, decision_identities, multiple, ratio
from ..ledger import Cell, Key, build_ledger
from .declared import DEPARTURES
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
HORIZONS = (10, 20, 30)

CHAINS, REPLAYS = f"{DOCUMENT} state-space", f"{DOCUMENT} diagnostics"
"""The titles of those jobs, from which their seeds follow."""
MIN_ESS, REPLAY_DRAWS = 5000, 10**6
MEDIAN_CELL = Key("3", "Sandbar", "F2004/Fmsy", "mean")
"""The paper's text calls this number a median."""


def fitted_run(key: Key) -> Run:
    """The run whose fit a cell comes from. A decision table projects another table's fits."""
    return DECISIONS.get(key.table, key.table), key.run


def papers_importance_function(run: Run) -> ImportanceFunction:
    """The function that the paper drew this run from."""
    return StudentT() if used_student_t(*run) else FromPriors()


def compute(keys: Sequence[Key], context: Context) -> Computed:
    """Fit each run adaptively for its results, and the paper's way for its diagnostics."""
    exact = undo_all(DEPARTURES, context.undone, runs(context))
    state_space = undo_all(DEPARTURES, context.undone, state_space_runs(context))
    fitted = {fitted_run(key) for key in keys if key.quantity not in DIAGNOSTICS}
    diagnosed = {key.column for key in keys if key.quantity in DIAGNOSTICS}
    projected = {key.column for key in keys if key.table in DECISIONS}

    fits: dict[Run, Fit] = context.run(
        DOCUMENT, {run: partial(sir, model) for run, model in exact.items() if run in fitted}
    )
    fits |= context.run(
        CHAINS,
        {
            run: partial(mcmc, model, min_ess=MIN_ESS)
            for run, model in state_space.items()
            if run in fitted
        },
    )
    replays = _replays({run: model for run, model in exact.items() if run in diagnosed}, context)
    decisions = {
        (table, name): _decisions(fits[DECISIONS[table], name]) for table, name in sorted(projected)
    }

    def cell(key: Key) -> Cell:
        if key.quantity in DIAGNOSTICS:
            return _diagnostic_cell(key, replays[key.column])
        fit = fits[fitted_run(key)]
        if key.table in DECISIONS:
            return _decision_cell(key, decisions[key.column], fit)
        if key.column in state_space:
            return _state_space_cell(key, fit)
        return _exact_cell(key, fit)

    results = {"fits": fits, "replays": replays, "decisions": decisions}
    return Computed({key: cell(key) for key in keys}, results)


def _replays(models: Mapping[Run, SurplusModel], context: Context) -> dict[Run, Fit]:
    """Each run as the paper sampled it, for the diagnostics of its weights.

    The census changes only what is reported, so undoing it leaves those weights as they were.
    """
    tasks = {
        run: partial(sir, model, papers_importance_function(run), draws=REPLAY_DRAWS, resample=1)
        for run, model in models.items()
    }
    names = {
        run: repr([run, model.settings | {"census": ""}, model.priors, model.stock.catch.tolist()])
        for run, model in models.items()
    }
    return context.run_once(REPLAYS, tasks, names)


def extras(results: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """The fits, with those of the runs that the paper leaves blank."""
    blank = {run: model for run, model in runs(context).items() if run not in results["fits"]}
    more = context.run(DOCUMENT, {run: partial(sir, model) for run, model in blank.items()})
    return {"fits": results["fits"] | more}


def _decisions(fit: Fit) -> pd.DataFrame:
    # The policies start in 2005, so the start of 2014 comes after only nine years of them.
    early = 1 if fit.model.census == "start" else 0
    table = decision_table(fit, policies(fit.model.stock), [years - early for years in HORIZONS])
    return table.rename(index=lambda years: years + early, level="horizon")


def _exact_cell(key: Key, fit: Fit) -> Cell:
    cell = moment_cell(fit, QUANTITIES[key.quantity], key.statistic, "refit")
    if key.quantity == "C0" and fit.model.early_years == 0:
        note = cell.note or "this model has no early years, so nothing bears on C0"
        return replace(cell, basis="prior", note=note)
    if (key.quantity, key.statistic) == ("C2004/repy", "cv"):
        cause = "replacement yield is zero at K and at extinction, so this ratio has no finite CV"
        return replace(cell, cause=cause)
    if key.quantity == "F2004/Fmsy" and fit.quantities()["depletion"].min() < 1e-4:
        cause = "the posterior reaches extinction, where F = C/N is infinite, so it has no mean"
        return replace(cell, cause=cause)
    return cell


def _state_space_cell(key: Key, fit: Fit) -> Cell:
    cell = moment_cell(fit, QUANTITIES[key.quantity], key.statistic, "refit")
    if key.quantity in ("r", "Fmsy"):
        note = cell.note or "the prior on r is too tight for the data to move"
        return replace(cell, basis="prior", note=note)
    if key == MEDIAN_CELL:
        return replace(cell, value=float(np.median(fit.quantities()["F/Fmsy"])))
    # The paper worked these rows out from the means in its other rows.
    start, now = fit.mean("K") * fit.mean("initial_depletion"), fit.mean("abundance")
    from_means = {
        "Ninit": start,
        "N2004/Ninit": now / start,
        "N2004/Nmsy": now / fit.mean("Bmsy"),
        "C2004/MSY": fit.model.stock.catch[-1] / fit.mean("MSY"),
    }
    return replace(cell, value=from_means.get(key.quantity, cell.value))


def _decision_cell(key: Key, table: pd.DataFrame, fit: Fit) -> Cell:
    horizon, policy, outcome = key.quantity.split("; ")
    row = table.loc[int(horizon.split()[0]), policy, OUTCOMES[outcome]]
    if policy == "Fmsy":
        note = caveat(fit) or "the paper's rate is not printed; ours is each draw's own r/2"
        return Cell("stand-in", row["value"], row["mc_error"], note)
    return Cell("refit", row["value"], row["mc_error"], caveat(fit))


def _diagnostic_cell(key: Key, replay: Fit) -> Cell:
    name = DIAGNOSTICS[key.quantity]
    value, error = replay.diagnostics[name], replay.diagnostics.get(f"{name}_error", np.nan)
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

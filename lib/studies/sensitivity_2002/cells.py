"""Which result fills each cell of the paper's tables, and on what basis."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...inference.production.importance import reweight, sir
from ...inference.production.proposals import Adaptive, FromPriors, ImportanceFunction, StudentT
from ...models.production.surplus import SurplusModel
from ...support.types import Seed
from ..common import Computed, Context, OnDemand, caveat, moment_cell
from ..ledger.agreement import Basis, Cell, Key
from ..ledger.declarations import undo_all
from ..ledger.identities import Identity, at_most, decision_identities
from ..reconstruction import reconstruct
from .declared import DEPARTURES
from .fits import POLICIES, Outcome, Reading, decisions, fit_run, rebuild_run
from .models import BASELINES, DOCUMENT, STOCKS, Run, baseline, discrete, runs
from .tables import OUTCOMES, printed_moments, quantities

Column = tuple[str, str]

RECONSTRUCTIONS = f"{DOCUMENT} reconstructions"
"""The title of that job, from which its seeds follow."""
PRIOR_ONLY = ("14", "15", "16", "17", "18")
"""The tables whose runs differ from a baseline in a prior alone."""
IDLE_BOUNDS = [("14", "Complex: Prager form"), ("15", "Sandbar, K up to 20 million: Prager form")]
"""Runs whose bound on K cuts off next to nothing, so that ours repeat the printed baseline."""


def baseline_of(column: Column) -> Column:
    """The baseline of a run's stock, in Prager's form."""
    stock = next(name for name in STOCKS if column[1].startswith(name))
    return BASELINES[stock], f"{stock}: Prager form"


def route(key: Key, declared: Mapping[Column, Run], context: Context) -> str:
    """How a cell is computed: "fit", "rebuild", "reweight", "quoted" or "none"."""
    if key.column not in declared:
        return "quoted"
    can_fit = not declared[key.column].missing
    if context.has(DOCUMENT, "indices") and can_fit:
        return "fit"
    if key.statistic == "projection":
        return "rebuild"
    if key.table in PRIOR_ONLY:
        return "reweight"
    return "fit" if can_fit else "none"


def importance_function(run: Run) -> ImportanceFunction:
    """The adaptive function, but for the runs that are there to show the narrow t of 1998."""
    return StudentT(run.expansion) if run.expansion == 1 else Adaptive()


def _rebuild(ours: Mapping[Column, Run], context: Context) -> dict[Column, Outcome]:
    """Each run's posterior and decision table, from its printed moments.

    One task rebuilds a run both with our settings and without them, as the two can share their
    draws. The ledger asks for the one and then for the other, and finds the task done.
    """
    published = context.published(DOCUMENT)
    others = undo_all(DEPARTURES, context.undone or [each.name for each in DEPARTURES], ours)

    def reading(column: Column, run: Run) -> Reading:
        printed = printed_moments(published, *column, run.model, run.yield_of_1997)
        return Reading(_exact(run), printed, run.policy_from)

    tasks = {
        k: partial(rebuild_run, reading(k, ours[k]), reading(k, others[k]), k == baseline_of(k))
        for k in ours
    }
    done = context.run(RECONSTRUCTIONS, tasks)
    return {column: other if context.undone else own for column, (own, other) in done.items()}


def _exact(run: Run) -> SurplusModel:
    assert isinstance(run.model, SurplusModel)
    return run.model


def compute(keys: Sequence[Key], context: Context) -> Computed:
    """Rebuild each run's posterior from its printed moments, and fit each run to the indices."""
    ours = runs(context)
    declared = undo_all(DEPARTURES, context.undone, ours)
    routes = {key: route(key, declared, context) for key in keys}

    def runs_by(way: str) -> dict[Column, Run]:
        wanted = {key.column for key in keys if routes[key] == way}
        return {column: run for column, run in declared.items() if column in wanted}

    to_rebuild = [*runs_by("rebuild"), *map(baseline_of, runs_by("reweight"))]
    rebuilt = _rebuild({column: ours[column] for column in to_rebuild}, context)
    reweighted = {
        column: reweight(rebuilt[baseline_of(column)].fit, _exact(run), context.rng(column[0]))
        for column, run in runs_by("reweight").items()
    }
    projected = {
        key.column for key in keys if key.statistic == "projection" and routes[key] == "fit"
    }
    tasks = {
        column: partial(
            fit_run,
            run.model,
            importance_function(run),
            run.policy_from if column in projected else None,
            column == baseline_of(column),
        )
        for column, run in runs_by("fit").items()
    }
    fitted = context.run(DOCUMENT, tasks)

    def cell(key: Key) -> Cell:
        if routes[key] == "quoted":
            return Cell("quoted")
        run = declared[key.column]
        if routes[key] == "none":
            return Cell("none", note=f"we have no stand-in for {run.missing}")
        if routes[key] == "rebuild":
            return _decision_cell(key, rebuilt[key.column], "derived")
        if key.statistic == "projection":
            return _decision_cell(key, fitted[key.column], "refit")
        quantity = quantities(run.model, run.yield_of_1997)[key.quantity]
        if routes[key] == "reweight":
            basis: Basis = "identity" if key.column in IDLE_BOUNDS else "derived"
            return moment_cell(reweighted[key.column], quantity, key.statistic, basis)
        basis = "refit" if context.has(DOCUMENT, "indices") else "stand-in"
        return moment_cell(fitted[key.column].fit, quantity, key.statistic, basis)

    results = {
        "fits": {column: each.fit for column, each in fitted.items()},
        "rebuilt": {column: each.fit for column, each in rebuilt.items()},
    }
    return Computed({key: cell(key) for key in keys}, results)


def _decision_cell(key: Key, found: Outcome, basis: Basis) -> Cell:
    assert found.decisions is not None
    horizon, policy, outcome = key.quantity.split("; ")
    row = found.decisions.loc[int(horizon.split()[0]), policy, OUTCOMES[outcome]]
    return Cell(basis, row["value"], row["mc_error"], caveat(found.fit))


def extras(results: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """How much error a reconstruction adds, on simulated assessments."""
    return {"reconstruction errors": OnDemand(partial(reconstruction_errors, context))}


def reconstruction_errors(context: Context, each: int = 3) -> pd.DataFrame:
    """A column of errors for `each` of some simulated assessments of each stock."""
    trials = {
        (name, k): partial(reconstruction_error, baseline(name, context))
        for name in STOCKS
        for k in range(each)
    }
    return pd.DataFrame(context.run(f"{DOCUMENT} simulations", trials))


def reconstruction_error(base: SurplusModel, seed: Seed) -> pd.Series:
    """Rebuilt less true decision table, for a simulated assessment of one stock.

    The truth is a draw from the stock's own fit. Its posterior, on new indices, is rounded as the
    paper rounds, and rebuilt from that alone.
    """
    rng = np.random.default_rng(seed)
    model = discrete(base).with_prior_settings("K", upper=25_000).replace(weighting="equal")
    model = model.with_priors(observation_variance=0.25)
    # The adaptive function's draws vary with the processor, and the truth must not.
    truths = sir(model, FromPriors(), seed=rng).draws
    fit = sir(model.simulate(truths, rng), seed=rng)
    printed = {}
    for ours in quantities(model).values():
        mean, cv = fit.moments.loc[ours, ["mean", "cv"]]
        printed[ours] = f"{mean:.{2 if mean < 2 else 0}f}", f"{cv:.2f}"
    return decisions(reconstruct(model, printed, seed=rng))["value"] - decisions(fit)["value"]


def identities(published: pd.DataFrame) -> list[Identity]:
    """What the printed numbers must obey."""
    return [at_most("N1998/K", 1.1), *decision_identities(published, POLICIES)]

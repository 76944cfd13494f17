"""Which result fills each cell of the paper's tables, and on what basis."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...core.types import Seed
from ...inference.fit import Fit
from ...inference.importance import reweight, sir
from ...inference.mcmc import mcmc
from ...inference.proposals import Adaptive, ImportanceFunction, StudentT
from ...models.production.state_space import StateSpaceModel
from ...models.production.surplus import SurplusModel
from ..common import Computed, Context, caveat, moment_cell
from ..declarations import undo_all
from ..identities import Identity, at_most, decision_identities
from ..ledger import Basis, Cell, Key
from ..reconstruction import reconstruct
from .declared import DEPARTURES
from .models import BASELINES, DOCUMENT, STOCKS, Run, baseline, discrete, runs
from .tables import OUTCOMES, POLICIES, decisions, decisions_of, printed_moments, quantities

Column = tuple[str, str]

RECONSTRUCTIONS = f"{DOCUMENT} reconstructions"
"""The title of that job, from which its seeds follow."""
RESAMPLE = 5000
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


def _fit(run: Run, seed: Seed) -> Fit:
    if isinstance(run.model, StateSpaceModel):
        return mcmc(run.model, seed=seed)
    return sir(run.model, importance_function(run), resample=RESAMPLE, seed=seed)


def _rebuild(declared: Mapping[Column, Run], context: Context) -> dict[Column, Fit]:
    """Each run's posterior, from its printed moments."""
    published, names, tasks = context.published(DOCUMENT), {}, {}
    for column, run in declared.items():
        model = _exact(run)
        printed = printed_moments(published, *column, model, run.yield_of_1997)
        rests_on = [column, printed, model.settings, model.priors, model.stock.catch.tolist()]
        names[column], tasks[column] = repr(rests_on), partial(reconstruct, model, printed)
    return context.run_once(RECONSTRUCTIONS, tasks, names)


def _project(run: Run, fit: Fit, seed: Seed) -> pd.DataFrame:
    return decisions_of(run, fit)


def _exact(run: Run) -> SurplusModel:
    assert isinstance(run.model, SurplusModel)
    return run.model


def compute(keys: Sequence[Key], context: Context) -> Computed:
    """Rebuild each run's posterior from its printed moments, and fit each run to the indices."""
    declared = undo_all(DEPARTURES, context.undone, runs(context))
    routes = {key: route(key, declared, context) for key in keys}

    def runs_by(way: str) -> dict[Column, Run]:
        wanted = {key.column for key in keys if routes[key] == way}
        return {column: run for column, run in declared.items() if column in wanted}

    sources = {baseline_of(column): declared[baseline_of(column)] for column in runs_by("reweight")}
    rebuilt = _rebuild(runs_by("rebuild") | sources, context)
    tables = context.run(
        f"{DOCUMENT} projections",
        {
            column: partial(_project, run, rebuilt[column])
            for column, run in runs_by("rebuild").items()
        },
    )
    reweighted = {
        column: reweight(rebuilt[baseline_of(column)], _exact(run), context.rng(column[0]))
        for column, run in runs_by("reweight").items()
    }
    fits = context.run(
        DOCUMENT, {column: partial(_fit, run) for column, run in runs_by("fit").items()}
    )
    projected = {key.column for key in keys if key.statistic == "projection"} & fits.keys()
    refitted = {
        column: decisions_of(declared[column], fits[column])
        for column in projected
        if context.has(DOCUMENT, "indices")
    }

    def cell(key: Key) -> Cell:
        if routes[key] == "quoted":
            return Cell("quoted")
        run = declared[key.column]
        if routes[key] == "none":
            return Cell("none", note=f"we have no stand-in for {run.missing}")
        if routes[key] == "rebuild":
            return Cell("derived", *_outcome(key, tables[key.column]), caveat(rebuilt[key.column]))
        if key.statistic == "projection":
            return Cell("refit", *_outcome(key, refitted[key.column]), caveat(fits[key.column]))
        quantity = quantities(run.model, run.yield_of_1997)[key.quantity]
        if routes[key] == "reweight":
            basis: Basis = "identity" if key.column in IDLE_BOUNDS else "derived"
            return moment_cell(reweighted[key.column], quantity, key.statistic, basis)
        basis = "refit" if context.has(DOCUMENT, "indices") else "stand-in"
        return moment_cell(fits[key.column], quantity, key.statistic, basis)

    results = {"fits": fits, "rebuilt": rebuilt}
    return Computed({key: cell(key) for key in keys}, results)


def _outcome(key: Key, table: pd.DataFrame) -> tuple[float, float]:
    """A cell of a decision table, and its Monte Carlo error."""
    horizon, policy, outcome = key.quantity.split("; ")
    row = table.loc[int(horizon.split()[0]), policy, OUTCOMES[outcome]]
    return row["value"], row["mc_error"]


def extras(results: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """How much error a reconstruction adds, on simulated assessments."""
    trials = {(name, k): partial(reconstruction_error, name) for name in STOCKS for k in range(3)}
    return {"reconstruction errors": pd.DataFrame(context.run(f"{DOCUMENT} simulations", trials))}


def reconstruction_error(name: str, seed: Seed) -> pd.Series:
    """Rebuilt less true decision table, for a simulated assessment of one stock.

    The truth is a draw from the stock's own fit. Its posterior, on new indices, is rounded as the
    paper rounds, and rebuilt from that alone.
    """
    rng = np.random.default_rng(seed)
    model = (
        discrete(baseline(name)).with_prior_settings("K", upper=25_000).replace(weighting="equal")
    )
    model = model.with_priors(observation_variance=0.25)
    fit = sir(model.simulate(sir(model, draws=2**14, seed=rng).draws, rng), seed=rng)
    printed = {}
    for ours in quantities(model).values():
        mean, cv = fit.moments.loc[ours, ["mean", "cv"]]
        printed[ours] = f"{mean:.{2 if mean < 2 else 0}f}", f"{cv:.2f}"
    return decisions(reconstruct(model, printed, seed=rng))["value"] - decisions(fit)["value"]


def identities(published: pd.DataFrame) -> list[Identity]:
    """What the printed numbers must obey."""
    return [at_most("N1998/K", 1.1), *decision_identities(published, POLICIES)]

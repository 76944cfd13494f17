"""The recipe of each cell of the paper's tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ...inference.production.importance import PICKS, reweight, sir
from ...inference.production.proposals import Adaptive, FromPriors, StudentT
from ...models.production.surplus import SurplusModel
from ...support.types import Seed
from ..context import Context
from ..ledger.agreement import Cell, Column, Key
from ..ledger.declarations import undo_all
from ..ledger.identities import Identity, at_most, decision_identities
from ..ledger.programs import given_model, listed
from ..ledger.recipes import Call, Fits, Fitting, Given, Recipe, Step, decision, moment
from ..reconstruction import reconstruct
from ..results import OnDemand
from .declared import DEPARTURES
from .fits import POLICIES, decisions, rebuild_twice
from .models import BASELINES, DOCUMENT, STOCKS, Run, baseline, discrete, runs
from .tables import CHANGES, OUTCOMES, printed_moments, quantities

RECONSTRUCTIONS = f"{DOCUMENT} reconstructions"
"""The title of that job, from which its seeds follow."""
PRIOR_ONLY = ("14", "15", "16", "17", "18")
"""The tables whose runs differ from a baseline in a prior alone."""
IDLE_BOUNDS = [("14", "Complex: Prager form"), ("15", "Sandbar, K up to 20 million: Prager form")]
"""Runs whose bound on K cuts off next to nothing, so that ours repeat the printed baseline."""
_KEPT, _FEWER_PICKS = 2000, 4000
_STOCK = "sensitivity_2002.runs()[{!r}].model.stock"
_CATCHES = (
    f"catches: data/{DOCUMENT}/appendices.csv, from the paper's Appendices 1 and 2; the "
    "baseline's are those with the printed multipliers undone"
)
_NOT_A_FIT = (
    "the posterior is not a fit, but a RECONSTRUCTION: draws from the priors, weighted to have "
    "the printed means and CVs"
)


def baseline_of(column: Column) -> Column:
    """The baseline of a run's stock, in Prager's form."""
    stock = next(name for name in STOCKS if column[1].startswith(name))
    return BASELINES[stock], f"{stock}: Prager form"


def recipes(context: Context) -> Callable[[Key], Recipe]:
    """Rebuild each run's posterior from its printed moments, and fit each run to the indices."""
    ours, real = runs(context), context.has(DOCUMENT, "indices")
    declared = undo_all(DEPARTURES, context.undone, ours)
    others = undo_all(DEPARTURES, context.undone or [each.name for each in DEPARTURES], ours)
    fitted = cache(lambda column: _fitted(column, declared[column], real))
    published, undone = context.published(DOCUMENT), bool(context.undone)
    rebuilt = cache(
        lambda column: _rebuilt(column, ours[column], others[column], published, undone)
    )

    @cache
    def reweighted(column: Column) -> Step:
        """The rebuilt baseline, under the priors that this run changes."""
        fit, own = rebuilt(baseline_of(column)), declared[column].model.priors
        model = fit.call.args[0]
        changed = {name: prior for name, prior in own.items() if prior != model.value.priors[name]}
        other = Step("other", Call(SurplusModel.with_priors, model, **changed))
        return Step("fit", Call(reweight, fit, other, seed=context.entropy(column[0])))

    def recipe(key: Key) -> Recipe:
        column = key.column
        if column not in declared:
            return Recipe(Cell("quoted"))
        run = declared[column]
        refitted = real and not run.missing
        inputs = [
            f"priors, and the settings of this table ({CHANGES[key.table]}): the paper's text"
        ]
        if key.statistic == "projection":
            if refitted:
                found = decision(Cell("refit"), fitted(column), key, OUTCOMES)
                return replace(found, inputs=inputs)
            found = decision(Cell("derived"), rebuilt(column), key, OUTCOMES)
            return replace(found, inputs=[_NOT_A_FIT, *inputs])

        quantity = quantities(run.model, run.yield_of_1997)[key.quantity]
        if key.table in PRIOR_ONLY and not refitted:
            cell = Cell("identity" if column in IDLE_BOUNDS else "derived")
            found = moment(cell, reweighted(column), quantity, key.statistic)
            method = f"{_NOT_A_FIT} of the baseline, and then weighted again by this run's prior"
            return replace(found, inputs=[method, *inputs])
        if run.missing:
            return Recipe(Cell("none", note=f"we have no stand-in for {run.missing}"))
        found = moment(
            Cell("refit" if real else "stand-in"), fitted(column), quantity, key.statistic
        )
        return replace(found, inputs=inputs)

    return recipe


def _fitted(column: Column, run: Run, real: bool) -> Fitting:
    """A run's fit to its indices. Only a fit to the real ones has a decision table."""
    series = ", ".join(run.model.stock.series)
    if real:
        indices = f"indices {series}: data/{DOCUMENT}/indices.csv, as supplied"
    else:
        indices = f"STAND-IN indices {series}: data/{DOCUMENT}/stand_in_indices.csv, later "
        indices += "versions from the SEDAR 11 report"
    model = given_model(run.model, _STOCK.format(column), [_CATCHES, indices])
    if isinstance(run.model, SurplusModel):
        # Some runs are there to show the narrow t of 1998.
        importance = StudentT(run.expansion) if run.expansion == 1 else Adaptive()
        call = Call(sir, model, importance, resample=5000)
        also = {"table": partial(decisions, policy_from=run.policy_from)} if real else {}
    else:
        from ...inference.production.mcmc import mcmc  # only these runs need JAX

        call, also = Call(mcmc, model), {}
    kept = None if column == baseline_of(column) else _KEPT // 2
    return Fitting("fit", call, title=DOCUMENT, name=column, also=also, kept=kept)


def _rebuilt(
    column: Column, ours: Run, other: Run, published: pd.DataFrame, undone: bool
) -> Fitting:
    """A run's posterior and decision table, from its printed moments.

    One task rebuilds a run both with our settings and without them, as the two can share their
    draws. The ledger asks for the one and then for the other, and finds the task done. A baseline
    keeps all of its draws, because other runs reweight them.
    """
    is_baseline = column == baseline_of(column)
    pair = [
        _reconstruction(column, run, published, None if is_baseline else kept)
        for run, kept in [(ours, _KEPT), (other, 1)]
    ]
    picks = PICKS if is_baseline else _FEWER_PICKS
    both = partial(rebuild_twice, pair[0].task, pair[1].task, picks)
    place = 1 if undone else 0
    return replace(pair[place], shared=(both, place))


def _reconstruction(column: Column, run: Run, published: pd.DataFrame, kept: int | None) -> Fitting:
    # The indices play no part, so the program leaves out their settings, which would only mislead.
    shown = run.model.replace(weighting="equal", index_timing="start", least_variance=0)
    model = replace(given_model(shown, _STOCK.format(column), [_CATCHES]), value=run.model)
    moments = printed_moments(published, *column, run.model, run.yield_of_1997)
    opening = f"printed = {{  # the means and CVs of Table {column[0]}; the indices play no part"
    lines = listed(opening, (f"{name!r}: {pair!r}" for name, pair in moments.items()), "}")
    source = (
        f"the printed means and CVs of Table {', '.join(column)}: data/{DOCUMENT}/published.csv"
    )
    call = Call(reconstruct, model, Given("printed", moments, lines, [source]))
    also = {"table": partial(decisions, policy_from=run.policy_from)}
    return Fitting("fit", call, title=RECONSTRUCTIONS, name=column, also=also, kept=kept)


def results(fits: Fits, context: Context) -> dict[str, Any]:
    """The fits, the reconstructions, and how much error one adds on simulated assessments."""
    return {
        "fits": fits[DOCUMENT],
        "rebuilt": fits[RECONSTRUCTIONS],
        "reconstruction errors": OnDemand(partial(reconstruction_errors, context)),
    }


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

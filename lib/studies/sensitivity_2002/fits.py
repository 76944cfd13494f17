"""The reconstructions and fits behind the paper's tables, and their decision tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...assessment.projection import ConstantCatch, decision_table, outcomes, projections
from ...inference.production.fit import Fit
from ...inference.production.importance import PICKS, sir
from ...inference.production.proposals import ImportanceFunction
from ...models.production import ProductionModel
from ...models.production.state_space import StateSpaceModel
from ...models.production.surplus import SurplusModel
from ..reconstruction import Printed, rebuild, rebuild_from

POLICIES = [f"{share}% of the 1995 catch" for share in range(0, 60, 10)]
HORIZONS, RESAMPLE = (10, 20, 30), 5000
_KEPT, _FEWER_PICKS = 2000, 4000


class Reading(NamedTuple):
    """One way to read a run: its model, its printed moments and the first year of its policies."""

    model: SurplusModel
    printed: Printed
    policy_from: int


class Outcome(NamedTuple):
    """A fit with some of its draws, and the decision table that came from all of them."""

    fit: Fit
    decisions: pd.DataFrame | None


def rebuild_run(
    ours: Reading, other: Reading, is_baseline: bool, seed: np.random.Generator
) -> Sequence[Outcome]:
    """Rebuild a run's posterior as we read its table, and then from the same draws in another way.

    A baseline keeps all of its draws, because other runs reweight them.
    """
    fit, draws = rebuild(ours.model, ours.printed, seed)
    picks = PICKS if is_baseline else _FEWER_PICKS
    again = rebuild_from(draws, other.model, other.printed, seed, picks)
    return [
        Outcome(fit if is_baseline else fit.every(_KEPT), decisions_from(ours.policy_from, fit)),
        Outcome(again if is_baseline else again.every(1), decisions_from(other.policy_from, again)),
    ]


def fit_run(
    model: ProductionModel,
    importance: ImportanceFunction,
    policy_from: int | None,
    is_baseline: bool,
    seed: np.random.Generator,
) -> Outcome:
    """Fit a run to its indices, and project it if there is a first year for the policies."""
    if isinstance(model, StateSpaceModel):
        from ...inference.production.mcmc import mcmc  # only these runs need JAX

        fit = mcmc(model, seed=seed)
    else:
        assert isinstance(model, SurplusModel)
        fit = sir(model, importance, resample=RESAMPLE, seed=seed)
    table = decisions_from(policy_from, fit) if policy_from else None
    return Outcome(fit if is_baseline else fit.every(_KEPT // 2), table)


def _policies(fit: Fit) -> dict[str, ConstantCatch]:
    catch = fit.model.stock.catch_in(1995)
    return {name: ConstantCatch(k / 10 * catch) for k, name in enumerate(POLICIES)}


def decisions(fit: Fit) -> pd.DataFrame:
    """A fit's decision table, with the policies starting in 1998."""
    return decision_table(fit, _policies(fit), HORIZONS)


def decisions_from(first_year: int, fit: Fit) -> pd.DataFrame:
    """The same for either first year. If that is 1999, then 1998 repeats the catch of 1997."""
    if first_year == 1998:
        return decisions(fit)
    later = replace(fit, model=fit.model.with_catch({1998: fit.model.stock.catch_in(1997)}))
    paths = projections(later, _policies(fit), max(HORIZONS) - 1)
    table = outcomes(later, paths, [years - 1 for years in HORIZONS])
    table = table.rename(index=lambda years: years + 1, level="horizon")
    # The paper compares with N1998, and for the later model "now" is a year on from that.
    in_1998 = fit.quantities()["depletion"]
    for name, path in paths.items():
        for years in HORIZONS:
            table.loc[(years, name, "P(B>now)"), "value"] = (path[years - 1] > in_1998).mean()
    return table

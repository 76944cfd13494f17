"""A fit's decision table, and the task that rebuilds a run. Nothing is read here."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...assessment.projection import ConstantCatch, decision_table, outcomes, projections
from ...inference.production.fit import Fit
from ...support import given
from ..reconstruction import rebuild, rebuild_from
from ..tasks import Outcome, Task

POLICIES = [f"{share}% of the 1995 catch" for share in range(0, 60, 10)]
HORIZONS = (10, 20, 30)


def decisions(fit: Fit, policy_from: int = 1998) -> pd.DataFrame:
    """A fit's decision table. If the policies start in 1999, 1998 repeats the catch of 1997."""
    given.choice("policy_from", policy_from, [1998, 1999])
    catch = fit.model.stock.catch_in(1995)
    policies = {name: ConstantCatch(k / 10 * catch) for k, name in enumerate(POLICIES)}
    if policy_from == 1998:
        return decision_table(fit, policies, HORIZONS)
    later = replace(fit, model=fit.model.with_catch({1998: fit.model.stock.catch_in(1997)}))
    paths = projections(later, policies, max(HORIZONS) - 1)
    table = outcomes(later, paths, [years - 1 for years in HORIZONS])
    table = table.rename(index=lambda years: years + 1, level="horizon")
    # The paper compares with N1998, and for the later model "now" is a year on from that.
    in_1998 = fit.quantities()["depletion"]
    for name, path in paths.items():
        for years in HORIZONS:
            table.loc[(years, name, "P(B>now)"), "value"] = (path[years - 1] > in_1998).mean()
    return table


def rebuild_twice(ours: Task, other: Task, picks: int, seed: np.random.Generator) -> list[Outcome]:
    """The outcomes of two calls of `reconstruct`. The second reuses the draws of the first."""
    (model, printed), (other_model, other_printed) = ours.call.args, other.call.args
    fit, draws = rebuild(model, printed, seed)
    again = rebuild_from(draws, other_model, other_printed, seed, picks)
    return [ours.outcome(fit), other.outcome(again)]

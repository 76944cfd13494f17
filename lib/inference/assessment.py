"""A whole assessment of one stock: the fit, its peels, its checks and its projections."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..checks.acceptance import checklist
from ..core import given
from ..core.types import InputError, Seed
from ..models.production.state_space import StateSpaceModel
from ..models.production.surplus import SurplusModel
from ..samplers.convergence import MAX_STEPS, MIN_ESS
from .fit import QUANTILES, Fit
from .importance import DRAWS
from .measures import mohns_rho
from .projection import (
    ConstantCatch,
    ConstantHarvest,
    Policy,
    checked_horizons,
    decision_table,
    kobe_matrix,
)
from .refit import fit_either

USUAL_PEELS, MOST_PEELS = 5, 30
_REPORTED = (
    "MSY",
    "Bmsy",
    "Fmsy",
    "abundance",
    "depletion",
    "harvest_rate",
    "B/Bmsy",
    "F/Fmsy",
    "next_depletion",
    "replacement_yield",
)


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """A `fit` and its retrospective `peels`, its `checklist`, `decisions` and `kobe` matrix."""

    fit: Fit
    peels: list[Fit]
    checklist: pd.DataFrame
    decisions: pd.DataFrame
    kobe: pd.DataFrame
    seed: int

    def __repr__(self) -> str:
        return f"Assessment({self.fit.label}, {len(self.warnings)} warnings)"

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The parameters, the reference points and the last year's status."""
        model, table = self.fit.model, self.fit.summary().drop(columns="mc_error")
        wanted = dict.fromkeys([*model.needed_priors, *model.estimated, *_REPORTED])
        table = table.loc[[name for name in wanted if name in table.index]]
        if model.index_years[-1] > model.years[-1]:  # a survey has seen the next year's stock
            scaled = ["mean", *QUANTILES]
            table.loc["next_B/Bmsy"] = table.loc["next_depletion"]
            table.loc["next_B/Bmsy", scaled] /= model.dynamics.peak
        return table

    @property
    def quadrants(self) -> pd.DataFrame:
        """The probability of each quadrant of the Kobe plot, in the last year."""
        draws = self.fit.quantities()
        overfished, overfishing = draws["B/Bmsy"] < 1, draws["F/Fmsy"] > 1
        chances = [
            [np.mean(overfished & overfishing), np.mean(~overfished & overfishing)],
            [np.mean(overfished & ~overfishing), np.mean(~overfished & ~overfishing)],
        ]
        table = pd.DataFrame(
            chances, ["overfishing", "no overfishing"], ["overfished", "not overfished"]
        )
        return self.fit.flagged(table)

    @cached_property
    def rho(self) -> pd.Series:
        """Mohn's rho by quantity; empty if there are no peels."""
        return mohns_rho(self.fit, self.peels) if self.peels else pd.Series(dtype=float)

    @property
    def warnings(self) -> list[str]:
        """The notes on the data, and the finding of every check that failed."""
        failed = self.checklist.loc[self.checklist["result"] == "warning", "finding"]
        found = (f"Failed the check “{check}”. {finding}" for check, finding in failed.items())
        return [*self.fit.model.stock.notes, *found]


def assess(
    model: SurplusModel | StateSpaceModel,
    *,
    retro: int | None = None,
    catches: Sequence[float] | None = None,
    horizons: Sequence[int] = (10, 20, 30),
    draws: int = DRAWS,
    min_ess: float = MIN_ESS,
    max_steps: int = MAX_STEPS,
    seed: int = 0,
) -> Assessment:
    """Fit a model, check it and project it.

    Parameters
    ----------
    retro
        The number of peels, each of which drops one more year of catches and indices. By default
        five, or as many as leave five years and an index with two values.
    catches
        The constant catches to project; by default 0 to 1.5 times the last one that was not zero.
    draws, min_ess, max_steps
        As for `sir` and `mcmc`.

    Examples
    --------
    >>> from lib import lcs_2006
    >>> found = assess(lcs_2006.baseline("Sandbar"), retro=0, catches=[0, 25])
    >>> found.checklist.loc["The sampler converged", "result"], found.kobe.index.tolist()
    ('pass', [0.0, 25.0])
    """
    given.instance("model", model, SurplusModel, StateSpaceModel)
    stock, catch, seed = model.stock, model.stock.catch, given.whole_number("seed", seed, 0)
    if not catch.any():
        raise InputError("every catch is zero, so nothing sets the size of the stock")
    second_years = [index.years[1] for index in stock.indices if len(index.years) > 1]
    if not second_years:
        raise InputError("no index has two values within the model's years, so there is no trend")
    if not model.estimated and isinstance(model, SurplusModel):
        raise InputError("every parameter is fixed, so there is nothing to estimate")
    most = int(np.clip(stock.years[-1] - max(min(second_years), stock.years[0] + 4), 0, MOST_PEELS))
    retro = min(USUAL_PEELS, most) if retro is None else given.whole_number("retro", retro, 0)
    if retro > most:
        raise InputError(f"{retro} peels are too many; these data allow {most}")
    horizons = sorted(checked_horizons(horizons, least=1))
    if catches is None:
        catches = catch[catch > 0][-1] * np.arange(7) / 4
    elif len(catches := given.numbers("catches", catches).tolist()) == 0:
        raise InputError("catches must hold at least one catch")
    catches = list(dict.fromkeys(float(f"{each:.10g}") for each in catches))
    policies: dict[str, Policy] = {f"catch {each:.10g}": ConstantCatch(each) for each in catches}
    policies["Fmsy"] = ConstantHarvest()

    def fitted(each: SurplusModel | StateSpaceModel, seed: Seed) -> Fit:
        return fit_either(each, model, draws=draws, min_ess=min_ess, max_steps=max_steps, seed=seed)

    fit, peels = fitted(model, seed), []
    for dropped in range(1, retro + 1):
        peel = model.replace(stock=stock.until(stock.years[-1] - dropped))
        peels.append(fitted(peel, np.random.default_rng([seed, dropped])))
    return Assessment(
        fit,
        peels,
        checklist(fit, peels, seed),
        decision_table(fit, policies, horizons, seed),
        kobe_matrix(fit, catches, seed=seed),
        seed,
    )

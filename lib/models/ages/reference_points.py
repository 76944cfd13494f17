"""The maximum sustainable yield of an age-structured population, and its status against that."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import optimize

from ...support.types import AnyArray

if TYPE_CHECKING:
    from .population import Population

LARGEST_F = 3.0


class LastYear(NamedTuple):
    """A history's last mid-year numbers and biomass, its last SSF, and its last F by fleet."""

    N: AnyArray
    B: AnyArray
    SSF: AnyArray
    F: AnyArray


class Equilibrium:
    """Where a stock with an R0 of 1 would settle, under the last year's mix of fleets."""

    def __init__(self, population: "Population", pup_survival: AnyArray, last: LastYear) -> None:
        self.population, self.alpha = population, population.alpha(pup_survival)
        self.unfished_spawners = population.unfished.spawners[0]
        self.mix = last.F / (last.F @ population.selectivity).max()

    def at(self, F: AnyArray) -> dict[str, AnyArray]:
        """The totals at this F.

        SPR is the spawners of one recruit, as a share of those with no fishing. With
        S/S0 = SPR × R/R0, equation 2 gives R/R0 = (α SPR − 1) / ((α − 1) SPR).
        """
        per_recruit = self.population.totals(self.population.per_recruit(F * self.mix))
        spr = per_recruit["SSF"][0] / self.unfished_spawners
        recruits = (self.alpha * spr - 1) / ((self.alpha - 1) * spr)
        return {k: recruits * per_recruit[k][0] for k in ("yield", "SSF", "N")} | {"SPR": spr}


def find_fmsy(population: "Population", pup_survival: float, last: LastYear) -> float:
    """The F with the greatest yield. A stock that cannot replace itself (α ≤ 1) has none."""
    if not (population.alpha(pup_survival) > 1 and last.F.max() > 0):
        return np.nan
    equilibrium = Equilibrium(population, pup_survival, last)

    def loss(F: float) -> float:
        return -float(equilibrium.at(F)["yield"])

    # Where a short season takes all that it can, the yield is flat. A grid finds the peak's hill.
    grid = np.geomspace(0.01, LARGEST_F, 8)
    best, edges = int(np.argmin([loss(F) for F in grid])), [0, *grid, LARGEST_F]
    bounds = edges[best], edges[best + 2]
    found = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-8})
    return float(found.x)


def quantities(
    population: "Population",
    R0: AnyArray,
    pup_survival: AnyArray,
    last: LastYear,
    fmsy: AnyArray,
) -> dict[str, AnyArray]:
    """The parameters, the reference points, and the last year's status."""
    alpha, unfished = population.alpha(pup_survival), population.unfished
    F = (last.F @ population.selectivity).max()
    virgin = {name: R0 * values[0] for name, values in population.totals(unfished).items()}
    at_msy = Equilibrium(population, pup_survival, last).at(fmsy)
    virgin_at_new_year = R0 * unfished.numbers[0, 0] @ population.weights(unfished.plus_age)[0]
    return {
        "R0": R0,
        "pup_survival": pup_survival,
        "alpha": alpha,
        "steepness": alpha / (4 + alpha),
        "MSY": R0 * at_msy["yield"],
        "Fmsy": fmsy,
        "SPRmsy": at_msy["SPR"],
        "SSFmsy": R0 * at_msy["SSF"],
        "Nmsy": R0 * at_msy["N"],
        "F": F,
        "SSF": last.SSF,
        "N": last.N,
        "SSF/SSFmsy": last.SSF / (R0 * at_msy["SSF"]),
        "N/Nmsy": last.N / (R0 * at_msy["N"]),
        "SSF/SSF0": last.SSF / virgin["SSF"],
        "B/B0": last.B / virgin["B"],
        "B/B0 at new year": last.B / virgin_at_new_year,
        "F/Fmsy": F / fmsy,
        "B": last.B,
    }

"""The maximum sustainable yield of an age-structured population, and its status against that."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ...support.types import AnyArray

LARGEST_F = 3.0


class LastYear(NamedTuple):
    """A history's last mid-year numbers and biomass, its last SSF, and its last F by fleet."""

    N: AnyArray
    B: AnyArray
    SSF: AnyArray
    F: AnyArray


class Equilibrium(NamedTuple):
    """Where a stock with an R0 of 1 would settle, under the last year's mix of fleets."""

    pup_survival: AnyArray
    alpha: AnyArray
    last_F: AnyArray  # of all fleets together, at the age that they fish hardest
    per_recruit: Callable[[AnyArray], dict[str, AnyArray]]  # one recruit's totals, at such an F
    unfished: dict[str, AnyArray]  # the same with no fishing

    def at(self, F: AnyArray) -> dict[str, AnyArray]:
        """The totals at this F.

        SPR is the spawners of one recruit, as a share of those with no fishing. With
        S/S0 = SPR × R/R0, equation 2 gives R/R0 = (α SPR − 1) / ((α − 1) SPR).
        """
        per_recruit = self.per_recruit(F)
        spr = per_recruit["SSF"] / self.unfished["SSF"]
        recruits = (self.alpha * spr - 1) / ((self.alpha - 1) * spr)
        return {k: recruits * per_recruit[k] for k in ("yield", "SSF", "N")} | {"SPR": spr}

    def find_fmsy(self) -> float:
        """The F with the greatest yield. A stock that cannot replace itself (α ≤ 1) has none."""
        if not (self.alpha > 1 and self.last_F > 0):
            return np.nan

        def loss(F: float) -> float:
            return -float(self.at(F)["yield"])

        # Where a short season takes all it can, the yield is flat. A grid finds the peak's hill.
        grid = np.geomspace(0.01, LARGEST_F, 8)
        best, edges = int(np.argmin([loss(F) for F in grid])), [0, *grid, LARGEST_F]
        bounds = edges[best], edges[best + 2]
        found = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-8})
        return float(found.x)

    @np.errstate(invalid="ignore", divide="ignore")  # without an MSY, its ratios are NaN
    def quantities(self, R0: AnyArray, last: LastYear, fmsy: AnyArray) -> dict[str, AnyArray]:
        """The parameters, the reference points, and the last year's status."""
        at_msy = self.at(fmsy)
        return {
            "R0": R0,
            "pup_survival": self.pup_survival,
            "alpha": self.alpha,
            "steepness": self.alpha / (4 + self.alpha),
            "MSY": R0 * at_msy["yield"],
            "Fmsy": fmsy,
            "SPRmsy": at_msy["SPR"],
            "SSFmsy": R0 * at_msy["SSF"],
            "Nmsy": R0 * at_msy["N"],
            "F": self.last_F,
            "SSF": last.SSF,
            "N": last.N,
            "SSF/SSFmsy": last.SSF / (R0 * at_msy["SSF"]),
            "N/Nmsy": last.N / (R0 * at_msy["N"]),
            "SSF/SSF0": last.SSF / (R0 * self.unfished["SSF"]),
            "B/B0": last.B / (R0 * self.unfished["B"]),
            "B/B0 at new year": last.B / (R0 * self.unfished["B at new year"]),
            "F/Fmsy": self.last_F / fmsy,
            "B": last.B,
        }

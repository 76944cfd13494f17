"""Project a posterior forward under a harvest policy, and tabulate what follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core import given
from ..core.types import Array, InputError, Seed
from ..models.production import at_time
from .fit import Fit


@dataclass(frozen=True)
class ConstantCatch:
    """Take the same catch every year, or what is left."""

    catch: float

    def __post_init__(self) -> None:
        if not 0 <= given.bound("a policy's catch", self.catch) < np.inf:
            raise InputError(f"a policy's catch must be zero or more, not {self.catch:g}")

    def take(self, abundance: Array, fmsy: Array) -> Array:
        """This year's catch, by draw."""
        return np.full_like(abundance, self.catch)


@dataclass(frozen=True)
class ConstantHarvest:
    """Take the fraction `rate` of the stock every year; by default each draw's own Fmsy."""

    rate: float | None = None

    def __post_init__(self) -> None:
        if self.rate is not None and not 0 <= given.bound("a harvest rate", self.rate) <= 1:
            raise InputError(f"a harvest rate must lie between 0 and 1, not {self.rate:g}")

    def take(self, abundance: Array, fmsy: Array) -> Array:
        """This year's catch, by draw."""
        return abundance * (fmsy if self.rate is None else self.rate)


Policy = ConstantCatch | ConstantHarvest


def project(fit: Fit, policy: Policy, years: int, seed: Seed = 0) -> Array:
    """Depletion by draw at the end of the last catch year, and after each year of the policy.

    A model whose census is in mid-year gives mid-year values. A state-space model goes
    on drawing process error, from `seed`.
    """
    return projections(fit, {"": policy}, years, seed)[""]


def projections(
    fit: Fit, policies: Mapping[str, Policy], years: int, seed: Seed = 0
) -> dict[str, Array]:
    """The same for each of some policies."""
    given.instance("fit", fit, Fit)
    model, paths, years = fit.model, {}, given.whole_number("years", years, 0)
    if not (policies := given.mapping("policies", policies)):
        raise InputError("policies must hold at least one policy")
    history, fmsy = model.abundance(fit.draws), model.dynamics.fmsy(fit.draws["r"])
    for name, policy in policies.items():
        if not hasattr(policy, "take") or isinstance(policy, np.ndarray | np.generic | pd.Series):
            raise InputError(f"a policy is a ConstantCatch or a ConstantHarvest, not {policy!r}")
        rng, path = given.generator(seed), list(history[-2:])
        for _ in range(years):
            path.append(model.advance(fit.draws, path[-1], policy.take(path[-1], fmsy), rng))
        abundance = at_time(np.array(path), "middle" if model.census == "middle" else "end")
        paths[name] = abundance / fit.draws["K"]
    return paths


def decision_table(
    fit: Fit,
    policies: Mapping[str, Policy],
    horizons: Sequence[int] = (10, 20, 30),
    seed: Seed = 0,
) -> pd.DataFrame:
    """Outcomes by horizon and policy, with their Monte Carlo errors.

    A horizon counts years of the policy. The outcomes are the means of `depletion` and `B/Bmsy`,
    and the probabilities `P(B<0.2K)`, `P(B>Bmsy)` and `P(B>now)`.

    >>> from lib import lcs_2006, sir
    >>> outcomes = decision_table(sir(lcs_2006.baseline("Sandbar")), {"closed": ConstantCatch(0)})
    >>> outcomes.loc[(10, "closed", "P(B>now)"), "value"].round(2).item()
    1.0
    """
    horizons = checked_horizons(horizons, least=0)
    return outcomes(fit, projections(fit, policies, max(horizons), seed), horizons)


def checked_horizons(horizons: Sequence[int], least: int) -> list[int]:
    """Whole numbers of years, each once."""
    found = given.whole_numbers("horizons", horizons, least).tolist()
    if not found:
        raise InputError("horizons must hold at least one number of years")
    return list(dict.fromkeys(found))


def outcomes(fit: Fit, paths: Mapping[str, Array], horizons: Sequence[int]) -> pd.DataFrame:
    """The decision table of some `projections`."""
    peak, rows = fit.model.dynamics.peak, []
    noise = np.sqrt(1 / len(fit.draws["K"]) + 1 / fit.diagnostics["ess"])
    for horizon in horizons:
        for name, path in paths.items():
            by_draw = {
                "depletion": path[horizon],
                "B/Bmsy": path[horizon] / peak,
                "P(B<0.2K)": path[horizon] < 0.2,
                "P(B>Bmsy)": path[horizon] > peak,
                "P(B>now)": path[horizon] > path[0],
            }
            rows += [(horizon, name, k, v.mean(), v.std() * noise) for k, v in by_draw.items()]
    table = pd.DataFrame(rows, columns=["horizon", "policy", "outcome", "value", "mc_error"])
    return fit.flagged(table.set_index(["horizon", "policy", "outcome"]))


def kobe_matrix(
    fit: Fit, catches: Sequence[float], years: int = 10, seed: Seed = 0
) -> pd.DataFrame:
    """By constant catch and year, the chance that B is above Bmsy and F below Fmsy.

    Each year is judged by the abundance that `project` gives for its start.
    """
    dynamics, last = fit.model.dynamics, fit.model.years[-1]
    limit, rows = dynamics.fmsy(fit.draws["r"]) * fit.draws["K"], {}
    for catch in catches:
        depletion = project(fit, ConstantCatch(catch), years - 1, seed)
        rows[catch] = ((depletion > dynamics.peak) & (catch < limit * depletion)).mean(axis=1)
    table = pd.DataFrame(rows, index=range(last + 1, last + years + 1)).T
    return fit.flagged(table.rename_axis("catch"))

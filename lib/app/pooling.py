"""Pool stored runs with equal weights, however many draws each has."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

from ..samplers.fitted import QUANTILES
from ..support.types import Array, InputError
from .run_differences import same_catches
from .stored_run import StoredRun

_RANKS = (np.arange(2000) + 0.5) / 2000
_MOST_RATIO = 5
"""A sensitivity run may double or treble the catches. Another unit is ten times larger, or more."""


def require_alike(runs: Mapping[str, StoredRun]) -> None:
    """Refuse to pool runs whose numbers mean different things."""
    traits = {
        "years": {k: f"{run.years[0]} to {run.years[-1]}" for k, run in runs.items()},
        "units": {k: repr(run.record.unit) for k, run in runs.items()},
        "times of the census": {k: repr(run.record.model.census) for k, run in runs.items()},
    }
    for what, by_run in traits.items():
        (first, usual), *others = by_run.items()
        for name, own in others:
            if own != usual:
                raise InputError(
                    f"runs with different {what} cannot be pooled: {runs[first].folder} has "
                    f"{usual}, and {runs[name].folder} has {own}; --no-pool shows them side by side"
                )


def require_one_stock(runs: Mapping[str, StoredRun]) -> list[str]:
    """Refuse runs whose data seem to be of different stocks, and describe any smaller difference.

    Names cannot tell: two runs of one stock often have different names.
    """
    notes = []
    for (name, one), (other_name, other) in combinations(runs.items(), 2):
        if same_catches(one, other):
            continue
        if reason := _why_not_one_stock(one, other):
            raise InputError(
                f"{one.folder} and {other.folder} cannot be pooled, as they seem to be of "
                f"different stocks or in different units: {reason}; "
                "--no-pool shows them side by side"
            )
        notes.append(
            f"The catches of {name} and {other_name} differ. Their pool makes sense only if both "
            "are of one stock, in one unit. If they are not, use --no-pool."
        )
    return notes


def _why_not_one_stock(one: StoredRun, other: StoredRun) -> str | None:
    catches = one.catch.align(other.catch, join="inner")
    small, large = sorted(catch.sum() for catch in catches)
    if large > _MOST_RATIO * small:
        return f"the catches add up to {small:,.8g} in one and {large:,.8g} in the other"
    # An index that is in both runs is a sign of one stock, whose catches may then differ more.
    values = [set(run.indices.droplevel(0).items()) for run in (one, other) if len(run.indices)]
    share_an_index = len(values) == 2 and len(values[0] & values[1]) > 1
    moved = (catches[0] / catches[0].sum() - catches[1] / catches[1].sum()).abs().sum() / 2
    if moved > (0.3 if share_an_index else 0.15):
        return (
            f"the catches follow different patterns, with {moved:.0%} of the total in other years"
        )
    if len(values) == 2 and not share_an_index and (large > 1.1 * small or moved > 0.05):
        return "their catches differ, and they have no index in common"
    return None


def _evenly_ranked(draws: Array | None, stored: pd.Series) -> Array:
    """Values at even steps of probability.

    Without draws, each half is taken as lognormal, through the stored median and 95% limit.
    """
    if draws is not None:
        return np.asarray(np.quantile(draws, _RANKS))
    if stored["median"] == 0:  # a year with no catch
        return np.zeros_like(_RANKS)
    reach = special.ndtri(_RANKS) / special.ndtri(0.975)
    limit = np.where(reach < 0, stored["q025"], stored["q975"])
    return np.asarray(stored["median"] * (limit / stored["median"]) ** np.abs(reach))


def _mixture(parts: list[tuple[Array | None, pd.Series]]) -> dict[str, float]:
    """The mean, median and 95% interval of one quantity, from each run's draws and stored row."""
    together = np.concatenate([_evenly_ranked(*part) for part in parts])
    mean = float(np.mean([stored["mean"] for _, stored in parts]))
    return {"mean": mean} | {k: float(np.quantile(together, v)) for k, v in QUANTILES.items()}


def pooled(runs: list[StoredRun]) -> StoredRun:
    """The mixture of the posteriors, as one more run to show beside the others.

    It has its own summary, trajectory and `converged`, and no draws. The rest is the first run's.
    """
    first, summary, trajectory = runs[0], {}, {}
    for name in first.summary.index:
        summary[name] = _mixture([(run.draws.get(name), run.summary.loc[name]) for run in runs])
    for name, year in first.trajectory.index:
        parts = []
        for run in runs:
            draws = run.paths[name][run.years.index(year)] if name in run.paths else None
            parts.append((draws, run.trajectory.loc[name, year]))
        trajectory[name, year] = _mixture(parts)
    converged = all(run.record.converged for run in runs)
    return replace(
        first,
        record=first.record.model_copy(update={"converged": converged}),
        summary=pd.DataFrame(summary).T,
        trajectory=pd.DataFrame(trajectory).T,
        draws={},
        paths={},
    )

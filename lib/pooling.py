"""Pool stored runs with equal weights, however many draws each has."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from .core.types import Array, InputError
from .inference.fit import QUANTILES
from .stored_run import COMPARED, StoredRun

_RANKS = (np.arange(2000) + 0.5) / 2000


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


def _pooled(parts: list[tuple[Array | None, pd.Series]]) -> dict[str, float]:
    together = np.concatenate([_evenly_ranked(*part) for part in parts])
    mean = float(np.mean([stored["mean"] for _, stored in parts]))
    return {"mean": mean} | {k: float(np.quantile(together, v)) for k, v in QUANTILES.items()}


def pooled_summary(runs: list[StoredRun]) -> pd.DataFrame:
    """The mean, median and 95% interval of each quantity, in the mixture of the posteriors."""
    rows = {
        name: _pooled([(run.draws.get(name), run.summary.loc[name]) for run in runs])
        for name in COMPARED
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def pooled_trajectory(runs: list[StoredRun]) -> pd.DataFrame:
    """The same for B/Bmsy and F/Fmsy in each year."""
    rows = {}
    for name, year in runs[0].trajectory.index:
        parts = []
        for run in runs:
            draws = run.paths[name][run.years.index(year)] if name in run.paths else None
            parts.append((draws, run.trajectory.loc[name, year]))
        rows[name, year] = _pooled(parts)
    return pd.DataFrame.from_dict(rows, orient="index")

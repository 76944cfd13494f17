"""How well fits without the last years would have predicted the indices of those years."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..inference.fit import Fit


def hindcast(fit: Fit, peels: Sequence[Fit]) -> pd.DataFrame:
    """Each peel's prediction of the next year's indices, beside the `naive` one: the last value."""
    stock, rows = fit.model.stock, []
    for peel in (each.thinned() for each in peels):
        model, year = peel.model, peel.model.years[-1] + 1
        path = model.abundance(peel.draws)[-2:]
        catch = np.full(path.shape[1], stock.catch_in(year))
        after = model.dynamics.step(path[-1], peel.draws["r"], peel.draws["K"], catch)
        now, then = model.indexed(np.vstack([path, after]))
        for name, expected in model.expected_indices(peel.draws).items():
            for observed in stock.index(name).between(year, year).values:
                predicted = np.median(expected[-1] * then / now)
                rows.append((name, year, observed, predicted, model.stock.index(name).values[-1]))
    return pd.DataFrame(rows, columns=["series", "year", "index", "predicted", "naive"])


def mase(predictions: pd.DataFrame) -> pd.Series:
    """Mean absolute log error over the naive guess's, by series and for all. Under 1 is skill."""
    errors = np.abs(
        np.log(predictions[["predicted", "naive"]].div(predictions["index"], axis=0).astype(float))
    )
    sums = errors.groupby(predictions["series"], sort=False).sum()
    sums.loc["all series"] = errors.sum()
    return (sums["predicted"] / sums["naive"]).rename("MASE")

"""What fits without the last years, called peels, would have said of those years."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.stock import ALL_SERIES
from ..inference.fit import Fit
from ..models.production import at_time


def revisions(fit: Fit, peels: Sequence[Fit]) -> pd.DataFrame:
    """For each peel's last `year` and `quantity`: its relative `error` against the full fit.

    New data move even a right model. The variance of that move is what they take off the
    posterior's variance, and `score` is the error in such standard deviations, on the log scale.
    """
    rows, full = [], fit.model.status(fit.thinned().draws)
    for peel in peels:
        year, then = peel.model.years[-1], peel.model.status(peel.thinned().draws)
        for name in ("abundance", "B/Bmsy", "F/Fmsy"):
            before, after = then[name][-1], full[name][year - fit.model.years[0]]
            if before.min() > 0 and after.min() > 0:  # a year with no catch has no F
                before, after = np.log(before), np.log(after)
                move = np.median(before) - np.median(after)
                variance = max(before.var() - after.var(), 0.1 * before.var(), 1e-12)
                rows.append((year, name, np.expm1(move), move / np.sqrt(variance)))
    return pd.DataFrame(rows, columns=["year", "quantity", "error", "score"])


def hindcast(fit: Fit, peels: Sequence[Fit]) -> pd.DataFrame:
    """Each peel's prediction of the next year's indices, beside the `naive` one: the last value.

    `sd` is how far the peel expects the log of its prediction to be off.
    """
    stock, rows = fit.model.stock, []
    for peel in (each.thinned() for each in peels):
        model, year = peel.model, peel.model.years[-1] + 1
        abundance = model.abundance(peel.draws)
        catch = np.full(abundance.shape[1], stock.catch_in(year))
        after = model.dynamics.step(abundance[-1], peel.draws["r"], peel.draws["K"], catch)
        timing = getattr(model, "index_timing", "start")
        then = at_time(np.vstack([abundance[-1], after]), timing)[0]
        first = model.indexed(abundance)[0]
        variance = np.median(model.index_model(peel.draws)[1], axis=1)
        for k, (name, expected) in enumerate(model.expected_indices(peel.draws).items()):
            if name not in stock.series or year not in stock.index(name).years:
                continue
            observed = stock.index(name).between(year, year).values[0]
            low, predicted, high = np.quantile(expected[0] / first * then, [0.16, 0.5, 0.84])
            own = variance[model.observations.series == k]
            # The doubt about abundance, the noise of the new value, and the doubt about q.
            sd = np.sqrt(np.log(high / max(low, 1e-300)) ** 2 / 4 + own.mean() * (1 + 1 / len(own)))
            rows.append((name, year, observed, predicted, model.stock.index(name).values[-1], sd))
    return pd.DataFrame(rows, columns=["series", "year", "index", "predicted", "naive", "sd"])


def mase(predictions: pd.DataFrame) -> pd.Series:
    """Mean absolute log error over the naive guess's, by series and for all. Under 1 is skill."""
    errors = np.abs(
        np.log(predictions[["predicted", "naive"]].div(predictions["index"], axis=0).astype(float))
    )
    sums = errors.groupby(predictions["series"], sort=False).sum()
    sums.loc[ALL_SERIES] = errors.sum()
    return (sums["predicted"] / sums["naive"]).rename("MASE")

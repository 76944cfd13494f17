"""What fits without the last years, called peels, would have said of those years."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.stock import ALL_SERIES
from ...inference.production.fit import Fit
from ...models.production.timing import at_times


def revisions(fit: Fit, peels: Sequence[Fit]) -> pd.DataFrame:
    """For each peel's last `year` and `quantity`: its relative `error` against the full fit.

    New data move even a right model. The variance of that move is what they take off the
    posterior's variance, and `score` is the error in such standard deviations, on the log scale.
    """
    rows, full = [], fit.few.status()
    for peel in peels:
        year, then = peel.model.years[-1], peel.few.status()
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
    stock, everything, rows = fit.model.stock, fit.model.observations, []
    for peel in (each.few for each in peels if each.model.stock.indices):
        model, year, draws = peel.model, peel.model.years[-1] + 1, peel.draws
        start = peel.abundance[-1]
        catch = np.full(len(start), stock.catch_in(year))
        end = peel.dynamics.step(start, draws["r"], draws["K"], catch)
        variance = np.median(peel.index_model[1], axis=1) * model.error_distribution.var()
        for k, log_q in enumerate(model.log_catchabilities(draws)):
            name = model.stock.series[k]
            if name not in stock.series or year not in stock.index(name).years:
                continue
            observed = stock.index(name).between(year, year).values[0]
            of_series = everything.series == stock.series.index(name)
            fraction = everything.fraction[of_series & (everything.row == len(model.years))]
            then = at_times(np.vstack([start, end]), fraction)[0]
            low, predicted, high = np.quantile(np.exp(log_q) * then, [0.16, 0.5, 0.84])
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

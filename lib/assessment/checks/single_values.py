"""Single values that stand out from the rest of the data, as a slip in typing does."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special, stats

from ...core.stock import Stock
from ...inference.production.fit import Fit
from ...models.production import ProductionModel


def surprises(fit: Fit) -> pd.DataFrame:
    """For each index value: its `series`, `year`, `index`, `fitted` value, `p` and `weight`.

    `p` is the chance of so large a miss, had that value been left out of the fit. Weighting each
    draw by one over the value's density stands in for that new fit. `weight` is the
    value's precision over that of the median value of its series.
    """
    model, indices = fit.model, fit.model.observations
    mean, variance = fit.few.index_model
    precision = 1 / variance
    # A value draws its series' catchability toward itself, by its share of the weight.
    share = precision / indices.total(precision)[indices.series]
    share[~model.at_best_q[indices.series]] = 0
    spread = np.sqrt(variance * np.maximum(1 - share, 1e-12))
    scores = (indices.log_index[:, None] - mean) / spread
    count = indices.count[indices.series]
    if "observation_variance" in model.needed_priors:
        errors = model.error_distribution
        weights = special.softmax(np.log(spread) - errors.logpdf(scores), axis=1)
        below = (weights * errors.cdf(scores)).sum(axis=1)
        above = (weights * errors.sf(scores)).sum(axis=1)
    else:  # the variance came from the residuals, so this value's part is taken out of it
        others = np.maximum(count[:, None] - scores**2, 1e-9)
        freedom = np.maximum(count[:, None] - 2, 1)
        t = np.median(scores * np.sqrt(freedom / others), axis=1)
        below, above = stats.t.cdf(t, freedom[:, 0]), stats.t.sf(t, freedom[:, 0])
    typical = pd.Series(np.median(precision, axis=1))
    table = {
        "series": np.array(indices.names)[indices.series],
        "year": model.index_years[indices.row],
        "index": np.exp(indices.log_index),
        "fitted": np.exp(np.median(mean, axis=1)),
        "p": 2 * np.minimum(below, above),
        "weight": typical / typical.groupby(indices.series).transform("median"),
    }
    return pd.DataFrame(table)[count >= 4]


def without_value(model: ProductionModel, series: str, year: int) -> ProductionModel:
    """The same model without one value of one index."""
    indices = []
    for index in model.stock.indices:
        kept = (index.years != year) | (index.name != series)
        indices.append(
            replace(index, years=index.years[kept], values=index.values[kept], cv=index.cv[kept])
        )
    return model.with_less_data(model.stock.with_indices(*indices))


def outstanding_catch(stock: Stock) -> tuple[int, float]:
    """The year of the largest catch, and how many times the next largest that is."""
    if len(stock.catch) < 5 or np.count_nonzero(stock.catch) < 3:
        return int(stock.years[0]), 1.0
    second, first = np.sort(stock.catch)[-2:]
    return int(stock.years[stock.catch.argmax()]), float(first / second)

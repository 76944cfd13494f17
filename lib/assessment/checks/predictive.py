"""Whether the model could have made these indices, under its priors and under its posterior."""

import numpy as np
import pandas as pd
from scipy import special, stats

from ...core.priors import LogUniform
from ...core.stock import ALL_SERIES
from ...inference.production.fit import Fit
from ...models.production import ProductionModel
from ...models.production.named_priors import q_name
from ...support.types import Array, Draws, Seed
from ..measures import residuals

PRIOR_DRAWS, LEAST_SURVIVORS = 4000, 40


def with_fitted_process_error(fit: Fit) -> ProductionModel:
    """A fit's model, with any process variance fixed at its posterior median.

    Nearly all of a vague prior for that variance lies at values which no stock could survive. That
    would hide whatever the other priors have to say.
    """
    if "process_variance" not in fit.model.estimated:
        return fit.model
    return fit.model.with_priors(process_variance=float(np.median(fit.draws["process_variance"])))


def prior_predictive(
    model: ProductionModel, seed: Seed = 0, variance: Array | None = None
) -> tuple[float, pd.Series]:
    """The share of the priors that survives the catches, and whether those allow each trend.

    By series, that is the chance of a lower trend than the one seen, under the path of the priors
    that comes nearest to it. We ask what the priors allow, and not what they expect. A wide prior
    on K expects a stock that is hardly fished, but stocks are assessed because they are fished.
    `variance` is that of each observation; by default it comes from the priors too.
    """
    rng = np.random.default_rng(seed)
    share = model.survival(PRIOR_DRAWS, rng)
    if not model.stock.indices:
        return share, pd.Series(dtype=float)
    draws = _with_every_size(model).prior_draws(PRIOR_DRAWS, rng)
    if len(draws["K"]) < LEAST_SURVIVORS:
        return share, pd.Series(dtype=float)
    return share, trend_chances(model, draws, variance)


def trend_chances(model: ProductionModel, draws: Draws, variance: Array | None) -> pd.Series:
    """By series, the chance of a lower trend than the one seen, under the nearest of some draws."""
    indices = model.observations
    mean, drawn_variance = model.index_model(
        {k: v[..., : 10**7 // len(indices.row)] for k, v in draws.items()}
    )
    variance = drawn_variance if variance is None else variance[:, None]
    variance = variance * model.error_distribution.var()
    centred = indices.row - indices.series_mean(indices.row.astype(float))
    slope = centred / np.maximum(indices.total(centred**2), 1e-9)[indices.series]
    trend, expected = indices.total(slope * indices.log_index), indices.total(slope[:, None] * mean)
    spread = np.sqrt(np.maximum(indices.total(slope[:, None] ** 2 * variance), 1e-300))
    lower = special.ndtr((trend[:, None] - expected) / spread)
    nearest = np.clip(0.5, *np.quantile(lower, [0.001, 0.999], axis=1))
    return pd.Series(nearest, indices.names, name="p")[indices.count > 1]


def implied_sizes(model: ProductionModel, rng: np.random.Generator) -> dict[str, Array]:
    """For each series with a prior for q: its index over q, and the least and most in the priors.

    Each is a geometric mean of abundance over the series' years. We take the q that suits best,
    within the central 99% of its prior.
    """
    if not model.series_with_prior:
        return {}
    draws, indices, found = model.prior_draws(PRIOR_DRAWS, rng), model.observations, {}
    if len(draws["K"]) < LEAST_SURVIVORS:
        return {}
    log_abundance = np.log(model.indexed(model.abundance(draws)))
    for name in model.series_with_prior:
        own = indices.series == indices.names.index(name)
        sizes = np.exp(log_abundance[indices.time[own]].mean(axis=0))
        index, q = np.exp(indices.log_index[own].mean()), draws[q_name(name)]
        implied = np.clip(np.median(sizes), *np.quantile(index / q, [0.005, 0.995]))
        found[name] = np.array([implied, sizes.min(), sizes.max()])
    return found


def _with_every_size(model: ProductionModel) -> ProductionModel:
    """K is spread evenly over the orders of magnitude that its prior and the catches leave open."""
    if "K" not in model.free:
        return model
    low, high = model.free["K"].quantile([1e-4, 1 - 1e-4])
    catch = model.stock.catch
    low, high = max(low, catch.max()), min(high, 100 * catch.sum())
    return model.with_priors(K=LogUniform(lower=low, upper=high)) if 0 < low < high else model


def posterior_predictive(fit: Fit) -> pd.Series:
    """The chance that new data would miss the fit by more than these do, by series and for all.

    The measure is the sum of squared standardised residuals. For new data it is chi-squared, with
    one degree of freedom spent on each catchability that is at its best value. A residual under
    Student-t errors is first turned into the normal score that has the same tail.
    """
    squares, freedom = _squared_scores(fit)
    chances = stats.chi2.sf(squares, freedom[:, None])
    return pd.Series(chances.mean(axis=1), [*fit.model.stock.series, ALL_SERIES], name="p")


def scatter_ratios(fit: Fit) -> pd.Series:
    """The size of the residuals over the size that the model assumes, by series and for all."""
    squares, freedom = _squared_scores(fit)
    ratios = np.sqrt(np.median(squares, axis=1) / np.maximum(freedom, 1))
    return pd.Series(ratios, [*fit.model.stock.series, ALL_SERIES])


def _squared_scores(fit: Fit) -> tuple[Array, Array]:
    """By series and for all: each draw's sum of squares, and its degrees of freedom."""
    model, indices, (mean, variance) = fit.model, fit.model.observations, fit.few.index_model
    scores = np.abs(indices.log_index[:, None] - mean) / np.sqrt(variance)
    if model.errors == "student-t":
        scores = special.ndtri(model.error_distribution.sf(scores))
    squares, by_series = indices.total(scores**2), indices.count - model.at_best_q
    return np.vstack([squares, squares.sum(axis=0)]), np.append(by_series, by_series.sum())


def scatter_sets_variance(model: ProductionModel) -> bool:
    """Whether each series' whole variance is estimated from its own scatter."""
    if "observation_variance" not in model.needed_priors:
        return True
    one_each = len(set(model.variance_names)) == len(model.stock.indices)
    return "observation_variance" in model.free and one_each and not model.known_variance.any()


def runs_tests(fit: Fit) -> pd.Series:
    """By series, the chance of so few changes of sign among independent residuals.

    This is Wald and Wolfowitz's test, one-sided. It takes the number of each sign as given, and so
    is blind to residuals that nearly all have one sign. The chance of that counts if it is smaller.
    A series of under six values gets NaN.
    """
    from statsmodels.sandbox.stats.runs import runstest_1samp

    def chance(values: pd.Series) -> float:
        if len(values) < 6:
            return np.nan
        above = int((values > 0).sum())
        of_signs = float(stats.binomtest(above, len(values)).pvalue)
        if above in (0, len(values)):
            return of_signs
        score = runstest_1samp(values.to_numpy(), 0, correction=False)[0]
        return min(float(special.ndtr(score)), of_signs)

    by_series = residuals(fit.few).groupby("series", sort=False)["residual"]
    return by_series.apply(chance).rename("p")


def of_one_sign(fit: Fit) -> list[str]:
    """The series that lie wholly above the fit, or wholly below it."""
    by_series = residuals(fit.few).groupby("series", sort=False)["residual"]
    return [str(name) for name, values in by_series if values.min() * values.max() > 0]


def longest_run(fit: Fit, series: str) -> tuple[int, int, bool]:
    """The first and last year of a series' longest run of one sign, and whether it is above."""
    rows = residuals(fit.few).query("series == @series")
    above = rows["residual"] > 0
    runs = rows.groupby((above != above.shift()).cumsum())
    run = runs.get_group(runs.size().idxmax())
    return int(run["year"].min()), int(run["year"].max()), bool(run["residual"].iloc[0] > 0)

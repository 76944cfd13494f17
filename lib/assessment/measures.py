"""Measures of how well a fit follows its indices, and of the risk that it implies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..inference.production.fit import Fit
from ..inference.production.pointwise import q_errors
from ..models.production.named_priors import q_name
from ..support import given
from ..support.types import Array, Draws, InputError, Seed


def residuals(fit: Fit) -> pd.DataFrame:
    """By series and year: the `index`, its posterior mean `fitted` value and the log `residual`."""
    indices = fit.model.observations
    mean, _ = fit.index_model
    table = {
        "series": np.array(indices.names)[indices.series],
        "year": fit.model.index_years[indices.row],
        "index": np.exp(indices.log_index),
        "fitted": np.exp(mean).mean(axis=1),
        "residual": indices.log_index - mean.mean(axis=1),
    }
    return fit.flagged(pd.DataFrame(table))


def catchabilities(fit: Fit, seed: Seed = 0) -> dict[str, Array]:
    """Draws of each series' q, by names such as "q[Survey]".

    A q that was integrated out is drawn here. One that was maximised stays at its best value.
    """
    model = fit.model
    log_q = model.log_catchabilities(fit.draws)
    if getattr(model, "catchability", "maximised") != "maximised":
        shift = q_errors(model, fit.index_model[1], given.generator(seed))
        log_q[model.at_best_q] += shift[model.at_best_q]
    found = dict(zip(map(q_name, model.stock.series), np.exp(log_q), strict=True))
    return {name: fit.draws.get(name, values) for name, values in found.items()}


def relative_rmse(fit: Fit) -> pd.Series:
    """By series, the root mean square of index minus fitted value, over the index's mean."""
    table = residuals(fit).eval("square = (index - fitted) ** 2")
    means = table.groupby("series", sort=False)[["square", "index"]].mean()
    return np.sqrt(means["square"]) / means["index"]


def dic(fit: Fit) -> float:
    """The deviance information criterion: twice the mean deviance, less that at the means.

    As in WinBUGS, the deviance is that of the indices on their own scale, so it changes with their
    units, and a variance is averaged as a precision.
    """
    given.instance("fit", fit, Fit)
    observed = fit.model.observations.log_index[:, None]

    def deviance(draws: Draws) -> Array:
        mean, variance = fit.model.index_model(draws)
        log_density = fit.model.error_distribution.logpdf((observed - mean) / np.sqrt(variance))
        terms = np.log(variance) - 2 * log_density
        return np.asarray(terms.sum(axis=0) + 2 * observed.sum())

    def average(name: str, values: Array) -> Array:
        if name in ("process_variance", *fit.model.variance_names):
            return np.asarray(1 / (1 / values).mean(axis=-1, keepdims=True))
        return np.asarray(values.mean(axis=-1, keepdims=True))

    centre = {name: average(name, values) for name, values in fit.draws.items()}
    return float(2 * deviance(fit.draws).mean() - deviance(centre)[0])


def risks(fit: Fit, natural_mortality: float = 0) -> pd.DataFrame:
    """By year: the mean `MSST`, and the probabilities of being `overfished` and of `overfishing`.

    Overfished is below the minimum stock size threshold, MSST = max(1 - M, 1/2) Bmsy.
    """
    given.instance("fit", fit, Fit)
    given.number("natural_mortality", natural_mortality, 0)
    status, fraction = fit.status(), max(1 - natural_mortality, 0.5)
    table = {
        "MSST": fraction * fit.mean("Bmsy"),
        "overfished": (status["B/Bmsy"] < fraction).mean(axis=1),
        "overfishing": (status["F/Fmsy"] > 1).mean(axis=1),
    }
    return fit.flagged(pd.DataFrame(table, index=pd.Index(fit.model.years, name="year")))


def mohns_rho(fit: Fit, peels: Sequence[Fit]) -> pd.Series:
    """By quantity, the mean over peels of their last year's median over the full fit's, less 1."""
    if not (peels := checked_peels(fit, peels)):
        raise InputError("Mohn's rho needs at least one peel")
    full, errors = fit.status(), []
    for peel in peels:
        row, own = peel.model.years[-1] - fit.model.years[0], peel.status()
        then = pd.Series({name: np.median(values[-1]) for name, values in own.items()})
        errors.append(then / [np.median(values[row]) for values in full.values()] - 1)
    return pd.concat(errors, axis=1).mean(axis=1).rename("rho").rename_axis("quantity")


def checked_peels(fit: Fit, peels: Sequence[Fit]) -> list[Fit]:
    """Refuse anything but fits of the same catches that each end in another, earlier year."""
    given.instance("fit", fit, Fit)
    peels, stock, ends = given.sequence("peels", peels), fit.model.stock, set()
    for peel in peels:
        given.instance("each of peels", peel, Fit)
        own, last = peel.model.stock, int(peel.model.years[-1])
        if last >= stock.years[-1] or last in ends:
            raise InputError(
                f"a peel ends in {last}; each must end in another year before {stock.years[-1]}"
            )
        if own.years[0] != stock.years[0] or not np.allclose(own.catch, stock.until(last).catch):
            raise InputError(f"the peel to {last} has other catches than the fit")
        ends.add(last)
    return peels

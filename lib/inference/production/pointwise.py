"""Each index value's likelihood and prediction, by draw, in the layout that ArviZ reads."""

from typing import Any

import numpy as np

from ...models.production import ProductionModel
from ...models.production.likelihoods import DEGREES_OF_FREEDOM, best_log_q
from ...models.production.named_priors import q_name
from ...samplers.importance import select
from ...support.types import Array, Draws

_MOST_CELLS = 2_000_000
"""Index values times draws. With more, only some of the draws keep their pointwise values."""
_SWEEPS = 10


def q_errors(model: ProductionModel, variance: Array, rng: np.random.Generator) -> Array:
    """By series and draw, how far log q is from its best value, given all else.

    That is normal, with one over the sum of the series' precisions as its variance. A flat prior
    on q itself, and not on its log, moves the mean up by that variance.
    """
    spread = 1 / model.observations.total(1 / variance)
    mean = spread if getattr(model, "catchability", "") == "uniform" else 0
    return np.asarray(rng.normal(mean, np.sqrt(spread)))


def drawn_index_model(
    model: ProductionModel, draws: Draws, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Log q by series, and the mean and variance of each log index, with no best value left in.

    A q at its best value has already seen the index value that LOO leaves out, and so flatters the
    model. Here it is drawn from its conditional posterior, with a flat prior on its log. So is a
    variance that the model takes from the residuals.
    """
    indices, (mean, variance) = model.observations, model.index_model(draws)
    residuals = indices.log_index[:, None] - mean
    size = len(indices.names), mean.shape[1]
    if "observation_variance" not in model.needed_priors:
        count = indices.count[:, None]
        factor = count / rng.chisquare(np.maximum(count - 1, 1), size)
        variance = variance * factor[indices.series]

    shift, is_t = np.zeros(size), model.errors == "student-t"
    for _ in range(_SWEEPS if is_t and model.at_best_q.any() else 1):
        own = variance
        if is_t:  # a t error is a normal one whose precision is gamma, so we draw each in turn
            squares = (residuals - shift[indices.series]) ** 2 / variance
            own = variance / rng.gamma(
                (DEGREES_OF_FREEDOM + 1) / 2, 2 / (DEGREES_OF_FREEDOM + squares)
            )
        shift = best_log_q(indices, residuals, own) + q_errors(model, own, rng)
        shift[~model.at_best_q] = 0
    return model.log_catchabilities(draws) + shift, mean + shift[indices.series], variance


def groups(model: ProductionModel, draws: Draws, chains: int) -> tuple[Draws, dict[str, Any]]:
    """Draws of each q; and the groups `observed_data`, `log_likelihood` and `posterior_predictive`.

    The variable of all three is `log_index`, the log of each index value.
    """
    from xarray import Dataset

    indices, rng, errors = model.observations, np.random.default_rng(0), model.error_distribution
    count, size = len(indices.row), len(draws["K"])
    step = -(-count * size // _MOST_CELLS)  # rounded up
    kept = np.arange(size) % (size // chains) % step == 0
    log_q, log_likelihood, predicted = [], [], []
    for block in np.array_split(np.arange(size), step):
        q, mean, variance = drawn_index_model(model, select(draws, block), rng)
        mean, sd = mean[:, kept[block]], np.sqrt(variance[:, kept[block]])
        log_q.append(q)
        log_likelihood.append(errors.logpdf((indices.log_index[:, None] - mean) / sd) - np.log(sd))
        predicted.append(mean + sd * errors.rvs(size=mean.shape, random_state=rng))

    series, years = np.array(indices.names)[indices.series], model.index_years[indices.row]
    labels = {
        "observation": [f"{name} {year}" for name, year in zip(series, years, strict=True)],
        "series": ("observation", series),
        "year": ("observation", years),
    }
    by_draw = {"chain": np.arange(chains), "draw": np.arange(0, size // chains, step), **labels}
    found = {"observed_data": Dataset({"log_index": ("observation", indices.log_index)}, labels)}
    for name, blocks in {
        "log_likelihood": log_likelihood,
        "posterior_predictive": predicted,
    }.items():
        values = np.hstack(blocks).T.reshape(chains, -1, count)
        found[name] = Dataset({"log_index": (["chain", "draw", "observation"], values)}, by_draw)
    q_draws = dict(zip(map(q_name, indices.names), np.exp(np.hstack(log_q)), strict=True))
    return q_draws, found

"""Conn's hierarchical index, as the smoothhound slides use it: one series from several."""

from typing import NamedTuple

from ..support.arrays import namespace
from ..support.types import AnyArray

LEVEL_SD, CATCHABILITY_SD, LARGEST_PROCESS_SD = 1.0, 0.5, 5.0


class Data(NamedTuple):
    """By series and year. `observed` is 1 where a series has a value, and else 0."""

    observed: AnyArray
    log_index: AnyArray
    sampling_variance: AnyArray


def log_posterior(level: AnyArray, log_q: AnyArray, process_sd: AnyArray, data: Data) -> AnyArray:
    """log I = the year's level + the series' log q + e, with e ~ Normal(0, sampling + process).

    The priors are normal for the levels and for log q, and uniform for each `process_sd`, which
    must lie between 0 and the largest.
    """
    variance = data.sampling_variance + process_sd[:, None] ** 2
    residuals = data.log_index - level - log_q[:, None]
    terms = residuals**2 / variance + namespace(variance).log(variance)
    log_prior = -0.5 * (((level / LEVEL_SD) ** 2).sum() + ((log_q / CATCHABILITY_SD) ** 2).sum())
    return log_prior - 0.5 * (data.observed * terms).sum()

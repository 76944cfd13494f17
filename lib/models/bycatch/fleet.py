"""The whole fleet's bycatch, from catch rates and effort (SEDAR21-DW-16, equations 13 to 15)."""

from typing import NamedTuple

import jax
import numpy as np

from ...support.arrays import namespace
from ...support.autodiff import compiled
from ...support.types import AnyArray, Array


class Effort(NamedTuple):
    """The fleet's effort, in rows of one year and stratum."""

    design: Array  # by row and coefficient
    hours: Array  # by year and row; zero where the row is another year's
    hours_sd: Array
    nets: Array  # by year, for each boat
    nets_sd: Array


def catch_rates(parameters: AnyArray, effort: Effort) -> AnyArray:
    """Equation 13: each row's catch for an hour of one net, exp(U).

    The parameters are the coefficients and then, if there is a random effect, log τ. That effect
    has the variance 1/τ, and so raises the mean rate by the factor exp(1/(2τ)). That factor is
    ours; the paper computes no bycatch with a random effect.
    """
    xp, count = namespace(parameters), effort.design.shape[1]
    log_rate = effort.design @ parameters[:count]
    if len(parameters) > count:
        log_rate = log_rate + 0.5 * xp.exp(-parameters[-1])
    return xp.exp(log_rate)


def bycatch(parameters: AnyArray, effort: Effort) -> AnyArray:
    """Equation 14: each year's nets × Σ hours × rate."""
    return effort.nets * (effort.hours @ catch_rates(parameters, effort))


_jacobian = compiled(jax.jacobian(bycatch))


def bycatch_variance(parameters: Array, covariance: Array | None, effort: Effort) -> Array:
    """Equation 15, the delta method, for rates, hours and nets that are independent."""
    rates = catch_rates(parameters, effort)
    from_hours = effort.nets**2 * (effort.hours_sd**2 @ rates**2)
    from_nets = (effort.hours @ rates) ** 2 * effort.nets_sd**2
    from_rates = 0.0
    if covariance is not None:
        gradient = _jacobian(parameters, effort)
        from_rates = (gradient @ covariance * gradient).sum(axis=1)
    return np.asarray(from_rates + from_hours + from_nets)

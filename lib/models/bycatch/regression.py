"""The penalised negative binomial regression of a tow's catch (SEDAR21-DW-16, equations 3 to 12).

This is the form that the fits run, and `plain.objective` is the one to read first.

Tows of one year, stratum and dataset form a cell, and share a catch rate. The parameters are the
coefficients, log r, and then, if each cell has a random effect, the log of its precision τ.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln

from ...support.autodiff import newton, slopes
from ...support.types import AnyArray


class Regression(NamedTuple):
    """Tows as arrays. Those that are alike in everything stand once, with their `repeats`.

    The arrays are padded with cells that have no tows, and with tows that have no repeats.
    """

    design: AnyArray  # by cell and coefficient
    cell: AnyArray  # by tow
    hours: AnyArray
    catch: AnyArray
    repeats: AnyArray
    sizes: AnyArray  # each size of catch that occurs
    tows_of_size: AnyArray
    penalty: AnyArray  # by coefficient
    centre: AnyArray  # toward which each penalty draws its coefficient


def objective(parameters: AnyArray, tows: Regression) -> AnyArray:
    """Equation 3 without a random effect. It is `plain.objective`, less the constant Σ log c!."""
    coefficients, log_r = parameters[:-1], parameters[-1]
    log_rate = tows.design @ coefficients  # equation 1
    return penalties(coefficients, tows) - log_likelihood(log_rate, log_r, tows)


def log_likelihood(log_rate: AnyArray, log_r: AnyArray, tows: Regression) -> AnyArray:
    """Equation 4: a catch c is negative binomial, with mean θ = hours × rate and variance θ + θ²/r.

    Without log c!, each tow adds log Γ(c + r) − log Γ(r) + c log(θ/r) − (c + r) log(1 + θ/r).
    The costly first two terms are worked out once for each size of catch. (The paper has c in
    place of r in its last logarithm.) `plain.log_probability` has the usual form.
    """
    r = jnp.exp(log_r)
    gamma_terms = gammaln(tows.sizes + r) - gammaln(r)
    log_ratio = jnp.log(tows.hours) + log_rate[tows.cell] - log_r
    other_terms = tows.catch * log_ratio - (tows.catch + r) * jnp.log1p(jnp.exp(log_ratio))
    return tows.tows_of_size @ gamma_terms + tows.repeats @ other_terms


def penalties(coefficients: AnyArray, tows: Regression) -> AnyArray:
    """Equations 7 to 12: b (mean − 1)², and b × coefficient² for each level of each factor."""
    return tows.penalty @ (coefficients - tows.centre) ** 2


def marginal_objective(
    parameters: AnyArray, tows: Regression, precision_penalty: float
) -> AnyArray:
    """Equation 3 with the random effects integrated out by Laplace's method, as in ADMB.

    The method finds the effects' mode, and takes the integrand to be a normal curve around it.
    That adds half the log of each effect's curvature there.
    """
    coefficients, log_r, log_tau = parameters[:-2], parameters[-2], parameters[-1]

    def joint(effects: AnyArray) -> AnyArray:
        log_rate = tows.design @ coefficients + effects  # equation 1
        random_effects = 0.5 * (jnp.exp(log_tau) * effects**2 - log_tau).sum()  # equation 5
        return random_effects - log_likelihood(log_rate, log_r, tows)

    # Each cell's effect bears on its own tows alone, so each is a problem in one unknown.
    mode = newton(jax.grad(joint), jnp.zeros(len(tows.design)))
    _, curvature = slopes(jax.grad(joint), mode)
    laplace = joint(mode) + 0.5 * jnp.log(curvature).sum()
    return laplace + penalties(coefficients, tows) + precision_prior(log_tau, precision_penalty)


def precision_prior(log_tau: AnyArray, b: float) -> AnyArray:
    """Equation 6, the lognormal prior on τ: b (log τ)² + log τ. With b = 0 there is no prior.

    The paper prints − log τ, which would not be a lognormal density.
    """
    return jnp.where(b > 0, b * log_tau**2 + log_tau, 0.0)

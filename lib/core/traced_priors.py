"""Priors in the form that a compiled function of JAX takes as an argument."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from ..support.autodiff import as_argument
from ..support.types import AnyArray
from .priors import DISTRIBUTIONS, Prior

for _kind in DISTRIBUTIONS.values():
    as_argument(_kind)


class _TabulatedPrior(NamedTuple):
    log_values: AnyArray
    log_densities: AnyArray

    def log_kernel(self, value: AnyArray) -> AnyArray:
        return jnp.interp(jnp.log(value), self.log_values, self.log_densities, -jnp.inf, -jnp.inf)


def differentiable(prior: Prior | float) -> Any:
    """A prior as a compiled function takes it. One of a user's own kind becomes a fine table."""
    if not isinstance(prior, Prior) or type(prior) in DISTRIBUTIONS.values():
        return prior
    values = np.unique(prior.from_score(np.linspace(-8, 8, 4001)))
    values = values[(values > 0) & np.isfinite(values)]
    return _TabulatedPrior(np.log(values), prior.uncut_log_density(values))

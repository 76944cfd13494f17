"""A log density that JAX can compile and differentiate."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from ..support.autodiff import compiled, on_device
from ..support.types import AnyArray, Array

LogDensity = Callable[[AnyArray, Any], AnyArray]
"""Given one point and some data, the log density there, up to a constant."""
_BLOCK = 1280


class Density:
    """A function and its data. Densities with one function and one shape share compiled code."""

    def __init__(self, function: LogDensity, data: Any = None) -> None:
        self.function, self.data = function, on_device(data)

    def __call__(self, points: Array) -> Array:
        """The log density of each row; minus infinity where the arithmetic fails."""
        values = _at_each(self.function, points, self.data)
        return np.where(np.isfinite(values), values, -np.inf)


def _log_densities(function: LogDensity, points: AnyArray, data: Any) -> AnyArray:
    return jax.vmap(function, in_axes=(0, None))(points, data)


_at_each = compiled(_log_densities, static=("function",))


def in_blocks(function: Callable[[Array, Any], Any], points: Array, data: Any) -> Any:
    """Call a compiled function of rows on any number of them, always in blocks of one shape."""
    data, parts = on_device(data), []
    for first in range(0, len(points), _BLOCK):
        block = points[first : first + _BLOCK]
        parts.append(function(np.resize(block, (_BLOCK, points.shape[1])), data))
    return jax.tree.map(lambda *blocks: np.concatenate(blocks)[: len(points)], *parts)

"""What lets one piece of array code run under NumPy and under JAX.

A model takes its operations from its arguments: `xp = namespace(abundance)`, and then `xp.log`.
Given NumPy arrays it computes at once. Given JAX arrays it can be differentiated and compiled.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .types import AnyArray, Array

State = TypeVar("State")


def namespace(*values: AnyArray) -> Any:
    """`jax.numpy` if any of the values is a JAX array, and otherwise `numpy`."""
    for value in values:
        if not isinstance(value, np.ndarray | np.generic) and hasattr(value, "__array_namespace__"):
            return value.__array_namespace__()
    return np


def scan(
    step: Callable[[State, AnyArray], tuple[State, tuple[AnyArray, ...]]],
    state: State,
    rows: AnyArray,
) -> tuple[AnyArray, ...]:
    """Run `state, outputs = step(state, row)` for each row, and stack each of the outputs."""
    if namespace(rows) is not np:
        from jax import lax

        return lax.scan(step, state, rows)[1]
    by_row = []
    for row in rows:
        state, outputs = step(state, row)
        by_row.append(outputs)
    return tuple(np.stack(output) for output in zip(*by_row, strict=True))


def least_root(
    function: Callable[..., AnyArray], guess: AnyArray, *arguments: AnyArray
) -> AnyArray:
    """For each element, the least x at which `function(x, *arguments)` is zero, or NaN if none.

    The function must be convex, and falling at the `guess` with a slope between −1 and 0.
    """
    if namespace(guess) is not np:
        from .autodiff import newton

        return newton(lambda x: function(x, *arguments), guess)
    guess, *flat = (each.ravel() for each in np.broadcast_arrays(guess, *arguments))
    value = function(guess, *flat)  # the first step takes the slope to be −1
    shape = np.broadcast(*arguments).shape
    return _secant(function, guess + value, value, value, flat).reshape(shape)


def _secant(
    function: Callable[..., Array],
    x: Array,
    last_change: Array,
    last_value: Array,
    arguments: list[Array],
    rounds_left: int = 50,
) -> Array:
    """The secant method. SciPy's would go on with every element until the slowest had settled."""
    value = function(x, *arguments)
    slope = (value - last_value) / last_change
    slope[np.abs(last_change) < 1e-9] = -1  # so short a step shows only rounding error
    change = -value / slope
    x = x + change
    # A convex function that has turned upward without reaching zero never will.
    x[slope >= 0] = np.nan
    # The error after a small change is far smaller still.
    rest = np.flatnonzero((np.abs(change) > 1e-5) & (slope < 0))
    if rounds_left == 0:
        x[rest] = np.nan
    elif len(rest):
        arguments = [each[rest] for each in arguments]
        x[rest] = _secant(function, x[rest], change[rest], value[rest], arguments, rounds_left - 1)
    return x

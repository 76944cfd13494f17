"""Names for the kinds of value that every layer passes around."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
AnyArray: TypeAlias = Any
"""An array of NumPy or of JAX, or a number."""
Integers: TypeAlias = NDArray[np.int64]
Draws: TypeAlias = Mapping[str, Array]
"""Values by parameter name. The last axis of every array runs over the draws."""
Seed: TypeAlias = int | np.random.Generator


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the place and the cause."""


class UnknownName(InputError, KeyError):
    """A name that matches nothing in a table. A program may catch it as a `KeyError` too."""

    __str__ = InputError.__str__


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a place before the message of any error in the input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None

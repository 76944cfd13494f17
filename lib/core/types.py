"""Names for the kinds of value that every layer passes around."""

import difflib
from collections.abc import Iterable, Mapping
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


def suggestion(word: str, choices: Iterable[str]) -> str:
    """What to say to someone who wrote `word`, which is not one of the `choices`.

    >>> suggestion("wieghting", ["kind", "weighting"])
    "did you mean 'weighting'?"
    """
    known = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), known, 1, cutoff=0.5)
    return (
        f"did you mean {known[near[0]]!r}?" if near else f"choose from {', '.join(known.values())}"
    )

"""When in its year a stock is counted, or seen by an index."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy import sparse

from ...core.stock import Index, Stock
from ...support import given
from ...support.types import Array, InputError, naming

Timing = Literal["start", "middle"] | float | Mapping[str, float]
_FRACTIONS = {"start": 0.0, "middle": 0.5}


def at_time(abundance: Array, time: str) -> Array:
    """From abundance at the turns of the years, that at the "start", "middle" or "end" of each."""
    if time == "start":
        return abundance[:-1]
    if time == "end":
        return abundance[1:]
    return (abundance[:-1] + abundance[1:]) / 2


def at_times(abundance: Array, times: Array) -> Array:
    """Abundance a fraction f of the way through year t: (1 − f) N[t] + f N[t + 1].

    `times` holds each t + f. So each turn of a year counts by how near it is, up to a year away.

    >>> at_times(np.array([100.0, 80.0, 90.0]), np.array([0.25, 1, 2])).tolist()
    [95.0, 80.0, 90.0]
    """
    distance = np.abs(times[:, None] - np.arange(len(abundance)))
    return np.asarray(sparse.csr_array(np.maximum(1 - distance, 0)) @ abundance)


def fractions(timing: Timing, stock: Stock) -> dict[str, float]:
    """By series, the fraction of the year at which it is taken, unless its own years say."""
    if not isinstance(timing, Mapping):
        return dict.fromkeys(stock.series, _fraction("index_timing", timing))
    found = dict.fromkeys(stock.series, 0.0)
    with naming("index_timing"):
        for name, fraction in timing.items():
            if stock.index(name).timing:
                raise InputError(f"{name!r} has decimal years, which give its timing already")
            found[name] = _fraction(f"the fraction of the year for {name!r}", fraction)
    return found


def _fraction(name: str, timing: str | float) -> float:
    if isinstance(timing, str):
        return _FRACTIONS[given.choice(name, timing, _FRACTIONS)]
    return given.number(name, timing, 0, 1)


def last_year_for(index: Index, fraction: float, last_catch_year: int) -> int:
    """The last year in which an index can have a value.

    Abundance at the very start of a year does not depend on that year's catch.
    """
    next_year = last_catch_year + 1
    return next_year if index.timing.get(next_year, fraction) == 0 else last_catch_year

"""The parameters of the age-structured model, and which of them are estimated.

A `point` is one list of the logs of those that are estimated, in the order of `Parameters`.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...support.arrays import namespace
from ...support.types import AnyArray, Array

FREE = np.nan
"""Stands for a parameter that is estimated."""


class Parameters(NamedTuple):
    """Only the product of a fleet's catchability and its effort can be known, and that is F."""

    R0: AnyArray
    pup_survival: AnyArray
    typical_F: AnyArray  # by fleet: the level around which its modern F varies
    first_F: AnyArray  # by fleet: in the first year
    modern_F: AnyArray  # by fleet and year; zero in a historic year, and where there is no catch
    q_odds: AnyArray  # by survey: q / (bound − q), which keeps a catchability under its bound
    cv: AnyArray


@dataclass(frozen=True, eq=False)
class Layout:
    """Each parameter's `place` in a point, or −1 if it is not estimated and has a `fixed` value."""

    place: Parameters
    fixed: Parameters

    @classmethod
    def of(cls, values: Parameters) -> Self:
        """Number the values that are `FREE`."""
        places, count = [], 0
        for each in values:
            free = np.isnan(each)
            places.append(np.where(free, count + free.cumsum().reshape(free.shape) - 1, -1))
            count += int(free.sum())
        return cls(Parameters(*places), Parameters(*(np.nan_to_num(each) for each in values)))

    @property
    def size(self) -> int:
        """The length of a point."""
        return sum(int((place >= 0).sum()) for place in self.place)

    def parameters(self, point: AnyArray) -> Parameters:
        """All the parameters, at a point."""
        xp = namespace(point)
        values, pairs = xp.exp(point), zip(self.place, self.fixed, strict=True)
        return Parameters(*(xp.where(place >= 0, values[place], fixed) for place, fixed in pairs))

    def gather(self, values: Parameters) -> Array:
        """Of a value for each parameter, those of the estimated ones, in the order of a point."""
        pairs = zip(values, self.place, strict=True)
        return np.concatenate([np.broadcast_to(v, place.shape)[place >= 0] for v, place in pairs])

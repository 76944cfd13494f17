"""A stock's index values, laid out as a likelihood takes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..support.notes import of_kind
from ..support.types import Array, InputError, Integers
from .remarks import Remark
from .stock import Stock


@dataclass(frozen=True, eq=False)
class Observations:
    """All of a stock's index values in one list, series after series.

    Each value has its `series`, as a place in `names`, and its `row`, which counts the years
    since the model's first. It was taken a `fraction` of the way through that year. `count` is the
    number of values in each series. Values from one time share a place in `times`, unless they
    are kept `apart`.
    """

    names: list[str]
    series: Integers
    row: Integers
    fraction: Array
    log_index: Array
    cv: Array
    count: Array
    apart: bool = False

    @classmethod
    def of(cls, stock: Stock, first_year: int, timing: Mapping[str, float] | None = None) -> Self:
        """List the observations of a stock. `timing` serves the series that have none."""
        indices, timing = stock.indices, timing or {}
        count = np.array([len(index.years) for index in indices], dtype=int)
        fraction = [
            index.timing.get(year, timing.get(index.name, 0.0))
            for index in indices
            for year in index.years
        ]
        return cls(
            names=stock.series,
            series=np.repeat(np.arange(len(count)), count),
            row=np.array([year for index in indices for year in index.years], int) - first_year,
            fraction=np.array(fraction),
            log_index=np.log([value for index in indices for value in index.values]),
            cv=np.array([cv for index in indices for cv in index.cv]),
            count=count.astype(float),
        )

    @cached_property
    def times(self) -> Array:
        """Each time at which a value was taken, in years from the start of the model's first."""
        times = self.row + self.fraction
        return times if self.apart else np.unique(times)

    @cached_property
    def time(self) -> Integers:
        """Each observation's place in `times`."""
        if self.apart:
            return np.arange(len(self.row))
        return self.times.searchsorted(self.row + self.fraction)

    def require_cv(self, first_year: int, purpose: str, notes: Sequence[str] = ()) -> None:
        """Refuse to go on where an observation has no CV. The stock's `notes` may say why."""
        missing = np.flatnonzero(~(self.cv > 0))
        if len(missing):
            name, year = self.names[self.series[missing[0]]], first_year + self.row[missing[0]]
            why = "".join(f" ({note})" for note in of_kind(notes, Remark.ERRORS))
            raise InputError(
                f"index {name!r}: {year} has no positive CV, which {purpose} needs{why}"
            )

    def total(self, values: Array) -> Array:
        """Add up a value of each observation within each series."""
        starts = self.count.cumsum() - self.count
        return np.add.reduceat(values, starts.astype(int))

    def series_mean(self, values: Array) -> Array:
        """For each observation, the mean of a value over its series."""
        return (self.total(values) / self.count)[self.series]

    def by_series_and_year(self, values: Array | float, years: int) -> Array:
        """A value of each observation in a table, with zero where a series has none."""
        table = np.zeros((len(self.names), years))
        table[self.series, self.row] = values
        return table

    def by_series_and_time(self, values: Array | float) -> Array:
        """The same, with a column for each of the `times`."""
        table = np.zeros((len(self.names), len(self.times)))
        table[self.series, self.time] = values
        return table

    @cached_property
    def relative_precision(self) -> Array:
        """Each observation's weight, mean(CV²)/CV², with the mean taken over its series."""
        return self.series_mean(self.cv**2) / self.cv**2


def require_indices(stock: Stock) -> Stock:
    """Refuse a stock that has only catches."""
    if not stock.indices:
        raise InputError(f"{stock.name} has no index of abundance")
    return stock

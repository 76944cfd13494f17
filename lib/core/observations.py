"""A stock's index values, laid out as a likelihood takes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .stock import Stock
from .types import Array, InputError, Integers


@dataclass(frozen=True, eq=False)
class Observations:
    """All of a stock's index values in one list, series after series.

    Each value has its `series`, as a place in `names`, and its `row`, which counts the years
    since the model's first. `count` is the number of values in each series.
    """

    names: list[str]
    series: Integers
    row: Integers
    log_index: Array
    cv: Array
    count: Array

    @classmethod
    def of(cls, stock: Stock, first_year: int) -> Self:
        """List the observations of a stock."""
        if not stock.indices:
            raise InputError(f"{stock.name} has no index of abundance")
        count = np.array([len(index.years) for index in stock.indices])
        return cls(
            names=stock.series,
            series=np.repeat(np.arange(len(count)), count),
            row=np.concatenate([index.years for index in stock.indices]) - first_year,
            log_index=np.log(np.concatenate([index.values for index in stock.indices])),
            cv=np.concatenate([index.cv for index in stock.indices]),
            count=count.astype(float),
        )

    def require_cv(self, first_year: int, purpose: str, notes: Sequence[str] = ()) -> None:
        """Refuse to go on where an observation has no CV. The stock's `notes` may say why."""
        missing = np.flatnonzero(~(self.cv > 0))
        if len(missing):
            name, year = self.names[self.series[missing[0]]], first_year + self.row[missing[0]]
            why = "".join(f" ({note})" for note in notes if "errors" in note)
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

    @cached_property
    def relative_precision(self) -> Array:
        """Each observation's weight, mean(CV²)/CV², with the mean taken over its series."""
        return self.series_mean(self.cv**2) / self.cv**2

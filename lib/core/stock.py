"""The data of an assessment: a catch for every year, and indices of abundance."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from .sheets import Sheet
from .tables import catch_table, index_table
from .types import Array, InputError, Integers, suggestion


@dataclass(frozen=True, eq=False)
class Index:
    """One series that is thought to be proportional to abundance, such as a survey's catch rate.

    `cv` holds each value's coefficient of variation, or NaN where none is known.
    """

    name: str
    years: Integers
    values: Array
    cv: Array

    def __post_init__(self) -> None:
        place = f"index {self.name!r}"
        _require_distinct(place, self.years)
        _require(place, self.years, np.isfinite(self.values) & (self.values > 0), "is not positive")
        _require(place, self.years, ~(self.cv < 0) & ~np.isinf(self.cv), "has an impossible CV")

    def between(self, first: int, last: int) -> Self:
        """The part of the series from year `first` to year `last`, both included."""
        kept = (self.years >= first) & (self.years <= last)
        return replace(self, years=self.years[kept], values=self.values[kept], cv=self.cv[kept])


@dataclass(frozen=True, eq=False)
class Stock:
    """Catches for consecutive `years`, any number of indices, and `notes` on their reading."""

    name: str
    years: Integers
    catch: Array
    indices: tuple[Index, ...]
    unit: str = "catch units"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.years) == 0:
            raise InputError("catch: there are no years")
        _require_distinct("catch", self.years)
        steps = np.diff(self.years) != 1
        if steps.any():
            raise InputError(f"catch: {self.years[steps.argmax()] + 1} is missing")
        _require("catch", self.years, np.isfinite(self.catch), "is missing")
        _require("catch", self.years, self.catch >= 0, "is negative")
        repeated = pd.Index(self.series).duplicated()
        if repeated.any():
            raise InputError(f"two indices are named {self.series[repeated.argmax()]!r}")

    @classmethod
    def from_frames(
        cls,
        catch: pd.DataFrame,
        indices: pd.DataFrame,
        name: str = "Stock",
        unit: str = unit,
        *,
        standard_errors: pd.DataFrame | None = None,
        catch_columns: Sequence[str] | None = None,
    ) -> Self:
        """Build a stock from data frames, which are laid out and checked as a stock file's tables.

        `catch` has `year` and a catch; of several, `catch_columns` says which to add up. `indices`
        is long (`year, series, index` and perhaps `cv`) or wide (`year` and a column a series).
        Whatever is dropped gets a warning, which is also kept in `notes`.

        >>> catch = pd.DataFrame({"year": [2001, 2000], "catch": [12, 10]})
        >>> stock = Stock.from_frames(catch, pd.DataFrame({"year": [2000], "survey": [3.1]}))
        >>> stock.catch.tolist(), stock.series
        ([10.0, 12.0], ['survey'])
        """
        frames = {"catch": catch, "indices": indices, "standard_errors": standard_errors}
        sheets = {k: Sheet.of_frame(frame, k) for k, frame in frames.items() if frame is not None}
        return cls.from_sheets(sheets, name, unit, catch_columns).warn()

    @classmethod
    def from_sheets(
        cls,
        sheets: Mapping[str, Sheet],
        name: str,
        unit: str,
        catch_columns: Sequence[str] | None = None,
    ) -> Self:
        """Build a stock from the sheets `catch`, `indices` and perhaps `standard_errors`."""
        catch = catch_table(sheets["catch"], catch_columns)
        indices = index_table(sheets["indices"], sheets.get("standard_errors"))
        series = tuple(
            Index(str(label), *(rows[k].to_numpy(copy=True) for k in ("year", "index", "cv")))
            for label, rows in indices.groupby("series", sort=False)
        )
        notes = tuple(note for sheet in sheets.values() for note in sheet.notes)
        years, taken = (catch[k].to_numpy(copy=True) for k in ("year", "catch"))
        return cls(name, years, taken, series, unit, notes)

    @property
    def series(self) -> list[str]:
        """The names of the indices."""
        return [index.name for index in self.indices]

    def index(self, name: str) -> Index:
        """The index with this name."""
        if name not in self.series:
            raise InputError(f"{self.name} has no index {name!r}; {suggestion(name, self.series)}")
        return self.indices[self.series.index(name)]

    def by_year(self) -> pd.DataFrame:
        """A row for each year, with the catch, each index, and its CV if it has any."""
        columns = [pd.Series(self.catch, self.years, name="catch")]
        for index in self.indices:
            columns.append(pd.Series(index.values, index.years, name=index.name))
            if not np.isnan(index.cv).all():
                columns.append(pd.Series(index.cv, index.years, name=f"{index.name} cv"))
        return pd.concat(columns, axis=1, sort=True).reset_index(names="year")

    def catch_in(self, year: int) -> float:
        """The catch of one year."""
        if year not in self.years:
            raise InputError(f"{self.name} has no catch for {year}")
        return float(self.catch[year - self.years[0]])

    def with_catch(self, changes: Mapping[int, float]) -> Self:
        """The same stock with the catches of some years replaced or added."""
        catch = pd.Series(dict(zip(self.years, self.catch, strict=True)) | dict(changes))
        catch = catch.sort_index()
        return replace(self, years=catch.index.to_numpy(np.int64), catch=catch.to_numpy(float))

    def with_indices(self, *indices: Index) -> Self:
        """The same catches with these indices, leaving out any that is empty."""
        return replace(self, indices=tuple(index for index in indices if len(index.years)))

    def warn(self) -> Self:
        """Raise each of the `notes` as a warning."""
        for note in self.notes:
            warnings.warn(note, stacklevel=3)
        return self

    def noting(self, *notes: str) -> Self:
        """The same stock with more `notes`."""
        return replace(self, notes=self.notes + notes)

    def within(self, first_year: int) -> Self:
        """Drop, with a note, index values from before `first_year` or after the last catch."""
        last, notes = self.years[-1], []
        for index in self.indices:
            outside = index.years[(index.years < first_year) | (index.years > last)]
            if len(outside):
                notes.append(
                    f"index {index.name!r}: {', '.join(map(str, outside))} dropped, as the model "
                    f"runs from first_year {first_year} to the last catch, in {last}"
                )
        kept = (index.between(first_year, last) for index in self.indices)
        return self.with_indices(*kept).noting(*notes)

    def until(self, year: int) -> Self:
        """The stock as it was known at the end of `year`."""
        kept = self.years <= year
        shorter = replace(self, years=self.years[kept], catch=self.catch[kept])
        return shorter.with_indices(*(index.between(0, year) for index in self.indices))


def _require(place: str, years: Integers, good: np.ndarray, fault: str) -> None:
    if not good.all():
        raise InputError(f"{place}: {years[~good][0]} {fault}")


def _require_distinct(place: str, years: Integers) -> None:
    _require(place, years, ~pd.Index(years).duplicated(), "appears more than once")

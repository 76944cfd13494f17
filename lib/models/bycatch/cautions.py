"""Tows and effort that the bycatch model can use, but that are probably mistakes."""

from collections.abc import Iterator
from enum import Enum

import numpy as np
import pandas as pd

from ...support.notes import Note
from .tables import OBSERVER


class Caution(Enum):
    """The first four are about tows, and the rest about effort."""

    REPEATED_TOWS = (
        "every tow of {place} is repeated {copies} times, which makes the sd too small; remove the "
        "copies"
    )
    NO_EMPTY_TOWS = (
        "no tow has a catch of zero; include the empty tows, or the bycatch is too large, and "
        "check that the columns catch and hours are not swapped"
    )
    NOT_COUNTS = "most catches are not whole numbers; catch must count animals, not weight"
    LONG_TOWS = (
        "the median of the {source} tows is {hours:g} hours; if these are minutes, divide them by "
        "60, as tows and effort must have the same unit"
    )
    REPEATED_EFFORT = (
        "effort repeats a year and stratum in row {row} ({count} such rows in all), and the hours "
        "were added; remove any copy, or add a column, such as the month or the trip, that tells "
        "these rows apart"
    )
    LARGE_SD = "{name}_sd is above {name} in most rows; check that they are not swapped"
    SMALL_EFFORT = (
        "in {year} the observed tows have {seen:,.6g} hours, but the whole fleet has only "
        "{hours:,.6g}; give effort in the unit of the tows, and not in days or thousands"
    )


def tow_cautions(tows: pd.DataFrame) -> Iterator[Note]:
    """Signs that checked tows are repeated, swapped or in the wrong unit."""
    catch = tows["catch"]
    # Two tows are often alike by chance, so we look for a divisor that all the counts share.
    rows = pd.util.hash_pandas_object(tows, index=False)
    for place, part in [("the table", rows), *rows.groupby(tows["year"].to_numpy())]:
        counts = np.unique(part, return_counts=True)[1]
        if len(counts) >= 15 and (copies := np.gcd.reduce(counts)) > 1:
            yield Note(Caution.REPEATED_TOWS, place=place, copies=copies)
            break
    if catch.min() > 0:
        yield Note(Caution.NO_EMPTY_TOWS)
    if (catch[catch > 0] % 1 > 0).mean() > 0.5:
        yield Note(Caution.NOT_COUNTS)
    hours = tows.groupby("source", observed=True)["hours"].median()
    if hours.max() > 48:
        yield Note(Caution.LONG_TOWS, source=hours.idxmax(), hours=hours.max())


def observed_hours(tows: pd.DataFrame, strata: tuple[str, ...]) -> pd.DataFrame:
    """The hours of the fleet's own tows, as `observed`, in a row for each year and stratum."""
    own = tows[tows["source"] == OBSERVER].groupby(["year", *strata], observed=True)
    return own["hours"].sum().reset_index(name="observed")


def effort_cautions(effort: pd.DataFrame, observed: pd.DataFrame) -> Iterator[Note]:
    """Signs that checked effort is repeated, swapped with its sd, or in another unit than tows."""
    keys = list(observed.columns.drop("observed"))
    fished = effort[effort["hours"] > 0]
    alike = fished.drop(columns=["hours", "hours_sd"], errors="ignore").duplicated()
    if 0 < alike.mean() < 0.9:  # with more, it is plainly a table of trips
        yield Note(Caution.REPEATED_EFFORT, row=alike.idxmax(), count=alike.sum())
    for name in ("hours", "nets"):
        if f"{name}_sd" in fished and (fished[f"{name}_sd"] > fished.get(name, 1)).mean() > 0.5:
            yield Note(Caution.LARGE_SD, name=name)
    towed = fished.assign(hours=fished["hours"] * fished.get("nets", 1))
    both = towed.groupby(keys, observed=True)[["hours"]].sum().join(observed.set_index(keys))
    for year, (hours, seen) in both.groupby("year").sum().iterrows():
        if seen > 1.05 * hours:
            yield Note(Caution.SMALL_EFFORT, year=year, seen=seen, hours=hours)
            break

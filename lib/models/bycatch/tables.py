"""Check a table of tows or of effort, and name the row of any value that cannot be used."""

import numpy as np
import pandas as pd

from ...support import given
from ...support.spelling import misspelling_of
from ...support.types import InputError

OBSERVER, RESEARCH = "observer", "research"
_COLUMNS = ("year", "source", "hours", "catch", "hours_sd", "nets", "nets_sd")
RESERVED = (*_COLUMNS, "mean", "dataset", "cell", "repeats")
"""Columns and coefficients that have a meaning of their own."""


def checked_tows(tows: pd.DataFrame, strata: tuple[str, ...]) -> pd.DataFrame:
    """The tows, with their years as integers."""
    given.instance("tows", tows, pd.DataFrame)
    _check(tows, "tows", ["year", "hours", "catch"], [*strata, "source"], positive="hours")
    unknown = ~tows["source"].isin([OBSERVER, RESEARCH])
    refuse(tows, "tows", "source", unknown, "is not observer or research")
    if not (tows["catch"] > 0).any():
        raise InputError("tows: none has a catch, so there is no rate to estimate")
    return tows.astype({"year": int})


def checked_effort(effort: pd.DataFrame, strata: tuple[str, ...]) -> pd.DataFrame:
    """The effort, with its years as integers, and with every optional column."""
    given.instance("effort", effort, pd.DataFrame)
    optional = {"hours_sd": 0.0, "nets": 1.0, "nets_sd": 0.0}
    for column in effort.columns.difference([*RESERVED, *strata], sort=False):
        meant = misspelling_of(str(column), optional)
        if meant and meant not in effort:
            raise InputError(f"effort: column {column!r} is not used; did you mean {meant!r}?")
    effort = effort.assign(**{k: v for k, v in optional.items() if k not in effort})
    _check(effort, "effort", ["year", "hours", *optional], list(strata))
    effort = effort.astype({"year": int})
    _refuse_copies(effort[effort["hours"] > 0], ["year", *strata])
    years = effort.groupby("year")[["nets", "nets_sd"]]
    for column, varies in (years.transform("nunique") > 1).items():
        refuse(effort, "effort", column, varies, "differs from others of its year")
    return effort


def _check(
    rows: pd.DataFrame, place: str, numbers: list[str], labels: list[str], positive: str = ""
) -> None:
    if rows.empty:
        raise InputError(f"{place}: there are no rows")
    for column in numbers + labels:
        if column not in rows:
            raise InputError(
                f"{place}: there is no column {column!r}; it has {', '.join(map(str, rows))}"
            )
        if list(rows).count(column) > 1:
            raise InputError(f"{place}: two columns are named {column!r}")
        refuse(rows, place, column, rows[column].isna(), "is missing")
    for column in labels:
        if len({isinstance(level, str) for level in rows[column].unique()}) > 1:
            raise InputError(f"{place}: column {column!r} mixes text and numbers")
    for column in numbers:
        values = pd.to_numeric(rows[column], errors="coerce").to_numpy(float)
        refuse(rows, place, column, ~np.isfinite(values), "is not a number")
        if not pd.api.types.is_numeric_dtype(rows[column]):
            raise InputError(f"{place}: column {column!r} holds text, not numbers")
        refuse(rows, place, column, values < 0, "is negative")
        if column == "year":
            refuse(rows, place, column, values != values.round(), "is not a whole number")
        if column == positive:
            fault = "must be more than zero; check that the columns catch and hours are not swapped"
            refuse(rows, place, column, values == 0, fault)


def _refuse_copies(effort: pd.DataFrame, keys: list[str]) -> None:
    """In a table of trips, a few rows may be the same by chance, so those are let through."""
    copies = effort.duplicated()
    whole_year = effort.duplicated(keep=False).groupby(effort["year"].to_numpy()).all().any()
    if whole_year or not effort[~copies].duplicated(keys).any():
        fault = (
            "is in a row that is repeated, so its hours would count twice; remove the copy, or add "
            "a column, such as the month or the trip, that tells the two rows apart"
        )
        refuse(effort, "effort", "year", copies, fault)


def refuse(
    rows: pd.DataFrame, place: str, column: str, wrong: pd.Series | np.ndarray, fault: str
) -> None:
    """Stop at the first row that is `wrong`, if there is one."""
    if wrong.any():
        first = int(np.argmax(wrong))
        raise InputError(
            f"{place}, row {rows.index[first]}: {column} {rows[column].iloc[first]} {fault}"
        )

"""What catch and index tables share: their years, their columns and their messages."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..support.spelling import suggestion
from ..support.types import Array, InputError, Integers
from .numerals import glance, is_text
from .second_years import FISHING_YEAR, require_same_years
from .sheets import ONE_HEADING, Sheet, key

MOST_YEARS, MOST_SERIES = 500, 200
_YEAR = re.compile(r"(?:FY ?)?(\d[,. '’]?\d{3}|\d{1,3})([.,]0+)?")
_DECIMAL_YEAR = re.compile(r"\d{4}[.,]\d+")


def years_of(sheet: Sheet, decimal: bool = False) -> Integers:
    """Each row's year. A fishing year such as 1991/92 takes the year in which it starts.

    If `decimal` years such as 1991.75 are allowed and there is one, the result holds floats.
    """
    if not sheet.rows:
        raise InputError(f"{sheet.source}: there are no rows under the header")
    first = sheet.year_columns[0]
    require_same_years(sheet, first)
    years = _years_in(sheet, first, decimal)
    for column in sheet.year_columns[1:]:  # such as 92 and 95, which are not dates as they stand
        if (np.abs(glance(sheet, column) - years) >= 1).any():
            raise InputError(f"{sheet.source}: there are several columns of years, and they differ")
    if max(years) - min(years) >= MOST_YEARS:
        raise InputError(
            f"{sheet.source}: {min(years)} to {max(years)} is over the limit of {MOST_YEARS} years"
        )
    sheet.roles |= {sheet.header[column]: "the year" for column in sheet.year_columns}
    return np.array(years)


def _years_in(sheet: Sheet, column: int, decimal: bool) -> list[float]:
    years, fishing_years = list[float](), []
    for line, cells in sheet.rows:
        text = str(cells[column])
        plain, split = _YEAR.fullmatch(text), FISHING_YEAR.fullmatch(text)
        if plain:
            years.append(int(re.sub(r"\D", "", plain[1])))
        elif split and str(int(split[1]) + 1).endswith(split[2]):
            years.append(int(split[1]))
            fishing_years.append(split)
        elif _DECIMAL_YEAR.fullmatch(text):
            if not decimal:
                raise InputError(
                    f"{sheet.place(line)}: {text[:40]!r} is not a year of catch; only an index, "
                    "in a table of its own, can have decimal years. Add up the catch of each year"
                )
            years.append(float(text.replace(",", ".")))
        elif not text:
            raise InputError(
                f"{sheet.place(line)}: the year is blank; write it in every row, with no merged "
                "cells, and keep the headings to one row"
            )
        else:
            raise InputError(
                f"{sheet.place(line)}: {text[:40]!r} is not a year, such as 1995 or 1995/96"
            )
    if times := [year for year in years if year % 1]:
        time = min(times)
        sheet.note(
            f"the years are decimal, so {time} is {time % 1:.0%} of the way into {int(time)}"
        )
    if fishing_years:
        first = min(fishing_years, key=lambda split: split[1])
        sheet.note(f"a fishing year takes the year of its start, so {first[0]} is {first[1]}")
    return years


def data_columns(sheet: Sheet) -> dict[str, int]:
    """The columns beside the years, less empty ones and the row numbers that R and pandas write."""
    found: dict[str, int] = {}
    for column, name in enumerate(sheet.header):
        if not name or name.startswith("Unnamed: "):
            if column > sheet.year_columns[0] and any(row[column] != "" for _, row in sheet.rows):
                raise InputError(
                    f"{sheet.source}: column {column + 1} has values but no heading; {ONE_HEADING}"
                )
        elif name.casefold() in map(str.casefold, found):
            raise InputError(f"{sheet.source}: two columns are named {name!r}")
        elif column not in sheet.year_columns:
            found[name] = column
    return found


def numeric_columns(sheet: Sheet, columns: dict[str, int]) -> dict[str, Array]:
    """A first look at the values of those columns that do not hold words."""
    found = {name: glance(sheet, k) for name, k in columns.items() if not is_text(sheet, k)}
    if not found:
        raise InputError(f"{sheet.source}: there is no column of numbers beside the years")
    return found


def named(sheet: Sheet, name: str, choices: Iterable[str], what: str = "column") -> str:
    """The choice that a user means by `name`, whatever its case and punctuation."""
    choices = list(choices)
    for same in (str, str.casefold, key):
        found = [choice for choice in choices if same(choice) == same(name)]
        if found:
            return found[0]
    raise InputError(f"{sheet.source}: there is no {what} {name!r}; {suggestion(name, choices)}")


def labels_in(sheet: Sheet, column: int, what: str) -> list[str]:
    """Each row's series or fleet."""
    names, spellings = [], dict[str, str]()
    for line, cells in sheet.rows:
        cell = cells[column]
        name = f"{cell:g}" if isinstance(cell, float) else cell
        if not name:
            raise InputError(f"{sheet.place(line, column)}: the name of the {what} is missing")
        first = spellings.setdefault(name.casefold(), name)
        if first != name:
            raise InputError(f"{sheet.place(line)}: {name!r} and {first!r} differ only in case")
        names.append(name)
    note_alike(sheet, spellings.values())
    return names


def note_alike(sheet: Sheet, names: Iterable[str]) -> None:
    """Tell of names that differ only in their punctuation, and may be meant as one."""
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(key(name), []).append(name)
    for group in (group for group in alike.values() if len(group) > 1):
        sheet.note(f"{' and '.join(map(repr, group))} were kept apart")


def require_distinct(
    sheet: Sheet, years: Integers, labels: Sequence[str] | None = None, what: str = "index"
) -> None:
    """Refuse a year that stands twice, or twice for one series or fleet."""
    first_rows: dict[tuple[str, int], int] = {}
    for row, (name, year) in enumerate(zip(labels or [""] * len(years), years, strict=True)):
        first = first_rows.setdefault((name, year), row)
        if first != row:
            (line, cells), (first_line, first_cells) = sheet.rows[row], sheet.rows[first]
            repeated = f"{year} of {what} {name!r}" if name else str(year)
            differ = [h for h, a, b in zip(sheet.header, cells, first_cells, strict=True) if a != b]
            way_out = "an index takes one value a year, so keep one or make a series of each"
            if what == "fleet":
                way_out = "to add them up, name the column that tells them apart fleet or season"
            raise InputError(
                f"{sheet.place(line)}: {repeated} is repeated from {sheet.row_word} {first_line}; "
                + (f"the rows differ in {quoted(differ)}; {way_out}" if differ else "keep one")
            )


def refuse(
    sheet: Sheet, years: Integers, columns: Sequence[int], wrong: np.ndarray, fault: str
) -> None:
    """Name the first cell that is `wrong`. The `fault` has a place for its year."""
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        place = sheet.place(sheet.rows[row][0], columns[column])
        raise InputError(f"{place}: {fault.format(years[row])}")


def quoted(names: Iterable[str]) -> str:
    """Some names, for a message."""
    return ", ".join(map(repr, names))

"""Find a second column of years in a table, which may date some of its values differently."""

import re

import numpy as np

from ..support.types import Array, InputError
from .headings import Heading
from .numerals import is_blank, parse
from .sheets import YEAR, Sheet

FISHING_YEAR = re.compile(r"(?:FY ?)?(\d{4}) ?[-/–—_] ?(\d{1,2}|\d{4})")
_DATE = re.compile(
    r"(?:[A-Za-z]{1,3}\d? ?|\d\d?[-/. ]\w+[-/. ]|\d\d?/)??((?:18|19|20)\d\d)(?:\D.*|\d\d|\d{4})?"
)
"""A cell with a year in it: 1991, 1991.5, 1991/92, FY1991, 15.06.1991 or 19910615."""


def require_same_years(sheet: Sheet, first: int) -> None:
    """Refuse a column that gives some row another year than the `first` column of years does."""
    years = _dates_in(sheet, first)
    for column, name in enumerate(sheet.header):
        own = _dates_in(sheet, column)
        if column == first or not _are_years(sheet, column, own, years):
            continue
        # 1991/92 agrees with 1992, and so does a season that ends in 1992 with 1991.
        shift = np.sign(_lead(sheet, first) - _lead(sheet, column))
        differs = ~np.isnan(own) & (own != years) & (own != years + shift)
        if differs.any():
            line, cells = sheet.rows[differs.argmax()]
            one, other = (str(cells[k]).removesuffix(".0") for k in (first, column))
            raise InputError(
                f"{sheet.place(line)}: there are two columns of years, and they differ: "
                f"{sheet.header[first]!r} has {one!r} and {name!r} has {other!r}. Put each value "
                "in the row of its own year, or the catch and the indices in separate tables, and "
                "keep one column of years in each"
            )
        if any(re.fullmatch(r"\d{4}[.,]0*[1-9]\d*", str(row[column])) for _, row in sheet.rows):
            sheet.note(
                f"the times of year in {name!r} are not used; to use them, make it the column of "
                "years in a table of indices alone"
            )


def _lead(sheet: Sheet, column: int) -> int:
    """1 if a column gives the year in which a season starts, and -1 if that in which it ends."""
    words = Heading.of(sheet.header[column]).words
    is_split = any(FISHING_YEAR.fullmatch(str(cells[column])) for _, cells in sheet.rows)
    return int(is_split or "start" in words) - int("end" in words)


def _dates_in(sheet: Sheet, column: int) -> Array:
    """The year in each cell, or NaN. A column that holds other numbers too has no years at all."""
    words = set(Heading.of(sheet.header[column]).words)
    may_be_short = any(words == {"survey", word} for word in YEAR)  # then 92 is 1992
    years, numbers = {}, 0
    for cell in dict.fromkeys(cells[column] for _, cells in sheet.rows):
        value = None if is_blank(cell) else parse(cell, ".")
        if date := _DATE.fullmatch(str(cell)):
            years[cell] = float(date[1])
        elif may_be_short and value and value in range(100):
            years[cell] = value + (1900 if value >= 50 else 2000)
        elif value:
            numbers += 1
        if numbers > 2:
            return np.full(len(sheet.rows), np.nan)
    return np.array([years.get(cells[column], np.nan) for _, cells in sheet.rows])


def _are_years(sheet: Sheet, column: int, own: Array, years: Array) -> bool:
    """Whether these date the rows, and are neither catches near 2000 nor the year of a report."""
    known = ~np.isnan(own)
    if column in sheet.year_columns:
        return True
    if 2 * len(set(own[known])) <= len(np.unique(years[known])):
        return False
    words = set(Heading.of(sheet.header[column]).words)
    if words & {*YEAR, "time", "date", "season"} and "per" not in words:
        return True
    steps = np.diff(own[known])
    steps = steps[steps != 0]
    in_order = max(np.isin(steps, range(1, 6)).sum(), np.isin(-steps, range(1, 6)).sum())
    return bool(in_order >= max(3, 0.75 * len(steps)))

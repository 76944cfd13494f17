"""Read the year of each row, and refuse a table that leaves it in doubt."""

import re
from collections.abc import Sequence

import numpy as np

from ..support.types import Array, Integers
from .headings import words_of
from .layouts import FULL_YEAR
from .numerals import glance, is_blank, parse
from .sheets import YEAR, Sheet
from .tables import MOST_YEARS, quoted

_WHOLE_YEAR = re.compile(r"(?:FY ?)?(\d[,. '’]?\d{3}|\d{1,3})([.,]0+)?")
_DECIMAL_YEAR = re.compile(r"\d{4}[.,]\d*[1-9]\d*")
_FISHING_YEAR = re.compile(r"(?:FY ?)?(\d{4}) ?[-/–—_] ?(\d{1,2}|\d{4})")
_BEFORE_THE_YEAR = r"[A-Za-z]{1,3}\d? ?|\d\d?[-/. ]\w+[-/. ]|\d\d?/"
_DATE = re.compile(rf"(?:{_BEFORE_THE_YEAR})??({FULL_YEAR})(?:\D.*|\d\d|\d{{4}})?")
"""A cell with a year in it: 1991, 1991.5, 1991/92, FY1991, 15.06.1991 or 19910615."""


def years_of(sheet: Sheet, decimal: bool = False) -> Integers:
    """Each row's year. A fishing year such as 1991/92 takes the year in which it starts.

    If `decimal` years such as 1991.75 are allowed and there is one, the result holds floats.
    """
    if not sheet.rows:
        raise sheet.error("there are no rows under the header")
    column = sheet.year_columns[0]
    _require_same_years(sheet, column)
    years = [_year(sheet, str(cells[column]), line, decimal) for line, cells in sheet.rows]
    if time := min((year for year in years if year % 1), default=None):
        part = f"{time % 1:.0%} of the way into {int(time)}"
        sheet.note(f"the years are decimal, so {time} is {part}")
    if fishing_years := list(filter(None, map(_FISHING_YEAR.fullmatch, sheet.texts(column)))):
        first = min(fishing_years, key=lambda split: split[1])
        sheet.note(f"a fishing year takes the year of its start, so {first[0]} is {first[1]}")
    if max(years) - min(years) >= MOST_YEARS:
        raise sheet.error(f"{min(years)} to {max(years)} is over the limit of {MOST_YEARS} years")
    sheet.roles |= {sheet.header[k]: "the year" for k in sheet.year_columns}
    return np.array(years)


def _year(sheet: Sheet, text: str, line: int, decimal: bool) -> float:
    if whole := _WHOLE_YEAR.fullmatch(text):
        return int(re.sub(r"\D", "", whole[1]))
    if (split := _FISHING_YEAR.fullmatch(text)) and str(int(split[1]) + 1).endswith(split[2]):
        return int(split[1])
    if _DECIMAL_YEAR.fullmatch(text):
        if decimal:
            return float(text.replace(",", "."))
        rule = "only an index, in a table of its own, can have decimal years"
        fix = "Add up the catch of each year"
        raise sheet.error(f"{text[:40]!r} is not a year of catch; {rule}. {fix}", line)
    if not text:
        fix = "write it in every row, with no merged cells, and keep the headings to one row"
        raise sheet.error(f"the year is blank; {fix}", line)
    raise sheet.error(f"{text[:40]!r} is not a year, such as 1995 or 1995/96", line)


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
            fix = f"the rows differ in {quoted(differ)}; {way_out}" if differ else "keep one"
            fault = f"{repeated} is repeated from {sheet.row_word} {first_line}; {fix}"
            raise sheet.error(fault, line)


def holds_dates(sheet: Sheet, column: int, years: Integers) -> bool:
    """Whether a column repeats the `years` as 1991/92 or 15.06.1991, which are not numbers."""
    return all(
        re.search(rf"^({year}|{year - 1}) ?[-/–]|^\d\d?[-/.]\d\d?[-/.]({year}|{year + 1})", cell)
        for cell, year in zip(sheet.texts(column), years.astype(int), strict=True)
    )


def _require_same_years(sheet: Sheet, first: int) -> None:
    """Refuse a column that gives some row another year than the `first` column of years does."""
    years = _dates_in(sheet, first)
    for column, name in enumerate(sheet.header):
        own = _dates_in(sheet, column)
        if column == first or not _are_years(sheet, column, own, years):
            continue
        # 1991/92 agrees with 1992, and so does a season that ends in 1992 with 1991.
        shift = np.sign(_lead(sheet, first) - _lead(sheet, column))
        differs = ~np.isnan(own) & (own != years) & (own != years + shift)
        if column in sheet.year_columns:  # under that heading, 92 and 95 are years too
            numbers = np.where(np.isnan(years), glance(sheet, first), years)
            differs |= np.abs(glance(sheet, column) - numbers) >= 1
        if differs.any():
            line, cells = sheet.rows[differs.argmax()]
            one, other = (str(cells[k]).removesuffix(".0") for k in (first, column))
            raise sheet.error(
                f"there are two columns of years, and they differ: {sheet.header[first]!r} has "
                f"{one!r} and {name!r} has {other!r}. Put each value in the row of its own year, "
                "or the catch and the indices in separate tables, and keep one column of years in "
                "each",
                line,
            )
        if any(map(_DECIMAL_YEAR.fullmatch, sheet.texts(column))):
            sheet.note(
                f"the times of year in {name!r} are not used; to use them, make it the column of "
                "years in a table of indices alone"
            )


def _lead(sheet: Sheet, column: int) -> int:
    """1 if a column gives the year in which a season starts, and -1 if that in which it ends."""
    words = words_of(sheet.header[column])
    is_split = any(map(_FISHING_YEAR.fullmatch, sheet.texts(column)))
    return int(is_split or "start" in words) - int("end" in words)


def _dates_in(sheet: Sheet, column: int) -> Array:
    """The year in each cell, or NaN. A column that holds other numbers too has no years at all."""
    words = words_of(sheet.header[column])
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
    words = words_of(sheet.header[column])
    if words & {*YEAR, "time", "date", "season"} and "per" not in words:
        return True
    steps = np.diff(own[known])
    steps = steps[steps != 0]
    in_order = max(np.isin(steps, range(1, 6)).sum(), np.isin(-steps, range(1, 6)).sum())
    return bool(in_order >= max(3, 0.75 * len(steps)))

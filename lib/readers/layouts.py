"""Bring a table that has its years across the top, or R's row names, into the usual layout."""

import re
from collections.abc import Sequence
from itertools import pairwise

Cell = str | float
Row = tuple[int, list[Cell]]
"""A line number, and the cells on that line."""
FULL_YEAR = r"(?:18|19|20)\d\d"
"""The pattern of a year from 1800 to 2099."""
_YEAR = re.compile(rf"(?:[XY]|FY ?)?({FULL_YEAR})(?:\.0|[-/–.](\d\d|\d{{4}}))?", re.IGNORECASE)


def years_across(cells: Sequence[Cell]) -> bool:
    """Whether most cells of a row are years in order, which R writes as X1992."""
    years = [int(found[1]) for cell in cells if (found := _YEAR.fullmatch(str(cell).strip()))]
    steps = [later - year for year, later in pairwise(years)]
    in_order = all(0 <= step < 10 for step in steps) or all(-10 < step <= 0 for step in steps)
    return in_order and len(set(years)) >= max(3, sum(cell != "" for cell in cells) / 2)


def turned(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header and rows with the years down the side. Each row has the number of its column."""
    years = [_YEAR.fullmatch(name) for name in header]
    first = next(k for k, year in enumerate(years) if year)
    words = [k for k, name in enumerate(header) if k < first or "unit" in name.casefold()]
    labels = [k for k in words if header[k]] or words
    names = [" ".join(str(row[k]).removesuffix(".0") for k in labels).strip() for _, row in rows]
    side = [
        "/".join(filter(None, year.groups())) if year else name
        for year, name in zip(years, header, strict=True)
    ]
    columns = [(k + 1, [side[k], *(row[k] for _, row in rows)]) for k in range(len(header))]
    kept = [(k, cells) for k, cells in columns if k - 1 not in words and set(cells) != {""}]
    return ["year", *names], kept


def has_row_names(header: list[str], rows: list[Row], year: int | None) -> bool:
    """Whether each row starts with a cell that has no heading, as R's write.table leaves it.

    The proof is that the years stand one place to the right of their heading, which is at `year`.
    """
    if {len(row) for _, row in rows} != {len(header) + 1} or all(row[-1] == "" for _, row in rows):
        return False
    if year is None:  # the years run across, and leave no heading for the names
        return bool(_YEAR.fullmatch(header[0]))
    return all(re.match(rf"{FULL_YEAR}\b|NA$", str(row[year + 1])) for _, row in rows)

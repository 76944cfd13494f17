"""What catch and index tables share: their columns, their labels and their checks."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..support.spelling import suggestion
from ..support.types import Array, Integers
from .numerals import glance, is_blank, is_text
from .sheets import ONE_HEADING, THE_CATCH, YEAR, Sheet, key

MOST_YEARS = 500


def data_columns(sheet: Sheet) -> dict[str, int]:
    """The columns beside the years, less empty ones and the row numbers that R and pandas write."""
    found: dict[str, int] = {}
    for column, name in enumerate(sheet.header):
        if not name or name.startswith("Unnamed: "):
            if column > sheet.year_columns[0] and any(sheet.texts(column)):
                raise sheet.error(f"column {column + 1} has values but no heading; {ONE_HEADING}")
        elif name.casefold() in map(str.casefold, found):
            raise sheet.error(f"two columns are named {name!r}")
        elif column not in sheet.year_columns:
            found[name] = column
    return found


def numeric_columns(sheet: Sheet, columns: dict[str, int]) -> dict[str, Array]:
    """A first look at the values of those columns that do not hold words."""
    found = {name: glance(sheet, k) for name, k in columns.items() if not is_text(sheet, k)}
    if not found:
        raise sheet.error("there is no column of numbers beside the years")
    return found


def named(sheet: Sheet, name: str, choices: Iterable[str], what: str = "column") -> str:
    """The choice that a user means by `name`, whatever its case and punctuation."""
    choices = list(choices)
    for same in (str, str.casefold, key):
        found = [choice for choice in choices if same(choice) == same(name)]
        if found:
            return found[0]
    raise sheet.error(f"there is no {what} {name!r}; {suggestion(name, choices)}")


def labels_in(sheet: Sheet, column: int, what: str, digits: int = 6) -> list[str]:
    """Each row's series, fleet or other label. A label that is a number keeps so many `digits`.

    "East" beside "east" would silently become two groups, so it is refused. Labels that differ
    only in their punctuation get a note.
    """
    labels, spellings = [], dict[str, str]()
    for line, cells in sheet.rows:
        cell = cells[column]
        label = f"{cell:.{digits}g}" if isinstance(cell, float) else cell
        if not label:
            raise sheet.error(f"the {what} is missing", line, column)
        first = spellings.setdefault(label.casefold(), label)
        if label != first:
            fault = f"{label!r} is also written {first!r}; use one spelling"
            raise sheet.error(fault, line, column)
        labels.append(label)
    alike: dict[str, list[str]] = {}
    for label in spellings.values():
        alike.setdefault(key(label), []).append(label)
    for group in (group for group in alike.values() if len(group) > 1):
        sheet.note(f"{' and '.join(map(repr, group))} were kept apart")
    return labels


def refuse(
    sheet: Sheet, years: Integers, columns: Sequence[int], wrong: np.ndarray, fault: str
) -> None:
    """Name the first cell that is `wrong`. The `fault` has a place for its year."""
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise sheet.error(fault.format(years[row]), sheet.rows[row][0], columns[column])


def quoted(names: Iterable[str]) -> str:
    """Some names, for a message."""
    return ", ".join(map(repr, names))


def spict_pairs(sheet: Sheet, letter: str) -> list[tuple[int, int]]:
    """SPiCT's columns of the times and values of the catch ("c"), or of each index ("i")."""
    places = {key(name): k for k, name in enumerate(sheet.header)}
    return [
        (k, places[values])
        for k, name in enumerate(map(key, sheet.header))
        if re.fullmatch(rf"time{letter}\d*", name)
        if (values := name.replace("time", "obs")) in places
    ]


def spict_part(sheet: Sheet, letter: str) -> Sheet:
    """The catch or the indices as a long table. A sheet in another layout is left as it is.

    In SPiCT's layout each series has its own times: timeC, obsC, timeI1, obsI1 and so on.
    """
    pairs = spict_pairs(sheet, letter)
    if not (pairs and spict_pairs(sheet, "i")) or sheet.find(YEAR):
        return sheet
    rows = [
        (line, [cells[time], sheet.header[value], cells[value]])
        for time, value in pairs
        for line, cells in sheet.rows
        if not (is_blank(cells[time]) and is_blank(cells[value]))
    ]
    kind = "catch" if letter == "c" else "index"
    for time, value in pairs:
        sheet.roles[sheet.header[time]] = f"the years of {sheet.header[value]!r}"
        sheet.roles[sheet.header[value]] = THE_CATCH if letter == "c" else "an index"
    paired = {k for each in "ci" for pair in spict_pairs(sheet, each) for k in pair}
    for name in (name for k, name in enumerate(sheet.header) if name and k not in paired):
        sheet.note(f"column {name!r} is not one of SPiCT's catches or indices; left out")
    if letter == "c" and len(pairs) == 1:
        header = ["year", sheet.header[pairs[0][1]]]
        return replace(sheet, header=header, rows=[(n, row[::2]) for n, row in rows], roles={})
    return replace(sheet, header=["year", "series", kind], rows=rows, roles={})

"""SPiCT's columns, in which each series has its own times: timeC, obsC, timeI1, obsI1 and so on."""

import re
from dataclasses import replace

from .numerals import is_blank
from .sheets import YEAR, Sheet, key


def spict_pairs(sheet: Sheet, letter: str) -> list[tuple[int, int]]:
    """The columns of the times and values of the catch ("c"), or of each index ("i")."""
    places = {key(name): k for k, name in enumerate(sheet.header)}
    times = [
        k for k, name in enumerate(sheet.header) if re.fullmatch(rf"time{letter}\d*", key(name))
    ]
    pairs = [(k, places.get(key(sheet.header[k]).replace("time", "obs"))) for k in times]
    return [(time, value) for time, value in pairs if value is not None]


def spict_part(sheet: Sheet, letter: str) -> Sheet:
    """The catch or the indices as a long table. A sheet in another layout is left as it is."""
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
        sheet.roles[sheet.header[value]] = "the catch" if letter == "c" else "an index"
    paired = {k for each in "ci" for pair in spict_pairs(sheet, each) for k in pair}
    for name in (name for k, name in enumerate(sheet.header) if name and k not in paired):
        sheet.note(f"column {name!r} is not one of SPiCT's catches or indices; left out")
    if letter == "c" and len(pairs) == 1:
        header = ["year", sheet.header[pairs[0][1]]]
        return replace(sheet, header=header, rows=[(n, row[::2]) for n, row in rows], roles={})
    return replace(sheet, header=["year", "series", kind], rows=rows, roles={})

"""Read a sheet's numbers, whichever marks they use for decimals and thousands."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ..support.types import Array, InputError
from .layouts import Cell
from .sheets import Sheet

_MISSING = {"", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"}
_DASHES = {"-", "--", "–", "—"}
_MISSING_CODES = (-1, -9, -99, -999, -9999)
_FORMS = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '’])(\d{{3}}(?P=gap))*\d{{3}}"
        r"|[1-9]\d?(,\d\d)+,\d{3})"  # lakhs and crores
        rf"(\{mark}\d*)?(?<=[\d{mark}])([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_WORDS = {".": "point", ",": "comma"}


def parse(cell: Cell, mark: str) -> float | None:
    """A cell's value with this decimal mark: NaN if it is missing, and None if it is no number.

    >>> parse("1.234,5", ","), parse("1,234", "."), parse("1,5", ".")
    (1234.5, 1234.0, None)
    """
    if isinstance(cell, str):
        if is_missing(cell):
            return math.nan
        text = unicodedata.normalize("NFKC", cell).replace("−", "-")
        if not _FORMS[mark].fullmatch(text):
            return None
        try:
            cell = float(re.sub(rf"[^\deE+{mark}\-]", "", text).replace(mark, "."))
        except ValueError:
            return None
    return cell if math.isfinite(cell) else None


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank, or says so."""
    return cell in _DASHES or str(cell).casefold() in _MISSING


def is_blank(cell: Cell) -> bool:
    """Whether a cell is missing, or holds a code such as -999 that stands for that."""
    return is_missing(cell) or any(parse(cell, mark) in _MISSING_CODES for mark in ".,")


def is_text(sheet: Sheet, column: int) -> bool:
    """Whether a column holds words, and nothing that starts like a number."""
    cells = [cell for cell in sheet.texts(column) if not is_missing(cell)]
    return bool(cells) and not any(re.match(r"[-+−<>~.,]?\s?\d", cell) for cell in cells)


def glance(sheet: Sheet, column: int) -> Array:
    """A column's values, to judge its role by. Whatever is missing or no number is NaN."""
    readings = [
        np.array([parse(cells[column], mark) for _, cells in sheet.rows], dtype=float)
        for mark in sheet.decimal or ".,"
    ]
    return _without_codes(min(readings, key=lambda reading: np.isnan(reading).sum()))


def numbers(sheet: Sheet, columns: Sequence[int]) -> Array:
    """The values of these columns, by row, with NaN where one is blank."""
    mark = sheet.decimal or _decimal_mark(sheet, columns)
    values = np.empty((len(sheet.rows), len(columns)))
    for i, (line, cells) in enumerate(sheet.rows):
        for j, column in enumerate(columns):
            value = parse(cells[column], mark)
            if value is None:
                given = f" with a decimal {_WORDS[mark]}" if sheet.decimal else ""
                text = str(cells[column])[:40]
                raise sheet.error(f"{text!r} is not a number{given}", line, column)
            values[i, j] = value
    return _without_codes(values)


def _without_codes(values: Array) -> Array:
    return np.where(np.isin(values, _MISSING_CODES), np.nan, values)


def _decimal_mark(sheet: Sheet, columns: Sequence[int]) -> str:
    """A number such as 0,5 settles the mark for the whole file; 1,234 does not."""
    proof: dict[str, str] = {}
    doubtful: dict[str, tuple[str, int, int]] = {}
    for line, cells in sheet.rows:
        for column in columns:
            cell = cells[column]
            if isinstance(cell, str) and ("," in cell or "." in cell):
                parsed = {mark: parse(cell, mark) for mark in _FORMS}
                read = {mark: value for mark, value in parsed.items() if value is not None}
                if len(read) == 1:
                    proof.setdefault(next(iter(read)), f"{sheet.place(line, column)}: {cell!r}")
                elif read and abs(read["."] - read[","]) > 0:
                    doubtful.setdefault("," if "," in cell else ".", (cell, line, column))
    if len(proof) == 2:
        raise InputError(f"{proof[',']} has a decimal comma, but {proof['.']} has a decimal point")
    if proof or not doubtful:
        return next(iter(proof), ".")
    fix = 'set decimal to "." or ","'
    if sheet.separator != ",":
        cell, line, column = next(iter(doubtful.values()))
        doubt = "its mark could be a decimal mark or a thousands separator"
        raise sheet.error(f"{cell!r} is ambiguous: {doubt}; {fix}", line, column)
    if "," in doubtful:
        cell, line, column = doubtful[","]
        sheet.note(f"{cell!r} was read with a thousands separator; if not, {fix}", line, column)
    return "."

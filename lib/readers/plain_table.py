"""Read named columns from a user's file: tows, effort, or biology by age."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..support import given
from ..support.spelling import suggestion
from ..support.types import InputError
from . import numerals
from .sheets import Sheet, named_columns, read_sheet
from .tables import labels_in


def read_table(
    path: str | Path,
    numbers: Sequence[str],
    labels: Sequence[str] = (),
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """The columns of `numbers` and of `labels` (text) in a CSV, TSV or xlsx file.

    The header is the first row that names the first of `numbers`. Headings match whatever their
    case, and other columns are left out. No cell may be blank. The index holds each row's line in
    the file, so that a later message about a row leads to it. `sheet`, `encoding` and `decimal`
    are as in a stock file. Whatever is left out or guessed gets a warning.
    """
    given.instance("path", path, str, Path)
    numbers, labels = given.names("numbers", numbers), given.names("labels", labels)
    given.names("numbers and labels", numbers + labels)
    if not numbers:
        raise InputError("numbers must name at least one column")
    if decimal is not None:
        given.choice("decimal", decimal, [".", ","])
    page = read_sheet(
        Path(path), sheet=sheet, encoding=encoding, decimal=decimal, anchor=numbers[0]
    )
    if not page.rows:
        raise page.error("there are no rows under the header")
    table = _numbers(page, numbers)
    for name in labels:
        table[name] = labels_in(page, _column(page, name), "value", digits=15)
    for note in page.notes:
        warnings.warn(note, stacklevel=2)
    return table


def _column(page: Sheet, name: str) -> int:
    exact = [k for k, heading in enumerate(page.header) if heading == name]
    found = exact or named_columns(page.header, name)
    if not found:
        hint = suggestion(name, filter(None, page.header))
        raise page.error(f"there is no column named {name}; {hint}")
    if len(found) > 1:
        raise page.error(f"{len(found)} columns are named {name}")
    return found[0]


def _numbers(page: Sheet, names: Sequence[str]) -> pd.DataFrame:
    columns, lines = [_column(page, name) for name in names], [line for line, _ in page.rows]
    values = numerals.numbers(page, columns)
    missing = np.argwhere(np.isnan(values))
    if len(missing):
        row, column = missing[0]
        raise page.error("the value is missing", lines[row], columns[column])
    table = pd.DataFrame(values, pd.Index(lines, name=page.row_word), list(names))
    whole = ((table % 1 == 0) & (table.abs() < 2**53)).all()
    return table.astype(dict.fromkeys(table.columns[whole], "int64"))

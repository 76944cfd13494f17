"""The cells of a table of indices, or of their errors, whether it is long or wide."""

import numpy as np
import pandas as pd

from ..support.types import Array, InputError, Integers
from .index_errors import OWN_UNIT
from .numerals import MISSING_CODES, glance, is_text, numbers
from .sheets import Sheet, key
from .tables import MOST_SERIES, refuse, years_of

_LABELS = ("series", "survey", "fleet", "index", "gear", "fishery")
_SERIES = ("name", "variable", *(word + end for word in _LABELS for end in ("", "name", "id")))
VALUES = ("index", "cpue", "value", "obs")
Pairs = dict[str, str | None]
"""Each column of values, and that of its errors."""


def series_column(sheet: Sheet) -> int | None:
    """The column that names each row's series, if the table is a long one."""
    years = years_of(sheet, decimal=True)
    found = sheet.find(["series"]) or sheet.find(_SERIES)
    for column in found:
        labels = {cells[column] for _, cells in sheet.rows}
        has_values = bool(set(sheet.find(VALUES)) - {column})
        if column in sheet.find(["series"]):
            return column
        if is_text(sheet, column):
            # One name over several columns of values is that of the stock.
            if has_values or len(set(years)) < len(years):
                return column
        elif has_values and 1 < len(labels) <= len(years) / 4:
            codes = glance(sheet, column)  # such as the number of a fleet
            if (codes == codes.round()).all():
                return column
    return None


def cells_of(sheet: Sheet, years: Integers, pairs: Pairs, names: list[str]) -> pd.DataFrame:
    """`year, series, index, cv`, with NaN if missing; and the `heading` of the errors."""
    if len(set(names)) > MOST_SERIES:
        count = len(set(names))
        raise InputError(f"{sheet.source}: {count} series is over the limit of {MOST_SERIES}")
    used = [*pairs, *filter(None, pairs.values())]
    places = [sheet.header.index(name) for name in used]
    values = numbers(sheet, places)
    values[np.isin(values, MISSING_CODES)] = np.nan
    refuse(sheet, years, places, values < 0, "the value of {} is negative; if missing, write NA")
    by_name: dict[str | None, Array] = dict(zip(used, values.T, strict=True))
    by_name[None] = np.full(len(years), np.nan)
    headings = [kind_of_error(sheet, name, errors) for name, errors in pairs.items()]
    return pd.DataFrame(
        {
            "year": np.tile(years, len(pairs)),
            "series": names,
            "index": np.concatenate([by_name[name] for name in pairs]),
            "cv": np.concatenate([by_name[name] for name in pairs.values()]),
            "heading": np.repeat(headings, len(years)),
        }
    )


def kind_of_error(sheet: Sheet, index: str, errors: str | None) -> str:
    """The heading and unit of a column of errors, without the name of its index."""
    if errors is None:
        return ""
    unit = sheet.units.get(errors, "")
    if key(unit) and unit == sheet.units.get(index):
        return OWN_UNIT
    return f"{errors.replace(index, ' ') if len(index) > 3 else errors} {unit}"

"""Match a separate table of standard errors with the indices that it belongs to."""

import pandas as pd

from ..support.spelling import suggestion
from ..support.types import InputError
from .headings import ERROR, Heading
from .index_cells import cells_of, kind_of_error, series_column
from .index_errors import preference
from .sheets import Sheet, key
from .tables import data_columns, labels_in, numeric_columns, quoted, require_distinct, years_of


def with_errors(table: pd.DataFrame, sheet: Sheet, in_order: list[str] | None) -> pd.DataFrame:
    """Give each index value its standard error from a second table."""
    years, label = years_of(sheet, decimal=True), series_column(sheet)
    columns = list(numeric_columns(sheet, data_columns(sheet)))
    if label is None:
        require_distinct(sheet, years)
        names = [name for name in columns for _ in years]
    else:
        names = labels_in(sheet, label, "series")
        require_distinct(sheet, years, names, "index")
        columns = [_error_column(sheet, [name for name in columns if name != sheet.header[label]])]
    errors = cells_of(sheet, years, dict.fromkeys(columns), names)
    known = list(dict.fromkeys(names))
    if in_order is not None and len(in_order) != len(known):
        raise InputError(
            f"{sheet.source}: its {len(known)} series ({quoted(known)}) cannot be matched by "
            f"position with {len(in_order)} indices ({quoted(in_order)})"
        )
    parts = []
    for series, rows in table.groupby("series", sort=False):
        if not (rows["index"] > 0).any():
            parts.append(rows)
            continue
        own = known[in_order.index(series)] if in_order else _errors_for(sheet, series, known)
        heading = own if label is None else columns[0]
        sheet.roles[heading] = f"the errors of {series!r}" if label is None else "the errors"
        # Only the words beside the series' name say what kind of error it is.
        kind = "" if key(heading) == key(series) else kind_of_error(sheet, series, heading)
        if in_order and own in in_order and own != series:
            raise InputError(
                f"{sheet.source}: by position, {own!r} would be the errors of {series!r}"
            )
        if preference(kind) is None:
            raise InputError(f"{sheet.source}: {heading!r} does not look like standard errors")
        by_year = errors[errors["series"] == own].set_index("year")["index"]
        # An index of 1991.75 may have its error under 1991.
        wanted = rows["year"] if (years % 1).any() else rows["year"].astype(int)
        parts.append(rows.assign(cv=by_year.reindex(wanted).to_numpy(), heading=kind))
    return pd.concat(parts)


def _error_column(sheet: Sheet, columns: list[str]) -> str:
    errors = [name for name in columns if Heading.of(name).role == ERROR]
    usable = [name for name in errors if preference(name) is not None]
    if not usable and (errors or len(columns) != 1):
        raise InputError(f"{sheet.source}: a long table of errors needs a column named se or cv")
    return min(usable or columns, key=lambda name: preference(name) or 0)


def _errors_for(sheet: Sheet, series: str, known: list[str]) -> str:
    """The column with a series' name, or with its name and a word such as "se"."""
    headings = [Heading.of(name, [series]) for name in known]
    words = set(Heading.of(series).words)
    for found in (
        [name for name in known if name.casefold() == series.casefold()],
        [name for name in known if key(name) == key(series)],
        [each.text for each in headings if each.role == ERROR and each.subject == words],
    ):
        if len(found) == 1 and (key(found[0]) == key(series) or preference(found[0]) is not None):
            return found[0]
    raise InputError(
        f"{sheet.source}: there are no standard errors for {series!r}; {suggestion(series, known)}"
        " (if its columns are in the indices' order, set errors_by_position = true)"
    )

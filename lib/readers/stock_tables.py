"""Read the tables that a `Stock` is made of."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..core.remarks import Remark
from ..support import given
from ..support.notes import Note
from ..support.types import InputError
from .catch_table import catch_table
from .index_errors import Scale
from .index_table import index_table
from .sheets import Sheet


def sheets_of(
    catch: pd.DataFrame, indices: pd.DataFrame, standard_errors: pd.DataFrame | None
) -> dict[str, Sheet]:
    """The sheets of some data frames. A frame that holds both catch and indices has one sheet."""
    sheets = {"catch": Sheet.of_frame(catch, "catch")}
    sheets["indices"] = sheets["catch"] if indices is catch else Sheet.of_frame(indices, "indices")
    if standard_errors is not None:
        sheets["standard_errors"] = Sheet.of_frame(standard_errors, "standard_errors")
    return sheets


def stock_tables(
    sheets: Mapping[str, Sheet],
    unit: str,
    catch_columns: Sequence[str] | None,
    series: Sequence[str] | None,
    error_scale: Scale | None,
    errors_by_position: bool,
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame], tuple[Note, ...]]:
    """The table of the catch, the table of each index by its name, and the notes on them."""
    errors = sheets.get("standard_errors")
    if catch_columns is not None:
        catch_columns = given.names("catch_columns", catch_columns)
    if series is not None:
        series = given.names("series", series)
    if error_scale is not None:
        given.choice("error_scale", error_scale, ["log", "index"])
    if given.flag("errors_by_position", errors_by_position) and errors is None:
        raise InputError("errors_by_position needs a table of standard_errors")
    catch = catch_table(sheets["catch"], catch_columns, sheets["catch"] is sheets["indices"], unit)
    by_series = {}
    if series != ():
        table = index_table(
            sheets["indices"], errors, series, catch, error_scale, errors_by_position
        )
        by_series = {str(name): rows for name, rows in table.groupby("series", sort=False)}
    notes = [*sheets["catch"].notes, *sheets["indices"].notes]
    if errors is not None:
        notes += [Note(Remark.ERRORS, reading=note) for note in errors.notes]
    return catch, by_series, tuple(dict.fromkeys(notes))

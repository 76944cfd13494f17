"""Read a table by itself, with no stock file to say what it is."""

from pathlib import PurePath

import pandas as pd

from .catch_table import catch_table, fleet_columns, possible_catches
from .headings import CATCH, Heading
from .index_table import index_table
from .sheets import Sheet
from .tables import data_columns, numeric_columns, years_of


def table_as_read(sheet: Sheet) -> tuple[str, pd.DataFrame]:
    """What kind of table this seems to be, and its values. Catch columns are kept apart."""
    if not _has_catch(sheet):
        return "indices", index_table(sheet)
    fleets = fleet_columns(sheet, years_of(sheet, decimal=True))
    columns = {name: k for name, k in data_columns(sheet).items() if k not in fleets}
    headings = [Heading.of(name) for name in numeric_columns(sheet, columns)]
    has_index = any(each.names_an_index and not each.sure for each in headings)
    if has_index and not any(each.role == CATCH for each in headings):
        return "indices", index_table(sheet)
    if fleets:
        catch = catch_table(sheet, shared=has_index)
    else:
        possible = possible_catches(sheet, columns)
        names = [name for name, role in possible.items() if role.kind == CATCH or not has_index]
        parts = {
            name: catch_table(sheet, [name], has_index).set_index("year")["catch"] for name in names
        }
        catch = pd.DataFrame(parts).reset_index() if parts else catch_table(sheet)
    if not has_index:
        return "catch", catch
    indices = index_table(sheet, catch=catch.iloc[:, :2].set_axis(["year", "catch"], axis=1))
    return "catch and indices", catch.merge(indices, on="year", how="outer", suffixes=("_", ""))


def _has_catch(sheet: Sheet) -> bool:
    """Whether a heading, or else the name of the file, speaks of a catch."""
    headings = [Heading.of(name) for name in (*sheet.header, PurePath(sheet.source).stem)]
    return any(each.role == CATCH and each.sure and not each.names_an_index for each in headings)

"""Read a table by itself, with no stock file to say what it is."""

from pathlib import PurePath

import pandas as pd

from .catch_table import catch_candidates, catch_table, possible_catches
from .headings import CATCH, Heading
from .index_table import index_table
from .sheets import Sheet
from .tables import numeric_columns, spict_pairs, spict_part
from .years import years_of


def table_as_read(sheet: Sheet) -> tuple[str, pd.DataFrame]:
    """What kind of table this seems to be, and its values. Catch columns are kept apart."""
    if not _has_catch(sheet):
        return "indices", index_table(sheet)
    catches = spict_part(sheet, "c")
    years = years_of(catches, decimal=True)
    columns = catch_candidates(catches, years)
    headings = [Heading.of(name) for name in numeric_columns(catches, columns)]
    has_index = any(each.names_an_index and not each.sure for each in headings)
    has_index = has_index or bool(spict_pairs(sheet, "i"))
    if has_index and not any(each.role == CATCH for each in headings):
        return "indices", index_table(sheet)
    if len(set(years)) < len(years):
        catch = catch_table(sheet, shared=has_index)
    else:
        possible = possible_catches(catches, columns)
        names = [name for name, role in possible.items() if role.kind == CATCH or not has_index]
        parts = {
            name: catch_table(sheet, [name], has_index).set_index("year")["catch"] for name in names
        }
        catch = pd.DataFrame(parts).reset_index() if parts else catch_table(sheet)
    if not has_index:
        return "catch", catch
    indices = index_table(sheet, catch=catch.iloc[:, :2].set_axis(["year", "catch"], axis=1))
    catch = catch.astype({"year": indices["year"].dtype})
    return "catch and indices", catch.merge(indices, on="year", how="outer", suffixes=("_", ""))


def _has_catch(sheet: Sheet) -> bool:
    """Whether a heading, or else the name of the file, speaks of a catch."""
    headings = [Heading.of(name) for name in (*sheet.header, PurePath(sheet.source).stem)]
    return any(each.role == CATCH and each.sure and not each.names_an_index for each in headings)

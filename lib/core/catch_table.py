"""Read a catch for each year from a sheet, which may have a column or rows for each fleet."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from .columns import roles_by_heading
from .headings import CATCH, COUNT, EFFORT, ERROR, INDEX, LIMIT, OTHER, Heading, Role
from .numerals import MISSING_CODES, glance, is_text, numbers
from .sheets import Sheet, key
from .tables import (
    data_columns,
    labels_in,
    named,
    numeric_columns,
    quoted,
    refuse,
    require_distinct,
    years_of,
)
from .types import Array, InputError, Integers

_FLEETS = "fleet gear fishery sector metier flag country nation area region zone port type"
_FLEETS += " category series variable"
_NOT_ADDED = ("stock", "species", "unit", "units", "scenario", "version")
_TOTALS = {"total", "subtotal", "all", "sum"}
THE_CATCH = "the catch"


def catch_table(
    sheet: Sheet, columns: Sequence[str] | None = None, shared: bool = False
) -> pd.DataFrame:
    """`year` and `catch`, in order of year.

    Several columns are added up only if they are named in `columns`. The rows of a long table's
    fleets are added up, or those of the fleets that `columns` names. A `shared` sheet holds the
    indices too.
    """
    years, given = years_of(sheet), list(columns or ())
    labels = fleet_columns(sheet, years)
    found = {name: k for name, k in data_columns(sheet).items() if k not in labels}
    headings = [name for name in given if not labels or key(name) in map(key, found)]
    used = [named(sheet, name, found) for name in headings] or [_catch_column(sheet, found, shared)]
    if len(set(used)) < len(used):
        raise InputError(f"{sheet.source}: catch_columns names a column twice")
    sheet.roles |= dict.fromkeys(used, THE_CATCH)
    places = [found[name] for name in used]
    if len({key(sheet.units[name]) for name in used if sheet.units.get(name)}) > 1:
        raise InputError(f"{sheet.source}: {quoted(used)} are in different units; convert them")
    if shared:
        sheet = _without_blank_ends(sheet, years, places)
        years = years_of(sheet)
    if labels:
        wanted = [name for name in given if name not in headings]
        parts = _by_fleet(sheet, years, labels, places, wanted)
    else:
        require_distinct(sheet, years)
        parts = pd.DataFrame(_catches(sheet, years, places), years, used)
    if total := _total_among(parts):
        sheet.note(f"{total!r} looks like the total of the other catches, and was added to them")
    gaps = np.setdiff1d(np.arange(parts.index.min(), parts.index.max()), parts.index)
    if len(gaps):
        raise InputError(f"{sheet.source}: the catch of {gaps[0]} is missing; no row has that year")
    catch = parts.to_numpy().sum(axis=1)
    table = pd.DataFrame({"year": parts.index, "catch": catch})
    return table.sort_values("year", ignore_index=True)


def _without_blank_ends(sheet: Sheet, years: Integers, columns: list[int]) -> Sheet:
    """An index may start before the catch, or end after it."""
    blank = np.isnan([glance(sheet, column) for column in columns]).all(axis=0)
    if blank.all():
        return sheet
    first, last = years[~blank].min(), years[~blank].max()
    inside = (first <= years) & (years <= last)
    # A cell that is no number at all must still be refused.
    outside = replace(sheet, rows=list(compress(sheet.rows, ~inside)))
    if numbers(outside, columns).size:
        sheet.note(f"the catch runs from {first} to {last}; the other years have none")
    return replace(sheet, rows=list(compress(sheet.rows, inside)))


def fleet_columns(sheet: Sheet, years: Integers) -> list[int]:
    """The columns that tell the rows of one year apart, if the table is a long one."""
    if len(set(years)) == len(years):
        return []
    for column in sheet.find(_NOT_ADDED):
        kinds = list(dict.fromkeys(str(cells[column]) for _, cells in sheet.rows))
        if len(kinds) > 1 and not _holds_other_series(sheet):
            raise InputError(
                f"{sheet.source}: column {sheet.header[column]!r} has {quoted(kinds[:5])}, whose "
                "catches cannot be added up; keep the rows of one"
            )
    fleets = [name + ending for name in _FLEETS.split() for ending in ("", "name", "code", "id")]
    return [k for k in sheet.find(fleets) if len({row[k] for _, row in sheet.rows}) > 1]


def _holds_other_series(sheet: Sheet) -> bool:
    """Whether some rows are labelled as catch, which means that the others need not be."""
    labels = {str(row[k]) for k in sheet.find(["series", "variable"]) for _, row in sheet.rows}
    return sum(Heading.of(label).role == CATCH for label in labels) == 1


def possible_catches(sheet: Sheet, columns: dict[str, int]) -> dict[str, Role]:
    """The numeric columns that could be a catch, with the role of each by its heading."""
    found = roles_by_heading(numeric_columns(sheet, columns))
    has_catch = any(role.kind == CATCH for role in found.values())

    def possible(name: str, role: Role) -> bool:
        if role.kind == INDEX:
            return not (Heading.of(name).names_an_index or (has_catch and key(name) == "value"))
        if role.kind == EFFORT:  # "nets" may be a fleet
            return not Heading.of(name).sure
        return role.kind == CATCH or (role.kind == COUNT and not has_catch)

    return {name: role for name, role in found.items() if possible(name, role)}


def _catch_column(sheet: Sheet, columns: dict[str, int], shared: bool) -> str:
    found = possible_catches(sheet, columns)
    headed = [name for name, role in found.items() if role.kind == CATCH]
    # Beside discards alone, a column such as "Trawl" is more likely the landings than an index.
    has_main = any(not Heading.of(name).word.startswith(("discard", "bycatch")) for name in headed)
    names = headed if shared and has_main else list(found)
    if len(names) > 1:
        raise InputError(
            f"{sheet.source}: there are several catch columns ({', '.join(names)}); "
            "say with catch_columns which to use or add up"
        )
    if not names:
        raise InputError(
            f"{sheet.source}: none of {quoted(columns)} is headed as a catch; if one is a catch, "
            "name it in catch_columns"
        )
    if not shared:
        for name in (name for name in columns if name not in names):
            why = "holds text" if is_text(sheet, columns[name]) else "is not a catch"
            sheet.note(f"column {name!r} {why}; left out")
    return names[0]


def _catches(sheet: Sheet, years: Integers, columns: list[int]) -> Array:
    values = numbers(sheet, columns)
    missing = np.isnan(values) | np.isin(values, MISSING_CODES)
    refuse(sheet, years, columns, missing, "the catch of {} is missing; write 0 if there was none")
    refuse(sheet, years, columns, values < 0, "the catch of {} is negative")
    return values


def _by_fleet(
    sheet: Sheet, years: Integers, labels: list[int], columns: list[int], wanted: list[str]
) -> pd.DataFrame:
    """The catch by year and fleet. A fleet that has no row for a year caught nothing."""
    by_label = [labels_in(sheet, k, sheet.header[k]) for k in labels]
    fleets = [", ".join(parts) for parts in zip(*by_label, strict=True)]
    require_distinct(sheet, years, fleets, "fleet")
    known = list(dict.fromkeys(fleets))
    used = [named(sheet, name, known, "column or fleet") for name in wanted]
    used = list(dict.fromkeys(used)) or _fleets_to_add(sheet, known, columns)
    rows = np.flatnonzero(np.isin(fleets, used))
    catch = _catches(replace(sheet, rows=[sheet.rows[k] for k in rows]), years[rows], columns)
    places = pd.MultiIndex.from_arrays([years[rows], np.array(fleets)[rows]])
    table = pd.Series(catch.sum(axis=1), places).unstack()[used]
    if not wanted:
        table = _without_total(sheet, table)
    for fleet, own in table.items():
        # The newest year is often not in for every fleet yet.
        gaps = own.loc[own.first_valid_index() :].isna()
        if gaps.any():
            absent = ", ".join(map(str, gaps.index[gaps]))
            sheet.note(f"fleet {fleet!r} has no row for {absent}, so its catch was taken as 0")
    for k in labels:
        sheet.roles[sheet.header[k]] = f"the fleet; the catch adds up {quoted(table)}"
    return table.fillna(0.0)


def _fleets_to_add(sheet: Sheet, labels: list[str], columns: list[int]) -> list[str]:
    """All of them, unless the rows of one column hold indices or effort as well."""
    headings = [Heading.of(label) for label in labels]
    limits = [each.text for each in headings if each.role == OTHER and each.sure]  # such as a TAC
    if not limits and all(Heading.of(sheet.header[k]).role == CATCH for k in columns):
        return labels
    catches = [each.text for each in headings if each.role == CATCH and each.sure]
    others = [h for h in headings if h.names_an_index or h.role in (EFFORT, ERROR, LIMIT)]
    if len(catches) == 1 and others:
        return catches
    if limits or others or 0 < len(catches) < len(labels):
        raise InputError(
            f"{sheet.source}: not all of {quoted(labels)} look like catches; say with "
            "catch_columns which to add up"
        )
    return labels


def _without_total(sheet: Sheet, fleets: pd.DataFrame) -> pd.DataFrame:
    headed = [name for name in fleets if _TOTALS & set(Heading.of(name).words)]
    total = _total_among(fleets.fillna(0.0), least_parts=1 if headed else 2, among=headed)
    if total:
        sheet.note(f"{total!r} is the total of the other fleets, and was not added to them")
        return fleets.drop(columns=total)
    if len(headed) == 1:
        raise InputError(
            f"{sheet.source}: {headed[0]!r} is named as a total, but the other fleets do not add "
            "up to it; say with catch_columns which fleets to add up"
        )
    return fleets


def _total_among(
    parts: pd.DataFrame, least_parts: int = 2, among: Sequence[str] = ()
) -> str | None:
    """The column, if any, that is the sum of the others."""
    total = parts.sum(axis=1)
    if parts.shape[1] > least_parts and total.any():
        for name in among or parts:
            if np.allclose(2 * parts[name], total, rtol=0.01):
                return str(name)
    return None

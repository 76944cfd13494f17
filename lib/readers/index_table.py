"""Read indices of abundance, and their errors, from a long or a wide sheet."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..support.types import Array, InputError, Integers, naming
from .catch_table import THE_CATCH
from .columns import roles, roles_by_heading
from .error_table import with_errors
from .headings import EFFORT, ERROR, INDEX, LIMIT, TIME, Heading, Role
from .index_cells import VALUES, Pairs, cells_of, series_column
from .index_errors import Scale, as_cvs, preference
from .sheets import Sheet
from .spict_table import spict_part
from .tables import (
    data_columns,
    labels_in,
    named,
    numeric_columns,
    quoted,
    require_distinct,
    years_of,
)
from .units import require_one_unit, unit_columns

_TEXT = "text"


def index_table(
    sheet: Sheet,
    errors: Sheet | None = None,
    *,
    series: Sequence[str] | None = None,
    catch: pd.DataFrame | None = None,
    error_scale: Scale | None = None,
    by_position: bool = False,
) -> pd.DataFrame:
    """`year, series, index, cv` from a long or a wide table, without missing values and zeros.

    `series` names the indices to use. `catch` helps to tell the other columns from them. `errors`
    is a second table of the same shape that holds standard errors, as JABBA's users keep them. Its
    columns are matched by name, or else `by_position`.
    """
    sheet = spict_part(sheet, "i")
    years, label = years_of(sheet, decimal=True), series_column(sheet)
    if label is None:
        table, in_order = _wide(sheet, years, series, catch)
    else:
        table, in_order = _long(sheet, years, label, series, catch)
    _require_steady_units(sheet, table)
    if errors is not None:
        if table["cv"].notna().any():
            raise InputError(f"{errors.source}: {sheet.source} has CVs already; give them once")
        table = with_errors(table, errors, in_order if by_position else None)
    parts = []
    for name, rows in table.groupby("series", sort=False):
        rows = rows.sort_values("year")
        values, heading = rows[["index", "cv"]].to_numpy().T, rows["heading"].iloc[0]
        cv, note = as_cvs(values[0], values[1], heading, error_scale, of_logs=errors is not None)
        if note:
            (errors or sheet).note(f"index {name!r}: {note}")
        if zeros := ", ".join(map(str, rows.loc[rows["index"] == 0, "year"])):
            sheet.note(f"index {name!r} is zero in {zeros}; a zero has no log, and was dropped")
        if not (rows["index"] > 0).any():
            sheet.note(f"index {name!r} has no values, and was left out")
        parts.append(rows.assign(cv=cv)[rows["index"] > 0].drop(columns="heading"))
    table = pd.concat(parts, ignore_index=True)
    if table.empty:
        raise InputError(f"{sheet.source}: there is no index value above zero")
    return table


def _require_steady_units(sheet: Sheet, table: pd.DataFrame) -> None:
    """Refuse an index whose unit changes. The `table` repeats the sheet's rows, in their order."""
    for column in unit_columns(sheet):
        for name, rows in table[table["index"] > 0].groupby("series", sort=False):
            units = [str(sheet.rows[k % len(sheet.rows)][1][column]) for k in rows.index]
            place = f"{sheet.source}, column {sheet.header[column]!r}, index {name!r}"
            require_one_unit(place, units)


def _wide(
    sheet: Sheet, years: Integers, series: Sequence[str] | None, catch: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[str]]:
    """The cells of the indices that are used; and all of the indices, in their order."""
    require_distinct(sheet, years)
    columns = data_columns(sheet)
    wanted = [named(sheet, name, columns) for name in series or ()]
    for name in wanted:
        if sheet.roles.get(name) == THE_CATCH:
            raise InputError(f"{sheet.source}: {name!r} is the catch, so it cannot be in series")
    columns = {name: k for name, k in columns.items() if sheet.roles.get(name) != THE_CATCH}
    values = numeric_columns(sheet, columns)
    found = dict.fromkeys(columns, Role(_TEXT, "by the values"))
    found |= _roles(sheet, values, years, None if wanted else catch)
    for name, unit in sheet.units.items():
        said = Heading.of(unit)
        unnamed = name in values and not Heading.of(name).names_an_index
        if unnamed and found[name].kind == INDEX and said.role in (EFFORT, ERROR, LIMIT):
            found[name] = Role(said.role, "by the unit")
    for name in (name for name in values if _holds_years(sheet, columns[name], years)):
        found[name] = Role(TIME, "as the values follow the years")
    found |= dict.fromkeys(wanted, Role(INDEX))
    indices = [name for name, role in found.items() if role.kind == INDEX]
    pairs = _paired(wanted or indices, indices, found)
    _record(sheet, found, pairs, quiet=bool(wanted))
    if not pairs:
        held = "; ".join(f"{name!r} holds {role.kind}" for name, role in found.items())
        raise InputError(
            f"{sheet.source}: no column looks like an index ({held}); if one is, list it in series"
        )
    return cells_of(sheet, years, pairs, [name for name in pairs for _ in years]), indices


def _roles(
    sheet: Sheet, values: dict[str, Array], years: Integers, catch: pd.DataFrame | None
) -> dict[str, Role]:
    taken = np.full(len(years), np.nan)
    if catch is not None:
        taken = catch.set_index("year")["catch"].reindex(years.astype(int)).to_numpy()
    with naming(sheet.source):
        return roles(values, years, taken)


def _holds_years(sheet: Sheet, column: int, years: Integers) -> bool:
    """Whether a column has dates such as 1991/92 or 15.06.1991, which are not numbers."""
    cells = [str(row[column]) for _, row in sheet.rows]
    return all(
        re.search(rf"^({year}|{year - 1}) ?[-/–]|^\d\d?[-/.]\d\d?[-/.]({year}|{year + 1})", cell)
        for cell, year in zip(cells, years.astype(int), strict=True)
    )


def _paired(used: Sequence[str], indices: Sequence[str], found: dict[str, Role]) -> Pairs:
    """Errors that name no series belong to the only one."""
    pairs: Pairs = {}
    errors = {
        name: Heading.of(name, list(found))
        for name, role in found.items()
        if role.kind == ERROR and preference(name) is not None
    }
    for index in used:
        words = set(Heading.of(index).words)
        own = [
            name
            for name, role in found.items()
            if name in errors
            if role.owner == index
            or set(errors[name].words) - {errors[name].word} == words
            or (len(indices) == 1 and not errors[name].own_name)
        ]
        pairs[index] = min(own, key=lambda name: preference(name) or 0, default=None)
    return pairs


def _record(sheet: Sheet, found: dict[str, Role], pairs: Pairs, quiet: bool) -> None:
    """Keep each column's role, and tell of every guess unless the user has listed the series."""
    set_aside: dict[str, list[str]] = {}
    owners = {errors: index for index, errors in pairs.items()}
    for name, role in found.items():
        if name in pairs:
            sheet.roles[name] = INDEX
            if role.doubt:
                sheet.note(
                    f"column {name!r} was read as an index, but {role.doubt}; to be sure, list "
                    "the indices in series"
                )
        elif name in owners:
            sheet.roles[name] = f"the errors of {owners[name]!r}"
        elif role.kind == INDEX:
            sheet.roles[name] = "not used: it is not in series"
        else:
            sheet.roles[name] = f"not used: {role.kind}, {role.evidence}"
            set_aside.setdefault(f"{role.kind}, {role.evidence}", []).append(name)
    if not quiet:
        for why, names in set_aside.items():
            sheet.note(
                f"{quoted(names)} taken for {why}, and left out; to choose the indices yourself, "
                "list them in series"
            )


def _long(
    sheet: Sheet,
    years: Integers,
    label: int,
    series: Sequence[str] | None,
    catch: pd.DataFrame | None,
) -> tuple[pd.DataFrame, list[str]]:
    names = labels_in(sheet, label, "series")
    require_distinct(sheet, years, names, "index")
    columns = {name: k for name, k in data_columns(sheet).items() if k != label}
    found = dict.fromkeys(columns, Role(_TEXT, "by the values"))
    found |= roles_by_heading(numeric_columns(sheet, columns))
    value = _value_column(sheet, found)
    pairs = _paired([value], [value], found)
    for name in found:
        if name in pairs or name in pairs.values():
            sheet.roles[name] = "the values" if name in pairs else "their errors"
        elif sheet.roles.get(name) != THE_CATCH:
            sheet.roles[name] = "not used"
            sheet.note(f"column {name!r} is not used; left out")
    sheet.roles[sheet.header[label]] = "the name of the series"
    table = cells_of(sheet, years, pairs, names)
    known = list(dict.fromkeys(names))
    wanted = [named(sheet, name, known, "series") for name in series or ()]
    # A table that was melted has rows of catch, effort or errors too.
    if Heading.of(value).names_an_index:  # its rows are indices, unless a label plainly denies it
        kinds = {name: Role(_catch_or_effort(name) or INDEX) for name in known}
    else:
        by_year = table.pivot(index="year", columns="series", values="index")
        values = {name: by_year[name].to_numpy() for name in known}
        kinds = _roles(sheet, values, by_year.index.to_numpy(), None if wanted else catch)
    indices = [name for name in known if name in wanted or kinds[name].kind == INDEX]
    for name in (name for name in known if name not in indices and not wanted):
        why = f"{kinds[name].kind}, {kinds[name].evidence}"
        sheet.note(f"series {name!r} taken for {why}, and left out; to fit it, list it in series")
    if not indices:
        raise InputError(f"{sheet.source}: none of {quoted(known)} looks like an index")
    parts = [table[table["series"] == name] for name in dict.fromkeys(wanted or indices)]
    return pd.concat(parts), indices


def _catch_or_effort(label: str) -> str | None:
    heading = Heading.of(label)
    is_plain = heading.word in ("catch", "landings", "effort") and not heading.own_name
    return heading.role if is_plain and not heading.is_a_rate else None


def _value_column(sheet: Sheet, found: dict[str, Role]) -> str:
    possible = [name for name, role in found.items() if role.kind == INDEX]
    usual = [name for name in possible if sheet.header.index(name) in sheet.find(VALUES)]
    if len(usual) > 1 and "index" in usual:  # pandas' reset_index adds a column of that name
        numbering = numeric_columns(sheet, {"index": sheet.header.index("index")})["index"]
        if (np.diff(np.sort(numbering)) == 1).all():
            usual.remove("index")
    if len(usual or possible) != 1:
        raise InputError(
            f"{sheet.source}: a long table needs one column named index, and may have one named "
            f"cv; this has {', '.join(sheet.header)}"
        )
    return (usual or possible)[0]

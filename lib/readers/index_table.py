"""Read indices of abundance, and their errors, from a long or a wide sheet."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..support.types import Array, Integers, naming
from .columns import Role, roles, roles_by_heading
from .headings import EFFORT, ERROR, INDEX, LIMIT, TIME, Heading
from .index_errors import (
    Pairs,
    Scale,
    as_cvs,
    error_column,
    errors_named,
    is_usable,
    kind_of_error,
    paired,
)
from .numerals import glance, is_text, numbers
from .sheets import THE_CATCH, Sheet, key
from .tables import data_columns, labels_in, named, numeric_columns, quoted, refuse, spict_part
from .units import require_one_unit, unit_columns
from .years import holds_dates, require_distinct, years_of

MOST_SERIES = 200
_LABELS = ("series", "survey", "fleet", "index", "gear", "fishery")
_SERIES = ("name", "variable", *(word + end for word in _LABELS for end in ("", "name", "id")))
_VALUES = ("index", "cpue", "value", "obs")
_TEXT = Role("text", "by the values")


def index_table(
    sheet: Sheet,
    errors: Sheet | None = None,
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
    years, label, names = _years_and_series(sheet)
    if label is None:
        table, in_order = _wide(sheet, years, series, catch)
    else:
        table, in_order = _long(sheet, years, label, names, series, catch)
    _require_steady_units(sheet, table)
    if errors is not None:
        if table["cv"].notna().any():
            raise errors.error(f"{sheet.source} has CVs already; give them once")
        table = _with_errors(table, errors, in_order if by_position else None)
    parts = []
    for name, rows in table.groupby("series", sort=False):
        rows = rows.sort_values("year")
        values, heading = rows[["index", "cv"]].to_numpy().T, rows["heading"].iloc[0]
        cv, note = as_cvs(values[0], values[1], heading, error_scale, of_logs=errors is not None)
        if note:
            (errors or sheet).note(f"index {name!r}: {note}", on_errors=True)
        if zeros := ", ".join(map(str, rows.loc[rows["index"] == 0, "year"])):
            sheet.note(f"index {name!r} is zero in {zeros}; a zero has no log, and was dropped")
        if not (rows["index"] > 0).any():
            sheet.note(f"index {name!r} has no values, and was left out")
        parts.append(rows.assign(cv=cv)[rows["index"] > 0].drop(columns="heading"))
    table = pd.concat(parts, ignore_index=True)
    if table.empty:
        raise sheet.error("there is no index value above zero")
    return table


def _years_and_series(sheet: Sheet) -> tuple[Integers, int | None, list[str]]:
    """Each row's year; and, if the table is a long one, the column of series and their names."""
    years = years_of(sheet, decimal=True)
    label = _series_column(sheet, years)
    names = [] if label is None else labels_in(sheet, label, "name of the series")
    require_distinct(sheet, years, names)
    return years, label, names


def _series_column(sheet: Sheet, years: Integers) -> int | None:
    if plainly_headed := sheet.find(["series"]):
        return plainly_headed[0]
    for column in sheet.find(_SERIES):
        labels = {cells[column] for _, cells in sheet.rows}
        has_values = bool(set(sheet.find(_VALUES)) - {column})
        if is_text(sheet, column):
            # One name over several columns of values is that of the stock.
            if has_values or len(set(years)) < len(years):
                return column
        elif has_values and 1 < len(labels) <= len(years) / 4:
            codes = glance(sheet, column)  # such as the number of a fleet
            if (codes == codes.round()).all():
                return column
    return None


def _require_steady_units(sheet: Sheet, table: pd.DataFrame) -> None:
    """Refuse an index whose unit changes. The `table` repeats the sheet's rows, in their order."""
    for column in unit_columns(sheet):
        units = sheet.texts(column)
        for name, rows in table[table["index"] > 0].groupby("series", sort=False):
            place = f"{sheet.source}, column {sheet.header[column]!r}, index {name!r}"
            require_one_unit(place, [units[k % len(units)] for k in rows.index])


def _wide(
    sheet: Sheet, years: Integers, series: Sequence[str] | None, catch: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[str]]:
    """The cells of the indices that are used; and all of the indices, in their order."""
    columns = data_columns(sheet)
    wanted = [named(sheet, name, columns) for name in series or ()]
    for name in wanted:
        if sheet.roles.get(name) == THE_CATCH:
            raise sheet.error(f"{name!r} is the catch, so it cannot be in series")
    columns = {name: k for name, k in columns.items() if sheet.roles.get(name) != THE_CATCH}
    values = numeric_columns(sheet, columns)
    found = dict.fromkeys(columns, _TEXT)
    found |= _roles(sheet, values, years, None if wanted else catch)
    for name, unit in sheet.units.items():
        said = Heading.of(unit)
        unnamed = name in values and not Heading.of(name).names_an_index
        if unnamed and found[name].kind == INDEX and said.role in (EFFORT, ERROR, LIMIT):
            found[name] = Role(said.role, "by the unit")
    for name in (name for name in values if holds_dates(sheet, columns[name], years)):
        found[name] = Role(TIME, "as the values follow the years")
    found |= dict.fromkeys(wanted, Role(INDEX))
    indices = [name for name, role in found.items() if role.kind == INDEX]
    pairs = paired(wanted or indices, found, is_alone=len(indices) == 1)
    _record(sheet, found, pairs, quiet=bool(wanted))
    if not pairs:
        held = "; ".join(f"{name!r} holds {role.kind}" for name, role in found.items())
        raise sheet.error(f"no column looks like an index ({held}); if one is, list it in series")
    return _cells_of(sheet, years, pairs), indices


def _roles(
    sheet: Sheet, values: dict[str, Array], years: Integers, catch: pd.DataFrame | None
) -> dict[str, Role]:
    taken = np.full(len(years), np.nan)
    if catch is not None:
        taken = catch.set_index("year")["catch"].reindex(years.astype(int)).to_numpy()
    with naming(sheet.source):
        return roles(values, years, taken)


def _record(sheet: Sheet, found: dict[str, Role], pairs: Pairs, quiet: bool) -> None:
    """Keep each column's role, and tell of every guess unless the user has listed the series."""
    set_aside: dict[tuple[str, str], list[str]] = {}
    owners = {errors: index for index, errors in pairs.items()}
    for name, role in found.items():
        if name in pairs:
            sheet.roles[name] = INDEX
            if role.doubt:
                sheet.note(
                    f"column {name!r} was read as an index, but {role.doubt}; to be sure, list "
                    "the indices in series",
                    on_errors=Heading.of(name, list(found)).role == ERROR,
                )
        elif name in owners:
            sheet.roles[name] = f"the errors of {owners[name]!r}"
        elif role.kind == INDEX:
            sheet.roles[name] = "not used: it is not in series"
        else:
            sheet.roles[name] = f"not used: {role.kind}, {role.evidence}"
            set_aside.setdefault((role.kind, role.evidence), []).append(name)
    if not quiet:
        fix = "to choose the indices yourself, list them in series"
        for (kind, evidence), names in set_aside.items():
            note = f"{quoted(names)} taken for {kind}, {evidence}, and left out; {fix}"
            sheet.note(note, on_errors=kind == ERROR)


def _long(
    sheet: Sheet,
    years: Integers,
    label: int,
    names: list[str],
    series: Sequence[str] | None,
    catch: pd.DataFrame | None,
) -> tuple[pd.DataFrame, list[str]]:
    """The same as `_wide`, where the column `label` holds each row's series, which are `names`."""
    columns = {name: k for name, k in data_columns(sheet).items() if k != label}
    found = dict.fromkeys(columns, _TEXT)
    found |= roles_by_heading(numeric_columns(sheet, columns))
    value = _value_column(sheet, found)
    pairs = paired([value], found, is_alone=True)
    for name in found:
        if name in pairs or name in pairs.values():
            sheet.roles[name] = "the values" if name in pairs else "their errors"
        elif sheet.roles.get(name) != THE_CATCH:
            sheet.roles[name] = "not used"
            sheet.note(f"column {name!r} is not used; left out")
    sheet.roles[sheet.header[label]] = "the name of the series"
    table = _cells_of(sheet, years, pairs, names)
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
        note = f"series {name!r} taken for {why}, and left out; to fit it, list it in series"
        sheet.note(note, on_errors=kinds[name].kind == ERROR)
    if not indices:
        raise sheet.error(f"none of {quoted(known)} looks like an index")
    parts = [table[table["series"] == name] for name in dict.fromkeys(wanted or indices)]
    return pd.concat(parts), indices


def _catch_or_effort(label: str) -> str | None:
    heading = Heading.of(label)
    is_plain = heading.word in ("catch", "landings", "effort") and not heading.own_name
    return heading.role if is_plain and not heading.is_a_rate else None


def _value_column(sheet: Sheet, found: dict[str, Role]) -> str:
    possible = [name for name, role in found.items() if role.kind == INDEX]
    usual = [name for name in possible if sheet.header.index(name) in sheet.find(_VALUES)]
    if len(usual) > 1 and "index" in usual:  # pandas' reset_index adds a column of that name
        numbering = numeric_columns(sheet, {"index": sheet.header.index("index")})["index"]
        if (np.diff(np.sort(numbering)) == 1).all():
            usual.remove("index")
    if len(usual or possible) != 1:
        raise sheet.error(
            f"a long table needs one column named index, and may have one named "
            f"cv; this has {', '.join(sheet.header)}"
        )
    return (usual or possible)[0]


def _cells_of(
    sheet: Sheet, years: Integers, pairs: Pairs, names: list[str] | None = None
) -> pd.DataFrame:
    """`year, series, index, cv`, with NaN if missing; and the `heading` of the errors.

    A long table has the `names` of its rows' series. In a wide one, each column is a series.
    """
    names = names or [name for name in pairs for _ in years]
    if len(set(names)) > MOST_SERIES:
        raise sheet.error(f"{len(set(names))} series is over the limit of {MOST_SERIES}")
    used = [*pairs, *filter(None, pairs.values())]
    places = [sheet.header.index(name) for name in used]
    values = numbers(sheet, places)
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


def _with_errors(table: pd.DataFrame, sheet: Sheet, in_order: list[str] | None) -> pd.DataFrame:
    """Give each index value its standard error from a second table.

    Its series are matched by name, or else by position with the indices that are `in_order`.
    """
    years, label, names = _years_and_series(sheet)
    columns = list(numeric_columns(sheet, data_columns(sheet)))
    if label is not None:
        columns = [error_column(sheet, [name for name in columns if name != sheet.header[label]])]
    errors = _cells_of(sheet, years, dict.fromkeys(columns), names)
    known = list(dict.fromkeys(names or columns))
    if in_order is not None and len(in_order) != len(known):
        raise sheet.error(
            f"its {len(known)} series ({quoted(known)}) cannot be matched by position with "
            f"{len(in_order)} indices ({quoted(in_order)})"
        )
    parts = []
    for series, rows in table.groupby("series", sort=False):
        if not (rows["index"] > 0).any():
            parts.append(rows)
            continue
        own = known[in_order.index(series)] if in_order else errors_named(sheet, series, known)
        heading = own if label is None else columns[0]
        sheet.roles[heading] = f"the errors of {series!r}" if label is None else "the errors"
        # Only the words beside the series' name say what kind of error it is.
        kind = "" if key(heading) == key(series) else kind_of_error(sheet, series, heading)
        if in_order and own in in_order and own != series:
            raise sheet.error(f"by position, {own!r} would be the errors of {series!r}")
        if not is_usable(kind):
            raise sheet.error(f"{heading!r} does not look like standard errors")
        by_year = errors[errors["series"] == own].set_index("year")["index"]
        # An index of 1991.75 may have its error under 1991.
        wanted = rows["year"] if (years % 1).any() else rows["year"].astype(int)
        parts.append(rows.assign(cv=by_year.reindex(wanted).to_numpy(), heading=kind))
    return pd.concat(parts)

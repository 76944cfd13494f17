"""Read indices of abundance, and their errors, from a long or a wide sheet."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .catch_table import THE_CATCH
from .columns import Role, roles, roles_by_heading
from .headings import EFFORT, ERROR, INDEX, LIMIT, TIME, Heading
from .index_errors import OWN_UNIT, Scale, as_cvs, preference
from .numerals import MISSING_CODES, glance, is_text, numbers
from .sheets import Sheet, key
from .spelling import suggestion
from .tables import (
    MOST_SERIES,
    data_columns,
    labels_in,
    named,
    numeric_columns,
    quoted,
    refuse,
    require_distinct,
    years_of,
)
from .types import Array, InputError, Integers, naming

_LABELS = ("series", "survey", "fleet", "index", "gear", "fishery")
_SERIES = ("name", "variable", *(word + end for word in _LABELS for end in ("", "name", "id")))
_VALUES = ("index", "cpue", "value", "obs")
_TEXT = "text"
Pairs = dict[str, str | None]
"""Each column of values, and that of its errors."""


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
    years, label = years_of(sheet), series_column(sheet)
    if label is None:
        table, in_order = _wide(sheet, years, series, catch)
    else:
        table, in_order = _long(sheet, years, label, series, catch)
    if errors is not None:
        if table["cv"].notna().any():
            raise InputError(f"{errors.source}: {sheet.source} has CVs already; give them once")
        table = _with_errors(table, errors, in_order if by_position else None)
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


def series_column(sheet: Sheet) -> int | None:
    """The column that names each row's series, if the table is a long one."""
    years, found = years_of(sheet), sheet.find(["series"]) or sheet.find(_SERIES)
    for column in found:
        labels = {cells[column] for _, cells in sheet.rows}
        has_values = bool(set(sheet.find(_VALUES)) - {column})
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
    return _cells(sheet, years, pairs, [name for name in pairs for _ in years]), indices


def _roles(
    sheet: Sheet, values: dict[str, Array], years: Integers, catch: pd.DataFrame | None
) -> dict[str, Role]:
    taken = np.full(len(years), np.nan)
    if catch is not None:
        taken = catch.set_index("year")["catch"].reindex(years).to_numpy()
    with naming(sheet.source):
        return roles(values, years, taken)


def _holds_years(sheet: Sheet, column: int, years: Integers) -> bool:
    """Whether a column has dates such as 1991/92 or 15.06.1991, which are not numbers."""
    cells = [str(row[column]) for _, row in sheet.rows]
    return all(
        re.search(rf"^({year}|{year - 1}) ?[-/–]|^\d\d?[-/.]\d\d?[-/.]({year}|{year + 1})", cell)
        for cell, year in zip(cells, years, strict=True)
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
    table = _cells(sheet, years, pairs, names)
    known = list(dict.fromkeys(names))
    wanted = [named(sheet, name, known, "series") for name in series or ()]
    # A table that was melted has rows of catch, effort or errors too.
    by_year = table.pivot(index="year", columns="series", values="index")
    values = {name: by_year[name].to_numpy() for name in known}
    kinds = _roles(sheet, values, by_year.index.to_numpy(), None if wanted else catch)
    if Heading.of(value).names_an_index:  # its rows are indices, unless a label plainly denies it
        kinds = {n: kinds[n] if _is_catch_or_effort(n) else Role(INDEX) for n in known}
    indices = [name for name in known if name in wanted or kinds[name].kind == INDEX]
    for name in (name for name in known if name not in indices and not wanted):
        why = f"{kinds[name].kind}, {kinds[name].evidence}"
        sheet.note(f"series {name!r} taken for {why}, and left out; to fit it, list it in series")
    if not indices:
        raise InputError(f"{sheet.source}: none of {quoted(known)} looks like an index")
    parts = [table[table["series"] == name] for name in dict.fromkeys(wanted or indices)]
    return pd.concat(parts), indices


def _is_catch_or_effort(label: str) -> bool:
    heading = Heading.of(label)
    return heading.word in ("catch", "landings", "effort") and not heading.own_name


def _value_column(sheet: Sheet, found: dict[str, Role]) -> str:
    possible = [name for name, role in found.items() if role.kind == INDEX]
    usual = [name for name in possible if sheet.header.index(name) in sheet.find(_VALUES)]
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


def _cells(sheet: Sheet, years: Integers, pairs: Pairs, names: list[str]) -> pd.DataFrame:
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
    headings = [_kind_of_error(sheet, name, errors) for name, errors in pairs.items()]
    return pd.DataFrame(
        {
            "year": np.tile(years, len(pairs)),
            "series": names,
            "index": np.concatenate([by_name[name] for name in pairs]),
            "cv": np.concatenate([by_name[name] for name in pairs.values()]),
            "heading": np.repeat(headings, len(years)),
        }
    )


def _kind_of_error(sheet: Sheet, index: str, errors: str | None) -> str:
    """The heading and unit of a column of errors, without the name of its index."""
    if errors is None:
        return ""
    unit = sheet.units.get(errors, "")
    if key(unit) and unit == sheet.units.get(index):
        return OWN_UNIT
    return f"{errors.replace(index, ' ') if len(index) > 3 else errors} {unit}"


def _with_errors(table: pd.DataFrame, sheet: Sheet, in_order: list[str] | None) -> pd.DataFrame:
    """Give each index value its standard error from a second table."""
    years, label = years_of(sheet), series_column(sheet)
    columns = list(numeric_columns(sheet, data_columns(sheet)))
    if label is None:
        require_distinct(sheet, years)
        names = [name for name in columns for _ in years]
    else:
        names = labels_in(sheet, label, "series")
        require_distinct(sheet, years, names, "index")
        columns = [_error_column(sheet, [name for name in columns if name != sheet.header[label]])]
    errors = _cells(sheet, years, dict.fromkeys(columns), names)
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
        kind = "" if key(heading) == key(series) else _kind_of_error(sheet, series, heading)
        if in_order and own in in_order and own != series:
            raise InputError(
                f"{sheet.source}: by position, {own!r} would be the errors of {series!r}"
            )
        if preference(kind) is None:
            raise InputError(f"{sheet.source}: {heading!r} does not look like standard errors")
        by_year = errors[errors["series"] == own].set_index("year")["index"]
        parts.append(rows.assign(cv=by_year.reindex(rows["year"]).to_numpy(), heading=kind))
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

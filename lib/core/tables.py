"""What a sheet means: a catch for each year, or the values of some indices."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from .numerals import is_text, numbers
from .sheets import YEAR, Sheet, key
from .types import Array, InputError, Integers, suggestion

MOST_YEARS, MOST_SERIES = 500, 200
_CATCH = ("catch", "catches", "landings", "removals")
_RATE = "rate|per|cpue|inde?x|indices"
_SERIES = ("series", "name", "survey", "fleet")
_INDEX = ("index", "cpue", "value")
_ERROR = ("cv", "se", "logse", "logsd")
_MISSING_CODES = (-1, -9, -99, -999, -9999)


def catch_table(sheet: Sheet, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """`year` and `catch`, in order of year. Several columns are added up only if they are named."""
    years, found = _years(sheet), _data_columns(sheet)
    _require_distinct(sheet, years)
    if columns:
        found = [_named(sheet, found, name) for name in columns]
        if len(set(found)) < len(found):
            raise InputError(f"{sheet.source}: catch_columns names a column twice")
    else:
        found = _numeric(sheet, found)
        if sheet.find(_CATCH):
            found = _without(sheet, found, sheet.find(_INDEX + _ERROR), "is not a catch")
        if len(found) > 1:
            raise InputError(
                f"{sheet.source}: there are several catch columns ({_list(sheet, found)}); "
                "say with catch_columns which to use or add up"
            )
    values = numbers(sheet, found)
    missing = np.isnan(values) | np.isin(values, _MISSING_CODES)
    _refuse(sheet, years, found, missing, "the catch of {} is missing; write 0 if there was none")
    _refuse(sheet, years, found, values < 0, "the catch of {} is negative")
    total = values.sum(axis=1)
    for column, part in zip(found, values.T, strict=True):
        if len(found) > 2 and total.any() and np.allclose(2 * part, total, rtol=0.01):
            sheet.notes.append(
                f"{sheet.source}: {sheet.header[column]!r} looks like the total of the other "
                "catch_columns, and was added to them"
            )
    gaps = np.setdiff1d(np.arange(years.min(), years.max()), years)
    if len(gaps):
        raise InputError(f"{sheet.source}: the catch of {gaps[0]} is missing; no row has that year")
    return pd.DataFrame({"year": years, "catch": total}).sort_values("year", ignore_index=True)


def index_table(sheet: Sheet, errors: Sheet | None = None) -> pd.DataFrame:
    """`year, series, index, cv` from a long or a wide table, without missing values and zeros.

    `errors` is a second table of the same shape that holds the CVs, as JABBA's users keep them.
    """
    table = _values(sheet, "index")
    if errors is not None:
        if table["cv"].notna().any():
            raise InputError(f"{errors.source}: {sheet.source} has CVs already; give them once")
        table["cv"] = _matched(table, _values(errors, "standard error"), errors.source)
    for name, rows in table.groupby("series", sort=False):
        place = f"{sheet.source}: index {name!r}"
        zeros = rows.loc[rows["index"] == 0, "year"]
        if len(zeros):
            years = ", ".join(map(str, sorted(zeros)))
            sheet.notes.append(f"{place} is zero in {years}; a zero has no log, and was dropped")
        if not (rows["index"] > 0).any():
            sheet.notes.append(f"{place} has no values, and was left out")
        if rows["cv"].median() > 10:
            sheet.notes.append(f"{place} has CVs over 10; they are fractions, not percentages")
    table = table[table["index"] > 0]
    if table.empty:
        raise InputError(f"{sheet.source}: there is no index value above zero")
    table = table.assign(order=table["series"].factorize()[0]).sort_values(["order", "year"])
    return table.drop(columns="order").reset_index(drop=True)


def table_as_read(sheet: Sheet) -> tuple[str, pd.DataFrame]:
    """What kind of table this seems to be, and its values. Catch columns are kept apart."""
    names = [key(name) for name in (*sheet.header, PurePath(sheet.source).name)]
    caught = [name for name in names if re.search("|".join(_CATCH), name)]
    if _series_column(sheet) is None and any(not re.search(_RATE, name) for name in caught):
        found = [sheet.header[k] for k in _numeric(sheet, _data_columns(sheet))]
        others = [sheet.header[k] for k in sheet.find(_INDEX + _ERROR)]
        parts = {
            n: catch_table(sheet, [n]).set_index("year")["catch"] for n in found if n not in others
        }
        return "catch", pd.DataFrame(parts).reset_index()
    return "indices", index_table(sheet)


def _years(sheet: Sheet) -> Integers:
    columns = sheet.find(YEAR)
    if len(columns) > 1:
        raise InputError(f"{sheet.source}: there are several columns of years")
    if not sheet.rows:
        raise InputError(f"{sheet.source}: there are no rows under the header")
    years = []
    for line, cells in sheet.rows:
        text = str(cells[columns[0]])
        year = re.fullmatch(r"(\d[,. '’]?\d{3}|\d{1,3})([.,]0+)?", text)
        if not year:
            raise InputError(f"{sheet.place(line)}: {text[:40]!r} is not a year, such as 1995")
        years.append(int(re.sub(r"\D", "", year[1])))
    if max(years) - min(years) >= MOST_YEARS:
        raise InputError(
            f"{sheet.source}: {min(years)} to {max(years)} is over the limit of {MOST_YEARS} years"
        )
    return np.array(years, dtype=np.int64)


def _data_columns(sheet: Sheet) -> list[int]:
    """The columns beside the years, less empty ones and the row numbers that R and pandas write."""
    found: dict[str, int] = {}
    for column, name in enumerate(sheet.header):
        if not name or name.startswith("Unnamed: "):
            if column > sheet.find(YEAR)[0] and any(row[column] != "" for _, row in sheet.rows):
                raise InputError(f"{sheet.source}: column {column + 1} has values but no heading")
        elif name.casefold() in found:
            raise InputError(f"{sheet.source}: two columns are named {name!r}")
        elif column not in sheet.find(YEAR):
            found[name.casefold()] = column
    return list(found.values())


def _numeric(sheet: Sheet, columns: list[int]) -> list[int]:
    text = [k for k in columns if is_text(sheet, k)]
    kept = _without(sheet, columns, text, "holds text")
    if not kept:
        raise InputError(f"{sheet.source}: there is no column of numbers beside the years")
    return kept


def _without(sheet: Sheet, columns: list[int], unwanted: list[int], why: str) -> list[int]:
    for column in (k for k in columns if k in unwanted):
        sheet.notes.append(f"{sheet.source}: column {sheet.header[column]!r} {why}; left out")
    return [k for k in columns if k not in unwanted]


def _named(sheet: Sheet, columns: list[int], name: str) -> int:
    for same in (str.casefold, key):
        found = [k for k in columns if same(sheet.header[k]) == same(name)]
        if found:
            return found[0]
    hint = suggestion(name, [sheet.header[k] for k in columns])
    raise InputError(f"{sheet.source}: there is no column {name!r}; {hint}")


def _list(sheet: Sheet, columns: list[int]) -> str:
    return ", ".join(sheet.header[k] for k in columns)


def _require_distinct(sheet: Sheet, years: Integers, series: Sequence[str] | None = None) -> None:
    first_lines: dict[tuple[str, int], int] = {}
    for (line, _), name, year in zip(sheet.rows, series or [""] * len(years), years, strict=True):
        first = first_lines.setdefault((name, year), line)
        if first != line:
            what = f"{year} of index {name!r}" if name else str(year)
            raise InputError(
                f"{sheet.place(line)}: {what} is repeated from {sheet.row_word} {first}"
            )


def _refuse(
    sheet: Sheet, years: Integers, columns: list[int], wrong: np.ndarray, fault: str
) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        place = sheet.place(sheet.rows[row][0], columns[column])
        raise InputError(f"{place}: {fault.format(years[row])}")


def _series_column(sheet: Sheet) -> int | None:
    """The column that names each row's series, if the table is a long one."""
    labels = [k for k in sheet.find([*_SERIES, "index"]) if is_text(sheet, k)]
    return next(iter(sheet.find(["series"]) + labels), None)


def _values(sheet: Sheet, what: str) -> pd.DataFrame:
    """Every cell of a long or a wide table as `year, series, index, cv`, with NaN if missing."""
    years, columns, label = _years(sheet), _data_columns(sheet), _series_column(sheet)
    if label is None:
        _require_distinct(sheet, years)
        pairs = _wide_columns(sheet, columns)
        names = [sheet.header[k] for k in pairs for _ in years]
    else:
        names = _series_names(sheet, label)
        _require_distinct(sheet, years, names)
        pairs = _long_columns(sheet, [k for k in columns if k != label], what)
    count = len(set(names))
    if count > MOST_SERIES:
        raise InputError(f"{sheet.source}: {count} series is over the limit of {MOST_SERIES}")
    used = [*pairs, *(k for k in pairs.values() if k is not None)]
    values = numbers(sheet, used)
    values[np.isin(values, _MISSING_CODES)] = np.nan
    _refuse(sheet, years, used, values < 0, "the value of {} is negative; if missing, write NA")
    by_column: dict[int | None, Array] = dict(zip(used, values.T, strict=True))
    by_column[None] = np.full(len(years), np.nan)
    return pd.DataFrame(
        {
            "year": np.tile(years, len(pairs)),
            "series": names,
            "index": np.concatenate([by_column[k] for k in pairs]),
            "cv": np.concatenate([by_column[k] for k in pairs.values()]),
        }
    )


def _series_names(sheet: Sheet, column: int) -> list[str]:
    names, spellings = [], dict[str, str]()
    for line, cells in sheet.rows:
        cell = cells[column]
        name = f"{cell:g}" if isinstance(cell, float) else cell
        if not name:
            raise InputError(f"{sheet.place(line, column)}: the name of the series is missing")
        first = spellings.setdefault(name.casefold(), name)
        if first != name:
            raise InputError(f"{sheet.place(line)}: {name!r} and {first!r} differ only in case")
        names.append(name)
    for alike in pd.Series(list(spellings.values())).groupby(list(map(key, spellings))).agg(list):
        if len(alike) > 1:
            sheet.notes.append(f"{sheet.source}: {' and '.join(map(repr, alike))} were kept apart")
    return names


def _long_columns(sheet: Sheet, columns: list[int], what: str) -> dict[int, int | None]:
    """The column of values, and that of their CVs."""
    values, errors = ([k for k in sheet.find(names) if k in columns] for names in (_INDEX, _ERROR))
    if what != "index":
        values, errors = errors or values, []
    if errors and sheet.find(["cv"]):
        errors = sheet.find(["cv"])
    if len(values) != 1 or len(errors) > 1:
        raise InputError(
            f"{sheet.source}: a long table needs one column named index, and may have one named "
            f"cv; this has {', '.join(sheet.header)}"
        )
    _without(sheet, columns, [k for k in columns if k not in values + errors], "is not used")
    return {values[0]: next(iter(errors), None)}


def _wide_columns(sheet: Sheet, columns: list[int]) -> dict[int, int | None]:
    """Each series' column, and that of its CVs: "VIMS cv", or "cv" beside a single series."""
    columns = _without(sheet, columns, sheet.find(_CATCH), "is not an index")
    columns, bare = _numeric(sheet, columns), sheet.find(_ERROR)
    keys = {key(sheet.header[k]): k for k in columns}
    pairs: dict[int, int | None] = {}
    for column in columns:
        name = key(sheet.header[column])
        # "NMFSLL" and "NMFSLLSE" are two series: a column of errors has the word set apart.
        apart = [
            k
            for word in _ERROR
            for k in (keys.get(name + word), keys.get(word + name))
            if k is not None and word in re.split(r"[\W_]+", sheet.header[k].casefold())
        ]
        pairs[column] = next(iter(apart), None)
    pairs = {k: v for k, v in pairs.items() if k not in pairs.values()}
    if bare and len(pairs) > 1:
        if len(pairs) > 2 or len(bare) > 1:
            raise InputError(
                f"{sheet.source}: it is not clear which series {_list(sheet, bare)} belongs to; "
                "name it after that series, as in 'VIMS cv'"
            )
        return {k: bare[0] for k in pairs if k not in bare}
    return pairs


def _matched(table: pd.DataFrame, errors: pd.DataFrame, source: str) -> Array:
    """Each index value's standard error, matched by series and year."""
    names, known = table["series"].str.casefold(), errors["series"].str.casefold()
    unmatched = table.loc[~names.isin(known) & (table["index"] > 0), "series"]
    if len(unmatched):
        name = unmatched.iloc[0]
        hint = suggestion(name, errors["series"].unique())
        raise InputError(f"{source}: there are no standard errors for {name!r}; {hint}")
    by_place = errors.set_index([known, "year"])["index"]
    return np.asarray(by_place.reindex(pd.MultiIndex.from_arrays([names, table["year"]])))

"""Read a folder of results, as this release or any earlier one wrote it."""

import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pydantic

from ..readers.sheets import decode, read_bytes
from ..support.types import Array, InputError

FORMAT_VERSION = 1
STATISTICS = ["mean", "q025", "median", "q975"]
COMPARED = ["B/Bmsy", "F/Fmsy", "depletion", "abundance", "K", "r", "MSY", "Bmsy", "Fmsy"]


class _Model(pydantic.BaseModel, extra="allow"):
    kind: str
    first_year: int
    last_year: int
    series: list[str]
    census: str = "start"
    catch_cv: float | None = None


class _Projection(pydantic.BaseModel, extra="allow"):
    interim_catch: dict[int, float]
    fractile: float


class Record(pydantic.BaseModel):
    """The part of `run.json` that a comparison needs."""

    format_version: Literal[1]
    name: str
    unit: str
    model: _Model
    converged: bool
    warnings: list[str]
    stock_file: str | None = None
    projection: _Projection | None = None
    priors: dict[str, Any] = {}
    sampler: dict[str, Any] = {}
    seed: int | None = None
    peels: int | None = None
    catch: dict[int, pydantic.FiniteFloat] = {}
    index_checksums: dict[str, str] = {}


@dataclass(frozen=True, eq=False)
class StoredRun:
    """A run's `record` and tables; its `draws` by quantity; and its `paths` by year and draw.

    Its data are the `catch` by year, and the `indices` by series and year. The first release wrote
    no advice, no indices and no paths of F/Fmsy, and a folder may have lost its draws.
    """

    folder: Path
    record: Record
    summary: pd.DataFrame
    trajectory: pd.DataFrame
    advice: pd.DataFrame
    draws: dict[str, Array]
    paths: dict[str, Array]
    catch: pd.Series
    indices: pd.Series

    @property
    def years(self) -> range:
        """The model's years."""
        return range(self.record.model.first_year, self.record.model.last_year + 1)


def read_run(folder: Path) -> StoredRun:
    """Read the results that `sharkbook fit` left in a folder."""
    if not (folder / "run.json").is_file():
        raise InputError(f"{folder}: not a folder of results, as it has no run.json")
    record = _record(folder / "run.json")
    years = range(record.model.first_year, record.model.last_year + 1)
    summary = _table(folder / "summary.csv", ["quantity"], STATISTICS, COMPARED)
    rows = [(name, year) for name in COMPARED[:2] for year in years]
    trajectory = _table(folder / "trajectory.csv", ["quantity", "year"], STATISTICS, rows)
    advice = pd.DataFrame(columns=["year", "catch"])
    if (folder / "advice.csv").exists():
        advice = _table(folder / "advice.csv", ["rule"], ["year", "catch"])
    draws, paths = _posterior(folder / "posterior.nc", len(years))
    catch = pd.Series(record.catch, dtype=float) if record.catch else _recovered_catch(folder)
    indices = pd.Series(dtype=float)
    if (folder / "fitted.csv").exists():
        indices = _table(folder / "fitted.csv", ["series", "year"], ["index"])["index"]
    return StoredRun(folder, record, summary, trajectory, advice, draws, paths, catch, indices)


def require_consistent(run: StoredRun) -> None:
    """Refuse a folder whose draws or trajectory are not those that its summary was made from."""
    last_year = run.trajectory["median"].xs(run.years[-1], level="year")
    medians = {"posterior.nc": {k: np.median(v) for k, v in run.draws.items()}}
    for file, by_name in (medians | {"trajectory.csv": last_year.to_dict()}).items():
        for name, median in by_name.items():
            if not np.isclose(median, stated := run.summary["median"][name], rtol=1e-3, atol=0):
                raise InputError(
                    f"{run.folder / file} does not match summary.csv: the median of {name} is "
                    f"{median:.4g} in the first and {stated:.4g} in the second. These files are "
                    "from different runs; repeat the fit"
                )


def _recovered_catch(folder: Path) -> pd.Series:
    """For a record without catches: abundance times harvest rate, after any early catch."""
    medians = _table(folder / "trajectory.csv", ["year", "quantity"], ["median"])["median"]
    by_year = medians.unstack().reindex(columns=["abundance", "harvest_rate"])
    catch = (by_year["abundance"] * by_year["harvest_rate"]).dropna()
    summary = _table(folder / "summary.csv", ["quantity"], ["median"])
    early = summary["median"].get("early_catch", np.nan)  # no catch is close to NaN
    return catch[np.logical_or.accumulate(~np.isclose(catch, early, rtol=0.1))]


def _text(path: Path) -> str:
    return decode(read_bytes(path), str(path))[0]


def _record(path: Path) -> Record:
    try:
        record = Record.model_validate(json.loads(_text(path)))
    except (json.JSONDecodeError, RecursionError) as cause:
        raise InputError(f"{path}: not valid JSON: {cause}") from None
    except pydantic.ValidationError as errors:
        error = errors.errors()[0]
        place = ".".join(map(str, error["loc"])) or "the whole file"
        fault = f"{place}: {error['msg'].lower()}"
        if error["type"] == "literal_error":
            fault = f"this release reads format_version {FORMAT_VERSION} alone"
        raise InputError(f"{path}: {fault}") from None
    if not 0 <= record.model.last_year - record.model.first_year < 10_000:
        raise InputError(f"{path}: model.first_year and model.last_year do not fit together")
    return record


def _table(
    path: Path, keys: list[str], columns: list[str], rows: list[Any] | None = None
) -> pd.DataFrame:
    """Some columns of numbers: in the given `rows`, or else in all, with any `warning`."""
    try:
        table = pd.read_csv(io.StringIO(_text(path)))
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as cause:
        raise InputError(f"{path}: not a table as `sharkbook fit` writes it: {cause}") from None
    if missing := [name for name in (*keys, *columns) if name not in table]:
        raise InputError(
            f"{path}: there is no column {missing[0]!r}; if a spreadsheet has saved this file "
            "again, repeat the fit"
        )
    whole = table.dropna(subset=keys).set_index(keys)
    table = whole[columns]
    if table.index.has_duplicates:
        raise InputError(f"{path}: {table.index[table.index.duplicated()][0]} has two rows")
    if missing := [row for row in rows or () if row not in table.index]:
        raise InputError(f"{path}: there is no row for {missing[0]}")
    table = table.loc[rows] if rows else table
    numbers = table.apply(pd.to_numeric, errors="coerce").astype(float)
    wrong = numbers.isna() & (table.notna() | bool(rows))
    if wrong.any(axis=None):
        row, column = np.argwhere(wrong.to_numpy())[0]
        raise InputError(f"{path}: the {columns[column]} of {table.index[row]} is not a number")
    return numbers if rows else numbers.join(whole.filter(["warning"]))


def _posterior(path: Path, years: int) -> tuple[dict[str, Array], dict[str, Array]]:
    if not path.exists():
        return {}, {}
    import h5netcdf

    try:
        with h5netcdf.File(path, "r") as file:
            stored = file["posterior"]
            draws = {k: stored[k.replace("/", "_over_")][...].ravel() for k in COMPARED}
            by_year = {
                name: stored[f"{name}_by_year"][...].reshape(len(draws["K"]), years).T
                for name in ("depletion", "harvest_rate")
                if f"{name}_by_year" in stored.variables
            }
        paths = {"B/Bmsy": by_year["depletion"] * draws["K"] / draws["Bmsy"]}
    except (OSError, KeyError, ValueError, RuntimeError):
        raise InputError(f"{path}: these are not the draws of this run, or are damaged") from None
    if "harvest_rate" in by_year:
        paths["F/Fmsy"] = by_year["harvest_rate"] / draws["Fmsy"]
    return draws, paths

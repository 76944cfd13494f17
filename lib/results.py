"""The files that an assessment leaves behind."""

import json
import math
import os
import tempfile
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from .core import given
from .core.files import csv_bytes, require_writable, write_whole
from .core.store import versions
from .core.types import InputError
from .inference.assessment import Assessment
from .inference.fit import Fit
from .report import report
from .stored_run import FORMAT_VERSION

NAMES = (
    "summary.csv",
    "trajectory.csv",
    "decision.csv",
    "kobe_matrix.csv",
    "checklist.csv",
    "advice.csv",
    "fitted.csv",
    "left_out.csv",
    "posterior.nc",
    "run.json",
    "report.html",
)


def require_room(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder in which the results could not be written, or would replace an input."""
    require_writable(folder)
    for path in filter(Path.exists, (folder / name for name in NAMES)):
        if path.is_dir() or any(map(path.samefile, inputs)):
            what = "a folder" if path.is_dir() else "one of the inputs"
            raise InputError(f"{path}: a result would replace {what}; choose another folder")


def write_results(
    assessment: Assessment, folder: str | Path, stock_file: str | Path | None = None
) -> Path | None:
    """Write an assessment's tables, draws, record and report: all of them, or none.

    The record and the report name the `stock_file`. If the folder holds the results of another
    stock file, those are kept in a new folder under `earlier`, which is returned.
    """
    given.instance("assessment", assessment, Assessment)
    given.instance("folder", folder, str, os.PathLike)
    fit, folder = assessment.fit, Path(folder)
    require_room(folder)
    source = _source(stock_file, folder)
    record = _record(assessment) | source
    contents = _tables(assessment) | {
        "posterior.nc": _netcdf(fit),
        "run.json": json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False).encode(),
        "report.html": report(assessment, versions(), source["stock_file"] or "").encode(),
    }
    # A table that this run lacks must not be left over from the last one.
    files = {folder / name: contents.get(name) for name in NAMES}
    kept = _place_for_earlier(folder, source["stock_file_path"])
    if kept:
        files = {kept / path.name: path.read_bytes() for path in files if path.exists()} | files
    write_whole(files)
    return kept


def _tables(assessment: Assessment) -> dict[str, bytes]:
    """Estimates get eight digits, and chances four decimals: more than the draws can tell."""
    tables = {
        "summary.csv": assessment.summary.reset_index(),
        "trajectory.csv": assessment.trajectory.swaplevel().reset_index(),
        "decision.csv": assessment.decisions.round({"value": 4, "mc_error": 6}).reset_index(),
        "checklist.csv": assessment.checklist.reset_index(),
        "advice.csv": assessment.advice.reset_index(),
        "fitted.csv": assessment.fitted,
    }
    if assessment.without:
        tables["left_out.csv"] = assessment.left_out.reset_index()
    found = {name: csv_bytes(table, digits=8) for name, table in tables.items()}
    return found | {"kobe_matrix.csv": csv_bytes(assessment.kobe.round(4).reset_index())}


def _source(stock_file: str | Path | None, folder: Path) -> dict[str, str | None]:
    """A stock file's name, and its path from the results, which stays true if both are moved."""
    if stock_file is None:
        return {"stock_file": None, "stock_file_path": None}
    given.instance("stock_file", stock_file, str, os.PathLike)
    path = Path(stock_file).resolve()
    if path.drive == folder.resolve().drive:
        path = Path(os.path.relpath(path, folder.resolve()))
    # A file's name need not be valid text.
    name, place = (text.encode(errors="replace").decode() for text in (path.name, path.as_posix()))
    return {"stock_file": name, "stock_file_path": place}


def _place_for_earlier(folder: Path, stock_file_path: str | None) -> Path | None:
    """Where to keep the results that are in a folder, unless they are of this same stock file."""
    if not (folder / "run.json").exists():
        return None
    try:
        earlier = json.loads((folder / "run.json").read_bytes()).get("stock_file_path")
    except (ValueError, AttributeError):
        earlier = ""
    if earlier == stock_file_path:
        return None
    name = Path(str(earlier or "")).stem.strip(". ") or "unnamed"
    places = (folder / "earlier" / (name if k == 1 else f"{name}-{k}") for k in count(1))
    return next(place for place in places if not place.exists())


def _netcdf(fit: Fit) -> bytes:
    """The draws in the layout of ArviZ, which is slow to load and is not needed to write them."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "posterior.nc")
        fit.to_xarray().to_netcdf(path, group="posterior", engine="h5netcdf")
        return path.read_bytes()


def _record(assessment: Assessment) -> dict[str, object]:
    fit, model, rules = assessment.fit, assessment.fit.model, assessment.rules
    return {
        "format_version": FORMAT_VERSION,
        "name": model.stock.name,
        "unit": model.stock.unit,
        "seed": assessment.seed,
        "versions": versions(),
        "model": model.settings,
        "priors": model.priors_as_used,
        "projection": {
            "interim_catch": dict(enumerate(rules.interim, start=int(model.years[-1]) + 1)),
            "fractile": rules.fractile,
            "chances": rules.chances,
            "target_years": rules.target_years,
        },
        "converged": fit.converged,
        "warnings": assessment.warnings,
        "min_ess": fit.diagnostics["ess"],
        "sampling_cpu_seconds": fit.diagnostics["cpu_seconds"],
        "diagnostics": {k: v if math.isfinite(v) else None for k, v in fit.diagnostics.items()},
        "peels": len(assessment.peels),
        "mohns_rho": assessment.rho.dropna().to_dict(),
    }

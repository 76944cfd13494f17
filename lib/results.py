"""The files that an assessment leaves behind."""

import json
import math
import tempfile
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from .core.files import csv_bytes, require_writable, write_whole
from .core.types import InputError
from .inference.assessment import Assessment
from .inference.fit import Fit
from .report import report
from .studies.documents import versions

FORMAT_VERSION = 1
NAMES = (
    "summary.csv",
    "trajectory.csv",
    "decision.csv",
    "kobe_matrix.csv",
    "checklist.csv",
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


def write_results(assessment: Assessment, folder: str | Path) -> None:
    """Write an assessment's tables, draws, record and report: all of them, or none."""
    fit, folder = assessment.fit, Path(folder)
    require_room(folder)
    trajectory = fit.trajectory((0.025, 0.975)).rename(columns={"lower": "q025", "upper": "q975"})
    tables: list[pd.DataFrame] = [
        assessment.summary,
        trajectory.swaplevel(),
        assessment.decisions,
        assessment.kobe,
        assessment.checklist,
    ]
    contents = [
        *(csv_bytes(table.reset_index()) for table in tables),
        _netcdf(fit),
        json.dumps(_record(assessment), indent=2, ensure_ascii=False, allow_nan=False).encode(),
        report(assessment, versions()).encode(),
    ]
    write_whole({folder / name: content for name, content in zip(NAMES, contents, strict=True)})


def _netcdf(fit: Fit) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "posterior.nc")
        fit.to_arviz().to_netcdf(str(path), engine="h5netcdf")
        return path.read_bytes()


def _record(assessment: Assessment) -> dict[str, object]:
    fit, model = assessment.fit, assessment.fit.model
    return {
        "format_version": FORMAT_VERSION,
        "name": model.stock.name,
        "unit": model.stock.unit,
        "seed": assessment.seed,
        "versions": versions(),
        "model": model.settings,
        "priors": model.priors_as_used,
        "converged": fit.converged,
        "warnings": assessment.warnings,
        "min_ess": fit.diagnostics["ess"],
        "sampling_cpu_seconds": fit.diagnostics["cpu_seconds"],
        "diagnostics": {k: v if math.isfinite(v) else None for k, v in fit.diagnostics.items()},
        "peels": len(assessment.peels),
        "mohns_rho": assessment.rho.dropna().to_dict(),
    }

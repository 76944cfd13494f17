"""Write results so that a failure leaves the earlier ones whole, and text stays text."""

import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from .types import InputError

_FORMULA = re.compile(r"(?![-+][\d.]+([eE][-+]?\d+)?$)[=+\-@\t\r]")


def require_writable(folder: Path) -> None:
    """Refuse, before any work is done, a folder that results could not be written to."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: not a folder that can be written to")


def write_whole(files: Mapping[Path, bytes | None]) -> None:
    """Write all of the files or, if anything goes wrong, leave all as they were.

    A file whose content is None is removed.
    """
    drafts, spares = (
        {path: path.with_name(f".{path.name}.{os.getpid()}.{kind}") for path in files}
        for kind in ("new", "old")
    )
    replaced = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if content is not None:
                drafts[path].write_bytes(content)
            if path.exists():
                shutil.copy2(path, spares[path])
        for path, content in files.items():
            replaced.append(path)
            if content is None:
                path.unlink(missing_ok=True)
            else:
                drafts[path].replace(path)
    except BaseException:
        for path in replaced:
            if spares[path].exists():
                spares[path].replace(path)
            else:
                path.unlink(missing_ok=True)
        raise
    finally:
        for leftover in filter(Path.exists, [*drafts.values(), *spares.values()]):
            leftover.unlink()


def csv_bytes(table: pd.DataFrame, digits: int | None = None) -> bytes:
    """A table as CSV, without its index, and with its numbers to some significant `digits`.

    Text that a spreadsheet would run gets a leading '.
    """

    def inert(cell: object) -> object:
        if digits and isinstance(cell, float):
            return float(f"{cell:.{digits}g}")
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    safe = table.astype(object).map(inert).rename(columns=inert)
    return str(safe.to_csv(index=False, lineterminator="\n")).encode()

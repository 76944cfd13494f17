"""Write results so that a failure leaves the earlier ones whole, and text stays text."""

import glob
import os
import re
import shutil
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil  # type: ignore[import-untyped]

from .types import InputError

_FORMULA = re.compile(r"(?![-+][\d.]+([eE][-+]?\d+)?$)[=+\-@\t\r]")


def require_writable(folder: Path) -> None:
    """Refuse, before any work is done, a folder that results could not be written to.

    Only a trial can tell: permissions say nothing of a full disk, and little on Windows.
    """
    nearest = next(filter(os.path.lexists, (folder, *folder.absolute().parents)), folder)
    trial = nearest / f".trial.{os.getpid()}"
    try:
        trial.mkdir(exist_ok=True)
        (trial / "trial").write_bytes(b"trial")
    except OSError as error:
        raise InputError(
            f"{nearest}: not a folder that can be written to ({error.strerror or error}); "
            "choose another folder"
        ) from None
    finally:
        shutil.rmtree(trial, ignore_errors=True)


def write_whole(files: Mapping[Path, bytes | None]) -> None:
    """Write all of the files or, if anything goes wrong, leave all as they were.

    A file whose content is None is removed. An OSError names the file that could not be written.
    """
    drafts, spares = (
        {path: path.with_name(f".{path.name}.{os.getpid()}.{kind}") for path in files}
        for kind in ("new", "old")
    )
    new_folders = {folder for path in files for folder in path.parents if not folder.exists()}
    replaced = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _remove_abandoned_drafts(path)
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
    except OSError as error:
        _put_back(replaced[:-1], spares)  # the last one was refused, and so is as it was
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    except BaseException:
        _put_back(replaced, spares)
        raise
    finally:
        for leftover in [*drafts.values(), *spares.values()]:
            with suppress(OSError):
                leftover.unlink()
        for folder in sorted(new_folders, reverse=True):
            with suppress(OSError):
                folder.rmdir()  # this removes only an empty one


def _put_back(paths: list[Path], spares: dict[Path, Path]) -> None:
    """Undo the writing of some files. A spare that cannot go back leaves `spares`, to be kept."""
    for path in paths:
        try:
            if spares[path].exists():
                spares[path].replace(path)
            else:
                path.unlink(missing_ok=True)
        except OSError as error:
            note = f"{path} could not be put back as it was ({error.strerror or error})"
            if spares[path].exists():
                note += f"; the earlier file is now {spares.pop(path)}"
            warnings.warn(note, stacklevel=3)


def _remove_abandoned_drafts(path: Path) -> None:
    """Remove the hidden copies of a file that a killed process left behind."""
    for leftover in path.parent.glob(f".{glob.escape(path.name)}.*"):
        found = re.search(r"\.(\d{1,9})\.(new|old)$", leftover.name)
        if found and not psutil.pid_exists(int(found[1])):
            with suppress(OSError):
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

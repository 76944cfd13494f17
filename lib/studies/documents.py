"""Recompute a document by name, keeping the result while nothing that it rests on changes."""

import hashlib
import importlib
import os
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import pandas as pd

from ..support import store
from ..support.spelling import suggestion
from ..support.store import versions as versions
from ..support.types import InputError, UnknownName
from .context import DATA, Context
from .ledger.agreement import keys_of
from .ledger.assembly import Study, assemble
from .ledger.identities import check, with_explanations
from .ledger.recipes import Computed
from .results import Reproduction, Results

Result = TypeVar("Result")

TITLES = {
    "sensitivity-2002": "Large coastal sharks, 2002",
    "lcs-2006": "Large coastal sharks, 2006",
    "blacknose-bycatch": "Blacknose bycatch",
    "smoothhound": "Smoothhounds, 2015",
    "small-coastal": "Small coastal sharks, 2007",
}
DOCUMENTS = tuple(TITLES)


def require_documents(*names: str) -> None:
    """Refuse a name that is not a document's."""
    for name in names:
        if name not in DOCUMENTS:
            raise InputError(f"there is no document {name!r}; choose from {', '.join(DOCUMENTS)}")


def reproduce(
    document: str, *, seed: int = 0, jobs: int = -1, progress: bool = False, data: Path = DATA
) -> Reproduction:
    """Recompute every table of a document.

    The same `seed` gives the same ledger for any number of `jobs` (-1 uses every core). `data`
    is a folder laid out like the project's own. If the environment variable SHARKBOOK_CACHE names
    a folder, the ledger and its fits are kept there under a hash of their code, data, versions and
    seed. They are pickles, so use only a folder that you alone write to.
    """
    require_documents(document)
    folder = _folder(document, "fits")
    context, began = Context(seed, jobs, progress, Path(data), folder=folder), time.monotonic()

    @cache
    def computed() -> Computed:
        return study_of(document).compute(keys_of(context.published(document)), context)

    @cache
    def results() -> dict[str, Any]:
        return study_of(document).results(computed().fits, context) | {"bases": computed().bases}

    def ledger() -> pd.DataFrame:
        found = assemble(study_of(document), context.published(document), computed(), context)
        results()  # so that the fits which fill no cell are made and stored with the rest
        if folder:
            store.forget_unused(folder, time.monotonic() - began)
        return found

    return Reproduction(cached("ledger", document, context, ledger), Results(results))


def cached(kind: str, document: str, context: Context, compute: Callable[[], Result]) -> Result:
    """What `compute` returns, kept in the folder that SHARKBOOK_CACHE names, if it names one."""
    folder = _folder(document, kind)
    if folder is None:
        return compute()
    path = folder / _fingerprint(document, context)
    if path.exists():
        return cast(Result, store.load(path))
    result = compute()
    for stale in folder.glob("[!.]*"):
        stale.unlink(missing_ok=True)
    store.save(path, result)
    return result


def _folder(document: str, kind: str) -> Path | None:
    folder = os.environ.get("SHARKBOOK_CACHE")
    return Path(folder, "studies", document, kind) if folder else None


def published(document: str, table: str, run: str) -> pd.DataFrame:
    """One run of a document's table, as text with the digits that it prints. Nothing is computed.

    There is a row for each quantity, and a column for each statistic.

    >>> published("lcs-2006", "1", "LCS").loc["K", ["mean", "cv"]].tolist()
    ['35830', '0.50']
    """
    require_documents(document)
    rows = Context().published(document)
    for column, name in {"table": str(table), "run": run}.items():
        if name not in set(rows[column]):
            hint = suggestion(name, rows[column])
            raise UnknownName(f"{document} has no {column} {name!r} here; {hint}")
        rows = rows[rows[column] == name]
    grid = rows.pivot_table("published", "quantity", "statistic", aggfunc="first", sort=False)
    return grid.fillna("").rename_axis(index=None, columns=None)


def audit(document: str) -> pd.DataFrame:
    """Every identity among a document's printed numbers, with an explanation of each that fails.

    >>> audit("small-coastal").query("not holds and table == 'BN-3'")["identity"].iloc[-1]
    'SPRMSY is between 0 and 1'
    """
    require_documents(document)
    published = Context().published(document)
    checks = check(published, study_of(document).identities(published))
    failures = with_explanations(
        checks[~checks["holds"]], Context().read(document, "errata").fillna("")
    )
    return pd.concat([checks[checks["holds"]], failures]).sort_index()


def study_of(document: str) -> Study:
    """A document's study."""
    package = importlib.import_module(f".{document.replace('-', '_')}", __package__)
    return cast(Study, package.STUDY)


def _fingerprint(document: str, context: Context) -> str:
    """A hash of all that a table rests on. After a change, its stored fits may still serve."""
    package = Path(__file__).parents[1]
    # No study imports another, and no cell comes from the command or a display.
    folders = ["support", "core", "readers", "samplers", "models", "inference", "assessment"]
    folders += ["studies/ledger", f"studies/{document.replace('-', '_')}"]
    code = [path for folder in folders for path in (package / folder).rglob("*.py")]
    code += (package / "studies").glob("*.py")
    digest = hashlib.sha256(repr((context.seed, versions())).encode())
    for path in sorted(code) + sorted((context.data / document).glob("*.*")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]

"""Recompute a document by name, keeping the result while nothing that it rests on changes."""

import hashlib
import importlib
import os
import pickle
import platform
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import TypeVar, cast

import pandas as pd

from ..core.files import write_whole
from ..core.spelling import suggestion
from ..core.types import InputError, UnknownName
from .assembly import Study, assemble
from .common import DATA, Context, Reproduction, Results
from .identities import check, with_explanations

Result = TypeVar("Result")

DOCUMENTS = ("sensitivity-2002", "lcs-2006", "blacknose-bycatch", "smoothhound", "small-coastal")
_LIBRARIES = ("sharkbook", "numpy", "scipy", "pandas", "jax", "emcee", "arviz", "statsmodels")


def versions() -> dict[str, str]:
    """The versions of Python and of every library that can change a result."""
    return {"python": platform.python_version()} | {n: metadata.version(n) for n in _LIBRARIES}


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
    a folder, the result is kept there under a hash of the code, data, versions and seed. It is a
    pickle, so use only a folder that you alone write to.
    """
    require_documents(document)
    study, context = study_of(document), Context(seed, jobs, progress, Path(data))

    def everything() -> Reproduction:
        ledger, computed = assemble(study, context.published(document), context)
        results = computed.results | study.extras(computed.results, context)
        kept = {"bases": computed.bases, "kept": context.kept}
        return Reproduction(ledger, Results(results | kept))

    return stored("results", document, context, everything)


def stored(kind: str, document: str, context: Context, compute: Callable[[], Result]) -> Result:
    """What `compute` returns, kept in the folder that SHARKBOOK_CACHE names, if it names one."""
    folder = os.environ.get("SHARKBOOK_CACHE")
    if not folder:
        return compute()
    path = Path(folder, f"{document}-{kind}-{_fingerprint(document, context)}.pickle")
    if path.exists():
        return cast(Result, pickle.loads(path.read_bytes()))
    result = compute()
    for stale in path.parent.glob(f"{document}-{kind}-*.pickle"):
        stale.unlink(missing_ok=True)
    write_whole({path: pickle.dumps(result)})
    return result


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
    package = Path(__file__).parents[1]
    # No study imports another, and none imports a check or a display, so those are left out.
    folders = ["core", "models", "samplers", "inference", f"studies/{document.replace('-', '_')}"]
    code = [path for folder in folders for path in (package / folder).rglob("*.py")]
    code += (package / "studies").glob("*.py")
    digest = hashlib.sha256(repr((context.seed, versions())).encode())
    for path in sorted(code) + sorted((context.data / document).glob("*.*")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]

"""What the studies share: their data folder, their seeds and their way of running jobs."""

import contextlib
import os
import warnings
import zlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import joblib
import numpy as np
import pandas as pd
from scipy import optimize, stats
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..core.priors import InverseGamma
from ..core.stock import Stock
from ..inference.production.fit import Fit
from ..readers.index_table import index_table
from ..readers.sheets import read_sheet
from ..support import given, store
from .ledger.agreement import Basis, Cell, Key

Name = TypeVar("Name", bound=Hashable)
Result = TypeVar("Result")

_PACKAGE = Path(__file__).resolve().parents[1]
DATA = _PACKAGE.parent / "data" if (_PACKAGE.parent / "_toc.yml").exists() else _PACKAGE / "data"
"""A checkout keeps `data/` beside the package, and an installed copy inside it."""

NOT_CONVERGED = "not converged"

MEYER_AND_MILLAR = {
    "process_variance": InverseGamma(shape=3.785518, scale=0.010223),
    "observation_variance": InverseGamma(shape=1.708603, scale=0.008613854),
}
"""Their standard deviations have the 10% and 90% points that the 2002 and 2006 papers print."""


def inverse_gamma_between(low: float, high: float) -> InverseGamma:
    """The inverse gamma distribution that has these 10% and 90% points."""

    def excess_ratio(shape: float) -> float:
        tenth, ninetieth = stats.invgamma.ppf([0.1, 0.9], shape)
        return float(ninetieth / tenth - high / low)

    shape = optimize.brentq(excess_ratio, 0.5, 1000)
    return InverseGamma(shape=shape, scale=low / stats.invgamma.ppf(0.1, shape))


def variances_as_printed() -> dict[str, InverseGamma]:
    """The priors if those printed points are taken to be of the variances, as both papers say."""
    return {
        "process_variance": inverse_gamma_between(0.04, 0.08),
        "observation_variance": inverse_gamma_between(0.05, 0.15),
    }


@dataclass(frozen=True)
class Context:
    """How a study is run. Neither `jobs` nor `progress` can change a result.

    `undone` names the departures from the document that this run goes without. `kept` has the
    result of each task that has run, since undoing a departure leaves many of them as they were.
    If there is a `folder`, those results are stored in it too.
    """

    seed: int = 0
    jobs: int = -1
    progress: bool = False
    data: Path = DATA
    undone: frozenset[str] = frozenset()
    kept: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    folder: Path | None = None

    def __post_init__(self) -> None:
        given.keep(self, seed=given.whole_number("seed", self.seed, 0), jobs=given.jobs(self.jobs))

    def read(self, document: str, name: str) -> pd.DataFrame:
        """One of a document's input tables."""
        return pd.read_csv(self.data / document / f"{name}.csv", dtype={"table": str})

    def has(self, document: str, name: str) -> bool:
        """Whether a reader has supplied an input that the project lacks."""
        return (self.data / document / f"{name}.csv").exists()

    def published(self, document: str, name: str = "published") -> pd.DataFrame:
        """A document's printed results, as text."""
        path = self.data / document / f"{name}.csv"
        return pd.read_csv(path, dtype=str, keep_default_na=False)

    def supplied_stock(self, document: str, name: str, unit: str) -> Stock | None:
        """The stock in a document's catch.csv and indices.csv, if a reader has put them there."""
        paths = [self.data / document / f"{table}.csv" for table in ("catch", "indices")]
        if not any(path.exists() for path in paths):
            return None
        return Stock.from_sheets({path.stem: read_sheet(path) for path in paths}, name, unit).warn()

    def supplied_indices(self, document: str, stock: str) -> pd.DataFrame:
        """One stock's rows of the indices.csv that a reader has put in a document's folder."""
        sheet = read_sheet(self.data / document / "indices.csv").rows_of("stock", stock)
        table = index_table(sheet)
        for note in sheet.notes:
            warnings.warn(note, stacklevel=2)
        return table

    def entropy(self, name: Hashable) -> list[int]:
        """The seed, and a number for what the random numbers are for."""
        return [self.seed, zlib.crc32(repr(name).encode())]

    def rng(self, name: Hashable) -> np.random.Generator:
        """A generator that depends only on the seed and on what it is for."""
        return np.random.default_rng(self.entropy(name))

    def run(self, title: str, tasks: Mapping[Name, Callable[..., Result]]) -> dict[Name, Result]:
        """Call each task with its own `seed`, in parallel, unless its result is known already."""
        keys = {
            name: store.key_of([task, self.entropy((title, name))]) for name, task in tasks.items()
        }
        known = {name: self.kept[key] for name, key in keys.items() if key and self._recall(key)}
        wanted = {name: task for name, task in tasks.items() if name not in known}
        for name, result in zip(wanted, self._results(title, wanted), strict=True):
            known[name] = result
            if key := keys[name]:
                self.kept[key] = result
                if self.folder:
                    store.save(self.folder / key, result)
        return {name: known[name] for name in tasks}

    def _recall(self, key: str) -> bool:
        """Whether a result is among those `kept`, once we have looked for it in the folder."""
        if key not in self.kept and self.folder:
            with contextlib.suppress(FileNotFoundError):
                self.kept[key] = store.load(self.folder / key)
        return key in self.kept

    def _results(self, title: str, tasks: Mapping[Name, Callable[..., Result]]) -> Iterator[Result]:
        if not tasks:
            return
        calls = (
            joblib.delayed(_alone)(task, self.rng((title, name))) for name, task in tasks.items()
        )
        with warnings.catch_warnings():
            # Joblib replaces a worker that has grown, as one does by compiling. No job is lost.
            warnings.filterwarnings("ignore", "A worker stopped while")
            jobs = self.jobs if len(tasks) > 1 else 1
            # Loky starts each worker afresh. A forked copy of a process with JAX in it can hang.
            results = joblib.Parallel(
                jobs, "loky", return_as="generator", batch_size=1, initializer=_one_thread_for_jax
            )(calls)
            yield from tqdm(
                results, title, len(tasks), disable=not self.progress, unit="run", mininterval=1
            )


DEFAULT = Context()


def _one_thread_for_jax() -> None:
    """The workers fill the cores between them, so more threads would only wait on each other."""
    os.environ["PJRT_NPROC"] = "1"


def _alone(task: Callable[..., Result], rng: np.random.Generator) -> Result:
    # The order of a threaded sum, and so its last digits, would depend on the number of jobs.
    with threadpool_limits(1):
        return task(seed=rng)


class OnDemand(NamedTuple):
    """A slow result that the ledger does not need. `compute` runs when it is first asked for."""

    compute: Callable[[], Any]


class Results(Mapping[str, Any]):
    """Results by name, or a function that gathers them when they are first wanted.

    Some of them may be `OnDemand` even then.
    """

    def __init__(self, values: Mapping[str, Any] | Callable[[], Mapping[str, Any]]) -> None:
        self._source = values

    @cached_property
    def _values(self) -> dict[str, Any]:
        return dict(self._source() if callable(self._source) else self._source)

    def __reduce__(self) -> tuple[Any, ...]:
        return Results, (self._values,)

    def __getitem__(self, name: str) -> Any:
        if isinstance(self._values[name], OnDemand):
            self._values[name] = self._values[name].compute()
        return self._values[name]

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """A document's ledger, and the results behind it by name."""

    ledger: pd.DataFrame
    results: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.results[name]


class Computed(NamedTuple):
    """The cells that a study was asked for, and the results behind them by name."""

    cells: dict[Key, Cell]
    results: dict[str, Any]

    @property
    def bases(self) -> dict[Key, str]:
        """Each cell's basis, before any is marked as `tuning`."""
        return {key: cell.basis for key, cell in self.cells.items()}


def caveat(fit: Fit) -> str:
    """The ledger's note for a fit that has not converged."""
    return "" if fit.converged else f"{NOT_CONVERGED}: {', '.join(fit.problems)}"


def moment_cell(fit: Fit, quantity: str, statistic: str, basis: Basis) -> Cell:
    """A posterior mean or CV as a ledger cell."""
    row = fit.moments.loc[quantity]
    return Cell(basis, row[statistic], row[f"{statistic}_error"], caveat(fit))

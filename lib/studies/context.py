"""How a study is run: its data folder, its seeds, and its tasks in parallel."""

import contextlib
import os
import warnings
import zlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import joblib
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..support import given, store
from .tasks import with_seed

Name = TypeVar("Name", bound=Hashable)
Result = TypeVar("Result")

_PACKAGE = Path(__file__).resolve().parents[1]
DATA = _PACKAGE.parent / "data" if (_PACKAGE.parent / "_toc.yml").exists() else _PACKAGE / "data"
"""A checkout keeps `data/` beside the package, and an installed copy inside it."""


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

    def entropy(self, name: Hashable) -> list[int]:
        """The seed, and a number for what the random numbers are for."""
        return [self.seed, zlib.crc32(repr(name).encode())]

    def rng(self, name: Hashable) -> np.random.Generator:
        """A generator that depends only on the seed and on what it is for."""
        return np.random.default_rng(self.entropy(name))

    def run(self, title: str, tasks: Mapping[Name, Callable[..., Result]]) -> dict[Name, Result]:
        """Call each task, in parallel, unless its result is known already.

        A task that takes a `seed` gets its own, which follows from the title and its name.
        """
        states = {name: self.rng((title, name)).bit_generator.state for name in tasks}
        keys = {name: store.key_of([task, states[name]]) for name, task in tasks.items()}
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
        return with_seed(task, rng)

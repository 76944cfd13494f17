"""What `reproduce` returns: a document's ledger, and the results behind it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd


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

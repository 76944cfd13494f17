"""The work that a study gives to another process, and stores.

A task is stored under a hash of the code that it can run. So this module imports nothing of the
ledger, and neither does a study's `fits.py`: a change to a note or a declaration refits nothing.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

from ..support.types import Seed

Result = TypeVar("Result")


def takes_a_seed(function: Callable[..., Any]) -> bool:
    """Whether a function draws random numbers."""
    return "seed" in inspect.signature(function).parameters


def with_seed(function: Callable[..., Result], seed: Seed) -> Result:
    """Call a function, with this seed if it takes one."""
    return function(seed=seed) if takes_a_seed(function) else function()


class Outcome(NamedTuple):
    """A fit with some of its draws, and by name the results that needed all of them."""

    fit: Any
    also: dict[str, Any]


@dataclass(frozen=True)
class Task:
    """Make a fit by `call`, apply each function in `also` to it, and keep `kept` of its draws."""

    call: partial[Any]
    also: Mapping[str, Callable[[Any], Any]]
    kept: int | None

    def __call__(self, seed: Seed) -> Outcome:
        return self.outcome(with_seed(self.call, seed))

    def outcome(self, fit: Any) -> Outcome:
        """What is stored of the fit."""
        also = {name: function(fit) for name, function in self.also.items()}
        return Outcome(fit.every(self.kept) if self.kept else fit, also)

"""Make a document's ledger from its study's cells and declarations."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ...samplers.fitted import NOT_CONVERGED
from ..context import Context
from .agreement import ABSENT, REPRODUCED, Cell, Key, build_ledger
from .declarations import IMPOSSIBLE, Conclusion, Departure, Rejected, Slip, Twin, among
from .identities import Identity
from .recipes import Computed, Fits, Recipe, follow

_WITHOUT_THE_INPUTS = ["independent", "stand-in", *ABSENT]
"""A cell of these bases has no value as printed, since an input of its run is missing."""


@dataclass(frozen=True)
class Study:
    """What the package of each document offers, as its `STUDY`."""

    departures: Sequence[Departure]
    slips: Sequence[Slip]
    conclusions: Sequence[Conclusion]
    recipes: Callable[[Context], Callable[[Key], Recipe]]
    """How each cell is computed, without the departures that the context has undone."""
    results: Callable[[Fits, Context], dict[str, Any]]
    """What the pages need, by name, given the fits behind all cells."""
    identities: Callable[[pd.DataFrame], list[Identity]]
    """What the printed numbers must obey."""
    twins: Sequence[Twin] = ()
    rejected: Sequence[Rejected] = ()

    def compute(self, keys: Sequence[Key], context: Context) -> Computed:
        """Some cells, from no more fits than they need."""
        recipe = self.recipes(context)
        return follow({key: recipe(key) for key in keys}, context)


def assemble(
    study: Study, rows: pd.DataFrame, computed: Computed, context: Context
) -> pd.DataFrame:
    """The ledger of some rows of `published.csv`, from the cells that were computed for them."""
    as_printed = without(study, study.departures, computed.bases, context)

    def declared(key: Key) -> Cell:
        cell = _with_printed(computed.cells[key], as_printed.get(key))
        cell = _with_cause(study, key, cell)
        return _with_tuning(study, key, cell.basis, with_twins(study.twins, key, cell))

    return build_ledger(rows, declared)


def touching(departures: Collection[Departure], key: Key, basis: str) -> list[Departure]:
    """Those of the departures that bear on a cell."""
    return [each for each in departures if among(each.touches, key, basis)]


def without(
    study: Study, departures: Collection[Departure], bases: Mapping[Key, str], context: Context
) -> dict[Key, Cell]:
    """The cells that change when these departures are undone. One that cannot be run is NaN."""
    impossible, again = {}, []
    for key, basis in bases.items():
        if basis in _WITHOUT_THE_INPUTS:
            continue
        ways = [each.undo for each in touching(departures, key, basis)]
        if IMPOSSIBLE in ways:
            impossible[key] = Cell("none")
        elif any(map(callable, ways)):
            again.append(key)
    if not again:
        return impossible
    undone = replace(context, undone=frozenset(each.name for each in departures))
    return impossible | study.compute(again, undone).cells


def _with_printed(cell: Cell, printed: Cell | None) -> Cell:
    if cell.basis in _WITHOUT_THE_INPUTS:
        return replace(cell, as_printed=math.nan)
    if printed is None:
        return replace(cell, as_printed=cell.value)
    if not printed.converged:
        cell = _noting(cell, f"our own rerun with the printed settings has {NOT_CONVERGED}")
    return replace(cell, as_printed=printed.value)


def _with_cause(study: Study, key: Key, cell: Cell) -> Cell:
    for slip in study.slips:
        if among(slip.explains, key, cell.basis):
            return replace(cell, cause=slip.what)
    return cell


def with_twins(twins: Sequence[Twin], key: Key, cell: Cell) -> Cell:
    """The cell, as an `identity` if it would count but is only a twin of others."""
    for twin in twins:
        if cell.basis in REPRODUCED and twin.cells.include(key, cell.basis):
            return _noting(replace(cell, basis="identity"), f"a twin of {twin.of}")
    return cell


def _with_tuning(study: Study, key: Key, first_basis: str, cell: Cell) -> Cell:
    chosen = [each.name for each in study.departures if among(each.read_from, key, first_basis)]
    rejected = [each.name for each in study.rejected if among(each.read_from, key, first_basis)]
    if cell.basis in ABSENT or not (chosen or rejected):
        return cell
    cell = replace(cell, basis="tuning", should_agree=cell.basis in REPRODUCED)
    if chosen:
        cell = _noting(cell, f"used to choose {', '.join(chosen)}")
    if rejected:
        cell = _noting(cell, f"used to reject {', '.join(rejected)}")
    return cell


def _noting(cell: Cell, note: str) -> Cell:
    return replace(cell, note=f"{cell.note}; {note}" if cell.note else note)

"""The recipe of each cell of the paper's tables."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from ...inference.ages.fit import exact_history, fit_ages
from ..context import Context
from ..ledger.agreement import Cell, Column, Key
from ..ledger.declarations import undo
from ..ledger.identities import Identity, at_most, ratio
from ..ledger.recipes import Call, Fitting, Given, Recipe, Step, with_caveat
from .declared import DEPARTURES
from .models import FMSY_KNOWN, NEW_YEAR, model, printed_start
from .tables import DOCUMENT

QUANTITIES = {
    "SSF2005/SSFMSY": "SSF/SSFmsy",
    "F2005/FMSY": "F/Fmsy",
    "N2005/NMSY": "N/Nmsy",
    "MSY": "MSY",
    "SPRMSY": "SPRmsy",
    "FMSY": "Fmsy",
    "SSFMSY": "SSFmsy",
    "NMSY": "Nmsy",
    "F2005": "F",
    "SSF2005": "SSF",
    "N2005": "N",
    "SSF2005/SSF0": "SSF/SSF0",
    "B2005/B0": "B/B0 at new year",
    "R0": "R0",
    "Pup-survival": "pup_survival",
    "alpha": "alpha",
    "steepness": "steepness",
}
_REFERENCE_POINTS = ("MSY", "SPRMSY", "FMSY", "SSFMSY", "alpha", "steepness")
_CHANGES = {
    "Sharpnose S1": "each index value is weighted by its CV",
    "Bonnethead S1": "the early longline and net catches rise to other values",
}


def needs_a_fit(key: Key) -> bool:
    """Whether a cell comes from the free fit, and not from the printed R0 and pup survival.

    All do, but for the reference points of bonnethead and blacknose. Our fits miss the R0 of
    those two, and that one miss would hide whether their biology is right.
    """
    return key.table == "AS-3" or key.statistic == "cv" or key.quantity not in _REFERENCE_POINTS


def recipes(context: Context) -> Callable[[Key], Recipe]:
    """Fit each run freely, or run its population at the printed parameters."""
    fitted = cache(lambda column: _fitted(column, context))
    at_printed = cache(lambda column: _at_printed(column, context))

    def recipe(key: Key) -> Recipe:
        quantity = QUANTITIES[key.quantity]
        if key.quantity == "B2005/B0" and NEW_YEAR in _left_out(key.column, context):
            quantity = "B/B0"
        if not needs_a_fit(key):
            formula = f"model.population.quantities(R0, pup_survival, history)[{quantity!r}]"
            return Recipe(Cell("derived"), at_printed(key.column), formula)
        found = estimate(fitted(key.column), quantity, key.statistic)
        if key.quantity in ("Pup-survival", "SPRMSY"):
            return replace(found, review=lambda *given: _from_the_prior(found.review(*given)))
        return found

    return recipe


def _from_the_prior(cell: Cell) -> Cell:
    """The data hardly change the prior on pup survival, and SPRMSY follows from that alone."""
    if cell.basis == "none":
        return cell
    note = "the prior on pup survival gives this value"
    if not cell.converged:
        note = f"{cell.note}; {note}"
    return Cell("prior", cell.value, note=note, converged=cell.converged)


def _left_out(column: Column, context: Context) -> tuple[str, ...]:
    return undo(DEPARTURES, context.undone, column, ())


def _model(column: Column, context: Context) -> Step:
    table, run = column
    inputs = [
        f"catches by fleet: data/{DOCUMENT}/catch.csv, from the paper's Table {table[:2]}-1",
        f"mortality, maturity, growth and weight: biology.csv and life_history.csv in "
        f"data/{DOCUMENT}, from Tables ALL-1 and ALL-2; litter sizes and the month of birth are "
        "from the SEDAR 13 final report",
        f"selectivity: data/{DOCUMENT}/selectivity.csv, read from the final report's figures",
    ]
    if run in _CHANGES:
        inputs.append(f"the change in this run: {_CHANGES[run]}")
    call = Call(model, run, undo=_left_out(column, context), context=context)
    return Step("model", call, "with our corrections and settings", inputs)


def _fitted(column: Column, context: Context) -> Fitting:
    table, run = column
    inputs = [
        f"indices: data/{DOCUMENT}/indices.csv, from Table {table[:2]}-2",
        "error variances, bounds on catchability and the F of 1950: inferred from the final "
        "report's figures, as we have not seen the authors' input files",
    ]
    fmsy_known = FMSY_KNOWN not in _left_out(column, context)
    call = Call(fit_ages, _model(column, context), fmsy_known=fmsy_known)
    # A fit takes far less time than its compiling, which each worker would have to repeat.
    return Fitting("fit", call, inputs=inputs, title=DOCUMENT, name=run, in_parallel=False)


def _at_printed(column: Column, context: Context) -> Step:
    """The history that follows from the printed R0 and pup survival."""
    table, run = column
    R0, pup_survival = printed_start(context.published(DOCUMENT), run)
    start = [
        Given(name, value, [f"{name} = {value}  # as printed in Table {table}"])
        for name, value in {"R0": R0, "pup_survival": pup_survival}.items()
    ]
    call = Call(exact_history, _model(column, context), *start)
    source = f"the printed R0 and pup survival of this column of Table {table}"
    return Step("history", call, "removes the recorded catches", [source])


def estimate(fit: Given | Fitting, quantity: str, statistic: str) -> Recipe:
    """An estimate or a CV. A fit with problems has no CVs."""

    def review(cell: Cell, variables: Mapping[str, Any]) -> Cell:
        cell = with_caveat(cell, variables)
        if statistic == "cv" and not cell.converged:
            cell = replace(cell, basis="none")
        return replace(cell, note="; ".join(filter(None, [cell.note, *variables["fit"].cautions])))

    formula = f"fit.{'cvs' if statistic == 'cv' else 'estimates'}[{quantity!r}]"
    return Recipe(Cell("refit"), fit, formula, review=review)


def identities(published: pd.DataFrame) -> list[Identity]:
    """What the printed numbers must obey."""
    return [
        *(ratio(f"{x}2005/{x}MSY", f"{x}2005", f"{x}MSY") for x in ("SSF", "F", "N")),
        *(at_most(name, 1) for name in ("SPRMSY", "SSF2005/SSF0", "B2005/B0", "Pup-survival")),
        Identity(
            "steepness = alpha ÷ (4 + alpha)", ("steepness", "alpha"), lambda h, a: h - a / (4 + a)
        ),
    ]

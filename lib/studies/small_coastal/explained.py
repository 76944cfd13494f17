"""For `sharkbook explain`: the inputs of a cell, and a program that recomputes it."""

from ..common import Context
from ..ledger.agreement import Key
from ..ledger.programs import program as whole
from .cells import QUANTITIES, needs_a_fit
from .models import printed_start
from .tables import DOCUMENT

_CHANGES = {
    "Sharpnose S1": "each index value is weighted by its CV",
    "Bonnethead S1": "the early longline and net catches rise to other values",
}


def inputs(key: Key, context: Context) -> list[str]:
    """What a cell is computed from, with the source of each."""
    prefix = key.table.split("-")[0]
    found = [
        f"catches by fleet: data/{DOCUMENT}/catch.csv, from the paper's Table {prefix}-1",
        f"mortality, maturity, growth and weight: biology.csv and life_history.csv in "
        f"data/{DOCUMENT}, from Tables ALL-1 and ALL-2; litter sizes and the month of birth are "
        "from the SEDAR 13 final report",
        f"selectivity: data/{DOCUMENT}/selectivity.csv, read from the final report's figures",
    ]
    if key.run in _CHANGES:
        found.append(f"the change in this run: {_CHANGES[key.run]}")
    if not needs_a_fit(key):
        return [f"the printed R0 and pup survival of this column of Table {key.table}", *found]
    return [
        *found,
        f"indices: data/{DOCUMENT}/indices.csv, from Table {prefix}-2",
        "error variances, bounds on catchability and the F of 1950: inferred from the final "
        "report's figures, as we have not seen the authors' input files",
    ]


def program(key: Key, context: Context) -> str:
    """A program that prints a cell's value."""
    quantity = QUANTITIES[key.quantity]
    lines = [f"model = small_coastal.model({key.run!r})  # with our corrections and settings"]
    if needs_a_fit(key):
        value = f"fit.summary().loc[{quantity!r}, {key.statistic!r}]"
        return whole([*lines, "fit = fit_ages(model, fmsy_known=True)", f"print({value})"])
    R0, pup_survival = printed_start(context.published(DOCUMENT), key.run)
    return whole(
        [
            *lines,
            f"R0, pup_survival = {R0}, {pup_survival}  # as printed in Table {key.table}",
            "history = exact_history(model, R0, pup_survival)  # removes the recorded catches",
            "found = model.population.quantities(R0, pup_survival, history)",
            f"print(found[{quantity!r}])",
        ]
    )

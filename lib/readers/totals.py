"""Keep a total from being added to its own parts. A table here has a column for each part."""

import numpy as np
import pandas as pd

from ..support.types import Array
from .columns import LEAST_VALUES
from .headings import words_of
from .sheets import Sheet
from .tables import quoted

_TOTALS = "total totals subtotal subtotals tot all sum overall annual totale totales totaux"
_TOTALS += " totaal totalt gesamt insgesamt summe suma soma todos итого всего 合計 合计"
_PLAIN = {*_TOTALS.split(), "grand", "catch", "fleets", "gears", "t", "mt", "tonnes", "kg"}
"""A name that is made of these words alone is that of the whole catch."""
_MOST_TRIALS = 300
"""The search for the parts of a subtotal tries no more sets than this, the likeliest first."""


def without_totals(
    sheet: Sheet, table: pd.DataFrame, way_out: str, subtotals: bool = True
) -> pd.DataFrame:
    """Leave out the totals if the rest add up to one of them. Refuse any total that is in doubt."""
    totals = [name for name in table if is_named_total(name)]
    if len(totals) == table.shape[1]:  # such as "Total landings" and "Total discards"
        totals = [name for name in totals if table.shape[1] > 1 and _is_sum(table, name, [name])]
    if totals and not any(_is_sum(table, name, totals) for name in totals):
        raise sheet.error(
            f"{quoted(totals)} {'is' if len(totals) == 1 else 'are each'} named as "
            f"a total, but the other rows do not add up to it; {way_out}"
        )
    for name in [] if totals else table:
        parts = _parts_of(table, name)
        is_whole = len(parts) > 1 and _is_sum(table, name, [name])
        if is_whole and _shares_vary(table, name, parts):
            return without_totals(sheet, _less(sheet, table, [name]), way_out, subtotals)
        if is_whole or (parts and subtotals and _is_beyond_chance(table[name], parts)):
            raise sheet.error(
                f"{name!r} equals the sum of {quoted(parts)} in all or most "
                f"years, so it may be their total, or a catch of its own; {way_out}"
            )
    return _less(sheet, table, totals)


def require_no_total(sheet: Sheet, table: pd.DataFrame, chosen: list[str]) -> None:
    """Refuse a choice of catch_columns that holds both a total and some of its parts."""
    for name in chosen:
        parts, is_named = _parts_of(table, name), is_named_total(name)
        others = [other for other in chosen if other != name]
        is_largest = not (table[name] < table[others].max(axis=1)).any()
        if is_named and is_largest and not parts and words_of(name) <= _PLAIN:
            raise sheet.error(
                f"{name!r} may already include {quoted(others)}; if so, list it "
                "alone in catch_columns, and if not, give it a name that does not say total"
            )
        if set(parts).isdisjoint(others):
            continue
        found = f"{name!r} equals the sum of {quoted(parts)}"
        if is_named or (_is_beyond_chance(table[name], parts) and _shares_vary(table, name, parts)):
            raise sheet.error(
                f"{found}, so catch would be counted twice; list the total or its "
                "parts in catch_columns, not both (if it is no total, add them up in the table)"
            )
        sheet.note(f"{found}; if it is their total, take it out of catch_columns")


def _less(sheet: Sheet, table: pd.DataFrame, totals: list[str]) -> pd.DataFrame:
    for name in totals:
        sheet.note(f"{name!r} is the total of other rows, and was not added to them")
    return table.drop(columns=totals)


def is_named_total(name: str) -> bool:
    """Whether a name has a word such as "total"."""
    return not set(_TOTALS.split()).isdisjoint(words_of(name))


def _margin(total: Array) -> Array:
    """How far a total may be from its parts: 1%, or up to 10% if its last digit is that coarse."""
    digit = max(
        (d for d in (0.1, 1, 10, 100) if np.allclose(total, (total / d).round() * d)), default=0
    )
    return np.asarray(np.clip(digit, 0.01 * total, 0.1 * total))


def _is_sum(table: pd.DataFrame, name: str, totals: list[str]) -> bool:
    """Whether the columns other than the `totals` add up to this one, wherever it has a value."""
    rows = table[table[name].notna()]
    total, rest = rows[name].to_numpy(), rows.drop(columns=totals).sum(axis=1).to_numpy()
    return bool((np.abs(total - rest) <= _margin(total)).all())


def _is_beyond_chance(total: pd.Series, parts: list[str]) -> bool:
    return bool(total[total > 0].nunique() >= min(len(parts) + 1, LEAST_VALUES))


def _shares_vary(table: pd.DataFrame, name: str, parts: list[str]) -> bool:
    """Fixed shares of one catch, such as 20%, 30% and 50%, may add up without being a total."""
    rows = table[table[name] > 0]
    return bool((rows[parts].fillna(0).div(rows[name], axis=0).std() > 0.01).any())


def _nearly_all(rows: np.ndarray) -> np.ndarray:
    """A subtotal is still one if a slip or a revision has spoilt one year in ten."""
    return np.asarray((~rows).sum(axis=-1) <= rows.shape[-1] // 10)


def _parts_of(table: pd.DataFrame, name: str) -> list[str]:
    """Other columns that add up to this one where it has a catch, if there are any."""
    has_catch, least = table[name].to_numpy() > 0, 1 if is_named_total(name) else 2
    total, values = table[name].to_numpy()[has_catch], np.nan_to_num(table.to_numpy()[has_catch].T)
    margin = _margin(total)
    fits = (table.columns != name) & _nearly_all(values <= total + margin) & values.any(axis=1)
    if least == 2:  # two fleets may have equal catches
        fits &= (values != total).any(axis=1)
    if fits.sum() < least:
        return []
    from scipy.optimize import nnls  # slow to import, and most tables never get here

    # In a regression of the total on all columns, its parts have weights near 1.
    weights = nnls((values[fits] / total).T, np.ones(len(total)), maxiter=10_000)[0]
    order = np.argsort(np.abs(weights - 1), kind="stable")
    names, values = list(table.columns[fits][order]), values[fits][order]
    still_to_come = values[::-1].cumsum(axis=0)[::-1]
    # Each trial has the next column to take or leave, the columns taken, and what they leave over.
    trials = [(0, list[str](), total)]
    for _ in range(_MOST_TRIALS):
        if not trials:
            break
        k, taken, rest = trials.pop()
        if len(taken) >= least and _nearly_all(np.abs(rest) <= margin):
            return [other for other in table if other in taken]
        if k < len(names) and _nearly_all((-margin <= rest) & (rest <= still_to_come[k] + margin)):
            trials += [(k + 1, taken, rest), (k + 1, [*taken, names[k]], rest - values[k])]
    return []

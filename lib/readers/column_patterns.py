"""What the values of a column say that it holds, whatever its heading."""

from collections.abc import Iterator, Mapping
from itertools import combinations, product

import numpy as np
import pandas as pd

from ..support.types import Array, InputError, Integers
from .headings import CATCH, CODE, EFFORT, INDEX, LIMIT, ROW, TIME, Heading, Role

LEAST_VALUES = 5
"""Fewer values than this may fall into any pattern by chance."""
_NEIGHBOURS = 8
"""The limits of an interval are sought this many columns to each side of its middle."""


def by_pattern(name: str, values: Array, years: Integers, catch: Array) -> Role | None:
    """The role of a column that follows the years, the rows or the catch."""
    known = ~np.isnan(values)
    values, years, catch = values[known], years[known], catch[known]
    if len(values) < 3:
        return None
    # As in 1992, 1991.5, 199192, 19910601 and 91.
    forms = [values, values // 100, values // 10_000]
    if any((np.abs(form - years) < 2).all() for form in forms) or (values == years % 100).all():
        return Role(TIME, "as the values follow the years")
    if len(values) < LEAST_VALUES:
        return None
    if np.ptp(values) == 0 or (len(set(values)) == 2 and len(values) > 10 and are_whole(values)):
        return Role(CODE, "as the values hardly change")
    if (np.diff(np.sort(values)) == 1).all() or np.ptp((values - years) % 100) == 0:
        return Role(ROW, "as the values count up by one")
    # These are the numbers that the rows had before some were dropped, or a spreadsheet's dates.
    if (name == "index" or len(values) >= 15) and are_whole(values) and (np.diff(values) > 0).all():
        return Role(ROW, "as the values are whole numbers that only rise")
    if _in_proportion(values, catch):
        return Role(CATCH, "as the values follow the catch")
    return None


def _in_proportion(values: Array, others: Array, share: float = 0.1) -> bool:
    """Whether the ratio of two columns varies by under a `share` of their changes between rows."""
    both = (values > 0) & (others > 0)
    if both.sum() < LEAST_VALUES:
        return False
    if both.sum() < 2 * LEAST_VALUES:
        share /= 4
    ratio = np.log(values[both] / others[both])
    return bool(ratio.std() < share * np.diff(np.log(values[both])).std())


def parts_of_the_catch(columns: Mapping[str, Array], catch: Array) -> Iterator[tuple[str, Role]]:
    """Columns side by side that add up to the catch."""
    names, known = list(columns), catch > 0
    if known.sum() < LEAST_VALUES:
        return
    for first in range(len(names)):
        totals = np.nancumsum([columns[name][known] for name in names[first:]], axis=0)
        for last in np.flatnonzero(np.isclose(totals, catch[known], rtol=0.01).all(axis=1))[:1]:
            parts = names[first : first + last + 1]
            # A small index beside the parts would hardly change their sum.
            if all(np.nansum(columns[name][known]) > 0.01 * catch[known].sum() for name in parts):
                yield from ((name, Role(CATCH, "as the values add up to it")) for name in parts)


def limits_among(columns: Mapping[str, Array], indices: list[str]) -> Iterator[tuple[str, Role]]:
    """Three real indices may also lie in order, but each has noise of its own.

    The limits of an interval do not: their mean, or that of their logs, follows the middle.
    """
    names = list(columns)
    for name in indices:
        place, middle = names.index(name), columns[name]
        near = names[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1]
        below = [k for k in near if (columns[k] < middle).any() and not (columns[k] > middle).any()]
        above = [k for k in near if (columns[k] > middle).any() and not (columns[k] < middle).any()]
        for low, high in product(below, above):
            lower, upper = columns[low], columns[high]
            if not (np.abs(lower) > 0.05 * middle).any():  # this is some index in a smaller unit
                continue
            for centre in ((lower + upper) / 2, np.sqrt(np.maximum(lower * upper, 0))):
                is_near = not (np.abs(centre - middle) > 0.5 * middle).any()
                if is_near and _in_proportion(middle, centre, share=0.3):
                    role = Role(LIMIT, f"as the values bracket {name!r}")
                    yield from ((limit, role) for limit in (low, high) if limit in indices)


def effort_among(columns: Mapping[str, Array], catch: Array) -> Iterator[tuple[str, Role]]:
    """Effort times catch per unit of effort is the catch."""
    for pair in combinations(columns, 2):
        if _in_proportion(catch, columns[pair[0]] * columns[pair[1]], share=0.2):
            efforts = [name for name in pair if not Heading.of(name).names_an_index]
            if len(efforts) != 1:
                raise InputError(
                    f"{pair[0]!r} times {pair[1]!r} follows the catch, so one of them is effort; "
                    "list the indices in series"
                )
            yield efforts[0], Role(EFFORT, "as the values are the catch over an index")


def copies_among(columns: Mapping[str, Array]) -> Iterator[tuple[str, Role]]:
    """A column that shares the noise of another adds nothing to it."""
    for first, second in combinations(columns, 2):
        if _in_proportion(columns[second], columns[first], share=0.4):
            yield second, Role(INDEX, doubt=f"it moves in step with {first!r}, which counts twice")


def strangers_among(columns: Mapping[str, Array], doubted: set[str]) -> Iterator[tuple[str, Role]]:
    """We cannot know every name. A column that does not follow the plain index is in doubt."""
    headings = {name: Heading.of(name) for name in columns}
    plain = [name for name, each in headings.items() if not each.whole_name]  # such as "CPUE"
    decimals = [name for name, values in columns.items() if not are_whole(values)]
    correlations = pd.DataFrame(columns).corr(min_periods=2 * LEAST_VALUES)
    for name in (name for name in columns if name not in {*doubted, *plain}):
        others = plain or ([] if name in decimals else decimals)
        follows = not correlations.loc[name, others].max() < 0.3
        if not (follows or headings[name].names_an_index):
            doubt = f"its heading does not say so, and it does not follow {others[0]!r}"
            yield name, Role(INDEX, doubt=doubt)


def are_whole(values: Array) -> bool:
    """Whether every value that is not missing is a whole number."""
    known = values[~np.isnan(values)]
    return bool((known == known.round()).all())

"""Decide what each column of a table holds, first by its heading and then by its values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd

from ..support.types import Array, InputError, Integers
from .headings import CATCH, CODE, COUNT, EFFORT, ERROR, INDEX, LIMIT, OTHER, ROW, TIME, Heading

LEAST_VALUES = 5
"""Fewer values than this may fall into any pattern by chance."""
_NEIGHBOURS = 8
"""The limits of an interval are sought this many columns to each side of its middle."""
_OF_WHOLE_NUMBERS = ("fleet", "gear", "vessel", "area", "zone", "pots", "traps", "nets", "day")
"""Over other numbers, such a word is the name of an index."""


@dataclass(frozen=True)
class Role:
    """What a column holds, and how we know. A column of errors may have an index as its `owner`.

    `doubt` is what its reader should be told of a column that was taken for an index.
    """

    kind: str
    evidence: str = "by the heading"
    owner: str | None = None
    doubt: str = ""


def roles(columns: Mapping[str, Array], years: Integers, catch: Array) -> dict[str, Role]:
    """The role of each column. `catch` is that of each row's year, or NaN if it is not known."""
    found = roles_by_heading(columns)

    def indices() -> dict[str, Array]:
        return {name: columns[name] for name, role in found.items() if role.kind == INDEX}

    for name, values in indices().items():
        found[name] = _by_pattern(name, values, years, catch) or found[name]
    found.update(_parts_of_the_catch(indices(), catch))
    limits = {name: columns[name] for name in columns if found[name].kind in (INDEX, LIMIT)}
    found.update(_limits_among(limits, list(indices())))
    found.update(_effort_among(indices(), catch))
    found.update(_strangers_among(indices(), {name for name in found if found[name].doubt}))
    found.update(_copies_among(indices()))
    if not indices():
        found.update(_last_resort(found))
    return found


def roles_by_heading(columns: Mapping[str, Array]) -> dict[str, Role]:
    """The role of each named column. Its values only settle what a plain word means."""
    headings = [Heading.of(name, list(columns)) for name in columns]
    return {each.text: _by_heading(each, headings, columns[each.text]) for each in headings}


def _by_heading(heading: Heading, headings: list[Heading], values: Array) -> Role:
    others = [each for each in headings if each is not heading]
    owner = _owner_of(heading, [each for each in others if not _is_clear(each)])
    if heading.role == INDEX:
        twins = [each for each in others if each.role == INDEX and "nominal" not in each.words]
        if "nominal" in heading.words and any(t.whole_name == heading.whole_name for t in twins):
            return Role("an index before it was standardised")
        return Role(INDEX)
    if heading.role == ERROR and heading.word != "std":
        return _error_or_place(heading, owner, others)
    # "CPUE of core vessels" and "aerial count" may well be indices.
    is_rate = heading.is_a_rate and heading.role in (COUNT, EFFORT, CATCH)
    is_census = heading.word in ("count", "counts") and bool(heading.own_name)
    if (is_rate or is_census) and not owner and heading.word not in ("effort", "n"):
        return Role(INDEX, doubt=f"its name could also mean {heading.role}")
    if heading.sure:
        return Role(heading.role)
    if heading.role == COUNT and heading.word not in ("pos", "positive"):
        return Role(COUNT if _are_whole(values) else INDEX)
    if heading.word in _OF_WHOLE_NUMBERS and not _are_whole(values):
        return Role(INDEX)
    if heading.role == TIME and _are_whole(values) and np.nanmax(values, initial=0) <= 12:
        return Role(TIME)
    if _is_clear(heading) or (owner and (heading.own_name or heading.role != CATCH)):
        return Role(heading.role)
    if heading.role in (LIMIT, ERROR) and not heading.names_an_index:
        return Role(INDEX, doubt=f"its name could also mean {heading.role}")
    if heading.word in ("log", "ln") and not heading.own_name:
        return Role(heading.role)
    return Role(INDEX)


def _is_clear(heading: Heading) -> bool:
    """Whether a heading, taken alone, says that its column is no index."""
    if heading.role == INDEX or heading.may_be_a_place:
        return False
    if heading.sure or heading.word == "se":
        return True
    return not heading.own_name and (heading.role == LIMIT or not heading.names_an_index)


def _owner_of(heading: Heading, candidates: list[Heading]) -> str | None:
    """The one candidate whose name stands in a heading: "Trawl CPUE" for "sd.trawl"."""
    exact = [each for each in candidates if set(each.words) == heading.subject]
    loose = [each for each in candidates if each.whole_name == heading.own_name]
    # As in "Spring SE" beside "NEFSC spring", but not "Atlantic SE" beside "Atlantic NE".
    part = [each for each in candidates if set() < heading.own_name < each.whole_name]
    if heading.role != ERROR or _has_compass(part) or heading.text.startswith("SE "):
        part = []
    for found in (exact, loose, part):
        if len(found) == 1:
            return found[0].text
    return None


def _error_or_place(heading: Heading, owner: str | None, others: list[Heading]) -> Role:
    joined = heading.text.isalpha() and heading.text.isupper()  # as NMFSLLSE is to NMFSLL
    # Beside a plain "CPUE", there are no places to tell apart.
    unnamed = bool(others) and all(not each.whole_name or _is_clear(each) for each in others)
    if not heading.may_be_a_place or unnamed or (owner and not joined):
        return Role(ERROR, owner=owner)
    if _has_compass(others):
        return Role(INDEX)
    return Role(INDEX, doubt=f"{heading.word.upper()} could also mean its errors")


def _has_compass(headings: list[Heading]) -> bool:
    return any({"ne", "nw", "sw"} & set(each.words) for each in headings)


def _by_pattern(name: str, values: Array, years: Integers, catch: Array) -> Role | None:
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
    if np.ptp(values) == 0 or (len(set(values)) == 2 and len(values) > 10 and _are_whole(values)):
        return Role(CODE, "as the values hardly change")
    if (np.diff(np.sort(values)) == 1).all() or np.ptp((values - years) % 100) == 0:
        return Role(ROW, "as the values count up by one")
    # These are the numbers that the rows had before some were dropped, or a spreadsheet's dates.
    if (
        (name == "index" or len(values) >= 15)
        and _are_whole(values)
        and (np.diff(values) > 0).all()
    ):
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


def _parts_of_the_catch(columns: Mapping[str, Array], catch: Array) -> Iterator[tuple[str, Role]]:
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


def _limits_among(columns: Mapping[str, Array], indices: list[str]) -> Iterator[tuple[str, Role]]:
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


def _effort_among(columns: Mapping[str, Array], catch: Array) -> Iterator[tuple[str, Role]]:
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


def _copies_among(columns: Mapping[str, Array]) -> Iterator[tuple[str, Role]]:
    """A column that shares the noise of another adds nothing to it."""
    for first, second in combinations(columns, 2):
        if _in_proportion(columns[second], columns[first], share=0.4):
            yield second, Role(INDEX, doubt=f"it moves in step with {first!r}, which counts twice")


def _strangers_among(columns: Mapping[str, Array], doubted: set[str]) -> Iterator[tuple[str, Role]]:
    """We cannot know every name. A column that does not follow the plain index is in doubt."""
    headings = {name: Heading.of(name) for name in columns}
    plain = [name for name, each in headings.items() if not each.whole_name]  # such as "CPUE"
    decimals = [name for name, values in columns.items() if not _are_whole(values)]
    correlations = pd.DataFrame(columns).corr(min_periods=2 * LEAST_VALUES)
    for name in (name for name in columns if name not in {*doubted, *plain}):
        others = plain or ([] if name in decimals else decimals)
        follows = not correlations.loc[name, others].max() < 0.3
        if not (follows or headings[name].names_an_index):
            doubt = f"its heading does not say so, and it does not follow {others[0]!r}"
            yield name, Role(INDEX, doubt=doubt)


def _are_whole(values: Array) -> bool:
    """Whether every value that is not missing is a whole number."""
    known = values[~np.isnan(values)]
    return bool((known == known.round()).all())


def _last_resort(found: Mapping[str, Role]) -> Iterator[tuple[str, Role]]:
    """With no other index in the table, one such as "survey count" is most likely meant as one."""
    likely = [
        name
        for name, role in found.items()
        if role.kind == CODE
        or (role.kind in (COUNT, EFFORT, CATCH, ROW, OTHER) and Heading.of(name).names_an_index)
    ]
    if len(likely) == 1:
        yield likely[0], Role(INDEX, doubt=f"it could also be {found[likely[0]].kind}")

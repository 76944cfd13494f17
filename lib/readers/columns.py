"""Decide what each column of a table holds, first by its heading and then by its values."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..support.types import Array, Integers
from .column_patterns import (
    are_whole,
    by_pattern,
    copies_among,
    effort_among,
    limits_among,
    parts_of_the_catch,
    strangers_among,
)
from .headings import (
    CATCH,
    CODE,
    COUNT,
    EFFORT,
    ERROR,
    INDEX,
    LIMIT,
    OTHER,
    ROW,
    TIME,
    Heading,
    Role,
)

_OF_WHOLE_NUMBERS = ("fleet", "gear", "vessel", "area", "zone", "pots", "traps", "nets", "day")
"""Over other numbers, such a word is the name of an index."""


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
        return Role(COUNT if are_whole(values) else INDEX)
    if heading.word in _OF_WHOLE_NUMBERS and not are_whole(values):
        return Role(INDEX)
    if heading.role == TIME and are_whole(values) and np.nanmax(values, initial=0) <= 12:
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


def roles(columns: Mapping[str, Array], years: Integers, catch: Array) -> dict[str, Role]:
    """The role of each column. `catch` is that of each row's year, or NaN if it is not known."""
    found = roles_by_heading(columns)

    def indices() -> dict[str, Array]:
        return {name: columns[name] for name, role in found.items() if role.kind == INDEX}

    for name, values in indices().items():
        found[name] = by_pattern(name, values, years, catch) or found[name]
    found.update(parts_of_the_catch(indices(), catch))
    limits = {name: columns[name] for name in columns if found[name].kind in (INDEX, LIMIT)}
    found.update(limits_among(limits, list(indices())))
    found.update(effort_among(indices(), catch))
    found.update(strangers_among(indices(), {name for name in found if found[name].doubt}))
    found.update(copies_among(indices()))
    if not indices():
        found.update(_last_resort(found))
    return found


def _last_resort(found: Mapping[str, Role]) -> Iterator[tuple[str, Role]]:
    """With no other index in the table, one such as "survey count" is most likely meant as one."""
    likely = [
        name
        for name, role in found.items()
        if role.kind == CODE
        or (role.kind in (COUNT, EFFORT, CATCH, ROW, OTHER) and Heading.of(name).names_an_index)
    ]
    if len(likely) == 1:
        role = found[likely[0]]
        yield likely[0], replace(role, kind=INDEX, doubt=f"it could also be {role.kind}")

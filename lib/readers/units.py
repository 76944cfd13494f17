"""Find the units that a table states, so that values in different units are never mixed."""

import re
from collections.abc import Iterable, Sequence

from ..support.types import InputError
from .headings import CATCH, EFFORT, OTHER, Heading
from .numerals import is_missing, parse
from .sheets import Sheet, key

_POUND = 0.45359237
_SIZES = {
    r"short tons?": ("weight", 2000 * _POUND),
    r"long tons?": ("weight", 2240 * _POUND),
    r"kt|kiloton(ne)?s?": ("weight", 1e6),
    r"m?t|tonnes?|tons?|tonnen|toneladas?": ("weight", 1e3),
    r"kgs?|kilos?|kilogram(me)?s?": ("weight", 1.0),
    r"g$|grams?": ("weight", 1e-3),
    r"lbs?|pounds": ("weight", _POUND),
    r"boxes|baskets|crates|bushels|barrels": ("containers", 1.0),
    r"numbers?|num|nos|individuals|ind|pieces|pcs|count|(n|no|fish)(?=$| per)": ("number", 1.0),
}
_MULTIPLES = {r"millions?|1 ?000 ?000|10 6|1e6": 1e6, r"thousands?|1? ?000s?|10 3|1e3": 1e3}
_HEADINGS = {"unit", "units", "uom", "measure", "unidad", "unidade", "unite", "einheit"}


def unit_in(text: str) -> tuple[str, float] | None:
    """What the unit in a name measures, and its size in kilograms or in fish.

    >>> unit_in("Trawl ('000 t)"), unit_in("line_kg"), unit_in("Trawl (north)")
    (('weight', 1000000.0), ('weight', 1.0), None)
    """
    # Outside brackets, these are more often the names of places and countries.
    text = re.sub(r"^(MT|NO|IND)$|[ _](N|NO|G)$", "", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=000)(?=[^\W\ds])", " ", text.replace("/", " per "))
    words = " ".join(re.findall(r"[^\W_]+", text.replace("³", " 3").casefold()))
    size = next((size for name, size in _SIZES.items() if re.search(rf"\b({name})\b", words)), None)
    times = next((n for name, n in _MULTIPLES.items() if re.search(rf"\b({name})\b", words)), 1)
    if size is None:
        return ("number", times) if times > 1 else None
    gutted = re.search(r"\b(gutted|dressed|gw|dw)\b", words)
    return "gutted weight" if gutted else size[0], size[1] * times


def _is_rate(unit: str) -> bool:
    """Whether a unit is one such as kg/tow. A catch may be in tonnes per year."""
    return bool(re.search(r"(/|\bper\b)(?! ?y)", unit))


def unit_columns(sheet: Sheet) -> list[int]:
    """The columns that give each row's unit, by their heading or because they hold only units."""
    found = []
    for column, name in enumerate(sheet.header):
        cells = [cell for cell in sheet.texts(column) if not is_missing(cell)]
        heading, kinds = Heading.of(name), set(cells)
        if len(kinds) > 3 and any(parse(cell, ".") is not None for cell in kinds):
            continue
        units = [c for c in kinds if len(c) < 25 and parse(c, ".") is None and unit_in(c)]
        only_units = len(units) == len(kinds) and 2 * len(cells) > len(sheet.rows)
        has_word = bool(_HEADINGS & set(heading.words)) and "per" not in heading.words
        is_headed = has_word and (units or heading.role == CATCH or heading.names_an_index)
        is_of_another = heading.sure and heading.role in (EFFORT, OTHER)
        if key(name) in _HEADINGS or ((is_headed or only_units) and not is_of_another):
            found.append(column)
    return found


def require_one_unit(place: str, units: Iterable[str]) -> None:
    """Refuse units that differ. One that we do not know must be spelt the same throughout."""
    kinds: dict[object, str] = {}
    for text in (text for text in dict.fromkeys(units) if not is_missing(text)):
        known = None if _is_rate(text) else unit_in(text)
        kinds.setdefault(known or key(text.replace("/", "per")), text)
    if len(kinds) > 1:
        first, second, *_ = kinds.values()
        raise InputError(
            f"{place}: {first!r} and {second!r} are different units; convert the values to one "
            "unit, and write that unit for all of them"
        )


def require_catch_unit(sheet: Sheet, used: list[str], labels: Sequence[int], unit: str) -> None:
    """The `used` columns, the fleets in `labels` and the stock's `unit` must all agree."""
    stated = [sheet.units.get(name, "") for name in used]
    require_one_unit(f"{sheet.source}, the row of units", stated)
    for k in unit_columns(sheet):
        if k not in labels and not Heading.of(sheet.header[k]).names_an_index:
            stated += sheet.texts(k)
            require_one_unit(f"{sheet.source}, column {sheet.header[k]!r}", sheet.texts(k))
    stated += [*used, *(label for k in labels for label in sheet.texts(k))]
    amounts = [text for text in dict.fromkeys(stated) if not _is_rate(text)]
    known = {text: size for text in amounts if (size := unit_in(text))}
    require_one_unit(sheet.source, known)
    stock_kind, stock_size = unit_in(unit) or ("", 0)
    for text, (own_kind, own_size) in known.items():
        if {stock_kind, own_kind} <= {"weight", "gutted weight"} and own_size != stock_size:
            raise sheet.error(
                f"the table says {text!r}, but the stock's unit is {unit!r}; "
                "convert the catch, or correct the unit that is wrong"
            )

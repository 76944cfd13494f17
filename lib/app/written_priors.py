"""Turn the `[priors]` of a stock file into priors."""

import inspect
from typing import Any

from ..core.priors import DISTRIBUTIONS, Prior
from ..models.production.state_space import StateSpaceModel
from ..readers.sheets import key
from ..support.given import bound, shortened
from ..support.spelling import misspelling_of, suggestion
from ..support.types import InputError, naming

UNSUPPORTED = "it is not supported (the book's page on stock files lists every key)"
_BY_NAME = {"depletion": "{ 2004 = { dist = ... } }", "catchability": "{ Survey = { dist = ... } }"}
_ELSEWHERE = {
    "catch_cv": "it belongs under [model]",
    "q": f"write catchability = {_BY_NAME['catchability']}",
}
NAMES = (*StateSpaceModel.parameters, "bmsy_over_k", *_BY_NAME)


def priors_of(written: dict[str, Any]) -> dict[str, Any]:
    """Each prior or fixed number; those for depletion by year, and for catchability by series."""
    found: dict[str, Any] = {}
    for name, given in written.items():
        if name not in NAMES:
            meant = misspelling_of(name, NAMES)
            hint = f"did you mean {meant!r}?" if meant else _ELSEWHERE.get(name, UNSUPPORTED)
            raise InputError(f"unknown key priors.{name}; {hint}")
        if name not in _BY_NAME:
            found[name] = _prior(f"priors.{name}", given)
        elif isinstance(given, dict) and not isinstance(given.get("dist"), str):
            found[name] = {k: _prior(f"priors.{name}.{k}", each) for k, each in given.items()}
        elif name == "catchability" and isinstance(given, str):
            raise InputError(f"catchability = {shortened(given)} belongs under [model]")
        else:
            whose = "year" if name == "depletion" else "series"
            raise InputError(f"priors.{name} needs its {whose}, as in {_BY_NAME[name]}")
    if "depletion" in found:
        found["depletion"] = by_year("priors.depletion", found["depletion"])
    return found


def by_year(place: str, table: dict[str, Any]) -> dict[int, Any]:
    """TOML has only text for keys, and these must be years."""
    for year in table:
        if not (year.isdecimal() and len(year) < 6 and str(int(year)) == year):
            raise InputError(f"{place}: {shortened(year)} is not a year")
    return {int(year): value for year, value in table.items()}


def _prior(place: str, given: Any) -> Prior | float:
    if type(given) in (int, float):  # `isinstance` would take true and false for numbers
        return bound(place, given)
    with naming(place):
        if not isinstance(given, dict):
            raise InputError(
                f"give a number, or a table such as {{ dist = ... }}, not {shortened(given)}"
            )
        return _distribution(**given)


def _distribution(dist: Any = None, **settings: Any) -> Prior:
    if dist is None:
        near = [word for word in settings if misspelling_of(word, ["dist", "distribution"])]
        raise InputError(
            f"unknown key {near[0]}; did you mean 'dist'?" if near else "dist is missing"
        )
    if key(dist) not in DISTRIBUTIONS:
        raise InputError(f"unknown dist {shortened(dist)}; {suggestion(dist, DISTRIBUTIONS)}")
    kind = DISTRIBUTIONS[key(dist)]
    known = inspect.signature(kind).parameters
    for word, value in settings.items():
        if word not in known:
            raise InputError(f"unknown key {word}; {suggestion(word, known)}")
        if word != "range":
            settings[word] = bound(word, value)
    for word, setting in known.items():
        if setting.default is setting.empty and word not in settings:
            raise InputError(f"{word} is missing")
    return kind(**settings)

"""Check what a caller gives, and turn it into the one type that the code then uses.

Each function takes the name of the thing first, for its message.
"""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .spelling import suggestion
from .types import Array, InputError, Integers, Seed, UnknownName

Kind = TypeVar("Kind")
Settings = TypeVar("Settings", bound=Any)


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    """A finite number from `least` to `most`."""
    found = bound(name, value)
    if not (math.isfinite(found) and least <= found <= most):
        raise InputError(f"{name} must be {_range('a number', least, most)}, not {found:g}")
    return found


def bound(name: str, value: Any) -> float:
    """A number, which may be infinite."""
    if isinstance(value, bool) or not (isinstance(value, Real) or _is_scalar_array(value)):
        raise InputError(f"{name} must be a number, not {_shown(value)}")
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{name} is too large a number") from None


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    found = bound(name, value)
    if not 0 < found < math.inf:
        raise InputError(f"{name} must be a positive number, not {found:g}")
    return found


def whole_number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    """An integer, which may come as 3.0."""
    found = bound(name, value)
    if not (found.is_integer() and least <= found <= most):
        raise InputError(f"{name} must be {_range('a whole number', least, most)}, not {found:g}")
    return int(value)


def sequence(name: str, values: Any, length: int | None = None) -> list[Any]:
    """The items of a list, a tuple, a range, an array or a Series."""
    unordered = isinstance(values, str | bytes | Mapping | pd.DataFrame)
    if unordered or not isinstance(values, Iterable) or _is_scalar_array(values):
        raise InputError(f"{name} must be a list, not {_shown(values)}")
    items = list(values)
    if length is not None and len(items) != length:
        raise InputError(f"{name} needs {length} values, but has {len(items)}")
    return items


def numbers(name: str, values: Any, length: int | None = None) -> Array:
    """A new array of floats, with NaN for a value that is missing."""
    items = [math.nan if v is None or v is pd.NA else v for v in sequence(name, values, length)]
    return np.array([bound(f"each of {name}", item) for item in items])


def one_or_each(name: str, values: Any, length: int) -> Array:
    """The same, where one value may stand for all."""
    is_one = values is None or isinstance(values, Real) or _is_scalar_array(values)
    return numbers(name, [values] * length if is_one else values, length)


def whole_numbers(
    name: str, values: Any, least: float = -math.inf, most: float = math.inf
) -> Integers:
    """A new array of integers."""
    found = [whole_number(f"each of {name}", each, least, most) for each in sequence(name, values)]
    if any(abs(each) > 2**62 for each in found):
        raise InputError(f"{name} has a number that is too large")
    return np.array(found, dtype=np.int64)


def names(name: str, values: Any) -> tuple[str, ...]:
    """Names that all differ. A single one need not be in a list."""
    found = [values] if isinstance(values, str) else sequence(name, values)
    for place, each in enumerate(found):
        instance(f"each of {name}", each, str)
        if each in found[:place]:
            raise InputError(f"{name} has {each!r} twice")
    return tuple(found)


def choice(name: str, value: Any, choices: Iterable[Kind]) -> Kind:
    """One of some choices."""
    choices = list(choices)
    if not isinstance(value, str | Real) or value not in choices:
        raise InputError(f"{name} is {_shown(value)}; {suggestion(value, choices)}")
    return choices[choices.index(value)]  # type: ignore[arg-type]


def flag(name: str, value: Any) -> bool:
    """True or False. The text "no" would otherwise count as true."""
    if not isinstance(value, Real | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {_shown(value)}")
    return bool(value)


def instance(name: str, value: Any, *kinds: type) -> None:
    """Refuse a value of another class."""
    if not isinstance(value, kinds):
        wanted = " or ".join(
            "text" if kind is str else f"of class {kind.__name__}" for kind in kinds
        )
        raise InputError(f"{name} must be {wanted}, not {_shown(value)}")


def mapping(name: str, values: Any) -> dict[Any, Any]:
    """A new dictionary, from one or from a Series."""
    if not isinstance(values, Mapping | pd.Series):
        raise InputError(f"{name} must be a dictionary, not {_shown(values)}")
    if len(dict(values.items())) < len(values):
        raise InputError(f"{name} has a label twice")
    return dict(values.items())


def table(name: str, frame: Any, *columns: str) -> None:
    """Refuse anything but a data frame that has these columns."""
    instance(name, frame, pd.DataFrame)
    for column in columns:
        if column not in frame:
            raise UnknownName(f"{name} has no column {column!r}; {suggestion(column, frame)}")


def generator(seed: Seed) -> np.random.Generator:
    """The generator of random numbers for a seed."""
    try:
        return np.random.default_rng(whole_number("seed", seed, 0) if np.isscalar(seed) else seed)
    except TypeError:
        raise InputError(f"seed must be a whole number, not {_shown(seed)}") from None


def jobs(value: Any) -> int:
    """A number of cores, where -1 means all."""
    if whole_number("jobs", value) == 0:
        raise InputError("jobs cannot be 0; -1 uses every core")
    return int(value)


def keep(instance: object, **checked: object) -> None:
    """In `__post_init__`, put checked values in place of those that a frozen class was given."""
    for name, value in checked.items():
        object.__setattr__(instance, name, value)


def replaced(instance: Settings, settings: Mapping[str, Any]) -> Settings:
    """A dataclass with some of its settings changed."""
    known = [field.name for field in dataclasses.fields(instance)]
    for name in settings:
        if name not in known:
            kind = type(instance).__name__
            raise InputError(f"{kind} has no setting {name!r}; {suggestion(name, known)}")
    return dataclasses.replace(instance, **settings)


def shortened(value: Any) -> str:
    """A value as a message quotes it: whole, or only its start if it is long."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:60]}..."


def _is_scalar_array(value: Any) -> bool:
    return getattr(value, "shape", None) == () and np.asarray(value).dtype.kind in "iuf"


def _range(kind: str, least: float, most: float) -> str:
    if most < math.inf:
        return f"{kind} from {least:g} to {most:g}"
    return f"{kind} of {least:g} or more" if least > -math.inf else f"{kind} that is finite"


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 40 and "\n" not in text else f"a {type(value).__name__}"

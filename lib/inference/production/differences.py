"""How two models differ, in the ways that weights on the draws of one cannot make up for."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from ...core.priors import Prior
from ...core.stock import Stock
from ...models.production.surplus import SurplusModel


def beyond_reweighting(old: SurplusModel, new: SurplusModel) -> Iterator[str]:
    """Each change to the data, the dynamics, the likelihood or the support of a prior."""
    if type(old) is not type(new):
        yield "the model is of another class"
        return
    yield from _in_data(old.stock, new.stock)
    if old.years[0] != new.years[0]:
        yield f"the first year went from {old.years[0]} to {new.years[0]}"
    for name in (field.name for field in fields(old)):
        # The census changes only what is reported.
        is_setting = name not in ("stock", "priors", "first_year", "census")
        if is_setting and not np.array_equal(getattr(old, name), getattr(new, name)):
            yield f"{name} went from {getattr(old, name)} to {getattr(new, name)}"
    if old.depletion_priors != new.depletion_priors:
        yield "the priors for the depletion of a year differ"
    for name in sorted(set(old.needed_priors) ^ set(new.needed_priors)):
        yield f"only one of the models has {name}"
    for name in new.needed_priors:
        if name in old.needed_priors:
            yield from _in_prior(name, old.priors[name], new.priors[name])


def _in_data(old: Stock, new: Stock) -> Iterator[str]:
    if not (np.array_equal(old.years, new.years) and np.array_equal(old.catch, new.catch)):
        yield "the catches differ"
    if set(old.series) != set(new.series):
        yield f"the series differ in {', '.join(sorted(set(old.series) ^ set(new.series)))}"
        return
    for index in old.indices:
        other = new.index(index.name)
        for part in ("years", "values", "cv"):
            if not np.array_equal(getattr(index, part), getattr(other, part), equal_nan=True):
                yield f"index {index.name!r} has other {'CVs' if part == 'cv' else part}"
                break
        if index.timing != other.timing:
            yield f"index {index.name!r} has other decimal years"


def _in_prior(name: str, old: Prior | float, new: Prior | float) -> Iterator[str]:
    if isinstance(old, Prior) and isinstance(new, Prior):
        if new.lower < old.lower:
            yield f"the lower bound of {name} fell from {old.lower:g} to {new.lower:g}"
        if new.upper > old.upper:
            yield f"the upper bound of {name} rose from {old.upper:g} to {new.upper:g}"
    elif old != new:
        yield f"{name} went from {old} to {new}"

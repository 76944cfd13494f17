"""Inputs that the age-structured model can fit, but that are probably mistakes."""

from collections.abc import Iterator
from enum import Enum
from itertools import combinations, pairwise

import numpy as np

from ...support.notes import Note
from ..life_table import growth_fault, rising_mortality
from .model import AgeStructuredModel


class Caution(Enum):
    """Those of growth and mortality are in `life_table.Doubt`."""

    WEIGHT_EXPONENT = (
        "weight has an exponent of {exponent:g}, but that of a fish is near 3; give the "
        "coefficient first, and then the exponent"
    )
    WEIGHT_COEFFICIENT = (
        "weight has a coefficient of {coefficient:g}, so a fish of length L∞ weighs "
        "{heaviest:.3g} kg; check that growth and weight use the same unit of length"
    )
    FECUNDITY = (
        "fecundity reaches {most:g}, so one recruit can leave {alpha:.0f} recruits, which is too "
        "many for a shark; check that maturity is not a percentage"
    )
    JUMP = (
        "the catch of {fleet} jumps from {old:,.7g} in {before} to {new:,.7g} in {after}; check "
        "both values and their units, or list the odd one in doubtful_catches"
    )
    SAME_FLEETS = "the fleets {one} and {other} have the same catches; remove one if it is a copy"
    TOTAL = "the catch of {fleet} is the sum of the other fleets; remove it if it is a total"
    SAME_SURVEYS = (
        "the surveys {one} and {other} have the same values, apart from their unit; remove one if "
        "it is a copy, or its data count twice"
    )


def input_cautions(model: AgeStructuredModel) -> list[Note]:
    """Each names an input that seems swapped, repeated or in the wrong unit."""
    return [each for each in (*_biology(model), *_jumps(model), *_copies(model)) if each]


def _biology(model: AgeStructuredModel) -> Iterator[Note | None]:
    biology, survival = model.population.biology, model.pup_survival
    yield rising_mortality(biology.mortality)
    fault = growth_fault(biology.growth, last_age=len(biology.mortality))
    yield fault
    coefficient, exponent = biology.weight
    if not 2 <= exponent <= 4:
        yield Note(Caution.WEIGHT_EXPONENT, exponent=exponent)
    elif not fault and not 1e-4 < (heaviest := biology.weight_at(np.inf)) < 1e5:
        yield Note(Caution.WEIGHT_COEFFICIENT, coefficient=coefficient, heaviest=heaviest)
    alpha = model.population.alpha(
        survival if isinstance(survival, float) else survival.quantile(0.5)
    )
    if alpha > 50:
        yield Note(Caution.FECUNDITY, most=biology.fecundity.max(), alpha=alpha)


def _jumps(model: AgeStructuredModel) -> Iterator[Note]:
    """The first jump of each fleet. The catch of a small fleet varies more, and matters less."""
    total = model.catch.sum(axis=1)
    for fleet, catch in model.catch.items():
        doubtful = [year for name, year in model.doubtful_catches if name == fleet]
        for before, after in pairwise(catch[catch > 0].index.difference(doubtful)):
            old, new = catch[before], catch[after]
            low, high = sorted([old, new])
            share = high / min(total[before], total[after])
            if (high > 8 * low and share > 2.5) or (high > 50 * low and share > 0.25):
                yield Note(Caution.JUMP, fleet=fleet, old=old, before=before, new=new, after=after)
                break


def _copies(model: AgeStructuredModel) -> Iterator[Note]:
    catch = model.catch
    for one, other in combinations(catch, 2):
        if catch[one].equals(catch[other]):
            yield Note(Caution.SAME_FLEETS, one=one, other=other)
    for fleet in catch:
        if len(catch.columns) > 2 and np.allclose(2 * catch[fleet], catch.sum(axis=1), rtol=1e-3):
            yield Note(Caution.TOTAL, fleet=fleet)
    for first, second in combinations(model.stock.indices, 2):
        ratios = first.values[np.isin(first.years, second.years)]
        ratios = ratios / second.values[np.isin(second.years, first.years)]
        if len(ratios) > 2 and np.allclose(ratios / ratios[0], 1, rtol=1e-3):
            yield Note(Caution.SAME_SURVEYS, one=first.name, other=second.name)

"""A small age-structured stock, for the tests of the model and of its fits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lib import (
    AgeStructuredModel,
    Biology,
    Errors,
    Gear,
    Index,
    LogNormal,
    Population,
    Survey,
)

BIOLOGY = Biology(
    mortality=np.array([0.4, 0.3, 0.25, 0.2]),
    fecundity=np.array([0, 1, 3, 3.0]),
    growth=(100, 0.3, -1),
    weight=(1e-5, 3),
    pupping_month=6,
)
TRAWL, LINE = (
    Gear("trawl", np.array([1, 0.5, 0.1, 0])),
    Gear("line", np.array([0.1, 0.6, 1, 1]), (4, 9)),
)
POPULATION = Population(BIOLOGY, (TRAWL, LINE))
YEARS = np.arange(1990, 2015)
TOY_F = np.full((25, 2), [0.15, 0.12])
TOY = AgeStructuredModel(
    name="Toy",
    population=POPULATION,
    catch=pd.DataFrame(1.0, YEARS, ["trawl", "line"]),
    surveys=tuple(
        Survey(Index(gear.name, YEARS, np.ones(25), np.ones(25)), gear, month, weighed)
        for gear, month, weighed in [(TRAWL, 3, False), (LINE, 10, True)]
    ),
    modern_from=1995,
    pup_survival=LogNormal(median=0.5, log_sd=0.2, upper=1),
    errors=Errors(cv=0.1, index=1, catch=0.5, effort=5, historic=2),
    constant_effort=("trawl",),
    in_weight=("line",),
)
DATA, _ = TOY.simulate(TOY.point(1e5, 0.5, TOY_F), 1)


def _like_the_paper():
    """Every setting that the published program needs, on indices whose q is 4e-7."""
    history = POPULATION.history(1e5, 0.5, TOY_F)
    surveys = []
    for gear in (TRAWL, LINE):
        values = 4e-7 * history.numbers[:, 6] @ gear.selectivity
        index = Index(gear.name, YEARS, values, np.linspace(0.5, 1.5, 25))
        surveys.append(Survey(index, gear, month=None, q_bound=1e-6))
    model = TOY.replace(
        surveys=surveys,
        in_weight=(),
        ramp_to="first modern",
        first_F={"line": 0.12},
        doubtful_catches={("trawl", 2000): 10},
        errors=replace(TOY.errors, by_cv=True, estimate_cv=True, effort_variance=0.2),
    )
    return model.simulate(model.point(1e5, 0.5, TOY_F), 2)[0]


LIKE_THE_PAPER = _like_the_paper()


def with_bounds(model, bound):
    return model.replace(surveys=[replace(each, q_bound=bound) for each in model.surveys])

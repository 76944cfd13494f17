"""The model of each run, with the settings that we inferred for its fit."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.priors import LogNormal
from ...core.stock import Index
from ...inference.ages.fit import exact_history
from ...models.ages.model import AgeStructuredModel
from ...models.ages.population import Biology, Gear, Population
from ...models.ages.settings import Errors, Survey
from ...support import given
from ..context import DEFAULT, Context
from .tables import CORRECTIONS, DOCUMENT, FINAL, PAPER, Inputs, ramp_to_1995

RUNS = ["Sharpnose base", "Sharpnose S1", "Bonnethead base", "Bonnethead S1", "Blacknose base"]

# Inferred settings, which `model` can undo as it can a correction.
PENALTY, FIRST_F = "the penalty on catchability", "the fixed F of 1950"
RAMPS, PUPPING = "the base run's ramps", "pups counted in their month of birth"
SHRIMP_CURVE = "the curve of the blacknose trawls"
# These two change only how a result is read.
NEW_YEAR, FMSY_KNOWN = "unfished biomass at the new year", "Fmsy as a constant in the CVs"

_OTHER_NAMES = {
    "maturity at ages 2 and 3 swapped": "maturity 0.01, not 0.10, at age 2",
    "the 1981 shrimp peak smoothed": None,
}
"""Names that `undo` also takes. Each still gives the printed input."""


class _Inferred(NamedTuple):
    """What we read from the final report's figures for one species."""

    index_variance: float  # of the log
    first_F: dict[str, float]
    constant_effort: tuple[str, ...]
    larger_q_bounds: dict[str, float]


USUAL_Q_BOUND = 1e-5
INFERRED = {
    "sharpnose": _Inferred(
        index_variance=5.42,
        first_F={"shrimp_bycatch": 0.076, "recreational": 0.003},
        constant_effort=("shrimp_bycatch",),
        larger_q_bounds={"GNOP": 1e-3, "BLLOP": 1e-4, "NMFS-LL SE": 1e-4},
    ),
    "bonnethead": _Inferred(
        index_variance=8.9,
        first_F={"shrimp_bycatch": 0.08, "recreational": 0.005},
        constant_effort=(),
        larger_q_bounds={"GN-obs": 1e-4, "PC-GN j": 1e-4, "MML GN-adult": 1e-4},
    ),
    "blacknose": _Inferred(
        index_variance=11.0,
        first_F={"shrimp_bycatch": 0.01, "recreational": 0.002},
        constant_effort=(),
        larger_q_bounds={"GNOP": 1e-4, "BLLOP": 1e-4},
    ),
}


def errors(catch_cv: float, effort_cv: float) -> Errors:
    """Plain error weights to try in place of the inferred ones. Indices have a CV of 0.6."""
    return Errors(cv=0.6, index=1, catch=catch_cv / 0.6, effort=effort_cv / 0.6)


def _inferred_errors(index_variance: float, by_cv: bool) -> Errors:
    """A modern catch has 0.09 times an index's variance, and a historic one 15 times that."""
    variances = index_variance * np.array([1, 0.09, 15 * 0.09])
    index, modern, historic = np.sqrt(np.expm1(variances)).tolist()  # as CVs
    return Errors(
        cv=modern,
        index=index / modern,
        historic=historic / modern,
        by_cv=by_cv,
        effort_variance=np.inf,
    )


def model(
    run: str, version: str = PAPER, undo: Collection[str] = (), context: Context = DEFAULT
) -> AgeStructuredModel:
    """One of the five runs; or, with the `version` "final report", a base run of that report.

    It has every correction and inferred setting but those in `undo`, such as "the penalty on
    catchability". The final report's inputs are not corrected.
    """
    given.choice("version", version, [PAPER, FINAL])
    species = str(run).partition(" ")[0].lower()
    given.choice("the species of a run", species, CORRECTIONS)
    undone, inferred = _undone(undo), INFERRED[species]
    inputs = Inputs.read(species, version, context)
    curves = context.read(DOCUMENT, "curves").query("species == @species").set_index("name").curve
    if version == PAPER:
        for name, correct in CORRECTIONS[species].items():
            if name not in undone:
                correct(inputs, Inputs.read(species, FINAL, context))
        if run == "Bonnethead base" and RAMPS not in undone:
            ramp_to_1995(inputs.catch)
        if species == "blacknose" and SHRIMP_CURVE not in undone:
            curves["shrimp_bycatch"] = curves["nets"]

    gears, life, surveys = _gears(species, curves, context), inputs.life_history.iloc[0], []
    for name, rows in inputs.indices.reset_index().groupby("series"):
        index = Index(name, rows["year"], rows["index"], rows["cv"])
        bound = None if PENALTY in undone else inferred.larger_q_bounds.get(name, USUAL_Q_BOUND)
        surveys.append(Survey(index, gears[name], month=None, q_bound=bound))
    biology = Biology(
        mortality=inputs.biology["mortality"],
        fecundity=inputs.biology.eval("maturity * pups"),
        growth=(life["longest"], life["growth_rate"], life["age_at_zero"]),
        weight=(life["weight_factor"], life["weight_power"]),
        pupping_month=1 if PUPPING in undone else life["pupping_month"],
    )
    return AgeStructuredModel(
        name=run,
        population=Population(biology, tuple(gears[name] for name in inputs.catch)),
        catch=inputs.catch,
        surveys=tuple(surveys),
        modern_from=1972,
        constant_effort=inferred.constant_effort,
        ramp_to="first modern",
        first_F={} if FIRST_F in undone else inferred.first_F,
        pup_survival=LogNormal(
            median=life["pup_survival"], log_sd=np.sqrt(np.log1p(0.3**2)), upper=1
        ),
        R0_bounds=(life["least_R0"], 1e10),
        errors=_inferred_errors(inferred.index_variance, by_cv=run == "Sharpnose S1"),
    )


def _undone(undo: Collection[str]) -> set[str | None]:
    known = [PENALTY, FIRST_F, RAMPS, PUPPING, SHRIMP_CURVE, NEW_YEAR, FMSY_KNOWN]
    known += [name for own in CORRECTIONS.values() for name in own]
    names = list(filter(None, given.sequence("undo", undo)))
    for name in names:
        given.choice("a name in undo", name, [*known, *_OTHER_NAMES])
    return {_OTHER_NAMES.get(name, name) for name in names}


def _gears(species: str, curves: pd.Series, context: Context) -> dict[str, Gear]:
    """A curve read from a figure may pass 0 or 1 by a little, or lack its last age."""
    rows = context.read(DOCUMENT, "selectivity").query("species == @species")
    by_age = rows.pivot(index="age", columns="curve", values="selectivity").fillna(0).clip(0, 1)
    return {name: Gear(name, by_age[curve]) for name, curve in curves.items()}


def printed_start(printed: pd.DataFrame, run: str) -> tuple[float, float]:
    """A run's printed R0 and pup survival."""
    values = printed.query("run == @run and statistic == 'estimate'").set_index("quantity")[
        "published"
    ]
    return float(values["R0"]), float(values["Pup-survival"])


def at_printed(run: AgeStructuredModel, printed: pd.DataFrame) -> pd.Series:
    """The quantities that follow from the printed R0 and pup survival, and the catches."""
    start = printed_start(printed, run.name)
    return run.population.quantities(*start, exact_history(run, *start))

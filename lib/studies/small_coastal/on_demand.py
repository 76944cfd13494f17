"""Results that the ledger does not need. Each is computed when it is first asked for."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...inference.ages.fit import AgeFit, fit_ages, profile
from ...inference.ages.posterior import sample_ages
from ...models.ages.model import AgeStructuredModel
from ...models.ages.population import MID_YEAR
from ...samplers.ensembles import Chains
from ..common import Context, OnDemand
from ..ledger.agreement import Cell, Key, build_ledger
from ..ledger.assembly import with_twins
from .cells import QUANTITIES
from .declared import TWINS
from .fits import unseeded
from .models import at_printed, errors, model
from .tables import DOCUMENT, FINAL

BASE_RUNS = ["Sharpnose base", "Bonnethead base", "Blacknose base"]
GRID = list(product([0.1, 0.3, 1.0], [0.3, 1.0, 3.0]))
"""The plain CVs of catch and of effort that are tried."""


def extras(results: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """Posteriors, the final report's base runs, and fits and profiles under plain weights."""
    parts: dict[str, Callable[[Context], Any]] = {
        "posteriors": partial(_posteriors, results["fits"]),
        "final ledger": _final_ledger,
        "final fits": _final_fits,
        "grid": partial(_grid, results["models"]),
        "profiles": partial(_profiles, results["models"]["Sharpnose base"]),
    }
    return {name: OnDemand(partial(compute, context)) for name, compute in parts.items()}


def _posteriors(fits: Mapping[str, AgeFit], context: Context) -> dict[str, Chains]:
    runs = ("Sharpnose base", "Blacknose base")
    return context.run(DOCUMENT, {run: partial(sample_ages, fits[run]) for run in runs})


def _final_ledger(context: Context) -> pd.DataFrame:
    printed = context.published(DOCUMENT, "final_results")
    found = {run: at_printed(model(run, FINAL, context=context), printed) for run in BASE_RUNS}

    def cell(key: Key) -> Cell:
        return with_twins(TWINS, key, Cell("derived", found[key.run][QUANTITIES[key.quantity]]))

    return build_ledger(printed.query("quantity not in ('R0', 'Pup-survival')"), cell)


def _final_fits(context: Context) -> dict[str, AgeFit]:
    return _modes({run: model(run, FINAL, context=context) for run in BASE_RUNS}, context)


def _grid(models: Mapping[str, AgeStructuredModel], context: Context) -> dict[Any, AgeFit]:
    plain = {(run, *cvs): _plain(models[run], *cvs) for run in BASE_RUNS for cvs in GRID}
    return _modes(plain, context)


def _profiles(sharpnose: AgeStructuredModel, context: Context) -> dict[Any, pd.DataFrame]:
    sizes = np.geomspace(1.5e6, 1e8, 9)
    tasks = {cvs: partial(unseeded, profile, _plain(sharpnose, *cvs), sizes) for cvs in GRID[::2]}
    return context.run(DOCUMENT, tasks)


def _modes(models: Mapping[Any, AgeStructuredModel], context: Context) -> dict[Any, AgeFit]:
    tasks = {name: partial(unseeded, fit_ages, each, cvs=False) for name, each in models.items()}
    return context.run(DOCUMENT, tasks)


def _plain(run: AgeStructuredModel, catch_cv: float, effort_cv: float) -> AgeStructuredModel:
    """A run with plain error weights, and none of the settings that we inferred for its fit."""
    return run.replace(
        errors=errors(catch_cv, effort_cv),
        surveys=[replace(each, month=MID_YEAR + 1, q_bound=None) for each in run.surveys],
        constant_effort="shrimp_bycatch",
        ramp_to="typical",
        first_F={},
    )

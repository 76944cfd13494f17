"""The results for the pages. Each slow one is computed when it is first asked for."""

from collections.abc import Mapping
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
from ..context import Context
from ..ledger.agreement import Cell, Key, build_ledger
from ..ledger.assembly import with_twins
from ..ledger.recipes import Fits
from ..results import OnDemand
from .cells import QUANTITIES
from .declared import TWINS
from .models import RUNS, at_printed, errors, model
from .tables import DOCUMENT, FINAL

BASE_RUNS = ["Sharpnose base", "Bonnethead base", "Blacknose base"]
GRID = list(product([0.1, 0.3, 1.0], [0.3, 1.0, 3.0]))
"""The plain CVs of catch and of effort that are tried."""


def results(fits: Fits, context: Context) -> dict[str, Any]:
    """The fits and their models; and on demand, posteriors, and fits under other weights."""
    models = {run: model(run, context=context) for run in RUNS}
    return {
        "fits": fits[DOCUMENT],
        "models": models,
        "posteriors": OnDemand(partial(_posteriors, fits[DOCUMENT], context)),
        "final ledger": OnDemand(partial(_final_ledger, context)),
        "grid": OnDemand(partial(_grid, models, context)),
        "profiles": OnDemand(partial(_profiles, models["Sharpnose base"], context)),
    }


def _posteriors(fits: Mapping[str, AgeFit], context: Context) -> dict[str, Chains]:
    runs = ("Sharpnose base", "Blacknose base")
    return context.run(DOCUMENT, {run: partial(sample_ages, fits[run]) for run in runs})


def _final_ledger(context: Context) -> pd.DataFrame:
    """The final report's base runs, from their printed R0 and pup survival."""
    printed = context.published(DOCUMENT, "final_results")
    found = {run: at_printed(model(run, FINAL, context=context), printed) for run in BASE_RUNS}

    def cell(key: Key) -> Cell:
        return with_twins(TWINS, key, Cell("derived", found[key.run][QUANTITIES[key.quantity]]))

    return build_ledger(printed.query("quantity not in ('R0', 'Pup-survival')"), cell)


def _grid(models: Mapping[str, AgeStructuredModel], context: Context) -> dict[Any, AgeFit]:
    plain = {(run, *cvs): _plain(models[run], *cvs) for run in BASE_RUNS for cvs in GRID}
    return context.run(
        DOCUMENT, {k: partial(fit_ages, each, cvs=False) for k, each in plain.items()}
    )


def _profiles(sharpnose: AgeStructuredModel, context: Context) -> dict[Any, pd.DataFrame]:
    sizes = np.geomspace(1.5e6, 1e8, 9)
    tasks = {cvs: partial(profile, _plain(sharpnose, *cvs), sizes) for cvs in GRID[::2]}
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

"""Tows simulated from the recommended model, and fits to many sets of them."""

from functools import partial

import pandas as pd

from ...support import given
from ...support.types import Seed
from ..context import DEFAULT, Context
from .fits import Simulator, fit_sets, random_effect_trial
from .models import (
    DOCUMENT,
    MODELS,
    RECOMMENDED,
    VARIATIONS,
    effort,
    effort_shares,
    published_model,
)

REPLICATES = 400
"""A mean over fewer sets of tows would change too many verdicts from one seed to the next."""
VARIED_REPLICATES, RANDOM_REPLICATES = 20, 15
"""The first sets of tows are also fitted with the `VARIATIONS`. Each task has that many sets."""


def _simulator(context: Context) -> Simulator:
    programmes = context.read(DOCUMENT, "programmes")
    return Simulator(programmes, effort_shares(context), *published_model(RECOMMENDED, context))


def simulated_tows(seed: Seed = 0, cell_sd: float = 0, context: Context = DEFAULT) -> pd.DataFrame:
    """Invented tows, with catches from the recommended model.

    Each programme has Table 2's number of tows, all of its mean length. They fall at random on its
    years, evenly, and on the strata, in proportion to the fleet's effort.
    """
    given.number("cell_sd", cell_sd, 0)
    return _simulator(context).tows(seed, cell_sd).astype({"source": str})


def refits(context: Context) -> pd.DataFrame:
    """By run, quantity and statistic, what each model gives: a column for each set of tows."""
    simulator, hours, tasks = _simulator(context), effort(context, tilted=True), {}
    rows = hours.merge(simulator.programmes["source"].drop_duplicates(), how="cross")
    layouts = {run: model.layout(rows) for run, model in (MODELS | VARIATIONS).items()}
    usual = {run: layouts[run] for run in MODELS}
    for first in range(0, REPLICATES, VARIED_REPLICATES):
        sets = range(first, min(first + VARIED_REPLICATES, REPLICATES))
        seeds = {k: context.entropy((DOCUMENT, k)) for k in sets}
        tasks[first] = partial(fit_sets, simulator, usual if first else layouts, hours, seeds)
    return pd.concat(context.run(DOCUMENT, tasks).values(), axis=1).sort_index()


def random_effect_trials(context: Context) -> pd.DataFrame:
    """What the fullest model finds in tows simulated without random effects, and with them."""
    simulator = _simulator(context)
    trials = {
        (sd, k): partial(random_effect_trial, simulator, sd)
        for sd in (0, 1)
        for k in range(RANDOM_REPLICATES)
    }
    return pd.DataFrame(context.run(f"{DOCUMENT} random effects", trials)).T.astype(float)

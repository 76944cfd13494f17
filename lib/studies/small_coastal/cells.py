"""Which result fills each cell of the paper's tables, and on what basis."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...core.types import Seed
from ...inference.age_fit import AgeFit, fit_ages, profile
from ...inference.age_posterior import reduced_posterior
from ..common import NOT_CONVERGED, Computed, Context
from ..declarations import undo
from ..identities import Identity, at_most, ratio
from ..ledger import Basis, Cell, Key, build_ledger
from .declared import DEPARTURES
from .models import DOCUMENT, FINAL, NEW_YEAR, at_printed, errors, model

GRID = list(product([0.1, 0.3, 1.0], [0.3, 1.0, 3.0]))
"""The CVs of catch and of effort that are tried. The ledger's are the middle ones."""
QUANTITIES = {
    "SSF2005/SSFMSY": "SSF/SSFmsy",
    "F2005/FMSY": "F/Fmsy",
    "N2005/NMSY": "N/Nmsy",
    "MSY": "MSY",
    "SPRMSY": "SPRmsy",
    "FMSY": "Fmsy",
    "SSFMSY": "SSFmsy",
    "NMSY": "Nmsy",
    "F2005": "F",
    "SSF2005": "SSF",
    "N2005": "N",
    "SSF2005/SSF0": "SSF/SSF0",
    "B2005/B0": "B/B0 at new year",
    "R0": "R0",
    "Pup-survival": "pup_survival",
    "alpha": "alpha",
    "steepness": "steepness",
}


def needs_a_fit(key: Key) -> bool:
    """Whether a cell comes from the free fit, and not from the printed R0 and pup survival."""
    return key.statistic == "cv" or key.quantity in ("R0", "Pup-survival")


def _unseeded(
    function: Callable[..., Any], *arguments: object, seed: Seed, **options: object
) -> Any:
    return function(*arguments, **options)


def compute(keys: Sequence[Key], context: Context) -> Computed:
    """Run each population at its printed parameters, and fit each freely."""
    published = context.published(DOCUMENT)
    left_out: dict[str, frozenset[str]] = {
        key.run: undo(DEPARTURES, context.undone, key.column, frozenset()) for key in keys
    }
    models = {run: model(run, undo=names, context=context) for run, names in left_out.items()}
    derived = {run: at_printed(each, published) for run, each in models.items()}
    fitted = dict.fromkeys(key.run for key in keys if needs_a_fit(key))
    fits = context.run(DOCUMENT, {run: partial(_unseeded, fit_ages, models[run]) for run in fitted})

    def cell(key: Key) -> Cell:
        if needs_a_fit(key):
            return _fitted_cell(key, fits[key.run])
        if key.quantity == "B2005/B0" and NEW_YEAR in left_out[key.run]:
            return Cell("derived", derived[key.run]["B/B0"])
        return Cell("derived", derived[key.run][QUANTITIES[key.quantity]])

    return Computed({key: cell(key) for key in keys}, {"fits": fits, "models": models})


def _fitted_cell(key: Key, fit: AgeFit) -> Cell:
    note = f"{NOT_CONVERGED}: {', '.join(fit.problems)}" if fit.problems else ""
    if key.statistic == "cv":
        basis: Basis = "none" if fit.problems else "stand-in"
        return Cell(basis, fit.cvs[QUANTITIES[key.quantity]], note=note)
    return Cell("stand-in", fit.estimates[QUANTITIES[key.quantity]], note=note)


def extras(results: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """Fits under other error weights, profiles, posteriors, and the final report's base runs."""
    models, final_results = results["models"], context.published(DOCUMENT, "final_results")
    finals = {run: model(run, FINAL, context=context) for run in final_results["run"].unique()}
    mode = partial(_unseeded, fit_ages, cvs=False)
    tasks: dict[tuple[str, object], Callable[..., object]] = {}
    for run in ("Sharpnose base", "Blacknose base"):
        tasks["posteriors", run] = partial(reduced_posterior, models[run])
    for run, each in finals.items():
        tasks["final fits", run] = partial(mode, each)
        for cvs in GRID:
            tasks["grid", (run, *cvs)] = partial(mode, models[run].replace(errors=errors(*cvs)))
    for cvs in GRID[::2]:
        weighted = models["Sharpnose base"].replace(errors=errors(*cvs))
        tasks["profiles", cvs] = partial(_unseeded, profile, weighted, np.geomspace(1.5e6, 1e8, 9))
    found: dict[str, Any] = {}
    for (kind, name), result in context.run(DOCUMENT, tasks).items():
        found.setdefault(kind, {})[name] = result

    def second_check(key: Key) -> Cell:
        return Cell("derived", at_printed(finals[key.run], final_results)[QUANTITIES[key.quantity]])

    checked = final_results.query("quantity not in ('R0', 'Pup-survival')")
    return found | {"final ledger": build_ledger(checked, second_check)}


def identities(published: pd.DataFrame) -> list[Identity]:
    """What the printed numbers must obey."""
    return [
        *(ratio(f"{x}2005/{x}MSY", f"{x}2005", f"{x}MSY") for x in ("SSF", "F", "N")),
        *(at_most(name, 1) for name in ("SPRMSY", "SSF2005/SSF0", "B2005/B0", "Pup-survival")),
        Identity(
            "steepness = alpha ÷ (4 + alpha)", ("steepness", "alpha"), lambda h, a: h - a / (4 + a)
        ),
    ]

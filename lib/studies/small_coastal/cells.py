"""Which result fills each cell of the paper's tables, and on what basis."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from ...inference.ages.fit import AgeFit, fit_ages
from ..common import NOT_CONVERGED, Computed, Context
from ..ledger.agreement import Cell, Key
from ..ledger.declarations import Cells, undo
from ..ledger.identities import Identity, at_most, ratio
from .declared import DEPARTURES
from .fits import unseeded
from .models import FMSY_KNOWN, NEW_YEAR, at_printed, model
from .tables import DOCUMENT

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
_REFERENCE_POINTS = ("MSY", "SPRMSY", "FMSY", "SSFMSY", "alpha", "steepness")
_FROM_THE_PRIOR = Cells(quantity="Pup-survival|SPRMSY")
"""The data hardly change the prior on pup survival, and SPRMSY follows from that alone."""


def needs_a_fit(key: Key) -> bool:
    """Whether a cell comes from the free fit, and not from the printed R0 and pup survival.

    All do, but for the reference points of bonnethead and blacknose. Our fits miss the R0 of
    those two, and that one miss would hide whether their biology is right.
    """
    return key.table == "AS-3" or key.statistic == "cv" or key.quantity not in _REFERENCE_POINTS


def compute(keys: Sequence[Key], context: Context) -> Computed:
    """Fit each run freely, or run its population at the printed parameters."""
    left_out: dict[str, frozenset[str]] = {
        key.run: undo(DEPARTURES, context.undone, key.column, frozenset()) for key in keys
    }
    models = {run: model(run, undo=names, context=context) for run, names in left_out.items()}
    tasks = {
        run: partial(unseeded, fit_ages, models[run], fmsy_known=FMSY_KNOWN not in left_out[run])
        for run in dict.fromkeys(key.run for key in keys if needs_a_fit(key))
    }
    # A fit takes far less time than its compiling, which each worker would have to repeat.
    fits, published = replace(context, jobs=1).run(DOCUMENT, tasks), context.published(DOCUMENT)
    unfitted = {key.run for key in keys if not needs_a_fit(key)}
    derived = {run: at_printed(models[run], published) for run in unfitted}

    def cell(key: Key) -> Cell:
        quantity = QUANTITIES[key.quantity]
        if key.quantity == "B2005/B0" and NEW_YEAR in left_out[key.run]:
            quantity = "B/B0"
        if not needs_a_fit(key):
            return Cell("derived", derived[key.run][quantity])
        found = fitted_cell(fits[key.run], quantity, key.statistic)
        if found.basis == "refit" and _FROM_THE_PRIOR.include(key, found.basis):
            return replace(found, basis="prior", note="the prior on pup survival gives this value")
        return found

    return Computed({key: cell(key) for key in keys}, {"fits": fits, "models": models})


def fitted_cell(fit: AgeFit, quantity: str, statistic: str) -> Cell:
    """An estimate or a CV as a ledger cell. A fit with problems has no CVs."""
    notes = list(fit.cautions)
    if fit.problems:
        notes.insert(0, f"{NOT_CONVERGED}: {', '.join(fit.problems)}")
    if statistic == "cv":
        return Cell("none" if fit.problems else "refit", fit.cvs[quantity], note="; ".join(notes))
    return Cell("refit", fit.estimates[quantity], note="; ".join(notes))


def identities(published: pd.DataFrame) -> list[Identity]:
    """What the printed numbers must obey."""
    return [
        *(ratio(f"{x}2005/{x}MSY", f"{x}2005", f"{x}MSY") for x in ("SSF", "F", "N")),
        *(at_most(name, 1) for name in ("SPRMSY", "SSF2005/SSF0", "B2005/B0", "Pup-survival")),
        Identity(
            "steepness = alpha ÷ (4 + alpha)", ("steepness", "alpha"), lambda h, a: h - a / (4 + a)
        ),
    ]

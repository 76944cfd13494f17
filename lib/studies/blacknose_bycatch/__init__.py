"""SEDAR21-DW-16: blacknose sharks caught by the Gulf of Mexico shrimp fleet.

The tows are not to be had. Bycatch is derived from the printed coefficients and effort, and the
models are fitted to tows simulated from the recommended one.
"""

from ..ledger.assembly import Study
from .cells import identities, recipes, results
from .declared import CONCLUSIONS, DEPARTURES, SLIPS
from .models import (
    RECOMMENDED,
    TILTED_TO,
    VARIATIONS,
    derived_bycatch,
    effort,
    names,
    published_model,
)
from .simulations import simulated_tows

__all__ = [
    "RECOMMENDED",
    "TILTED_TO",
    "VARIATIONS",
    "derived_bycatch",
    "effort",
    "names",
    "published_model",
    "simulated_tows",
]

STUDY = Study(DEPARTURES, SLIPS, CONCLUSIONS, recipes, results, identities)

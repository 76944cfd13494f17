"""SEDAR 39 review workshop slides (2015): the Gulf of Mexico smoothhound complex.

The slides print neither catches nor indices. Unless a reader supplies them, every run is fitted
to two indices from the public SEAMAP tows, with a catch that is derived from the published fit.
"""

from ..ledger.assembly import Study
from .cells import fit_run, identities, recipes, results
from .declared import CONCLUSIONS, DEPARTURES, SLIPS, TWINS
from .fits import NATURAL_MORTALITY, fit_model, numbers_of
from .models import (
    GUESSED,
    LIFE_TABLES,
    PRIORS,
    baseline,
    independent,
    placebo,
    runs,
    stand_in,
    supplied,
)

__all__ = [
    "GUESSED",
    "LIFE_TABLES",
    "NATURAL_MORTALITY",
    "PRIORS",
    "baseline",
    "fit_model",
    "fit_run",
    "independent",
    "numbers_of",
    "placebo",
    "runs",
    "stand_in",
    "supplied",
]

STUDY = Study(DEPARTURES, SLIPS, CONCLUSIONS, recipes, results, identities, TWINS)

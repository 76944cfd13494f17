"""SEDAR 39 review workshop slides (2015): the Gulf of Mexico smoothhound complex.

The slides print neither catches nor indices. Unless a reader supplies them, every run is fitted
to two indices from the public SEAMAP tows, with a catch that is derived from the published fit.
"""

from ..ledger.assembly import Study
from .cells import compute, extras, fit_run, identities
from .declared import CONCLUSIONS, DEPARTURES, SLIPS, TWINS
from .explained import inputs, program
from .fits import NATURAL_MORTALITY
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
    "fit_run",
    "independent",
    "placebo",
    "runs",
    "stand_in",
    "supplied",
]

STUDY = Study(DEPARTURES, SLIPS, CONCLUSIONS, compute, extras, identities, inputs, program, TWINS)

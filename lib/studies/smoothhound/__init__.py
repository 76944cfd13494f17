"""SEDAR 39 review workshop slides (2015): the Gulf of Mexico smoothhound complex.

The slides print neither catches nor indices. Unless a reader supplies them, every run is fitted
to replicates of stand-in data that are built around the published base trajectory.
"""

from ..assembly import Study
from .cells import compute, extras, fit_run, identities
from .declared import CONCLUSIONS, DEPARTURES, SLIPS
from .explained import inputs, program
from .models import (
    GUESSED,
    LIFE_TABLES,
    NATURAL_MORTALITY,
    PRIORS,
    baseline,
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
    "runs",
    "stand_in",
    "supplied",
]

STUDY = Study(DEPARTURES, SLIPS, CONCLUSIONS, compute, extras, identities, inputs, program)

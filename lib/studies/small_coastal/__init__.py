"""Siegfried and Brooks (2007), SEDAR13-AW-03: sharpnose, bonnethead and blacknose sharks."""

from ..assembly import Study
from .cells import compute, extras, identities
from .declared import CONCLUSIONS, DEPARTURES, SLIPS
from .explained import inputs, program
from .models import CORRECTIONS, RUNS, at_printed, errors, model, printed_start

__all__ = ["CORRECTIONS", "RUNS", "at_printed", "errors", "model", "printed_start"]

STUDY = Study(DEPARTURES, SLIPS, CONCLUSIONS, compute, extras, identities, inputs, program)

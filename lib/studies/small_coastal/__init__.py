"""Siegfried and Brooks (2007), SEDAR13-AW-03: sharpnose, bonnethead and blacknose sharks."""

from ..ledger.assembly import Study
from .cells import identities, recipes
from .declared import CONCLUSIONS, DEPARTURES, REJECTED, SLIPS, TWINS
from .models import RUNS, at_printed, errors, model, printed_start
from .on_demand import results
from .sandbar_control import control, sandbar
from .tables import CORRECTIONS

__all__ = [
    "CORRECTIONS",
    "RUNS",
    "at_printed",
    "control",
    "errors",
    "model",
    "printed_start",
    "sandbar",
]

STUDY = Study(DEPARTURES, SLIPS, CONCLUSIONS, recipes, results, identities, TWINS, REJECTED)

"""Cortés and Babcock (2006), SEDAR11-AW-05: large coastal, sandbar and blacktip sharks."""

from ..assembly import Study
from .cells import OUTCOMES, compare, compute, extras, identities, statuses
from .declared import CONCLUSIONS, DEPARTURES, SLIPS
from .explained import inputs, program
from .models import (
    DECISIONS,
    SERIES_TABLES,
    STOCKS,
    baseline,
    inverse_variance,
    runs,
    state_space,
    state_space_runs,
)

__all__ = [
    "DECISIONS",
    "OUTCOMES",
    "SERIES_TABLES",
    "STOCKS",
    "baseline",
    "compare",
    "inverse_variance",
    "runs",
    "state_space",
    "state_space_runs",
    "statuses",
]

STUDY = Study(DEPARTURES, SLIPS, CONCLUSIONS, compute, extras, identities, inputs, program)
